"""The reductions and bounds against trying every cover. Small grids never reach most of them."""

from itertools import product

import highspy
import numpy as np
import pytest
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact import lagrangian
from pmuplace.solver.exact.branch_and_bound import solve_small_parts
from pmuplace.solver.exact.folding import fold
from pmuplace.solver.exact.highs import THREADS, Program, round_up
from pmuplace.solver.exact.mip import NO_LIMIT, Task, bound_region, solve_part
from pmuplace.solver.exact.presolve import presolve
from pmuplace.solver.params import Params

WIDTH = 12
COVERS = np.array(list(product((0, 1), repeat=WIDTH)))
EVERYTHING = np.ones(WIDTH, dtype=bool)


def instance(seed):
    """Rows, costs, and every cover that meets the rows."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([2, 2, 3, 4], size=rng.integers(8, 16))
    matrix = np.array([rng.permutation(WIDTH) < size for size in sizes], dtype=np.int32)
    demand = np.where(rng.random(len(sizes)) < 0.2 * (seed % 2), 2, 1).astype(np.int32)
    cost = rng.integers(1, 6, WIDTH) if seed % 3 == 0 else np.full(WIDTH, 1 + seed % 5)
    covers = COVERS[(demand <= COVERS @ matrix.T).all(axis=1)]
    return Rows(sparse.csr_array(matrix), demand), cost, covers


def test_reductions_and_branching_keep_the_optimum():
    for rows, cost, covers in map(instance, range(200)):
        presolved = presolve(rows, cost, EVERYTHING, Params())
        is_proven, cover = solve_small_parts(presolved, cost[presolved.columns], Params())
        assert is_proven.all() and not rows.unmet(cover).any()
        assert cost @ cover == (covers @ cost).min()


def test_folding_and_highs_keep_the_optimum():
    instances = list(map(instance, range(100)))
    assert sum(len(fold(rows, EVERYTHING)[2]) for rows, _, _ in instances) > 50
    for rows, cost, covers in instances:
        solved = solve_part(None, Params(), Task(rows, cost, EVERYTHING, NO_LIMIT), Deadline())
        assert solved.is_proven and not rows.unmet(solved.cover).any()
        assert cost @ solved.cover == round_up(solved.bound) == (covers @ cost).min()


@pytest.mark.parametrize("scale", [1, 10**8])
def test_gain_breaks_ties_however_large_the_costs(scale):
    for seed in range(30):
        rows, cost, covers = instance(seed)
        gain = np.random.default_rng(seed).integers(1, 9, WIDTH)
        cheapest = covers[covers @ cost == (covers @ cost).min()]
        task = Task(rows, cost * scale, cheapest[0] > 0, NO_LIMIT, gain)
        solved = solve_part(None, Params(), task, Deadline())
        assert solved.is_proven and gain @ solved.cover == (cheapest @ gain).max()


def test_no_bound_exceeds_the_optimum():
    for rows, cost, covers in map(instance, range(60)):
        prices = lagrangian.lp_duals(rows, cost, Deadline())
        by_regions = 0
        for own, columns, share in lagrangian.decompose(
            rows, cost, prices, 5, np.random.default_rng(0)
        ):
            region = Rows(rows.matrix[own][:, columns], rows.demand[own])
            task = Task(region, share, EVERYTHING[columns], NO_LIMIT)
            by_regions += bound_region(None, Params(), task, Deadline())
        rough = lagrangian.bound(rows, cost, lagrangian.dual_ascent(rows, cost))
        relaxed = lagrangian.bound(rows, cost, prices)
        assert 0 < rough <= relaxed <= by_regions + 0.01
        assert round_up(by_regions) <= (covers @ cost).min()


@pytest.mark.parametrize("steps", [0, 150])
def test_leaving_long_rows_out_keeps_the_optimum(steps):
    """With no local search to say which matter, HiGHS's own cover has to show it."""
    params = Params(long_row=2, long_row_steps=steps)
    for rows, cost, covers in map(instance, range(2, 120, 6)):
        solved = solve_part(None, params, Task(rows, cost, EVERYTHING, NO_LIMIT), Deadline())
        assert solved.is_proven and not rows.unmet(solved.cover).any()
        assert cost @ solved.cover == (covers @ cost).min()


def test_a_program_that_uses_highs_itself_is_neither_a_hindrance_nor_hindered():
    def run_own_model(threads):
        own = highspy.Highs()
        own.setOptionValue("output_flag", False)
        own.setOptionValue("threads", threads)
        own.addVars(1, np.zeros(1), np.ones(1))
        return own.run()

    rows, cost, covers = instance(3)
    program = Program(cost, True, Deadline())
    program.require(rows.matrix, least=rows.demand)
    assert run_own_model(THREADS + 1) == highspy.HighsStatus.kOk
    answer = program.solve()
    assert answer.is_complete and answer.bound == pytest.approx((covers @ cost).min())
    assert run_own_model(THREADS + 2) == highspy.HighsStatus.kOk
