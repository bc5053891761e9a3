"""Site costs: a fixed charge for each station that gets any new device.

Where a station can take only one device, the charge is part of that device's cost. Where it can
take several, the charge is shared, and there are two ways to keep the optimum exact:

- *Bundles.* A column is a whole set of devices at the station, and pays the charge once. The
  problem stays a pure cover, since two columns at one station always cost more than a third that
  sees as much. That needs each row to ask for one sighting, and no outage to lose a unit.
- *Links.* The columns stay devices, and an integer program has a variable for each station, which
  is at least that of each of its devices. That suits any study, but is slower.
"""

import math
from collections import defaultdict
from functools import reduce
from heapq import heappop, heappush
from itertools import pairwise
from operator import and_
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.model.problem import Problem
from pmuplace.model.sites import Station
from pmuplace.solver.arrays import NONE, Lists, Longs, Mask, Wholes
from pmuplace.solver.encoding.amounts import Amounts
from pmuplace.solver.encoding.columns import Columns
from pmuplace.solver.encoding.model import CoverModel, link

MOST_STEPS = 15_000_000
"""The most times that a device is tried in a bundle, which takes a few seconds."""
MOST_BUNDLES = 300_000


class Charges(NamedTuple):
    """The exact cost of each device, and the charge of each station whose devices share one.

    ``members`` has a row for each such station, and a column for each device.
    """

    of_devices: Wholes
    of_stations: Wholes
    members: sparse.csr_array

    def opened(self, devices: Mask) -> Mask:
        is_open: Mask = self.members @ devices > 0
        return is_open

    def total(self, devices: Mask) -> int:
        return int(self.of_devices[devices].sum() + self.of_stations[self.opened(devices)].sum())

    @property
    def objective(self) -> Wholes:
        """The costs of the devices' variables, and then of the stations'."""
        return np.concatenate([self.of_devices, self.of_stations])

    def links(self) -> sparse.csr_array:
        """A matrix whose product with those variables is nowhere negative if all is paid for."""
        entries, (height, width) = self.members.tocoo(), self.members.shape
        identity = sparse.eye_array(width + height, format="csr")
        return identity[width + entries.row] - identity[entries.col]


def price(problem: Problem, columns: Columns) -> tuple[Amounts, Charges | None]:
    """What each device would cost as the only one at its station, and the shared charges."""
    costs = np.array([site.cost for site in problem.sites])[columns.site]
    if not problem.study.has_site_costs:
        return Amounts.of(costs), None
    sites = [problem.sites[site] for site in columns.site.tolist()]
    held: dict[Station, list[int]] = defaultdict(list)
    for column, site in enumerate(sites):
        held[site.station].append(column)
    shared = {station: own for station, own in held.items() if station.charge and len(own) > 1}
    alone = [0 if site.station in shared else site.station.charge for site in sites]
    both = Amounts.of([*costs, *(s.charge for s in shared)], [*alone, *[0] * len(shared)])
    if not shared:
        return both, None
    members = _as_matrix(list(shared.values()), len(sites))
    charges = Charges(both.exact[: len(sites)], both.exact[len(sites) :], members)
    first, entries = charges.of_devices.copy(), members.tocoo()
    first[entries.col] += charges.of_stations[entries.row]
    return both.with_exact(first), charges


def list_bundles(model: CoverModel, charges: Charges) -> sparse.csr_array | None:
    """The devices in each bundle, or None if bundles do not suit the model or are too many.

    The first bundles are the devices, each alone.
    """
    members, network = charges.members, model.network
    has_free_devices = not all(charges.of_devices[members.indices])
    if network.loses_unit or model.least.max(initial=0) > 1 or has_free_devices:
        return None
    if 4 * (np.diff(members.indptr).astype(np.int64) ** 2).sum() > MOST_STEPS:
        return None  # The pairs alone would take much of the time, and larger sets take more.
    bundles: list[list[int]] = [[device] for device in range(model.num_columns)]
    sightings, steps = _sightings(model)[0], MOST_STEPS
    # The cost decides, and then the gain. No bundle's gain outweighs a unit of cost.
    prices = (charges.of_devices * (int(model.gain.sum()) + 1) - model.gain).tolist()
    for first, last in pairwise(members.indptr.tolist()):
        devices = members.indices[first:last].tolist()
        found, steps = _best_sets(_as_bits(sightings, devices), [prices[d] for d in devices], steps)
        bundles += [[devices[i] for i in chosen] for chosen in found if len(chosen) > 1]
        if steps < 0 or len(bundles) > model.num_columns + MOST_BUNDLES:
            return None
    return _as_matrix(bundles, model.num_columns)


