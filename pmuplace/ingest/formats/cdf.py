"""The IEEE Common Data Format."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.files import read_text
from pmuplace.model.grid import Bus

# Where each field ends. A bus has area, zone, type, voltage, angle, load P and Q, generation P and
# Q, base kV, set point, two limits, G and B. A branch has its ends, area, zone, circuit, type, R,
# X, B, three ratings, control bus, side, ratio and angle.
_BUS_COLUMNS = (17, 20, 23, 26, 33, 40, 49, 58, 67, 75, 83, 90, 98, 106, 114, 122)
_BRANCH_COLUMNS = (0, 4, 9, 12, 15, 17, 19, 29, 40, 50, 55, 61, 67, 72, 74, 82, 90)
_HOLDS_VOLTAGE = (2, 3)
_ISOLATED = 4


def read(path: Path) -> GridBuilder:
    cursor = Cursor(str(path))
    lines = read_text(path).rstrip().split("\n")
    records = GridBuilder(cursor)
    for line in _section(lines, "BUS", cursor):
        number = line.split()[0]
        bus = cursor.bus_number(cursor.number(number, "the bus number"))
        card = " " * 4 + line.lstrip().removeprefix(number)  # The number may be wider than 4.
        _, _, kind, _, _, *powers, kv, _, _, _, g, b = _numbers(card, _BUS_COLUMNS, 9, cursor)
        name, passive = card[4:17].strip(), not any(powers) and kind not in _HOLDS_VOLTAGE
        records.add_bus(Bus(bus, name, kv if kv > 0 else None, passive), kind != _ISOLATED)
        records.add_shunt(bus, complex(g, b))
    for line in _section(lines, "BRANCH", cursor):
        source, target, _, _, circuit, _, r, x, b, *_, ratio, angle = _numbers(
            line, _BRANCH_COLUMNS, 8, cursor
        )
        ends = cursor.bus_number(abs(source)), cursor.bus_number(abs(target))
        records.add_branch(*ends, f"{circuit:g}" if circuit else "", (r, x, b, ratio or 1.0, angle))
    return records


def _section(lines: list[str], name: str, cursor: Cursor) -> Iterator[str]:
    """The count of items in a heading is wrong in well-known files, so it is not used."""
    heading = f"{name} DATA"
    cursor.at = None
    start = next((i for i, line in enumerate(lines) if _is_heading(line, heading)), None)
    if start is None:
        raise cursor.error(
            f"there is no line '{heading} FOLLOWS', so the file is cut short or is not in the "
            "IEEE Common Data Format. Copy it again, or give --format."
        )
    end = next((i for i in range(start, len(lines)) if lines[i].lstrip().startswith("-99")), None)
    if end is None:
        cursor.at = len(lines)
        raise cursor.error(
            f"the {name.lower()} data do not end with -999, so the file seems to be cut short. "
            "Copy it again."
        )
    for cursor.at, line in enumerate(lines[start + 1 : end], start + 2):
        if line.strip():
            yield line.expandtabs()


def _is_heading(line: str, heading: str) -> bool:
    return line.lstrip().upper().startswith(f"{heading} FOLLOW")


def _numbers(line: str, columns: tuple[int, ...], least: int, cursor: Cursor) -> list[float]:
    """Read by column, since fields may be blank or touch; by blanks if columns have slipped."""
    fields = [line[start:end].strip() for start, end in pairwise(columns)]
    words = re.sub(r"(?<=[0-9.])-", " -", line[columns[0] :]).split()
    if [field for field in fields if field] != words[: sum(map(bool, fields))]:
        fields = words[: len(fields)] if len(words) >= len(fields) else fields
    if not any(fields[least - 1 :]):
        raise cursor.error(f"the record {quoted(line)} is too short. Complete it.")
    return [cursor.number(field or 0, f"field {k}") for k, field in enumerate(fields, 1)]
