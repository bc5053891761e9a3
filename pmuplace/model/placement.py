"""Units from the bus lists that people type."""

from collections import Counter
from collections.abc import Iterable, Sequence

from pmuplace.errors import InputError
from pmuplace.model.problem import Problem, locate_branch
from pmuplace.model.study import BranchId, bus_id
from pmuplace.model.verdict import Unit
from pmuplace.phrases import name_some

Device = tuple[int, Sequence[int] | None]
"""A site's position, and the branches wired to a device there; None for all of them."""


def units_at(problem: Problem, devices: Iterable[Device]) -> tuple[Unit, ...]:
    """Name devices, in the order of their sites. The first at an existing site is the old one."""
    grid = problem.grid
    units = []
    previous = None
    for position, wired in sorted(devices, key=lambda device: device[0]):
        site = problem.sites[position]
        branches = None
        if wired is not None:
            home = site.buses[0]
            branches = tuple(
                BranchId(site.name, grid.buses[b.source + b.target - home].id, b.circuit)
                for b in map(grid.branches.__getitem__, wired)
            )
        buses = tuple(grid.buses[bus].id for bus in site.buses)
        units.append(Unit(site.name, buses, branches, site.existing and position != previous))
        previous = position
    return tuple(units)


def read_placement(problem: Problem, pmus: Iterable[str | int | Unit]) -> tuple[Unit, ...]:
    """Units for a placement, with the study's existing units whether it lists them or not.

    Under a channel limit, ``2:1+3`` is a device at bus 2 wired to the branches to buses 1 and 3,
    and ``1/B`` after the colon picks circuit B.
    """
    if isinstance(pmus, str):
        raise InputError(f"A placement is a list of bus ids, not the text {pmus!r}.")
    devices = [device for item in pmus for device in _devices(problem, item)]
    listed = Counter(site for site, _ in devices)
    if problem.study.by_substation:
        devices = [(site, None) for site in listed]
    elif problem.study.channels is None and max(listed.values(), default=0) > 1:
        twice = name_some(problem.sites[site].name for site, times in listed.items() if times > 1)
        raise InputError(
            f"Bus {twice} is listed more than once, perhaps under a joined id. Without a channel "
            "limit a bus holds one PMU, so list it once."
        )
    for position, site in enumerate(problem.sites):
        if site.existing and position not in listed:
            devices.append(_fully_wired(problem, site.buses[0]))
    return units_at(problem, devices)


def devices_of(problem: Problem, units: Iterable[Unit]) -> list[Device]:
    """The inverse of ``units_at``."""
    return [_devices(problem, unit)[0] for unit in units]


def _devices(problem: Problem, item: str | int | Unit) -> list[Device]:
    grid = problem.grid
    if isinstance(item, Unit):
        if item.branches is None:
            return [_fully_wired(problem, bus) for bus in grid.locate(item.buses, "the placement")]
        return [_wired(problem, item.buses[0], item.branches)]
    text = bus_id("the placement", item)
    home, colon, wiring = text.partition(":")
    if text in grid.positions or not colon or home not in grid.positions:
        return [_fully_wired(problem, grid.locate([text], "the placement")[0])]
    ends = ([end] if end in grid.positions else end.rsplit("/", 1) for end in wiring.split("+"))
    return [_wired(problem, home, [BranchId(home, *end) for end in ends])]


def _wired(problem: Problem, home: str, branches: Sequence[BranchId]) -> Device:
    grid = problem.grid
    if problem.study.channels is None:
        raise InputError(
            f"The device at bus {home} lists its branches, but the study has no channel limit. "
            "Give `channels`, or list the bus alone."
        )
    bus = grid.locate([home], "the placement")[0]
    wired = sorted({locate_branch(grid, branch, "the placement") for branch in branches})
    if any(bus not in grid.branches[k][:2] for k in wired):
        raise InputError(f"A device at bus {home} can only be wired to branches at that bus.")
    return problem.site_of[bus], wired


def _fully_wired(problem: Problem, bus: int) -> Device:
    grid, channels = problem.grid, problem.study.channels
    if channels is None:
        return problem.site_of[bus], None
    branches = [k for parallel in grid.real_links[bus].values() for k in parallel]
    if len(branches) > channels:
        name = grid.buses[bus].id
        example = "+".join(grid.buses[other].id for other in list(grid.real_links[bus])[:channels])
        raise InputError(
            f"Bus {name} has {len(branches)} branches but a device has {channels} channels. "
            f"Say which are wired, as in {name}:{example}."
        )
    return problem.site_of[bus], branches
