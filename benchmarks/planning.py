"""Planning studies under the rules: ``python -m benchmarks.planning [GRID]``.

The baseline is the plain Case 2 of the same grid.
"""

import argparse
import random

import pmuplace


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
