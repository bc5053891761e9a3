"""Which unknowns a sparse linear system determines.

One decomposition of the whole system would mistake a long, perfectly solvable chain for a
singular one. So the system is solved as an engineer would, the smallest blocks first.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]

TOLERANCE = 1e-10
"""A singular value this far below the largest, in a scaled block, counts as zero."""

LARGEST_DENSE_BLOCK = 400


def undetermined_regions(matrix: sparse.csr_array, unknown: Mask, wanted: Mask) -> list[list[int]]:
    """The connected sets of undetermined unknowns that hold a ``wanted`` one."""
    unknown = unknown.copy()
    pattern = matrix.astype(bool).astype(np.int64)
    while (wanted & unknown).any():
        solved = _lone_unknowns(pattern, unknown)
        if not solved.size:
            solved = _square_blocks(matrix, unknown)
        if not solved.size:
            break
        unknown[solved] = False
    for region in list(_regions(pattern, unknown, wanted)):
        unknown[region] = has_freedom(_dense(matrix[:, region]))
    return [region.tolist() for region in _regions(pattern, unknown, wanted)]


def underdetermined_rows(matrix: sparse.csr_array) -> Mask:
    """The rows that, by their pattern, can be met whatever the other rows ask.

    They are those that an alternating path reaches from an unknown left out of a maximum matching.
    """
    pattern = abs(matrix)
    pattern.eliminate_zeros()
    column_of = csgraph.maximum_bipartite_matching(pattern, perm_type="column")
    is_free = np.ones(matrix.shape[1], dtype=bool)
    is_free[column_of[column_of >= 0]] = False
    while True:
        reached: Mask = pattern @ is_free > 0
        if is_free[column_of[reached]].all():
            return reached
        is_free[column_of[reached]] = True


def _lone_unknowns(pattern: sparse.csr_array, unknown: Mask) -> Positions:
    """The unknowns that stand alone in some equation."""
    position_sums: Positions = pattern @ (unknown * np.arange(unknown.size))
    alone: Mask = pattern @ unknown.astype(np.int64) == 1
    return position_sums[alone]


def _square_blocks(matrix: sparse.csr_array, unknown: Mask) -> Positions:
    """The unknowns of those regular square blocks that involve no other unknown."""
    columns = np.flatnonzero(unknown)
    system = matrix[:, columns]
    row_of = csgraph.maximum_bipartite_matching(system.astype(bool), perm_type="row")
    unmatched = row_of < 0
    square = sparse.vstack([system, sparse.csr_array((1, columns.size))], format="csr")[row_of]
    count, block_of = csgraph.connected_components(square.astype(bool), connection="strong")
    rows, others = square.nonzero()
    is_closed = np.ones(count, dtype=bool)
    is_closed[block_of[rows[block_of[rows] != block_of[others]]]] = False
    is_closed[block_of[unmatched]] = False
    blocks = (np.flatnonzero(block_of == block) for block in np.flatnonzero(is_closed))
    solved = [columns[block] for block in blocks if _is_regular(square[block][:, block])]
    return np.concatenate([columns[:0], *solved])


def _is_regular(block: sparse.csr_array) -> bool:
    if block.shape[0] <= LARGEST_DENSE_BLOCK:
        return not has_freedom(_dense(block)).any()
    block = sparse.diags_array(1 / abs(block).max(axis=1).toarray().ravel()) @ block
    try:
        factors = splu(block.tocsc())
    except RuntimeError:  # an exactly zero pivot
        return False
    # Inverse iteration: the growth approaches the reciprocal of the least singular value.
    vector = np.random.default_rng(0).normal(size=block.shape[0]).astype(complex)
    for transpose in "NHN":
        vector = factors.solve(vector / np.linalg.norm(vector), trans=transpose)
    return bool(np.linalg.norm(vector) < 1 / TOLERANCE)


def _dense(system: sparse.csr_array) -> NDArray[np.complex128]:
    """The rows that are not empty."""
    rows: NDArray[np.complex128] = system[np.diff(system.indptr) > 0].toarray()
    return rows


def has_freedom(system: NDArray[np.complex128]) -> Mask:
    """For each unknown, whether some solution of the homogeneous system moves it."""
    system = system[system.any(axis=1)]
    if not system.size:
        return np.ones(system.shape[1], dtype=bool)
    dense = system / abs(system).max(axis=1, keepdims=True)
    largest = abs(dense).max(axis=0)
    dense /= np.where(largest > 0, largest, 1)
    _, values, directions = np.linalg.svd(dense)
    null_space = directions[np.count_nonzero(values > TOLERANCE * values[0]) :]
    moves: Mask = np.linalg.norm(null_space, axis=0) > 100 * TOLERANCE
    return moves


def _regions(pattern: sparse.csr_array, unknown: Mask, wanted: Mask) -> Iterator[Positions]:
    if not (wanted & unknown).any():
        return
    columns = np.flatnonzero(unknown)
    system = pattern[:, columns]
    _, region_of = csgraph.connected_components(system.T @ system)
    for region in np.unique(region_of[wanted[columns]]):
        yield columns[region_of == region]
