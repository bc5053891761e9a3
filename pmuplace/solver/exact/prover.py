"""Exact covers of the known rows, part by part. Their optimum bounds every valid placement."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Ints, Mask
from pmuplace.solver.encoding.model import CoverModel
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact import lagrangian
from pmuplace.solver.exact.branch_and_bound import WIDTH, solve_small_parts
from pmuplace.solver.exact.highs import round_up
from pmuplace.solver.exact.mip import (
    NO_LIMIT,
    Solved,
    Task,
    bound_region,
    solve_part,
    solve_relaxation,
)
from pmuplace.solver.exact.presolve import presolve
from pmuplace.solver.heuristics import row_weighting
from pmuplace.solver.params import Params
from pmuplace.solver.pool import Pool


class ProofEffort(NamedTuple):
    """How hard to try: HiGHS gets parts of up to ``whole`` columns for so many ``nodes``.

    Larger ones are cut into regions of ``region`` columns.
    """

    whole: int
    region: int
    nodes: int

    @classmethod
    def of(cls, params: Params, attempt: int) -> "ProofEffort":
        """Each attempt goes further than the last."""
        return cls(
            whole=params.whole_part << min(attempt // 2, 16),
            region=params.region << min(attempt, 16),
            nodes=params.first_nodes * 4 ** min(attempt, 8),
        )


class Prover:
    """Solves parts on a pool, and remembers them."""

    def __init__(self, model: CoverModel, pool: Pool, deadline: Deadline, params: Params) -> None:
        self._params = params
        self._model, self._pool, self._deadline = model, pool, deadline
        self._known: dict[bytes, Solved] = {}

    def min_cost(self, rows: Rows, best: Mask, effort: ProofEffort | None) -> tuple[int, Mask]:
        """A lower bound on the cost, and the cheapest cover found. ``best`` is some cover.

        Without ``effort`` it is quick, and does not call HiGHS.
        """
        cost = self._model.cost
        presolved = presolve(rows, cost, best, self._params)
        is_proven, cover = solve_small_parts(presolved, cost[presolved.columns], self._params)
        parts = list(presolved.parts(~is_proven))
        bound = int(cost @ cover) - sum(int(cost[p.columns] @ cover[p.columns]) for p in parts)
        nodes, most = (effort.nodes, effort.whole) if effort else (0, 0)
        tasks = [Task(part.rows, cost[part.columns], cover[part.columns], nodes) for part in parts]
        floors = [_rough_bound(task) for task in tasks]
        fitting = [i for i, task in enumerate(tasks) if len(task.cost) <= most]
        for i, solved in zip(fitting, self._solve([tasks[i] for i in fitting]), strict=True):
            cover[parts[i].columns] = solved.cover
            exact = int(tasks[i].cost @ solved.cover)
            floors[i] = exact if solved.is_proven else max(floors[i], round_up(solved.bound))
        for i, task in enumerate(tasks):
            if effort and len(task.cost) > most:
                floors[i] = max(floors[i], round_up(self._bound_by_regions(task, effort)))
        return bound + sum(floors), cover

    def hard_parts(self, rows: Rows, best: Mask, most: int) -> list[Ints]:
        """The columns of parts, up to ``most`` in size, that cost well over their relaxation."""
        cost = self._model.cost
        presolved = presolve(rows, cost, best, self._params)
        sizes, hard = np.diff(presolved.first_column), []
        for part, columns in presolved.parts((sizes > 2 * WIDTH) & (sizes <= most)):
            multipliers = lagrangian.lp_duals(part, cost[columns], self._deadline)
            floor = lagrangian.bound(part, cost[columns], multipliers)
            if (
                floor
                < (1 - self._params.hard_gap) * (cost[columns] @ presolved.cover[columns])
                - cost[columns].min()
            ):
                hard.append(columns)
        return hard

    def max_gain(self, rows: Rows, best: Mask) -> tuple[bool, Mask]:
        """The cover of most gain at the cost of ``best``, which has to be the least for the rows.

        Also return whether that is proven.
        """
        return self._rank_parts(rows, best, NO_LIMIT)

    def min_cost_max_gain(self, rows: Rows, best: Mask, effort: ProofEffort) -> tuple[bool, Mask]:
        """The cheapest cover of most gain in one go, and whether that is proven within effort."""
        return self._rank_parts(rows, best, effort.nodes, effort.whole)

    def _rank_parts(
        self, rows: Rows, best: Mask, nodes: int, most: int | None = None
    ) -> tuple[bool, Mask]:
        cost, gain = self._model.cost, self._model.gain
        price = cost * (WIDTH * gain.max() + 1) - gain
        presolved = presolve(rows, price, best, self._params)
        is_proven, cover = solve_small_parts(presolved, price[presolved.columns], self._params)
        parts = list(presolved.parts(~is_proven))
        tasks = [Task(r, cost[c], cover[c], nodes, gain[c]) for r, c in parts]
        if most is not None:
            if any(len(task.cost) > most or task.is_at_fixed_cost for task in tasks):
                return False, cover
            steps = (
                self._params.polish_steps
                * np.diff(presolved.first_column).astype(np.int64)
                * ~is_proven
            )
            cover = row_weighting.improve(
                presolved._replace(cover=cover), cost, steps, 0 * steps, self._params
            )
            tasks = [t._replace(start=cover[p.columns]) for t, p in zip(tasks, parts, strict=True)]
        answers = list(self._solve(tasks))
        for part, solved in zip(parts, answers, strict=True):
            cover[part.columns] = solved.cover
        return all(solved.is_proven for solved in answers), cover

    def _solve(self, tasks: list[Task]) -> Iterator[Solved]:
        """The answers in order; a task that time did not reach keeps its start."""
        digests = [task.digest for task in tasks]
        fresh = {d: t for d, t in zip(digests, tasks, strict=True) if not self._is_known(d, t)}
        results = self._pool.run(solve_part, self._params, fresh.values(), self._deadline)
        for digest, done in zip(fresh, results, strict=False):
            self._known[digest] = done.value
        for digest, task in zip(digests, tasks, strict=True):
            solved = self._known.get(digest, Solved(task.start, 0, False, 0))
            is_better = task.objective @ solved.cover < task.objective @ task.start
            yield solved if is_better else solved._replace(cover=task.start)

    def _is_known(self, digest: bytes, task: Task) -> bool:
        solved = self._known.get(digest)
        return solved is not None and (solved.is_proven or solved.nodes >= task.nodes)

    def _bound_by_regions(self, task: Task, effort: ProofEffort) -> float:
        rows, cost = task.rows, task.cost.astype(np.int64)
        for done in self._pool.run(solve_relaxation, self._params, [task], self._deadline):
            multipliers = done.value
            regions = lagrangian.decompose(
                rows, cost, multipliers, effort.region, np.random.default_rng(0)
            )
            tasks, floors = [], []
            for own, columns, share in regions:
                part = Rows(rows.matrix[own][:, columns], rows.demand[own])
                tasks.append(Task(part, share, task.start[columns], 1))
                floors.append(lagrangian.bound(part, share, multipliers[own]))
            results = self._pool.run(bound_region, self._params, tasks, self._deadline)
            for i, solved in enumerate(results):
                floors[i] = max(floors[i], solved.value)
            return sum(floors)
        return 0


def _rough_bound(task: Task) -> int:
    cost = task.cost.astype(np.int64)
    return round_up(lagrangian.bound(task.rows, cost, lagrangian.dual_ascent(task.rows, cost)))
