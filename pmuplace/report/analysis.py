"""A run on its grid: the checker's observation, and what every single failure would darken."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.model.grid import Grid
from pmuplace.model.problem import Problem
from pmuplace.model.result import Result
from pmuplace.model.verdict import Verdict
from pmuplace.observability.equations import ends_of
from pmuplace.observability.observation import Observation
from pmuplace.observability.shortfall import Loss


class Failure(NamedTuple):
    """A unit or a branch, by position, and the buses in scope that go dark without it."""

    part: int
    lost: list[int]


class Losses:
    """What goes dark without each unit, or each branch. The checker is asked once about a part."""

    def __init__(self, problem: Problem, parts: int, lost: Callable[[int], set[int]]) -> None:
        self._in_scope, self._parts = problem.weights, range(parts)
        self._lost = cache(lost)

    def of(self, part: int) -> list[int]:
        """The buses in scope that go dark without a part."""
        return sorted(bus for bus in self._lost(part) if bus in self._in_scope)

    def darkening(self, bus: int, suspects: Iterable[int]) -> list[int]:
        """Those of some parts without which a bus goes dark, whether it is in scope or not."""
        return sorted(part for part in suspects if bus in self._lost(part))

    @cached_property
    def times_lost(self) -> Counter[int]:
        """For each bus, how many of the parts it cannot do without."""
        return Counter(bus for part in self._parts for bus in self._lost(part))

    @cached_property
    def worst_first(self) -> list[Failure]:
        """The failures that darken a bus in scope."""
        failures = (Failure(part, self.of(part)) for part in self._parts if self._lost(part))
        return sorted((f for f in failures if f.lost), key=lambda failure: -len(failure.lost))


def noisiest_first(problem: Problem, verdict: Verdict) -> list[tuple[str, float]]:
    """The ids of the buses in scope that have an error factor, each with it."""
    factors = verdict.error_factor or {}
    ids = (problem.grid.buses[bus].id for bus in problem.weights)
    known = ((bus, value) for bus in ids if (value := factors.get(bus)) is not None)
    return sorted(known, key=lambda pair: -pair[1])


class Analysis:
    """All that explanations, comparisons, drawings and exports are made from.

    Buses, branches and units are positions. Every unit and branch is failed in turn, whichever
    outages the study asked for.
    """

    def __init__(self, grid: Grid, result: Result) -> None:
        if grid.fingerprint != result.grid_fingerprint:
            raise InputError(
                f"Run {result.run} was solved on another version of grid {result.grid}. "
                "Solve it again on this one."
            )
        self.grid, self.result = grid, result
        self.study, self.verdict = result.study, result.verdict
        self.problem = result.problem_on(grid)
        self.observation = Observation(self.problem, result.verdict.units)
        self.real_buses = list(grid.real_buses)
        self.at_risk = frozenset(grid.positions[bus] for bus in self.verdict.at_risk)
        self.rank_deficient = frozenset(grid.positions[bus] for bus in self.verdict.rank_deficient)
        self.over_max_error = frozenset(grid.positions[bus] for bus in self.verdict.over_max_error)
        self.unit_losses = Losses(self.problem, result.count, self._lost_without_unit)
        self.branch_losses = Losses(self.problem, len(grid.branches), self._lost_without_branch)

    def _lost_without_unit(self, unit: int) -> set[int]:
        by_rank = self._rank_losses.get(Loss(unit=unit), ())
        return self.observation.lost_without_unit(unit).union(by_rank)

    def _lost_without_branch(self, branch: int) -> set[int]:
        by_rank = self._rank_losses.get(Loss(branch=branch), ())
        return self.observation.lost_without_branch(branch).union(by_rank)

    @cached_property
    def _rank_losses(self) -> Mapping[Loss, set[int]]:
        """What the study's outages darken, where that is more than the topology shows."""
        if self.at_risk.isdisjoint(self.rank_deficient):
            return {}
        from pmuplace.observability.checker import Checker  # SciPy is slow to load.

        return Checker(self.problem).examine(self.verdict.units).fatal_outages

    def error_factor(self, bus: int) -> float | None:
        """None for a bus that is dark or not real, and in a run without error factors."""
        return (self.verdict.error_factor or {}).get(self.grid.buses[bus].id)

    @cached_property
    def noisiest(self) -> list[tuple[str, float]]:
        return noisiest_first(self.problem, self.verdict)

    @cached_property
    def phases(self) -> list[int | None]:
        """The phase, from 1, that installs each unit; None for a unit in no phase."""
        planned = defaultdict(list)
        for number, phase in enumerate(self.result.phases, 1):
            for unit in phase.units:
                planned[unit].append(number)
        return [planned[unit].pop(0) if planned[unit] else None for unit in self.verdict.units]

    @cached_property
    def unit_names(self) -> list[str]:
        """Each unit's site, and its number where a site has several: ``4``, or ``4 #2``."""
        sites = [unit.site for unit in self.verdict.units]
        held, met = Counter(sites), Counter[str]()
        names = []
        for site in sites:
            met[site] += 1
            names.append(site if held[site] == 1 else f"{site} #{met[site]}")
        return names

    @cached_property
    def centrality(self) -> list[float]:
        from pmuplace.model.snapshot import Snapshot  # igraph is slow to load.

        return list(Snapshot.of(self.grid).graph.vs["degree_centrality"])

    def substation(self, position: int) -> str | None:
        """The substation that the study puts a bus in, or else the one that its file does."""
        bus, assigned = self.grid.buses[position], self.study.substations
        return next((assigned[i] for i in (bus.id, *bus.aliases) if i in assigned), bus.substation)

    def units_at(self, bus: int) -> list[int]:
        reaches = self.observation.reaches
        return [unit for unit in self.observation.seen_by[bus] if bus in reaches[unit].buses]

    def wiring(self, unit: int) -> list[int]:
        """The branches that a unit reads to buses other than its own."""
        return sorted(k for read in self.observation.reaches[unit].beyond.values() for k in read)

    def ids(self, buses: Iterable[int]) -> list[str]:
        """The ids of those of ``buses`` that are real."""
        return [self.grid.buses[bus].id for bus in buses if self.grid.is_real(bus)]

    def bus_name(self, bus: int) -> str:
        """A bus's id; a star point goes by its transformer's terminals."""
        if self.grid.buses[bus].star_point:
            return f"transformer {'/'.join(self.ids(self.grid.links[bus]))}"
        return self.grid.buses[bus].id

    def chain(self, path: Iterable[int]) -> str:
        """The way from a PMU to an observed bus, with the middle of a long one left out."""
        names = [self.bus_name(bus) for bus in path]
        if len(names) > 12:
            names[3:-6] = [f"({len(names) - 9:,} more)"]
        return "PMU at " + " → ".join(names)

    def branch_name(self, branch: int) -> str:
        source, target = ends_of(self.grid, branch)
        circuit = self.grid.branches[branch].circuit
        for star, terminal in ((source, target), (target, source)):
            if self.grid.buses[star].star_point:
                return f"{self.bus_name(star)} (winding at {self.bus_name(terminal)})"
        ends = f"{self.bus_name(source)}–{self.bus_name(target)}"
        return ends if len(self.grid.links[source][target]) == 1 else f"{ends} (circuit {circuit})"
