"""``pmuplace show``."""

import pmuplace
from pmuplace.cli.app import PRESENTING, command
from pmuplace.cli.flags import Db, Json, Run
from pmuplace.cli.messages import tell
from pmuplace.cli.outputs import print_run


@command(PRESENTING, example="latest")
def show(run: Run = "latest", db: Db = None, as_json: Json = False) -> None:
    """Print a stored run."""
    with pmuplace.open_store(db) as store:
        result = store.run(run)
        grid = store.grid(result.grid)
    for text in result.notices or grid.provenance.notices:  # Early runs kept no notices.
        tell(text)
    print_run(grid, result, as_json=as_json)
