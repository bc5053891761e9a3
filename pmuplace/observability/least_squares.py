"""The variances of a sparse least-squares estimate, by multifrontal QR.

The unknowns are split into *fronts* of a few dozen, which form a tree. Going up the tree, each
front eliminates its own unknowns and hands what its rows still say of other unknowns, its
*boundary*, to its parent. Going down, each front gets the covariance of its boundary and works out
that of its own unknowns. Both passes hold square roots and never form the normal equations, whose
rounding errors would swamp a grid that has couplers among long lines.
"""

from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

Matrix = NDArray[np.complex128]
Positions = NDArray[np.intp]
Values = NDArray[np.float64]
Row = Mapping[int, complex]
"""The coefficient of each unknown that takes part in an equation."""

PRIOR_DEVIATION = 1e13
"""Every unknown is taken to be known this vaguely beforehand, so that a system may be singular."""

ROUNDING = 1e-4
"""Generous room for the rounding error in the variance of a row's fitted value."""

FRONT_SIZE = 14
"""Larger fronts spend their time in LAPACK, and smaller ones in Python."""


class Front(NamedTuple):
    """``columns`` are its ``size`` own unknowns and then its boundary; ``rows`` are over them.

    ``children`` has, for each child front, the places of the child's boundary in ``columns``.
    """

    size: int
    columns: Positions
    rows: Matrix
    children: Mapping[int, Positions]


class Elimination(NamedTuple):
    """A front's own unknowns are ``noise @ e + gain @ boundary``, with e of unit variance.

    ``remainder`` holds the rows that are left over the boundary.
    """

    noise: Matrix
    gain: Matrix
    remainder: Matrix


class LeastSquares:
    """The estimate from the rows of a matrix, each with an independent error of variance 1.

    ``variances`` has an entry for each unknown. ``residual_variances`` has one for each row: the
    share of the row's error that shows in its residual. A stored zero keeps a place for a change.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        front_of = _group_into_fronts(matrix)
        # Inside this class the unknowns are renumbered, front by front.
        self._unknowns = np.argsort(front_of, kind="stable")
        self._column_of = np.argsort(self._unknowns)
        self._fronts: list[Front] = []
        self._parents: dict[int, int] = {}
        row_order = self._assemble(matrix, front_of)
        self._eliminations: dict[int, Elimination] = {}
        self._boundary_roots: dict[int, Matrix] = {}
        with one_blas_thread():
            for number, front in enumerate(self._fronts):
                self._eliminations[number] = self._eliminate(front, {})
            variances, leverages = self._descend()
        self.variances: Values = variances[self._column_of]
        self.residual_variances: Values = 1 - leverages[np.argsort(row_order)]

    def _descend(self) -> tuple[Values, Values]:
        """The variances of the unknowns and of the rows' fitted values, front by front."""
        variances, leverages = [], []
        for number, front in reversed(list(enumerate(self._fronts))):
            root = _covariance_root(self._eliminations[number], self._boundary_roots.get(number))
            variances.append(_squared_norms(root[: front.size]))
            leverages.append(_squared_norms(front.rows @ root))
            for child, places in front.children.items():
                self._boundary_roots[child] = _square_root(root[places])
        return np.concatenate(variances[::-1]), np.concatenate(leverages[::-1])

    def _assemble(self, matrix: sparse.csr_array, front_of: Positions) -> Positions:
        """Give each row to the first front that it touches, and return the rows in that order."""
        count = front_of.max() + 1
        entries = matrix.tocoo()
        self._front_of_row = np.full(matrix.shape[0], count - 1)
        np.minimum.at(self._front_of_row, entries.row, front_of[entries.col])
        order = np.argsort(self._front_of_row, kind="stable")
        row_starts = np.searchsorted(self._front_of_row[order], np.arange(count + 1))
        self._place_of_row = np.argsort(order) - row_starts[self._front_of_row]
        entries = matrix[order].tocoo()
        entry_rows = self._place_of_row[order][entries.row]
        entry_columns = self._column_of[entries.col]
        entry_starts = np.searchsorted(entries.row, row_starts).tolist()
        sizes = np.bincount(front_of).tolist()
        boundaries: list[dict[int, Positions]] = [{} for _ in range(count)]
        first = 0
        for number, size in enumerate(sizes):
            held = slice(entry_starts[number], entry_starts[number + 1])
            parts = [np.arange(first, first + size), entry_columns[held]]
            columns = np.unique(np.concatenate([*parts, *boundaries[number].values()]))
            rows = np.zeros((row_starts[number + 1] - row_starts[number], columns.size), complex)
            rows[entry_rows[held], columns.searchsorted(entry_columns[held])] = entries.data[held]
            children = {c: columns.searchsorted(b) for c, b in boundaries[number].items()}
            self._fronts.append(Front(size, columns, rows, children))
            if columns.size > size:
                self._parents[number] = int(front_of[self._unknowns[columns[size]]])
                boundaries[self._parents[number]][number] = columns[size:]
            first += size
        return order

    def _eliminate(self, front: Front, redone: Mapping[int, Elimination]) -> Elimination:
        size = front.size
        remainders = [(redone.get(c) or self._eliminations[c]).remainder for c in front.children]
        filled = len(front.rows)
        height = filled + sum(map(len, remainders)) + size
        rows = np.zeros((height, front.columns.size), complex)
        rows[:filled] = front.rows
        for remainder, places in zip(remainders, front.children.values(), strict=True):
            rows[filled : filled + len(remainder), places] = remainder
            filled += len(remainder)
        np.fill_diagonal(rows[filled:], 1 / PRIOR_DEVIATION)

        order, pivots = _pivot_orders(rows[:, :size])
        rows = rows.take(order, axis=0)
        factors, scales, _, _ = lapack.zgeqrf(rows[:, pivots], overwrite_a=True)
        noise = np.empty((size, size), complex)
        noise[pivots] = lapack.ztrtrs(factors[:size], np.eye(size))[0]
        rest = rows[:, size:]
        if rest.size:
            rest = lapack.zunmqr("L", "C", factors, scales, rest, rest.shape[1])[0]
        return Elimination(noise, -noise @ rest[:size], _fewest_rows(rest[size:]))


