"""Branch and bound for parts so small that a call to HiGHS would cost more than the search."""

from typing import NamedTuple

import numpy as np

from pmuplace.solver.arrays import Ints, Longs, Mask
from pmuplace.solver.exact.presolve import Presolved
from pmuplace.solver.jit import inline, kernel
from pmuplace.solver.params import Params

WIDTH = 62
"""The most columns in a part, which are the bits of one integer."""


class Tree(NamedTuple):
    """Each row's columns as bits, the price of each column, and the stack of open cases."""

    bits: Longs
    demand: Ints
    price: Longs
    slack: Longs
    stack: Longs
    most_work: int


def solve_small_parts(presolved: Presolved, price: Longs, params: Params) -> tuple[Mask, Mask]:
    """Return which parts are proven, and ``presolved.cover`` with their best covers in it.

    ``price`` has an entry for each column that presolve left. The cover has to meet every row.
    """
    matrix, sizes = presolved.rows.matrix, np.diff(presolved.first_column)
    bit = np.arange(len(presolved.columns)) - presolved.first_column[:-1].repeat(sizes)
    bits = matrix @ np.where(bit < WIDTH, 1 << bit.clip(max=WIDTH), 0)
    part_of_row = np.arange(presolved.num_parts).repeat(np.diff(presolved.first_row))
    order = np.lexsort((np.diff(matrix.indptr), part_of_row))
    slack, stack = np.zeros(WIDTH, dtype=np.int64), np.zeros(3 * (WIDTH + 2), dtype=np.int64)
    tree = Tree(
        bits[order], presolved.rows.demand[order], price, slack, stack, params.branching_work
    )
    proven, cover, best = sizes <= WIDTH, presolved.cover.copy(), presolved.cover[presolved.columns]
    _prove(tree, presolved.first_row, presolved.first_column, best, proven)
    cover[presolved.columns] = best
    return proven, cover


@inline
def _count(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@inline
def _lowest_bit(bits: int) -> int:
    return _count((bits & -bits) - 1)


@inline
def _estimate(tree: Tree, top: int, bottom: int, taken: int, free: int) -> tuple[int, int]:
    """A lower bound on the price still to pay, and the free columns of the tightest unmet row.

    Each unmet row charges what all its columns can still afford: a feasible dual solution.
    """
    bound, tightest, least_spare = 0, 0, WIDTH
    for row in range(top, bottom):
        lack = tree.demand[row] - _count(tree.bits[row] & taken)
        if lack <= 0:
            continue
        options = rest = tree.bits[row] & free
        spare = _count(options) - lack
        if spare < 0:
            return 1 << 61, options
        if spare < least_spare:
            tightest, least_spare = options, spare
        charge = 1 << 61
        while rest:
            charge = min(charge, tree.slack[_lowest_bit(rest)])
            rest &= rest - 1
        while options:
            tree.slack[_lowest_bit(options)] -= charge
            options &= options - 1
        bound += charge * lack
    return bound, tightest


@inline
def _branch(tree: Tree, top: int, bottom: int, left: int, right: int, best: Mask) -> bool:
    record = work = 0
    for column in range(left, right):
        record += tree.price[column] * best[column]
    stack, depth = tree.stack, 3
    stack[0], stack[1], stack[2] = 0, (1 << (right - left)) - 1, 0
    while depth and work < tree.most_work:
        depth -= 3
        work += bottom - top
        taken, free, paid = stack[depth], stack[depth + 1], stack[depth + 2]
        for column in range(left, right):
            tree.slack[column - left] = tree.price[column]
        bound, options = _estimate(tree, top, bottom, taken, free)
        if paid + bound >= record:
            continue
        if options == 0:
            record = paid
            for column in range(left, right):
                best[column] = taken >> (column - left) & 1
            continue
        bit = _lowest_bit(options)
        stack[depth + 1] = stack[depth + 4] = free ^ 1 << bit
        stack[depth + 3], stack[depth + 5] = taken | 1 << bit, paid + tree.price[left + bit]
        depth += 6
    return depth == 0


@kernel
def _prove(tree: Tree, first_row: Ints, first_column: Ints, best: Mask, proven: Mask) -> None:
    for p in range(len(proven)):
        if proven[p]:
            top, bottom = first_row[p], first_row[p + 1]
            proven[p] = _branch(tree, top, bottom, first_column[p], first_column[p + 1], best)
