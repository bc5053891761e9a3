"""``pmuplace delete``."""

from typing import Annotated

import typer

import pmuplace
from pmuplace.cli.app import STORE, command
from pmuplace.cli.flags import Db, Json
from pmuplace.errors import InputError
from pmuplace.phrases import counted
from pmuplace.report.text.terminal import print_json, say


@command(STORE, example="case14 --with-runs")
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
    if [name, grid, run].count(None) != 2:
        raise InputError("Name one grid or one run to delete, as in `pmuplace delete case14`.")
    with pmuplace.open_store(db) as store:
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


def _grid_or_run(store: "pmuplace.Store", name: str) -> tuple[str | None, str | None]:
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
