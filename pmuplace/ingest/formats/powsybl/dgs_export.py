"""Writes the branches and shunts of a DGS file again, in the one form that pypowsybl reads right.

pypowsybl passes over the classes that it does not know, lines without a type and terminals out of
service, and makes one circuit of parallel ones. So it is given only what is connected and in
service, with a row for each circuit. Every terminal is a busbar that is named by its position, and
the name of a two-sided element starts with its class.
"""

from collections.abc import Iterable, Sequence
from itertools import count

from pmuplace.ingest.formats.powsybl.dgs_tables import Record
from pmuplace.ingest.formats.powsybl.dgs_topology import Topology
from pmuplace.ingest.limits import MAX_CIRCUITS

TYPES = {"ElmLne": "TypLne", "ElmTr2": "TypTr2", "ElmTr3": "TypTr3", "ElmZpu": "", "ElmShnt": ""}
"""The classes whose impedances pypowsybl works out, and the class of the type that each needs."""

_PARALLEL = ("nlnum", "ntnum", "nt3nm")
_NET = 2


def circuits(element: Record) -> int:
    number = next((element.number(name, 1) for name in _PARALLEL if name in element.values), 1)
    if number not in range(MAX_CIRCUITS + 1):
        raise element.cursor.error(f"{element} has {number:g} parallel circuits. Correct it.")
    return int(number) or 1


def rewritten(topology: Topology, terminals: Sequence[Record], elements: Iterable[Record]) -> bytes:
    file = _File()
    file.add("ElmNet", {"loc_name(a)": "grid"})
    keys = {
        terminal: file.add(
            "ElmTerm",
            {"loc_name(a)": k, "fold_id(p)": _NET, "iUsage(i)": 0, "uknom(r)": _kv(terminal)},
        )
        for k, terminal in enumerate(terminals)
    }
    for number, element in enumerate(elements):
        row = _copy(element) | {f"{name}(i)": 1 for name in _PARALLEL} | {"fold_id(p)": _NET}
        if element.kind != "ElmTr3":  # Its name goes on to its star point.
            row["loc_name(a)"] = f"{element.kind}-{number}"
        if TYPES[element.kind] and (kind := topology.tables.target(element, "typ_id")):
            row["typ_id(p)"] = keys[kind] = keys.get(kind) or file.add(kind.kind, _copy(kind))
        for _ in range(circuits(element)):
            key = file.add(element.kind, row)
            for side, end in enumerate(topology.ends[element]):
                place = {"fold_id(p)": keys[end.terminal], "obj_bus(i)": side, "obj_id(p)": key}
                file.add("StaCubic", {"loc_name(a)": "cubicle", **place})
    return file.text().encode()


def _kv(terminal: Record) -> float:
    if (kv := terminal.number("uknom", 0)) <= 0:
        raise terminal.cursor.error(f"{terminal} has no nominal voltage. Export it with uknom.")
    return kv


def _copy(record: Record) -> dict[str, object]:
    """An object's name, numbers and settings, without its pointers to other objects."""
    row: dict[str, object] = {}
    for column, letter in record.types.items():
        value = record.values.get(column, "")
        if letter in "rd":
            row[f"{column}(r)"] = value and record.number(column)
        elif letter == "i":
            row[f"{column}(i)"] = value and int(record.number(column))
        elif letter == "a" and column not in ("ID", "FID", "OP") and ":" not in column:
            row[f"{column}(a)"] = value.replace(";", ",").replace('"', "'")
    return row | {"loc_name(a)": row.get("loc_name(a)") or record.kind}


class _File:
    def __init__(self) -> None:
        self.tables: dict[str, list[str]] = {}
        self.keys = count(_NET)

    def add(self, kind: str, row: dict[str, object]) -> int:
        key = next(self.keys)
        lines = self.tables.setdefault(";".join((f"$${kind}", "ID(a)", *row)), [])
        lines.append(";".join(map(str, (key, *row.values()))))
        return key

    def text(self) -> str:
        lines = (line for heading, rows in self.tables.items() for line in (heading, *rows))
        return "\n".join(("$$General;ID(a);Descr(a);Val(a)", "1;Version;5.0", *lines, ""))
