"""From the tables of a MATPOWER case to records."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.formats.matpower.columns import DECISIVE, ELECTRICAL
from pmuplace.ingest.formats.matpower.values import Value
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

_REFERENCE, _ISOLATED = 3, 4
_HARMLESS = ("baseMVA", "version", "gencost", "dclinecost", "areas", "A", "l", "u", "N", "H", "Cw")


def build_case(
    fields: Mapping[str, Value], lines: Mapping[str, Sequence[int]], cursor: Cursor
) -> GridBuilder:
    """``lines`` gives the line of each row, for the tables where that is known."""
    case = _Case(fields, lines, cursor)
    case.add_buses()
    case.add_branches()
    case.add_injections()
    unread = [
        name
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.size > 1
        if name not in DECISIVE and name not in _HARMLESS and "." not in name
    ]
    if unread:
        case.records.notices.append(
            f"These tables were not read: {name_some(unread)}. If they hold injections, "
            "name the ZIBs with --zibs."
        )
    return case.records


class _Case:
    def __init__(
        self, fields: Mapping[str, Value], lines: Mapping[str, Sequence[int]], cursor: Cursor
    ) -> None:
        self.fields, self.lines, self.cursor = fields, lines, cursor
        self.records = GridBuilder(cursor)
        cursor.at = None
        for name in ("bus", "gen", "branch"):
            if name not in fields:
                raise cursor.error(
                    f"there is no {name} table, so the file is cut short or is not a MATPOWER "
                    "case. Copy it again, or give --format."
                )

    def rows(self, name: str) -> Iterator[list[float]]:
        """Yield a table's decisive and then its electrical columns, moving the cursor along."""
        cursor, table = self.cursor, self.fields.get(name, np.empty((0, 0)))
        cursor.at = None
        if not isinstance(table, np.ndarray) or table.ndim != 2:
            raise cursor.error(f"{name} is not a table of numbers. Correct it.")
        if not table.size:
            return
        if name == "bus":
            self.records.expect_buses(len(table))
        places = self.lines.get(name) or range(1, len(table) + 1)
        cursor.unit = "line" if self.lines.get(name) else f"{name} row"
        columns = [column - 1 for column in (*DECISIVE[name], *ELECTRICAL.get(name, ()))]
        if table.shape[1] <= max(columns):
            cursor.at = places[0]
            raise cursor.error(
                f"the {name} table has {table.shape[1]} columns but needs at least "
                f"{max(columns) + 1}. Add the missing ones."
            )
        wanted = table[:, columns].astype(float)
        if len(bad := np.argwhere(~np.isfinite(wanted[:, : len(DECISIVE[name])]))):
            cursor.at = places[bad[0, 0]]
            raise cursor.error(
                f"column {columns[bad[0, 1]] + 1} of the {name} table is not a finite number. "
                "Correct it."
            )
        for cursor.at, row in zip(places, wanted.tolist(), strict=True):
            yield row

    def add_buses(self) -> None:
        base, names = self.fields.get("baseMVA"), self.fields.get("bus_name")
        base_mva = float(base.item()) if isinstance(base, np.ndarray) and base.size == 1 else 0.0
        if not isinstance(names, list) or len(names) != len(self.fields["bus"]):
            names = [""] * len(self.fields["bus"])
        for row, name in zip(self.rows("bus"), names, strict=False):
            number, kind, p, q, g, b, kv = row
            bus = self.cursor.bus_number(number)
            # The reference bus balances the grid, whether or not a generator is listed there.
            passive = not (p or q or kind == _REFERENCE)
            base_kv = kv if 0 < kv < math.inf else None
            self.records.add_bus(Bus(bus, name.strip(), base_kv, passive), kind != _ISOLATED)
            if (g or b) and math.isfinite(g + b) and base_mva > 0:
                self.records.add_shunt(bus, complex(g, b) / base_mva)

    def add_branches(self) -> None:
        records, bus_id = self.records, self.cursor.bus_number
        for source, target, status, r, x, b, tap, shift in self.rows("branch"):
            if status > 0:
                records.add_branch(bus_id(source), bus_id(target), "", (r, x, b, tap or 1.0, shift))
            else:
                records.skip_branch()
        for source, target, state, status in self.rows("switch"):
            records.add_switch(bus_id(source), bus_id(target), closed=state > 0 and status > 0)

    def add_injections(self) -> None:
        for name in ("gen", "dcline", "storage", "buslink"):
            for *buses, status in self.rows(name):
                for bus in buses if status > 0 else ():
                    self.records.inject(self.cursor.bus_number(bus))
        for name in ("convdc", "dcconv"):
            for (bus,) in self.rows(name):
                self.records.inject(self.cursor.bus_number(bus))
