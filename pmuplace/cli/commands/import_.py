"""``pmuplace import``."""

from pathlib import Path
from typing import Annotated

import typer

import pmuplace
from pmuplace.cli.app import STORE, command
from pmuplace.cli.flags import Db, Json
from pmuplace.report.text.terminal import notice, print_json, print_table


@command(STORE, example="backup.json.gz --db bolt://localhost:7687")
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export, or a rescue file.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Add the grids and runs of an export to the store, checking every placement again."""
    with pmuplace.open_store(db) as store:
        report = store.import_from(file)
    for row in report:
        if row.stored_as != row.grid:
            notice(f"This version of grid {row.grid} is stored as {row.stored_as}.")
    if as_json:
        print_json([row._asdict() for row in report])
    else:
        print_table(
            ("Grid", "New", "Runs added", "Runs already there"),
            [(row.stored_as, row.is_new, row.runs_added, row.runs_skipped) for row in report],
        )
