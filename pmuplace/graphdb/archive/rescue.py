"""Storing the result of a search, which must outlive a store that fails or hangs."""

import logging
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pmuplace.deadline import Deadline
from pmuplace.errors import InputError, PmuplaceError, UnavailableError
from pmuplace.graphdb.archive.file import Entry, write_archive
from pmuplace.graphdb.runs import timestamp
from pmuplace.graphdb.store import Store
from pmuplace.graphdb.waiting import GaveUpError, run_until, timeout_seconds
from pmuplace.model.grid import Grid
from pmuplace.model.result import Result

_SECONDS_PER_BUS = 0.001
_log = logging.getLogger(__name__)


def save_run(
    store: Store, grid: Grid, result: Result, while_waiting: Callable[[], None] = lambda: None
) -> str:
    """Store a run, and return its grid's name in the store.

    After any failure, too long a wait or Ctrl-C, the grid and the run go to a rescue file, and the
    ``UnavailableError`` names it.
    """
    try:
        seconds = timeout_seconds() / 2 + _SECONDS_PER_BUS * len(grid.buses)
        return run_until(Deadline(seconds), lambda: store.add_run(result, grid), while_waiting)
    except GaveUpError:
        cause = f"The store {store.location} is locked or did not answer for {seconds:.0f} s."
    except KeyboardInterrupt:
        cause = "Storing was interrupted."
    except PmuplaceError as error:
        cause = str(error)
    except Exception as error:
        _log.debug("Storing run %s failed", result.run, exc_info=True)
        cause = f"Storing failed unexpectedly ({error!r})."
    raise rescue_error(cause, grid, result)


def rescue_error(cause: str, grid: Grid, result: Result) -> UnavailableError:
    """Write the rescue file, and return an error that gives the cause and names the file."""
    try:
        file = write_rescue(grid, result)
    except UnavailableError as error:
        return UnavailableError(f"{cause} {error}")
    return UnavailableError(
        f"{cause} The run is safe in a file: store it with `pmuplace import {file}`."
    )


def write_rescue(grid: Grid, result: Result) -> Path:
    """Write a run and its grid as an export, in the current, the temporary or the home folder."""
    name = "pmuplace-rescue-" + re.sub(r"[^\w-]", "_", result.run) + ".json"
    entry = Entry(grid, [(timestamp(datetime.now(UTC)), result)])
    folders: list[Callable[[], str | Path]] = [Path, tempfile.gettempdir, Path.home]
    for folder in folders:
        with suppress(InputError, OSError, RuntimeError):  # Even naming a folder can fail.
            file = Path(folder(), name)
            write_archive(file, [entry])
            return file
    raise UnavailableError(
        f"No rescue file could be written. The PMUs are at buses {', '.join(result.pmus)}."
    )
