"""Planning studies under the rules: ``python -m benchmarks.planning [GRID]``.

The baseline is the plain Case 2 of the same grid.
"""

import argparse
import random
from dataclasses import replace

import pmuplace

PRICES = {"default_cost": 10_000, "site_cost": 120_000}


def season(grid: pmuplace.Grid, seed: int) -> pmuplace.Grid:
    """The grid with a tenth of its ZIBs loaded, and up to a hundredth of its branches out."""
    rng = random.Random(seed)
    loaded = set(rng.sample(grid.zibs, len(grid.zibs) // 10))
    buses = (b._replace(zero_injection=False) if b.id in loaded else b for b in grid.buses)
    out, touched = set(), set()
    for k in rng.sample(range(len(grid.branches)), len(grid.branches) // 100):
        ends = {grid.branches[k].source, grid.branches[k].target}
        if touched.isdisjoint(ends) and all(len(grid.links[bus]) > 1 for bus in ends):
            out.add(k)
            touched |= ends
    branches = (branch for k, branch in enumerate(grid.branches) if k not in out)
    return replace(grid, name=f"season {seed}", buses=tuple(buses), branches=tuple(branches))


def studies(grid: pmuplace.Grid) -> dict[str, dict]:
    rng = random.Random(0)
    ids = [bus.id for bus in grid.buses if not bus.star_point]
    tenth = rng.sample(ids, len(ids) // 10)
    existing, forbid = tenth[::2], []
    for bus in tenth[1::2]:  # never two neighbours, which could leave a radial bus unobservable
        if not any(grid.buses[b].id in forbid for b in grid.links[grid.positions[bus]]):
            forbid.append(bus)
    costs = {bus: rng.randrange(40_000, 180_000) for bus in ids}
    return {
        "Case 2": {},
        "line outages": {"outage": "line"},
        "PMU or line outages": {"outage": "pmu-or-line"},
        "random costs, a tenth existing or forbidden": {
            "costs": costs,
            "existing": existing,
            "forbid": forbid,
        },
        "3 channels": {"channels": 3},
        "max depth 3": {"max_depth": 3},
        "budget 200": {"budget": 200},
        "ten cases": {"also": [season(grid, seed) for seed in range(9)]},
        "4 channels, site costs": {"channels": 4, **PRICES},
        "2 channels, site costs": {"channels": 2, **PRICES},
        "4 channels, site costs, PMU outages": {"channels": 4, "outage": "pmu", **PRICES},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", nargs="?", default="case2383wp")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    grid, baseline = pmuplace.read_grid(options.grid), None
    print(
        "| Study | Best | Bound | Gap | To proof, s | In all, s | Over Case 2 |\n"
        + "|---" * 7
        + "|"
    )
    for name, more in studies(grid).items():
        study = pmuplace.Study(zib_model="rules", **more)
        result = pmuplace.solve(grid, study, time_limit=options.seconds, workers=options.workers)
        last, seconds = result.history[-1], result.seconds
        baseline = baseline or seconds.solve
        proof = "-" if seconds.proof is None else f"{seconds.proof:.2f}"
        print(
            f"| {name} | {last.best:,} | {last.bound:,} | {result.gap:.2%} | {proof} | "
            f"{seconds.solve:.2f} | {seconds.solve / baseline:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
