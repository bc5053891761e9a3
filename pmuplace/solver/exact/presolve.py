"""Presolve: forcing and dominance rules that keep the optimum, and the parts that they leave."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pmuplace.solver.arrays import Ints, Lists, Longs, Mask, Records, positions, size, span
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.jit import by_address, inline, inner, kernel
from pmuplace.solver.params import Params

_LINE = np.dtype(
    [(name, np.int64) for name in ("price", "signature", "mark")]
    + [(name, np.int32) for name in ("size", "demand", "is_live", "is_dirty")]
)


@by_address
class Side(NamedTuple):
    """The rows, or the columns. ``size`` counts a line's live entries, and ``signature`` has a
    bit for each entry that it ever had. A line is dirty if it shrank since it was compared.
    """

    lists: Lists
    lines: Records
    most_rivals: int


class Part(NamedTuple):
    """A cover of its own: ``rows`` over the ``columns`` of the whole."""

    rows: Rows
    columns: Ints


class Presolved(NamedTuple):
    """What the reductions leave, part after part; part p begins at ``first_row[p]`` and at
    ``first_column[p]``. ``cover`` is the given cover, moved onto the forced and live columns.
    """

    rows: Rows
    columns: Ints
    first_row: Ints
    first_column: Ints
    forced: Mask
    cover: Mask

    @property
    def num_parts(self) -> int:
        return len(self.first_row) - 1

    def parts(self, which: Mask) -> Iterator[Part]:
        start, to = Lists.of(self.rows.matrix)
        for p in np.flatnonzero(which):
            (top, bottom), (left, right) = self.first_row[p : p + 2], self.first_column[p : p + 2]
            lists = Lists(
                start[top : bottom + 1] - start[top], to[start[top] : start[bottom]] - left
            )
            rows = Rows.of(lists, self.rows.demand[top:bottom], right - left)
            yield Part(rows, self.columns[left:right])

    def broken_parts(self) -> Mask:
        """The parts with a row that ``cover`` does not meet."""
        unmet = self.rows.unmet(self.cover[self.columns])
        broken: Mask = np.logical_or.reduceat(unmet, self.first_row[:-1])
        return broken


def presolve(
    rows: Rows, price: Longs, cover: Mask, params: Params, free: Mask | None = None
) -> Presolved:
    """Reduce the search for the cover of least price. Columns not ``free`` stay as in ``cover``.

    Where ``cover`` meets every row, its image meets them too, at no greater price.
    """
    free = np.ones_like(cover) if free is None else free
    fixed, columns = cover & ~free, positions(free)
    demand = (rows.demand - rows.matrix @ fixed).astype(np.int32)
    matrix = rows.matrix[demand > 0][:, columns]
    by_row, by_column = _side(matrix, params), _side(matrix.tocsc(), params)
    by_row.lines["demand"], by_column.lines["price"] = demand[demand > 0], price[columns]
    chosen, taken = cover[columns], np.zeros(len(columns), dtype=bool)
    _presolve(by_row, by_column, chosen, taken)
    forced, image = fixed.copy(), fixed.copy()
    forced[columns], image[columns] = taken, chosen
    live_rows, live = by_row.lines["is_live"] > 0, by_column.lines["is_live"] > 0
    matrix = matrix[live_rows][:, live]
    row_part, column_part = connected_parts(matrix)
    down, across = np.argsort(row_part, kind="stable"), np.argsort(column_part, kind="stable")
    left = Rows(matrix[down][:, across], by_row.lines["demand"][live_rows][down])
    firsts = (np.append(0, np.bincount(part).cumsum()) for part in (row_part, column_part))
    first_row, first_column = (first.astype(np.int32) for first in firsts)
    return Presolved(left, columns[live][across], first_row, first_column, forced, image)


def connected_parts(matrix: sparse.csr_array) -> tuple[Ints, Ints]:
    """The part of each row and of each column."""
    height, width = matrix.shape
    start = np.pad(matrix.indptr, (width, 0))
    graph = sparse.csr_array((matrix.data, matrix.indices, start), shape=(width + height,) * 2)
    part = csgraph.connected_components(graph, directed=False)[1]
    return part[width:], part[:width]


def _side(matrix: sparse.csr_array | sparse.csc_array, params: Params) -> Side:
    lists = Lists.of(matrix)
    lines = np.zeros(len(lists.start) - 1, _LINE)
    lines["size"], lines["is_live"], lines["is_dirty"] = np.diff(lists.start), 1, 1
    bits = np.append(np.int64(1) << (lists.to & 63), 0)
    lines["signature"] = np.bitwise_or.reduceat(bits, lists.start[:-1])
    return Side(lists, lines, params.most_rivals)


@inner
def _drop(own: Side, other: Side, line: int) -> None:
    own.lines[line].is_live = 0
    for j in span(own.lists, line):
        other.lines[own.lists.to[j]].size -= 1
        other.lines[own.lists.to[j]].is_dirty = 1


@inner
def _mark(own: Side, other: Side, line: int, stamp: int) -> tuple[int, int]:
    """Stamp a line's live entries. Return their signature, and the one in the fewest lines."""
    signature, rarest = 0, -1
    for j in span(own.lists, line):
        entry = own.lists.to[j]
        if other.lines[entry].is_live:
            other.lines[entry].mark = stamp
            signature |= 1 << (entry & 63)
            if rarest < 0 or size(other.lists, entry) < size(other.lists, rarest):
                rarest = entry
    return signature, rarest


