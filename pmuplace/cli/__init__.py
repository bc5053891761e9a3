"""The ``pmuplace`` command."""

import importlib
import io
import pkgutil
import sys

from pmuplace.cli.app import app
from pmuplace.errors import PmuplaceError
from pmuplace.report.terminal import notice

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status; an expected failure is a message, not a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="pmuplace")
    except PmuplaceError as error:
        notice(f"Error: {error}")
        sys.exit(error.exit_status)
