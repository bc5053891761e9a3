"""The figures and tables of the report page."""

from collections.abc import Sequence
from typing import NamedTuple

from pmuplace.model.result import Result
from pmuplace.model.verdict import channel_name
from pmuplace.observability.constraints import order_list
from pmuplace.phrases import counted, name_some
from pmuplace.report.analysis import Analysis
from pmuplace.report.claims import amount, by_case, factor, unit_noun
from pmuplace.report.tables import pmu_rows

_MOST_ROWS = 8


class Row(NamedTuple):
    """Cells, the first of which leads to a bus on the map."""

    bus: int | None
    cells: Sequence[str | float | None]


class Table(NamedTuple):
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Row]


def headline_figures(analysis: Analysis) -> list[tuple[str, str, str]]:
    """A name, a value and its meaning for each score."""
    verdict, study = analysis.result.verdict, analysis.study
    existing = sum(unit.existing for unit in verdict.units)
    units = f"{existing:,} installed, {verdict.count - existing:,} new"
    if not existing:
        units = f"at {len(set(verdict.pmus)):,} of {len(analysis.real_buses):,} buses"
    derived = counted(len(verdict.ziir_only), "bus is", "buses are")
    worst = max((len(failure.lost) for failure in analysis.unit_losses.worst_first), default=0)
    where, _ = by_case(verdict)[0]
    return [
        (f"{unit_noun(study)}s", f"{verdict.count:,}", units),
        *([("Cost", amount(verdict.cost), "of the new units")] if study.has_costs else []),
        ("Worst PMU loss", f"{worst:,}", f"buses go dark{where}, at most, if one unit fails"),
        *(
            ("Worst error factor", factor(value), f"times a PMU's own error, at bus {bus}{where}")
            for bus, value in analysis.noisiest[:1]
        ),
        ("SORI", f"{verdict.sori:,}", "times that a PMU sees a bus: more is safer"),
        ("ZIUR", f"{verdict.ziur:.0%}", f"{derived} observed only through equations"),
        ("Max ZIOD", str(verdict.max_ziod), "the depth of the deepest such bus"),
    ]


def weakest_points(analysis: Analysis) -> list[Table]:
    tables = [_units(analysis), _branches(analysis), _dark(analysis), _deepest(analysis)]
    tables.append(_noisiest(analysis))
    return [table for table in tables if table is not None]


def _units(analysis: Analysis) -> Table:
    failures, reaches = analysis.unit_losses.worst_first, analysis.observation.reaches
    rows = [
        Row(reaches[unit].buses[0], [analysis.unit_names[unit], *_lost(analysis, lost)])
        for unit, lost in failures[:_MOST_ROWS]
    ]
    note = _share(
        len(failures), counted(analysis.verdict.count, unit_noun(analysis.study)), analysis
    )
    return Table("If one PMU fails", note, ["PMU", "Buses dark", "Which"], rows)


def _branches(analysis: Analysis) -> Table:
    failures = analysis.branch_losses.worst_first
    rows = [
        Row(lost[0], [analysis.branch_name(branch), *_lost(analysis, lost)])
        for branch, lost in failures[:_MOST_ROWS]
    ]
    note = _share(len(failures), counted(len(analysis.grid.branches), "branch"), analysis)
    return Table("If one branch is out", note, ["Branch", "Buses dark", "Which"], rows)


def _lost(analysis: Analysis, buses: list[int]) -> tuple[int, str]:
    return len(buses), name_some(analysis.ids(buses), 4)


def _share(failures: int, whole: str, analysis: Analysis) -> str:
    bus = "a bus in scope" if analysis.study.min_kv else "a bus"
    return (
        f"Of {whole}, {f'{failures:,}' if failures else 'none'} would darken {bus} if lost alone."
    )


def _deepest(analysis: Analysis) -> Table | None:
    observation = analysis.observation
    derived = [bus for bus in analysis.real_buses if bus in observation.steps]
    rows = [
        Row(
            bus,
            [analysis.bus_name(bus), observation.depth(bus), analysis.chain(observation.path(bus))],
        )
        for bus in sorted(derived, key=lambda bus: -observation.steps[bus].round)[:_MOST_ROWS]
    ]
    note = "No PMU sees these buses, and each equation on the way adds its error."
    return Table("The deepest derivations", note, ["Bus", "Depth", "Chain"], rows) if rows else None


def _noisiest(analysis: Analysis) -> Table | None:
    verdict = analysis.verdict
    rows = [
        Row(analysis.grid.positions[bus], [bus, factor(value), verdict.depth[bus]])
        for bus, value in analysis.noisiest[:_MOST_ROWS]
    ]
    critical = counted(verdict.critical_measurements or 0, "phasor is", "phasors are")
    note = f"With nothing failed. {critical} critical: no test would notice a wrong value."
    header = ["Bus", "Error factor", "Depth"]
    return Table("The noisiest buses", note, header, rows) if rows else None


def _dark(analysis: Analysis) -> Table | None:
    grid, verdict = analysis.grid, analysis.verdict
    farthest = sorted(
        verdict.unobserved, key=lambda bus: -(verdict.dark_depth[bus] or len(grid.buses))
    )
    rows = [
        Row(grid.positions[bus], [bus, verdict.dark_depth[bus] or "whole island dark"])
        for bus in farthest[:_MOST_ROWS]
    ]
    note = f"{counted(len(farthest), 'bus is', 'buses are')} dark with nothing failed."
    header = ["Bus", "Branches to the nearest observed bus"]
    return Table("Left dark", note, header, rows) if rows else None


