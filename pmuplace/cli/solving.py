"""The commands that find, judge and show one placement."""

from typing import Annotated

import typer

from pmuplace import api
from pmuplace.cli.app import PRESENTING, SOLVING, app
from pmuplace.cli.finding import find_grid
from pmuplace.cli.flags import Case, SearchFlags, StudyFlags, with_groups
from pmuplace.cli.options import Db, Json, Run
from pmuplace.errors import InputError
from pmuplace.graphdb import Store, open_store
from pmuplace.ingest import read_bus_list
from pmuplace.keeping import keep_grid
from pmuplace.report.progress import progress_line
from pmuplace.report.summary import print_result, print_verdict
from pmuplace.report.terminal import notice, print_json
from pmuplace.result import Result

_GRID = "A stored name, a file or a MATPOWER case name."


@app.command(rich_help_panel=SOLVING, epilog="Example: pmuplace solve case118 --case 2")
@with_groups
def solve(
    *,
    name: Annotated[str | None, typer.Argument(metavar="GRID", help=_GRID)] = None,
    case: Case = None,
    study: StudyFlags,
    search: SearchFlags,
    resume: Annotated[
        str | None, typer.Option(metavar="RUN", help="Go on from a run's placement and bound.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Find the fewest PMUs for a study, check and prove them, and store the run."""
    with open_store(db) as store:
        earlier = None if resume is None else store.run(resume, grid=_if_stored(name, store))
        if name is None and earlier is None:
            raise InputError("Name a grid, as in `pmuplace solve case118`, or give --resume RUN.")
        wanted = study.over(earlier.study.to_json() if earlier else {}, case)
        grid = (
            store.grid(earlier.grid) if earlier and name is None else find_grid(name or "", store)
        )
        with progress_line(wanted) as (progress, notify):
            result = api.solve(
                grid,
                wanted,
                **vars(search),
                store=store,
                resume=earlier,
                progress=progress,
                notify=notify,
            )
    if as_json:
        print_json(result.to_json())
    else:
        print_result(grid, result)


def _if_stored(name: str | None, store: Store) -> str | None:
    return name if name and any(grid.name == name for grid in store.grids()) else None


@app.command(
    rich_help_panel=SOLVING, epilog="Example: pmuplace verify case14 --case 2 --pmus 2,6,9"
)
@with_groups
def verify(
    *,
    name: Annotated[
        str | None, typer.Argument(metavar="GRID|RUN", help=f"{_GRID} Without --pmus, a run.")
    ] = None,
    pmus: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="The buses: 2,6,9 or @file.")
    ] = None,
    run: Annotated[
        str | None, typer.Option(metavar="RUN", help="Take the placement and study of a run.")
    ] = None,
    case: Case = None,
    study: StudyFlags,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Judge anyone's placement and say what fails. Exit with 1 if it is not valid."""
    with open_store(db) as store:
        if pmus is None and run is None:
            run, name = _run_named(name, store), None
        earlier = None if run is None else store.run(run, grid=_if_stored(name, store))
        if name is None and earlier is None:
            raise InputError("Name a grid, as in `pmuplace verify case14 --pmus 2,6,7,9`.")
        wanted = study.over(earlier.study.to_json() if earlier else {}, case)
        grid = (
            store.grid(earlier.grid) if earlier and name is None else find_grid(name or "", store)
        )
        listed = [bus for text in pmus or () for bus in read_bus_list(text)]
        verdict = api.verify(
            grid, earlier.verdict.units if earlier and not pmus else listed, wanted
        )
        stored_name = keep_grid(grid, store, notice)
    if as_json:
        print_json({"grid": stored_name, "study": wanted.to_json(), **verdict.to_json()})
    else:
        print_verdict(stored_name, wanted, verdict)
    raise typer.Exit(0 if verdict.valid else 1)


def _run_named(name: str | None, store: Store) -> str:
    if name in (None, "latest") or any(run.run == name for run in store.runs()):
        return name or "latest"
    raise InputError(
        f"{name} is not a stored run. To judge a placement on a grid, list its buses with --pmus."
    )


@app.command(rich_help_panel=PRESENTING, epilog="Example: pmuplace show latest")
def show(run: Run = "latest", db: Db = None, as_json: Json = False) -> None:
    """Print a stored run."""
    with open_store(db) as store:
        result: Result = store.run(run)
        if as_json:
            print_json(result.to_json())
        else:
            print_result(store.grid(result.grid), result)
