"""Why no placement can meet a study."""

from collections.abc import Sequence

from pmuplace.errors import InfeasibleError
from pmuplace.model.problem import Problem
from pmuplace.model.verdict import Unit
from pmuplace.observability.checker import Checker
from pmuplace.phrases import name_some


def blame(checker: Checker, everywhere: Sequence[Unit]) -> InfeasibleError:
    """Name the buses that fail even with every allowed unit, and the constraints behind that."""
    places = [f"in {case.name} " for case in checker.problem.cases] or [""]
    found, forbidden = [], []
    buses: list[str] = []
    for place, (own, units) in zip(places, checker.in_each_case(everywhere), strict=True):
        for failing, fault in _faults(own, units):
            if failing:
                found.append(f"{place}{fault}")
                buses += failing
                forbidden += _forbidden_near(own.problem, failing)
    sites = name_some(dict.fromkeys(forbidden))
    mend = f"Site {sites} is forbidden: allow one, or ask" if forbidden else "Ask"
    return InfeasibleError(
        f"No placement can satisfy the study. Even with a unit at every allowed site, "
        f"{'; '.join(found)}. {mend} less.",
        list(dict.fromkeys(buses)),
    )


def _faults(checker: Checker, everywhere: Sequence[Unit]) -> list[tuple[Sequence[str], str]]:
    """The buses that fail in each way in one grid, and the words for that."""
    problem, study = checker.problem, checker.problem.study
    verdict = checker.judge(everywhere, with_errors=False)
    seen_by = checker.examine(everywhere).observation.seen_by
    short = [
        problem.grid.buses[bus].id
        for bus, least in sorted(problem.redundancy.items())
        if len(seen_by[bus]) < least
    ]
    within = f" within max depth {study.max_depth}" if study.max_depth else ""
    limit = study.max_error or 0
    faults = [(short, "cannot be seen as often as its redundancy asks")]
    if study.budget is None:
        faults = [
            (list(verdict.unobserved), f"cannot be observed{within}"),
            (list(verdict.at_risk), f"cannot stay observed{within} under outage {study.outage}"),
            (list(verdict.rank_deficient), "cannot be determined with the real impedances"),
            (list(verdict.over_max_error), f"cannot get an error factor within {limit:g}"),
            *faults,
        ]
    unmet = [each.requirement for each in verdict.requirements if not each.met_by]
    return [
        *((buses, f"bus {name_some(buses)} {fault}") for buses, fault in faults),
        ([row.at or row.bus for row in unmet], f"the {name_some(map(str, unmet))} cannot be read"),
    ]


def _forbidden_near(problem: Problem, buses: Sequence[str]) -> list[str]:
    grid = problem.grid
    near = {b for bus in map(grid.positions.__getitem__, buses) for b in (bus, *grid.links[bus])}
    return [site.name for site in problem.sites if site.forbidden and near.intersection(site.buses)]
