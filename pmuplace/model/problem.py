"""A study applied to a grid: every id resolved to a position, every contradiction refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from pmuplace.errors import InputError
from pmuplace.model.grid import Grid
from pmuplace.model.study import BranchId, Study
from pmuplace.phrases import counted, name_some

V = TypeVar("V")


class Site(NamedTuple):
    """A place for a unit: one bus, or under ``by_substation`` all the buses of a substation."""

    name: str
    buses: tuple[int, ...]
    cost: float
    existing: bool
    required: bool
    forbidden: bool


@dataclass(frozen=True)
class Problem:
    """What the checker and the solver both work from. Buses and branches are positions.

    ``balanced`` holds the buses whose current balance is a usable equation: those with an
    injection meter, and the ZIBs unless the model is ``none``, but none at an equivalent branch.
    ``weights`` holds exactly the buses that have to be observed. ``site_of`` has an entry for each
    real bus.
    """

    grid: Grid
    study: Study
    zibs: frozenset[int]
    balanced: frozenset[int]
    flow_meters: tuple[int, ...]
    weights: Mapping[int, float]
    redundancy: Mapping[int, int]
    sites: Sequence[Site]
    site_of: Mapping[int, int]
    notices: tuple[str, ...]

    @classmethod
    def of(cls, grid: Grid, study: Study) -> "Problem":
        notices: list[str] = []
        zibs = _zibs(grid, study, notices)
        metered = frozenset(grid.locate(study.injection_meters, "the injection meters"))
        balanced = metered if study.zib_model == "none" else metered | zibs
        weights = _by_position(grid, study.weights, "the weights")
        sites = _sites(grid, study, notices)
        return cls(
            grid=grid,
            study=study,
            zibs=zibs,
            balanced=_clear_of_equivalents(grid, balanced, notices),
            flow_meters=tuple(
                sorted({locate_branch(grid, m, "the flow meters") for m in study.flow_meters})
            ),
            weights={bus: weights.get(bus, 1.0) for bus in _scope(grid, study, notices)},
            redundancy=_by_position(grid, study.redundancy, "the redundancies"),
            sites=sites,
            site_of={bus: i for i, site in enumerate(sites) for bus in site.buses},
            notices=tuple(notices),
        )

    @property
    def rounds(self) -> int | None:
        """How many rounds a derivation may take, where ``max_depth`` limits it."""
        return None if self.study.max_depth is None else self.study.max_depth - 1


def locate_branch(grid: Grid, branch: BranchId, listed_in: str) -> int:
    """Return the position of a branch, or refuse and say where it was listed."""
    ids = [branch.source, branch.target]
    # One end may be fictitious, as the star point at a transformer's winding is.
    unreal = [i for i in ids if i in grid.positions and not grid.is_real(grid.positions[i])]
    grid.locate([i for i in ids if i not in unreal[:1]], listed_in)
    source, target = (grid.positions[i] for i in ids)
    parallel = grid.real_links[source].get(target, ())
    for k in parallel:
        if branch.circuit in (None, grid.branches[k].circuit):
            return k
    ends = f"between buses {branch.source} and {branch.target} (in {listed_in})"
    if not parallel and target in grid.links[source]:
        raise InputError(f"The branch {ends} is an equivalent, and cannot be measured. Remove it.")
    if not parallel:
        raise InputError(f"Grid {grid.name} has no in-service branch {ends}. Correct or remove it.")
    circuits = name_some(grid.branches[k].circuit for k in parallel)
    raise InputError(f"There is no circuit {branch.circuit} {ends}. Name one of: {circuits}.")


def _zibs(grid: Grid, study: Study, notices: list[str]) -> frozenset[int]:
    if study.zibs == "all":
        return frozenset(range(len(grid.buses))) - grid.equivalent_buses
    named, switched_off = study.zibs, grid.equipment.switched_off
    if study.zibs == "firm":
        if switched_off is None and grid.zibs:
            raise InputError(
                f"Grid {grid.name} does not say which generators and loads are switched off, so "
                "`zibs` cannot be firm. Read it from a file that does, or list the ZIBs."
            )
        named = set(grid.zibs).difference(switched_off or ())
    elif study.zibs == "auto":
        named = grid.zibs
        if switched_off and study.zib_model != "none":
            notices.append(
                f"{len(switched_off):,} of the {counted(len(named), 'ZIB')} inject nothing only "
                f"because a generator or load is switched off: {name_some(switched_off)}. "
                "Set `zibs` to firm for a placement that holds when they run."
            )
    stars = (i for i, bus in enumerate(grid.buses) if bus.star_point)
    return frozenset((*grid.locate(named, "the ZIBs"), *stars))


def _clear_of_equivalents(grid: Grid, buses: frozenset[int], notices: list[str]) -> frozenset[int]:
    equivalents = (grid.branches[k] for k in grid.equivalent_branches)
    unusable = buses & {end for branch in equivalents for end in (branch.source, branch.target)}
    if unusable:
        ids = name_some(grid.buses[bus].id for bus in sorted(unusable))
        notices.append(f"The current balance at an equivalent branch is not used: bus {ids}.")
    return buses - unusable


def _by_position(grid: Grid, values: Mapping[str, V], listed_in: str) -> dict[int, V]:
    placed: dict[int, V] = {}
    for bus, value in zip(grid.locate(values, listed_in), values.values(), strict=True):
        if placed.setdefault(bus, value) != value:
            ids = name_some((grid.buses[bus].id, *grid.buses[bus].aliases))
            raise InputError(
                f"Buses {ids} are one electrical bus, but {listed_in} give them different "
                "values. Keep one."
            )
    return placed


def _scope(grid: Grid, study: Study, notices: list[str]) -> list[int]:
    real = list(grid.real_buses)
    if not study.min_kv:
        return real
    levels = {i: kv for i in real if (kv := grid.buses[i].base_kv)}
    if not levels:
        raise InputError(f"Grid {grid.name} states no voltages, so `min_kv` cannot apply. Drop it.")
    if (highest := max(levels.values())) < study.min_kv:
        raise InputError(
            f"Grid {grid.name} has no bus at or above {study.min_kv:g} kV; its highest level "
            f"is {highest:g} kV. Lower `min_kv`."
        )
    if unknown := [grid.buses[i].id for i in real if i not in levels]:
        notices.append(f"Buses with no stated voltage stay in scope: {name_some(unknown)}.")
    return [i for i in real if levels.get(i, study.min_kv) >= study.min_kv]


def _sites(grid: Grid, study: Study, notices: list[str]) -> list[Site]:
    existing = set(grid.locate(study.existing, "the existing units"))
    required = set(grid.locate(study.require, "the required sites"))
    forbidden = set(grid.locate(study.forbid, "the forbidden sites"))
    costs = _by_position(grid, study.costs, "the costs")
    default = 1.0 if study.default_cost is None else study.default_cost
    sites, unpriced, disputed = [], [], []
    for name, buses in _site_buses(grid, study):
        quoted = {costs[bus] for bus in buses if bus in costs}
        listed = (not chosen.isdisjoint(buses) for chosen in (existing, required, forbidden))
        site = Site(name, buses, max(quoted, default=default), *listed)
        if not (quoted or site.existing or site.forbidden):
            unpriced.append(name)
        if len(quoted) > 1:
            disputed.append(name)
        sites.append(site)
    if clash := [s.name for s in sites if s.forbidden and (s.existing or s.required)]:
        raise InputError(
            f"Site {name_some(clash)} is forbidden, but also existing or required. "
            "Take it out of one of the lists."
        )
    if costs and unpriced and study.default_cost is None:
        notices.append(
            f"{len(unpriced):,} sites have no cost and are priced at 1: {name_some(unpriced)}. "
            "Set `default_cost` to change that."
        )
    if disputed:
        notices.append(
            f"A substation is paid for once, at its dearest bus's cost: {name_some(disputed)}."
        )
    return sites


def _site_buses(grid: Grid, study: Study) -> list[tuple[str, tuple[int, ...]]]:
    assigned = _by_position(grid, study.substations, "the substations")
    real = [(i, grid.buses[i]) for i in grid.real_buses]
    if not study.by_substation:
        return [(bus.id, (i,)) for i, bus in real]
    # A bus in no substation is a site of its own, even if a substation shares its id.
    groups: dict[tuple[str, bool], list[int]] = {}
    for i, bus in real:
        substation = assigned.get(i, bus.substation)
        groups.setdefault((substation or bus.id, bool(substation)), []).append(i)
    if not any(is_substation for _, is_substation in groups):
        raise InputError(
            f"Grid {grid.name} names no substations, so `by_substation` cannot apply. "
            "Give them in the substation column of a sites table."
        )
    return [(name, tuple(buses)) for (name, _), buses in groups.items()]
