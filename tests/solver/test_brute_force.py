"""The solver against trying every placement, on seeded small random grids."""

import random
from dataclasses import replace
from itertools import accumulate, permutations

import pytest

from pmuplace import InfeasibleError, Study, solve, verify
from pmuplace.solver.params import Params
from tests.random_studies import (
    MODELS,
    OUTAGES,
    grid_of,
    random_grid,
    random_options,
    rank,
    seeded,
    solve_with,
    valid_placements,
)


def seeds(count):
    """``make quick`` tries every fourth."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed % 4 > 0)) for seed in range(count)]


def assert_equals_brute_force(grid, study, most_devices=None):
    ranks = sorted(map(rank, valid_placements(grid, study, most_devices)))
    if not ranks:
        with pytest.raises(InfeasibleError) as refusal:
            solve(grid, study, workers=1)
        assert refusal.value.buses
        return
    result = solve(grid, study, workers=1, alternatives=3)
    assert rank(result.verdict) == ranks[0]
    assert result.optimal and result.sori_optimal and result.stopped == "proven"
    least = result.cost if study.has_costs else result.count
    assert result.lower_bound == least
    if study.budget is None:
        assert all(step.bound <= least <= step.best for step in result.history)
    else:
        assert all(step.best <= -ranks[0][0] <= step.bound for step in result.history)
    # Twin circuits count as one wiring, and alternatives keep every free site.
    if study.channels is None and 0 not in study.costs.values():
        ties = [-r[2] for r in ranks if r[:2] == ranks[0][:2]]
        assert [other.sori for other in result.alternatives] == ties[:3]
    assert len({other.units for other in result.alternatives}) == len(result.alternatives)


@pytest.mark.parametrize("outage", OUTAGES)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_and_outage(model, outage):
    """Count, SORI, bounds and alternatives."""
    for seed in range(20):
        grid = random_grid(random.Random(f"{model} {outage} {seed}"), 4, 8)
        assert_equals_brute_force(grid, Study(zib_model=model, outage=outage))


NESTED = Params(
    smallest_region=2,
    pinned_region=4,
    window_buses=4,
    pooled_part=4,
    levels_per_job=2,
    branching_work=0,
    most_rivals=0,
)
"""Presolve only forces and branch and bound gives up, so that all the rest goes to tiny regions."""


@pytest.mark.slow
@pytest.mark.parametrize("outage", ["none", "line"])
@pytest.mark.parametrize("model", MODELS[1:])
def test_every_level_of_nested_cores(model, outage, caplog):
    caplog.set_level("DEBUG", "pmuplace.solver.exact.cores")
    for seed in range(12):
        grid = random_grid(random.Random(f"nested {model} {outage} {seed}"), 8, 9, extra=1)
        study = Study(zib_model=model, outage=outage, zibs=[grid.buses[0].id, grid.buses[4].id])
        best = min(map(rank, valid_placements(grid, study)), default=None)
        if best:
            result = solve_with(NESTED, grid, study)
            assert (rank(result.verdict), result.stopped) == (best, "proven")
            assert all(step.bound <= result.count for step in result.history)
    assert {record.args[0] for record in caplog.records if record.args[1]} >= {1, 2}


@pytest.mark.parametrize("seed", seeds(60))
def test_hubs(seed):
    """A ZIB with many leaves, some of them tied to each other, under any options."""
    rng = random.Random(seed)
    edges = [(0, leaf) for leaf in range(1, 7)] + [(6, 7)]
    edges += [tuple(rng.sample(range(1, 8), 2)) for _ in range(rng.randint(0, 2))]
    grid = grid_of(edges, zibs=[0, *rng.sample(range(1, 8), rng.randint(0, 1))])
    options = random_options(rng, grid) | {"min_kv": None, "by_substation": False}
    model = rng.choice(MODELS[1:3] if options.get("max_depth") else MODELS[1:])
    options |= {"existing": (), "require": (), "forbid": rng.choice([[], [0], [1]])}
    assert_equals_brute_force(grid, Study(**options | {"zib_model": model}))


def test_a_hub_with_hundreds_of_leaves_takes_one_row():
    grid = grid_of([(0, leaf) for leaf in range(1, 301)], zibs=[0])
    for study, least in ((Study.case(4), 300), (Study.case(2, forbid=[0]), 299)):
        result = solve(grid, study, starts=1, workers=1)
        assert (result.count, result.stopped) == (least, "proven")


@pytest.mark.parametrize("seed", seeds(250))
def test_planning_options(seed):
    """Random combinations, infeasible ones included; some sites cost nothing."""
    rng, grid, options = seeded(seed)
    if "costs" in options and rng.random() < 0.3:
        options["costs"][rng.choice(list(options["costs"]))] = 0
    assert_equals_brute_force(grid, Study(**options))


@pytest.mark.parametrize("seed", seeds(120))
def test_budgets(seed):
    """The most weight, then the least cost, then the highest SORI."""
    rng, grid, options = seeded(1000 + seed)
    assert_equals_brute_force(grid, Study(**options, budget=rng.choice((0, 1, 2, 2.5, 3, 4))))


@pytest.mark.parametrize("seed", seeds(60))
def test_channels(seed):
    """Every multiset of wirings that could cost no more than the solver's is tried."""
    rng = random.Random(seed)
    grid = random_grid(rng, 3, 4, extra=0.3)
    options = random_options(rng, grid) | {"by_substation": False, "channels": rng.randint(1, 2)}
    if "costs" in options:
        options["costs"] = {bus: rng.choice((10, 11)) for bus in options["costs"]}
    elif rng.random() < 0.3:
        options["budget"] = rng.randint(1, 3)
    study = Study(**options)
    try:
        most = solve(grid, study, workers=1).count
    except InfeasibleError:
        most = 5
    assert_equals_brute_force(grid, study, most if study.budget is None else 4)


@pytest.mark.parametrize("seed", seeds(40))
def test_phases(seed):
    """No order of the same units observes more, sooner."""
    rng = random.Random(seed)
    grid = random_grid(rng, 9, 13, extra=0.2)
    options = random_options(rng, grid) | {"outage": "none", "forbid": (), "redundancy": {}}
    study = Study(**options, phases=rng.choice(([1, 1], [2, 1], [1, 2, 9])))
    result = solve(grid, study, workers=1)
    new = [unit for unit in result.verdict.units if not unit.existing]
    assert sorted(unit for phase in result.phases for unit in phase.units) == sorted(new)
    totals = list(accumulate(len(phase.units) for phase in result.phases))[:-1]
    assert totals == [total for total in accumulate(study.phases) if total < len(new)]
    intact = replace(study, phases=())
    best = max(
        [verify(grid, order[:total], intact).observed_weight for total in totals]
        for order in permutations(new, max(totals, default=0))
    )
    assert [phase.observed_weight for phase in result.phases[:-1]] == best
    assert result.phases_optimal


@pytest.mark.parametrize("seed", seeds(60))
def test_firefly_bound_never_exceeds_the_optimum(seed):
    """On grids too large to enumerate, the two methods at least have to agree."""
    _, grid, options = seeded(2000 + seed, 20, 60)
    grid = replace(grid, buses=tuple(bus._replace(star_point=False) for bus in grid.buses))
    study = Study(**options | {"forbid": (), "redundancy": {}, "by_substation": False})
    flown = solve(grid, study, method="firefly", starts=20, workers=1)
    proven = solve(grid, study, workers=1)
    assert proven.optimal and proven.sori_optimal
    assert flown.lower_bound <= proven.lower_bound
    assert rank(proven.verdict) <= rank(flown.verdict)
