"""Cells in the columns of a branch's ends that are no bus, or another spelling of one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.tables.cells import is_placeholder
from pmuplace.ingest.tables.columns import plain
from pmuplace.ingest.tables.table import Table

_NO_BUS = re.compile(r"-[0-9]++|(?:grand |sub)?total:?|sum:?|x{3,}|spare|ground|gnd|earth", re.I)
_HEADING = re.compile(
    r"(?:from|to|bus|node|substation|generator|gen|load|demand|name|id|number|no|mw|mvar|kv|type"
    r"|status|voltage|hv|lv|pd|qd|pg|qg)++"
)
_SEPARATOR = re.compile(r"(?<=[^\W\d])[\s_.-]++(?=\w)|(?<=\d)[\s_-]++(?=[^\W\d])")
_LEADING_ZEROS = re.compile(r"(?<![\d.])0+(?=\d)")


class Ends(NamedTuple):
    """The two buses of a row, where the row is, and how many cells it has."""

    source: str
    target: str
    table: Table
    line: int
    width: int


def refuse_second_table(rows: Sequence[Ends]) -> None:
    """The header of another table, or a footnote, reads as a branch to buses that have no other."""
    uses = Counter(bus for row in rows for bus in (row.source, row.target))
    gaps = sum(row.line > before.line + 1 for before, row in pairwise(rows))
    is_numbered = True
    for before, row in pairwise(rows):
        is_numbered = is_numbered and before.source.isdecimal() and before.target.isdecimal()
        lone = [bus for bus in (row.source, row.target) if uses[bus] == 1 and not bus[0].isdigit()]
        if not lone:
            continue
        # Any one of these signs may be chance, but hardly two.
        signs = (
            len(lone) == 2,
            is_numbered,
            row.line > before.line + 1 and 2 * gaps < len(rows),
            len(lone) == 2 and all(_HEADING.fullmatch(plain(bus)) for bus in lone),
            any(": " in bus for bus in lone),
        )
        if sum(signs) > 1:
            row.table.cursor.at = row.line
            raise row.table.cursor.error(
                f"{quoted(f'{row.source}, {row.target}')} seems to be a note, or to head a second "
                "table. Keep one table to a file or sheet; if these are buses, list all buses in "
                "a bus table."
            )


def doubtful_last_block(rows: Sequence[Ends]) -> Sequence[Ends]:
    """The rows below the last empty one, if each leads from a known bus to a new number.

    That is how a second table of buses and their loads looks without a header, but also a group of
    generators' transformers. It is refused if its shape shows that it is the former.
    """
    starts = [k for k in range(1, len(rows)) if rows[k].line > rows[k - 1].line + 1]
    if not starts or 2 * len(starts) >= len(rows):
        return ()
    above, block = rows[: starts[-1]], rows[starts[-1] :]
    known = {bus for row in above for bus in (row.source, row.target)}
    if any(r.source not in known or r.target in known or not r.target[0].isdigit() for r in block):
        return ()
    is_numbered = all(map(str.isdecimal, known))
    has_fractions = is_numbered and any(re.fullmatch(r"\d+[.,]\d+", row.target) for row in block)
    if has_fractions or {row.width for row in above}.isdisjoint(row.width for row in block):
        block[0].table.cursor.at = block[0].line
        raise block[0].table.cursor.error(
            "a second table seems to begin here. Keep one table to a file or sheet; if these are "
            "branches, remove the empty row above them."
        )
    return block


def is_zero_doubtful(rows: Sequence[Ends]) -> bool:
    """Whether 0 is only ever the second end, as where it stands for earth or for no bus."""
    return any(row.target == "0" for row in rows) and all(row.source != "0" for row in rows)


def doubtful_ids(rows: Sequence[Ends]) -> Iterator[tuple[Ends, str]]:
    """Each row where a doubtful id first occurs, and the doubt."""
    first: dict[str, Ends] = {}
    for row in rows:
        first.setdefault(row.source, row)
        first.setdefault(row.target, row)
    spellings: dict[str, str] = {}
    case_matters = any(
        row.source != row.target and row.source.casefold() == row.target.casefold() for row in rows
    )
    joined: set[frozenset[str]] = set()
    for bus, row in first.items():
        if is_placeholder(bus) or _NO_BUS.fullmatch(bus):
            yield row, f"{quoted(bus)} seems to be no bus"
        elif (other := spellings.setdefault(_spelling(bus, case_matters), bus)) != bus:
            joined = joined or {frozenset((row.source, row.target)) for row in rows}
            if frozenset((bus, other)) not in joined:
                yield row, f"{bus[:60]!r} and {other[:60]!r} may be two spellings of one bus"


def _spelling(bus: str, case_matters: bool) -> str:
    """An id without accents, separators or leading zeros."""
    if bus.isascii() and bus.isdecimal():
        return bus.lstrip("0") or "0"
    letters = unicodedata.normalize("NFKD", bus if case_matters else bus.casefold())
    bare = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
    return _LEADING_ZEROS.sub("", _SEPARATOR.sub("", bare))
