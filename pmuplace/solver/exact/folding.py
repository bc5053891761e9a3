"""A reduction that HiGHS's presolve lacks, for covers whose columns all cost the same.

Say column a is in just two rows: the pair {a, b}, and another. Some best cover has exactly one of
a and b, since with b there, any other column of that row does all that a still does. It has b if
the rest of that row is met, and a otherwise. So both columns and both rows can go, if each of b's
other rows takes that rest in b's place.
"""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.arrays import Lists, Mask
from pmuplace.solver.encoding.rows import Rows


class Fold(NamedTuple):
    a: int
    b: int
    rest: list[int]


def fold(rows: Rows, cover: Mask) -> tuple[Rows, Mask, list[Fold]]:
    """Rows whose best cover is smaller by one column a fold, and the cover's image in them."""
    by_row, by_column = _sets(Lists.of(rows.matrix)), _sets(Lists.of(rows.matrix.tocsc()))
    cover, folds = cover.copy(), []
    for pair, columns in enumerate(by_row):
        if len(columns) != 2:
            continue
        a, b = sorted(columns, key=lambda column: (len(by_column[column]), column))
        if len(by_column[a]) != 2 or rows.demand[list(by_column[a] | by_column[b])].max() > 1:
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
        cover[[a, b]] = False
        folds.append(Fold(a, b, sorted(rest)))
    start = np.cumsum([0, *map(len, by_row)], dtype=np.int32)
    to = np.array([column for row in by_row for column in sorted(row)], dtype=np.int32)
    return Rows.of(Lists(start, to), rows.demand, len(cover)).take(np.diff(start) > 0), cover, folds


def unfold(cover: Mask, folds: list[Fold]) -> Mask:
    cover = cover.copy()
    for a, b, rest in reversed(folds):
        cover[b if cover[rest].any() else a] = True
    return cover


def _sets(lists: Lists) -> list[set[int]]:
    return [set(entries.tolist()) for entries in np.split(lists.to, lists.start[1:-1])]
