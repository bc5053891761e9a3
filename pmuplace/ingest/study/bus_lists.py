"""Bus lists, typed or in a file."""

import re
from collections.abc import Iterator
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.files import read_text
from pmuplace.ingest.tables.cells import clean_id
from pmuplace.ingest.tables.columns import BUS_HEADINGS, Columns
from pmuplace.ingest.tables.sheets import Sheet, is_workbook, read_sheets, text_sheet
from pmuplace.ingest.tables.table import is_comment, only_table

_COLUMNS = Columns(
    {"bus": f"{BUS_HEADINGS} pmu pmus pmubus zib zibs", "status": "status haspmu"}, [["bus"]]
)
_ITEM = re.compile(r""" *(?:"([^"]*)"|'([^']*)') *(?=[,;\t]|$)|([^,;\t]+)""")
_COMMENT = re.compile(r"(?:^|\s)#(?![0-9]|N/A|[A-Z/0]++[!?])")
_NUMBERED = re.compile(r"[0-9]+(?:\.0+)?(?::\S+)?")
_DECIMAL_COMMAS = re.compile(r"(?:[ \t]*+[0-9]++,0++[ \t]*+(?:;|$))++")


def read_bus_list(text: str) -> list[str]:
    """Read ``2,6,9`` or ``@file``, keeping order and repeats. ``2:1+3`` is one item."""
    return bus_list_beside(Path(), text)


def bus_list_beside(folder: Path, text: str) -> list[str]:
    """Read a bus list whose file, if it names one, is relative to ``folder``."""
    if not text.startswith("@"):
        return list(_listed(text, Cursor("The bus list")))
    if text == "@":
        raise InputError("A file name must follow the @ of a bus list, as in @buses.txt.")
    path = folder / (Path.home() / text[3:] if text.startswith("@~/") else text[1:])
    buses = _in_workbook(path) if is_workbook(path) else _in_text(path)
    if not buses:
        raise InputError(f"{path} lists no buses. Put one id on each line.")
    return buses


def _in_text(path: Path) -> list[str]:
    text = read_text(path)
    buses = _bus_column([text_sheet(text, str(path), _COLUMNS)])
    return list(_listed(text, Cursor(str(path)))) if buses is None else buses


def _in_workbook(path: Path) -> list[str]:
    sheets = read_sheets(path, _COLUMNS)
    if (buses := _bus_column(sheets)) is not None:
        return buses
    cursor, rows = sheets[0].cursor(), sheets[0].rows
    if len(sheets) > 1 or (len(rows) > 1 and any(sum(map(bool, row)) > 1 for _, row in rows)):
        raise cursor.error("it is not clear which cells are the buses. Head their column 'bus'.")
    return [clean_id(cell, cursor) for cursor.at, row in rows for cell in row if cell]


def _bus_column(sheets: list[Sheet]) -> list[str] | None:
    table = only_table(sheets, _COLUMNS, ["buses", "pmus"])
    if table is None or (len(table.header) > 1 and not table.rows):
        return None
    if "status" in table:
        raise table.cursor.error(
            "this table gives each bus a status, which a bus list would ignore. Keep only the "
            "rows and the column of the buses that you mean."
        )
    if len(table.header) > 1:
        return [row.id("bus") for row in table]
    if table.sheet.delimiter is None:
        return [row.id("bus") for row in table if row.text("bus")]
    buses: list[str] = []
    for number, cells in table.rows:
        table.cursor.at = number
        line = table.sheet.delimiter.join(cells)
        if len(cells) > 1 or _DECIMAL_COMMAS.fullmatch(line):
            buses.extend(_items(line, table.cursor))
        elif not is_comment(cells) and cells != table.header:
            buses.append(clean_id(_COMMENT.split(line)[0].strip(), table.cursor))
    return buses


def _listed(text: str, cursor: Cursor) -> Iterator[str]:
    text = text.rstrip()
    if text.lstrip()[:1] + text[-1:] in ("[]", "{}", "()"):
        text = text.replace(text.lstrip()[0], "", 1)[:-1]
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        cursor.at = number if len(lines) > 1 else None
        if not line.lower().startswith("sep="):
            yield from _items(line, cursor, alone=len(lines) == 1)


def _items(line: str, cursor: Cursor, alone: bool = False) -> Iterator[str]:
    """``2,0`` among other lines is a spreadsheet's bus 2, but ``alone`` it is buses 2 and 0."""
    line = _COMMENT.split(line.replace("\u00a0", " "), maxsplit=1)[0]
    if _DECIMAL_COMMAS.fullmatch(line) and (";" in line or not alone):
        line = line.replace(",", ".")
    for double, single, bare in _ITEM.findall(line):
        words = bare.split()
        if all(map(_NUMBERED.fullmatch, words)):
            items = words or [double or single]
        else:
            items = [bare.strip()]
        yield from (clean_id(item, cursor) for item in items if item)
