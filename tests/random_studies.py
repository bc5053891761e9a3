"""Seeded small grids and studies, and their answers by trying every placement."""

import random
from itertools import combinations, combinations_with_replacement, count

from pmuplace import Study
from pmuplace.deadline import Deadline
from pmuplace.model.grid import Branch, Bus, Grid
from pmuplace.model.placement import units_at
from pmuplace.model.problem import Problem
from pmuplace.model.snapshot import Snapshot
from pmuplace.observability.checker import Checker
from pmuplace.run.runner import Run
from pmuplace.solver.params import Settings
from pmuplace.solver.pool import LocalPool

MODELS = ("none", "strict", "rules", "joint")
OUTAGES = ("none", "pmu", "line", "pmu-or-line")


def grid_of(edges, zibs=(), name="test", **branch):
    """A grid on the buses that the edges name; a repeated edge is a parallel circuit."""
    ids = sorted({bus for edge in edges for bus in edge})
    buses = tuple(Bus(str(i), zero_injection=i in zibs) for i in ids)
    position, circuits = {bus: i for i, bus in enumerate(ids)}, {}
    branches = []
    for a, b in edges:
        circuit = next(circuits.setdefault(frozenset((a, b)), count(1)))
        branches.append(Branch(position[a], position[b], str(circuit), **branch))
    return Grid(name, buses, tuple(branches))


def random_grid(rng, fewest, most, extra=0.6):
    """Mostly a tree with some loops; at times with islands, parallel circuits or a star point."""
    size = rng.randint(fewest, most)
    island = size - 2 if size > 5 and rng.random() < 0.2 else None
    edges = [(rng.randrange(island if island and i > island else 0, i), i) for i in range(1, size)]
    edges = [edge for edge in edges if edge[1] != island]
    edges += [tuple(rng.sample(range(size), 2)) for _ in range(rng.randint(0, int(extra * size)))]
    share = rng.choice((0.2, 0.5, 0.8, 1.0))
    grid = grid_of(edges, [i for i in range(size) if rng.random() < share])
    buses = [
        bus._replace(base_kv=rng.choice((110.0, 380.0)), substation=f"S{rng.randrange(size - 1)}")
        for bus in grid.buses
    ]
    buses[0] = buses[0]._replace(base_kv=380.0)
    if len(grid.links[1]) == 3 and rng.random() < 0.5:
        buses[1] = buses[1]._replace(zero_injection=True, star_point=True)
    return Grid(grid.name, tuple(buses), grid.branches)


def random_options(rng, grid, chance=0.25):
    """Any combination of the planning options but channels, budgets and phases."""
    ids = [bus.id for bus in grid.buses if not bus.star_point]
    options = {"zib_model": rng.choice(MODELS), "outage": rng.choice(OUTAGES)}
    ends = [(grid.buses[b.source].id, grid.buses[b.target].id, b.circuit) for b in grid.branches]
    ends = [branch for branch in ends if set(branch[:2]) <= set(ids)]
    listed = rng.sample(ids, len(ids))
    possible = {
        "existing": listed[:1],
        "require": listed[1:2],
        "forbid": listed[2 : rng.randint(3, 5)],
        "costs": {bus: rng.choice((0.5, 1, 2, 3.25, 7)) for bus in ids},
        "weights": {bus: rng.choice((0, 1, 2.5, 6)) for bus in ids},
        "redundancy": {rng.choice(ids): rng.randint(1, 3)},
        "min_kv": 220,
        "flow_meters": rng.sample(ends, min(len(ends), rng.randint(1, 4))),
        "injection_meters": rng.sample(ids, 2),
        "max_depth": None if options["zib_model"] == "joint" else rng.randint(1, 4),
    }
    options |= {name: value for name, value in possible.items() if rng.random() < chance}
    if not {"existing", "require"} & options.keys() or "forbid" not in options:
        options["by_substation"] = rng.random() < chance / 2
    return options


def seeded(seed, fewest=4, most=8):
    rng = random.Random(seed)
    grid = random_grid(rng, fewest, most)
    return rng, grid, random_options(rng, grid)


def valid_placements(grid, study: Study, most_devices=None):
    """The checker's verdict on every placement that it passes."""
    problem = Problem.of(grid, study)
    checker = Checker(problem)
    sites = [i for i, site in enumerate(problem.sites) if not site.forbidden]
    if study.channels is None:
        devices, pick = [(site, None) for site in sites], combinations
    else:
        devices, pick = list(_wirings(problem, sites)), combinations_with_replacement
    needed = {i for i, site in enumerate(problem.sites) if site.existing or site.required}
    for size in range((len(devices) if most_devices is None else most_devices) + 1):
        for chosen in pick(devices, size):
            if needed <= {site for site, _ in chosen}:
                verdict = checker.check(units_at(problem, chosen))
                if verdict.valid:
                    yield verdict


def _wirings(problem, sites):
    for site in sites:
        links = problem.grid.links[problem.sites[site].buses[0]]
        branches = sorted(k for parallel in links.values() for k in parallel)
        for wired in combinations(branches, min(problem.study.channels, len(branches))):
            yield site, wired


def rank(verdict):
    """Lower is better. Every full placement observes the same weight."""
    return -verdict.observed_weight, verdict.cost, -verdict.sori


def solve_with(params, grid, study, starts=None, alternatives=0):
    """Solve in this process with other tuning."""
    settings = Settings("auto", starts, seed=0, gamma=1.0, alternatives=alternatives, params=params)
    run = Run(Problem.of(grid, study), Snapshot.of(grid), settings, None)
    return run.result(run.search(LocalPool(run.encoding.model), Deadline(), 60), 1)
