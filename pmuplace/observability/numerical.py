"""Numerical observability: the rank of the real equations, intact and after an outage."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from scipy import sparse

from pmuplace.observability.admittances import Admittances, row_of
from pmuplace.observability.derivation import Step
from pmuplace.observability.least_squares import Row
from pmuplace.observability.observation import Aftermath, Observation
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
        self.intact = _shortfalls(admittances.matrix, self._unseen, self._claimed, INTACT)
        self._deficient = {bus for shortfall in self.intact for bus in shortfall.buses}

    def after(self, outage: Loss, aftermath: Aftermath) -> list[Shortfall]:
        """What an outage leaves open, besides the buses that the topology gives up.

        Most outages are cleared by testing just the steps that derive buses again. Only if those
        fail, or come near a step that failed in the intact grid, is the whole grid checked.
        """
        observation, branch = self._observation, outage.branch
        changes = {} if branch is None else self._admittances.without_branch(branch)
        changed = (self._admittances.equations[number].buses for number in changes)
        touched = aftermath.lost.union(aftermath.steps, *changed)
        if self._near_unsound.isdisjoint(touched) and self._are_regular(aftermath.steps, changes):
            return []
        unseen = self._unseen.union(aftermath.lost, aftermath.steps)
        claimed = (unseen & observation.problem.weights.keys()) - observation.dark
        rows = [changes.get(number, row) for number, row in enumerate(self._rows)]
        matrix = _as_matrix(rows, len(observation.seen_by))
        return _shortfalls(matrix, unseen, claimed - aftermath.lost - self._deficient, outage)

    @cached_property
    def _rows(self) -> list[Row]:
        matrix = self._admittances.matrix
        return [row_of(matrix, row) for row in range(matrix.shape[0])]

    @cached_property
    def _near_unsound(self) -> set[int]:
        """The buses that share an equation with one which its own step does not determine.

        Such a bus may be determined all the same, by any equation, and even through dark buses.
        """
        admittances, observation = self._admittances, self._observation
        sound = {bus: admittances.row(step.equation) for bus, step in observation.steps.items()}
        while sound:
            matrix = admittances.matrix[list(sound.values())]
            if not (failed := _shortfalls(matrix, self._unseen, sound.keys(), INTACT)):
                break
            for bus in (bus for shortfall in failed for bus in shortfall.buses):
                del sound[bus]
        if len(sound) == len(observation.steps):
            return set()
        unsound = self._unseen.difference(sound)
        return {
            b for e in admittances.equations if not unsound.isdisjoint(e.buses) for b in e.buses
        }

    def _are_regular(self, steps: Mapping[int, Step], changes: Mapping[int, Row]) -> bool:
        """Whether the equations of each round determine its buses, given those known before."""
        rounds: dict[int, dict[int, Row]] = defaultdict(dict)
        for bus, step in steps.items():
            number = self._admittances.row(step.equation)
            rounds[step.round][bus] = changes.get(number, self._rows[number])
        for rows in rounds.values():
            tangled = [bus for bus, row in rows.items() if row.keys() & rows.keys() != {bus}]
            if len(tangled) > LARGEST_DENSE_BLOCK:
                return False
            if tangled:
                block = [[rows[bus].get(other, 0) for other in tangled] for bus in tangled]
                if has_freedom(np.array(block, dtype=complex)).any():
                    return False
        return True


def _shortfalls(
    matrix: sparse.csr_array, unseen: Collection[int], claimed: Collection[int], outage: Loss
) -> list[Shortfall]:
    if not claimed:
        return []
    is_unseen, is_claimed = np.zeros((2, matrix.shape[1]), dtype=bool)
    is_unseen[list(unseen)] = is_claimed[list(claimed)] = True
    return [
        Shortfall("rank", tuple(bus for bus in region if bus in claimed), tuple(region), outage)
        for region in undetermined_regions(matrix, is_unseen, is_claimed)
    ]


def _as_matrix(rows: list[Row], width: int) -> sparse.csr_array:
    values = np.array([value for row in rows for value in row.values()], dtype=complex)
    columns = np.array([bus for row in rows for bus in row], dtype=int)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((values, columns, starts), shape=(len(rows), width))
