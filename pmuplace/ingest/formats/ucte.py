"""UCTE-DEF, the fixed-column exchange format of the continental European grid."""

import cmath
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pmuplace.ingest.borders import add_border_node
from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.files import read_text
from pmuplace.ingest.impedances import from_ohms
from pmuplace.model.grid import Bus

_KV = dict(
    zip(
        "0123456789",
        (750.0, 380.0, 220.0, 150.0, 120.0, 110.0, 70.0, 27.0, 330.0, 500.0),
        strict=True,
    )
)
_IN_SERVICE, _OUT_OF_SERVICE, _CLOSED_COUPLER, _OPEN_COUPLER = "01", "89", "2", "7"


class _Element(NamedTuple):
    line: int
    source: str
    target: str
    circuit: str
    status: str
    model: Model


def read(path: Path) -> GridBuilder:
    file = _File(read_text(path), Cursor(str(path)))
    records = GridBuilder(file.cursor)
    nodes = [(file.cursor.at, file.node(line)) for line in file.block("N", least=25)]
    elements = [*map(file.line, file.block("L", least=35)), *file.transformers()]
    halves: dict[str, list[_Element]] = {bus.id: [] for _, bus in nodes if bus.id[:1] == "X"}
    for element in elements:
        for end in (element.source, element.target):
            if end in halves and element.status in _IN_SERVICE + _CLOSED_COUPLER:
                halves[end].append(element)
    for file.cursor.at, bus in nodes:
        if bus.id in halves and not _is_fictitious(bus, halves[bus.id]):
            del halves[bus.id]
        if bus.id not in halves:
            records.add_bus(bus)
    for element in elements:
        _add_element(element, halves, records)
    for node, lines in halves.items():
        ends = []
        for line in lines:
            file.cursor.at = line.line
            end = line.target if line.source == node else line.source
            ends.append(Winding(records.bus(end).id, line.model))
        add_border_node(records, node, ends, lines[0].circuit if lines else "")
    if "T" not in file.blocks and len({bus.base_kv for bus in records.buses}) > 1:
        records.notices.append(
            "The file has several voltage levels but no transformer block. It may be cut short."
        )
    return records


def _is_fictitious(node: Bus, lines: list[_Element]) -> bool:
    """An X-node stays a bus if it is more than a point on one line."""
    if any(line.source[0] == line.target[0] == "X" or line.model[3] != 1 for line in lines):
        return False
    return len(lines) < 2 or (len(lines) == 2 and node.zero_injection)


def _add_element(
    element: _Element, border: dict[str, list[_Element]], records: GridBuilder
) -> None:
    records.cursor.at, source, target, circuit, status, model = element
    if status in _OUT_OF_SERVICE:
        records.skip_branch()
    elif status == _OPEN_COUPLER:
        records.add_switch(source, target, closed=False)
    elif source in border or target in border:
        return
    elif status == _CLOSED_COUPLER:
        records.add_switch(source, target, closed=True)
    else:
        records.add_branch(source, target, circuit, model)


class _File:
    def __init__(self, text: str, cursor: Cursor) -> None:
        self.cursor = cursor
        self.blocks: dict[str, list[tuple[int, str]]] = {}
        block: list[tuple[int, str]] = []
        for number, line in enumerate(text.split("\n"), 1):
            if line.startswith("##"):
                key = "N" if line[2:3] == "Z" else line[2:4].strip()
                block = self.blocks.setdefault(key, [])
            elif line.strip():
                block.append((number, line))
        for key, content in (("N", "nodes"), ("L", "lines")):
            if key not in self.blocks and (key == "N" or "T" not in self.blocks):
                raise cursor.error(
                    f"there is no ##{key} block of {content}, so the file is cut short or is not "
                    "UCTE-DEF. Copy it again, or give --format."
                )

    def block(self, key: str, least: int) -> Iterator[str]:
        cursor = self.cursor
        for cursor.at, line in self.blocks.get(key, ()):
            is_coupler = key == "L" and line[20:21] in (_CLOSED_COUPLER, _OPEN_COUPLER)
            if (len(line) < least and not is_coupler) or line[8] != " " or not line[:8].strip():
                raise cursor.error(
                    f"the record {quoted(line)} is cut short or out of its columns. Correct it."
                )
            yield line

    def number(self, line: str, start: int, end: int) -> float:
        return self.cursor.number(line[start:end].strip() or 0, f"columns {start + 1} to {end}")

    def node(self, line: str) -> Bus:
        # Load and generation, then the limits of generation: a plant at rest still has those.
        powers = [self.number(line, start, start + 7) for start in range(33, 96, 8)]
        passive = not any(powers) and self.number(line, 24, 25) < 2
        code = line[:8].strip()
        return Bus(code, line[9:21].strip(), _KV.get(line[6]), passive, line[:6].strip())

    def element(self, line: str, model: Model) -> _Element:
        if line[20] not in _IN_SERVICE + _OUT_OF_SERVICE + _CLOSED_COUPLER + _OPEN_COUPLER:
            raise self.cursor.error(f"the status must be 0, 1, 2, 7, 8 or 9, not {line[20]!r}.")
        ends = line[:8].strip(), line[9:17].strip() or "?"
        return _Element(int(self.cursor.at or 0), *ends, line[18].strip(), line[20], model)

    def line(self, line: str) -> _Element:
        z = complex(self.number(line, 22, 28), self.number(line, 29, 35))
        return self.element(line, from_ohms(z, self.number(line, 36, 44) / 1e6, _KV.get(line[6])))

    def transformers(self) -> Iterator[_Element]:
        """The impedance is on the side of the first node, and the taps are at the second."""
        taps = {line[:19]: self.regulation(line) for line in self.block("R", least=19)}
        for line in self.block("T", least=53):
            rated, far_rated = self.number(line, 22, 27), self.number(line, 28, 33)
            z = complex(self.number(line, 40, 46), self.number(line, 47, 53))
            kv, far_kv, model = _KV.get(line[6]), _KV.get(line[15]), UNKNOWN
            if kv and far_kv and rated and far_rated:
                r, x, b, _, _ = from_ohms(z, self.number(line, 54, 62) / 1e6, kv)
                ratio = taps.get(line[:19], 1) * far_rated / far_kv / rated * kv
                model = (
                    r,
                    x,
                    b,
                    math.hypot(ratio.real, ratio.imag),
                    math.degrees(cmath.phase(ratio)),
                )
            element = self.element(line, model)
            yield element._replace(source=element.target, target=element.source)

    def regulation(self, line: str) -> complex:
        in_phase = 1 + self.number(line, 20, 25) * self.number(line, 29, 32) / 100
        boost = self.number(line, 39, 44) * self.number(line, 54, 57) / 100
        added = cmath.rect(boost, math.radians(self.number(line, 45, 50)))
        if line[64:68] == "SYMM":
            return cmath.rect(in_phase, 2 * math.atan2(added.imag / 2, 1 + added.real / 2))
        return in_phase + added
