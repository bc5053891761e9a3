"""What the GRID and RUN arguments name."""

import os
from contextlib import suppress

from pmuplace.errors import InputError, PmuplaceError
from pmuplace.graphdb import Store
from pmuplace.ingest import is_case_name, read_grid
from pmuplace.model.grid import Grid
from pmuplace.model.result import Result
from pmuplace.phrases import name_some
from pmuplace.report.text.terminal import notice


def find_grid_and_run(
    name: str | None, run: str | None, store: Store
) -> tuple[Grid, Result | None]:
    """A run stands for its grid unless one is named; ``latest`` is then that grid's."""
    is_stored = any(grid.name == name for grid in store.grids())
    earlier = None if run is None else store.run(run, grid=name if is_stored else None)
    if name is not None:
        return find_grid(name, store), earlier
    if earlier is None:
        raise InputError("Name a grid: a file, a stored name or a MATPOWER case such as case118.")
    return store.grid(earlier.grid), earlier


def run_named(name: str | None, store: Store) -> str:
    if name in (None, "latest") or any(run.run == name for run in store.runs()):
        return name or "latest"
    raise InputError(
        f"{name} is not a stored run. To judge a placement on a grid, list its buses with --pmus."
    )


def find_grid(text: str, store: Store) -> Grid:
    """A file, a stored grid or a MATPOWER case, in that order. A file is always read afresh."""
    stored = {grid.name: grid for grid in store.grids()}
    if text in stored and not os.path.isfile(text):  # noqa: PTH113 (Path's raises on a long name)
        grid = store.grid(text)
        _warn_if_stale(grid)
        return grid
    try:
        grid = read_grid(text)
    except InputError as error:
        if not stored or is_case_name(text) or os.path.lexists(text):
            raise
        raise InputError(f"{error} The stored grids are {name_some(stored)}.") from None
    if all(grid.fingerprint != old.fingerprint for old in stored.values()):
        for remark in grid.provenance.notices:
            notice(remark)
    return grid


def _warn_if_stale(grid: Grid) -> None:
    source, format = grid.provenance.source, grid.provenance.format
    if os.path.isabs(source) and "@" not in grid.name:  # noqa: PTH117
        with suppress(PmuplaceError):
            if read_grid(source, format=format).fingerprint != grid.fingerprint:
                notice(
                    f"The stored grid {grid.name} differs from what {source} alone holds now. "
                    "The stored one is used; name the file to use that."
                )
