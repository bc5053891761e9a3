"""From the objects of an OpenDSS circuit to records."""

import math
import re
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.builder import GridBuilder, Winding
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.files import decode, folder_files, is_file, read_bytes
from pmuplace.ingest.formats.opendss import impedances
from pmuplace.ingest.formats.opendss.elements import PROPERTIES, Element, calculate, items
from pmuplace.ingest.formats.opendss.script import Script
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

_WOUND = ("transformer", "autotrans")
_SERIES_OR_SHUNT = ("capacitor", "reactor")
_MOST_WINDINGS = 50


def read(path: Path) -> GridBuilder:
    path = _master(path) if path.is_dir() else path
    script = Script()
    script.run(path)
    if "vsource.source" not in script.elements:
        raise InputError(
            f"{path} defines no circuit, so it is only a part of one. Name the master file, "
            "which has the line 'New Circuit'."
        )
    circuit = _Circuit(script)
    circuit.add_buses()
    circuit.add_elements()
    circuit.report_single_phase_banks()
    circuit.add_coordinates()
    circuit.records.cursor = Cursor(str(path))
    return circuit.records


def _master(folder: Path) -> Path:
    start = re.compile(r'^[ \t]*new[ \t]+(?:object=)?"?circuit\.', re.IGNORECASE | re.MULTILINE)
    scripts = [file for file in folder_files(folder) if file.suffix.lower() == ".dss"]
    masters = [file for file in scripts if start.search(decode(read_bytes(file)))]
    if len(masters) != 1:
        raise InputError(f"{folder} has {len(masters)} scripts that start a circuit. Name one.")
    return masters[0]


