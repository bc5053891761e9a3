"""The order of a roll-out: the most observed after the first phase, then after the second, …

A phase is judged on the intact grid: coverage comes first, and cover for outages with the rest.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.exact.highs import round_up
from pmuplace.solver.jit import Mask
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal
from pmuplace.solver.partial.stages import Judge, Stages
from pmuplace.solver.search import Brief


def order_phases(given: Brief, full: Mask, sizes: Sequence[int]) -> None:
    """Split a placement's new units into phases. Any beyond ``sizes`` make one more."""
    given.standing.activity = "ordering the phases"
    judge = Judge(given.encoding.intact_model(), given)
    installed = given.encoding.installed(full)
    totals = [n for n in accumulate(sizes, initial=installed.sum()) if n < full.sum()][1:]
    order = _by_annealing(judge, given, installed, full, totals)
    is_proven = not totals or _improve(judge, given, installed, full, order)
    nested = [installed, *order, full]
    added = (after & ~before for before, after in pairwise(nested))
    given.standing.phases = [phase for phase in added if phase.any()]
    given.standing.are_phases_proven = is_proven


def _by_annealing(
    judge: Judge, given: Brief, before: Mask, full: Mask, totals: list[int]
) -> list[Mask]:
    order, seconds = [], given.deadline.remaining / (2 * len(totals) + 1)
    for total in totals:
        free = full & ~before
        start = before.copy()
        start[np.flatnonzero(free)[: total - before.sum()]] = True
        choice = Choice(start, free, np.ones(len(full), dtype=np.int64), int(total))
        schedule = Schedule(300 * int(free.sum()), seconds)
        seed = given.settings.seed_of(int(total))
        before = anneal(judge.model, (choice, schedule), seed, Deadline())
        order.append(before)
    return order


def _improve(judge: Judge, given: Brief, installed: Mask, full: Mask, order: list[Mask]) -> bool:
    """Make ``order`` the best, phase by phase. Return whether that is proven."""
    if given.deadline.expired:
        return False
    stages = Stages(judge, given, len(order))
    for stage, placement in enumerate(order):
        placed = stages.placed(stage)
        stages.program.require(placed, installed, full)
        stages.program.require([placed.sum(axis=0)], placement.sum(), placement.sum())
    weights = [judge.weight(placement) for placement in order]
    for stage in range(len(order)):

        def offer(placements: list[Mask], bound: float, stage: int = stage) -> bool:
            theirs = [judge.weight(placement) for placement in placements]
            if theirs > weights:
                order[:], weights[:] = placements, theirs
            return round_up(bound) >= -weights[stage]

        if not stages.minimise(-stages.weight(stage), order.copy, offer):
            return False
        stages.program.limit(-stages.weight(stage), -weights[stage])
    return True
