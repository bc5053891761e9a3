"""A run as CSV, GraphML or GeoJSON, with the same columns in each."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args, get_type_hints
from xml.etree import ElementTree

from pmuplace.model.grid import Bus
from pmuplace.report.analysis import Analysis
from pmuplace.report.files import Table
from pmuplace.report.tables import (
    BranchRow,
    BusRow,
    OrderRow,
    PmuRow,
    RequirementRow,
    branch_rows,
    bus_rows,
    order_rows,
    pmu_rows,
    requirement_rows,
)

_FORMULA = re.compile(r"(?!-\d+\Z)(\s*[=+\-@＝＋－＠]|[\t\r\n])")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_GRAPHML_TYPES = {bool: "boolean", int: "int", float: "double"}


def _rows(
    analysis: Analysis, table: Table
) -> tuple[type[BusRow | PmuRow], Sequence[BusRow | PmuRow]]:
    return (BusRow, bus_rows(analysis)) if table == "buses" else (PmuRow, pmu_rows(analysis))


def as_csv(analysis: Analysis, table: Table) -> bytes:
    if table == "order":
        return csv_bytes([OrderRow._fields, *order_rows(analysis)])
    if table == "requirements":
        return csv_bytes([RequirementRow._fields, *requirement_rows(analysis)])
    kind, rows = _rows(analysis, table)
    return csv_bytes([kind._fields, *rows])


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """CSV in which no text is a formula: one that a spreadsheet would run gets an apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in rows)
    # Without the mark, Excel misreads any name that is not ASCII.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    return text.getvalue().encode(encoding, "backslashreplace")


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"
    return str(value).lower() if isinstance(value, bool) else value


def as_graphml(analysis: Analysis, table: Table) -> bytes:
    """The grid with its scores, or the placement as nodes alone."""
    grid = analysis.grid
    kind, rows = _rows(analysis, table)
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    _declare(root, "graph", {"grid": str, "run": str})
    beside_rows = {"x": float, "y": float, "star_point": bool, "equivalent": bool}
    _declare(root, "node", get_type_hints(kind) | beside_rows)
    _declare(root, "edge", get_type_hints(BranchRow))
    graph = _add(
        root, "graph", {"grid": grid.name, "run": analysis.result.run}, edgedefault="undirected"
    )
    for number, row in enumerate(rows):
        found = _bus_of(analysis, row)
        values = {**row._asdict(), "x": found.x, "y": found.y}
        key = grid.positions[row.bus] if table == "buses" else number
        _add(graph, "node", values, id=f"n{key}")
    if table == "buses":
        for position, bus in enumerate(grid.buses):
            if not grid.is_real(position):
                mark = "star_point" if bus.star_point else "equivalent"
                values = {"name": analysis.bus_name(position), mark: True}
                _add(graph, "node", values, id=f"n{position}")
        for branch, edge in zip(grid.branches, branch_rows(analysis), strict=True):
            _add(
                graph,
                "edge",
                edge._asdict(),
                source=f"n{branch.source}",
                target=f"n{branch.target}",
            )
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _declare(root: ElementTree.Element, scope: str, types: Mapping[str, Any]) -> None:
    for name, hint in types.items():
        kind = _GRAPHML_TYPES.get((*get_args(hint), hint)[0], "string")
        attributes = {"id": f"{scope}_{name}", "for": scope, "attr.name": name, "attr.type": kind}
        ElementTree.SubElement(root, "key", attributes)


def _add(
    parent: ElementTree.Element, tag: str, values: Mapping[str, object], **attributes: str
) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    for name, value in values.items():
        if value is not None:
            text = str(value).lower() if isinstance(value, bool) else str(value)
            data = ElementTree.SubElement(element, "data", key=f"{tag}_{name}")
            data.text = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)
    return element


def as_geojson(analysis: Analysis, table: Table) -> bytes:
    """A point for each row and, with the buses, a line for each branch."""
    grid = analysis.grid
    places = [_place(bus) for bus in grid.buses]
    features = [
        _feature("Point", _place(_bus_of(analysis, row)), row._asdict())
        for row in _rows(analysis, table)[1]
    ]
    if table == "buses":
        for branch, row in zip(grid.branches, branch_rows(analysis), strict=True):
            ends = [places[branch.source], places[branch.target]]
            features.append(_feature("LineString", ends if all(ends) else None, row._asdict()))
    about = {"grid": grid.name, "run": analysis.result.run, "geographic": grid.geographic}
    document = {"type": "FeatureCollection", **about, "features": features}
    return json.dumps(document, allow_nan=False).encode()


def _bus_of(analysis: Analysis, row: BusRow | PmuRow) -> Bus:
    """A unit may stand at a bus that only a later case has."""
    case, position = analysis.find(row.bus, "the run")
    return case.grid.buses[position]


def _place(bus: Bus) -> list[float] | None:
    return None if bus.x is None or bus.y is None else [bus.x, bus.y]


def _feature(shape: str, coordinates: object, properties: Mapping[str, object]) -> object:
    geometry = None if coordinates is None else {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


EXPORTS = {".csv": as_csv, ".graphml": as_graphml, ".geojson": as_geojson}
