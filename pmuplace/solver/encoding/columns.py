"""The units that a study allows."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.errors import InputError
from pmuplace.model.placement import Device
from pmuplace.model.problem import Case, Problem
from pmuplace.model.wiring import Wiring
from pmuplace.phrases import name_some
from pmuplace.solver.arrays import NONE, Ints, Lists, Longs, Mask

MOST_WIRINGS = 500_000


class Readings(NamedTuple):
    """Every phasor that a column reads: at ``bus``, and on ``branch`` or, for a voltage, NONE."""

    column: Longs
    bus: Longs
    branch: Longs


class Columns(NamedTuple):
    """Each column's site and, unless all units read all their branches, its wiring.

    Where a bus may need two devices wired alike, the copies follow one another and share their
    ``original``. A site's existing devices with a fixed wiring are its first columns.
    """

    site: Longs
    wiring: list[Wiring | None] | None
    original: Longs

    @classmethod
    def of(cls, problem: Problem) -> "Columns":
        allowed = [i for i, site in enumerate(problem.sites) if not site.forbidden]
        offers: list[tuple[int, Wiring | None, int]]
        offers = [(i, wired, 1) for i in allowed for wired in problem.sites[i].fixed]
        if problem.study.channels is not None:
            offers += _wirings(problem, allowed, problem.study.channels)
        elif offers:
            offers += [(i, None, 1) for i in allowed]
        else:
            return cls(np.array(allowed, dtype=np.int64), None, np.arange(len(allowed)))
        sites: list[int] = []
        wiring: list[Wiring | None] = []
        original: list[int] = []
        for site, wired, copies in sorted(offers, key=lambda offer: offer[0]):
            original += [len(sites)] * copies
            sites += [site] * copies
            wiring += [wired] * copies
        return cls(np.array(sites, dtype=np.int64), wiring, np.array(original, dtype=np.int64))

    def in_case(self, case: Case) -> tuple[Longs, "Columns"]:
        """The columns that a case has the site of, and the same in its own sites and branches."""
        site = np.array([case.sites.get(i, NONE) for i in self.site.tolist()], dtype=np.int64)
        kept, branch_of = np.flatnonzero(site != NONE), case.layer.branch_of
        wiring = self.wiring and [_renumbered(self.wiring[c], branch_of) for c in kept.tolist()]
        return kept, Columns(site[kept], wiring, np.searchsorted(kept, self.original[kept]))

    def devices(self, placement: Mask) -> list[Device]:
        chosen = np.flatnonzero(placement).tolist()
        return [(int(self.site[c]), self.wiring[c] if self.wiring else None) for c in chosen]

    def placement(self, devices: list[Device]) -> Mask:
        """The inverse of ``devices``; a device that no column stands for is left out."""
        placement = np.zeros(len(self.site), dtype=bool)
        for site, wired in devices:
            for c in self.at(site):
                if not placement[c] and (not self.wiring or self.wiring[c] == wired):
                    placement[c] = True
                    break
        return placement

    def canonical(self, placement: Mask) -> Mask:
        """The same devices, on the first copies of each column."""
        copy = np.arange(len(self.original)) - self.original
        first: Mask = copy < np.bincount(self.original, placement, len(copy))[self.original]
        return first

    def order_of_copies(self) -> sparse.csr_array:
        """A matrix whose product with a placement is nowhere negative if it is canonical."""
        later = np.flatnonzero(self.original != np.arange(len(self.original)))
        identity = sparse.eye_array(len(self.original), format="csr")
        return identity[later - 1] - identity[later]

    def at(self, site: int) -> Ints:
        return np.arange(*np.searchsorted(self.site, [site, site + 1]), dtype=np.int32)

    def readings(self, problem: Problem, ends: Ints) -> Readings:
        num_buses, sites = len(problem.grid.buses), problem.sites
        start = np.cumsum([0, *(len(site.buses) for site in sites)], dtype=np.int32)
        buses = np.array([bus for site in sites for bus in site.buses], dtype=np.int32)
        homes = Lists(start, buses).as_matrix(num_buses)[self.site]
        wired = {c: own for c, own in enumerate(self.wiring or ()) if own is not None}
        whole = np.delete(np.arange(len(self.site)), list(wired))
        real = np.delete(np.arange(len(ends)), list(problem.grid.equivalent_branches))
        halves = np.concatenate([2 * real, 2 * real + 1])  # Branch k has the ends 2k and 2k + 1.
        entries = (np.ones(len(halves)), (ends.ravel()[halves], halves))
        every = (homes[whole] @ sparse.csr_array(entries, (num_buses, ends.size))).tocoo()
        column = np.array([c for c, own in wired.items() for _ in own], dtype=np.int64)
        branch = np.array([k for own in wired.values() for k in own], dtype=np.int64)
        voltages = homes.tocoo()
        return Readings(
            np.concatenate([voltages.row, whole[every.row], column]),
            np.concatenate(
                [voltages.col, ends.ravel()[every.col], buses[start[self.site[column]]]]
            ),
            np.concatenate([np.full(voltages.nnz, NONE), every.col // 2, branch]),
        )


def _renumbered(wired: Wiring | None, branch_of: Mapping[int, int]) -> Wiring | None:
    return wired and tuple(sorted({branch_of[k] for k in wired if k in branch_of}))


def _wirings(
    problem: Problem, allowed: list[int], channels: int
) -> Iterator[tuple[int, Wiring, int]]:
    """Each site's ways to use all of a device's channels, and how many such devices could help."""
    grid, study, redundancy = problem.grid, problem.study, _redundancy(problem)
    if free := [problem.sites[i].name for i in allowed if problem.sites[i].cost == 0]:
        raise InputError(
            f"A cost of 0 (bus {name_some(free)}) cannot be combined with `channels`: a bus "
            "may hold any number of devices. Give the price of a new one; an existing one is "
            "free."
        )
    homes = [problem.sites[i].buses[0] for i in allowed]
    useful = _useful_branches(problem)
    choices = [
        sorted(k for ks in grid.real_links[b].values() for k in ks if k in useful) for b in homes
    ]
    ways = [math.comb(len(branches), min(channels, len(branches))) for branches in choices]
    if sum(ways) > MOST_WIRINGS + len(ways):
        worst = grid.buses[homes[ways.index(max(ways))]].id
        raise InputError(
            f"{channels} channels can be wired in {sum(ways):,} ways on grid {grid.name}, most of "
            f"them at bus {worst}, and the limit is {MOST_WIRINGS:,}. Use fewer channels, or "
            "forbid the buses with the most branches."
        )
    for site, home, branches in zip(allowed, homes, choices, strict=True):
        for wired in combinations(branches, min(channels, len(branches))):
            ends = (grid.branches[k] for k in wired)
            asked = (redundancy.get(bus, 1) for b in ends for bus in (b.source, b.target))
            yield site, wired, max(1 + study.loses_pmu, redundancy.get(home, 1), *asked)


def _useful_branches(problem: Problem) -> set[int]:
    """Of parallel circuits that the same cases have, one is enough, or two if a line may be lost.

    Any other is of use only if its current has to be read.
    """
    useful = {mandate.branch for mandate in problem.mandates if mandate.branch is not None}
    named = [{mandate.branch for mandate in case.problem.mandates} for case in problem.cases]
    for links in problem.grid.real_links:
        for parallel in links.values():
            met = Counter[tuple[bool, ...]]()
            for k in parallel:
                own = [case.layer.branch_of.get(k, NONE) for case in problem.cases]
                presence = tuple(branch != NONE for branch in own)
                met[presence] += 1
                is_named = any(map(set.__contains__, named, own))
                if is_named or met[presence] <= 1 + problem.study.loses_line:
                    useful.add(k)
    return useful


def _redundancy(problem: Problem) -> Mapping[int, int]:
    """The greatest least BOI that any case asks of each bus."""
    least = dict(problem.redundancy)
    for case in problem.cases:
        asked = case.problem.redundancy
        for bus, own in case.layer.bus_of.items() if asked else ():
            least[bus] = max(least.get(bus, 1), asked.get(own, 1))
    return least
