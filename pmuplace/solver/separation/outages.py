"""Single failures. Outage c is the loss of column c; those after the columns are the branches."""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.bundles import bundle
from pmuplace.solver.encoding.model import Model, Physics
from pmuplace.solver.jit import NONE, Ints, Mask, inline, inner, kernel, span
from pmuplace.solver.separation.propagation import DARK, Field, new_stamp, switch, toggle


@bundle
class Suspects(NamedTuple):
    """Room for the outages that could matter near some columns, and for the walk to them."""

    outages: Ints
    is_listed: Mask
    buses: Ints

    @classmethod
    def of(cls, model: Model) -> "Suspects":
        count = model.num_columns + len(model.physics.ends) + 1
        buses = np.zeros(len(model.weight), dtype=np.int32)
        return cls(np.zeros(count, dtype=np.int32), np.zeros(count, dtype=bool), buses)


@inner
def flip(physics: Physics, field: Field, outage: int) -> int:
    """Begin an outage or end it. Return how many buses ``field.lost`` lists."""
    if outage < len(field.placed):
        return toggle(physics, field, outage)
    return switch(physics, field, outage - len(field.placed))


@inline
def _list_once(suspects: Suspects, count: int, outage: int) -> int:
    if suspects.is_listed[outage]:
        return count
    suspects.is_listed[outage] = True
    suspects.outages[count] = outage
    return count + 1


@inline
def visit(field: Field, listed: Ints, length: int, bus: int, stamp: int) -> int:
    """Add a bus to a list unless it bears the stamp; return the list's length."""
    if field.buses[bus].visited == stamp:
        return length
    field.buses[bus].visited = stamp
    listed[length] = bus
    return length + 1


@inline
def _sole_sighting(physics: Physics, field: Field, bus: int) -> tuple[int, int]:
    """A column that sees a bus, and the branch that all its sightings hang on, if any."""
    column = branch = NONE
    for j in span(physics.seers, bus):
        if field.placed[physics.seers.to[j]]:
            is_shared = column == NONE or branch == physics.seers.via[j]
            column, branch = physics.seers.to[j], physics.seers.via[j] if is_shared else NONE
    return column, branch


@kernel
def list_suspects(physics: Physics, field: Field, suspects: Suspects, columns: Ints) -> int:
    """List the outages that the buses in sight of some columns rest on; return how many.

    If a placement met the study and only those columns have left it, no other outage can fail.
    Given all columns, it looks at all buses, since some may be in the sight of none.
    """
    if not (physics.loses_unit or physics.loses_line):
        return 0
    stamp, first_line = new_stamp(field), len(field.placed)
    count = length = done = 0
    for bus in range(len(field.buses) if len(columns) == len(field.placed) else 0):
        length = visit(field, suspects.buses, length, bus, stamp)
    for column in columns:
        for j in span(physics.sight, column):
            length = visit(field, suspects.buses, length, physics.sight.to[j], stamp)
    while done < length:
        bus = suspects.buses[done]
        state = field.buses[bus]
        done += 1
        if state.seen:
            if state.seen == 1 or physics.loses_line:
                column, branch = _sole_sighting(physics, field, bus)
                if physics.loses_unit and state.seen == 1:
                    count = _list_once(suspects, count, column)
                if physics.loses_line and branch != NONE:
                    count = _list_once(suspects, count, first_line + branch)
            continue
        for j in span(physics.equations, bus):
            equation = physics.equations.to[j]
            if equation == state.by or state.level == DARK or physics.rounds:
                for k in span(physics.members, equation):
                    length = visit(field, suspects.buses, length, physics.members.to[k], stamp)
                    branch = physics.members.via[k]
                    if physics.loses_line and branch != NONE:
                        count = _list_once(suspects, count, first_line + branch)
    for i in range(count):
        suspects.is_listed[suspects.outages[i]] = False
    return count


@inline
def is_spare(physics: Physics, field: Field, column: int) -> bool:
    """Whether every bus would still be seen its least number of times without a column."""
    for j in span(physics.sight, column):
        state = field.buses[physics.sight.to[j]]
        if state.seen <= state.least:
            return False
    return True


@inner
def try_to_drop(physics: Physics, field: Field, suspects: Suspects, column: int) -> bool:
    """Take a column from a placement that meets the study, if it then still does."""
    if not is_spare(physics, field, column):
        return False
    toggle(physics, field, column)
    holds = field.tally[0].dark == 0
    if holds:
        suspects.outages[-1] = column
        for i in range(list_suspects(physics, field, suspects, suspects.outages[-1:])):
            flip(physics, field, suspects.outages[i])
            holds = field.tally[0].dark == 0
            flip(physics, field, suspects.outages[i])
            if not holds:
                break
    if not holds:
        toggle(physics, field, column)
    return bool(holds)
