"""The paper's scores of a placement: BOI, SORI, ZIUR and the depths."""

from collections import Counter
from typing import Any, get_args

from pmuplace.observability.observation import BranchKind, Observation


def scores(observation: Observation) -> dict[str, Any]:
    """The score fields of a ``Verdict``, over the real buses."""
    grid, zibs = observation.problem.grid, observation.problem.zibs
    real = {i: grid.buses[i].id for i in grid.real_buses}
    boi = {name: len(observation.seen_by[bus]) for bus, name in real.items()}
    derived = [bus for bus in real if bus in observation.steps]
    deepest = max(derived, key=lambda bus: observation.steps[bus].round, default=None)
    num_zibs = len(zibs.intersection(real))
    kinds = Counter(map(observation.branch_kind, range(len(grid.branches))))
    distances = _depths_of_unobservability(observation)
    path = [] if deepest is None else observation.path(deepest)
    return {
        "sori": sum(boi.values()),
        "boi": boi,
        "observed_via": {name: observation.via(bus) for bus, name in real.items()},
        "depth": {name: observation.depth(bus) for bus, name in real.items()},
        "dark_depth": {real[b]: distances.get(b) for b in sorted(observation.dark) if b in real},
        "ziir_only": tuple(real[bus] for bus in derived),
        "ziir_only_non_zib": tuple(real[bus] for bus in derived if bus not in zibs),
        "ziur": len(derived) / num_zibs if num_zibs else 0.0,
        "max_ziod": 0 if deepest is None else observation.depth(deepest),
        "deepest_path": tuple(grid.buses[bus].id for bus in path),
        "branch_measurements": {kind: kinds[kind] for kind in get_args(BranchKind)},
    }


def _depths_of_unobservability(observation: Observation) -> dict[int, int]:
    """Each dark bus's distance to the nearest observed one; a wholly dark island has none."""
    links, dark = observation.problem.grid.links, observation.dark
    distances = {bus: 1 for bus in dark if not dark.issuperset(links[bus])}
    waiting = list(distances)
    for bus in waiting:
        for other in links[bus]:
            if other in dark and other not in distances:
                distances[other] = distances[bus] + 1
                waiting.append(other)
    return distances
