"""A sheet under its header, read cell by cell with the row at hand for every refusal."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.tables import cells
from pmuplace.ingest.tables.columns import Columns, plain, unit_of
from pmuplace.ingest.tables.sheets import TITLE_ROWS, Row, Sheet

_NOT_A_COMMENT = re.compile(r"#(?:[0-9]|N/A|[A-Z/0]++[!?]|date |uncalculated )")


class Table:
    """Iterating moves from row to row; the other methods read the current one."""

    def __init__(
        self, sheet: Sheet, rows: Sequence[Row], positions: Mapping[str, int], header: Sequence[str]
    ) -> None:
        self.sheet, self.rows, self.positions, self.header = sheet, rows, dict(positions), header
        self.cursor = sheet.cursor()
        self.cells: Sequence[str] = ()

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def __iter__(self) -> Iterator["Table"]:
        is_csv = self.sheet.delimiter is not None
        for row in self.rows:
            self.cursor.at, self.cells = row
            if is_comment(self.cells) or self.cells == self.header:
                continue
            if is_csv and 0 < len(self.header) < len(self.cells):
                raise self.cursor.error(
                    f"this row has {len(self.cells)} cells but the header has {len(self.header)}. "
                    "Quote cells that hold the delimiter, or head the extra column."
                )
            yield self
        self.cursor.at = None

    def unit(self, column: str) -> str:
        return unit_of(self.header[self.positions[column]]) if column in self else ""

    def unused_columns(self) -> dict[int, str]:
        """The heading at each position that is not read; empty where there is none."""
        headings = [*self.header, *[""] * (self._width - len(self.header))]
        return {i: cell for i, cell in enumerate(headings) if i not in self.positions.values()}

    @cached_property
    def _width(self) -> int:
        return max((len(row) for _, row in self.rows), default=0)

    def unused_headings(self) -> list[str]:
        return [heading for heading in self.unused_columns().values() if heading]

    def values_at(self, position: int) -> list[str]:
        """The cells of one column, from top to bottom."""
        return [row.cell(position) for row in self]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def text(self, column: str) -> str:
        position = self.positions.get(column)
        return "" if position is None or position >= len(self.cells) else self.cells[position]

    def label(self, column: str) -> str:
        """An id that may be empty."""
        text = self.text(column)
        return text and cells.clean_id(text, self.cursor)

    def optional_label(self, column: str) -> str | None:
        """An id, unless the cell is empty or a placeholder: ``n/a`` is no substation to share."""
        text = self.text(column)
        return self.label(column) if text and not cells.is_placeholder(text) else None

    def id(self, column: str) -> str:
        if text := self.label(column):
            return text
        raise self.cursor.error(f"the {column} cell is empty. Fill it in or remove the row.")

    def flag(self, column: str, default: bool) -> bool:
        if column not in self.positions:
            return default
        text = self.text(column)
        if (value := cells.truth_of(text) if text else default) is None:
            raise self.cursor.error(
                f"{column} must be 1 or 0, or true or false, not {quoted(text)}."
            )
        return value

    def number(self, column: str) -> float | None:
        if not (text := self.text(column)):
            return None
        # Plain digits need no respelling, unless three follow the point, as in 1.250.
        if text[-4:-3] == "." or not text.replace(".", "", 1).isdecimal():
            text = cells.to_python(text, self._mark_for(text, column))
        return self.cursor.number(text, column)

    def optional_number(self, column: str) -> float | None:
        """A number, where a placeholder such as ``n/a`` means the same as an empty cell."""
        if column not in self.positions:
            return None
        text = self.text(column)
        return self.number(column) if text and not cells.is_placeholder(text) else None

    def _mark_for(self, text: str, column: str) -> str | None:
        if not cells.is_ambiguous(text):
            return None
        if self.sheet.delimiter is None and "." in text:
            # A workbook's own numbers have a point, but so may text beside decimal commas.
            if "," not in self._marks:
                return "."
        elif len(self._marks) == 1:
            return next(iter(self._marks))
        elif "." in text and self.sheet.delimiter != ";" and not self._marks:
            return "."
        raise self.cursor.error(
            f"{column} {quoted(text)} could have a decimal mark or a thousands separator. "
            "Write it without a separator, or with more or fewer than three decimals."
        )

    @cached_property
    def _marks(self) -> set[str]:
        used = set(self.positions.values())
        return cells.decimal_marks(
            cell for _, row in self.rows for i, cell in enumerate(row) if i in used
        )


class ExactTable(Table):
    """Values that no spreadsheet has touched: ids stand as they are and no row is a comment.

    ``unit`` is what a refusal calls a row. The first ``leading`` columns are what they are headed.
    """

    def __init__(
        self,
        origin: str,
        unit: str,
        header: Sequence[str],
        values: Iterable[Iterable[object]],
        columns: Columns,
        leading: int,
    ) -> None:
        rows = [(number, list(map(cells.text_of, row))) for number, row in enumerate(values, 1)]
        positions = columns.match(header) | {header[k]: k for k in range(leading)}
        super().__init__(Sheet(origin, "", rows, None), rows, positions, header)
        self.cursor.unit = unit

    def __iter__(self) -> Iterator[Table]:
        for row in self.rows:
            self.cursor.at, self.cells = row
            yield self
        self.cursor.at = None

    def _mark_for(self, text: str, column: str) -> str | None:
        return "." if "." in text else super()._mark_for(text, column)

    label = Table.text


def is_comment(row: Sequence[str]) -> bool:
    """``#N/A`` and ``#5`` are none: dropping them would lose a bus unseen."""
    first = row[0]
    if first[:1] != "#":
        return False
    return first[1:2] in ("", " ", "#") or (len(row) == 1 and not _NOT_A_COMMENT.match(first))


