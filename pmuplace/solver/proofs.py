"""Exact covers of the known rows, part by part. Their optimum bounds every valid placement."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver import bounds
from pmuplace.solver.branching import WIDTH, prove_small
from pmuplace.solver.highs import Floats, Program
from pmuplace.solver.kernels import Longs, Mask
from pmuplace.solver.model import Model
from pmuplace.solver.pool import Pool
from pmuplace.solver.reduction import reduce
from pmuplace.solver.rows import Rows

NO_LIMIT = 2**31 - 1


class Task(NamedTuple):
    """Cover the rows at the least cost or, given ``gain``, at the start's cost with most gain."""

    rows: Rows
    cost: Longs | Floats
    start: Mask
    nodes: int
    gain: Longs | None = None

    @property
    def digest(self) -> bytes:
        matrix = self.rows.matrix
        arrays = (matrix.indptr, matrix.indices, self.rows.demand, self.cost, self.gain)
        return hashlib.sha256(b"|".join(a.tobytes() for a in arrays if a is not None)).digest()


class Solved(NamedTuple):
    cover: Mask
    bound: float
    is_proven: bool
    nodes: int


def solve_task(_model: object, _shared: None, task: Task, deadline: Deadline) -> Solved:
    """The job that hands one part to HiGHS."""
    rows, cost, start = task.rows, task.cost, task.start
    objective = cost if task.gain is None else -task.gain
    program = Program(objective, True, deadline)
    program.require(rows.matrix, least=rows.demand)
    program.tune(mip_max_nodes=task.nodes, **OPTIONS[task.gain is not None])
    if task.gain is not None:
        program.require([cost], cost @ start, cost @ start)
    answer = program.solve(start)
    cover = start if answer.values is None else answer.values > 0.5
    is_sound = not rows.unmet(cover).any() and cost @ cover <= cost @ start
    if not is_sound or objective @ cover > objective @ start:
        return Solved(start, answer.bound, False, task.nodes)
    if objective @ cover == objective @ start:
        cover = start
    is_proven = answer.is_complete and bool(objective @ cover < answer.bound + 0.5)
    return Solved(cover, answer.bound, is_proven, task.nodes)


OPTIONS: dict[bool, dict[str, float | str]] = {False: {}, True: {}}


def price_task(_model: object, _shared: None, task: Task, deadline: Deadline) -> Floats:
    """The job that solves one part's linear relaxation."""
    return bounds.best_prices(task.rows, task.cost.astype(np.int64), deadline)


class Reach(NamedTuple):
    """How hard to try: HiGHS gets parts of up to ``whole`` columns for so many ``nodes``.

    Larger ones are cut into regions of ``region`` columns, or with 0 only priced.
    """

    whole: int
    region: int
    nodes: int


class Prover:
    """Solves parts on a pool, and remembers them."""

    def __init__(self, model: Model, pool: Pool, deadline: Deadline) -> None:
        self._model, self._pool, self._deadline = model, pool, deadline
        self._known: dict[bytes, Solved] = {}

    def cheapest(self, rows: Rows, best: Mask, reach: Reach | None) -> tuple[int, Mask]:
        """A lower bound on the cost, and the cheapest cover found. ``best`` is some cover.

        Without ``reach`` it is quick, and does not call HiGHS.
        """
        cost = self._model.cost
        core = reduce(rows, cost, best)
        is_proven, cover = prove_small(core, cost[core.columns])
        parts = list(core.parts(~is_proven))
        bound = int(cost @ cover) - sum(int(cost[p.columns] @ cover[p.columns]) for p in parts)
        nodes, most = (reach.nodes, reach.whole) if reach else (0, 0)
        tasks = [Task(part.rows, cost[part.columns], cover[part.columns], nodes) for part in parts]
        floors = [_rough_bound(task) for task in tasks]
        fitting = [i for i, task in enumerate(tasks) if len(task.cost) <= most]
        for i, solved in zip(fitting, self._solve([tasks[i] for i in fitting]), strict=True):
            cover[parts[i].columns] = solved.cover
            exact = tasks[i].cost @ solved.cover if solved.is_proven else solved.bound
            floors[i] = max(floors[i], exact)
        for i, task in enumerate(tasks):
            if reach and len(task.cost) > most:
                floors[i] = max(floors[i], self._bound_by_regions(task, reach))
        return bound + sum(map(bounds.whole, floors)), cover

    def richest(self, rows: Rows, best: Mask) -> tuple[bool, Mask]:
        """The cover of most gain at the cost of ``best``, which has to be the least for the rows.

        Also return whether that is proven.
        """
        cost, gain = self._model.cost, self._model.gain
        price = cost * (WIDTH * gain.max() + 1) - gain
        core = reduce(rows, price, best)
        is_proven, cover = prove_small(core, price[core.columns])
        parts = list(core.parts(~is_proven))
        tasks = [Task(r, cost[c], cover[c], NO_LIMIT, gain[c]) for r, c in parts]
        answers = list(self._solve(tasks))
        for part, solved in zip(parts, answers, strict=True):
            cover[part.columns] = solved.cover
        return all(solved.is_proven for solved in answers), cover

    def _solve(self, tasks: list[Task]) -> Iterator[Solved]:
        """The answers in order; a task that time did not reach keeps its start."""
        digests = [task.digest for task in tasks]
        fresh = {d: t for d, t in zip(digests, tasks, strict=True) if not self._is_known(d, t)}
        results = self._pool.run(solve_task, None, fresh.values(), self._deadline)
        for digest, done in zip(fresh, results, strict=False):
            self._known[digest] = done.value
        for digest, task in zip(digests, tasks, strict=True):
            solved = self._known.get(digest, Solved(task.start, 0, False, 0))
            objective = task.cost if task.gain is None else -task.gain
            is_better = objective @ solved.cover < objective @ task.start
            yield solved if is_better else solved._replace(cover=task.start)

    def _is_known(self, digest: bytes, task: Task) -> bool:
        solved = self._known.get(digest)
        return solved is not None and (solved.is_proven or solved.nodes >= task.nodes)

    def _bound_by_regions(self, task: Task, reach: Reach) -> float:
        rows, cost = task.rows, task.cost.astype(np.int64)
        for done in self._pool.run(price_task, None, [task], self._deadline):
            prices = done.value
            if not reach.region:
                return bounds.priced_bound(rows, cost, prices)
            regions = bounds.split(rows, cost, prices, reach.region, np.random.default_rng(0))
            tasks, floors = [], []
            for own, columns, share in regions:
                part = Rows(rows.matrix[own][:, columns], rows.demand[own])
                tasks.append(Task(part, share, task.start[columns], reach.nodes))
                floors.append(bounds.priced_bound(part, share, prices[own]))
            results = self._pool.run(solve_task, None, tasks, self._deadline)
            for i, solved in enumerate(results):
                floors[i] = max(floors[i], solved.value.bound - 1e-5 * cost.max())
            return sum(floors)
        return 0


def _rough_bound(task: Task) -> float:
    cost = task.cost.astype(np.int64)
    return bounds.priced_bound(task.rows, cost, bounds.rough_prices(task.rows, cost))
