"""The rank check after outages, against a dense estimator made afresh for each."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from pmuplace import Study, verify
from pmuplace.model.placement import read_placement
from pmuplace.model.problem import Problem
from pmuplace.observability.checker import Checker
from pmuplace.observability.shortfall import INTACT, Loss, Shortfall
from tests.observability.estimator import DenseEstimator, after_each_outage
from tests.random_studies import grid_of

TWINS = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (2, 4)]


def test_a_branch_outage_that_leaves_twin_equations_is_found():
    """Two circuits join 1 and 3. Without either, ZIBs 1 and 2 say the same of 3 and 4."""
    grid = grid_of([*TWINS, (1, 3), (0, 1), (0, 2)], zibs=[1, 2], r=0.0, x=0.1)
    assert verify(grid, [0], Study(zib_model="joint")).numerically_observable
    verdict = verify(grid, [0], Study(zib_model="joint", outage="line"))
    assert (verdict.valid, verdict.numerically_observable) == (False, False)
    assert verdict.rank_deficient == verdict.at_risk == ("3", "4")
    assert verdict.critical_branches == (("1", "3", "1"), ("1", "3", "2"))


def test_a_unit_outage_that_leaves_twin_equations_is_found():
    grid = grid_of([*TWINS, (5, 0), (5, 1), (5, 2)], zibs=[1, 2], r=0.0, x=0.1)
    problem = Problem.of(grid, Study(zib_model="joint", outage="pmu"))
    checker, units = Checker(problem), read_placement(problem, [0, 3, 5])
    assert checker.shortfalls(units) == [Shortfall("rank", (3, 4), (3, 4), Loss(unit=1))]
    assert checker.examine(units).rank.intact == []
    assert checker.check(units).critical_pmus == ("3",)


@pytest.mark.slow
def test_dense_grids_of_equal_lines():
    """Equal lines make many equations coincide, and a series capacitor cancels its neighbour."""
    failures = 0
    for seed in range(250):
        rng = random.Random(seed)
        pairs = list(combinations(range(rng.randint(6, 9)), 2))
        edges = rng.choices(pairs, k=rng.randint(10, 20))
        grid = grid_of(edges, rng.sample(range(9), 6), r=0.0, x=0.1)
        capacitor = grid.branches[0]._replace(x=rng.choice((0.1, -0.1)))
        grid = replace(grid, branches=(capacitor, *grid.branches[1:]))
        study = Study(zib_model=rng.choice(("joint", "joint", "rules")), outage="pmu-or-line")
        problem = Problem.of(grid, study)
        units = read_placement(problem, rng.sample([bus.id for bus in grid.buses], 2))
        found = Checker(problem).examine(units)
        claimed = problem.weights.keys() - found.observation.dark
        dense = DenseEstimator(grid, study, units)
        intact, known = dense.is_determined, sorted(claimed - found.undetermined)
        assert found.estimate.factors[known] == pytest.approx(dense.factors[known], rel=1e-3), seed
        expected = {(INTACT, bus) for bus in claimed if not intact[bus]}
        for outage, estimator in after_each_outage(grid, study, units):
            left = (bus for bus in claimed - found.outages[outage].dark if intact[bus])
            expected |= {(outage, bus) for bus in left if not estimator.is_determined[bus]}
        assert {(s.outage, bus) for s in found.rank_shortfalls for bus in s.buses} == expected, seed
        failures += any(outage != INTACT for outage, _ in expected)
    assert failures > 10
