"""A mixed-integer program for what one or more nested placements observe.

Each stage has variables for the columns placed, the buses known in the intact grid, the buses
that count as observed, and the share of each equation spent on each of its buses. An equation
can be spent once, and only if all its buses are known. That is exact for ``joint`` and generous
otherwise; whenever a solution claims a bus falsely, the row of a fort around that bus is added.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from pmuplace.solver.encoding.model import Model, owners
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import BASE, Floats, Program
from pmuplace.solver.jit import NONE, Lists, Longs, Mask, Wholes, positions, reseed
from pmuplace.solver.partial.annealing import Exposure, weigh_dark
from pmuplace.solver.search import Brief
from pmuplace.solver.separation.forts import Hunter
from pmuplace.solver.separation.propagation import DARK, Field


class Judge:
    """Says which buses a placement observes, and why not the others."""

    def __init__(self, model: Model, given: Brief) -> None:
        self.model, self._given = model, given
        self._hunter, self._exposure = Hunter(model), Exposure.of(model)
        self._last: tuple[bytes, list[list[int]]] = (b"", [])

    def _field(self, placement: Mask) -> Field:
        field = Field.of(self.model, placement)
        weigh_dark(self.model.physics, field, self._exposure, positions(placement))
        return field

    def _regions(self, placement: Mask) -> list[list[int]]:
        if self._last[0] != placement.tobytes():
            self._last = placement.tobytes(), self._given.veto(placement)
        return self._last[1]

    def observed(self, placement: Mask) -> Mask:
        is_known: Mask = self._field(placement).buses["level"] != DARK
        for region in self._regions(placement):
            is_known[region] = False
        is_known &= self._exposure.culprit == NONE
        return is_known

    def weight(self, placement: Mask) -> int:
        return int(self._given.encoding.weights.exact[self.observed(placement)].sum())

    def objections(self, placement: Mask, buses: Longs) -> list[tuple[int, Rows]]:
        """For buses that are not observed, rows that a placement has to meet to observe them."""
        field, culprit, found = self._field(placement), self._exposure.culprit, []
        region_of = {bus: region for region in self._regions(placement) for bus in region}
        reseed(0)
        for bus in buses.tolist():
            if self._given.deadline.expired:
                break
            if field.buses["level"][bus] == DARK or culprit[bus] != NONE:
                outages = culprit[bus : bus + (culprit[bus] != NONE)]
                found.append((bus, self._hunter.hunt_for(field, bus, outages)))
            else:
                columns = self._given.encoding.seeing(region_of[bus])
                row = Lists(np.array([0, len(columns)], dtype=np.int32), columns)
                found.append((bus, Rows.of(row, np.ones(1, np.int32), len(placement))))
        return found


class Stages:
    """The program. Its methods take and give vectors over all its variables."""

    def __init__(self, judge: Judge, given: Brief, count: int) -> None:
        model, physics = judge.model, judge.model.physics
        self._judge, self._deadline, self.count = judge, given.deadline, count
        self._weights, num_buses = given.encoding.weights.exact, len(model.weight)
        sizes = [model.num_columns, num_buses, num_buses, len(physics.members.to)]
        self._first, self._width = np.cumsum([0, *sizes]), sum(sizes)
        is_whole = physics.loses_unit or self._weights.max() > BASE
        is_binary = np.repeat([True, is_whole, False, False], sizes)
        self.program = Program(
            np.zeros(count * self._width), np.tile(is_binary, count), given.deadline
        )
        self._require_of_all(_physics_rows(model))
        self._cut(_direct_rows(model))
        for stage in range(1, count):
            self.program.require(self.placed(stage) - self.placed(stage - 1), least=0)

    def _block(self, stage: int, kind: int) -> sparse.csr_array:
        first, last = self._first[kind : kind + 2]
        offset = stage * self._width + first
        return sparse.eye_array(last - first, self.count * self._width, k=offset, format="csr")

    def placed(self, stage: int) -> sparse.csr_array:
        """Picks a stage's columns out of the variables."""
        return self._block(stage, 0)

    def weight(self, stage: int) -> Wholes:
        """The exact weight that a stage observes."""
        return self._spread(self._weights, self._block(stage, 1))

    def sum_over_columns(self, stage: int, values: Longs | Wholes) -> Wholes:
        return self._spread(values, self.placed(stage))

    def _spread(self, values: Longs | Wholes, block: sparse.csr_array) -> Wholes:
        vector = np.zeros(self.count * self._width, dtype=object)
        vector[block.indices] = values.tolist()
        return vector

    def _require_of_all(self, block: sparse.csr_array) -> None:
        self.program.require(sparse.block_diag([block] * self.count), least=0)

    def _cut(self, objections: list[tuple[Longs | int, Rows]]) -> None:
        if objections:
            buses = np.concatenate([np.resize(bus, rows.num_rows) for bus, rows in objections])
            rows = Rows.stack([rows for _, rows in objections])
            shape = (rows.num_rows, self._width - self._first[1])
            claims = sparse.csr_array((-rows.demand, (np.arange(len(buses)), buses)), shape)
            self._require_of_all(sparse.hstack([rows.matrix, claims]))

    def minimise(
        self,
        objective: Wholes,
        best: Callable[[], Sequence[Mask]],
        offer: Callable[[list[Mask], float], bool],
    ) -> bool:
        """Solve until a solution claims nothing falsely; return whether that was reached.

        ``best`` gives placements to begin from. Each solution goes to ``offer`` with its bound,
        which returns whether the bound has been met.
        """
        self.program.set_objective(objective)
        columns = np.concatenate([self.placed(stage).indices for stage in range(self.count)])
        while not self._deadline.expired:
            answer = self.program.solve(np.ravel(best()), columns)
            values = answer.values
            if values is None:
                return offer(list(best()), answer.bound)
            placements = [self.placed(stage) @ values > 0.5 for stage in range(self.count)]
            if offer(placements, answer.bound):
                return True
            if not answer.is_complete:
                break
            objections = [
                objection
                for stage, placement in enumerate(placements)
                for objection in self._judge.objections(placement, self._false(stage, values))
            ]
            if not any(rows.num_rows for _, rows in objections):
                return False
            self._cut(list(objections))
        return False

    def _false(self, stage: int, values: Floats) -> Longs:
        observed = self._judge.observed(self.placed(stage) @ values > 0.5)
        is_claimed = (self._block(stage, 1) @ values > 1e-7) & (self._judge.model.weight > 0)
        return np.flatnonzero(is_claimed & ~observed)