class _Circuit:
    def __init__(self, script: Script) -> None:
        self.script = script
        self.records = GridBuilder(Cursor(""))
        self.spelling: dict[str, str] = {}
        self.controlled: set[str] = set()
        self.apply_controls()
        self.connected = [
            (element, buses)
            for element in script.elements.values()
            if (buses := self.ends(element))
        ]

    def apply_controls(self) -> None:
        for control in self.script.elements.values():
            if control.kind == "capcontrol" and control.flag("enabled", default=True):
                self.controlled.add(control.values.get("capacitor", "").lower())
            position = control.values.get("position", control.values.get("normal", ""))
            if control.kind == "swtcontrol" and position.lower().startswith("o"):
                target = control.values.get("switchedobj", "")
                self.script.find(target, control.cursor).open_terminals.add(1)

    def ends(self, element: Element) -> list[str]:
        """The buses of an element. Names ignore case, and keep their first spelling."""
        if element.kind.endswith("control"):
            return []  # A regulator's control names the bus that it watches.
        values = element.values | ({"bus1": "sourcebus"} if element.kind == "vsource" else {})
        values |= element.values
        needed = {"line": 2}.get(element.kind, int("bus1" in PROPERTIES.get(element.kind, ())))
        if element.kind in _WOUND:
            if (count := element.number("windings", 2)) not in range(2, _MOST_WINDINGS):
                raise element.cursor.error(f"windings must be 2 to {_MOST_WINDINGS - 1}.")
            keys = [f"bus{k}" for k in range(1, int(count) + 1)]
        else:
            keys = [
                k
                for n, k in enumerate(("bus1", "bus2", "bus", "bush", "busx"))
                if k in values or n < needed
            ]
        names = [values.get(key, "").partition(".")[0] for key in keys]
        if not all(names):
            if not element.flag("enabled", default=True):
                return []
            raise element.cursor.error(
                f"{element.kind} {element.name} lacks a bus, or the file is cut short. Complete it."
            )
        return [self.spelling.setdefault(name.lower(), name) for name in names]

    def add_buses(self) -> None:
        levels = self.voltages()
        stated = [calculate(kv) for kv in items(self.script.settings.get("voltagebases", ""))]
        self.records.expect_buses(len(self.spelling))
        for bus in self.spelling.values():
            kv = levels.get(bus, math.nan)
            nearest = min(stated, key=lambda base: abs(base - kv), default=kv)
            kv = nearest if abs(nearest - kv) < 0.15 * kv else kv
            self.records.add_bus(Bus(bus, "", kv if 0 < kv < math.inf else None, True))

    def voltages(self) -> dict[str, float]:
        """Spread the sources' voltages along lines and, by their ratios, through transformers."""
        steps: dict[str, list[tuple[str, float]]] = {}
        levels: dict[str, float] = {}
        for element, buses in self.connected:
            if element.kind == "vsource":
                levels[buses[0]] = element.number("basekv", 115)
            if not element.flag("enabled", default=True):
                continue
            is_wound = element.kind in _WOUND
            rated = [
                impedances.rated_kv(element, k + 1) if is_wound else 1 for k in range(len(buses))
            ]
            for bus, kv in zip(buses[1:], rated[1:], strict=True):
                if kv and rated[0]:
                    steps.setdefault(buses[0], []).append((bus, kv / rated[0]))
                    steps.setdefault(bus, []).append((buses[0], rated[0] / kv))
        queue = list(levels)
        for bus in queue:
            for other, ratio in steps.get(bus, ()):
                if other not in levels:
                    levels[other] = levels[bus] * ratio
                    queue.append(other)
        return levels

    def add_elements(self) -> None:
        for element, buses in self.connected:
            self.records.cursor = element.cursor
            is_on = element.flag("enabled", default=True)
            if is_on and (element.is_partly_open or self.injects(element)):
                for bus in buses:
                    self.records.inject(bus)
            if element.kind in _WOUND:
                self.add_transformer(element, buses, is_on and not element.is_partly_open)
            elif element.kind in ("line", *_SERIES_OR_SHUNT):
                self.add_passive(element, buses)

    def add_passive(self, element: Element, buses: list[str]) -> None:
        records, kv = self.records, self.records.bus(buses[0]).base_kv
        if element.kind == "line" and element.flag("switch", default=False):
            records.add_switch(buses[0], buses[1], element.is_closed())
        elif len(set(buses)) == 1:
            if element.kind != "line" and element.is_closed() and not self.injects(element):
                records.add_shunt(buses[0], impedances.shunt(element, kv))
        elif element.is_closed():
            hertz = calculate(self.script.settings.get("defaultbasefrequency", "60"))
            model = impedances.series(element, self.script.elements, kv, hertz)
            records.add_branch(buses[0], buses[1], element.name, model)
        else:
            records.skip_branch()

    def report_single_phase_banks(self) -> None:
        phases: dict[frozenset[str], set[frozenset[str]]] = {}
        for element, buses in self.connected:
            if len(set(buses)) == 2 and element.is_closed():
                nodes = element.values.get("bus1", "").split(".")[1:] or ["1", "2", "3"]
                phases.setdefault(frozenset(buses), set()).add(frozenset(nodes))
        if banks := ["–".join(sorted(ends)) for ends, kinds in phases.items() if len(kinds) > 1]:
            self.records.notices.append(
                "Branches on different phases count as parallel circuits, though one cannot stand "
                f"in for another in a line outage: {name_some(banks)}."
            )

    def injects(self, element: Element) -> bool:
        if element.kind == "load":
            # Its size is given in one of several ways, and is 10 kW if it is not given.
            others = (element.number(size, 0) for size in ("kvar", "kva", "kwh", "xfkva"))
            shaped = element.values.keys() & {"yearly", "daily", "duty"}
            return bool(element.number("kw") or any(others) or shaped)
        if element.kind == "capacitor":
            return element.name.lower() in self.controlled
        return element.kind not in ("line", "reactor", *_WOUND)

    def add_transformer(self, element: Element, buses: list[str], is_on: bool) -> None:
        if not is_on:
            self.records.skip_branch()
            return
        models = impedances.windings(element, [self.records.bus(bus).base_kv for bus in buses])
        # The two halves of a centre-tapped winding lead to one bus.
        windings = {
            bus: Winding(bus, model)
            for terminal, (bus, model) in enumerate(zip(buses, models, strict=True), 1)
            if terminal not in element.open_terminals
        }
        self.records.add_star(element.name, element.name, list(windings.values()))

    def add_coordinates(self) -> None:
        for path, is_geographic in self.script.coordinate_files:
            if not is_file(path):
                self.records.notices.append(f"The coordinates in {path} were not found.")
                continue
            self.records.geographic = is_geographic
            for line in decode(read_bytes(path)).split("\n"):
                name, first, second, *_ = [*items(line), "", "", ""]
                x, y = calculate(first), calculate(second)
                if name.lower() in self.spelling and math.isfinite(x + y):
                    x, y = (y, x) if is_geographic else (x, y)
                    bus = self.records.bus(self.spelling[name.lower()])
                    self.records.replace_bus(bus._replace(x=x + 0.0, y=y + 0.0))
