"""What a store holds: its format, its lists of grids and runs, and their exact documents."""

import base64
import difflib
import json
import logging
import zlib
from collections import Counter
from typing import Any, NamedTuple

from pmuplace.errors import InputError, UnavailableError
from pmuplace.graphdb.engine import FORMAT, Transaction, statements
from pmuplace.phrases import name_some

_CYPHER = statements("catalog")
_log = logging.getLogger(__name__)


class StoredGrid(NamedTuple):
    """A grid in a store. Star points and equivalent buses do not count as buses."""

    name: str
    fingerprint: str
    source: str
    format: str
    buses: int
    branches: int
    zibs: int
    ziirs: int
    runs: int


class StoredRun(NamedTuple):
    """A run in a store. ``stored`` is when it was last written, which decides the latest."""

    run: str
    grid: str
    created: str
    stored: str
    zib_model: str
    outage: str
    pmu_count: int
    cost: float
    lower_bound: float | None
    optimal: bool
    sori: int
    method: str
    stopped: str


class Catalog:
    """One transaction's view of a store. A ``key`` is a node's ``pmuplace_id``."""

    def __init__(self, tx: Transaction, location: str) -> None:
        self.tx = tx
        self.location = location
        header = next(iter(tx.run(_CYPHER["header"])), {"format": FORMAT, "next_id": 1})
        if header["format"] > FORMAT:
            raise UnavailableError(
                f"The store {location} has format {header['format']}, but this pmuplace knows "
                f"only formats up to {FORMAT}. Upgrade pmuplace."
            )
        self._format: int = header["format"]
        self._next_key: int = header["next_id"]
        self.refresh()

    def refresh(self) -> None:
        """Read the lists again after a change: grids by name, and runs oldest first."""
        runs = sorted(self.tx.run(_CYPHER["runs"]), key=lambda row: (row["stored"], row["run"]))
        self.run_keys: dict[str, int] = {row["run"]: row.pop("key") for row in runs}
        self.runs: dict[str, StoredRun] = {row["run"]: StoredRun(**row) for row in runs}
        counts = Counter(row["grid"] for row in runs)
        grids = sorted(self.tx.run(_CYPHER["grids"]), key=lambda row: row["name"])
        self.grid_keys: dict[str, int] = {row["name"]: row.pop("key") for row in grids}
        self.grids: dict[str, StoredGrid] = {
            row["name"]: StoredGrid(**row, runs=counts[row["name"]]) for row in grids
        }

    def change(self, cypher: str, /, **params: Any) -> None:
        """Run a statement that writes. Every write begins with one, which upgrades an old store."""
        if self._format < FORMAT:
            _log.info("Upgrading the store %s to format %d", self.location, FORMAT)
            self.tx.upgrade()
            self.tx.run(_CYPHER["set_header"], format=FORMAT, next_id=self._next_key)
            self._format = FORMAT
        self.tx.run(cypher, **params)

    def reserve(self, count: int) -> int:
        """Return the first of ``count`` keys in a row that the store has never used."""
        self._next_key += count
        self.change(_CYPHER["set_header"], format=FORMAT, next_id=self._next_key)
        return self._next_key - count

    def grid(self, name: str) -> StoredGrid:
        if name in self.grids:
            return self.grids[name]
        close = difflib.get_close_matches(name, self.grids, n=1)
        if close:
            mend = f"Did you mean {close[0]}?"
        elif self.grids:
            mend = f"It has {name_some(self.grids)}."
        else:
            mend = "It is empty: add a grid with `pmuplace ingest`, or correct `db`."
        raise InputError(f"The store {self.location} has no grid {name}. {mend}")

    def runs_of(self, grid: str | None) -> list[StoredRun]:
        """A grid's runs, or with None all runs, oldest first."""
        name = None if grid is None else self.grid(grid).name
        return [run for run in self.runs.values() if name in (None, run.grid)]

    def run(self, run: str, grid: str | None = None) -> StoredRun:
        """Find a run by its id, or as ``latest``."""
        candidates = self.runs_of(grid)
        if run == "latest":
            if candidates:
                return candidates[-1]
            of_grid = "" if grid is None else f" of grid {grid}"
            raise InputError(
                f"The store {self.location} has no run{of_grid} yet. Make one with "
                "`pmuplace solve`, or correct `db`."
            )
        if run not in self.runs:
            raise InputError(
                f"The store {self.location} has no run {run}. `pmuplace runs` lists those it has."
            )
        if self.runs[run] not in candidates:
            raise InputError(
                f"Run {run} is of grid {self.runs[run].grid}, not {grid}. Name only one of the two."
            )
        return self.runs[run]

    def put_document(self, key: int, document: object) -> None:
        packed = base64.b64encode(zlib.compress(json.dumps(document).encode(), level=1))
        self.change(_CYPHER["put_document"], key=key, content=packed.decode())

    def document(self, key: int, of: str) -> Any:
        try:
            [row] = self.tx.run(_CYPHER["document"], key=key)
            return json.loads(zlib.decompress(base64.b64decode(row["content"])))
        except (ValueError, TypeError, zlib.error):
            raise UnavailableError(
                f"The record of {of} in the store {self.location} was changed or removed from "
                "outside pmuplace. Delete it, then import it from an export or make it again."
            ) from None

    def delete_document(self, key: int) -> None:
        self.change(_CYPHER["delete_document"], key=key)