def bundled(
    model: CoverModel, costs: Amounts, charges: Charges, bundles: sparse.csr_array
) -> tuple[CoverModel, Amounts]:
    """The model whose columns are the bundles, and their costs."""
    starts, devices = bundles.indptr[:-1], bundles.indices
    charge = (costs.exact - charges.of_devices)[devices[starts]]
    costs = costs.with_exact(np.add.reduceat(charges.of_devices[devices], starts) + charge)
    sightings, bus, via = _sightings(model)
    seen, num_buses = (bundles @ sightings.as_matrix(len(bus))).tocoo(), len(model.weight)
    column, bus, via = seen.row, bus[seen.col], via[seen.col]
    network = model.network._replace(
        sees=link(len(starts), column, bus, via), seen_by=link(num_buses, bus, column, via)
    )
    merged = Lists.of(bundles @ model.merged.as_matrix(num_buses))
    gain = bundles @ model.gain
    return model._replace(network=network, cost=costs.coarse, gain=gain, merged=merged), costs


def _sightings(model: CoverModel) -> tuple[Lists, Longs, Longs]:
    """Each column's sightings by number, and each one's bus and the branch that could be lost."""
    sees = model.network.sees
    via = sees.via if model.network.loses_line else np.full_like(sees.via, NONE)
    keys, number = np.unique(sees.to.astype(np.int64) << 32 | via + 1, return_inverse=True)
    return Lists(sees.start, number.astype(np.int32)), keys >> 32, (keys & 0xFFFFFFFF) - 1


def _as_bits(sightings: Lists, devices: list[int]) -> list[int]:
    """Each device's sightings as the bits of a number. Those that go together share a bit."""
    seers = defaultdict(list)
    for i, device in enumerate(devices):
        for sighting in sightings.to[
            sightings.start[device] : sightings.start[device + 1]
        ].tolist():
            seers[sighting].append(i)
    masks = [0] * len(devices)
    for bit, together in enumerate(dict.fromkeys(map(tuple, seers.values()))):
        for i in together:
            masks[i] |= 1 << bit
    return masks


def _best_sets(
    masks: list[int], prices: list[int], steps: int
) -> tuple[list[tuple[int, ...]], int]:
    """The useful sets of devices, and how many steps are left.

    Sets are met in order of price, which is positive. One is useful, and is grown by each device,
    unless an earlier one has all its bits.
    """
    dearest_first = sorted(range(len(masks)), key=lambda device: -prices[device])
    ordered = [masks[device] for device in dearest_first]
    useful: list[tuple[int, ...]] = []
    having = [0] * max(masks).bit_length()  # For each bit, the useful sets with it, as bits again.
    least = {0: 0}
    waiting: list[tuple[int, int, int, tuple[int, ...]]] = [(0, 0, 0, ())]
    while waiting and steps >= 0:
        paid, _, mask, held = heappop(waiting)
        bits = [bit for bit in range(len(having)) if mask >> bit & 1]
        steps -= len(having)
        if held and reduce(and_, map(having.__getitem__, bits)):
            continue
        for bit in bits:
            having[bit] |= 1 << len(useful)
        useful.append(held)
        steps = steps - len(masks) if len(useful) <= MOST_BUNDLES else -1
        for union, device in dict(
            zip(map(mask.__or__, ordered), dearest_first, strict=True)
        ).items():
            if paid + prices[device] < least.get(union, math.inf):
                least[union] = paid + prices[device]
                heappush(waiting, (least[union], -union.bit_count(), union, (*held, device)))
    return useful, steps


def _as_matrix(lists: list[list[int]], width: int) -> sparse.csr_array:
    start = np.cumsum([0, *map(len, lists)], dtype=np.int32)
    entries = np.array([entry for own in lists for entry in own], dtype=np.int32)
    return Lists(start, entries).as_matrix(width)
