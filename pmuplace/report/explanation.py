"""How one bus is observed and what would darken it: the one source for ``explain`` and the page."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import hypot
from typing import Any, NamedTuple

from pmuplace.observability.equations import Equation
from pmuplace.phrases import counted, name_some
from pmuplace.report.analysis import Analysis
from pmuplace.report.claims import factor

Fact = tuple[str, str]

_MOST_ROUNDS = 4
_MOST_STEPS = 4
_MOST_UNITS = 3
_WORTH_A_REASON = 2
"""An error factor that no bus exceeds if a PMU sees it over an ordinary branch."""


class Standing(NamedTuple):
    """How a bus fares in one of several cases. It ``fails`` if it is needed and not counted."""

    grid: str
    bus: str
    fails: bool
    observed_via: str
    boi: int
    depth: int | None
    error_factor: float | None

    @classmethod
    def of(cls, analysis: Analysis, bus: int) -> "Standing":
        seen = analysis.observation
        faults = (seen.dark, analysis.at_risk, analysis.rank_deficient, analysis.over_max_error)
        return cls(
            grid=analysis.case_name,
            bus=analysis.grid.buses[bus].id,
            fails=bus in analysis.problem.weights and any(bus in buses for buses in faults),
            observed_via=seen.via(bus),
            boi=len(seen.seen_by[bus]),
            depth=seen.depth(bus),
            error_factor=analysis.error_factor(bus),
        )

    @property
    def weakness(self) -> tuple[float, ...]:
        """Greater is weaker."""
        is_dark = self.depth is None
        return self.fails, is_dark, -self.boi, self.depth or 0, self.error_factor or 0

    def __str__(self) -> str:
        if self.depth is None:
            return f"{self.grid} (dark)"
        error = f", error factor {factor(self.error_factor)}" if self.error_factor else ""
        return f"{self.grid} (BOI {self.boi}, depth {self.depth}{error})"


class Explanation:
    """One real bus of a run.

    ``derived`` holds the bus and every derived bus that it rests on, earliest first.
    ``sources`` holds the units that see the bus, or that see what its equations start from.
    It goes dark without any one of ``fatal_units`` or ``fatal_branches``.
    """

    def __init__(self, analysis: Analysis, bus: int) -> None:
        self._analysis, self._observation, self.bus = analysis, analysis.observation, bus
        steps = self._observation.steps
        needed, waiting = {bus}, [bus]
        for member in waiting:
            if member in steps:
                fresh = set(steps[member].equation.buses) - needed
                needed |= fresh
                waiting.extend(fresh)
        self.derived = sorted((b for b in needed if b in steps), key=lambda b: (steps[b].round, b))
        self.sources = sorted({unit for b in needed for unit in self._observation.seen_by[b]})
        self.path = [] if bus in self._observation.dark else self._observation.path(bus)
        self.units = analysis.units_at(bus)
        # A failure that touches nothing that the bus rests on cannot darken it.
        near = {k for b in needed for parallel in analysis.grid.links[b].values() for k in parallel}
        self.fatal_units = analysis.unit_losses.darkening(bus, self.sources)
        self.fatal_branches = analysis.branch_losses.darkening(bus, near)

    @property
    def title(self) -> str:
        bus = self._analysis.grid.buses[self.bus]
        substation = self._analysis.substation(self.bus)
        details = (
            bus.name not in ("", bus.id) and f"“{' '.join(bus.name.split())}”",
            bus.base_kv and f"{bus.base_kv:g} kV",
            substation and f"substation {substation}",
            self.bus in self._analysis.problem.zibs and "zero injection",
            bus.aliases and f"joined with {name_some(bus.aliases, 5)}",
        )
        return ", ".join([f"Bus {bus.id}", *(detail for detail in details if detail)])

    def facts(self) -> list[Fact]:
        """Labels and sentences. Long lists are cut short; ``to_json`` has them whole."""
        if self.bus in self._observation.dark:
            return [("Dark", self._darkness()), *self._cautions(), *self._across_cases()]
        return [
            ("Observed", self._how_observed()),
            *self._cautions(),
            *self._across_cases(),
            *self._precision(),
            *self._derivation(),
            *self._weaknesses(),
            *self._duties(),
        ]

    def to_json(self) -> dict[str, Any]:
        analysis, bus = self._analysis, self.bus
        name, standings = analysis.grid.buses[bus].id, self._standings()
        return {
            "run": analysis.result.run,
            "grid": analysis.result.grid,
            "bus": name,
            "in_scope": bus in analysis.problem.weights,
            "observed_via": self._observation.via(bus),
            "boi": len(self._observation.seen_by[bus]),
            "depth": self._observation.depth(bus),
            "dark_depth": analysis.verdict.dark_depth.get(name),
            "at_risk": bus in analysis.at_risk,
            "rank_deficient": bus in analysis.rank_deficient,
            "error_factor": analysis.error_factor(bus),
            "over_max_error": bus in analysis.over_max_error,
            "pmus": [analysis.unit_names[unit] for unit in self.sources],
            "path": analysis.ids(self.path),
            "equations": [self._step_json(derived) for derived in self.derived],
            "darkened_by_pmus": [analysis.unit_names[unit] for unit in self.fatal_units],
            "darkened_by_branches": [
                analysis.branch_name(branch) for branch in self.fatal_branches
            ],
            "dark_without": {
                analysis.unit_names[unit]: analysis.ids(analysis.unit_losses.of(unit))
                for unit in self.units
            },
            "cases": [standing._asdict() for standing in standings],
            "weakest_case": max(standings, key=lambda s: s.weakness).grid if standings else None,
            "title": self.title,
            "text": [list(fact) for fact in self.facts()],
        }

    def _standings(self) -> list[Standing]:
        places = self._analysis.in_each_case(self.bus) if self._analysis.plan.cases else []
        return [Standing.of(case, bus) for case, bus in places]

    def _across_cases(self) -> Iterator[Fact]:
        if not (standings := self._standings()):
            return
        present = {standing.grid for standing in standings}
        if absent := [case.name for case in self._analysis.plan.cases if case.name not in present]:
            yield "Not in", f"{name_some(absent)}."
        if failing := [standing.grid for standing in standings if standing.fails]:
            yield "Fails in", f"{name_some(dict.fromkeys(failing))}."
        weakest = max(standings, key=lambda standing: standing.weakness)
        if any(standing.weakness < weakest.weakness for standing in standings):
            yield "Weakest in", f"{weakest}. The rest here is of {self._analysis.case_name}."
        elif len(standings) > 1 and not failing:
            yield "Cases", "It has the same BOI and depth in every case that has it."

    def _step_json(self, bus: int) -> dict[str, Any]:
        step = self._observation.steps[bus]
        kind, place = self._source_of(step.equation)
        gives = self._analysis.bus_name(bus)
        return {"depth": step.round + 1, "kind": kind, "at": place, "gives": gives}

    def _darkness(self) -> str:
        distance = self._analysis.verdict.dark_depth[self._analysis.grid.buses[self.bus].id]
        limit = self._analysis.study.max_depth
        why = "No PMU sees it and no equation reveals it"
        why += f" within depth {limit}." if limit else "."
        if distance is None:
            return f"{why} Nothing on its island is observed."
        return f"{why} Its depth of unobservability is {distance}."

    def _how_observed(self) -> str:
        seers = self._observation.seen_by[self.bus]
        if not seers:
            depth = self._observation.depth(self.bus)
            return f"Only through equations, at depth {depth}. No PMU sees it (BOI 0)."
        others = [unit for unit in seers if unit not in self.units]
        if not self.units:
            return f"From a neighbouring bus, by {self._pmus(others)} (BOI {len(seers)})."
        also = f", and from a neighbouring bus by {self._pmus(others)}" if others else ""
        return f"Directly, by {self._pmus(self.units)}{also} (BOI {len(seers)})."

    def _cautions(self) -> Iterator[Fact]:
        analysis = self._analysis
        if self.bus not in analysis.problem.weights:
            yield "Scope", f"It is below {analysis.study.min_kv:g} kV, so it need not be observed."
        if self.bus in analysis.rank_deficient:
            yield "Not counted", "With the grid's impedances, its equations do not determine it."
        if self.bus in analysis.at_risk:
            yield "Not counted", "An outage that the study covers leaves it dark."
        if self.bus in analysis.over_max_error:
            limit, intact = analysis.study.max_error or 0, analysis.error_factor(self.bus) or 0
            when = "" if intact > limit else " after an outage that the study covers"
            yield "Not counted", f"Its error factor is over the limit of {limit:g}{when}."

    def _precision(self) -> Iterator[Fact]:
        if (value := self._analysis.error_factor(self.bus)) is None:
            return
        yield "Error factor", f"Its estimated voltage has {factor(value)} times a PMU's own error."
        if value > _WORTH_A_REASON and self.derived:
            worst = max(self.derived, key=self._growth)
            why = f"Errors grow most where {self._clause(worst)}"
            if (growth := self._growth(worst)) > 1:
                why += f", by {factor(growth)} times"
            yield "Why noisy", f"{why}. {self._cause(worst)}"

    def _growth(self, bus: int) -> float:
        """A derived bus's error factor over the greatest of those that it is derived from."""
        depth, factor_of = self._observation.depth, self._analysis.error_factor
        others = self._observation.steps[bus].equation.buses
        inputs = [factor_of(other) or 0 for other in others if depth(other) != depth(bus)]
        return (factor_of(bus) or 0) / (max(inputs, default=0) or 1)

    def _cause(self, bus: int) -> str:
        analysis, centre = self._analysis, self._observation.steps[bus].equation.centre
        if centre is None or centre == bus:
            return "Each equation on the way passes on the errors of its inputs."
        branches, links = analysis.grid.branches, analysis.grid.links[centre]
        size = {
            k: hypot(branches[k].r or 0, branches[k].x or 0) for ks in links.values() for k in ks
        }
        own, least = min(links[bus], key=size.__getitem__), min(size, key=size.__getitem__)
        if size[own] < 2 * size[least]:
            return "That balance sums several estimated currents, and their errors with them."
        return (
            f"Branch {analysis.branch_name(own)} has an impedance of {size[own]:.2g} per unit, and "
            f"{analysis.branch_name(least)} only {size[least]:.2g}: a small error in the voltage "
            "across the second is a large one across the first."
        )

    def _derivation(self) -> Iterator[Fact]:
        if not self.derived:
            return
        yield "Chain", self._analysis.chain(self.path)
        yield (
            "Rests on",
            f"{counted(len(self.derived), 'equation')}, fed by {self._pmus(self.sources)}.",
        )
        rounds = [(d, list(buses)) for d, buses in groupby(self.derived, self._observation.depth)]
        if earlier := sum(len(buses) for _, buses in rounds[:-_MOST_ROUNDS]):
            yield (
                "Earlier",
                f"{counted(earlier, 'equation')}, to depth {rounds[-_MOST_ROUNDS - 1][0]}.",
            )
        for depth, buses in rounds[-_MOST_ROUNDS:]:
            yield f"Depth {depth}", self._round(buses)

    def _round(self, buses: list[int]) -> str:
        steps, same_round = self._observation.steps, set(buses)
        shown = sorted(buses, key=lambda bus: bus != self.bus)[:_MOST_STEPS]
        clauses = [self._clause(bus) for bus in shown]
        if len(buses) > len(shown):
            clauses.append(f"and {len(buses) - len(shown):,} more")
        if any(len(same_round.intersection(steps[bus].equation.buses)) > 1 for bus in buses):
            clauses[0] = f"solved together, {clauses[0]}"
        sentence = "; ".join(clauses)
        return f"{sentence[0].upper()}{sentence[1:]}."

    def _clause(self, bus: int) -> str:
        equation = self._observation.steps[bus].equation
        kind, place = self._source_of(equation)
        subject = {
            "zib": f"ZIB {place}",
            "transformer": f"the balance in {place}",
            "injection-meter": f"the injection meter at {place}",
            "flow-meter": f"the flow meter on {place}",
        }[kind]
        if equation.centre == bus:
            return f"{subject} gives its own voltage"
        noun = "the star point of" if self._analysis.grid.buses[bus].star_point else "bus"
        return f"{subject} gives {noun} {self._analysis.bus_name(bus)}"

    def _source_of(self, equation: Equation) -> tuple[str, str]:
        """The kind of an equation, and the name of its bus or branch."""
        analysis, centre = self._analysis, equation.centre
        if centre is None:
            assert equation.branch is not None
            return "flow-meter", analysis.branch_name(equation.branch)
        if analysis.grid.buses[centre].star_point:
            return "transformer", analysis.bus_name(centre)
        is_zib = centre in analysis.problem.zibs and analysis.study.zib_model != "none"
        return "zib" if is_zib else "injection-meter", analysis.bus_name(centre)

    def _weaknesses(self) -> Iterator[Fact]:
        analysis = self._analysis
        units = self.fatal_units
        branches = [analysis.branch_name(k) for k in self.fatal_branches]
        by_unit = "It stays observed if any one PMU fails."
        if units:
            by_unit = f"It goes dark without {'any one of ' * (len(units) > 1)}{self._pmus(units)}."
        by_branch = "It stays observed if any one branch is out."
        if branches:
            which = "any one of the branches" if len(branches) > 1 else "branch"
            by_branch = f"It goes dark without {which} {name_some(branches)}."
        yield "PMU loss", by_unit
        yield "Branch loss", by_branch

    def _duties(self) -> Iterator[Fact]:
        for unit in self.units[:_MOST_UNITS]:
            label = "Its PMU" if len(self.units) == 1 else f"PMU {self._analysis.unit_names[unit]}"
            yield label, " ".join(self._describe(unit))
        if more := len(self.units[_MOST_UNITS:]):
            yield "Also here", f"{counted(more, 'more device')}."

    def _describe(self, position: int) -> Iterator[str]:
        analysis = self._analysis
        unit, phase = analysis.verdict.units[position], analysis.phases[position]
        homes = self._observation.reaches[position].buses
        yield (
            "Already installed."
            if unit.existing
            else f"New, in phase {phase}."
            if phase
            else "New."
        )
        if len(unit.buses) > 1:
            yield f"It measures buses {name_some(unit.buses)}."
        if unit.branches is not None:
            yield f"It is wired to {name_some(analysis.wiring(position)) or 'no branch'}."
        mandates = (m for m in analysis.problem.mandates if not {*m.buses}.isdisjoint(homes))
        if read := [m.requirement for m in mandates if position in self._observation.meeting(m)]:
            yield f"It takes the required {name_some(map(str, read))}."
        lost = analysis.ids(analysis.unit_losses.of(position))
        scope = " in scope" if analysis.study.min_kv else ""
        if lost:
            buses = counted(len(lost), f"bus{scope} goes", f"buses{scope} go")
            yield f"Without it, {buses} dark: {name_some(lost)}."
        else:
            yield f"No bus{scope} goes dark without it."

    def _pmus(self, units: Sequence[int]) -> str:
        names = name_some(self._analysis.unit_names[unit] for unit in units)
        return f"the PMU{'s' * (len(units) > 1)} at {names}"
