"""What a GRID argument names: a file, a stored grid or a MATPOWER case, in that order."""

import os
from contextlib import suppress

from pmuplace.errors import InputError, PmuplaceError, name_some
from pmuplace.graphdb import Store
from pmuplace.grid import Grid
from pmuplace.ingest import is_case_name, read_grid
from pmuplace.report.terminal import notice


def find_grid(text: str, store: Store) -> Grid:
    """A file is always read afresh, so that an old copy never answers for it."""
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
        for text in grid.provenance.notices:
            notice(text)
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
