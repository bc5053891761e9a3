"""A run on its grid: the checker's observation, and what every single failure would darken."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.model.grid import Grid
from pmuplace.model.placement import units_in
from pmuplace.model.problem import Problem
from pmuplace.model.result import Result
from pmuplace.model.sites import Station
from pmuplace.model.verdict import Unit, Verdict, channel_name
from pmuplace.model.wiring import locate_branch
from pmuplace.observability.constraints import cost_of, site_of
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

    It is of one ``case``, by default the first, and ``cases`` has them all. ``plan`` is the whole
    study's problem, and ``numbers`` gives each unit's position in the whole placement.
    """

    def __init__(
        self, grid: Grid, result: Result, case: int = 0, plan: Problem | None = None
    ) -> None:
        if grid.fingerprint != result.grid_fingerprint:
            raise InputError(
                f"Run {result.run} was solved on another version of grid {result.grid}. "
                "Solve it again on this one."
            )
        self._first_grid, self.result, self.study, self.case = grid, result, result.study, case
        self.plan = plan or result.problem_on(grid)
        self.problem = self.plan.each_case[case]
        self.grid = grid = self.problem.grid if case else grid
        units = dict(enumerate(result.verdict.units))
        if self.plan.cases:
            units = units_in(self.plan.cases[case], self.plan, result.verdict.units)
        self.numbers = list(units)
        self.observation = Observation(self.problem, list(units.values()))
        self.real_buses = list(grid.real_buses)
        faults = result.verdict.cases[case] if self.plan.cases else result.verdict
        self.at_risk = frozenset(grid.positions[bus] for bus in faults.at_risk)
        self.rank_deficient = frozenset(grid.positions[bus] for bus in faults.rank_deficient)
        self.over_max_error = frozenset(grid.positions[bus] for bus in faults.over_max_error)
        self.unit_losses = Losses(self.problem, len(units), self._lost_without_unit)
        self.branch_losses = Losses(self.problem, len(grid.branches), self._lost_without_branch)

    @cached_property
    def verdict(self) -> Verdict:
        """This case's units and scores, and the buses that are dark in it."""
        whole, units = self.result.verdict, self.observation.units
        if not whole.cases:
            return whole
        if not self.case:
            return replace(whole, units=units, unobserved=whole.cases[0].unobserved)
        from pmuplace.observability.checker import Checker  # SciPy is slow to load.

        return Checker(self.problem).judge(units)

    @cached_property
    def cases(self) -> list["Analysis"]:
        return [
            self if case == self.case else Analysis(self._first_grid, self.result, case, self.plan)
            for case in range(len(self.plan.each_case))
        ]

    @property
    def case_name(self) -> str:
        return self.plan.cases[self.case].name if self.plan.cases else self.grid.name

    def in_each_case(self, bus: int) -> list[tuple["Analysis", int]]:
        """Where the cases have a real bus of this one. A case that splits it stands twice."""
        if not self.plan.cases:
            return [(self, bus)]
        own = self.grid.buses[bus]
        above = [self.plan.grid.positions[name] for name in (own.id, *own.aliases)]
        pairs = zip(self.cases, self.plan.cases, strict=True)
        return [(analysis, twin) for analysis, case in pairs for twin in case.real(above)]

    def find(self, name: str, listed_in: str) -> tuple["Analysis", int]:
        """The first case that has a bus, and its position there."""
        buses = self.plan.grid.locate([name], listed_in)
        pairs = zip(self.cases, self.plan.cases, strict=False)
        found = ((analysis, bus) for analysis, case in pairs for bus in case.real(buses))
        return next(found, (self, buses[0]))

    def _lost_without_unit(self, unit: int) -> set[int]:
        by_rank = self._rank_losses.get(Loss(unit=unit), ())
        return self.observation.without_unit(unit).lost.union(by_rank)

    def _lost_without_branch(self, branch: int) -> set[int]:
        by_rank = self._rank_losses.get(Loss(branch=branch), ())
        return self.observation.without_branch(branch).lost.union(by_rank)

    @cached_property
    def _rank_losses(self) -> Mapping[Loss, set[int]]:
        """What the study's outages darken, where that is more than the topology shows."""
        if self.at_risk.isdisjoint(self.rank_deficient):
            return {}
        from pmuplace.observability.checker import Checker  # SciPy is slow to load.

        return Checker(self.problem).examine(self.observation.units).fatal_outages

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
        units = self.result.verdict.units
        phases = [planned[unit].pop(0) if planned[unit] else None for unit in units]
        return [phases[number] for number in self.numbers]

    @cached_property
    def unit_names(self) -> list[str]:
        """Each unit's site, and its number where a site has several: ``4``, or ``4 #2``."""
        sites = [unit.site for unit in self.result.verdict.units]
        held, met = Counter(sites), Counter[str]()
        names = []
        for site in sites:
            met[site] += 1
            names.append(site if held[site] == 1 else f"{site} #{met[site]}")
        return [names[number] for number in self.numbers]

    @cached_property
    def unit_costs(self) -> list[float]:
        """What each unit of the whole placement adds. A station's first new one pays its charge."""
        first: dict[Station, Unit] = {}
        costs = []
        for unit in self.result.verdict.units:
            station = site_of(self.plan, unit).station
            costs.append(cost_of(self.plan, [unit], [first[station]] if station in first else []))
            if not unit.existing:
                first.setdefault(station, unit)
        return costs

    def substation(self, position: int) -> str | None:
        """The substation that the study puts a bus in, or else the one that its file does."""
        bus, assigned = self.grid.buses[position], self.study.substations
        return next((assigned[i] for i in (bus.id, *bus.aliases) if i in assigned), bus.substation)

    def units_at(self, bus: int) -> list[int]:
        reaches = self.observation.reaches
        return [unit for unit in self.observation.seen_by[bus] if bus in reaches[unit].buses]

    def wiring(self, unit: int) -> list[str]:
        """The names of the branches that a unit reads, and last of those that this case lacks."""
        read = sorted(k for ks in self.observation.reaches[unit].beyond.values() for k in ks)
        names = list(map(self.branch_name, read))
        if self.plan.cases:
            present = self.plan.cases[self.case].layer.branch_of
            for branch in self.result.verdict.units[self.numbers[unit]].branches or ():
                if locate_branch(self.plan.grid, branch, "the run") not in present:
                    names.append(channel_name(branch))
        return names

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
