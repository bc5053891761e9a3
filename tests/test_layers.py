"""Imports point one way, and the heavy ones wait until they are needed."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pmuplace"
UPPER = {"cli", "api", "run"}
MAY_USE = {
    "observability": set(),
    "solver": set(),
    "ingest": set(),
    "graphdb": {"observability"},
    "report": {"observability"},
    "cluster": {"solver"},
}


@pytest.mark.parametrize("part", MAY_USE)
def test_a_part_imports_only_what_lies_below_it(part):
    source = "".join(path.read_text() for path in (PACKAGE / part).rglob("*.py"))
    used = set(re.findall(r"(?:from|import) pmuplace(?:\.| import )(\w+)", source))
    assert used & (UPPER | MAY_USE.keys()) <= {part, *MAY_USE[part]}


def test_the_command_starts_without_heavy_libraries():
    code = "import sys, pmuplace.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"ray", "numba", "scipy", "igraph", "matplotlib", "neo4j", "ladybug", "highspy"}
    assert not heavy.intersection(loaded)
