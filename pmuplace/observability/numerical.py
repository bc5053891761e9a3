"""Numerical observability: the rank of the real equations, intact and after an outage."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from pmuplace.observability.admittances import Admittances, row_of
from pmuplace.observability.least_squares import Row
from pmuplace.observability.observation import Observation
from pmuplace.observability.rank import LARGEST_DENSE_BLOCK, has_freedom, undetermined_regions
from pmuplace.observability.shortfall import INTACT, Loss, Shortfall


class RankCheck:
    """Finds the buses in scope that count as derived but which the real equations leave open.

    ``intact`` holds those of the grid without any outage.
    """

    def __init__(self, observation: Observation, admittances: Admittances) -> None:
        self._observation, self._admittances = observation, admittances
        self._unseen = observation.dark.union(observation.steps)
        self._claimed = observation.steps.keys() & observation.problem.weights.keys()
        self.intact = self._shortfalls(admittances.matrix, self._unseen, self._claimed, INTACT)
        self._deficient = {bus for shortfall in self.intact for bus in shortfall.buses}

    def after(self, outage: Loss, lost: Collection[int]) -> list[Shortfall]:
        """What an outage leaves open, besides the buses that the topology gives up as ``lost``.

        Most outages are cleared by solving again for the few buses that rest on what failed. Only
        if that fails is the whole grid checked.
        """
        observation = self._observation
        changes: dict[int, Row] = {}
        if outage.branch is None:
            assert outage.unit is not None
            unseen = observation.seen_only_by(outage.unit)
        else:
            unseen = observation.seen_only_over(outage.branch)
            changes = self._admittances.without_branch(outage.branch)
        doubtful = self._resting_on(unseen, changes)
        claimed = {bus for bus in doubtful if bus in observation.problem.weights}
        claimed = claimed.difference(lost) - observation.dark - self._deficient
        if not claimed or self._determines(claimed, doubtful, changes):
            return []
        rows = [changes.get(number, row) for number, row in enumerate(self._rows)]
        matrix = _as_matrix(rows, len(observation.seen_by))
        return self._shortfalls(matrix, self._unseen.union(unseen), claimed, outage)

    @staticmethod
    def _shortfalls(
        matrix: sparse.csr_array, unseen: set[int], claimed: set[int], outage: Loss
    ) -> list[Shortfall]:
        if not claimed:
            return []
        is_unseen, is_claimed = np.zeros((2, matrix.shape[1]), dtype=bool)
        is_unseen[list(unseen)] = is_claimed[list(claimed)] = True
        return [
            Shortfall("rank", tuple(bus for bus in region if bus in claimed), tuple(region), outage)
            for region in undetermined_regions(matrix, is_unseen, is_claimed)
        ]

    @cached_property
    def _rows(self) -> list[Row]:
        matrix = self._admittances.matrix
        return [row_of(matrix, row) for row in range(matrix.shape[0])]

    @cached_property
    def _rows_at(self) -> Mapping[int, list[int]]:
        rows_at = defaultdict(list)
        for number, equation in enumerate(self._admittances.equations):
            for bus in equation.buses:
                rows_at[bus].append(number)
        return rows_at

    @cached_property
    def _ignored(self) -> set[int]:
        """The dark buses, unless their equations help to determine a bus that is observed."""
        dark, matrix = self._observation.dark, self._admittances.matrix
        if not dark:
            return dark
        clear = np.flatnonzero([dark.isdisjoint(row) for row in self._rows])
        needs_dark = self._shortfalls(
            matrix[clear], self._unseen, self._claimed - self._deficient, INTACT
        )
        return set() if needs_dark else dark

    @cached_property
    def _solved_by(self) -> Mapping[int, int]:
        """The row that gives each bus in the intact grid, for those that one row alone gives."""
        return self._substitute(self._unseen - self._ignored, {})[0]

    def _resting_on(self, unseen: Iterable[int], changed: Iterable[int]) -> set[int]:
        """Buses that are no longer seen, and all whose solution uses them or a changed row."""
        doubtful = set(unseen)
        waiting = [*changed, *(number for bus in doubtful for number in self._rows_at[bus])]
        for number in waiting:
            if self._ignored.isdisjoint(row := self._rows[number]):
                for bus in self._unseen.intersection(row) - doubtful:
                    if self._solved_by.get(bus, number) == number:
                        doubtful.add(bus)
                        waiting.extend(self._rows_at[bus])
        return doubtful

    def _substitute(
        self, unknown: set[int], changes: Mapping[int, Row]
    ) -> tuple[dict[int, int], list[Row]]:
        """Solve rows that have one unknown. Return the row of each bus found, and the rest."""
        numbers = sorted({number for bus in unknown for number in self._rows_at[bus]})
        left = {
            number: {bus: value for bus, value in row.items() if bus in unknown}
            for number in numbers
            if self._ignored.isdisjoint(row := changes.get(number, self._rows[number]))
        }
        solved_by = {}
        waiting = list(left)
        for number in waiting:
            if len(left[number]) == 1:
                (bus,) = left[number]
                solved_by[bus] = number
                for other in self._rows_at[bus]:
                    if left.get(other, {}).pop(bus, None) is not None:
                        waiting.append(other)
        return solved_by, [row for row in left.values() if row]

    def _determines(self, claimed: set[int], unknown: set[int], changes: Mapping[int, Row]) -> bool:
        solved_by, rows = self._substitute(unknown, changes)
        if not (claimed := claimed.difference(solved_by)):
            return True
        buses = sorted(claimed.union(*rows))
        if len(buses) > LARGEST_DENSE_BLOCK:
            return False
        block = np.array([[row.get(bus, 0) for bus in buses] for row in rows], dtype=complex)
        is_free = has_freedom(block.reshape(len(rows), len(buses)))
        return not any(free and bus in claimed for bus, free in zip(buses, is_free, strict=True))


def _as_matrix(rows: list[Row], width: int) -> sparse.csr_array:
    values = np.array([value for row in rows for value in row.values()], dtype=complex)
    columns = np.array([bus for row in rows for bus in row], dtype=int)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((values, columns, starts), shape=(len(rows), width))
