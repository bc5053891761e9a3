"""GraphML files, and igraph and NetworkX graphs. Their attributes are read as table columns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from pmuplace.errors import InputError
from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.files import read_bytes
from pmuplace.ingest.formats.lists.branches import BRANCH_COLUMNS, build
from pmuplace.ingest.formats.lists.buses import BUS_COLUMNS
from pmuplace.ingest.markup import local_name, parse_xml
from pmuplace.ingest.tables.cells import text_of
from pmuplace.ingest.tables.columns import Columns
from pmuplace.ingest.tables.table import ExactTable, Table

Item = tuple[list[Any], Mapping[Any, object]]
"""A node's id or an edge's two ends, and its attributes."""


def read(path: Path) -> GridBuilder:
    root = parse_xml(read_bytes(path), str(path))
    graphs = [child for child in root if local_name(child.tag) == "graph"]
    if local_name(root.tag) != "graphml" or len(graphs) != 1:
        raise InputError(f"{path} must hold one GraphML graph, but has {len(graphs)}. Export one.")
    keys = {key.get("id"): key for key in root if local_name(key.tag) == "key"}
    defaults = {kind: _defaults(keys, kind) for kind in ("node", "edge")}
    nodes: list[Item] = []
    edges: list[Item] = []
    for element in graphs[0].iter():
        kind = local_name(element.tag)
        if kind == "hyperedge":
            raise InputError(f"{path} has a hyperedge. Give each branch as an edge of two nodes.")
        if kind in defaults:
            ends = [
                element.get(end) for end in (["id"] if kind == "node" else ["source", "target"])
            ]
            data = defaults[kind] | _data(element, keys) if len(element) else defaults[kind]
            (nodes if kind == "node" else edges).append((ends, data))
    # igraph writes the ids n0, n1 and so on, and keeps the real ones in an attribute.
    if all(ids == [f"n{k}"] for k, (ids, _) in enumerate(nodes)):
        real = _real_ids([attributes for _, attributes in nodes])
        if real:
            renamed: dict[object, object] = {f"n{k}": name for k, name in enumerate(real)}
            nodes, edges = (
                [([renamed.get(end, end) for end in ends], data) for ends, data in items]
                for items in (nodes, edges)
            )
    return _build(str(path), nodes, edges)


def from_igraph(graph: Any) -> GridBuilder:
    attributes = [vertex.attributes() for vertex in graph.vs]
    ids = _real_ids(attributes) or [str(k) for k in range(len(attributes))]
    nodes: list[Item] = [([bus], data) for bus, data in zip(ids, attributes, strict=True)]
    edges: list[Item] = [([ids[end] for end in edge.tuple], edge.attributes()) for edge in graph.es]
    return _build("The igraph graph", nodes, edges)


def from_networkx(graph: Any) -> GridBuilder:
    nodes: list[Item] = [([node], data) for node, data in graph.nodes(data=True)]
    edges: list[Item] = [(ends, data) for *ends, data in graph.edges(data=True)]
    return _build("The NetworkX graph", nodes, edges)


def _build(origin: str, nodes: list[Item], edges: list[Item]) -> GridBuilder:
    buses = _table(origin, "node", nodes, ["bus"], BUS_COLUMNS)
    return build([_table(origin, "edge", edges, ["from", "to"], BRANCH_COLUMNS)], buses)


def _table(origin: str, unit: str, items: list[Item], ends: list[str], columns: Columns) -> Table:
    names = list(dict.fromkeys(name for _, attributes in items for name in attributes))
    header = [*ends, *map(str, names)]
    rows = ([*ids, *map(attributes.get, names)] for ids, attributes in items)
    return ExactTable(origin, unit, header, rows, columns, leading=len(ends))


def _real_ids(nodes: Sequence[Mapping[Any, object]]) -> list[str]:
    """The first attribute that gives every node its own id."""
    for attribute in ("bus", "_nx_name", "id", "name"):
        ids = [text_of(node.get(attribute)) for node in nodes]
        if all(ids) and len(set(ids)) == len(ids):
            return ids
    return []


def _defaults(keys: Mapping[str | None, Element], kind: str) -> dict[object, object]:
    return {
        key.get("attr.name", name): _value(default, key)
        for name, key in keys.items()
        if key.get("for", "all") in (kind, "all")
        for default in key
        if local_name(default.tag) == "default"
    }


def _data(element: Element, keys: Mapping[str | None, Element]) -> dict[object, object]:
    found: dict[object, object] = {}
    for data in element:
        if local_name(data.tag) == "data":
            key = keys.get(data.get("key"), data)
            found[key.get("attr.name", data.get("key"))] = _value(data, key)
            if len(data) and (label := _yed_label(data)):
                found.setdefault("label", label)
    return found


def _yed_label(data: Element) -> str:
    """yEd keeps the text of a node or an edge among its graphics."""
    labels = (e for e in data.iter() if local_name(e.tag) in ("NodeLabel", "EdgeLabel", "Label"))
    texts = (" ".join((label.get("Text") or label.text or "").split()) for label in labels)
    return next(filter(None, texts), "")


def _value(element: Element, key: Element) -> object:
    if key.get("attr.type") in ("float", "double"):
        with suppress(ValueError):
            return float(element.text or "nan")
    return element.text
