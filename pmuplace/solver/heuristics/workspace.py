"""The compiled heuristics and separation of one model, behind a few plain methods."""

from functools import cached_property

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Ints, Lists, Longs, Mask, positions
from pmuplace.solver.encoding.model import CoverModel
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.heuristics import crossover, firefly
from pmuplace.solver.params import Settings
from pmuplace.solver.separation.forts import FortSeparator
from pmuplace.solver.separation.hubs import counting_rows
from pmuplace.solver.separation.outages import OutageList, list_outages
from pmuplace.solver.separation.propagation import DARK, ObservationState, set_placement


class Workspace:
    """Keeps two observation states: one for the incumbent, and one for trial placements."""

    def __init__(self, model: CoverModel, settings: Settings) -> None:
        self.model, self.params = model, settings.params
        self.everywhere = np.arange(model.num_columns, dtype=np.int32)
        self._flight = firefly.Flight.of(model, settings)
        self._outage_list = OutageList.of(model)
        enough = np.diff(model.network.seen_by.start) >= model.least
        self._is_possible = model.num_columns > 0 and enough.all()
        self._blank = ObservationState.empty(model)
        self._incumbent = ObservationState.empty(model)
        self._trial = ObservationState.empty(model)

    @cached_property
    def _separator(self) -> FortSeparator:
        return FortSeparator(self.model, self.params)

    @property
    def incumbent(self) -> Mask:
        return self._incumbent.placed.copy()

    def set_incumbent(self, placement: Mask) -> None:
        set_placement(self.model.network, self._incumbent, placement)
        self._trial.copy_from(self._incumbent)

    def fly(self) -> Mask | None:
        """A firefly placement from nothing, or None if the study cannot be met."""
        if not self._is_possible:
            return None
        self._trial.copy_from(self._blank)
        return self._fly(self.everywhere)

    def complete(self, placement: Mask, columns: Ints) -> Mask | None:
        """A firefly placement from a valid one that has lost or changed some ``columns``."""
        set_placement(self.model.network, self._trial, placement)
        return self._fly(columns)

    def _fly(self, columns: Ints) -> Mask | None:
        model, state = self.model, self._trial
        is_met = firefly.fly(model.network, state, self._flight, self._outage_list, columns)
        return state.placed.copy() if is_met else None

    def adopt(self, groups: Lists, gain: Longs | None = None) -> Ints:
        """Make the changes that improve the incumbent; return the columns of the rest."""
        model = self.model if gain is None else self.model._replace(gain=gain)
        return crossover.adopt(model, self._incumbent, self._outage_list, groups)

    def separate(self, placement: Mask, changed: Ints) -> Rows:
        """Rows that a placement fails to meet, if it was valid before some columns changed."""
        network, state = self.model.network, self._trial
        set_placement(network, state, placement)
        outages = self._outage_list.outages[
            : list_outages(network, state, self._outage_list, changed)
        ]
        dark = np.random.default_rng(len(changed)).permutation(
            positions(state.buses["level"] == DARK)
        )
        return self._separator.separate(state, dark, outages).distinct()

    def small_forts(self, deadline: Deadline) -> Rows:
        """The initial rows, and a small fort's row near most buses and branches."""
        model, network = self.model, self.model.network
        largest = self.params.small_fort
        parts = [model.initial_rows(), counting_rows(model)]
        derivable = positions((np.diff(network.equations.start) > 0) & (model.weight > 0))
        for first in range(0, len(derivable), 20_000):
            if deadline.expired:
                break
            buses = derivable[first : first + 20_000]
            parts.append(self._separator.separate(self._blank, buses, buses[:0], largest))
        return Rows.stack(parts).distinct()
