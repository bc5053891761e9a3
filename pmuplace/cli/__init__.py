"""The ``pmuplace`` command."""

import gc  # noqa: I001
import io
import sys

# Importing a module registers its commands, and --help lists them in this order.
from pmuplace.cli import ingesting, solving, batching, querying, presenting, stored  # noqa: F401
from pmuplace.cli.app import app
from pmuplace.errors import PmuplaceError
from pmuplace.report.text.terminal import notice


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status; an expected failure is a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="pmuplace")
    except PmuplaceError as error:
        notice(f"Error: {error}")
        sys.exit(error.exit_status)


def run() -> None:
    """The process of one command. Grids are millions of objects with no cycles to collect."""
    gc.set_threshold(200_000, 20, 20)
    try:
        main()
    finally:
        gc.freeze()  # spares a last collection on the way out
