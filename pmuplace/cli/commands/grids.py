"""``pmuplace grids``."""

import pmuplace
from pmuplace.cli.app import STORE, command
from pmuplace.cli.flags import Db, Json
from pmuplace.report.text.terminal import notice, print_json, print_table


@command(STORE, example="")
def grids(db: Db = None, as_json: Json = False) -> None:
    """List the stored grids."""
    with pmuplace.open_store(db) as store:
        found = store.grids()
    if as_json:
        print_json([{"grid": grid.name, **grid._asdict()} for grid in found])
    elif found:
        print_table(
            ("Grid", "Buses", "Branches", "ZIBs", "ZIIRs", "Runs", "Source"),
            [(g.name, g.buses, g.branches, g.zibs, g.ziirs, g.runs, g.source) for g in found],
        )
    if not found:
        notice(f"The store {store.location} has no grid yet. Add one with `pmuplace ingest`.")
