"""Writing grids into the graph, keeping their versions apart, and reading them back."""

import itertools
import re
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb.catalog import Catalog
from pmuplace.graphdb.engine import Row, Table, Transaction, statements, storable
from pmuplace.model.documents import grid_from_json, grid_to_json
from pmuplace.model.grid import Equipment, Grid, Provenance

if TYPE_CHECKING:
    from pmuplace.model.snapshot import Snapshot

_CYPHER = statements("grids")
_ANALYSIS = statements("analysis")
_VERSION_SUFFIX = re.compile(r"(@[0-9a-f]{8,})+$")


class Added(NamedTuple):
    """What ``add_grid`` did. ``kept_as`` names a replaced version that was kept for its runs."""

    name: str
    changed: bool
    replaced: bool = False
    kept_as: str | None = None


def add_grid(catalog: Catalog, grid: Grid, may_replace: bool) -> Added:
    name = storable(grid.name)
    old = catalog.grids.get(name)
    kept_as = None
    if old is not None:
        if old.fingerprint == grid.fingerprint:
            refresh_facts(catalog, name, grid)
            return Added(name, changed=False)
        if not may_replace:
            raise InputError(
                f"The store {catalog.location} already has a different grid named {name}. Give "
                "`replace` (its runs are kept), or another `name`."
            )
        if old.runs:
            kept_as = _version_name(catalog, name, old.fingerprint)
            _rename(catalog, name, kept_as)
        else:
            delete_grid(catalog, name)
    earlier = find_version(catalog, name, grid.fingerprint)
    if earlier is not None and earlier.startswith(f"{name}@"):
        _rename(catalog, earlier, name)
        refresh_facts(catalog, name, grid)
    else:
        _insert(catalog, grid, name)
    return Added(name, changed=True, replaced=old is not None, kept_as=kept_as)


def refresh_facts(catalog: Catalog, name: str, grid: Grid, *, only_gaps: bool = False) -> None:
    """Take the equipment and the notices, which the fingerprint leaves out, from another reading.

    What that reading does not state is kept. With ``only_gaps``, so is all that the store states.
    """
    if (grid.equipment, grid.provenance) == (Equipment(), Provenance()):
        return
    held = read_grid(catalog, name)
    first, second = (held, grid) if only_gaps else (grid, held)
    stated = {fact: value for fact, value in asdict(first.equipment).items() if value is not None}
    equipment = replace(second.equipment, **stated)
    provenance = second.provenance if first.provenance == Provenance() else first.provenance
    if (equipment, provenance.notices) != (held.equipment, held.provenance.notices):
        key = catalog.grid_keys[name]
        refreshed = replace(held, equipment=equipment, provenance=provenance)
        catalog.put_document(key, grid_to_json(refreshed))
        catalog.change(
            _CYPHER["set_source"], key=key, source=provenance.source, format=provenance.format
        )
        catalog.refresh()


def find_version(catalog: Catalog, name: str, fingerprint: str) -> str | None:
    """The name that this version of a grid has now, whether it is the current one or not."""
    name = storable(name)
    found = [
        grid.name
        for grid in catalog.grids.values()
        if grid.fingerprint == fingerprint and _family(grid.name) == _family(name)
    ]
    return name if name in found else next(iter(found), None)


def keep_version(catalog: Catalog, grid: Grid) -> str:
    """See that the store has this version, without replacing another, and return its name."""
    name = find_version(catalog, grid.name, grid.fingerprint)
    if name is None:
        name = storable(grid.name)
        if name in catalog.grids:
            name = _version_name(catalog, name, grid.fingerprint)
        _insert(catalog, grid, name)
    return name


def delete_grid(catalog: Catalog, name: str) -> None:
    catalog.change(_CYPHER["delete"], grid=name)
    catalog.delete_document(catalog.grid_keys[name])
    catalog.refresh()


def read_grid(catalog: Catalog, name: str) -> Grid:
    key = catalog.grid_keys[catalog.grid(name).name]
    return grid_from_json(name, catalog.document(key, f"grid {name}"))


