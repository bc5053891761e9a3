"""Imports point one way, folders stay small, and heavy libraries wait until they are needed."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pmuplace"
MODULES = sorted(PACKAGE.rglob("*.py"))
SHARED = {"errors", "phrases", "deadline", "output", "model"}
MAY_USE = {
    "errors": set(),
    "phrases": set(),
    "deadline": set(),
    "output": {"errors"},
    "model": {"errors", "phrases"},
    "observability": SHARED,
    "solver": SHARED,
    "ingest": SHARED,
    "graphdb": SHARED | {"observability"},
    "report": SHARED | {"observability"},
    "cluster": SHARED | {"solver"},
    "run": SHARED | {"observability", "solver", "cluster", "graphdb"},
    "api": SHARED | {"observability", "graphdb", "report", "run"},
    "__init__": SHARED | {"ingest", "graphdb", "api"},
    "cli": SHARED | {"ingest", "graphdb", "report", "run", "__init__"},
    "__main__": {"cli"},
}
ONLY_NAMES_IN_ANNOTATIONS = {("errors", "model")}


def part_of(module):
    return module.relative_to(PACKAGE).parts[0].removesuffix(".py")


def parts_imported_by(module):
    """Imports count wherever they stand, also inside functions."""
    for node in ast.walk(ast.parse(module.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in names:
            package, part, *_ = [*name.split("."), "__init__"]
            if package == "pmuplace":
                yield part if part in MAY_USE else "__init__"


def test_every_part_has_its_place():
    assert set(map(part_of, MODULES)) == set(MAY_USE)


@pytest.mark.parametrize("part", MAY_USE)
def test_a_part_imports_only_what_lies_below_it(part):
    upward = [
        (str(module.relative_to(PACKAGE)), used)
        for module in MODULES
        if part_of(module) == part
        for used in parts_imported_by(module)
        if used not in {part, *MAY_USE[part]} and (part, used) not in ONLY_NAMES_IN_ANNOTATIONS
    ]
    assert upward == []


def test_no_folder_is_crowded():
    assert len(list(PACKAGE.glob("*.py"))) <= 8
    sizes = Counter(module.parent for module in MODULES if module.name != "__init__.py")
    assert {folder.name: size for folder, size in sizes.items() if size > 16} == {}


def test_the_command_starts_without_heavy_libraries():
    code = "import sys, pmuplace.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"ray", "numba", "scipy", "igraph", "matplotlib", "neo4j", "ladybug", "highspy"}
    assert not heavy.intersection(loaded)
