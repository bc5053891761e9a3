"""What a placement costs, and which of a study's planning constraints it breaks."""

from collections.abc import Iterable
from dataclasses import replace

from pmuplace.model.problem import Problem, Site
from pmuplace.model.sums import total
from pmuplace.model.verdict import Unit
from pmuplace.observability.observation import Observation
from pmuplace.phrases import name_some


def site_of(problem: Problem, unit: Unit) -> Site:
    return problem.sites[problem.site_of[problem.grid.positions[unit.buses[0]]]]


def cost_of(problem: Problem, units: Iterable[Unit]) -> float:
    """What the units that are not yet installed cost; 1 each in a study without costs."""
    return total(site_of(problem, unit).cost for unit in units if not unit.existing)


def violations(observation: Observation, noisy: Iterable[int]) -> list[str]:
    """A sentence for each broken constraint other than observability itself.

    ``noisy`` are the buses over the limit on errors. Under a budget they merely go uncounted.
    """
    problem, units = observation.problem, observation.units
    study, buses = problem.study, problem.grid.buses
    used = {site_of(problem, unit) for unit in units}
    broken = {
        "Forbidden sites are used": [s.name for s in problem.sites if s.forbidden and s in used],
        "Required sites have no unit": [
            s.name for s in problem.sites if (s.required or s.existing) and s not in used
        ],
        "Buses have a BOI below their redundancy": [
            f"{buses[bus].id} ({len(observation.seen_by[bus])} of {least})"
            for bus, least in sorted(problem.redundancy.items())
            if len(observation.seen_by[bus]) < least
        ],
        f"Devices are wired to more branches than their {study.channels} channels": [
            unit.site
            for unit in units
            if study.channels and (unit.branches is None or len(unit.branches) > study.channels)
        ],
        f"Buses are derived only beyond depth {study.max_depth}": [
            buses[bus].id for bus in _too_deep(observation)
        ],
    }
    if study.max_error is not None and study.budget is None:
        when = "" if study.outage == "none" else ", intact or after an outage"
        fault = f"Buses have an error factor over {study.max_error:g}{when}"
        broken[fault] = [buses[bus].id for bus in sorted(noisy)]
    found = [f"{fault}: {name_some(names)}." for fault, names in broken.items() if names]
    if study.budget is not None and (cost := cost_of(problem, units)) > study.budget:
        found.append(f"The new units cost {cost:,}, over the budget of {total([study.budget]):,}.")
    return found


def _too_deep(observation: Observation) -> list[int]:
    problem = observation.problem
    if problem.rounds is None or problem.study.budget is not None or not observation.dark:
        return []
    unlimited = replace(problem, study=replace(problem.study, max_depth=None))
    derivable = Observation(unlimited, observation.units).steps
    return sorted(bus for bus in observation.dark if bus in derivable and bus in problem.weights)
