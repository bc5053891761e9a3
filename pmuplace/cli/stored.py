"""The commands that list, delete, export and import what is stored."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmuplace.cli.app import STORE, app
from pmuplace.cli.options import Db, Json
from pmuplace.errors import InputError
from pmuplace.phrases import counted
from pmuplace.report.text.terminal import notice, print_json, print_table, say

if TYPE_CHECKING:
    from pmuplace.graphdb import Store

_REPORT_SUFFIXES = (".csv", ".graphml", ".geojson", ".html", ".png", ".svg", ".pdf")


@app.command(rich_help_panel=STORE, epilog="Example: pmuplace grids")
def grids(db: Db = None, as_json: Json = False) -> None:
    """List the stored grids."""
    from pmuplace.graphdb import open_store

    with open_store(db) as store:
        found = store.grids()
    if as_json:
        print_json([{"grid": grid.name, **grid._asdict()} for grid in found])
    elif found:
        print_table(
            ("Grid", "Buses", "Branches", "ZIBs", "ZIIRs", "Runs", "Source"),
            [(g.name, g.buses, g.branches, g.zibs, g.ziirs, g.runs, g.source) for g in found],
        )
    if not found:
        notice(f"The store {store.location} has no grid yet. Add one with `pmuplace ingest`.")


@app.command(rich_help_panel=STORE, epilog="Example: pmuplace runs --grid case14")
def runs(
    grid: Annotated[
        str | None, typer.Option(metavar="NAME", help="List only this grid's runs.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the stored runs, the latest last."""
    from pmuplace.graphdb import open_store

    with open_store(db) as store:
        found = store.runs(grid)
    if as_json:
        print_json([{**run._asdict(), "count": run.pmu_count} for run in found])
    elif found:
        print_table(
            ("Run", "Grid", "ZIB model", "Outage", "PMUs", "Optimal", "SORI", "Stopped"),
            [
                (r.run, r.grid, r.zib_model, r.outage, r.pmu_count, r.optimal, r.sori, r.stopped)
                for r in found
            ],
        )
    if not found:
        of_grid = "" if grid is None else f" of grid {grid}"
        notice(f"The store {store.location} has no run{of_grid}. Make one with `pmuplace solve`.")


@app.command(rich_help_panel=STORE, epilog="Example: pmuplace delete case14 --with-runs")
def delete(
    name: Annotated[
        str | None, typer.Argument(metavar="[GRID|RUN]", help="A grid's name, a run id, or latest.")
    ] = None,
    grid: Annotated[
        str | None, typer.Option(metavar="NAME", help="The grid, where a run has the same name.")
    ] = None,
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="The run, where a grid has the same name.")
    ] = None,
    with_runs: Annotated[
        bool, typer.Option("--with-runs", help="Delete a grid even if it has runs, and them too.")
    ] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Delete one run, or one grid."""
    from pmuplace.graphdb import open_store

    if [name, grid, run].count(None) != 2:
        raise InputError("Name one grid or one run to delete, as in `pmuplace delete case14`.")
    with open_store(db) as store:
        if name is not None:
            grid, run = _grid_or_run(store, name)
        document: dict[str, object]
        if run is not None:
            gone = store.delete_run(run)
            document = {"deleted": "run", "run": gone.run, "grid": gone.grid}
            sentence = f"Deleted run {gone.run} of grid {gone.grid}."
        else:
            count = store.delete_grid(str(grid), with_runs).runs
            document = {"deleted": "grid", "grid": grid, "runs": count}
            sentence = f"Deleted grid {grid} and {counted(count, 'run')}."
    if as_json:
        print_json(document)
    else:
        say(sentence)


def _grid_or_run(store: "Store", name: str) -> tuple[str | None, str | None]:
    is_grid = name in (row.name for row in store.grids())
    is_run = name in ("latest", *(row.run for row in store.runs()))
    if is_grid and is_run:
        raise InputError(f"{name} names both a grid and a run. Give --grid or --run.")
    if not is_grid and not is_run:
        raise InputError(
            f"The store {store.location} has no grid or run {name}. `pmuplace grids` and "
            "`pmuplace runs` list what it has."
        )
    return (name, None) if is_grid else (None, name)


@app.command(rich_help_panel=STORE, epilog="Example: pmuplace export backup.json.gz --grid case14")
def export(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The file to write: .json, or .json.gz.")
    ],
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Export only this grid; may be repeated."),
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write grids with their runs to a file, as a backup or for another store."""
    from pmuplace.graphdb import open_store

    if file.suffix.lower() in _REPORT_SUFFIXES:
        raise InputError(
            f"export writes a JSON backup of the store, not a {file.suffix} file. For that, use "
            f"`pmuplace report RUN -o {file}`."
        )
    with open_store(db) as store:
        written = store.export_to(file, grid or None)
    count = sum(row.runs for row in written)
    if as_json:
        print_json({"file": str(file), "grids": [row.name for row in written], "runs": count})
    else:
        say(f"Wrote {counted(len(written), 'grid')} and {counted(count, 'run')} to {file}.")


@app.command(
    "import",
    rich_help_panel=STORE,
    epilog="Example: pmuplace import backup.json.gz --db bolt://localhost:7687",
)
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export, or a rescue file.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Add the grids and runs of an export to the store, checking every placement again."""
    from pmuplace.graphdb import open_store

    with open_store(db) as store:
        report = store.import_from(file)
    for row in report:
        if row.stored_as != row.grid:
            notice(f"This version of grid {row.grid} is stored as {row.stored_as}.")
    if as_json:
        print_json([row._asdict() for row in report])
    else:
        print_table(
            ("Grid", "New", "Runs added", "Runs already there"), [row[1:] for row in report]
        )
