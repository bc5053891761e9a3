"""A run as rows: one for each bus, for each unit, for each branch, to order, or to read."""

from typing import Literal, NamedTuple

from pmuplace.observability.constraints import order_list
from pmuplace.report.analysis import Analysis
from pmuplace.report.purposes import purposes


class BusRow(NamedTuple):
    bus: str
    name: str
    substation: str | None
    base_kv: float | None
    zero_injection: bool
    in_scope: bool
    degree: int
    degree_centrality: float
    has_pmu: bool
    pmus: int
    boi: int
    observed_via: str
    depth: int | None
    dark_depth: int | None
    at_risk: bool
    rank_deficient: bool
    darkened_by_pmus: int
    darkened_by_branches: int
    error_factor: float | None
    over_max_error: bool


class PmuRow(NamedTuple):
    """A unit at a bus. A substation's unit has a row for each bus, and its cost on the first."""

    bus: str
    name: str
    substation: str | None
    base_kv: float | None
    unit: str
    status: Literal["existing", "new"]
    cost: float
    phase: int | None
    branches: str
    sees: int
    dark_without: int
    why: str


class OrderRow(NamedTuple):
    """One channel of a new device. A cost stands on the first row of what it pays for."""

    site: str
    site_cost: float | None
    device: int
    device_cost: float | None
    channel: str
    bus: str
    to: str | None
    circuit: str | None


class RequirementRow(NamedTuple):
    type: str
    bus: str
    to: str | None
    circuit: str | None
    at: str | None
    reason: str | None
    met_by: str


class BranchRow(NamedTuple):
    source_bus: str
    target_bus: str
    circuit: str
    measurement: str
    dark_without: int
    equivalent: bool


def bus_rows(analysis: Analysis) -> list[BusRow]:
    return [_bus_row(analysis, bus) for bus in analysis.real_buses]


def _bus_row(analysis: Analysis, position: int) -> BusRow:
    grid, observation = analysis.grid, analysis.observation
    bus, degree = grid.buses[position], len(grid.links[position])
    return BusRow(
        bus=bus.id,
        name=bus.name,
        substation=analysis.substation(position),
        base_kv=bus.base_kv,
        zero_injection=position in analysis.problem.zibs,
        in_scope=position in analysis.problem.weights,
        degree=degree,
        degree_centrality=grid.degree_centrality[position],
        has_pmu=position in observation.measured,
        pmus=len(analysis.units_at(position)),
        boi=len(observation.seen_by[position]),
        observed_via=observation.via(position),
        depth=observation.depth(position),
        dark_depth=analysis.verdict.dark_depth.get(bus.id),
        at_risk=position in analysis.at_risk,
        rank_deficient=position in analysis.rank_deficient,
        darkened_by_pmus=analysis.unit_losses.times_lost[position],
        darkened_by_branches=analysis.branch_losses.times_lost[position],
        error_factor=analysis.error_factor(position),
        over_max_error=position in analysis.over_max_error,
    )


def pmu_rows(analysis: Analysis) -> list[PmuRow]:
    """Each unit is described in the first case that has it."""
    rows: dict[int, list[PmuRow]] = {}
    why = purposes(analysis)
    for case in analysis.cases:
        for unit, number in enumerate(case.numbers):
            if number not in rows:
                buses, cost = case.observation.reaches[unit].buses, analysis.unit_costs[number]
                rows[number] = [_pmu_row(case, unit, bus, cost, why[number]) for bus in buses]
    return [row for number in sorted(rows) for row in rows[number]]


def _pmu_row(analysis: Analysis, number: int, position: int, cost: float, why: str) -> PmuRow:
    unit, reach = analysis.observation.units[number], analysis.observation.reaches[number]
    bus = analysis.grid.buses[position]
    wired = "; ".join(analysis.wiring(number))
    return PmuRow(
        bus=bus.id,
        name=bus.name,
        substation=analysis.substation(position),
        base_kv=bus.base_kv,
        unit=analysis.unit_names[number],
        status="existing" if unit.existing else "new",
        cost=cost if position == reach.buses[0] else 0,
        phase=analysis.phases[number],
        branches="all" if unit.branches is None else wired or "none",
        sees=len(analysis.ids((*reach.buses, *reach.beyond))),
        dark_without=len(analysis.unit_losses.of(number)),
        why=why,
    )


def order_rows(analysis: Analysis) -> list[OrderRow]:
    rows = []
    for order in order_list(analysis.plan, analysis.result.verdict.units):
        for number, device in enumerate(order.devices, 1):
            channels: list[tuple[str, str, str | None, str | None]] = [
                *((f"V{i}", bus, None, None) for i, bus in enumerate(device.buses, 1)),
                *(
                    (f"I{i}", b.source, b.target, b.circuit)
                    for i, b in enumerate(device.channels, 1)
                ),
            ]
            for line, (channel, bus, to, circuit) in enumerate(channels):
                site_cost = order.site_cost if (number, line) == (1, 0) else None
                cost = None if line else device.cost
                rows.append(
                    OrderRow(order.site, site_cost, number, cost, channel, bus, to, circuit)
                )
    return rows


def requirement_rows(analysis: Analysis) -> list[RequirementRow]:
    return [
        RequirementRow(**each.requirement._asdict(), met_by=", ".join(each.met_by))
        for each in analysis.result.verdict.requirements
    ]


def branch_rows(analysis: Analysis) -> list[BranchRow]:
    return [
        BranchRow(
            source_bus=analysis.bus_name(branch.source),
            target_bus=analysis.bus_name(branch.target),
            circuit=branch.circuit,
            measurement=analysis.observation.branch_kind(k),
            dark_without=len(analysis.branch_losses.of(k)),
            equivalent=k in analysis.grid.equivalent_branches,
        )
        for k, branch in enumerate(analysis.grid.branches)
    ]
