"""How long each store takes to ingest a grid, hand it to a search and take a run back.

    python -m benchmarks.store [GRID ...]

The baseline is reading the grid's file, which the ingest includes. Neo4j is the tests' server,
started afresh, and is left out without Java or Maven. Each store first takes case14 untimed, so
that Neo4j has planned its queries. The ZIIRs are compared with igraph's.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pmuplace import Store, open_store, read_grid
from tests.graphdb.samples import run_on, ziirs_by_igraph
from tests.neo4j.fetch import MissingError
from tests.neo4j.server import Neo4jServer

T = TypeVar("T")
GRIDS = ("case118", "case2383wp", "case_ACTIVSg70k")
HEADER = (
    "Grid",
    "Store",
    "Read (s)",
    "Ingest (s)",
    "Ingest / read",
    "Snapshot (s)",
    "Write a run (s)",
    "Rewrite it, all changed (s)",
    "ZIIRs",
    "As igraph's",
)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    outcome = work()
    return time.perf_counter() - started, outcome


def stores(folder: Path) -> Iterator[tuple[str, Store]]:
    with open_store(folder / "benchmark.db") as store:
        yield "embedded", store
    try:
        server = Neo4jServer(folder, java_options=())
    except MissingError as error:
        print(error, file=sys.stderr)
        return
    with server, open_store(server.uri.replace("//", f"//neo4j:{server.password}@")) as store:
        yield "Neo4j", store


def measure(store: Store, name: str) -> list[str]:
    reading, grid = timed(lambda: read_grid(name))
    storing, _ = timed(lambda: store.add_grid(grid))
    snapshot, _ = timed(lambda: store.snapshot(grid.name))
    # A PMU at every third bus is about as many as a solve places.
    first, second = (run_on(grid, [bus.id for bus in grid.buses[k::3]], name) for k in (0, 1))
    writing, _ = timed(lambda: store.add_run(replace(first, stopped="checkpoint"), grid))
    rewriting, _ = timed(lambda: store.add_run(second, grid))
    rows = store.query("ziirs", grid=grid.name)
    found = {frozenset(row["buses"]): sorted(row["neighbourhood"]) for row in rows}
    ingest = reading + storing
    figures = (reading, ingest, ingest / reading, snapshot, writing, rewriting)
    agree = "yes" if found == ziirs_by_igraph(grid) else "NO"
    return [*(f"{figure:.2f}" for figure in figures), f"{len(found):,}", agree]


def main() -> None:
    print(f"| {' | '.join(HEADER)} |\n|{'---|' * len(HEADER)}")
    with tempfile.TemporaryDirectory() as folder:
        for kind, store in stores(Path(folder)):
            measure(store, "case14")
            for name in sys.argv[1:] or GRIDS:
                print(f"| {' | '.join([name, kind, *measure(store, name)])} |", flush=True)


if __name__ == "__main__":
    main()
