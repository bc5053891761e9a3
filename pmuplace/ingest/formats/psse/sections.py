"""The header of a RAW file, and the lines that belong to each of its sections."""

import re
from collections.abc import Iterator
from itertools import takewhile

from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.formats.psse.fields import Fields

TERMINATOR = re.compile(r"\s*+0(?:[\s,]*+(?:$|/)|\s++[A-Za-z])")
BUS_RECORD = re.compile(
    r"""\s*+[0-9]++\s*+(?:,?\s*+(['"]).*\1(?:\s*+$|[\s,]++[0-9.])"""
    r"|,[^,]*+,\s*+[0-9.]*+\s*+,\s*+[1-4]\s*+(?:,|$)|\S++\s++[0-9.]++\s++[1-4](?:\s++[-0-9.]++){4})"
)
_SYSTEM_WIDE = re.compile(r"\s*+(?:GENERAL|GAUSS|NEWTON|ADJUST|TYSL|SOLVER|RATING)\s*+,")
_WIDEST = 24
_END = re.compile(r"\s*+[Qq][\s,]*+(?:$|/)")

# What the comment after a terminator may call each section. The first that fits is taken.
_LABELS = {
    "switched shunt": "SWITCH(ED)? SHUNT",
    "fixed shunt": "SHUNT",
    "substation": "SUBSTATION",
    "switching device": "SWITCHING DEV",
    "impedance correction": "CORRECTION",
    "bus": "BUS",
    "load": "LOAD",
    "generator": "GENERATOR",
    "branch": "NON.?TRANSFORMER|(?<!TRANSFORMER )BRANCH",
    "transformer": "TRANSFORMER",
    "inter-area transfer": "INTER.?AREA",
    "area": "AREA",
    "two-terminal DC": "TWO.TERMINAL",
    "VSC": "VSC|VOLTAGE SOURCE",
    "multi-terminal DC": "MULTI.?TERMINAL",
    "multi-section line": "MULTI.?SECTION",
    "zone": "ZONE",
    "owner": "OWNER",
    "FACTS": "FACTS",
    "GNE": "GNE",
    "induction machine": "INDUCTION",
}
_UNUSED = (
    "area",
    "impedance correction",
    "multi-section line",
    "zone",
    "inter-area transfer",
    "owner",
)


def _order(revision: int) -> list[str]:
    converters = ["transformer", "area", "two-terminal DC", "VSC"]
    rest = ["impedance correction", "multi-terminal DC", "multi-section line", "zone"]
    rest += ["inter-area transfer", "owner", "FACTS"]
    if revision <= 30:
        return ["bus", "load", "generator", "branch", *converters, "switched shunt", *rest]
    first = ["bus", "load", "fixed shunt", "generator", "branch"]
    first += ["switching device"] if revision >= 34 else []
    return [*first, *converters, *rest, "switched shunt", "GNE", "induction machine", "substation"]


