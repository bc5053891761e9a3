"""The kernels of one model, with the room that they need, as a few plain methods."""

from functools import cached_property

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.model import Model
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.heuristics import crossover, firefly
from pmuplace.solver.jit import Ints, Lists, Mask, positions
from pmuplace.solver.separation.forts import Hunter
from pmuplace.solver.separation.outages import Suspects, list_suspects
from pmuplace.solver.separation.propagation import DARK, Field, assume

SMALL_FORT = 48


class Workbench:
    """Keeps two fields: ``held`` for the valid placement in hand, and one for trials."""

    def __init__(self, model: Model, gamma: float) -> None:
        self.model = model
        self.everywhere = np.arange(model.num_columns, dtype=np.int32)
        self._flight = firefly.Flight.of(model, gamma)
        self._suspects = Suspects.of(model)
        enough = np.diff(model.physics.seers.start) >= model.least
        self._is_possible = model.num_columns > 0 and enough.all()
        self._blank = Field.empty(model)
        self._held = Field.empty(model)
        self._trial = Field.empty(model)

    @cached_property
    def _hunter(self) -> Hunter:
        return Hunter(self.model)

    @property
    def held(self) -> Mask:
        return self._held.placed.copy()

    def hold(self, placement: Mask) -> None:
        assume(self.model.physics, self._held, placement)
        self._trial.copy_from(self._held)

    def fly(self) -> Mask | None:
        """A firefly placement from nothing, or None if the study cannot be met."""
        if not self._is_possible:
            return None
        self._trial.copy_from(self._blank)
        return self._fly(self.everywhere)

    def complete(self, placement: Mask, columns: Ints) -> Mask | None:
        """A firefly placement from a valid one that has lost or changed some ``columns``."""
        assume(self.model.physics, self._trial, placement)
        return self._fly(columns)

    def _fly(self, columns: Ints) -> Mask | None:
        model, field = self.model, self._trial
        is_met = firefly.fly(model.physics, field, self._flight, self._suspects, columns)
        return field.placed.copy() if is_met else None

    def adopt(self, groups: Lists, model: Model | None = None) -> Ints:
        """Make the changes that improve ``held``, at the prices of ``model``; return the rest."""
        return crossover.adopt(model or self.model, self._held, self._suspects, groups)

    def forts(self, placement: Mask, changed: Ints) -> Rows:
        """Rows that a placement fails to meet, if it was valid before some columns changed."""
        physics, field = self.model.physics, self._trial
        assume(physics, field, placement)
        outages = self._suspects.outages[: list_suspects(physics, field, self._suspects, changed)]
        dark = np.random.default_rng(len(changed)).permutation(
            positions(field.buses["level"] == DARK)
        )
        return self._hunter.hunt(field, dark, outages).distinct()

    def small_forts(self, deadline: Deadline) -> Rows:
        """The given rows, and a small fort's row near most buses and branches."""
        model, physics = self.model, self.model.physics
        parts = [Rows.given(model)]
        derivable = positions((np.diff(physics.equations.start) > 0) & (model.weight > 0))
        for first in range(0, len(derivable), 20_000):
            if deadline.expired:
                break
            buses = derivable[first : first + 20_000]
            parts.append(self._hunter.hunt(self._blank, buses, buses[:0], SMALL_FORT))
        return Rows.stack(parts).distinct()