class VarianceLimit:
    """Finds which of some ``watched`` unknowns exceed a variance once a few rows are changed.

    A bound clears most changes. For the rest, the fronts from the changed rows to the top of the
    tree are eliminated again, and the way down skips what is safely within the limit.
    """

    def __init__(self, solved: LeastSquares, watched: NDArray[np.bool_], limit: float) -> None:
        self._solved, self._limit = solved, limit
        self._watched = watched[solved._unknowns]
        self._worst = solved.variances[watched].max(initial=0)

    @cached_property
    def _worst_below(self) -> list[float]:
        """For each front, the greatest watched variance in it and in the fronts below it."""
        variances = self._solved.variances[self._solved._unknowns] * self._watched
        worst: list[float] = []
        for front in self._solved._fronts:
            own = variances[front.columns[: front.size]].max()
            worst.append(max([own, *(worst[child] for child in front.children)]))
        return worst

    def exceeded(self, changes: Mapping[int, Row]) -> dict[int, float]:
        """The variances over the limit. A changed row may use only the entries that it stored."""
        with one_blas_thread():
            if not changes or self._can_spare(changes):
                return {}
            return self._descend(self._eliminate_again(changes))

    def _can_spare(self, rows: Collection[int]) -> bool:
        """Whether the limit surely holds even if these rows are dropped altogether.

        No variance then grows by more than 1 / (1 - h), where h is the greatest eigenvalue of the
        covariance of the rows' fitted values. The rows are carried up the tree until they meet.
        """
        solved = self._solved
        carried: dict[int, Matrix] = {}

        def at(number: int) -> Matrix:
            shape = (len(rows), solved._fronts[number].columns.size)
            return carried.setdefault(number, np.zeros(shape, complex))

        for i, row in enumerate(rows):
            number = int(solved._front_of_row[row])
            at(number)[i] = solved._fronts[number].rows[solved._place_of_row[row]]
        parts = []
        while carried:
            number = min(carried)
            values, size = carried.pop(number), solved._fronts[number].size
            parts.append(values[:, :size] @ solved._eliminations[number].noise)
            if (parent := solved._parents.get(number)) is None:
                continue
            onward = values[:, size:] + values[:, :size] @ solved._eliminations[number].gain
            if carried:
                at(parent)[:, solved._fronts[parent].children[number]] += onward
            else:
                parts.append(onward @ solved._boundary_roots[number])
        kept = 1 - np.linalg.norm(np.hstack(parts), 2) ** 2
        return bool(self._worst < (kept - ROUNDING) * self._limit)

    def _descend(self, redone: Mapping[int, Elimination]) -> dict[int, float]:
        solved = self._solved
        waiting: list[tuple[int, Matrix | None]]
        waiting = [(number, None) for number in redone if number not in solved._parents]
        found: dict[int, float] = {}
        for number, boundary_root in waiting:
            front = solved._fronts[number]
            elimination = redone.get(number) or solved._eliminations[number]
            root = _covariance_root(elimination, boundary_root)
            own, variances = front.columns[: front.size], _squared_norms(root[: front.size])
            if (over := self._watched[own] & (variances > self._limit)).any():
                unknowns = solved._unknowns[own[over]].tolist()
                found.update(zip(unknowns, variances[over].tolist(), strict=True))
            for child, places in front.children.items():
                if child in redone or not self._stays_within(child, root[places]):
                    waiting.append((child, _square_root(root[places])))
        return found

    def _eliminate_again(self, changes: Mapping[int, Row]) -> dict[int, Elimination]:
        solved = self._solved
        fronts: dict[int, Front] = {}
        for row, coefficients in changes.items():
            number = int(solved._front_of_row[row])
            if number not in fronts:
                front = solved._fronts[number]
                fronts[number] = front._replace(rows=front.rows.copy())
            values = fronts[number].rows[solved._place_of_row[row]]
            places = fronts[number].columns.searchsorted(solved._column_of[list(coefficients)])
            values[:] = 0
            values[places] = list(coefficients.values())
        for number in list(fronts):
            while number in solved._parents:
                number = solved._parents[number]
                fronts.setdefault(number, solved._fronts[number])
        redone: dict[int, Elimination] = {}
        for number in sorted(fronts):
            redone[number] = solved._eliminate(fronts[number], redone)
        return redone

    def _stays_within(self, number: int, boundary_root: Matrix) -> bool:
        """No variance below an unchanged front grows by more than its boundary's covariance."""
        ratio, _ = lapack.ztrtrs(self._solved._boundary_roots[number], boundary_root, lower=1)
        change = ratio @ ratio.conj().T - np.eye(len(ratio))
        growth = 1 + np.vdot(change, change).real ** 0.5
        return bool(growth * self._worst_below[number] <= self._limit)


