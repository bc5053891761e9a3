"""Rows from failures.

A *fort* is a set of buses that leaves a needed bus dark even when all other buses are seen.
Seeing more never hurts, so every valid placement sees into every fort, twice if it may lose a
unit. A fort is grown as a ball in what a placement leaves dark, on a probe field in which all
else is seen. It is then shrunk by placing every column that does not break it; the others are
its row.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.bundles import bundle
from pmuplace.solver.encoding.model import Model, Physics
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.jit import (
    NONE,
    Ints,
    Lists,
    Longs,
    Mask,
    draw,
    inline,
    inner,
    kernel,
    span,
)
from pmuplace.solver.separation.outages import flip, visit
from pmuplace.solver.separation.propagation import (
    DARK,
    INTACT,
    Field,
    new_stamp,
    see,
    settle,
    unsee,
)

ROOM = 400_000
LARGE_BALL = 64


@bundle
class Forts(NamedTuple):
    """Room for the hunt. ``num_rows[0]`` rows are in ``rows``.

    A bus that is ``explained`` lies in a fort or a large ball of the failure at hand, and starts
    no other: many large forts cost more time than they save.
    """

    ball: Ints
    revealed: Ints
    tried: Longs
    explained: Mask
    rows: Lists
    demand: Ints
    num_rows: Longs


class Hunter:
    """Finds minimal forts in what a field leaves dark."""

    def __init__(self, model: Model) -> None:
        num_buses, room = len(model.weight), ROOM + model.num_columns
        self.physics = model.physics
        self.probe = Field.empty(model)
        self.probe.buses["seen"], self.probe.buses["level"], self.probe.tally["dark"] = 1, 0, 0
        self._forts = Forts(
            ball=np.zeros(num_buses, dtype=np.int32),
            revealed=np.zeros(num_buses, dtype=np.int32),
            tried=np.zeros(model.num_columns, dtype=np.int64),
            explained=np.zeros(num_buses, dtype=bool),
            rows=Lists(np.zeros(room + 1, dtype=np.int32), np.zeros(room, dtype=np.int32)),
            demand=np.zeros(room, dtype=np.int32),
            num_rows=np.zeros(1, dtype=np.int64),
        )

    def hunt_for(self, field: Field, bus: int, outages: Ints) -> Rows:
        """As ``hunt``, with one bus as the only one that is needed."""
        weight = self.probe.buses["weight"]
        usual = weight.copy()
        weight[:], weight[bus] = 0, 1
        rows = self.hunt(field, np.array([bus], dtype=np.int32), outages)
        weight[:] = usual
        return rows

    def hunt(self, field: Field, buses: Ints, outages: Ints, largest: int = DARK) -> Rows:
        """Rows of the forts around those ``buses`` that are dark, and around what each outage
        darkens. No ball grows beyond ``largest`` buses.
        """
        forts = self._forts
        forts.num_rows[0] = 0
        _hunt(self.physics, field, self.probe, forts, buses, outages, largest)
        count = int(forts.num_rows[0])
        start = forts.rows.start[: count + 1].copy()
        lists = Lists(start, forts.rows.to[: start[-1]].copy())
        return Rows.of(lists, forts.demand[:count].copy(), len(field.placed))


@inline
def _is_open(physics: Physics, field: Field, bus: int) -> bool:
    """Whether seeing a bus could help. Under a depth limit, it can for a derived one."""
    state = field.buses[bus]
    return bool(state.level == DARK or (physics.rounds > 0 and state.seen == 0))


@inline
def _grow(physics: Physics, field: Field, probe: Field, ball: Ints, bus: int, largest: int) -> int:
    """Unsee ever more buses around one until the probe has a dark bus; return how many."""
    stamp = new_stamp(field)
    length, done, size = visit(field, ball, 0, bus, stamp), 0, 0
    while probe.tally[0].dark == 0 and size < min(length, largest):
        goal = size + 1 + size // 2
        while size < min(goal, length):
            unsee(physics, probe, ball[size])
            size += 1
            while done < size == length:
                for j in span(physics.equations, ball[done]):
                    for k in span(physics.members, physics.equations.to[j]):
                        if _is_open(physics, field, physics.members.to[k]):
                            length = visit(field, ball, length, physics.members.to[k], stamp)
                done += 1
        settle(physics, probe)
    return size


@inline
def _take_back(physics: Physics, probe: Field, forts: Forts, count: int) -> None:
    probe.tally[0].is_halted = 0
    for i in range(count):
        unsee(physics, probe, forts.revealed[i])
    settle(physics, probe)


@inner
def _breaks(physics: Physics, probe: Field, forts: Forts, count: int, may_stay: bool) -> bool:
    """Whether seeing the first buses of ``revealed`` leaves nothing dark on the probe."""
    for i in range(count):
        see(physics, probe, forts.revealed[i])
    settle(physics, probe)
    is_broken = probe.tally[0].is_halted or probe.tally[0].dark == 0
    if is_broken or not may_stay:
        _take_back(physics, probe, forts, count)
    return bool(is_broken)


@inline
def _list_revealed(physics: Physics, probe: Field, forts: Forts, column: int) -> int:
    count = 0
    for j in span(physics.sight, column):
        bus = physics.sight.to[j]
        if probe.buses[bus].seen == 0 and physics.sight.via[j] != probe.tally[0].cut:
            forts.revealed[count] = bus
            count += 1
    return count


@inline
def _shrink(physics: Physics, probe: Field, forts: Forts, size: int) -> None:
    """Write the row of a minimal fort within the ball. A bus that breaks it alone is a key."""
    stamp, cut, row = new_stamp(probe), probe.tally[0].cut, forts.num_rows[0]
    end = forts.rows.start[row]
    for i in range(size - 1, -1, -1):
        other = draw(i + 1)
        bus = forts.revealed[0] = forts.ball[other]
        forts.ball[i], forts.ball[other] = bus, forts.ball[i]
        if not _is_open(physics, probe, bus):
            continue
        is_key = probe.buses[bus].is_key = _breaks(physics, probe, forts, 1, False)
        for j in span(physics.seers, bus):
            column = physics.seers.to[j]
            if forts.tried[column] != stamp and physics.seers.via[j] != cut:
                forts.tried[column] = stamp
                count = _list_revealed(physics, probe, forts, column)
                if is_key or _breaks(physics, probe, forts, count, True):
                    forts.rows.to[end] = column
                    end += 1
                elif not _is_open(physics, probe, bus):
                    break
    forts.rows.start[row + 1] = end
    forts.demand[row] = 2 if physics.loses_unit and cut == INTACT else 1
    forts.num_rows[0] += 1


@inner
def _hunt_around(
    physics: Physics, field: Field, probe: Field, forts: Forts, buses: Ints, largest: int
) -> None:
    probe.tally[0].cut = field.tally[0].cut
    for bus in buses:
        forts.explained[bus] = False
    for bus in buses:
        if forts.rows.start[forts.num_rows[0]] >= ROOM or forts.num_rows[0] >= ROOM:
            return
        if forts.explained[bus] or field.buses[bus].level != DARK or not probe.buses[bus].weight:
            continue
        size = _grow(physics, field, probe, forts.ball, bus, largest)
        if probe.tally[0].dark:
            _shrink(physics, probe, forts, size)
        for i in range(size):
            state = probe.buses[forts.ball[i]]
            forts.explained[forts.ball[i]] |= state.level == DARK or size > LARGE_BALL
            state.seen, state.level, state.by, state.is_key = 1, 0, NONE, 0
        probe.tally[0].dark = 0


@kernel
def _hunt(
    physics: Physics,
    field: Field,
    probe: Field,
    forts: Forts,
    buses: Ints,
    outages: Ints,
    largest: int,
) -> None:
    _hunt_around(physics, field, probe, forts, buses, largest)
    for outage in outages:
        num_lost = flip(physics, field, outage)
        _hunt_around(physics, field, probe, forts, field.lost[:num_lost], largest)
        flip(physics, field, outage)
