"""The library's messages as the command prints them: with flags for Python's names."""

from dataclasses import replace
from functools import cache

import typer

from pmuplace.cli.app import app
from pmuplace.model.result import Result
from pmuplace.phrases import respell_options
from pmuplace.report.text.terminal import notice


@cache
def flags_by_name() -> dict[str, str]:
    """Each command's flags under their Python names, as --min-kv is under ``min_kv``."""
    commands = typer.main.get_group(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    names = {flag[2:].replace("-", "_"): flag for flag in flags if flag.startswith("--")}
    return names | {"params": "--param"}


def with_flags(message: str) -> str:
    return respell_options(message, flags_by_name()) if "`" in message else message


def tell(message: str) -> None:
    """Print a notice or an error of the library's on stderr."""
    notice(with_flags(message))


def with_flags_in_notices(result: Result) -> Result:
    return replace(result, notices=tuple(map(with_flags, result.notices)))
