"""Branch lists with an optional bus table: CSV files, workbooks and the attributes of graphs."""

import re
from collections import Counter
from itertools import dropwhile, islice
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model
from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.formats.bus_tables import BUS_COLUMNS, add_buses
from pmuplace.ingest.tables.cells import truth_of
from pmuplace.ingest.tables.columns import (
    CIRCUIT_HEADINGS,
    FROM_HEADINGS,
    STATUS_HEADINGS,
    TO_HEADINGS,
    Columns,
    plain,
)
from pmuplace.ingest.tables.sheets import TITLE_ROWS, Sheet, read_sheets, text_sheet
from pmuplace.ingest.tables.table import Table, find_table, is_comment, only_table
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

BRANCH_COLUMNS = Columns(
    {
        "from": FROM_HEADINGS,
        "to": TO_HEADINGS,
        "circuit": CIRCUIT_HEADINGS,
        "status": f"{STATUS_HEADINGS} brstatus branchstatus linestatus closed",
        "kind": "kind type branchtype devicetype branchdevicetype",
        "r": "r rpu brr resistance liner",
        "x": "x xpu brx reactance linex",
        "b": "b bpu brb susceptance charging linec",
        "tap": "tap ratio tapratio trratio",
        "shift": "shift angle phaseshift",
    },
    required=[["from"], ["to"]],
    pairs=[
        *((f"{noun}{k}", f"{noun}{k + 1}") for noun in ("bus", "node") for k in (0, 1)),
        *(("i", "j"), ("u", "v"), ("hvbus", "lvbus"), ("busnum", "busnum1"), ("von", "nach")),
    ],
)
_SWITCHES = ("switch", "breaker", "circuitbreaker", "disconnect", "disconnector", "coupler")
_DC_LINKS = ("dc", "hvdc", "dcline", "dclink", "hvdcline", "hvdclink")
_BUS_SHEETS = ("buses", "bus", "nodes", "busdata")
_BRANCH_SHEETS = ("branches", "branch", "lines", "line", "transformers", "transformer", "trafo")


def read(path: Path, buses: Path | None = None) -> GridBuilder:
    sheets = read_sheets(path, BRANCH_COLUMNS)
    tables = [table for sheet in sheets if (table := find_table(sheet, BRANCH_COLUMNS))]
    if len(tables) > 1:
        _check_titles(tables)
    tables = tables or [_headless(next((s for s in sheets if not _is_bus_sheet(s)), sheets[0]))]
    others = [sheet for sheet in sheets if all(sheet is not table.sheet for table in tables)]
    bus_sheets = read_sheets(buses, BUS_COLUMNS) if buses else filter(_is_bus_sheet, others)
    bus_table = only_table(list(bus_sheets), BUS_COLUMNS, _BUS_SHEETS)
    if buses and bus_table is None:
        raise InputError(
            f"{buses} has no header with a bus column. Add one, such as 'bus,zero_injection'."
        )
    records = build(tables, bus_table)
    read_tables = [*tables, *([bus_table] if bus_table else [])]
    if unused := [heading for table in read_tables for heading in table.unused_headings()]:
        records.notices.append(f"These columns were not read: {name_some(unused)}.")
    if unread := [s.title for s in others if bus_table is None or s is not bus_table.sheet]:
        records.notices.append(f"These sheets were not read: {name_some(unread)}.")
    return records


def is_branch_list(start: str) -> bool:
    """Whether the start of a text has a known header, or else only pairs of bus numbers."""
    try:
        sheet = text_sheet("\n".join(start.split("\n")[: 2 * TITLE_ROWS]), "", BRANCH_COLUMNS)
        if find_table(sheet, BRANCH_COLUMNS):
            return True
    except InputError:
        return False
    rows = [cells for _, cells in sheet.rows if not is_comment(cells)]
    return bool(rows) and all(len(row) == 2 and all(map(str.isdecimal, row)) for row in rows)


def build(tables: list[Table], bus_table: Table | None) -> GridBuilder:
    """With a bus table, every branch must lead to its buses."""
    records = GridBuilder((bus_table or tables[0]).cursor)
    if bus_table:
        add_buses(bus_table, records)
    for table in tables:
        records.cursor = table.cursor
        _refuse_unknown_status(table)
        is_per_unit = all(table.unit(column) in ("", "pu", "perunit") for column in "rxb")
        if not is_per_unit:
            records.notices.append("The impedances are not in per unit, and were not kept.")
        for row in table:
            ends = row.id("from"), row.id("to")
            for bus in () if bus_table else ends:
                if bus not in records.positions:
                    records.add_bus(Bus(bus))
            _add_row(row, ends, _model(row) if is_per_unit else UNKNOWN, records)
    if bus_table is None:
        records.forget_zibs("There is no bus table to state injections")
    _drop_mirror_images(records)
    return records


