"""A grid as a JSON document, from which it comes back with the same fingerprint."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pmuplace.graphdb.engine import Table
from pmuplace.model.grid import Branch, Bus, Equipment, Grid, Provenance


def grid_to_json(grid: Grid) -> dict[str, Any]:
    return {
        "fingerprint": grid.fingerprint,
        "geographic": grid.geographic,
        "provenance": asdict(grid.provenance),
        "equipment": asdict(grid.equipment),
        "equivalent_buses": sorted(grid.equivalent_buses),
        "equivalent_branches": sorted(grid.equivalent_branches),
        "buses": {"columns": Bus._fields, "rows": grid.buses},
        "branches": {"columns": Branch._fields, "rows": grid.branches},
    }


def grid_from_json(name: str, document: Mapping[str, Any]) -> Grid:
    buses, branches = document["buses"], document["branches"]
    if (tuple(buses["columns"]), tuple(branches["columns"])) != (Bus._fields, Branch._fields):
        raise ValueError(f"the tables of grid {name} do not have the expected columns")
    return Grid(
        name=name,
        buses=tuple(Bus(**_with_tuples(r)) for r in Table(buses["columns"], buses["rows"]).dicts()),
        branches=tuple(Branch(**r) for r in Table(branches["columns"], branches["rows"]).dicts()),
        geographic=document["geographic"],
        provenance=Provenance(**_with_tuples(document["provenance"])),
        equivalent_buses=frozenset(document.get("equivalent_buses", ())),
        equivalent_branches=frozenset(document.get("equivalent_branches", ())),
        equipment=Equipment(**_with_tuples(document.get("equipment", {}))),
    )


def _with_tuples(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: tuple(v) if isinstance(v, list) else v for k, v in values.items()}
