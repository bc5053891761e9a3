"""The firefly method: many independent flights, ranked by count and then by SORI."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.model import Model
from pmuplace.solver.heuristics.incumbent import Workbench
from pmuplace.solver.jit import Ints, Mask, positions, reseed
from pmuplace.solver.params import Settings
from pmuplace.solver.search import Search

BATCH_SIGHTINGS = 6_000_000
"""A batch holds flights over about this many sightings: a half to two seconds."""
LEAST_BATCHES = 100
"""A given number of starts is cut at least this fine, so that a large cluster can share it."""
SPARE = 8
"""Placements kept beyond those asked for, in case the numbers do not bear the best ones out."""


class Landing(NamedTuple):
    """One flight's placement. Landings sort best first."""

    rank: tuple[int, int]
    start: int
    columns: Ints


class Flown(NamedTuple):
    starts: int
    landings: list[Landing]


def fly_batch(model: Model, settings: Settings, starts: range, deadline: Deadline) -> Flown:
    """The job of some flights. It returns the best, and each that set a record in its turn."""
    bench = Workbench(model, settings.gamma)
    landings: list[Landing] = []
    records: list[Landing] = []
    for start in starts:
        reseed(settings.seed_of(start))
        placement = bench.fly()
        assert placement is not None, "The driver's own flight has shown the study can be met"
        landings.append(Landing(model.rank(placement), start, positions(placement)))
        if not records or landings[-1] < records[-1]:
            records.append(landings[-1])
        if deadline.expired:
            break
    kept = {x.start: x for x in records + _best(landings, settings.alternatives + SPARE)}
    return Flown(len(landings), [kept[start] for start in sorted(kept)])


def swarm(search: Search) -> None:
    """Fly until the starts or the time are used up."""
    settings, standing = search.given.settings, search.given.standing
    search.bound = search.prover.cheapest(search.rows, search.best, None)[0]
    search.post("reductions")
    leaders = [Landing(search.model.rank(search.best), -1, positions(search.best))]
    batches = list_batches(search.model, settings)
    done = 0
    for flown, node in search.given.pool.run(fly_batch, settings, batches, search.given.deadline):
        counted = 0
        for landing in flown.landings:
            if landing.rank < search.model.rank(search.best):
                standing.starts_by_node[node] += landing.start + 1 - done - counted
                counted = landing.start + 1 - done
                search.bench.hold(_placement(search, landing))
                search.post("firefly")
        standing.starts_by_node[node] += flown.starts - counted
        done += flown.starts
        leaders = _best(leaders + flown.landings, settings.alternatives + SPARE)
    _choose(search, leaders)


def _choose(search: Search, leaders: list[Landing]) -> None:
    """Take the best placements that the numbers bear out, as long as they cost the same."""
    chosen: dict[bytes, Mask] = {}
    cost = None
    for landing in leaders:
        placement = search.given.encoding.columns.canonical(_placement(search, landing))
        if len(chosen) >= max(search.given.settings.alternatives, 1):
            break
        if cost in (None, landing.rank[0]) and search.passes(placement):
            chosen[placement.tobytes()], cost = placement, landing.rank[0]
    if chosen:
        search.fall_back_to(next(iter(chosen.values())))
        search.given.standing.alternatives = list(chosen.values())


def list_batches(model: Model, settings: Settings) -> Iterator[range]:
    size = min(BATCH_SIGHTINGS // len(model.physics.sight.to) + 1, 1000)
    if settings.starts:
        size = min(size, settings.starts // LEAST_BATCHES + 1)
    for first in count(0, size):
        batch = range(first, min(first + size, settings.starts or first + size))
        if not batch:
            return
        yield batch


def _best(landings: list[Landing], most: int) -> list[Landing]:
    distinct: dict[bytes, Landing] = {}
    for landing in sorted(landings):
        distinct.setdefault(landing.columns.tobytes(), landing)
    return list(distinct.values())[:most]


def _placement(search: Search, landing: Landing) -> Mask:
    placement = np.zeros(search.model.num_columns, dtype=bool)
    placement[landing.columns] = True
    return placement
