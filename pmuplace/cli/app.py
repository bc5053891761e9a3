"""The Typer application that every command module adds to."""

from typing import Annotated

import typer

from pmuplace.report.text.terminal import say

SOLVING = "Place PMUs"
PRESENTING = "Read a run"
STORE = "Manage the store"

app = typer.Typer(
    name="pmuplace",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"pmuplace {version('pmuplace')}")
        raise typer.Exit


@app.callback(epilog="Example: pmuplace solve case118 --case 2")
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Find the fewest phasor measurement units (PMUs) that make a power grid observable."""
