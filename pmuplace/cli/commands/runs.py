"""``pmuplace runs``."""

from typing import Annotated

import typer

import pmuplace
from pmuplace.cli.app import STORE, command
from pmuplace.cli.flags import Db, Json
from pmuplace.report.text.terminal import notice, print_json, print_table


@command(STORE, example="--grid case14")
def runs(
    grid: Annotated[
        str | None, typer.Option(metavar="NAME", help="List only this grid's runs.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """List the stored runs, the latest last."""
    with pmuplace.open_store(db) as store:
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
