"""Figures from an independent checker and exact solver, in this folder or beside the checkout."""

import csv
import json
from functools import cache
from pathlib import Path

import pytest

from pmuplace import read_grid

FOLDER = Path(__file__).parents[3] / "shared" / "reference"

case = cache(read_grid)


def rows(name, keep=lambda row: True):
    """The entries of a reference file as test parameters; one skip if it is absent."""
    path = FOLDER / name
    if not path.exists():
        return [pytest.param(None, marks=pytest.mark.skip(f"../shared/reference has no {name}"))]
    lines = path.read_text().splitlines()
    entries = json.loads("".join(lines)) if path.suffix == ".json" else csv.DictReader(lines)
    labelled = ((e, "-".join(str(v)[:24] for v in list(e.values())[:5])) for e in entries)
    return [pytest.param(entry, id=label) for entry, label in labelled if keep(entry)]