def read_snapshot(catalog: Catalog, name: str) -> "Snapshot":
    """Read the branches and the centrality from the graph, which must still be the grid's."""
    from pmuplace.model.snapshot import Snapshot

    grid = read_grid(catalog, name)
    buses = _sorted_rows(
        catalog.tx.run(_CYPHER["centrality"], grid=name), "positions", "centralities"
    )
    edges = _sorted_rows(
        catalog.tx.run(_CYPHER["branches"], grid=name), "positions", "sources", "targets"
    )
    expected = [(k, branch.source, branch.target) for k, branch in enumerate(grid.branches)]
    if len(buses) != len(grid.buses) or edges != expected:
        raise UnavailableError(
            f"The buses or branches of grid {name} in the store {catalog.location} were changed "
            "from outside pmuplace. Export the grid, delete it and import it to restore them."
        )
    return Snapshot.of(grid, [centrality for _, centrality in buses])


def _sorted_rows(answer: list[Row], *columns: str) -> list[tuple[Any, ...]]:
    """Rows from an answer that holds each column as one list."""
    return sorted(zip(*(answer[0][column] or () for column in columns), strict=False))


def bus_key(grid_key: int, position: int) -> int:
    """The keys of a grid's buses follow its own."""
    return grid_key + 1 + position


def number(value: float | None) -> float | None:
    return None if value is None else float(value)


def _family(name: str) -> str:
    return _VERSION_SUFFIX.sub("", name)


def _version_name(catalog: Catalog, name: str, fingerprint: str) -> str:
    names = (f"{name}@{fingerprint[:digits]}" for digits in itertools.count(8))
    return next(name for name in names if name not in catalog.grids)


def _rename(catalog: Catalog, grid: str, name: str) -> None:
    catalog.change(_CYPHER["rename"], grid=grid, name=name)
    catalog.refresh()


def _insert(catalog: Catalog, grid: Grid, name: str) -> None:
    if not name.strip():
        raise InputError("A grid needs a name to be stored. Give one with `name`.")
    key = catalog.reserve(1 + len(grid.buses))
    catalog.put_document(key, grid_to_json(grid))
    catalog.tx.create_nodes("Grid", _grid_node(grid, name, key))
    catalog.tx.create_nodes("Bus", _bus_nodes(grid, name, key))
    catalog.tx.create_links("BRANCH", "Bus", _branch_links(grid, key))
    catalog.tx.run(_ANALYSIS["degree"], grid=name, others=float(len(grid.buses) - 1))
    if grid.zibs:
        _find_ziirs(catalog.tx, name)
    catalog.refresh()


def _find_ziirs(tx: Transaction, name: str) -> None:
    """Hooking and pointer jumping: the rounds grow with the logarithm of a region's size."""
    tx.run(_ANALYSIS["plant"], grid=name)
    while tx.run(_ANALYSIS["hook"], grid=name)[0]["moved"]:
        while tx.run(_ANALYSIS["jump"], grid=name)[0]["unsettled"]:
            pass
    tx.run(_ANALYSIS["regions"], grid=name)


def _grid_node(grid: Grid, name: str, key: int) -> Table:
    node = {
        "pmuplace_id": key,
        "name": name,
        "fingerprint": grid.fingerprint,
        "source": grid.provenance.source,
        "format": grid.provenance.format,
        "buses": len(grid.real_buses),
        "branches": len(grid.branches),
        "zibs": len(grid.zibs),
        "ziirs": 0,
        "geographic": grid.geographic,
    }
    return Table.of([node])


def _bus_nodes(grid: Grid, name: str, key: int) -> Table:
    return Table.of(
        {
            "pmuplace_id": bus_key(key, i),
            "grid": name,
            "position": i,
            "id": bus.id,
            "name": bus.name,
            "substation": bus.substation,
            "zero_injection": bool(bus.zero_injection),
            "star_point": bool(bus.star_point),
            "equivalent": i in grid.equivalent_buses,
            "base_kv": number(bus.base_kv),
            "x": number(bus.x),
            "y": number(bus.y),
        }
        for i, bus in enumerate(grid.buses)
    )


def _branch_links(grid: Grid, key: int) -> Table:
    return Table.of(
        {
            "source": bus_key(key, branch.source),
            "target": bus_key(key, branch.target),
            "position": k,
            "circuit": branch.circuit,
            "r": number(branch.r),
            "x": number(branch.x),
            "equivalent": k in grid.equivalent_branches,
        }
        for k, branch in enumerate(grid.branches)
    )
