"""A message names an option as its reader wrote it: a Python argument, a flag or a file's key."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import pmuplace
from pmuplace.cli.messages import flags_by_name, with_flags

PACKAGE = Path(pmuplace.__file__).parent
ONLY_FOR_THE_COMMAND = ("cli/", "report/text/", "report/html/")
LOOP = "from,to\n1,2\n2,3\n3,3\n"


def library_strings():
    """The text of every string of the library but its docstrings, with where it stands."""
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        if not name.startswith(ONLY_FOR_THE_COMMAND):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in nodes:
                is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
                if is_text and node not in docstrings:
                    yield f"{name}:{node.lineno}", node.value


@pytest.mark.slow
def test_the_library_names_options_in_backticks_and_never_by_flag():
    """A whole command in backticks, such as `pmuplace runs --grid x`, may have flags."""
    flags = set(flags_by_name().values())
    arguments = (inspect.signature(f).parameters for f in (pmuplace.solve, pmuplace.Study))
    names = set(flags_by_name()).union(*arguments)
    faults = []
    for place, text in library_strings():
        outside_commands = re.sub(r"`(pmuplace|ray) [^`]*", "", text)
        named = flags.intersection(re.findall(r"--[a-z][a-z-]*", outside_commands))
        unknown = set(re.findall(r"`(\w+)`", text)) - names
        faults += [(place, word) for word in named | unknown]
    assert faults == []


@pytest.mark.parametrize(
    ("name", "value"),
    [("time_limit", 0), ("starts", 0), ("workers", 0), ("gamma", -1), ("max_depth", 0)],
)
def test_each_caller_reads_its_own_name_for_an_option(cli, name, value):
    flag, grid = "--" + name.replace("_", "-"), pmuplace.read_grid("case14")
    assert cli("solve", "case14", flag, value).err.startswith(f"Error: {flag} must be")
    with pytest.raises(pmuplace.InputError, match=f"^`{name}` must be"):
        if name == "max_depth":
            pmuplace.Study(max_depth=value)
        else:
            pmuplace.solve(grid, **{name: value})


def test_an_error_in_a_study_file_names_the_key(cli):
    Path("plan.toml").write_text("max_depth = 0")
    assert "plan.toml: max_depth must be" in cli("solve", "case14", "--study", "plan.toml").err


def test_other_words_in_backticks_are_left():
    text = "No bus `north`. Variable `run` not defined. See `pmuplace runs`."
    assert with_flags(text + " Give `params`.") == text + " Give --param."


def test_a_readers_notices_are_shown_every_time(cli):
    Path("net.csv").write_text(LOOP)
    notices = [with_flags(text) for text in pmuplace.read_grid("net.csv").provenance.notices]
    assert notices
    for arguments in (
        ("ingest", "net.csv"),
        ("solve", "net.csv"),
        ("solve", "net"),
        ("solve", "--resume", "latest"),
        ("show",),
        ("verify", "net", "--pmus", 2),
        ("verify", "latest"),
        ("batch", "net", "--case", "1,2"),
    ):
        shown = cli(*arguments).err
        assert [shown.count(text) for text in notices] == [1] * len(notices), arguments


def test_notices_in_json_name_flags_too(cli):
    Path("net.csv").write_text(LOOP)
    for arguments in (("ingest", "net.csv"), ("solve", "net"), ("show",), ("batch", "net")):
        printed = cli(*arguments, "--json").out
        assert "--zibs" in printed and "`zibs`" not in printed, arguments


@pytest.mark.parametrize("command", [("solve",), ("batch",), ("verify", "--pmus", 2)])
def test_a_studys_notices_are_shown_with_flags(cli, command):
    Path("sites.csv").write_text("bus,cost\n1,5\n")
    shown = cli(*command, "case14", "--sites", "sites.csv", "--no-store").err
    assert shown.count("--default-cost") == 1