def _refuse_unknown_status(table: Table) -> None:
    for heading in () if "status" in table else table.unused_headings():
        if re.search(r"status|ofservice|^(?:is)?open$|^(?:disabled|inactive)$", plain(heading)):
            raise table.cursor.error(
                f"{quoted(heading)} may say which branches are in service. If so, head it 'status' "
                "with 1 for in service; if not, rename it."
            )


def _add_row(row: Table, ends: tuple[str, str], model: Model, records: GridBuilder) -> None:
    kind, is_on = row.text("kind") and plain(row.text("kind")), row.flag("status", default=True)
    if kind in _SWITCHES:
        records.add_switch(*ends, closed=is_on)
    elif not is_on:
        records.skip_branch()
    elif kind in _DC_LINKS:
        for bus in ends:
            records.inject(bus)
        records.notices.append(f"The DC link {ends[0]}–{ends[1]} is an injection, not a branch.")
    else:
        records.add_branch(*ends, row.label("circuit"), model)


def _model(row: Table) -> Model:
    if (x := row.number("x")) is None:
        return UNKNOWN
    r, b, tap, shift = map(row.number, ("r", "b", "tap", "shift"))
    return r or 0.0, x, b or 0.0, tap or 1.0, shift or 0.0


def _drop_mirror_images(records: GridBuilder) -> None:
    """A list with every branch in both directions would pass for one of double circuits."""
    listed = Counter(branch[:3] for branch in records.branches)
    if listed and all(listed[b, a, circuit] == n for (a, b, circuit), n in listed.items()):
        records.branches = [branch for branch in records.branches if branch[0] <= branch[1]]
        records.notices.append("Every branch is listed in both directions, and is counted once.")


def _check_titles(tables: list[Table]) -> None:
    """Lines and transformers may have a sheet each, but two versions of a grid may not."""
    for table in tables:
        if plain(table.sheet.title) not in _BRANCH_SHEETS:
            titles = name_some(quoted(table.sheet.title) for table in tables)
            raise InputError(
                f"{table.sheet.file} has several sheets of branches: {titles}. Keep one, or name "
                "them 'lines' and 'transformers' to have both read."
            )


def _is_bus_sheet(sheet: Sheet) -> bool:
    table = find_table(sheet, BUS_COLUMNS)
    return table is not None and (len(table.positions) > 1 or plain(sheet.title) in _BUS_SHEETS)


def _headless(sheet: Sheet) -> Table:
    """Take the first two columns as the ends, where nothing else could be meant."""
    rows = [row for row in sheet.rows if not is_comment(row[1])]
    rows = list(dropwhile(lambda row: len(row[1]) == 1 and not row[1][0].isdigit(), rows))
    table = Table(sheet, rows, {"from": 0, "to": 1}, ())
    if doubt := _doubt([cells for _, cells in rows]):
        table.cursor.at = rows[0][0] if rows else None
        raise table.cursor.error(
            f"{doubt}. Add a header that calls the two ends 'from' and 'to', or give `format` if "
            "this is not a branch list."
        )
    return table


def _doubt(rows: list[list[str]]) -> str | None:
    if not rows:
        return "there is no row with two buses"
    first, second, third = ([row[k] if k < len(row) else "" for row in rows] for k in range(3))
    ends = first[0], second[0]
    if {*first[1:], *second[1:]}.isdisjoint(ends) and not all(map(_is_number, ends)):
        return f"{quoted(', '.join(rows[0]))} is neither a known header nor a branch of this grid"
    if len(set(first)) == len(rows) > 1 and all(third) and not set(second).isdisjoint(third):
        return "there is no header, and the first column could number the branches"
    if len(rows[0]) > 2 and any(map(_could_be_status, islice(zip(*rows, strict=False), 2, None))):
        return "there is no header, and a column could be a status"
    return None


def _is_number(cell: str) -> bool:
    return cell.replace(".", "").replace(",", "").isdigit()


def _could_be_status(column: tuple[str, ...]) -> bool:
    return {truth_of(cell) for cell in set(column)} == {True, False}
