"""``pmuplace plot``."""

from pathlib import Path
from typing import Annotated

import typer

from pmuplace.cli.app import PRESENTING, command
from pmuplace.cli.flags import Db, Run
from pmuplace.cli.outputs import OutputFiles, analyse_stored
from pmuplace.report.files import FIGURE_SUFFIXES, Kind


@command(PRESENTING, example="latest -o placement.png")
def plot(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    run: Run = "latest",
    kind: Annotated[Kind, typer.Option(help="Which figure to draw.")] = "placement",
    db: Db = None,
) -> None:
    """Draw a run's placement or error factors, its grid's centrality, or its convergence."""
    files = OutputFiles([output], FIGURE_SUFFIXES, kind=kind)
    [analysis] = analyse_stored(db, run)
    files.write(analysis)
