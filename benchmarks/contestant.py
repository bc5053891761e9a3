"""One solve for ``benchmarks.solver``, by whichever pmuplace is first on the path.

It uses only names that every release has. The order comes as JSON, and so does the answer.
"""

import json
import random
import signal
import sys
from dataclasses import replace

import pmuplace


def shuffled(grid: pmuplace.Grid, seed: int) -> pmuplace.Grid:
    """The same grid with its buses and branches in another order."""
    rng = random.Random(seed)
    order = rng.sample(range(len(grid.buses)), len(grid.buses))
    new = {old: position for position, old in enumerate(order)}
    branches = [b._replace(source=new[b.source], target=new[b.target]) for b in grid.branches]
    rng.shuffle(branches)
    return replace(grid, buses=tuple(grid.buses[old] for old in order), branches=tuple(branches))


def main() -> None:
    order, has_stopped = json.loads(sys.argv[1]), []
    grid, study = pmuplace.read_grid(order["grid"]), pmuplace.Study(**order["study"])

    def stop_at_the_sori(progress) -> None:
        if progress.activity == "raising the SORI" and not has_stopped:
            has_stopped.append(signal.raise_signal(signal.SIGINT))

    result = pmuplace.solve(
        shuffled(grid, order["seed"]) if order["shuffle"] else grid,
        study,
        seed=order["seed"],
        time_limit=order["seconds"],
        workers=order["workers"],
        progress=stop_at_the_sori if order["count_only"] else None,
    )
    answer = {
        "count": result.count,
        "bound": result.lower_bound,
        "first": result.history[0].seconds,
        "proof": result.seconds.proof,
        "sori": result.seconds.solve if result.sori_optimal else None,
    }
    print(json.dumps(answer))


if __name__ == "__main__":
    main()
