"""Putting a grid into the store on the way to a search, and its run afterwards."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from pmuplace.graphdb import Store, save_run
from pmuplace.model.grid import Grid
from pmuplace.model.result import Result

if TYPE_CHECKING:
    from pmuplace.model.snapshot import Snapshot


def keep_grid(grid: Grid, store: Store, notify: Callable[[str], object]) -> str:
    """Store a grid and return its name there.

    A file that has changed replaces its old copy. A namesake from elsewhere is left alone.
    """
    name = grid.name
    old = next((stored for stored in store.grids() if stored.name == name), None)
    if old and old.fingerprint == grid.fingerprint:
        return name
    if old and not (old.source and old.source == grid.provenance.source):
        name = f"{name}@{grid.fingerprint[:8]}"
        notify(f"The store has another grid named {grid.name}, so this one is kept as {name}.")
    added = store.add_grid(replace(grid, name=name), replace=True)
    if added.replaced:
        runs = f" The old version and its runs are kept as {added.kept_as}." * bool(added.kept_as)
        notify(f"{grid.provenance.source} has changed, and replaces the stored grid {name}.{runs}")
    return added.name


def snapshot_of(grid: Grid, store: Store | None, notify: Callable[[str], object]) -> "Snapshot":
    """From the database if there is one, unless someone has just replaced the grid there."""
    from pmuplace.model.snapshot import Snapshot

    if store is not None:
        stored = store.snapshot(keep_grid(grid, store, notify))
        if stored.grid.fingerprint == grid.fingerprint:
            return stored
    return Snapshot.of(grid)


def keep_run(store: Store | None, grid: Grid, result: Result) -> Result:
    return result if store is None else replace(result, grid=save_run(store, grid, result))
