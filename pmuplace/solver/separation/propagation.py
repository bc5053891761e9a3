"""What a placement observes, kept up to date as units come and go.

A bus is known in stage s when its ``level`` is below s. Without a depth limit there is one
stage, and every known bus has level 0; with one, a derived bus's level is its round. ``by`` is
the equation spent on a bus. Under ``joint`` a dark bus may hold one too, as part of a matching.
Once a bus that ``is_key`` is known, derivation halts: the caller knows how it would end.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.bundles import bundle
from pmuplace.solver.encoding.model import Model, Physics
from pmuplace.solver.jit import NONE, Ints, Mask, Records, inline, inner, kernel, span

DARK = 1 << 30
INTACT = -2
OPEN, CLOSED, FLOATING = range(3)

_BUS = np.dtype(
    [(name, np.int64) for name in ("weight", "walked", "visited")]
    + [(name, np.int32) for name in ("seen", "least", "level", "by", "origin", "is_key")]
)
_TALLY = np.dtype(
    [(name, np.int64) for name in ("dark", "cut", "head", "tail", "num_lost", "stamp", "is_halted")]
)


@bundle
class Field(NamedTuple):
    """The state. In ``tally``, ``dark`` is the weight unobserved and ``cut`` the branch out.

    ``queue`` holds the equations to look at again, ``lost`` the buses last forgotten, and
    ``trail`` the buses of the last walk.
    """

    placed: Mask
    buses: Records
    tally: Records
    queue: Ints
    is_queued: Mask
    lost: Ints
    trail: Ints

    @classmethod
    def empty(cls, model: Model) -> "Field":
        num_buses, num_equations = len(model.weight), len(model.physics.centre)
        buses, tally = np.zeros(num_buses, _BUS), np.zeros(1, _TALLY)
        buses["weight"], buses["least"] = model.weight, model.least
        buses["level"], buses["by"] = DARK, NONE
        tally["dark"], tally["cut"] = model.weight.sum(), INTACT
        # A matching has to take in every equation, even those far from anything known.
        tally["tail"] = num_equations * model.physics.is_joint
        return cls(
            placed=np.zeros(model.num_columns, dtype=bool),
            buses=buses,
            tally=tally,
            queue=np.arange(1 << num_equations.bit_length(), dtype=np.int32),
            is_queued=np.full(num_equations, model.physics.is_joint),
            lost=np.zeros(num_buses, dtype=np.int32),
            trail=np.zeros(num_buses, dtype=np.int32),
        )

    def copy_from(self, other: "Field") -> None:
        for ours, theirs in zip(self[:5], other[:5], strict=True):
            ours.view(np.uint8)[:] = theirs.view(np.uint8)

    @classmethod
    def of(cls, model: Model, placement: Mask) -> "Field":
        field = cls.empty(model)
        assume(model.physics, field, placement)
        return field


@inline
def new_stamp(field: Field) -> int:
    """A number that no bus has been marked with."""
    field.tally[0].stamp += 1
    return int(field.tally[0].stamp)


@inline
def _wake(physics: Physics, field: Field, bus: int) -> None:
    tally = field.tally[0]
    for j in span(physics.equations, bus):
        equation = physics.equations.to[j]
        if not field.is_queued[equation]:
            field.is_queued[equation] = True
            field.queue[tally.tail & (len(field.queue) - 1)] = equation
            tally.tail += 1


@inline
def _learn(physics: Physics, field: Field, bus: int, equation: int, level: int) -> None:
    state = field.buses[bus]
    state.by = equation
    if level < state.level:
        if state.level == DARK:
            field.tally[0].dark -= state.weight
        state.level = level
        field.tally[0].is_halted |= state.is_key * (level == 0)
        _wake(physics, field, bus)


@inline
def _darken(field: Field, bus: int) -> None:
    state, tally = field.buses[bus], field.tally[0]
    state.level, state.by = DARK, NONE
    tally.dark += state.weight
    field.lost[tally.num_lost] = bus
    tally.num_lost += 1


@inner
def forget(physics: Physics, field: Field, bus: int) -> None:
    """Darken a known bus and all that was derived from it."""
    i = field.tally[0].num_lost
    _darken(field, bus)
    while i < field.tally[0].num_lost:
        _wake(physics, field, field.lost[i])
        for j in span(physics.equations, field.lost[i]):
            equation = physics.equations.to[j]
            for k in span(physics.members, equation):
                other = field.buses[physics.members.to[k]]
                if other.by == equation and other.level != DARK:
                    _darken(field, physics.members.to[k])
        i += 1


@inline
def see(physics: Physics, field: Field, bus: int) -> None:
    field.buses[bus].seen += 1
    if field.buses[bus].seen == 1:
        _learn(physics, field, bus, NONE, 0)


@inline
def unsee(physics: Physics, field: Field, bus: int) -> None:
    field.buses[bus].seen -= 1
    if field.buses[bus].seen == 0:
        forget(physics, field, bus)


@inline
def _walk(physics: Physics, field: Field, equation: int, stage: int) -> tuple[int, int]:
    """Follow an equation's unknown buses to their equations, and so on; fill the trail.

    The walk is ``OPEN`` if it ends at a bus with no equation, and ``FLOATING`` if it meets no
    known bus: equations fix only the differences between voltages.
    """
    stamp, cut = new_stamp(field), field.tally[0].cut
    outcome, origin = FLOATING, NONE
    done = length = 0
    while True:
        for j in span(physics.members, equation):
            bus = physics.members.to[j]
            state = field.buses[bus]
            if physics.members.via[j] == cut or state.walked == stamp:
                continue
            if state.level < stage:
                outcome = CLOSED
                continue
            state.walked, state.origin = stamp, origin
            field.trail[length] = bus
            length += 1
            if (state.by if physics.is_joint else physics.own[bus]) == NONE:
                return OPEN, length
        if done == length:
            return outcome, length
        origin = field.trail[done]
        equation = field.buses[origin].by if physics.is_joint else physics.own[origin]
        done += 1


@inline
def _apply_rules(physics: Physics, field: Field, equation: int) -> None:
    centre, cut = physics.centre[equation], field.tally[0].cut
    for stage in range(1, max(physics.rounds, 1) + 1):
        level = stage if physics.rounds else 0
        missing, last = 0, NONE
        for j in span(physics.members, equation):
            if field.buses[physics.members.to[j]].level >= stage and physics.members.via[j] != cut:
                missing += 1
                last = physics.members.to[j]
        if missing == 0:
            return
        if missing == 1 and last != centre:
            if level < field.buses[last].level:
                _learn(physics, field, last, equation, level)
        elif not physics.is_strict and centre != NONE and field.buses[centre].level >= stage:
            outcome, length = _walk(physics, field, equation, stage)
            for i in range(length if outcome == CLOSED else 0):
                _learn(physics, field, field.trail[i], physics.own[field.trail[i]], level)


@inline
def _apply_matching(physics: Physics, field: Field, equation: int) -> None:
    holder = NONE
    for j in span(physics.members, equation):
        if field.buses[physics.members.to[j]].by == equation:
            holder = physics.members.to[j]
    while True:
        outcome, length = _walk(physics, field, equation, 1)
        if outcome != OPEN or holder != NONE:
            break
        holder = field.trail[length - 1]
        while field.buses[holder].origin != NONE:
            field.buses[holder].by = field.buses[field.buses[holder].origin].by
            holder = field.buses[holder].origin
        field.buses[holder].by = equation
    if outcome == FLOATING and holder != NONE:
        field.buses[holder].by = NONE
    for i in range(length if outcome == CLOSED else 0):
        _learn(physics, field, field.trail[i], field.buses[field.trail[i]].by, 0)


@inner
def _drain(physics: Physics, field: Field) -> None:
    tally = field.tally[0]
    while tally.head < tally.tail and not tally.is_halted:
        equation = field.queue[tally.head & (len(field.queue) - 1)]
        tally.head += 1
        field.is_queued[equation] = False
        if physics.is_joint:
            _apply_matching(physics, field, equation)
        else:
            _apply_rules(physics, field, equation)


@inline
def settle(physics: Physics, field: Field) -> int:
    """Derive all that the changes allow. Return how many buses ``lost`` lists."""
    tally = field.tally[0]
    if tally.head < tally.tail:
        _drain(physics, field)
    num_lost, tally.num_lost = tally.num_lost, 0
    return int(num_lost)


@inner
def toggle(physics: Physics, field: Field, column: int) -> int:
    """Place a column or take it away. Return how many buses ``lost`` lists."""
    field.placed[column] = not field.placed[column]
    for j in span(physics.sight, column):
        if physics.sight.via[j] == field.tally[0].cut:
            continue
        if field.placed[column]:
            see(physics, field, physics.sight.to[j])
        else:
            unsee(physics, field, physics.sight.to[j])
    return settle(physics, field)


@inner
def switch(physics: Physics, field: Field, branch: int) -> int:
    """Take a branch out or put it back. Return how many buses ``lost`` lists."""
    goes_out = field.tally[0].cut == INTACT
    field.tally[0].cut = branch if goes_out else INTACT
    for side in range(2):
        end = physics.ends[branch, side]
        _wake(physics, field, end)
        for j in span(physics.equations, end):
            _withdraw_if_over(physics, field, physics.equations.to[j], branch)
    for side in range(2):
        end = physics.ends[branch, side]
        for j in span(physics.seers, end):
            if physics.seers.via[j] == branch and field.placed[physics.seers.to[j]]:
                if goes_out:
                    unsee(physics, field, end)
                else:
                    see(physics, field, end)
    return settle(physics, field)


@inline
def _withdraw_if_over(physics: Physics, field: Field, equation: int, branch: int) -> None:
    """If an equation changes with a branch, take it from the bus that it is spent on."""
    holder, changes = NONE, False
    for j in span(physics.members, equation):
        changes |= physics.members.via[j] == branch
        if field.buses[physics.members.to[j]].by == equation:
            holder = physics.members.to[j]
    if changes and holder != NONE:
        field.buses[holder].by = NONE
        if field.buses[holder].level != DARK:
            forget(physics, field, holder)


@kernel
def assume(physics: Physics, field: Field, placement: Mask) -> None:
    """Change the field to another placement."""
    for is_placed in (True, False):
        for column in range(len(placement)):
            if placement[column] == is_placed and field.placed[column] != is_placed:
                toggle(physics, field, column)
