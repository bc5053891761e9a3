"""Runs and verdicts on one screen. Long lists are cut short; the JSON has them whole."""

from collections.abc import Iterable, Iterator, Sequence

from pmuplace.model.grid import Grid
from pmuplace.model.problem import Problem
from pmuplace.model.result import Order, Result
from pmuplace.model.study import Study
from pmuplace.model.verdict import Unit, Verdict, channel_name, far_end, worst_in_any_case
from pmuplace.model.wiring import VOLTAGE_ONLY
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
    _print_cases(verdict)
    _print_requirements(verdict)
    if study.has_site_costs and result.order:
        _print_order(result.order)
    if result.phases:
        _print_phases(result)
    if result.alternatives:
        _print_alternatives(result)


def print_verdict(grid: Grid, study: Study, verdict: Verdict) -> None:
    noisiest = noisiest_first(Problem.of(grid, study).each_case[0], verdict)
    units = counted(verdict.count, claims.unit_noun(study))
    outcome = "Valid" if verdict.valid else "NOT VALID"
    say(f"{grid.name}: {outcome}, with {units} and {counted(verdict.observed, 'bus')} observed.")
    for line in (*verdict.violations, *claims.noise_warning(study, verdict, noisiest)):
        say(line)
    say()
    faults: dict[str, Sequence[str]] = {}
    for where, case in claims.by_case(verdict):
        faults[f"Unobserved{where}"] = case.unobserved
        faults[f"Dark after an outage{where}"] = case.at_risk
        faults[f"Critical PMUs{where}"] = case.critical_pmus
    faults["Critical branches"] = [f"{b.source}-{b.target}" for b in verdict.critical_branches]
    for where, case in claims.by_case(verdict):
        faults[f"Rank-deficient{where}"] = case.rank_deficient
        faults[f"Over the error limit{where}"] = case.over_max_error
    found = [
        (f"{fault} ({len(ids):,})", name_some(ids, 30)) for fault, ids in faults.items() if ids
    ]
    print_facts([*found, *_facts(study, verdict, ""), *_errors(verdict, noisiest)])
    _print_cases(verdict)
    _print_requirements(verdict)


def print_batch(rows: Sequence[tuple[str, Result | str]]) -> None:
    """One line for each labelled run, or error message."""
    scores = ("PMUs", "Cost", "Bound", "Optimal", "Observed", "SORI", "Error factor")
    print_table(
        ("Study", *scores, "Seconds", "Run"),
        [(label, *_batch_cells(outcome)) for label, outcome in rows],
    )
    for label, outcome in rows:
        if isinstance(outcome, str):
            notice(f"{label} failed: {outcome}")


def _batch_cells(result: Result | str) -> list[object]:
    if isinstance(result, str):
        return [*[None] * 8, "failed"]
    bound, verdict = claims.bound_of(result), result.verdict
    found = [result.count, result.cost, bound, result.optimal, verdict.observed, result.sori]
    return [*found, _factor(worst_in_any_case(verdict)), round(result.seconds.solve, 2), result.run]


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
    where, _ = claims.by_case(verdict)[0]
    for bus, worst in noisiest[:1]:
        critical = counted(verdict.critical_measurements or 0, "critical phasor")
        yield "Error factor", f"at most {claims.factor(worst)}, at bus {bus}{where}; {critical}"


def _factor(value: float | None) -> str | None:
    return None if value is None else claims.factor(value)


def _listed(units: Iterable[Unit], most: int = MOST_LISTED) -> str:
    return name_some(map(_wired, units), most) or "none"


def _wired(unit: Unit) -> str:
    """A unit as ``verify`` takes it."""
    if unit.branches is None:
        return unit.site
    return f"{unit.site}:{'+'.join(map(far_end, unit.branches)) or VOLTAGE_ONLY}"


def _effort(result: Result) -> str:
    work = f"{counted(result.starts, 'start')} on {counted(result.workers, 'worker')}"
    stopped = "" if result.stopped == "proven" else f", stopped: {result.stopped}"
    return f"{result.run}, {result.seconds.solve:.2f} s, {work}{stopped}"


def _print_cases(verdict: Verdict) -> None:
    if verdict.cases:
        say()
        print_table(
            ("Case", "Met", "Observed", "SORI", "Max ZIOD", "Error factor"),
            [
                (c.grid, c.valid, c.observed, c.sori, c.max_ziod, _factor(c.max_error_factor))
                for c in verdict.cases
            ],
        )


def _print_requirements(verdict: Verdict) -> None:
    """Those that are not met come first."""
    rows = [
        (str(each.requirement), each.requirement.reason, name_some(each.met_by) or "NO UNIT")
        for each in sorted(verdict.requirements, key=lambda each: bool(each.met_by))
    ]
    _print_some(("Required reading", "Reason", "Taken at"), rows, "requirements")


def _print_order(orders: Sequence[Order]) -> None:
    rows = [
        (
            order.site if number == 1 else "",
            order.site_cost if number == 1 else None,
            number,
            device.cost,
            name_some(device.buses),
            name_some(map(channel_name, device.channels)),
        )
        for order in orders
        for number, device in enumerate(order.devices, 1)
    ]
    _print_some(("Site", "Site cost", "Device", "Cost", "Voltage", "Currents"), rows, "order")


def _print_some(header: Sequence[str], rows: Sequence[Sequence[object]], table: str) -> None:
    if rows:
        say()
        print_table(header, rows[: 2 * MOST_ROWS])
    if (more := len(rows) - 2 * MOST_ROWS) > 0:
        say(f"--json, or an export with --table {table}, has the other {more:,}.")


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