def plan_tables(analysis: Analysis) -> dict[str, Table]:
    """The tables that only some studies have, by the id of their section."""
    tables = {
        "cases": _case_table(analysis),
        "requirements": _requirement_table(analysis),
        "order": _order_table(analysis),
        "phases": _phase_table(analysis),
    }
    return {key: table for key, table in tables.items() if table}


def _case_table(analysis: Analysis) -> Table | None:
    rows = []
    for case, summary in zip(analysis.cases, analysis.result.verdict.cases, strict=False):
        worst = "none"
        for unit, lost in case.unit_losses.worst_first[:1]:
            worst = f"{case.unit_names[unit]}, which darkens {name_some(case.ids(lost), 4)}"
        observed = f"{summary.observed:,} of {len(case.problem.weights):,}"
        deepest = "".join(f", at bus {bus}" for bus in case.verdict.deepest_path[-1:])
        noisiest = "".join(f"{factor(value)}, at bus {bus}" for bus, value in case.noisiest[:1])
        ziod = f"{summary.max_ziod}{deepest}"
        rows.append(Row(None, [summary.grid, observed, summary.sori, ziod, noisiest, worst]))
    note = "One placement in every case. Click a bus on the map to see where it is weakest."
    header = ["Case", "Buses observed", "SORI", "Max ZIOD", "Worst error", "Worst PMU to lose"]
    return Table("Cases", note, header, rows) if rows else None


def _requirement_table(analysis: Analysis) -> Table | None:
    rows = [
        Row(
            _on_map(analysis, each.requirement.bus),
            [
                str(each.requirement),
                each.requirement.reason or "",
                ", ".join(each.met_by) or "none",
            ],
        )
        for each in analysis.result.verdict.requirements
    ]
    note = "These are read directly, whatever observability needs."
    return Table("Required readings", note, ["Reading", "Reason", "Unit"], rows) if rows else None


def _order_table(analysis: Analysis) -> Table | None:
    if not analysis.study.has_order:
        return None
    rows = [
        Row(
            _on_map(analysis, device.buses[0]),
            [
                order.site,
                order.site_cost if number == 1 else 0,
                number,
                device.cost,
                ", ".join(device.buses),
                ", ".join(map(channel_name, device.channels)),
            ],
        )
        for order in order_list(analysis.plan, analysis.result.verdict.units)
        for number, device in enumerate(order.devices, 1)
    ]
    note = "The new devices by substation. A site's cost is paid once, with its first device."
    header = ["Site", "Site cost", "Device", "Cost", "Voltage at", "Currents, channel by channel"]
    return Table("Order list", note, header, rows) if rows else None


def _on_map(analysis: Analysis, bus: str) -> int | None:
    """None for a bus that the first grid does not have."""
    position = analysis.grid.positions.get(bus)
    return position if position is not None and analysis.grid.is_real(position) else None


def _phase_table(analysis: Analysis) -> Table | None:
    result = analysis.result
    cost = ["Cost"] if result.study.has_costs else []
    rows = [
        Row(
            None,
            [
                str(number),
                len(phase.units),
                *([amount(phase.cost)] if cost else []),
                f"{phase.observed:,} of {len(analysis.plan.counted):,}",
                name_some(unit.site for unit in phase.units),
            ],
        )
        for number, phase in enumerate(result.phases, 1)
    ]
    proven = "proven" if result.phases_optimal else "not proven"
    note = f"This order is {proven} to observe the most the earliest."
    header = ["Phase", "Units added", *cost, "Buses observed", "Sites"]
    return Table("Roll-out", note, header, rows) if rows else None


def pmu_table(analysis: Analysis) -> Table:
    """The placement, without the columns that say nothing in this run."""
    study, rows = analysis.study, pmu_rows(analysis)
    columns = {
        "bus": ("Bus", True),
        "name": ("Name", any(row.name for row in rows)),
        "substation": ("Substation", any(row.substation for row in rows)),
        "base_kv": ("kV", any(row.base_kv for row in rows)),
        "status": ("Status", study.existing),
        "cost": ("Cost", study.has_costs),
        "phase": ("Phase", analysis.result.phases),
        "branches": ("Wired to", any(row.branches != "all" for row in rows)),
        "sees": ("Buses seen", True),
        "dark_without": ("Buses dark without it", True),
        "why": ("Why it is there", any(row.why for row in rows)),
    }
    shown = {field: title for field, (title, is_shown) in columns.items() if is_shown}
    cells = [
        Row(_on_map(analysis, row.bus), [getattr(row, field) for field in shown]) for row in rows
    ]
    note = "Choose a heading to sort, or a bus to find it on the map."
    if study.by_substation:
        note += " A substation's unit has a row for each of its buses, and is paid for once."
    return Table("PMUs", note, list(shown.values()), cells)


def search_facts(result: Result) -> str:
    sori = "proven" if result.sori_optimal else "not proven"
    return (
        f"Method {result.method}, seed {result.seed}, {counted(result.starts, 'start')} on "
        f"{counted(result.workers, 'worker')}, {result.seconds.solve:,.2f} s. "
        f"The SORI is {sori} to be the highest among equally good placements."
    )