def _physics_rows(model: Model) -> sparse.csr_array:
    """One stage's conditions, each as a row that may not be negative."""
    physics, num_buses = model.physics, len(model.weight)
    members, equation = physics.members, owners(physics.members)
    entries, same = np.arange(len(equation)), sparse.eye_array(num_buses)
    can_reveal = ~(physics.is_strict & (members.to == physics.centre[equation]))
    reveals = sparse.csr_array((can_reveal * 1.0, (members.to, entries)), (num_buses, len(entries)))
    member = sparse.csr_array((np.ones(len(entries)), (entries, members.to)), reveals.shape[::-1])
    spent = Lists(members.start, entries.astype(np.int32)).as_matrix(len(entries))[equation]
    seers = physics.seers.lists.as_matrix(model.num_columns)
    return sparse.block_array(
        [[seers, None, -same, reveals], [None, -same, same, None], [None, None, member, -spent]],
        format="csr",
    )


def _direct_rows(model: Model) -> list[tuple[Longs | int, Rows]]:
    """What the outages ask of a bus that no equation can reveal."""
    physics, seers = model.physics, model.physics.seers
    is_direct = (np.diff(physics.equations.start) == 0) & (model.weight > 0)
    matrix, found = seers.lists.as_matrix(model.num_columns), []
    if physics.loses_unit:
        buses = np.flatnonzero(is_direct)
        found.append((buses, Rows(matrix[buses], np.full(len(buses), 2, dtype=np.int32))))
    if physics.loses_line:
        bus = owners(seers)
        hanging = np.flatnonzero(is_direct[bus] & (seers.via != NONE))
        keys, row = np.unique(bus[hanging] << 32 | seers.via[hanging], return_inverse=True)
        shape = (len(keys), model.num_columns)
        over = sparse.csr_array((np.ones(len(row)), (row, seers.to[hanging])), shape)
        found.append((keys >> 32, Rows(matrix[keys >> 32] - over, np.ones(len(keys), np.int32))))
    return list(found)
