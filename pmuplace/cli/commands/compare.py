"""``pmuplace compare``."""

from typing import Annotated

import typer

from pmuplace.cli.app import PRESENTING, command
from pmuplace.cli.flags import Db, Json
from pmuplace.cli.outputs import analyse_stored
from pmuplace.errors import InputError
from pmuplace.report.text.terminal import print_json


@command(PRESENTING, example="RUN latest")
def compare(
    runs: Annotated[
        list[str], typer.Argument(metavar="RUN RUN...", help="Two or more run ids, or latest.")
    ],
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Set runs side by side: what each costs, and what one failure would darken."""
    from pmuplace.report.text.comparison import comparison_json, print_comparison

    if len(runs) < 2:
        raise InputError("compare needs two runs or more. `pmuplace runs` lists them.")
    analyses = analyse_stored(db, *runs)
    if as_json:
        print_json(comparison_json(analyses))
    else:
        print_comparison(analyses)
