"""Lower bounds for a cover from prices on its rows.

For any prices y ≥ 0, every cover costs at least Σ demand·y less what the columns are
overcharged. So a bound holds however roughly the prices were found.
"""

import numpy as np
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import Floats, Program
from pmuplace.solver.jit import Ints, Longs, positions
from pmuplace.solver.partition import partition


def priced_bound(rows: Rows, cost: Longs | Floats, prices: Floats) -> float:
    overcharged = np.maximum(rows.matrix.T @ prices - cost, 0)
    return float(rows.demand @ prices - overcharged.sum())


def rough_prices(rows: Rows, cost: Longs) -> Floats:
    """Raise each row's price, again and again, as far as its most burdened column allows."""
    matrix = rows.matrix
    prices: Floats = 1.0 / np.diff(matrix.indptr) ** 2
    for _ in range(12):
        room = cost / np.maximum(matrix.T @ prices, 1e-30)
        prices = prices * np.minimum.reduceat(room[matrix.indices], matrix.indptr[:-1])
    return prices


def best_prices(rows: Rows, cost: Longs, deadline: Deadline) -> Floats:
    """The duals of the linear relaxation, or rough prices if time runs out first."""
    program = Program(cost / cost.max(), False, deadline)
    program.require(rows.matrix, least=rows.demand)
    duals = np.nan_to_num(program.relax()[1]).clip(min=0) * cost.max()
    options = [rough_prices(rows, cost), *([duals] if len(duals) == rows.num_rows else [])]
    return max(options, key=lambda prices: priced_bound(rows, cost, prices))


def split(
    rows: Rows, cost: Longs, prices: Floats, largest: int, random: np.random.Generator
) -> list[tuple[Ints, Ints, Floats]]:
    """Deal the rows out to regions: each region's rows, its columns and its share of their cost.

    A column's shares add up to its cost, so the regions' optima add up to a lower bound. They
    follow the prices, which makes that bound at least as good as theirs.
    """
    matrix, sizes = rows.matrix, np.diff(rows.matrix.indptr)
    pull = prices / prices.max() + 0.02
    short = matrix[sizes <= 30]
    affinity = short.T @ sparse.diags_array((pull / sizes)[sizes <= 30]) @ short
    home = partition(sparse.csr_array(affinity), largest, random)
    at_home = sparse.csr_array((np.ones(len(home)), (np.arange(len(home)), home)))
    region_of_row = (matrix @ at_home).argmax(axis=1)
    load = matrix.T @ prices
    scale, unspent = cost / np.maximum(load, cost), np.maximum(cost - load, 0)
    regions = []
    for region in np.unique(region_of_row):
        own = positions(region_of_row == region)
        share = scale * (matrix[own].T @ prices[own]) + unspent * (home == region)
        is_free = share < 1e-7 * cost
        own = own[matrix[own] @ is_free < rows.demand[own]]
        columns = positions(matrix[own].sum(axis=0) > 0)
        if len(own):
            regions.append((own, columns, share[columns]))
    return regions
