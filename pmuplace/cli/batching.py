"""The command that solves many studies."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pmuplace
from pmuplace.cli.app import SOLVING, app
from pmuplace.cli.flags import SearchFlags, StudyFlags, whole_numbers, with_groups
from pmuplace.cli.options import Db, Json
from pmuplace.cli.startup import import_igraph_alone
from pmuplace.errors import PmuplaceError
from pmuplace.model.result import Result
from pmuplace.report.text.terminal import notice, print_json

if TYPE_CHECKING:
    from pmuplace.run.batch import Failure

Wish = tuple[str, str, dict[str, Any], int | None]
"""A study's label, its grid, the options of its file, and its case."""


@app.command(rich_help_panel=SOLVING, epilog="Example: pmuplace batch case14 case57 --case 1,2,3,4")
@with_groups
def batch(
    *,
    sources: Annotated[
        list[str],
        typer.Argument(metavar="GRID|FILE.toml...", help="Grids, or files that list studies."),
    ],
    cases: Annotated[
        str | None,
        typer.Option(
            "--case", metavar="1,2,3,4", help="Solve each in these cases.", rich_help_panel="Study"
        ),
    ] = None,
    study: StudyFlags,
    search: SearchFlags,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Solve many grids and studies, one a worker, and print one table.

    The time limit is for each. One that fails does not stop the others.
    """
    import_igraph_alone()
    from pmuplace.api import settings_of
    from pmuplace.cli.finding import find_grid
    from pmuplace.report.text.summary import print_batch
    from pmuplace.run.batch import Entry, Failure, solve_all

    *settings, workers, address = vars(search).values()
    how, wishes = settings_of(*settings), _wishes(sources, cases)
    outcomes: dict[int, Result | Failure] = {}
    entries = {}
    with pmuplace.open_store(db) as store:
        find = cache(lambda name: find_grid(name, store))
        for i, (_, name, options, case) in enumerate(wishes):
            try:
                entries[i] = Entry(find(name), study.over(options, case))
            except PmuplaceError as error:
                outcomes[i] = Failure.of(error)
        solved = solve_all(list(entries.values()), how, (workers, address), store, notice)
        for i, outcome in zip(entries, solved if entries else (), strict=True):
            outcomes[i] = outcome
            notice(f"{len(outcomes)} of {len(wishes)}: {wishes[i][0]}")
    rows = [(wish[0], outcomes[i]) for i, wish in enumerate(wishes)]
    if as_json:
        print_json([{"name": label, **_document(outcome)} for label, outcome in rows])
    else:
        print_batch([(label, o if isinstance(o, Result) else o.message) for label, o in rows])
    raise typer.Exit(max((o.status for _, o in rows if isinstance(o, Failure)), default=0))


def _wishes(sources: list[str], cases: str | None) -> list[Wish]:
    from pmuplace.ingest import read_batch

    listed: list[tuple[str, str, dict[str, Any]]] = []
    for source in sources:
        listed += read_batch(source) if source.lower().endswith(".toml") else [(source, source, {})]
    if cases is None:
        return [(*entry, None) for entry in listed]
    numbers = whole_numbers("--case", cases)
    return [(f"{label}, Case {n}", grid, own, n) for label, grid, own in listed for n in numbers]


def _document(outcome: "Result | Failure") -> dict[str, Any]:
    if isinstance(outcome, Result):
        return {"error": None, **outcome.to_json()}
    return {"error": outcome.message}
