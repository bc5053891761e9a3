"""Nested cores: core-guided MaxSAT run region by region, from small regions to the whole.

A core of a region is a core of every larger one, so each level inherits the totalizers and the
bound of the level below. Nearly all cores are found in small formulas, where they are cheap. The
regions of a level are independent work for the pool, and the bound holds wherever the work stops.
"""

import logging
import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Longs, Mask
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.folding import Folded
from pmuplace.solver.exact.oll import HARD, Region, Totalizer, solve_region
from pmuplace.solver.exact.subproblem import Solution, Subproblem
from pmuplace.solver.params import Params, ProofEffort
from pmuplace.solver.partition import nested_partitions
from pmuplace.solver.pool import Pool

log = logging.getLogger(__name__)


def solve_by_cores(
    problem: Subproblem, effort: ProofEffort, params: Params, pool: Pool, deadline: Deadline
) -> Solution:
    """Solve a part whose columns all cost the same."""
    seed = effort.propagations  # Another attempt cuts other regions, and may miss a hard one.
    if problem.gain is not None:
        cores = NestedCores(problem.rows, problem.start, params, pool, seed)
        cores.minimise(np.ones_like(problem.cost), effort.propagations, deadline)
        if cores.is_solved:
            cores.minimise(-problem.gain, effort.propagations, deadline)
        return Solution(cores.cover, 0, True) if cores.is_solved else Solution.untried(problem)
    folded = Folded.of(problem.rows, problem.start, params)
    cores = NestedCores(folded.rows, folded.start, params, pool, seed)
    cores.minimise(
        np.ones(len(folded.start), dtype=np.int64),
        effort.propagations,
        deadline,
        folded.start.sum(),
    )
    cover = folded.restore(cores.cover if cores.is_solved else folded.start)
    bound = folded.saved + cores.bound
    return Solution(cover, bound * int(problem.cost[0]), bound == cover.sum())


