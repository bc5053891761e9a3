"""A grid as a JSON document, from which it comes back with the same fingerprint."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from pmuplace.model.grid import Branch, Bus, Grid, Provenance


def grid_to_json(grid: Grid) -> dict[str, Any]:
    return {
        "fingerprint": grid.fingerprint,
        "geographic": grid.geographic,
        "provenance": asdict(grid.provenance),
        "buses": {"columns": Bus._fields, "rows": grid.buses},
        "branches": {"columns": Branch._fields, "rows": grid.branches},
    }


def grid_from_json(name: str, document: Mapping[str, Any]) -> Grid:
    buses, branches = document["buses"], document["branches"]
    if (tuple(buses["columns"]), tuple(branches["columns"])) != (Bus._fields, Branch._fields):
        raise ValueError(f"the tables of grid {name} do not have the expected columns")
    told: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in document["provenance"].items()
    }
    return Grid(
        name,
        tuple(Bus._make((*row, tuple(aliases), star)) for *row, aliases, star in buses["rows"]),
        tuple(map(Branch._make, branches["rows"])),
        document["geographic"],
        replace(Provenance(), **told),
    )
