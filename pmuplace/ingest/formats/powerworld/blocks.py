"""The syntax of an auxiliary file: blocks of data or of script commands, between braces."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pmuplace.ingest.cursor import Cursor, quoted

_TOKEN = re.compile(r'"(?:[^"]++|"")*+"|//.*|[{}"]|(?:[^\s,"{}/]++|/(?!/))++')
_SCRIPT = re.compile(r"SCRIPT\b[^(]*+", re.IGNORECASE)
_OLD_HEADER = re.compile(
    r"DATA\b[^(]*+\(\s*+(\w++)\s*+,\s*+\[([^]]*+)\][^()]*+\)\s*+", re.IGNORECASE
)
_CONCISE_HEADER = re.compile(r"(\w++)[^(]*+\(\s*+\[?([^][()]*+)\]?\s*+\)\s*+")
_SUBDATA = re.compile(r"<SUBDATA\s++(\w++)", re.IGNORECASE)
_CODE = re.compile(r'(?:"[^"]*+"|[^"/]++|/(?!/)|")*+')


class Line(NamedTuple):
    """``subdata`` is the kind of the list that the line is in, or empty for a record's own."""

    number: int
    text: str
    subdata: str


class Record(NamedTuple):
    """``subdata`` has the words of each line of the lists that follow the record, by their kind."""

    line: int
    values: list[str]
    subdata: dict[str, list[list[str]]]


class Block(NamedTuple):
    """``kind`` is the type of its objects, or SCRIPT, as the file spells it."""

    line: int
    kind: str
    fields: list[str]
    body: list[Line]

    def records(self, cursor: Cursor) -> list[Record]:
        """A record begins on a new line, and takes as many lines as its fields need."""
        found: list[Record] = []
        for line in self.body:
            cursor.at, words = line.number, _TOKEN.findall(line.text)
            if '"' in words:
                raise cursor.error("a quote is not closed. Correct the line.")
            if not words:
                continue
            if line.subdata and found:
                found[-1].subdata.setdefault(line.subdata, []).append(words)
            elif found and len(found[-1].values) < len(self.fields):
                found[-1].values.extend(words)
            else:
                found.append(Record(line.number, words, {}))
        for record in found:
            if len(record.values) != len(self.fields):
                cursor.at = record.line
                raise cursor.error(
                    f"this record does not have one value for each of the {len(self.fields)} "
                    'fields of its block. Correct it; an empty value is written "".'
                )
        return found


def read_blocks(text: str, cursor: Cursor) -> Iterator[Block]:
    """Field names are in lower case, and lose the number of digits that they may ask for."""
    lines = _code_lines(text)
    header: list[str] = []
    for number, line in lines:
        cursor.at = cursor.at if header else number
        before, brace, after = line.partition("{")
        header += before.split()
        if brace:
            start, (kind, fields) = int(cursor.at or 0), _read_header(" ".join(header), cursor)
            yield Block(start, kind, fields, _read_body(number, after, lines, cursor))
            header = []
    if header:
        raise cursor.error(
            f"no block follows {quoted(' '.join(header))}, so the file is cut short or damaged. "
            "Copy it again."
        )


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if "//" in line and (code := _CODE.match(line)):
            line = code[0]
        if line := line.strip():
            yield number, line


def _read_header(header: str, cursor: Cursor) -> tuple[str, list[str]]:
    if _SCRIPT.fullmatch(header):
        return "SCRIPT", []
    found = _OLD_HEADER.fullmatch(header) or _CONCISE_HEADER.fullmatch(header)
    if found is None or found[1].upper() == "DATA":
        raise cursor.error(
            f"{quoted(header)} is not the header of a block, which names a type and its fields. "
            "Correct it."
        )
    names = found[2].lower().replace(",", " ").split()
    return found[1], [re.sub(r"(?::0)?(?::[0-9]+:[0-9]+)?$", "", name, count=1) for name in names]


def _read_body(
    number: int, line: str, lines: Iterator[tuple[int, str]], cursor: Cursor
) -> list[Line]:
    """Up to the closing brace. A list of subdata is free text, and may hold braces."""
    body: list[Line] = []
    subdata = ""
    while True:
        if line.startswith("<"):
            opening = _SUBDATA.match(line)
            is_closed = "</SUBDATA" in line.upper()
            subdata = "" if is_closed else opening[1].lower() if opening else subdata
        elif not subdata and ("}" in line or "{" in line):
            words = _TOKEN.findall(line)
            if "{" in words or "}" in words[:-1]:
                break
            if words[-1] == "}":
                return [*body, Line(number, line.removesuffix("}"), "")]
            body.append(Line(number, line, ""))
        else:
            body.append(Line(number, line, subdata))
        if (following := next(lines, None)) is None:
            break
        number, line = following
    raise cursor.error(
        "the block that begins here has no closing brace at the end of a line, so the file is cut "
        "short or damaged. Copy it again."
    )