_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[object]:
    """On matrices this small, BLAS threads mostly wait for each other."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def _group_into_fronts(matrix: sparse.csr_array) -> Positions:
    """Cut the elimination tree of a minimum-degree order into pieces, numbered from the leaves."""
    count = matrix.shape[1]
    if count <= 2 * FRONT_SIZE:
        return np.zeros(count, dtype=np.intp)
    pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
    coupled = pattern.T @ pattern
    # SuperLU gives its order and tree only with a factorisation, so it gets a harmless matrix.
    dominant = sparse.diags_array(coupled.sum(axis=0) + 1e-3) - coupled
    factors = splu(
        dominant.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    below = sparse.tril(factors.L, -1)
    parent_of = np.full(count, count)
    np.minimum.at(parent_of, below.col, below.row)
    # Separate trees are chained, so that small ones share a front.
    tops = np.flatnonzero(parent_of == count)
    parent_of[tops[:-1]] = tops[1:]
    parents, gathered = parent_of.tolist(), [1] * count
    for column in range(count - 1):
        if gathered[column] < FRONT_SIZE:
            gathered[parents[column]] += gathered[column]
    top_of = list(range(count))
    for column in reversed(range(count - 1)):
        if gathered[column] < FRONT_SIZE:
            top_of[column] = top_of[parents[column]]
    front_of: Positions = np.unique(top_of, return_inverse=True)[1][factors.perm_c]
    return front_of


def _pivot_orders(rows: Matrix) -> tuple[list[int], Positions]:
    """Orders of the rows and the columns in which QR keeps light rows clear of heavy ones.

    Each pivot must be large in its row and in its column, or the rounding errors of an exact
    balance drown a reading. LAPACK's QR pivots on columns only, so an LU picks the rows.
    """
    columns = lapack.zgeqp3(rows)[1] - 1
    order = list(range(len(rows)))
    for row, other in enumerate(lapack.zgetrf(rows[:, columns], overwrite_a=True)[1].tolist()):
        order[row], order[other] = order[other], order[row]
    return order, columns


def _fewest_rows(rows: Matrix) -> Matrix:
    """Rows that say the same as the given ones, and are no more than their unknowns."""
    width = rows.shape[1]
    if len(rows) <= width or not width:
        return rows[:width]
    order, pivots = _pivot_orders(rows)
    factors = lapack.zgeqrf(rows.take(order, axis=0)[:, pivots])[0]
    return _upper(factors[:width])[:, pivots.argsort()]


def _covariance_root(elimination: Elimination, boundary_root: Matrix | None) -> Matrix:
    """A matrix S over a front's columns such that their covariance is S Sᴴ."""
    if boundary_root is None:
        return elimination.noise
    size = len(elimination.noise)
    root = np.zeros((size + len(boundary_root),) * 2, complex)
    root[:size, :size] = elimination.noise
    root[:size, size:] = elimination.gain @ boundary_root
    root[size:, size:] = boundary_root
    return root


def _square_root(root: Matrix) -> Matrix:
    """The lower triangle that stands for the same covariance as a wide root."""
    return _upper(lapack.zgeqrf(root.T)[0][: len(root)]).T


def _upper(square: Matrix) -> Matrix:
    """As ``np.triu``, in a fraction of its time."""
    steps = np.arange(len(square))
    upper: Matrix = square * (steps[:, None] <= steps)
    return upper


def _squared_norms(rows: Matrix) -> Values:
    norms: Values = np.vecdot(rows, rows).real
    return norms
