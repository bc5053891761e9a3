"""Folding, a reduction for covers whose columns all cost the same.

Say column a is in just two rows: the pair {a, b}, and another. Some best cover has exactly one of
a and b, since with b there, any other column of that row does all that a still does. It has b if
the rest of that row is met, and a otherwise. So both columns and both rows can go, if each of b's
other rows takes that rest in b's place.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.arrays import Lists, Mask
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.presolve import Presolved, presolve
from pmuplace.solver.params import Params


class Folded(NamedTuple):
    """What is left when presolve and folding have taken turns until neither finds more.

    A best cover of the original has ``saved`` columns more than one of ``rows``.
    """

    rows: Rows
    start: Mask
    saved: int
    steps: list[tuple[Presolved, list["Fold"]]]

    @classmethod
    def of(cls, rows: Rows, start: Mask, params: Params) -> "Folded":
        steps, saved = [], 0
        while True:
            presolved = presolve(rows, np.ones(len(start), dtype=np.int64), start, params)
            rows, start, folds = fold(presolved.rows, presolved.cover[presolved.columns])
            steps.append((presolved, folds))
            saved += int(presolved.forced.sum()) + len(folds)
            if not folds:
                return cls(rows, start, saved, steps)

    def restore(self, cover: Mask) -> Mask:
        """The cover of the original that a cover of ``rows`` stands for."""
        for presolved, folds in reversed(self.steps):
            cover, inner = presolved.forced.copy(), unfold(cover, folds)
            cover[presolved.columns] = inner
        return cover


class Fold(NamedTuple):
    a: int
    b: int
    rest: list[int]


class _Sets(dict[int, set[int]]):
    """The lines of a sparse matrix as sets, each made when it is first asked for."""

    def __init__(self, lists: Lists) -> None:
        self._start, self._entries = lists.start.tolist(), lists.to

    def __missing__(self, line: int) -> set[int]:
        self[line] = set(self._entries[self._start[line] : self._start[line + 1]].tolist())
        return self[line]


def fold(rows: Rows, cover: Mask) -> tuple[Rows, Mask, list[Fold]]:
    """Rows whose best cover is smaller by one column a fold, and the cover's image in them.

    Each row has to demand one column.
    """
    matrix, transposed = rows.matrix, rows.matrix.tocsc()
    by_row, by_column = _Sets(Lists.of(matrix)), _Sets(Lists.of(transposed))
    cover, folds = cover.copy(), []
    is_candidate = (np.diff(matrix.indptr) == 2) & (matrix @ (np.diff(transposed.indptr) == 2) > 0)
    for pair in np.flatnonzero(is_candidate).tolist():
        if len(by_row[pair]) != 2:
            continue
        a, b = sorted(by_row[pair], key=lambda column: (len(by_column[column]), column))
        if len(by_column[a]) != 2:
            continue
        (other,) = by_column[a] - {pair}
        rest = by_row[other] - {a}
        if b in rest or not rest:
            continue
        for row in (pair, other):
            for column in by_row[row]:
                by_column[column].remove(row)
            by_row[row] = set()
        for row in by_column[b]:
            by_row[row] = by_row[row] - {b} | rest
        for column in rest:
            by_column[column] |= by_column[b]
        cover[min(rest)] |= cover[a] and cover[b]
        cover[a] = cover[b] = False
        folds.append(Fold(a, b, sorted(rest)))
    changed = [sorted(columns) for columns in by_row.values() if columns]
    start = np.cumsum([0, *map(len, changed)], dtype=np.int32)
    lists = Lists(start, np.array([column for row in changed for column in row], dtype=np.int32))
    unchanged = rows.take(~np.isin(np.arange(rows.num_rows), list(by_row)))
    rewritten = Rows.of(lists, np.ones(len(changed), dtype=np.int32), len(cover))
    return Rows.stack([unchanged, rewritten]), cover, folds


def unfold(cover: Mask, folds: list[Fold]) -> Mask:
    cover = cover.copy()
    for a, b, rest in reversed(folds):
        cover[b if cover[rest].any() else a] = True
    return cover