class NestedCores:
    """Minimises first one objective over the covers of some rows, and then perhaps another."""

    def __init__(self, rows: Rows, start: Mask, params: Params, pool: Pool, seed: int = 0) -> None:
        self._rows, self._params, self._pool = rows, params, pool
        self.cover, self.bound, self.is_solved = start.copy(), 0, False
        self._weights = np.zeros(len(start), dtype=object)
        self._totalizers: dict[int, Totalizer] = {}
        self._first_terms = count(1 << 40, 1 << 40)
        sizes = np.diff(rows.matrix.indptr)
        short = rows.take(sizes <= params.longest_tie)
        ties = sparse.diags_array(1.0 / np.diff(short.matrix.indptr) ** 2)
        affinity = sparse.csr_array(short.matrix.T @ ties @ short.matrix)
        random = np.random.default_rng(seed)
        self._levels = nested_partitions(affinity, params.smallest_region, params.growth, random)

    def minimise(
        self, cost: Longs, effort: int, deadline: Deadline, enough: float = math.inf
    ) -> None:
        """Afterwards ``bound`` holds, and if the rows are ``is_solved``, ``cover`` attains it.

        If an earlier objective was solved, only its optimal covers count, and ``cost`` may be
        negative. A region gets ``effort`` propagations for each of its columns. The work stops
        once the bound is ``enough``.
        """
        self._set_objective(cost)
        self.is_solved = False
        shared, is_due = (effort, self._params), np.ones(len(cost), dtype=bool)
        is_stuck = ~is_due
        for level, region_of in enumerate(self._levels if len(cost) else ()):
            regions = list(self._regions(level, region_of, is_due, is_stuck))
            for region in regions:
                is_stuck[region.columns] = True
            batches = _in_batches(regions, self._params.batch_columns)
            for done in self._pool.run(_solve_batch, shared, batches, deadline):
                for region in done.value:
                    self._take(region)
                    is_stuck[region.columns] = not region.is_solved
            is_due[:] = False
            if self.bound >= enough:
                return
            log.debug("Level %d: %d regions, bound %d.", level, len(regions), self.bound)
        self.is_solved = not is_stuck.any()

    def _take(self, region: Region) -> None:
        self._weights[region.columns] = region.weights
        self.cover[region.columns] = region.chosen
        self._totalizers.update((totalizer.first, totalizer) for totalizer in region.totalizers)
        self.bound += region.bound

    def _set_objective(self, cost: Longs) -> None:
        """Fix the terms that the last objective left weighted, and charge the known cores anew.

        Under those fixings the true inputs of a totalizer are exactly one more than its true
        outputs, so weight can pass from inputs to outputs whatever its sign.
        """
        weights = dict(enumerate(cost.tolist()))
        is_fixed = {term for term, weight in enumerate(self._weights) if weight}
        self.bound = 0
        for _, totalizer in sorted(self._totalizers.items()):
            totalizer.weight = min(weights[term] for term in totalizer.inputs)
            self.bound += totalizer.weight
            for term in totalizer.inputs:
                weights[term] -= totalizer.weight
            for term, left in enumerate(totalizer.weights, totalizer.first):
                weights[term] = totalizer.weight
                is_fixed.update([term] * bool(left))
        weights.update(dict.fromkeys(is_fixed, HARD))
        self._weights[:] = [weights[column] for column in range(len(cost))]
        for totalizer in self._totalizers.values():
            totalizer.weights = [
                weights[totalizer.first + i] for i in range(len(totalizer.weights))
            ]

    def _regions(
        self, level: int, region_of: Longs, is_due: Mask, is_stuck: Mask
    ) -> Iterator[Region]:
        """The regions of a level that the covers of their parts do not already solve.

        One with a part that ran out of budget would only do the same, and is left out.
        """
        matrix = self._rows.matrix
        homes, starts = region_of[matrix.indices], matrix.indptr[:-1]
        lowest = np.minimum.reduceat(homes, starts)
        home = np.where(lowest == np.maximum.reduceat(homes, starts), lowest, -1)
        inherited = [t for _, t in sorted(self._totalizers.items()) if t.level <= level]
        due = {*region_of[is_due].tolist(), *home[self._rows.unmet(self.cover)].tolist()}
        due |= {int(region_of[t.column]) for t in inherited if t.level == level}
        due -= {-1, *region_of[is_stuck].tolist()}
        rows: dict[int, list[list[int]]] = {number: [] for number in due}
        entries, ends = matrix.indices.tolist(), matrix.indptr.tolist()
        for row, number in enumerate(home.tolist()):
            if number in due:
                rows[number].append(entries[ends[row] : ends[row + 1]])
        totalizers: dict[int, list[Totalizer]] = {number: [] for number in due}
        for totalizer in inherited:
            if (number := int(region_of[totalizer.column])) in due:
                totalizers[number].append(totalizer)
        for number in sorted(due):
            columns = np.flatnonzero(region_of == number)
            yield Region(
                level=level,
                columns=columns.tolist(),
                weights=self._weights[columns].tolist(),
                chosen=self.cover[columns].tolist(),
                rows=rows[number],
                totalizers=totalizers[number],
                next_term=next(self._first_terms),
            )


def _in_batches(regions: list[Region], least_columns: int) -> Iterator[list[Region]]:
    """The largest regions go first, so that no worker is left with one at the end."""
    batch: list[Region] = []
    for region in sorted(regions, key=lambda region: -len(region.columns)):
        batch.append(region)
        if sum(len(member.columns) for member in batch) >= least_columns:
            yield batch
            batch = []
    if batch:
        yield batch


def _solve_batch(
    _model: object, shared: tuple[int, Params], batch: list[Region], deadline: Deadline
) -> list[Region]:
    effort, params = shared
    return [solve_region(r, effort * len(r.columns), params, deadline) for r in batch]
