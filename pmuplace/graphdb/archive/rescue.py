"""Storing the result of a search, which must outlive a store that has gone away."""

import re
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb.archive.file import Entry, write_archive
from pmuplace.graphdb.runs import timestamp
from pmuplace.graphdb.store import Store
from pmuplace.model.grid import Grid
from pmuplace.model.result import Result

PAUSES = (1.0, 2.0, 4.0)


def save_run(store: Store, grid: Grid, result: Result) -> str:
    """Store a run, trying again for some seconds, and return its grid's name in the store.

    If the store stays away, the grid and the run go to a file that the error names.
    """
    try:
        for pause in PAUSES:
            try:
                return store.add_run(result, grid)
            except UnavailableError:
                time.sleep(pause)
        return store.add_run(result, grid)
    except UnavailableError as error:
        raise UnavailableError(f"{error} {_rescue(grid, result)}") from None
    except KeyboardInterrupt:
        raise UnavailableError(f"Storing was interrupted. {_rescue(grid, result)}") from None


def _rescue(grid: Grid, result: Result) -> str:
    """Write the file in the current folder, or failing that elsewhere, and say what to do."""
    name = "pmuplace-rescue-" + re.sub(r"[^\w-]", "_", result.run) + ".json"
    entry = Entry(grid, [(timestamp(datetime.now(UTC)), result)])
    for folder in (Path(), Path(tempfile.gettempdir())):
        try:
            write_archive(folder / name, [entry])
        except InputError:
            continue
        return f"The run is safe in a file: store it with `pmuplace import {folder / name}`."
    return f"No file could be written either. The PMUs are at buses {', '.join(result.pmus)}."
