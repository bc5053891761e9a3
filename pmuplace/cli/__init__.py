"""The ``pmuplace`` command."""

import gc
import io
import sys

from pmuplace.cli import commands  # noqa: F401 (importing them adds them to the app)
from pmuplace.cli.app import app
from pmuplace.cli.messages import tell
from pmuplace.errors import PmuplaceError


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status; an expected failure is a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="pmuplace")
    except PmuplaceError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_status)


def run() -> None:
    """The process of one command. Grids are millions of objects with no cycles to collect."""
    gc.set_threshold(200_000, 20, 20)
    try:
        main()
    finally:
        gc.freeze()  # spares a last collection on the way out