def find_table(sheet: Sheet, columns: Columns) -> Table | None:
    """The table under the row that best reads as a header, below any titles."""
    # In "# from to", the mark is not a column.
    top = [row[sheet.delimiter == " " and row[0] == "#" :] for _, row in sheet.rows[:TITLE_ROWS]]
    matches = list(map(columns.match, top))
    at = max(range(len(matches)), key=lambda i: len(matches[i]), default=None)
    if at is None or not matches[at] or _may_be_data(top, at, matches[at].values()):
        return None
    number, header = sheet.rows[at][0], top[at]
    table = Table(sheet, sheet.rows[at + 1 :], matches[at], header)
    table.cursor.at = number
    keys = [(plain(cell), unit_of(cell)) for cell in header]
    for position in table.positions.values():
        if keys.count(keys[position]) > 1:
            raise table.cursor.error(
                f"two columns are headed {quoted(header[position])}. Rename or remove one."
            )
    for table.cursor.at, row in sheet.rows[:at]:
        if len(row) > 1 and all(cell[:1].isdigit() for cell in row):
            raise table.cursor.error("this row of data is above the header. Move the header up.")
    table.cursor.at = number
    if any(len(match) > 1 for match in matches[: max(at - 1, 0)]):
        raise table.cursor.error("a second table begins here. Keep one table to a file or sheet.")
    return table


def _may_be_data(rows: list[list[str]], at: int, positions: Iterable[int]) -> bool:
    """``i,j`` is a header, but not in a list of buses that are named by letters."""
    headings = {rows[at][position] for position in positions}
    if any(len(heading) > 2 for heading in headings):
        return False
    is_in_use = any(row != rows[at] and not headings.isdisjoint(row) for row in rows)
    return is_in_use or any(len(row) == len(rows[at]) for row in rows[:at])


def only_table(sheets: Sequence[Sheet], columns: Columns, titles: Sequence[str]) -> Table | None:
    """The one sheet with such a table; among several, the one with one of these titles."""
    tables = [table for sheet in sheets if (table := find_table(sheet, columns))]
    if len(tables) > 1:
        named = [table for table in tables if plain(table.sheet.title) in titles]
        if len(named) != 1:
            raise tables[1].cursor.error(
                f"this sheet and {quoted(tables[0].sheet.title)} could both be the table. "
                f"Name the right one {titles[0]!r}, or save it alone."
            )
        return named[0]
    return tables[0] if tables else None
