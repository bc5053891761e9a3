"""``pmuplace export``."""

from pathlib import Path
from typing import Annotated

import typer

import pmuplace
from pmuplace.cli.app import STORE, command
from pmuplace.cli.flags import Db, Json
from pmuplace.errors import InputError
from pmuplace.phrases import counted
from pmuplace.report.files import FIGURE_SUFFIXES, SUFFIXES
from pmuplace.report.text.terminal import print_json, say


@command(STORE, example="backup.json.gz --grid case14")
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
    if file.suffix.lower() in SUFFIXES:
        other = "plot" if file.suffix.lower() in FIGURE_SUFFIXES else "report"
        raise InputError(
            f"export writes a JSON backup of the store, not a {file.suffix} file. For that, use "
            f"`pmuplace {other} RUN -o {file}`."
        )
    with pmuplace.open_store(db) as store:
        written = store.export_to(file, grid or None)
    count = sum(row.runs for row in written)
    if as_json:
        print_json({"file": str(file), "grids": [row.name for row in written], "runs": count})
    else:
        say(f"Wrote {counted(len(written), 'grid')} and {counted(count, 'run')} to {file}.")
