"""Simulated annealing for the most weight observed at a limited price."""

import math
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import NONE, Ints, Longs, Mask, draw, positions, reseed, size
from pmuplace.solver.encoding.model import CoverModel, Network
from pmuplace.solver.jit import by_address, inline, kernel
from pmuplace.solver.separation.outages import is_spare, toggle_outage
from pmuplace.solver.separation.propagation import DARK, ObservationState, toggle

MOVES_AT_ONCE = 200
"""The moves between two looks at the clock."""


class Choice(NamedTuple):
    """Add to ``start`` from the ``free`` columns, or swap among them, within ``room``."""

    start: Mask
    free: Mask
    price: Longs
    room: int


@by_address
class OutageLosses(NamedTuple):
    """``cause`` is an outage that darkens a bus, or ``NONE``; ``exposed`` lists those buses."""

    cause: Ints
    exposed: Ints

    @classmethod
    def of(cls, model: CoverModel) -> "OutageLosses":
        cause = np.full(len(model.weight), NONE, dtype=np.int32)
        return cls(cause, np.full(len(cause) + 1, NONE, dtype=np.int32))


@by_address
class AnnealingState(NamedTuple):
    """``pool`` lists the free columns, the ``num_placed[0]`` placed ones first."""

    pool: Ints
    price: Longs
    num_placed: Longs
    room: Longs
    best: Mask
    least_dark: Longs


@inline
def _is_dark_at_both_ends(network: Network, state: ObservationState, branch: int) -> bool:
    source, target = state.buses[network.ends[branch, 0]], state.buses[network.ends[branch, 1]]
    return bool(source.level == DARK and target.level == DARK)


@kernel
def weigh_dark(
    network: Network, state: ObservationState, losses: OutageLosses, placed: Ints
) -> int:
    """The weight that is dark now or after some outage. Fill in the culprits."""
    for bus in losses.exposed:
        if bus == NONE:
            break
        losses.cause[bus] = NONE
    dark, count = state.tally[0].dark, 0
    first = 0 if network.loses_unit else len(placed)
    for i in range(first, len(placed) + network.loses_line * len(network.ends)):
        branch = i - len(placed)
        if branch >= 0 and _is_dark_at_both_ends(network, state, branch):
            continue
        outage = placed[i] if branch < 0 else len(state.placed) + branch
        for j in range(toggle_outage(network, state, outage)):
            bus = state.lost[j]
            if state.buses[bus].level == DARK and losses.cause[bus] == NONE:
                losses.cause[bus], losses.exposed[count] = outage, bus
                count += 1
                dark += state.buses[bus].weight
        toggle_outage(network, state, outage)
    losses.exposed[count] = NONE
    return int(dark)


class Schedule(NamedTuple):
    """So many moves in all, or fewer if the cooling would otherwise take over ``seconds``."""

    moves: int
    seconds: float
    temperatures: tuple[float, float, int]


def anneal(
    model: CoverModel, shared: tuple[Choice, Schedule], seed: int, deadline: Deadline
) -> Mask:
    """The job of one start."""
    choice, schedule = shared
    start, free = choice.start, choice.free
    pool = np.concatenate([positions(start & free), positions(~start & free)])
    state, losses = ObservationState.of(model, start), OutageLosses.of(model)
    dark = weigh_dark(model.network, state, losses, positions(start))
    counts = ((start & free).sum(), choice.room - choice.price @ start, dark)
    count, room, least_dark = (np.array([number], dtype=np.int64) for number in counts)
    annealing = AnnealingState(pool, choice.price, count, room, start.copy(), least_dark)
    mean = model.weight.sum() / max(np.count_nonzero(model.weight), 1) or 1.0
    hot, cold, coolings = schedule.temperatures
    reseed(seed)
    for heat in np.geomspace(hot * mean, cold * mean, coolings) if len(pool) else ():
        turn = Deadline(min(schedule.seconds / coolings, deadline.remaining))
        for _ in range(schedule.moves // (coolings * MOVES_AT_ONCE) + 1):
            _try_moves(model.network, state, losses, annealing, heat, MOVES_AT_ONCE)
            if turn.expired:
                break
        if deadline.expired:
            break
    return annealing.best


@inline
def _exchange(annealing: AnnealingState, slot: int, is_entering: bool) -> int:
    """Move a column across the border between the placed and the others; return its slot."""
    border = annealing.num_placed[0] if is_entering else annealing.num_placed[0] - 1
    annealing.pool[slot], annealing.pool[border] = annealing.pool[border], annealing.pool[slot]
    annealing.num_placed[0] += 1 if is_entering else -1
    annealing.room[0] += annealing.price[annealing.pool[border]] * (-1 if is_entering else 1)
    return int(border)


@inline
def _newcomer(network: Network, annealing: AnnealingState) -> int:
    """The slot of the better connected of two columns that are not placed."""
    first = annealing.num_placed[0] + draw(len(annealing.pool) - annealing.num_placed[0])
    second = annealing.num_placed[0] + draw(len(annealing.pool) - annealing.num_placed[0])
    is_wider = size(network.sees, annealing.pool[first]) >= size(
        network.sees, annealing.pool[second]
    )
    return int(first if is_wider else second)


@kernel
def _try_moves(
    network: Network,
    state: ObservationState,
    losses: OutageLosses,
    annealing: AnnealingState,
    heat: float,
    moves: int,
) -> None:
    """Each move adds a column and drops others until the price fits, or is undone."""
    dark = weigh_dark(network, state, losses, annealing.pool[: annealing.num_placed[0]])
    for _ in range(moves):
        if annealing.num_placed[0] == len(annealing.pool):
            return
        new = annealing.pool[_exchange(annealing, _newcomer(network, annealing), True)]
        toggle(network, state, new)
        last = annealing.num_placed[0] - 1
        while annealing.room[0] < 0 and annealing.num_placed[0]:
            slot = draw(annealing.num_placed[0])
            if not is_spare(network, state, annealing.pool[slot]):
                break
            toggle(network, state, annealing.pool[_exchange(annealing, slot, False)])
        if annealing.room[0] >= 0:
            trial = weigh_dark(network, state, losses, annealing.pool[: annealing.num_placed[0]])
            if trial - dark <= -heat * math.log(1 - np.random.random()):
                dark = trial
                if dark < annealing.least_dark[0]:
                    annealing.least_dark[0] = dark
                    for column in annealing.pool:
                        annealing.best[column] = state.placed[column]
                continue
        while annealing.num_placed[0] <= last:
            toggle(
                network, state, annealing.pool[_exchange(annealing, annealing.num_placed[0], True)]
            )
        slot = last
        while annealing.pool[slot] != new:
            slot -= 1
        toggle(network, state, annealing.pool[_exchange(annealing, slot, False)])
