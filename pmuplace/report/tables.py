"""A run as rows: one for each bus, for each unit, or for each branch."""

from typing import Literal, NamedTuple

from pmuplace.observability.constraints import cost_of
from pmuplace.report.analysis import Analysis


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
        degree_centrality=analysis.centrality[position],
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
    reaches = analysis.observation.reaches
    return [_pmu_row(analysis, u, bus) for u, reach in enumerate(reaches) for bus in reach.buses]


def _pmu_row(analysis: Analysis, number: int, position: int) -> PmuRow:
    unit, reach = analysis.verdict.units[number], analysis.observation.reaches[number]
    bus = analysis.grid.buses[position]
    wired = "; ".join(map(analysis.branch_name, analysis.wiring(number)))
    return PmuRow(
        bus=bus.id,
        name=bus.name,
        substation=analysis.substation(position),
        base_kv=bus.base_kv,
        unit=analysis.unit_names[number],
        status="existing" if unit.existing else "new",
        cost=cost_of(analysis.problem, [unit]) if position == reach.buses[0] else 0,
        phase=analysis.phases[number],
        branches="all" if unit.branches is None else wired or "none",
        sees=len(analysis.ids((*reach.buses, *reach.beyond))),
        dark_without=len(analysis.unit_losses.of(number)),
    )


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
