"""A grid as a JSON document, from which it comes back with the same fingerprint."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pmuplace.grid import Branch, Bus, Grid, Provenance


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
    return Grid(
        name,
        tuple(Bus(**_fields(buses["columns"], row)) for row in buses["rows"]),
        tuple(Branch(**_fields(branches["columns"], row)) for row in branches["rows"]),
        document["geographic"],
        Provenance(**_fields(document["provenance"].keys(), document["provenance"].values())),
    )


def _fields(names: Any, values: Any) -> dict[str, Any]:
    return {k: tuple(v) if type(v) is list else v for k, v in zip(names, values, strict=True)}
