"""Simulated annealing for the most weight observed at a limited price."""

import math
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.bundles import bundle
from pmuplace.solver.encoding.model import Model, Physics
from pmuplace.solver.jit import (
    NONE,
    Ints,
    Longs,
    Mask,
    draw,
    inline,
    kernel,
    positions,
    reseed,
    size,
)
from pmuplace.solver.separation.outages import flip, is_spare
from pmuplace.solver.separation.propagation import DARK, Field, toggle

HOT, COLD, COOLINGS = 0.6, 0.08, 40
"""The first and last temperature in mean bus weights, and the number of temperatures."""


STIR = 200
"""The moves between two looks at the clock."""


class Choice(NamedTuple):
    """Add to ``start`` from the ``free`` columns, or swap among them, within ``room``."""

    start: Mask
    free: Mask
    price: Longs
    room: int


@bundle
class Exposure(NamedTuple):
    """``culprit`` is an outage that darkens a bus, or ``NONE``; ``exposed`` lists those buses."""

    culprit: Ints
    exposed: Ints

    @classmethod
    def of(cls, model: Model) -> "Exposure":
        culprit = np.full(len(model.weight), NONE, dtype=np.int32)
        return cls(culprit, np.full(len(culprit) + 1, NONE, dtype=np.int32))


@bundle
class Melt(NamedTuple):
    """``pool`` lists the free columns, the ``num_placed[0]`` placed ones first."""

    pool: Ints
    price: Longs
    num_placed: Longs
    room: Longs
    best: Mask
    least_dark: Longs


@inline
def _is_dark_at_both_ends(physics: Physics, field: Field, branch: int) -> bool:
    source, target = field.buses[physics.ends[branch, 0]], field.buses[physics.ends[branch, 1]]
    return bool(source.level == DARK and target.level == DARK)


@kernel
def weigh_dark(physics: Physics, field: Field, exposure: Exposure, placed: Ints) -> int:
    """The weight that is dark now or after some outage. Fill in the culprits."""
    for bus in exposure.exposed:
        if bus == NONE:
            break
        exposure.culprit[bus] = NONE
    dark, count = field.tally[0].dark, 0
    first = 0 if physics.loses_unit else len(placed)
    for i in range(first, len(placed) + physics.loses_line * len(physics.ends)):
        branch = i - len(placed)
        if branch >= 0 and _is_dark_at_both_ends(physics, field, branch):
            continue
        outage = placed[i] if branch < 0 else len(field.placed) + branch
        for j in range(flip(physics, field, outage)):
            bus = field.lost[j]
            if field.buses[bus].level == DARK and exposure.culprit[bus] == NONE:
                exposure.culprit[bus], exposure.exposed[count] = outage, bus
                count += 1
                dark += field.buses[bus].weight
        flip(physics, field, outage)
    exposure.exposed[count] = NONE
    return int(dark)


class Schedule(NamedTuple):
    """So many moves in all, or fewer if the cooling would otherwise take over ``seconds``."""

    moves: int
    seconds: float


def anneal(model: Model, shared: tuple[Choice, Schedule], seed: int, deadline: Deadline) -> Mask:
    """The job of one start."""
    choice, schedule = shared
    start, free = choice.start, choice.free
    pool = np.concatenate([positions(start & free), positions(~start & free)])
    field, exposure = Field.of(model, start), Exposure.of(model)
    dark = weigh_dark(model.physics, field, exposure, positions(start))
    counts = ((start & free).sum(), choice.room - choice.price @ start, dark)
    count, room, least_dark = (np.array([number], dtype=np.int64) for number in counts)
    melt = Melt(pool, choice.price, count, room, start.copy(), least_dark)
    mean = model.weight.sum() / max(np.count_nonzero(model.weight), 1) or 1.0
    reseed(seed)
    for heat in np.geomspace(HOT * mean, COLD * mean, COOLINGS) if len(pool) else ():
        turn = Deadline(min(schedule.seconds / COOLINGS, deadline.remaining))
        for _ in range(schedule.moves // (COOLINGS * STIR) + 1):
            _stir(model.physics, field, exposure, melt, heat, STIR)
            if turn.expired:
                break
        if deadline.expired:
            break
    return melt.best


@inline
def _exchange(melt: Melt, slot: int, is_entering: bool) -> int:
    """Move a column across the border between the placed and the others; return its slot."""
    border = melt.num_placed[0] if is_entering else melt.num_placed[0] - 1
    melt.pool[slot], melt.pool[border] = melt.pool[border], melt.pool[slot]
    melt.num_placed[0] += 1 if is_entering else -1
    melt.room[0] += melt.price[melt.pool[border]] * (-1 if is_entering else 1)
    return int(border)


@inline
def _newcomer(physics: Physics, melt: Melt) -> int:
    """The slot of the better connected of two columns that are not placed."""
    first = melt.num_placed[0] + draw(len(melt.pool) - melt.num_placed[0])
    second = melt.num_placed[0] + draw(len(melt.pool) - melt.num_placed[0])
    is_wider = size(physics.sight, melt.pool[first]) >= size(physics.sight, melt.pool[second])
    return int(first if is_wider else second)


@kernel
def _stir(
    physics: Physics, field: Field, exposure: Exposure, melt: Melt, heat: float, moves: int
) -> None:
    """Each move adds a column and drops others until the price fits, or is undone."""
    dark = weigh_dark(physics, field, exposure, melt.pool[: melt.num_placed[0]])
    for _ in range(moves):
        if melt.num_placed[0] == len(melt.pool):
            return
        new = melt.pool[_exchange(melt, _newcomer(physics, melt), True)]
        toggle(physics, field, new)
        last = melt.num_placed[0] - 1
        while melt.room[0] < 0 and melt.num_placed[0]:
            slot = draw(melt.num_placed[0])
            if not is_spare(physics, field, melt.pool[slot]):
                break
            toggle(physics, field, melt.pool[_exchange(melt, slot, False)])
        if melt.room[0] >= 0:
            trial = weigh_dark(physics, field, exposure, melt.pool[: melt.num_placed[0]])
            if trial - dark <= -heat * math.log(1 - np.random.random()):
                dark = trial
                if dark < melt.least_dark[0]:
                    melt.least_dark[0] = dark
                    for column in melt.pool:
                        melt.best[column] = field.placed[column]
                continue
        while melt.num_placed[0] <= last:
            toggle(physics, field, melt.pool[_exchange(melt, melt.num_placed[0], True)])
        slot = last
        while melt.pool[slot] != new:
            slot -= 1
        toggle(physics, field, melt.pool[_exchange(melt, slot, False)])
