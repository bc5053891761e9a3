"""Writing grids into the graph, keeping their versions apart, and reading them back."""

import itertools
import re
from typing import TYPE_CHECKING, Any, NamedTuple

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb.catalog import Catalog
from pmuplace.graphdb.documents import grid_from_json, grid_to_json
from pmuplace.graphdb.engine import Row, Table, Transaction, statements, storable
from pmuplace.model.grid import Grid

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


def add_grid(catalog: Catalog, grid: Grid, replace: bool) -> Added:
    name = storable(grid.name)
    old = catalog.grids.get(name)
    kept_as = None
    if old is not None:
        if old.fingerprint == grid.fingerprint:
            return Added(name, changed=False)
        if not replace:
            raise InputError(
                f"The store {catalog.location} already has a different grid named {name}. Give "
                "--replace (its runs are kept), or another --name."
            )
        if old.runs:
            kept_as = _version_name(catalog, name, old.fingerprint)
            _rename(catalog, name, kept_as)
        else:
            delete_grid(catalog, name)
    earlier = find_version(catalog, name, grid.fingerprint)
    if earlier is not None and earlier.startswith(f"{name}@"):
        _rename(catalog, earlier, name)
    else:
        _insert(catalog, grid, name)
    return Added(name, changed=True, replaced=old is not None, kept_as=kept_as)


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
    catalog.tx.run(_CYPHER["delete"], grid=name)
    catalog.delete_document(catalog.grid_keys[name])
    catalog.refresh()


def read_grid(catalog: Catalog, name: str) -> Grid:
    key = catalog.grid_keys[catalog.grid(name).name]
    return grid_from_json(name, catalog.document(key, f"grid {name}"))


def read_snapshot(catalog: Catalog, name: str) -> "Snapshot":
    """Read the branches and the centrality from the graph, which must still be the grid's."""
    from pmuplace.model.snapshot import Snapshot

    grid = read_grid(catalog, name)
    buses = _sorted_rows(catalog.tx.run(_CYPHER["centrality"], grid=name))
    edges = _sorted_rows(catalog.tx.run(_CYPHER["branches"], grid=name))
    expected = [(k, branch.source, branch.target) for k, branch in enumerate(grid.branches)]
    if len(buses) != len(grid.buses) or edges != expected:
        raise UnavailableError(
            f"The buses or branches of grid {name} in the store {catalog.location} were changed "
            "from outside pmuplace. Export the grid, delete it and import it to restore them."
        )
    return Snapshot.of(grid, [centrality for _, centrality in buses])


def _sorted_rows(answer: list[Row]) -> list[tuple[Any, ...]]:
    """Rows from an answer that holds each column as one list."""
    return sorted(zip(*(column or () for column in answer[0].values()), strict=False))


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
    catalog.tx.run(_CYPHER["rename"], grid=grid, name=name)
    catalog.refresh()


def _insert(catalog: Catalog, grid: Grid, name: str) -> None:
    if not name.strip():
        raise InputError("A grid needs a name to be stored. Give one with --name.")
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
        "buses": sum(not bus.star_point for bus in grid.buses),
        "branches": len(grid.branches),
        "zibs": len(grid.zibs),
        "ziirs": 0,
        "geographic": grid.geographic,
    }
    return Table(list(node), [list(node.values())])


def _bus_nodes(grid: Grid, name: str, key: int) -> Table:
    identity = ("pmuplace_id", "grid", "position", "id", "name", "substation")
    rows = [
        (
            *(bus_key(key, i), name, i, bus.id, bus.name, bus.substation),
            *(bool(bus.zero_injection), bool(bus.star_point)),
            *(number(bus.base_kv), number(bus.x), number(bus.y)),
        )
        for i, bus in enumerate(grid.buses)
    ]
    return Table((*identity, "zero_injection", "star_point", "base_kv", "x", "y"), rows)


def _branch_links(grid: Grid, key: int) -> Table:
    rows = [
        (bus_key(key, b.source), bus_key(key, b.target), k, b.circuit, number(b.r), number(b.x))
        for k, b in enumerate(grid.branches)
    ]
    return Table(("source", "target", "position", "circuit", "r", "x"), rows)
