"""The commands that find, judge and show one placement."""

from typing import Annotated

import typer

import pmuplace
from pmuplace.cli.app import PRESENTING, SOLVING, app
from pmuplace.cli.flags import Case, SearchFlags, StudyFlags, with_groups
from pmuplace.cli.options import Db, Json, Run
from pmuplace.cli.startup import import_igraph_alone
from pmuplace.report.text.terminal import notice, print_json

_GRID = "A file, a stored name or a MATPOWER case name."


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
    from pmuplace.cli.finding import find_grid_and_run
    from pmuplace.report.text.progress import progress_line

    import_igraph_alone()
    with pmuplace.open_store(db) as store:
        grid, earlier = find_grid_and_run(name, resume, store)
        wanted = study.over(earlier.study.to_json() if earlier else {}, case)
        with progress_line(wanted) as (progress, notify):
            how = {**vars(search), "progress": progress, "notify": notify}
            result = pmuplace.solve(grid, wanted, store=store, resume=earlier, **how)
    _print(grid, result, as_json)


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
    from pmuplace.cli.finding import find_grid_and_run, run_named
    from pmuplace.ingest import read_bus_list
    from pmuplace.report.text.summary import print_verdict
    from pmuplace.run.storing import keep_grid

    with pmuplace.open_store(db) as store:
        if pmus is None and run is None:
            run, name = run_named(name, store), None
        grid, earlier = find_grid_and_run(name, run, store)
        wanted = study.over(earlier.study.to_json() if earlier else {}, case)
        listed = [bus for text in pmus or () for bus in read_bus_list(text)]
        placement = earlier.verdict.units if earlier and not pmus else listed
        verdict = pmuplace.verify(grid, placement, wanted)
        stored_name = keep_grid(grid, store, notice)
    if as_json:
        print_json({"grid": stored_name, "study": wanted.to_json(), **verdict.to_json()})
    else:
        print_verdict(stored_name, wanted, verdict)
    raise typer.Exit(0 if verdict.valid else 1)


@app.command(rich_help_panel=PRESENTING, epilog="Example: pmuplace show latest")
def show(run: Run = "latest", db: Db = None, as_json: Json = False) -> None:
    """Print a stored run."""
    with pmuplace.open_store(db) as store:
        result = store.run(run)
        _print(store.grid(result.grid), result, as_json)


def _print(grid: "pmuplace.Grid", result: pmuplace.Result, as_json: bool) -> None:
    from pmuplace.report.text.summary import print_result

    if as_json:
        print_json(result.to_json())
    else:
        print_result(grid, result)
