"""From the checker's numerical findings to rows for the solver, which knows only topology."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.observability.checker import Checker
from pmuplace.observability.error_sets import ErrorSets
from pmuplace.observability.shortfall import Shortfall
from pmuplace.solver.arrays import Mask, positions
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.rows import Cut


def cuts_in_every_case(
    encoding: Encoding, checker: Checker, deadline: Deadline
) -> Callable[[Mask], list[Cut]]:
    """Each case is checked alone, device by device, and its rows are lifted to the model."""
    if not encoding.views:
        return NumericalCuts(encoding, checker, deadline)
    cases = [
        (view, NumericalCuts(view.encoding, own, deadline))
        for view, own in zip(encoding.views, checker.cases or [checker], strict=True)
    ]
    return lambda placement: [
        view.lifted(cut) for view, cuts in cases for cut in cuts(view.placement(placement))
    ]


class NumericalCuts:
    """Called with a placement, gives rows that it violates and every valid one meets.

    There are none if it passes. After the deadline the rows are weak, but come at once.
    """

    def __init__(self, encoding: Encoding, checker: Checker, deadline: Deadline) -> None:
        self._encoding, self._checker, self._deadline = encoding, checker, deadline

    def __call__(self, placement: Mask) -> list[Cut]:
        encoding = self._encoding
        has_numbers = len(encoding.model.network.centre) and self._checker.admittances
        if not has_numbers and encoding.problem.study.max_error is None:
            return []
        shortfalls = self._checker.shortfalls(encoding.units(placement))
        cuts = [self._rank_cut(s, placement) for s in shortfalls if s.cause == "rank"]
        return [*cuts, *self._error_cuts([s for s in shortfalls if s.cause == "error"], placement)]

    def _rank_cut(self, shortfall: Shortfall, placement: Mask) -> Cut:
        """Every valid placement sees into the region, and still does after the same outage."""
        outage, cost = shortfall.outage, self._encoding.model.cost
        columns = self._encoding.seeing(shortfall.region, without_branch=outage.branch)
        remedies = sorted(columns[~placement[columns]].tolist(), key=cost.__getitem__)[:1]
        return Cut(columns, 1 + (outage.unit is not None), shortfall.buses, remedies)

    @cached_property
    def _error_sets(self) -> ErrorSets:
        everything = np.ones(self._encoding.model.num_columns, dtype=bool)
        return ErrorSets(self._checker, self._encoding.units(everything))

    def _error_cuts(self, shortfalls: list[Shortfall], placement: Mask) -> Iterator[Cut]:
        placed, cost = positions(placement), self._encoding.model.cost
        unexplained: list[int] = []
        for shortfall in shortfalls:
            outage, working = shortfall.outage, placement.copy()
            if outage.unit is not None:
                working[placed[outage.unit]] = False
            left = dict.fromkeys(shortfall.buses)
            is_worthwhile = not (self._deadline.expired or placement.all())
            search = self._error_sets.given(working, outage.branch) if is_worthwhile else None
            for bus in shortfall.buses:
                if search is None or bus not in left or self._deadline.expired:
                    continue
                if found := search.find(bus):
                    buses = [noisy for noisy in found.buses if noisy in shortfall.buses]
                    left = {other: None for other in left if other not in buses}
                    free = [column for column in found.units if not placement[column]]
                    remedies = sorted(free, key=cost.__getitem__)[:1]
                    lost = positions(placement & ~working).tolist()
                    columns = np.array(sorted({*found.units, *lost}), dtype=np.int32)
                    demand = 1 + (outage.unit is not None)
                    yield Cut(columns, demand, buses, remedies)
            unexplained += left
        if unexplained:
            yield self._any_other_unit(placement, unexplained)

    def _any_other_unit(self, placement: Mask, buses: list[int]) -> Cut:
        """The weakest row that rules a placement out."""
        others = positions(~placement)
        nearest = {self._error_sets.nearest_unit(bus, placement) for bus in buses if len(others)}
        remedies = sorted(unit for unit in nearest if unit is not None) or others.tolist()
        return Cut(others, 1, buses, remedies)
