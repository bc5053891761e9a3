"""The fields of one line of a RAW file."""

import math
import re
from functools import cache

from pmuplace.ingest.cursor import Cursor, quoted

_LONGEST_LINE = 5_000
_DIGITS = {str(digit): digit for digit in range(10)}
_OFF_OR_ON = range(2)


@cache
def _only_commas(width: int) -> re.Pattern[str]:
    """Most lines have only numbers and plain quoted text between commas, and can just be split."""
    return re.compile(r" *+(?:[-+.0-9eE]++|'[^',]*+'|) *+(?:,|$)" * width)


def _field_pattern(after_quote: str) -> re.Pattern[str]:
    ending = rf"(?=\s*+(?:,|$|/(?!.*'\s*+,)){after_quote})"
    return re.compile(
        rf"""\s*+('.*?'{ending}|".*?"{ending}|(?:[^\s,'"/]++(?:'[^\s,'"/]++)*+)?+(?!['"]))\s*+,?"""
    )


# Names may hold apostrophes, so a quote closes one only before a separator. A blank counts as
# one unless that leaves a stray quote, as in 'ST JOHNS' 138'.
_FIELD_PATTERNS = (_field_pattern(r"|\s"), _field_pattern(""))


class Fields:
    """The first ``width`` fields. One that is empty or missing takes its default, as in PSS/E."""

    __slots__ = ("cursor", "items")

    def __init__(self, line: str, cursor: Cursor, width: int) -> None:
        self.cursor = cursor
        is_plain = _only_commas(width).match(line)
        self.items = line.split(",", width) if is_plain else _split(line, cursor)

    def raw(self, at: int) -> str:
        return self.items[at].strip() if at < len(self.items) else ""

    def is_quoted(self, at: int) -> bool:
        return self.raw(at).startswith(("'", '"'))

    def text(self, at: int, default: str = "") -> str:
        item = self.items[at].strip() if at < len(self.items) else ""
        if item and (quote := item[0]) in "'\"":
            item = item[1:-1].replace(quote + quote, quote).strip()
        return item or default

    def number(self, at: int, default: float | None = 0.0) -> float:
        try:
            if math.isfinite(value := float(self.items[at])):
                return value
        except (ValueError, IndexError):
            pass
        if item := self.raw(at):
            return self.cursor.number(re.sub(r"(?<=[0-9.])[dD]", "e", item), f"field {at + 1}")
        if default is None:
            raise self.cursor.error(f"field {at + 1} is missing. Complete the record.")
        return default

    def code(self, at: int, allowed: range, default: int = 1) -> int:
        if at < len(self.items) and (digit := _DIGITS.get(self.items[at].strip(), -1)) in allowed:
            return digit
        value = self.number(at, default)
        if value % 1 or int(value) not in allowed:
            raise self.cursor.error(
                f"field {at + 1} must be a code from {allowed[0]} to {allowed[-1]}, not "
                f"{quoted(self.raw(at))}. Check the record, and the revision on the first line."
            )
        return int(value)

    def is_on(self, at: int) -> bool:
        return self.code(at, _OFF_OR_ON) == 1

    def bus(self, at: int, default: float | None = None) -> str:
        """A bus number. Its sign only marks the metered end of a branch."""
        item = self.items[at].strip() if at < len(self.items) else ""
        if item.isdecimal() and item[0] != "0":
            return item
        return self.cursor.bus_number(abs(float(self.number(at, default))))


def _split(line: str, cursor: Cursor) -> list[str]:
    line = line.strip()
    if len(line) > _LONGEST_LINE:
        raise cursor.error("this line is too long to be a record. Export the file again.")
    for pattern in _FIELD_PATTERNS:
        items, position = [], 0
        while position < len(line) and line[position] != "/":
            if (field := pattern.match(line, position)) is None:
                break
            items.append(field[1])
            position = field.end()
        else:
            return items
    raise cursor.error("a quote is not closed, or the file is cut short here. Correct the line.")
