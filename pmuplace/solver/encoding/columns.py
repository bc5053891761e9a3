"""The units that a study allows."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.errors import InputError
from pmuplace.model.placement import Device
from pmuplace.model.problem import Problem
from pmuplace.phrases import name_some
from pmuplace.solver.arrays import NONE, Ints, Longs, Mask

MOST_WIRINGS = 500_000


class Columns(NamedTuple):
    """Each column's site and, under a channel limit, its branches.

    Where a bus may need two devices wired alike, the copies follow one another and share their
    ``original``.
    """

    site: Longs
    wiring: list[tuple[int, ...]] | None
    original: Longs

    @classmethod
    def of(cls, problem: Problem) -> "Columns":
        allowed = [i for i, site in enumerate(problem.sites) if not site.forbidden]
        if problem.study.channels is None:
            return cls(np.array(allowed, dtype=np.int64), None, np.arange(len(allowed)))
        sites: list[int] = []
        wiring: list[tuple[int, ...]] = []
        original: list[int] = []
        for site, wired, copies in _wirings(problem, allowed, problem.study.channels):
            original += [len(sites)] * copies
            sites += [site] * copies
            wiring += [wired] * copies
        return cls(np.array(sites, dtype=np.int64), wiring, np.array(original, dtype=np.int64))

    def devices(self, placement: Mask) -> list[Device]:
        chosen = np.flatnonzero(placement).tolist()
        return [(int(self.site[c]), self.wiring[c] if self.wiring else None) for c in chosen]

    def placement(self, devices: list[Device]) -> Mask:
        """The inverse of ``devices``; a device that no column stands for is left out."""
        placement = np.zeros(len(self.site), dtype=bool)
        for site, wired in devices:
            for c in self.at(site):
                if not placement[c] and (not self.wiring or self.wiring[c] == tuple(wired or ())):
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

    def sightings(self, problem: Problem, ends: Ints) -> tuple[Longs, Longs, Longs]:
        """Every column, bus and branch such that the column sees the bus over the branch."""
        if self.wiring is None:
            column_at = np.full(len(problem.grid.buses), NONE)
            column_of = dict(zip(self.site.tolist(), range(len(self.site)), strict=True))
            column_at[list(problem.site_of)] = [
                column_of.get(site, NONE) for site in problem.site_of.values()
            ]
            column = np.concatenate([column_at, column_at[ends].ravel()])
            bus = np.concatenate([np.arange(len(column_at)), ends[:, ::-1].ravel()])
            via = np.concatenate([np.full(len(column_at), NONE), np.arange(ends.size) // 2])
            is_real = (column != NONE) & ~np.isin(via, list(problem.grid.equivalent_branches))
            return column[is_real], bus[is_real], via[is_real]
        home = np.array([site.buses[0] for site in problem.sites])[self.site]
        column = np.repeat(np.arange(len(home)), np.array(list(map(len, self.wiring)), dtype=int))
        via = np.array([k for wired in self.wiring for k in wired], dtype=np.int64)
        return (
            np.concatenate([np.arange(len(home)), column]),
            np.concatenate([home, ends[via].sum(axis=1) - home[column]]),
            np.concatenate([np.full(len(home), NONE), via]),
        )


def _wirings(
    problem: Problem, allowed: list[int], channels: int
) -> Iterator[tuple[int, tuple[int, ...], int]]:
    """Each site's ways to use all of a device's channels, and how many such devices could help."""
    grid, study, redundancy = problem.grid, problem.study, problem.redundancy
    if free := [problem.sites[i].name for i in allowed if problem.sites[i].cost == 0]:
        raise InputError(
            f"A cost of 0 (bus {name_some(free)}) cannot be combined with `channels`: a bus "
            "may hold any number of devices. Give the price of a new one; an existing one is "
            "free."
        )
    circuits = 2 if study.loses_line else 1  # a further parallel circuit adds nothing
    homes = [problem.sites[i].buses[0] for i in allowed]
    choices = [
        sorted(k for ks in grid.real_links[b].values() for k in ks[:circuits]) for b in homes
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
            asked = (redundancy.get(bus, 1) for k in wired for bus in grid.branches[k][:2])
            yield site, wired, max(1 + study.loses_pmu, redundancy.get(home, 1), *asked)
