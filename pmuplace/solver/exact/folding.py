"""Folding, a reduction for covers whose columns all cost the same.

Say column a is in just two rows: the pair {a, b}, and another. Some best cover has exactly one of
a and b, since with b there, any other column of that row does all that a still does. It has b if
the rest of that row is met, and a otherwise. So both columns and both rows can go, if each of b's
other rows takes that rest in b's place.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.solver.arrays import Ints, Lists, Mask, positions
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.presolve import Presolved, presolve
from pmuplace.solver.params import Params


class Folds(NamedTuple):
    """Folds that do not interfere: fold i takes ``a[i]`` and ``b[i]``, and leaves ``rest[i]``."""

    a: Ints
    b: Ints
    rest: sparse.csr_array


class Folded(NamedTuple):
    """What is left when presolve and folding have taken turns until neither finds more.

    A best cover of the original has ``saved`` columns more than one of ``rows``.
    """

    rows: Rows
    start: Mask
    saved: int
    steps: list[tuple[Presolved, list[Folds]]]

    @classmethod
    def of(cls, rows: Rows, start: Mask, params: Params) -> "Folded":
        """Each row has to demand one column."""
        steps, saved = [], 0
        while True:
            presolved = presolve(rows, np.ones(len(start), dtype=np.int64), start, params)
            rows, start, passes = presolved.rows, presolved.cover[presolved.columns], []
            for _ in range(params.fold_passes):
                rows, start, folds = fold(rows, start)
                if not len(folds.a):
                    break
                passes.append(folds)
            steps.append((presolved, passes))
            saved += int(presolved.forced.sum()) + sum(len(folds.a) for folds in passes)
            if not passes:
                return cls(rows, start, saved, steps)

    def restore(self, cover: Mask) -> Mask:
        """The cover of the original that a cover of ``rows`` stands for."""
        for presolved, passes in reversed(self.steps):
            cover, inner = presolved.forced.copy(), reduce(unfold, reversed(passes), cover)
            cover[presolved.columns] = inner
        return cover


def fold(rows: Rows, cover: Mask) -> tuple[Rows, Mask, Folds]:
    """Rows whose best cover is smaller by one column a fold, and the cover's image in them."""
    folds, is_removed = _choose(rows.matrix)
    a, b, rest = folds.a, folds.b, folds.rest
    kept, cover = rows.take(~is_removed), cover.copy()
    matrix = kept.matrix + kept.matrix[:, b] @ (rest - _lines(b, len(cover)))
    cover[rest.indices[rest.indptr[:-1]][cover[a] & cover[b]]] = True
    cover[a] = cover[b] = False
    return Rows(matrix.sign(), kept.demand), cover, folds


def unfold(cover: Mask, folds: Folds) -> Mask:
    cover = cover.copy()
    cover[np.where(folds.rest @ cover > 0, folds.b, folds.a)] = True
    return cover


def _choose(matrix: sparse.csr_array) -> tuple[Folds, Mask]:
    """Folds of which none changes a row that another removes, and the rows that they remove."""
    by_column = matrix.T.tocsr()
    degree = np.diff(by_column.indptr)
    pair = positions(np.diff(matrix.indptr) == 2)
    a, b = matrix.indices[matrix.indptr[pair]], matrix.indices[matrix.indptr[pair] + 1]
    a, b = np.where(degree[a] == 2, (a, b), (b, a))
    pair, a, b = (values[degree[a] == 2] for values in (pair, a, b))
    removed, changed = by_column[a], by_column[b]
    other = removed.indices.reshape(-1, 2).sum(axis=1) - pair
    clashes = sparse.coo_array(removed @ (removed + changed).T)
    is_kept = np.diff(matrix.indptr)[other] > 1
    is_kept &= (removed * changed).sum(axis=1) == 1  # The other row lacks b.
    first, second = clashes.row, clashes.col
    is_real = is_kept[first] & is_kept[second] & (first != second)
    # Of two that clash, a fixed shuffle picks one. In their own order a chain would give only one.
    order = np.random.default_rng(0).permutation(len(pair))
    is_kept[np.where(order[first] > order[second], first, second)[is_real]] = False
    a, b = a[is_kept], b[is_kept]
    rest = matrix[other[is_kept]] - _lines(a, matrix.shape[1])
    return Folds(a, b, rest), removed[is_kept].sum(axis=0) > 0


def _lines(columns: Ints, width: int) -> sparse.csr_array:
    """A row for each column, with only that one in it."""
    return Lists(np.arange(len(columns) + 1, dtype=np.int32), columns).as_matrix(width)