@inline
def _contains(own: Side, other: Side, rival: int, line: int, signature: int, stamp: int) -> bool:
    """Whether a live rival has all the stamped entries of a line."""
    missing, state = own.lines[line].size, own.lines[rival]
    if rival == line or not state.is_live or state.size < missing or signature & ~state.signature:
        return False
    for j in span(own.lists, rival):
        missing -= other.lines[own.lists.to[j]].mark == stamp
    return bool(missing == 0)


@inline
def _force(rows: Side, columns: Side, row: int, chosen: Mask, taken: Mask) -> None:
    """Take every column of a row that has none to spare."""
    for j in span(rows.lists, row):
        column = rows.lists.to[j]
        if columns.lines[column].is_live:
            chosen[column] = taken[column] = True
            _drop(columns, rows, column)
            for k in span(columns.lists, column):
                state = rows.lines[columns.lists.to[k]]
                state.demand -= 1
                if state.is_live and state.demand == 0:
                    _drop(rows, columns, columns.lists.to[k])
    if rows.lines[row].is_live:
        _drop(rows, columns, row)


@inline
def _drop_implied_rows(rows: Side, columns: Side, row: int, stamp: int) -> None:
    signature, rarest = _mark(rows, columns, row, stamp)
    if size(columns.lists, rarest) <= rows.most_rivals:
        for j in span(columns.lists, rarest):
            rival = columns.lists.to[j]
            asks_no_more = rows.lines[rival].demand <= rows.lines[row].demand
            if asks_no_more and _contains(rows, columns, rival, row, signature, stamp):
                _drop(rows, columns, rival)


@inline
def _drop_if_dominated(rows: Side, columns: Side, column: int, stamp: int, chosen: Mask) -> None:
    """Drop a column if as many others as any of its rows demands do all it does, no dearer."""
    lacking, stand_in = 0, column
    for j in span(columns.lists, column):
        if rows.lines[columns.lists.to[j]].is_live:
            lacking = max(lacking, rows.lines[columns.lists.to[j]].demand)
    signature, rarest = _mark(columns, rows, column, stamp)
    if lacking and size(rows.lists, rarest) <= rows.most_rivals:
        for j in span(rows.lists, rarest):
            rival = rows.lists.to[j]
            is_no_dearer = columns.lines[rival].price <= columns.lines[column].price
            if is_no_dearer and _contains(columns, rows, rival, column, signature, stamp):
                lacking -= 1
                stand_in = stand_in if chosen[rival] else rival
                if lacking == 0:
                    break
    if lacking == 0:
        chosen[stand_in] |= chosen[column]
        chosen[column] = False
        _drop(columns, rows, column)


@kernel
def _presolve(rows: Side, columns: Side, chosen: Mask, taken: Mask) -> None:
    stamp, before = 1, 0
    while stamp > before:
        before = stamp
        for row in range(len(rows.lines)):
            state = rows.lines[row]
            if state.is_live and state.size <= state.demand:
                _force(rows, columns, row, chosen, taken)
                stamp += 1
        for row in range(len(rows.lines)):
            state = rows.lines[row]
            if state.is_live and state.is_dirty and state.size > state.demand:
                state.is_dirty, stamp = 0, stamp + 1
                _drop_implied_rows(rows, columns, row, stamp)
        # Of equal columns the first compared is dropped, so those in the cover come last.
        for column in range(2 * len(chosen)):
            is_late, column = divmod(column, len(chosen))
            state = columns.lines[column]
            if state.is_live and state.is_dirty and (is_late or not chosen[column]):
                state.is_dirty, stamp = 0, stamp + 1
                _drop_if_dominated(rows, columns, column, stamp, chosen)
