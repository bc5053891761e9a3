"""The jobs that hand one part of a cover to HiGHS."""

import hashlib
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Longs, Mask, reseed
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact import lagrangian
from pmuplace.solver.exact.folding import fold, unfold
from pmuplace.solver.exact.highs import LARGEST_COST, Floats, Program, round_up
from pmuplace.solver.exact.presolve import presolve
from pmuplace.solver.heuristics import row_weighting
from pmuplace.solver.params import Params

NO_LIMIT = 2**31 - 1


class Task(NamedTuple):
    """Cover the rows at the least cost or, given ``gain``, at the start's cost with most gain.

    Costs are whole numbers unless they are a region's shares.
    """

    rows: Rows
    cost: Longs | Floats
    start: Mask
    nodes: int
    gain: Longs | None = None

    @property
    def objective(self) -> Longs | Floats:
        """The gain breaks ties of cost. Where that takes too many digits, it stands alone."""
        if self.gain is None:
            return self.cost
        weight = int(self.gain.sum()) + 1
        is_small = int(self.cost.max()) * weight <= LARGEST_COST
        return self.cost * weight - self.gain if is_small else -self.gain

    @property
    def is_at_fixed_cost(self) -> bool:
        return bool(self.objective.max() <= 0)

    @property
    def digest(self) -> bytes:
        matrix = self.rows.matrix
        arrays = (matrix.indptr, matrix.indices, self.rows.demand, self.cost, self.gain)
        return hashlib.sha256(b"|".join(a.tobytes() for a in arrays if a is not None)).digest()


class Solved(NamedTuple):
    """``bound`` is on the task's objective, and ``nodes`` is the limit that it had."""

    cover: Mask
    bound: float
    is_proven: bool
    nodes: int


def solve_part(_model: object, params: Params, task: Task, deadline: Deadline) -> Solved:
    if task.gain is not None or np.ptp(task.cost):
        return _branch_and_cut(task, deadline)
    if task.rows.demand.max() > 1:
        return _fold_and_solve(task, deadline)
    rows = _rows_that_matter(task, params, deadline)
    solved = _fold_and_solve(task._replace(rows=rows), deadline)
    if task.rows.unmet(solved.cover).any():
        whole = _fold_and_solve(task, deadline)
        return whole._replace(bound=max(whole.bound, solved.bound))
    return solved


def _rows_that_matter(task: Task, params: Params, deadline: Deadline) -> Rows:
    """Long rows slow HiGHS down, so keep only those that rule out a cheaper cover we can find."""
    rows, cost = task.rows, task.cost.astype(np.int64)
    is_kept = np.diff(rows.matrix.indptr) <= params.long_row
    reseed(rows.num_rows)
    while not (is_kept.all() or deadline.expired):
        presolved = presolve(rows.take(is_kept), cost, task.start, params)
        steps = params.long_row_steps * np.diff(presolved.first_column).astype(np.int64)
        cover = row_weighting.improve(presolved, cost, steps, 0 * steps, params)
        if cost @ cover >= cost @ task.start or not rows.unmet(cover).any():
            break
        is_kept |= rows.unmet(cover)
        if is_kept[np.diff(rows.matrix.indptr) > params.long_row].sum() > params.most_long_rows:
            return rows
    return rows.take(is_kept)


def _fold_and_solve(task: Task, deadline: Deadline) -> Solved:
    rows, start, folds = fold(task.rows, task.start)
    solved = _branch_and_cut(task._replace(rows=rows, start=start), deadline)
    bound = solved.bound + len(folds) * int(task.cost[0])
    return solved._replace(cover=unfold(solved.cover, folds), bound=bound)


def bound_region(_model: object, params: Params, task: Task, deadline: Deadline) -> float:
    scale = max(1.0, 2 * float(task.cost.max()) / LARGEST_COST)
    bound = _branch_and_cut(task._replace(cost=task.cost / scale), deadline).bound
    return bound * scale - 1e-5 * float(task.cost.max())


def solve_relaxation(_model: object, params: Params, task: Task, deadline: Deadline) -> Floats:
    return lagrangian.lp_duals(task.rows, task.cost.astype(np.int64), deadline)


def _branch_and_cut(task: Task, deadline: Deadline) -> Solved:
    rows, cost, start, objective = task.rows, task.cost, task.start, task.objective
    program = Program(objective, True, deadline)
    program.require(rows.matrix, least=rows.demand)
    program.only_prove(task.nodes)
    if task.is_at_fixed_cost:
        program.limit(cost.astype(np.int64), int(cost @ start))
    answer = program.solve(start)
    cover = start if answer.values is None else answer.values > 0.5
    if rows.unmet(cover).any() or cost @ cover > cost @ start:
        return Solved(start, answer.bound, False, task.nodes)
    if objective @ cover >= objective @ start:
        cover = start
    is_proven = answer.is_complete and int(objective @ cover) <= round_up(answer.bound)
    return Solved(cover, answer.bound, is_proven, task.nodes)
