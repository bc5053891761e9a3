"""Local search for a cheap cover: swap columns, and raise the weight of rows left unmet.

A chosen column's ``score`` is the weight of the rows that would be unmet without it, and any
other's is the weight of the unmet rows that it is in.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.bundles import bundle
from pmuplace.solver.exact.presolve import Core
from pmuplace.solver.jit import (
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

FIRST_WEIGHT = 300
"""Against rises of 1. A high one keeps the search among covers that miss few rows."""
AGE = 1e-8
"""Of two columns that hold the same weight, the one chosen longer ago goes first."""

_COLUMN = np.dtype(
    [("thrift", np.float64)]
    + [(name, np.int64) for name in ("cost", "score", "moved")]
    + [(name, np.int32) for name in ("is_chosen", "may_enter")]
)
_ROW = np.dtype([("weight", np.int64), ("lack", np.int32), ("slot", np.int32)])
_TALLY = np.dtype([(name, np.int64) for name in ("cost", "num_unmet", "step", "left", "width")])


@bundle
class Walk(NamedTuple):
    """The search of the part whose ``width`` columns begin at ``left``.

    ``losses`` is a binary tree of minima over what the loss of each chosen column would cost.
    A row's ``slot`` is its position in ``unmet``.
    """

    columns_of: Lists
    rows_of: Lists
    columns: Records
    rows: Records
    losses: np.ndarray
    unmet: Ints
    tally: Records


def improve(core: Core, cost: Longs, steps: Longs, goals: Longs) -> Mask:
    """Search part p for ``steps[p]`` steps without gain, or until it costs ``goals[p]``.

    Return the whole cover. A part that was met before changes only for a cheaper cover.
    """
    columns, rows = np.zeros(len(core.columns), _COLUMN), np.zeros(core.rows.num_rows, _ROW)
    columns["cost"], columns["may_enter"] = cost[core.columns], 1
    columns["thrift"] = columns["cost"].max(initial=1) / np.maximum(columns["cost"], 1)
    columns["score"] = FIRST_WEIGHT * np.bincount(core.rows.matrix.indices, minlength=len(columns))
    rows["weight"], rows["lack"] = FIRST_WEIGHT, core.rows.demand
    lists = Lists.of(core.rows.matrix), Lists.of(core.rows.matrix.tocsc())
    room = np.zeros(2 * len(columns)), np.zeros(len(rows), dtype=np.int32)
    walk = Walk(*lists, columns, rows, *room, np.zeros(1, _TALLY))
    cover, best = core.cover.copy(), core.cover[core.columns]
    _improve(walk, core.first_row, core.first_column, best, steps, goals)
    cover[core.columns] = best
    return cover


@inline
def _rank(walk: Walk, column: int, may_leave: bool) -> None:
    state, losses = walk.columns[column], walk.losses
    node = walk.tally[0].width + column - walk.tally[0].left
    loss = state.score * state.thrift + AGE * state.moved if may_leave else np.inf
    while node and losses[node] != loss:
        losses[node] = loss
        loss = min(loss, losses[node ^ 1])
        node >>= 1


@inline
def _open(walk: Walk, row: int) -> None:
    walk.rows[row].slot = walk.tally[0].num_unmet
    walk.unmet[walk.tally[0].num_unmet] = row
    walk.tally[0].num_unmet += 1


@inline
def _rescore(walk: Walk, row: int, mover: int, is_chosen: bool, change: int) -> None:
    for k in span(walk.columns_of, row):
        column = walk.columns_of.to[k]
        if walk.columns[column].is_chosen == is_chosen and column != mover:
            walk.columns[column].score += change
            walk.columns[column].may_enter = 1
            if is_chosen:
                _rank(walk, column, True)


@inner
def _add(walk: Walk, column: int) -> None:
    tally, state = walk.tally[0], walk.columns[column]
    state.is_chosen, state.moved = 1, tally.step
    tally.cost += state.cost
    _rank(walk, column, True)
    for j in span(walk.rows_of, column):
        row = walk.rows[walk.rows_of.to[j]]
        row.lack -= 1
        if -1 <= row.lack <= 0:
            _rescore(walk, walk.rows_of.to[j], column, row.lack < 0, -row.weight)
        if row.lack == 0:
            tally.num_unmet -= 1
            last = walk.unmet[tally.num_unmet]
            walk.unmet[row.slot], walk.rows[last].slot = last, row.slot


@inline
def _remove(walk: Walk, column: int) -> None:
    tally, state = walk.tally[0], walk.columns[column]
    state.is_chosen, state.moved, state.may_enter = 0, tally.step, 0
    tally.cost -= state.cost
    _rank(walk, column, False)
    for j in span(walk.rows_of, column):
        row = walk.rows[walk.rows_of.to[j]]
        row.lack += 1
        if 0 <= row.lack <= 1:
            _rescore(walk, walk.rows_of.to[j], column, row.lack == 0, row.weight)
        if row.lack == 1:
            _open(walk, walk.rows_of.to[j])


@inline
def _least_missed(walk: Walk, newest: int) -> int:
    """The chosen column that holds the least weight, other than the one just added."""
    if newest != NONE:
        _rank(walk, newest, False)
    node, tally = 1, walk.tally[0]
    while node < tally.width:
        node = 2 * node + (walk.losses[2 * node + 1] < walk.losses[2 * node])
    if newest != NONE:
        _rank(walk, newest, True)
    column = tally.left + node - tally.width
    return int(column if walk.columns[column].is_chosen else newest)


@inline
def _most_useful(walk: Walk, row: int) -> int:
    """The best column to add for a row; one just removed only if there is no other."""
    best, highest, oldest = NONE, -1.0, 0
    for k in span(walk.columns_of, row):
        state = walk.columns[walk.columns_of.to[k]]
        gain = state.score * state.thrift * state.may_enter
        if not state.is_chosen and (gain > highest or (gain == highest and state.moved < oldest)):
            best, highest, oldest = walk.columns_of.to[k], gain, state.moved
    return best


@inline
def _weigh_unmet(walk: Walk) -> None:
    for i in range(walk.tally[0].num_unmet):
        walk.rows[walk.unmet[i]].weight += 1
        for k in span(walk.columns_of, walk.unmet[i]):
            column = walk.columns_of.to[k]
            walk.columns[column].score += 1
            if walk.columns[column].is_chosen:
                _rank(walk, column, True)


@inline
def _search(walk: Walk, best: Mask, steps: int, goal: int) -> None:
    tally = walk.tally[0]
    record, last_step = 1 << 62, steps
    while True:
        newest = NONE
        while tally.num_unmet:
            column = _most_useful(walk, walk.unmet[draw(tally.num_unmet)])
            if tally.cost + walk.columns[column].cost >= record:
                _weigh_unmet(walk)
                break
            _add(walk, column)
            newest = column
        if tally.num_unmet == 0:
            record, last_step = tally.cost, tally.step + steps
            for column in range(tally.left, tally.left + tally.width):
                best[column] = walk.columns[column].is_chosen
        if record <= goal or tally.step >= last_step:
            return
        column = _least_missed(walk, newest)
        if column != NONE:
            _remove(walk, column)
        tally.step += 1


@kernel
def _improve(
    walk: Walk, first_row: Ints, first_column: Ints, best: Mask, steps: Longs, goals: Longs
) -> None:
    tally = walk.tally[0]
    for part in range(len(steps)):
        if steps[part]:
            tally.cost = tally.num_unmet = tally.step = 0
            tally.left, tally.width = (
                first_column[part],
                first_column[part + 1] - first_column[part],
            )
            for node in range(2 * tally.width):
                walk.losses[node] = np.inf
            for row in range(first_row[part], first_row[part + 1]):
                _open(walk, row)
            for column in range(first_column[part], first_column[part + 1]):
                if best[column]:
                    _add(walk, column)
            tally.step = 1
            _search(walk, best, steps[part], goals[part])
