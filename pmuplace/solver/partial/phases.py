"""The order of a roll-out: the most observed after the first phase, then after the second, …

A phase is judged on the intact grid: coverage comes first, and cover for outages with the rest.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Mask
from pmuplace.solver.exact.highs import round_up
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal
from pmuplace.solver.partial.coverage import CoverageOracle, CoverageProgram
from pmuplace.solver.state import Context


def order_phases(context: Context, full: Mask, sizes: Sequence[int]) -> None:
    """Split a placement's new units into phases. Any beyond ``sizes`` make one more."""
    context.status.activity = "ordering the phases"
    oracle = CoverageOracle(context.encoding.intact_model(), context)
    installed = context.encoding.installed(full)
    totals = [n for n in accumulate(sizes, initial=installed.sum()) if n < full.sum()][1:]
    order = _by_annealing(oracle, context, installed, full, totals)
    is_proven = not totals or _improve(oracle, context, installed, full, order)
    nested = [installed, *order, full]
    added = (after & ~before for before, after in pairwise(nested))
    context.status.phases = [phase for phase in added if phase.any()]
    context.status.are_phases_proven = is_proven


def _by_annealing(
    oracle: CoverageOracle, context: Context, before: Mask, full: Mask, totals: list[int]
) -> list[Mask]:
    order, seconds = [], context.deadline.remaining / (2 * len(totals) + 1)
    params = context.settings.params
    for total in totals:
        free = full & ~before
        start = before.copy()
        start[np.flatnonzero(free)[: total - before.sum()]] = True
        choice = Choice(start, free, np.ones(len(full), dtype=np.int64), int(total))
        schedule = Schedule(params.phase_moves * int(free.sum()), seconds, params.temperatures)
        seed = context.settings.seed_of(int(total))
        before = anneal(oracle.model, (choice, schedule), seed, Deadline())
        order.append(before)
    return order


def _improve(
    oracle: CoverageOracle, context: Context, installed: Mask, full: Mask, order: list[Mask]
) -> bool:
    """Make ``order`` the best, phase by phase. Return whether that is proven."""
    if context.deadline.expired:
        return False
    coverage = CoverageProgram(oracle, context, len(order))
    for stage, placement in enumerate(order):
        placed = coverage.placed(stage)
        coverage.program.require(placed, installed, full)
        coverage.program.require([placed.sum(axis=0)], placement.sum(), placement.sum())
    weights = [oracle.weight(placement) for placement in order]
    for stage in range(len(order)):

        def offer(placements: list[Mask], bound: float, stage: int = stage) -> bool:
            theirs = [oracle.weight(placement) for placement in placements]
            if theirs > weights:
                order[:], weights[:] = placements, theirs
            return round_up(bound) >= -weights[stage]

        if not coverage.minimise(-coverage.weight(stage), order.copy, offer):
            return False
        coverage.program.limit(-coverage.weight(stage), -weights[stage])
    return True
