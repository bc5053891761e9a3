"""One flight of the Binary Firefly Algorithm (the paper's §3), on the real grid.

A column's brightness is its degree centrality among the buses that still need observing, with
each ZIB merged into a neighbour, per unit of cost. A bus that few columns can see counts for more.
Its attractiveness is that times exp(-γ), plus a random step drawn anew whenever it changes.
"""

import math
from typing import NamedTuple

import numpy as np

from pmuplace.solver.bundles import bundle
from pmuplace.solver.encoding.model import Model, Physics
from pmuplace.solver.jit import (
    NONE,
    Ints,
    Lists,
    draw,
    inline,
    inner,
    kernel,
    size,
    span,
)
from pmuplace.solver.separation.outages import Suspects, flip, list_suspects, try_to_drop, visit
from pmuplace.solver.separation.propagation import DARK, Field, new_stamp, toggle

RUNGS = 1024
STEP = 1.2 / math.e
"""The random step, in neighbours: a little over one at the paper's γ = 1."""
MERGED = 0.3
"""What a bus counts that is a neighbour only on the merged graph."""
ZIB = 0.6
"""What a ZIB counts, since its own equation may yet reveal it."""


@bundle
class Flight(NamedTuple):
    """Room for a flight: a ladder of columns by attractiveness, and the order of placing."""

    merged: Lists
    urgency: np.ndarray
    thrift: np.ndarray
    brightness: np.ndarray
    rungs: Ints
    below: Ints
    order: Ints
    buses: Ints

    @classmethod
    def of(cls, model: Model, gamma: float) -> "Flight":
        count, cost = model.num_columns, np.maximum(model.cost, 1)
        seers = np.maximum(np.diff(model.physics.seers.start), 1)
        return cls(
            merged=model.merged,
            urgency=np.median(seers) / seers * np.where(model.physics.own == NONE, 1, ZIB),
            thrift=math.exp(-gamma) * (np.median(cost) if count else 1) / cost,
            brightness=np.zeros(count),
            rungs=np.zeros(RUNGS, dtype=np.int32),
            below=np.zeros(count, dtype=np.int32),
            order=np.zeros(2 * count, dtype=np.int32),
            buses=np.zeros(len(model.weight), dtype=np.int32),
        )


@inline
def _need(field: Field, flight: Flight, bus: int) -> float:
    state = field.buses[bus]
    is_needed = (state.seen < state.least) | ((state.level == DARK) & (state.weight > 0))
    return float(flight.urgency[bus] * is_needed)


@inline
def _brightness(physics: Physics, field: Field, flight: Flight, column: int) -> float:
    real = further = 0.0
    for j in span(physics.sight, column):
        real += _need(field, flight, physics.sight.to[j])
    if real:
        for j in span(flight.merged, column):
            further += _need(field, flight, flight.merged.to[j])
    return float((real + MERGED * further) * flight.thrift[column])


@inline
def _hang(flight: Flight, column: int, highest: int) -> None:
    """Put a column on the rung of its attractiveness. Rungs widen toward the top."""
    attractiveness = flight.brightness[column] + STEP * np.random.random()
    rung = min(int(RUNGS * attractiveness / (attractiveness + 4)), highest)
    flight.below[column], flight.rungs[rung] = flight.rungs[rung], column


@inner
def _move(physics: Physics, field: Field, flight: Flight, columns: Ints, count: int) -> int:
    """Place the most attractive of some columns until none adds observability."""
    for rung in range(RUNGS):
        flight.rungs[rung] = NONE
    for column in columns:
        if not field.placed[column]:
            flight.brightness[column] = _brightness(physics, field, flight, column)
            if flight.brightness[column]:
                _hang(flight, column, RUNGS - 1)
    for rung in range(RUNGS - 1, -1, -1):
        while flight.rungs[rung] != NONE:
            column = flight.rungs[rung]
            flight.rungs[rung] = flight.below[column]
            brightness = _brightness(physics, field, flight, column)
            if brightness == flight.brightness[column]:
                toggle(physics, field, column)
                flight.order[count] = column
                count += 1
            elif brightness:
                flight.brightness[column] = brightness
                _hang(flight, column, rung)
    return count


@inner
def _rescuer(physics: Physics, field: Field, flight: Flight, bus: int, outage: int) -> int:
    """The most attractive free column that sees a dark bus, or else an unseen one near it."""
    stamp, cut = new_stamp(field), field.tally[0].cut
    length = visit(field, flight.buses, 0, bus, stamp)
    best, highest, done = NONE, -1.0, 0
    while best == NONE and done < length:
        bus = flight.buses[done]
        done += 1
        for j in span(physics.seers, bus):
            column = physics.seers.to[j]
            if field.placed[column] or column == outage or physics.seers.via[j] == cut:
                continue
            frail = 0.0
            for k in span(physics.sight, column):
                state = field.buses[physics.sight.to[k]]
                frail += 2.0 if state.level == DARK else 0.5 * (state.seen < 2)
            attractiveness = frail * flight.thrift[column] + STEP * np.random.random()
            if attractiveness > highest:
                best, highest = column, attractiveness
        for j in span(physics.equations, bus):
            for k in span(physics.members, physics.equations.to[j]):
                if not field.buses[physics.members.to[k]].seen:
                    length = visit(field, flight.buses, length, physics.members.to[k], stamp)
    return best


@inner
def _rescue(
    physics: Physics, field: Field, flight: Flight, buses: Ints, outage: int, count: int
) -> int:
    """Place columns until none of some buses is dark; ``NONE`` if that cannot be done."""
    for bus in buses:
        while field.buses[bus].level == DARK and field.buses[bus].weight:
            column = _rescuer(physics, field, flight, bus, outage)
            if column == NONE:
                return NONE
            toggle(physics, field, column)
            flight.order[count] = column
            count += 1
    return count


@inline
def _is_forced(physics: Physics, field: Field, column: int) -> bool:
    for j in span(physics.sight, column):
        if size(physics.seers, physics.sight.to[j]) <= field.buses[physics.sight.to[j]].least:
            return True
    return False


@kernel
def fly(physics: Physics, field: Field, flight: Flight, suspects: Suspects, columns: Ints) -> bool:
    """Complete a placement that lacks only some of ``columns``, then drop what is redundant.

    Return False if no placement survives the outages.
    """
    first, count = columns[draw(len(columns))], 0
    for column in columns:
        if not field.placed[column] and (column == first or _is_forced(physics, field, column)):
            toggle(physics, field, column)
        if field.placed[column]:
            flight.order[count] = column
            count += 1
    count = _move(physics, field, flight, columns, count)
    if field.tally[0].dark:
        for bus in range(len(field.lost)):
            field.lost[bus] = bus
        count = _rescue(physics, field, flight, field.lost, NONE, count)
    if count == NONE:
        return False
    for i in range(list_suspects(physics, field, suspects, columns)):
        outage = suspects.outages[i]
        num_lost = flip(physics, field, outage)
        if field.tally[0].dark:
            count = _rescue(physics, field, flight, field.lost[:num_lost], outage, count)
        flip(physics, field, outage)
        if count == NONE:
            return False
    for i in range(count - 1, -1, -1):
        try_to_drop(physics, field, suspects, flight.order[i])
    return True
