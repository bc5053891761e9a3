"""Local search for a cheap cover: swap columns, and raise the weight of rows left unmet.

A chosen column's ``score`` is the weight of the rows that would be unmet without it, and any
other's is the weight of the unmet rows that it is in.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.kernels import (
    NONE,
    Ints,
    Lists,
    Longs,
    Mask,
    Records,
    draw,
    inline,
    inner,
    kernel,
    span,
)
from pmuplace.solver.reduction import Core

SAMPLE = 48
"""How many chosen columns are compared to find one to remove."""

_COLUMN = np.dtype(
    [("thrift", np.float64)]
    + [(name, np.int64) for name in ("cost", "score", "moved")]
    + [(name, np.int32) for name in ("slot", "may_enter")]
)
_ROW = np.dtype([("weight", np.int64), ("lack", np.int32), ("slot", np.int32)])
_TALLY = np.dtype([(name, np.int64) for name in ("cost", "num_chosen", "num_unmet", "step")])


class Walk(NamedTuple):
    """The search of one part. ``slot`` is a position in ``chosen`` or ``unmet``, or ``NONE``."""

    columns_of: Lists
    rows_of: Lists
    columns: Records
    rows: Records
    chosen: Ints
    unmet: Ints
    tally: Records


def improve(core: Core, cost: Longs, steps: Longs, goals: Longs) -> Mask:
    """Search part p for ``steps[p]`` steps without gain, or until it costs ``goals[p]``.

    Return the whole cover. A part that was met before changes only for a cheaper cover.
    """
    columns, rows = np.zeros(len(core.columns), _COLUMN), np.zeros(core.rows.num_rows, _ROW)
    columns["cost"] = cost[core.columns]
    columns["thrift"] = 1 / np.maximum(columns["cost"], 1)
    columns["score"] = np.bincount(core.rows.matrix.indices, minlength=len(columns))
    columns["slot"], columns["may_enter"] = NONE, 1
    rows["weight"], rows["lack"] = 1, core.rows.demand
    lists = Lists.of(core.rows.matrix), Lists.of(core.rows.matrix.tocsc())
    room = np.zeros(len(columns), dtype=np.int32), np.zeros(len(rows), dtype=np.int32)
    walk = Walk(*lists, columns, rows, *room, np.zeros(1, _TALLY))
    cover, best = core.cover.copy(), core.cover[core.columns]
    _improve(walk, core.first_row, core.first_column, best, steps, goals)
    cover[core.columns] = best
    return cover


@inline
def _open(walk: Walk, row: int) -> None:
    walk.rows[row].slot = walk.tally[0].num_unmet
    walk.unmet[walk.tally[0].num_unmet] = row
    walk.tally[0].num_unmet += 1


@inline
def _rescore(walk: Walk, row: int, mover: int, is_chosen: bool, change: int) -> None:
    for k in span(walk.columns_of, row):
        other = walk.columns[walk.columns_of.to[k]]
        if (other.slot != NONE) == is_chosen and walk.columns_of.to[k] != mover:
            other.score += change
            other.may_enter = 1


@inner
def _add(walk: Walk, column: int) -> None:
    tally, state = walk.tally[0], walk.columns[column]
    state.slot, state.moved = tally.num_chosen, tally.step
    walk.chosen[tally.num_chosen] = column
    tally.num_chosen += 1
    tally.cost += state.cost
    for j in span(walk.rows_of, column):
        row = walk.rows[walk.rows_of.to[j]]
        row.lack -= 1
        if -1 <= row.lack <= 0:
            _rescore(walk, walk.rows_of.to[j], column, row.lack < 0, -row.weight)
        if row.lack == 0:
            tally.num_unmet -= 1
            last = walk.unmet[tally.num_unmet]
            walk.unmet[row.slot], walk.rows[last].slot = last, row.slot


@inner
def _remove(walk: Walk, column: int) -> None:
    tally, state = walk.tally[0], walk.columns[column]
    tally.num_chosen -= 1
    tally.cost -= state.cost
    last = walk.chosen[tally.num_chosen]
    walk.chosen[state.slot], walk.columns[last].slot = last, state.slot
    state.slot, state.moved, state.may_enter = NONE, tally.step, 0
    for j in span(walk.rows_of, column):
        row = walk.rows[walk.rows_of.to[j]]
        row.lack += 1
        if 0 <= row.lack <= 1:
            _rescore(walk, walk.rows_of.to[j], column, row.lack == 0, row.weight)
        if row.lack == 1:
            _open(walk, walk.rows_of.to[j])


@inline
def _least_missed(walk: Walk) -> int:
    """Of a run of chosen columns, the one that holds the least weight; not one just added."""
    tally = walk.tally[0]
    slot = draw(tally.num_chosen)
    best, lowest, oldest = walk.chosen[slot], np.inf, 0
    for _ in range(min(tally.num_chosen, SAMPLE)):
        slot = slot + 1 if slot + 1 < tally.num_chosen else 0
        state = walk.columns[walk.chosen[slot]]
        loss = state.score * state.thrift
        if loss <= lowest and (loss < lowest or state.moved < oldest) and state.moved < tally.step:
            best, lowest, oldest = walk.chosen[slot], loss, state.moved
    return int(best)


@inline
def _most_useful(walk: Walk, row: int) -> int:
    """The best column to add for a row; one just removed only if there is no other."""
    best, highest, oldest = NONE, -1.0, 0
    for k in span(walk.columns_of, row):
        state = walk.columns[walk.columns_of.to[k]]
        gain = state.score * state.thrift * state.may_enter
        if state.slot == NONE and (gain > highest or (gain == highest and state.moved < oldest)):
            best, highest, oldest = walk.columns_of.to[k], gain, state.moved
    return best


@inline
def _weigh_unmet(walk: Walk) -> None:
    for i in range(walk.tally[0].num_unmet):
        walk.rows[walk.unmet[i]].weight += 1
        for k in span(walk.columns_of, walk.unmet[i]):
            walk.columns[walk.columns_of.to[k]].score += 1


@inline
def _search(walk: Walk, best: Mask, left: int, right: int, steps: int, goal: int) -> None:
    tally = walk.tally[0]
    record, last_step = 1 << 62, steps
    while True:
        while tally.num_unmet:
            column = _most_useful(walk, walk.unmet[draw(tally.num_unmet)])
            if tally.cost + walk.columns[column].cost >= record:
                _weigh_unmet(walk)
                break
            _add(walk, column)
        if tally.num_unmet == 0:
            record, last_step = tally.cost, tally.step + steps
            for column in range(left, right):
                best[column] = walk.columns[column].slot != NONE
        if record <= goal or tally.step >= last_step:
            return
        if tally.num_chosen:
            _remove(walk, _least_missed(walk))
        tally.step += 1


@kernel
def _improve(
    walk: Walk, first_row: Ints, first_column: Ints, best: Mask, steps: Longs, goals: Longs
) -> None:
    tally = walk.tally[0]
    for part in range(len(steps)):
        if steps[part]:
            tally.cost = tally.num_chosen = tally.num_unmet = 0
            for row in range(first_row[part], first_row[part + 1]):
                _open(walk, row)
            for column in range(first_column[part], first_column[part + 1]):
                if best[column]:
                    _add(walk, column)
            tally.step += 1
            left, right = first_column[part], first_column[part + 1]
            _search(walk, best, left, right, steps[part], goals[part])
