"""Moving grids and their runs out of a store and into one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.graphdb.archive.file import Entry
from pmuplace.graphdb.catalog import Catalog
from pmuplace.graphdb.grids import keep_version, read_grid, refresh_facts
from pmuplace.graphdb.runs import put_run, read_run, show_latest
from pmuplace.model.result import Result


class Imported(NamedTuple):
    """What became of one grid of a file. ``stored_as`` differs if its name was taken."""

    grid: str
    stored_as: str
    is_new: bool
    runs_added: int
    runs_skipped: int


def gather(catalog: Catalog, names: Iterable[str]) -> list[Entry]:
    return [
        Entry(
            read_grid(catalog, name),
            [(run.stored, read_run(catalog, run.run)) for run in catalog.runs_of(name)],
        )
        for name in names
    ]


def merge(catalog: Catalog, entries: Sequence[Entry]) -> list[Imported]:
    """Add what the store lacks. Nothing is replaced but a checkpoint by its run's later state."""
    report = []
    for grid, runs in entries:
        known = set(catalog.grids)
        name = keep_version(catalog, grid)
        if name in known:  # The file may be older than what the store has.
            refresh_facts(catalog, name, grid, only_gaps=True)
        added = 0
        for stored, result in runs:
            if _is_news(catalog, result, stored):
                put_run(catalog, result, grid, name, stored)
                added += 1
        if added:
            show_latest(catalog, name)
        report.append(Imported(grid.name, name, name not in known, added, len(runs) - added))
    return report


def _is_news(catalog: Catalog, result: Result, stored: str) -> bool:
    held = catalog.runs.get(result.run)
    if held is None:
        return True
    if catalog.grids[held.grid].fingerprint == result.grid_fingerprint:
        if held.stopped == "checkpoint":
            return result.stopped != "checkpoint" or stored > held.stored
        ours = read_run(catalog, held.run)
        # An import can add a notice to a run.
        same = ours == replace(result, grid=ours.grid, notices=ours.notices)
        if same or result.stopped == "checkpoint":
            return False
    raise InputError(
        f"The store {catalog.location} already has a different run {result.run}, so nothing was "
        "imported. Delete that run first, or import into another store."
    )
