"""Why each new unit of a run is there."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from pmuplace.observability.constraints import site_of
from pmuplace.phrases import counted, name_some
from pmuplace.report.analysis import Analysis


def purposes(analysis: Analysis) -> list[str]:
    """A phrase for each unit of the whole placement, which is empty for an existing one."""
    readings: dict[int, dict[str, None]] = defaultdict(dict)
    places: dict[int, list[tuple[Analysis, int]]] = defaultdict(list)
    for case in analysis.cases:
        for unit, number in enumerate(case.numbers):
            places[number].append((case, unit))
        for mandate in case.problem.mandates:
            for unit in case.observation.meeting(mandate):
                readings[case.numbers[unit]][str(mandate.requirement)] = None
    phrases = []
    for number, bought in enumerate(analysis.result.verdict.units):
        if bought.existing:
            phrases.append("")
            continue
        site = site_of(analysis.plan, bought)
        reasons = ["the site is required"] * (site.required and not site.existing)
        if readings[number]:
            reasons.append(f"takes the required {name_some(readings[number], 3)}")
        for in_each_case in (_darkens(places[number]), _backs_up(places[number])):
            reasons += islice(in_each_case, 1)
        phrases.append("; ".join(reasons) or _otherwise(analysis, site.cost))
    return phrases


def _darkens(places: list[tuple[Analysis, int]]) -> Iterator[str]:
    for case, unit in places:
        if lost := case.ids(case.unit_losses.of(unit)):
            buses = counted(len(lost), "bus goes", "buses go")
            yield f"without it {buses} dark{_in_case(case)} ({name_some(lost, 4)})"


def _backs_up(places: list[tuple[Analysis, int]]) -> Iterator[str]:
    for case, unit in places:
        reach, asked = case.observation.reaches[unit], case.problem.redundancy
        seen = (bus for bus in (*reach.buses, *reach.beyond) if bus in asked)
        if short := [bus for bus in seen if len(case.observation.seen_by[bus]) <= asked[bus]]:
            yield f"gives bus {name_some(case.ids(short), 4)} its redundancy{_in_case(case)}"


def _in_case(case: Analysis) -> str:
    return f" in {case.case_name}" if case.case else ""


def _otherwise(analysis: Analysis, cost: float) -> str:
    """For a unit without which every bus is still observed by topology, with nothing failed."""
    study = analysis.study
    if not cost:
        return "the device costs nothing, and raises the SORI"
    aims = ["backs up other readings against an outage"] * (study.outage != "none")
    aims += ["keeps errors within the limit"] * (study.max_error is not None)
    return ", or ".join(aims) or "makes up for equations that the impedances leave dependent"