class RawFile:
    def __init__(self, text: str, cursor: Cursor) -> None:
        self.lines = text.split("\n")
        self.cursor = cursor
        self.notices: list[str] = []
        self.sections: dict[str, list[int]] = {}
        header = next((i for i, line in enumerate(self.lines) if _is_data(line)), 0)
        start = self._first_bus(header)
        self.base_mva, self.revision = self._identify(header, start)
        self._split(start)

    def fields(self, index: int) -> Fields:
        self.cursor.at = index + 1
        return Fields(self.lines[index], self.cursor, _WIDEST)

    def records(self, section: str, width: int = _WIDEST) -> Iterator[Fields]:
        """Yield the first fields of each line of a section, moving the cursor along."""
        lines, cursor = self.lines, self.cursor
        for index in self.sections.get(section, ()):
            cursor.at = index + 1
            yield Fields(lines[index], cursor, width)

    def continuation(self, records: Iterator[Fields]) -> Fields:
        """The next line of a record that has several."""
        if (fields := next(records, None)) is None:
            raise self.cursor.error("the next line of this record is missing. Complete the record.")
        return fields

    def _first_bus(self, header: int) -> int:
        """Pass up to two title lines, and the system-wide data of revisions 34 and 35."""
        titles = 0
        for index in range(header + 1, len(self.lines)):
            line = self.lines[index]
            if BUS_RECORD.match(line[:500]):
                return index
            if line.startswith("@!") or _SYSTEM_WIDE.match(line):
                continue
            titles += 1
            if titles > 2 and line.strip() and not TERMINATOR.match(line):
                return index
        return len(self.lines)

    def _identify(self, header: int, start: int) -> tuple[float, int]:
        fields = self.fields(header)
        if fields.raw(0) not in ("0", ""):
            raise self.cursor.error(
                "a whole PSS/E case starts with 0, the base MVA and the revision; a 1 there marks "
                "changes to another case. Export the whole case as RAW."
            )
        base_mva = fields.number(1, 100.0) or 100.0
        comment = re.search(r"PSS\S{0,4}E-(2[0-9])", self.lines[header])
        revision = int(fields.number(2)) or (int(comment[1]) if comment else 0)
        if revision and not 29 <= revision <= 35:
            raise self.cursor.error(
                f"RAW revision {revision} is not supported. Export the case as revision 30 to 35."
            )
        if not revision:
            revision = self._revision_by_shape(start)
            self.notices.append(f"The file states no revision, and was read as {revision}.")
        return base_mva, revision

    def _revision_by_shape(self, start: int) -> int:
        """Revision 30 has two shunt columns where later ones have the area and the zone."""
        comments = " ".join(line for line in self.lines if TERMINATOR.match(line)).upper()
        if "SYSTEM-WIDE" in comments or "SWITCHING DEVICE" in comments:
            self.cursor.at = 1
            raise self.cursor.error("the revision is missing. Put 34 or 35 in the third field.")
        bus = self.fields(min(start, len(self.lines) - 1))
        has_area = bus.raw(4).isdecimal() and bus.raw(4) != "0" and len(bus.items) != 11
        return 33 if has_area or len(bus.items) == 13 or "FIXED SHUNT" in comments else 30

    def _split(self, start: int) -> None:
        """Sections come in a fixed order, but writers omit some and then say so in comments."""
        pending, announced = _order(self.revision), None
        body: list[int] = []
        closed = start
        for index, line in enumerate(self.lines[start:], start):
            if body and line.lstrip()[:1] not in "0Qq/@":
                body.append(index)
                continue
            if not _is_data(line):
                continue
            if "substation" in (announced, *pending[:1]):
                self._keep_substations(index)
                return
            if _END.match(line):
                self._keep(announced, pending, body)
                return
            if TERMINATOR.match(line) and not self._is_gne_value(announced, pending, body):
                ended, begun = _named_sections(line)
                if body and self._is_new(ended) and self._is_new(announced):
                    self._check_same(announced, ended, index)
                self._keep(ended if self._is_new(ended) else announced, pending, body)
                announced, body, closed = begun, [], index
            else:
                body.append(index)
        self._judge_ending(pending, announced, body[-1] if body else closed, bool(body))

    def _is_new(self, section: str | None) -> bool:
        return section is not None and section not in self.sections

    def _check_same(self, begun: str | None, ended: str | None, index: int) -> None:
        if begun != ended and not {begun, ended} <= set(_UNUSED):
            self.cursor.at = index + 1
            raise self.cursor.error(
                f"the {begun} data end as {ended} data, so a line 0 is missing above. Add it."
            )

    def _keep(self, named: str | None, pending: list[str], body: list[int]) -> None:
        if not self._is_new(named) and pending[:1] == ["switching device"] and body:
            first = self.fields(body[0])
            named = "transformer" if first.is_quoted(3) and not first.is_quoted(2) else None
        if named and self._is_new(named):
            # Writers disagree on the place of the switched shunts, so it says nothing of the rest.
            is_ordered = named in pending and named != "switched shunt"
            passed = pending[: pending.index(named)] if is_ordered else []
            pending[:] = [name for name in pending if name != named and name not in passed]
            self.sections[named] = body
        elif pending:
            self.sections[pending.pop(0)] = body
        elif body:
            self.cursor.at = body[0] + 1
            raise self.cursor.error(
                f"revision {self.revision} has no section here. Check the revision on line 1."
            )

    def _is_gne_value(self, announced: str | None, pending: list[str], body: list[int]) -> bool:
        """The lines of values in a GNE record may be a bare 0."""
        if not body or "GNE" not in (announced, *pending[:1]):
            return False
        position = 0
        while position < len(body):
            position += gne_length(self.fields(body[position]))
        return position > len(body)

    def _keep_substations(self, start: int) -> None:
        data = (i for i in range(start, len(self.lines)) if _is_data(self.lines[i]))
        self.sections["substation"] = list(takewhile(lambda i: not _END.match(self.lines[i]), data))

    def _judge_ending(
        self, pending: list[str], announced: str | None, last: int, is_open: bool
    ) -> None:
        """Without a final Q, only the sections that were closed show that the file is whole."""
        optional = ("GNE", "induction machine", "substation")
        missing = [name for name in pending if name not in optional]
        if is_open or "transformer" in missing or announced in missing:
            self.cursor.at = min(last + 1, len(self.lines))
            section = announced or (pending or ["last"])[0]
            raise self.cursor.error(
                f"the file ends in the {section} data, so it seems to be cut short. Copy or export "
                "it again; if it is whole, end it with a line Q."
            )
        if missing or announced:
            self.notices.append(
                f"The file ends without a Q before the {announced or missing[0]} data. If it was "
                "cut short, injections are missing."
            )


def gne_length(first: Fields) -> int:
    """The number of lines of a GNE record: two, then ten values of each of three kinds a line."""
    terminals = first.code(2, range(1, _WIDEST - 5))
    counts = (first.code(3 + terminals + kind, range(1000), 0) for kind in range(3))
    return 2 + sum(-(-count // 10) for count in counts)


def _is_data(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "/", "@")


def _named_sections(terminator: str) -> tuple[str | None, str | None]:
    ended, _, begun = terminator.upper().partition("BEGIN")
    first, second = (
        next((name for name, label in _LABELS.items() if re.search(label, words)), None)
        for words in (ended if "END" in ended else "", begun)
    )
    return first, second
