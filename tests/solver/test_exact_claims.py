"""Proofs and bounds hold for the user's own numbers, however near-tied, fractional or uneven."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pmuplace import Study, solve, verify
from pmuplace.deadline import Deadline
from pmuplace.solver.exact.highs import Program
from tests.random_studies import grid_of, random_grid
from tests.references import case

repeatably = settings(max_examples=40, deadline=None, derandomize=True, database=None)
near_tied = st.builds(
    lambda base, digits: st.integers(0, 3).map(lambda n: base + n * 10.0**-digits),
    st.sampled_from([1, 50_000, 33_333.333333333]),
    st.sampled_from([2, 5, 7, 11]),
)
fractional = st.just(st.builds(lambda a, b: a / b, st.integers(1, 9), st.sampled_from([3, 7, 10])))
uneven = st.just(st.sampled_from([0.01, 1, 1.5, 1e6, 1e9, 1e9 + 0.5, 1e15]))
amounts = (near_tied | fractional | uneven).flatmap(lambda a: st.lists(a, min_size=7, max_size=7))


def exact(amounts):
    return sum(Fraction(repr(float(amount))) for amount in amounts)


def small_study(seed, prices):
    grid = random_grid(random.Random(seed), 5, 7)
    ids = [grid.buses[bus].id for bus in grid.real_buses]
    return grid, dict(zip(ids, prices, strict=False)), {"zib_model": ("none", "rules")[seed % 2]}


def every_verdict(grid, ids, study):
    for size in range(len(ids) + 1):
        yield from (verify(grid, pmus, study) for pmus in combinations(ids, size))


@repeatably
@given(st.integers(0, 999), amounts)
def test_the_least_cost(seed, prices):
    grid, costs, model = small_study(seed, prices)
    verdicts = every_verdict(grid, costs, Study(**model))
    least, sori = min((exact(map(costs.get, v.pmus)), -v.sori) for v in verdicts if v.valid)
    result = solve(grid, Study(**model, costs=costs), workers=1)
    assert result.lower_bound <= float(least)
    if result.optimal:
        assert exact(map(costs.get, result.pmus)) == least
    if result.stopped == "proven":
        assert result.optimal and result.sori == -sori
    else:
        assert result.stopped == "stalled" and "span more than 12 digits" in result.notices[-1]


@repeatably
@given(st.integers(0, 999), amounts, amounts, st.integers(1, 3))
def test_the_most_for_a_budget(seed, prices, worth, affordable):
    grid, costs, model = small_study(seed, prices)
    weights, budget = dict(zip(costs, worth, strict=False)), sum(prices[:affordable])

    def rank(verdict):
        seen = exact(weight for bus, weight in weights.items() if bus not in verdict.unobserved)
        return -seen, exact(map(costs.get, verdict.pmus)), -verdict.sori

    ranks = map(rank, every_verdict(grid, costs, Study(**model)))
    best = min(ranked for ranked in ranks if ranked[1] <= exact([budget]))
    result = solve(grid, Study(**model, costs=costs, weights=weights, budget=budget), workers=1)
    assert (rank(result.verdict), result.stopped) == (best, "proven")


@repeatably
@given(st.integers(0, 999), st.sampled_from([10**5, 10**7, 10**9, 10**12, 10**30]))
def test_highs_tells_large_sums_apart(seed, size):
    rng = np.random.default_rng(seed)
    rows = np.array([rng.permutation(12) < 3 for _ in range(14)])
    cost = size - rng.integers(0, 4, 12).astype(object)
    program = Program(cost, True, Deadline())
    program.require(rows, least=1)
    choices = (np.arange(1 << 12)[:, None] >> np.arange(12)) & 1
    least = min(cost[cover > 0].sum() for cover in choices[(choices @ rows.T).all(axis=1)])
    answer = program.solve()
    assert cost[answer.values > 0.5].sum() == least and least - 1 < answer.bound < least + 1


HUGE = {"costs": {1: 1e9, 2: 1.5, 6: 1.5, 9: 1.5}, "default_cost": 1}
CENTS = {"costs": dict.fromkeys([2, 4, 6, 9], 50_000.01), "default_cost": 50_000}


@pytest.mark.parametrize(
    ("options", "cost", "observed"),
    [
        (HUGE, 4.5, 14),
        (HUGE | {"budget": 4.5}, 4.5, 14),
        ({"default_cost": 33333.333333333, "budget": 100_000}, 99999.999999999, 13),
        (CENTS | {"budget": 100_000}, 100_000, 8),
    ],
)
def test_awkward_prices_on_ieee_14(options, cost, observed):
    result = solve(case("case14"), Study(**options), workers=1)
    assert (result.cost, result.verdict.observed, result.stopped) == (cost, observed, "proven")


def test_the_caller_is_told_that_costs_are_rounded(compiled):
    told, study = [], Study(costs={2: 1 / 3}, default_cost=1 / 7)
    result = solve(case("case14"), study, workers=1, notify=told.append)
    assert "span more than 12 digits" in told[-1] and tuple(told) == result.notices


@pytest.mark.slow
def test_the_sori_is_pursued_through_changes_that_are_valid_only_together():
    rng, size = random.Random(5), 2500
    edges = [(rng.randrange(max(0, i - 20), i), i) for i in range(1, size)]
    edges += [(i, i + rng.randint(1, 20)) for i in rng.sample(range(size - 21), 1000)]
    grid = grid_of(edges, {bus for bus in range(size) if rng.random() < 0.3})
    assert solve(grid, Study.case(4), workers=1).stopped == "proven"
