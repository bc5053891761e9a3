"""``pmuplace explain``."""

from typing import Annotated

import typer

from pmuplace.cli.app import PRESENTING, command
from pmuplace.cli.flags import Db, Json
from pmuplace.cli.outputs import analyse_stored
from pmuplace.errors import InputError
from pmuplace.report.text.terminal import print_facts, print_json, say


@command(PRESENTING, example="latest 8")
def explain(
    words: Annotated[
        list[str],
        typer.Argument(metavar="[RUN] BUS", help="A run id (latest by default) and a bus id."),
    ],
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Say how a bus is observed, and which single failures would darken it."""
    from pmuplace.report.explanation import Explanation

    if len(words) > 2:
        raise InputError("explain takes one run and one bus, as in: pmuplace explain latest 8")
    run, bus = ["latest", *words][-2:]
    [analysis] = analyse_stored(db, run)
    analysis, position = analysis.find(bus, "the BUS argument")
    explanation = Explanation(analysis, position)
    if as_json:
        print_json(explanation.to_json())
    else:
        say(f"{explanation.title} ({analysis.grid.name}, run {analysis.result.run})")
        print_facts(explanation.facts())
