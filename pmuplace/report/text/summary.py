"""Runs and verdicts on one screen. Long lists are cut short; the JSON has them whole."""

from collections.abc import Iterable, Iterator, Sequence

from pmuplace.model.grid import Grid
from pmuplace.model.problem import Problem
from pmuplace.model.result import Result
from pmuplace.model.study import Study
from pmuplace.model.verdict import Unit, Verdict, far_end
from pmuplace.phrases import counted, name_some
from pmuplace.report import claims
from pmuplace.report.analysis import Analysis, noisiest_first
from pmuplace.report.claims import amount
from pmuplace.report.text.terminal import notice, print_facts, print_table, say

MOST_LISTED = 70
MOST_ROWS = 12

Fact = tuple[str, object]


def print_result(grid: Grid, result: Result) -> None:
    analysis, study, verdict = Analysis(grid, result), result.study, result.verdict
    say(f"{result.grid}: {claims.coverage(analysis)}.")
    for line in (claims.proof(result), *claims.cautions(analysis)):
        say(line)
    say()
    sori = "proven highest" if result.sori_optimal else "not proven highest"
    facts = [*_facts(study, verdict, f", {sori}"), *_errors(verdict, analysis.noisiest)]
    print_facts([*facts, ("Run", _effort(result))])
    if result.phases:
        _print_phases(result)
    if result.alternatives:
        _print_alternatives(result)


def print_verdict(grid: Grid, study: Study, verdict: Verdict) -> None:
    noisiest = noisiest_first(Problem.of(grid, study), verdict)
    units = counted(verdict.count, claims.unit_noun(study))
    outcome = "Valid" if verdict.valid else "NOT VALID"
    say(f"{grid.name}: {outcome}, with {units} and {counted(verdict.observed, 'bus')} observed.")
    noisy = [bus for bus, value in noisiest if value > claims.NOISY]
    for line in (*verdict.violations, *claims.noise_warning(study, verdict, noisy)):
        say(line)
    say()
    faults = {
        "Unobserved": verdict.unobserved,
        "Dark after an outage": verdict.at_risk,
        "Critical PMUs": verdict.critical_pmus,
        "Critical branches": [f"{b.source}-{b.target}" for b in verdict.critical_branches],
        "Rank-deficient": verdict.rank_deficient,
        "Over the error limit": verdict.over_max_error,
    }
    found = [
        (f"{fault} ({len(ids):,})", name_some(ids, 30)) for fault, ids in faults.items() if ids
    ]
    print_facts([*found, *_facts(study, verdict, ""), *_errors(verdict, noisiest)])


def print_batch(rows: Sequence[tuple[str, Result | str]]) -> None:
    """One line for each labelled run, or error message."""
    print_table(
        ("Study", "PMUs", "Cost", "Bound", "Optimal", "Observed", "SORI", "Seconds", "Run"),
        [(label, *_batch_cells(outcome)) for label, outcome in rows],
    )
    for label, outcome in rows:
        if isinstance(outcome, str):
            notice(f"{label} failed: {outcome}")


def _batch_cells(result: Result | str) -> list[object]:
    if isinstance(result, str):
        return [*[None] * 7, "failed"]
    bound = result.lower_bound if result.study.budget is None else result.observed_bound
    found = [result.count, result.cost, bound, result.optimal, result.verdict.observed, result.sori]
    return [*found, round(result.seconds.solve, 2), result.run]


def _facts(study: Study, verdict: Verdict, sori_proof: str) -> Iterator[Fact]:
    yield "Study", ", ".join(claims.describe_briefly(study))
    if any(unit.existing for unit in verdict.units):
        yield "Existing", _listed(unit for unit in verdict.units if unit.existing)
        yield "To buy", _listed(unit for unit in verdict.units if not unit.existing)
    else:
        yield "Substations" if study.by_substation else "PMUs at", _listed(verdict.units)
    if study.has_costs:
        yield "Cost", amount(verdict.cost)
    yield "SORI", f"{verdict.sori:,}{sori_proof}"
    if verdict.ziir_only:
        only = counted(len(verdict.ziir_only), "bus")
        yield "Only via a ZIIR", f"{only} (ZIUR {verdict.ziur:.0%}): {name_some(verdict.ziir_only)}"
        yield "Max ZIOD", f"{verdict.max_ziod}, along {name_some(verdict.deepest_path, 16)}"
    if depths := [depth for depth in verdict.dark_depth.values() if depth is not None]:
        yield "Dark depth", f"at most {max(depths)} from an observed bus"
    ranks = {True: "full rank", False: "not of full rank", None: "not checked: impedances missing"}
    if verdict.rank_deficient or not verdict.unobserved:
        yield "Equations", ranks[verdict.numerically_observable]


def _errors(verdict: Verdict, noisiest: Sequence[tuple[str, float]]) -> Iterator[Fact]:
    for bus, worst in noisiest[:1]:
        critical = counted(verdict.critical_measurements or 0, "critical phasor")
        yield "Error factor", f"at most {claims.factor(worst)}, at bus {bus}; {critical}"


def _listed(units: Iterable[Unit], most: int = MOST_LISTED) -> str:
    return name_some(map(_wired, units), most) or "none"


def _wired(unit: Unit) -> str:
    """A unit as ``verify`` takes it."""
    ends = [far_end(branch) for branch in unit.branches or ()]
    return f"{unit.site}:{'+'.join(ends)}" if ends else unit.site


def _effort(result: Result) -> str:
    work = f"{counted(result.starts, 'start')} on {counted(result.workers, 'worker')}"
    stopped = "" if result.stopped == "proven" else f", stopped: {result.stopped}"
    return f"{result.run}, {result.seconds.solve:.2f} s, {work}{stopped}"


def _print_phases(result: Result) -> None:
    say()
    say(f"The order of the phases is {'' if result.phases_optimal else 'not '}proven best.")
    print_table(
        ("Phase", "Units", "Cost", "Observed", "At"),
        [
            (number, len(phase.units), phase.cost, phase.observed, _listed(phase.units, 15))
            for number, phase in enumerate(result.phases, 1)
        ],
    )


def _print_alternatives(result: Result) -> None:
    best, total = set(result.verdict.units), len(result.alternatives)
    proof = "proven to have the highest SORI" if result.alternatives_optimal else "the best found"
    say()
    say(f"{counted(total, 'equally good placement')}, {proof}:")
    print_table(
        ("Rank", "SORI", "Adds", "Drops"),
        [
            (
                number,
                other.sori,
                _listed((unit for unit in other.units if unit not in best), 8),
                _listed((unit for unit in result.verdict.units if unit not in other.units), 8),
            )
            for number, other in enumerate(result.alternatives[:MOST_ROWS], 1)
        ],
    )
    if total > MOST_ROWS:
        say(f"--json lists the other {total - MOST_ROWS:,}.")
