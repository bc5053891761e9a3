"""Exact covers of the known rows, part by part. Their optimum bounds every valid placement."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.model import Model
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact import lagrangian as bounds
from pmuplace.solver.exact.branch_and_bound import WIDTH, prove_small
from pmuplace.solver.exact.highs import round_up
from pmuplace.solver.exact.mip import NO_LIMIT, Solved, Task, bound_region, price_rows, solve_part
from pmuplace.solver.exact.presolve import reduce
from pmuplace.solver.heuristics import row_weighting as weighting
from pmuplace.solver.jit import Ints, Mask
from pmuplace.solver.pool import Pool

POLISH = 40
"""Steps of local search, for each column, that make a rough cover a fair start for HiGHS."""
HARD = 0.01
"""The gap to the relaxation from which HiGHS is slow without the best cover."""


class Reach(NamedTuple):
    """How hard to try: HiGHS gets parts of up to ``whole`` columns for so many ``nodes``.

    Larger ones are cut into regions of ``region`` columns.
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
            exact = int(tasks[i].cost @ solved.cover)
            floors[i] = exact if solved.is_proven else max(floors[i], round_up(solved.bound))
        for i, task in enumerate(tasks):
            if reach and len(task.cost) > most:
                floors[i] = max(floors[i], round_up(self._bound_by_regions(task, reach)))
        return bound + sum(floors), cover

    def hard_parts(self, rows: Rows, best: Mask, most: int) -> list[Ints]:
        """The columns of parts, up to ``most`` in size, that cost well over their relaxation."""
        cost = self._model.cost
        core = reduce(rows, cost, best)
        sizes, hard = np.diff(core.first_column), []
        for part, columns in core.parts((sizes > 2 * WIDTH) & (sizes <= most)):
            prices = bounds.best_prices(part, cost[columns], self._deadline)
            floor = bounds.priced_bound(part, cost[columns], prices)
            if floor < (1 - HARD) * (cost[columns] @ core.cover[columns]) - cost[columns].min():
                hard.append(columns)
        return hard

    def richest(self, rows: Rows, best: Mask) -> tuple[bool, Mask]:
        """The cover of most gain at the cost of ``best``, which has to be the least for the rows.

        Also return whether that is proven.
        """
        return self._rank_parts(rows, best, NO_LIMIT)

    def outright(self, rows: Rows, best: Mask, reach: Reach) -> tuple[bool, Mask]:
        """The cheapest cover of most gain in one go, and whether that is proven within reach."""
        return self._rank_parts(rows, best, reach.nodes, reach.whole)

    def _rank_parts(
        self, rows: Rows, best: Mask, nodes: int, most: int | None = None
    ) -> tuple[bool, Mask]:
        cost, gain = self._model.cost, self._model.gain
        price = cost * (WIDTH * gain.max() + 1) - gain
        core = reduce(rows, price, best)
        is_proven, cover = prove_small(core, price[core.columns])
        parts = list(core.parts(~is_proven))
        tasks = [Task(r, cost[c], cover[c], nodes, gain[c]) for r, c in parts]
        if most is not None:
            if any(len(task.cost) > most or task.is_at_fixed_cost for task in tasks):
                return False, cover
            steps = POLISH * np.diff(core.first_column).astype(np.int64) * ~is_proven
            cover = weighting.improve(core._replace(cover=cover), cost, steps, 0 * steps)
            tasks = [t._replace(start=cover[p.columns]) for t, p in zip(tasks, parts, strict=True)]
        answers = list(self._solve(tasks))
        for part, solved in zip(parts, answers, strict=True):
            cover[part.columns] = solved.cover
        return all(solved.is_proven for solved in answers), cover

    def _solve(self, tasks: list[Task]) -> Iterator[Solved]:
        """The answers in order; a task that time did not reach keeps its start."""
        digests = [task.digest for task in tasks]
        fresh = {d: t for d, t in zip(digests, tasks, strict=True) if not self._is_known(d, t)}
        results = self._pool.run(solve_part, None, fresh.values(), self._deadline)
        for digest, done in zip(fresh, results, strict=False):
            self._known[digest] = done.value
        for digest, task in zip(digests, tasks, strict=True):
            solved = self._known.get(digest, Solved(task.start, 0, False, 0))
            is_better = task.objective @ solved.cover < task.objective @ task.start
            yield solved if is_better else solved._replace(cover=task.start)

    def _is_known(self, digest: bytes, task: Task) -> bool:
        solved = self._known.get(digest)
        return solved is not None and (solved.is_proven or solved.nodes >= task.nodes)

    def _bound_by_regions(self, task: Task, reach: Reach) -> float:
        rows, cost = task.rows, task.cost.astype(np.int64)
        for done in self._pool.run(price_rows, None, [task], self._deadline):
            prices = done.value
            regions = bounds.split(rows, cost, prices, reach.region, np.random.default_rng(0))
            tasks, floors = [], []
            for own, columns, share in regions:
                part = Rows(rows.matrix[own][:, columns], rows.demand[own])
                tasks.append(Task(part, share, task.start[columns], 1))
                floors.append(bounds.priced_bound(part, share, prices[own]))
            results = self._pool.run(bound_region, None, tasks, self._deadline)
            for i, solved in enumerate(results):
                floors[i] = max(floors[i], solved.value)
            return sum(floors)
        return 0


def _rough_bound(task: Task) -> int:
    cost = task.cost.astype(np.int64)
    return round_up(bounds.priced_bound(task.rows, cost, bounds.rough_prices(task.rows, cost)))
