"""PowerFactory DGS. pypowsybl works out the impedances, and the rest comes from the file."""

import cmath
import math
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pmuplace.ingest.builder import GridBuilder, Winding
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.formats.powsybl import dgs_topology as classes
from pmuplace.ingest.formats.powsybl.conversion import Conversion, Row
from pmuplace.ingest.formats.powsybl.dgs_export import TYPES, circuits, rewritten
from pmuplace.ingest.formats.powsybl.dgs_tables import Record, Tables
from pmuplace.ingest.formats.powsybl.dgs_topology import Topology
from pmuplace.ingest.formats.powsybl.loading import Powsybl
from pmuplace.model.grid import Bus

_LOAD_SIZE = re.compile(r"[pqsi]lini[rst]?(?:_a)?")
_FEW_PHASES = re.compile(r"(?:[abc]{1,2}|(?:DP[12]){1,2}|SP)N?")  # As cubicles list them.
_SUBSTATIONS = ("ElmSubstat", "ElmTrfstat")


def read(path: Path) -> GridBuilder:
    topology, records = Topology(Tables(path)), GridBuilder(Cursor(str(path)))
    if not any(topology.ends.values()):
        raise records.cursor.error(
            "no cubicle connects anything, so the file is cut short or lacks the class StaCubic. "
            "Export it again."
        )
    powsybl = Powsybl(path, "PowerFactory DGS")
    with powsybl.refusing("Export it again."):
        return _Dgs(powsybl, topology, records).convert()


class _Dgs(Conversion):
    def __init__(self, powsybl: Powsybl, topology: Topology, records: GridBuilder) -> None:
        self.topology, self.powsybl = topology, powsybl
        self.names = topology.bus_ids()
        self.terminals = [t for t in topology.terminals if t not in topology.dc_terminals]
        self.converted = list(filter(self.is_convertible, topology.ends))
        if (network := self.load(self.converted)) is None:
            # An export may lack columns that pypowsybl needs for some class.
            kinds = [k for k in TYPES if self.load([e for e in self.converted if e.kind == k])]
            self.converted = [element for element in self.converted if element.kind in kinds]
            network = powsybl.load(self.documents(self.converted), {})
        super().__init__(network, records)
        self.has_loads = any(element.kind in classes.LOADS for element in topology.ends)
        self.without_impedance: list[str] = []

    def documents(self, elements: list[Record]) -> dict[str, bytes]:
        return {"network.dgs": rewritten(self.topology, self.terminals, elements)}

    def load(self, elements: list[Record]) -> Any:
        with suppress(self.powsybl.library.PyPowsyblError):
            return self.powsybl.load(self.documents(elements), {})
        return None

    def is_convertible(self, element: Record) -> bool:
        ends = self.topology.ends[element]
        if element.kind not in TYPES or len(ends) != classes.SIDES.get(element.kind, 1):
            return False
        kind = self.topology.tables.target(element, "typ_id")
        return (
            TYPES[element.kind] in ("", kind and kind.kind)
            and element.is_in_service()
            and all(
                end.is_closed and end.terminal not in self.topology.dc_terminals for end in ends
            )
            and not any(
                child.kind.startswith(("ElmLnesec", "ElmLod")) for child in element.children
            )
            and not element.number("iswitch", 0)
        )

    @cached_property
    def terminal_at(self) -> dict[str, Record]:
        """pypowsybl puts a prefix and an underscore before the name of a busbar."""
        return {
            row["bus_breaker_bus_id"]: self.terminals[int(key.rpartition("_")[2])]
            for key, row in self.table("busbar_sections").items()
        }

    def add_buses(self) -> None:
        for terminal in self.terminals:
            self.add_terminal(terminal)
        self.ids = {key: self.names[terminal] for key, terminal in self.terminal_at.items()}

    def add_terminal(self, terminal: Record) -> None:
        name, folders = self.names[terminal], {f.kind: f for f in terminal.lineage()}
        station = next((folders[kind] for kind in _SUBSTATIONS if kind in folders), None)
        bus = Bus(name, terminal.name, terminal.number("uknom"), not terminal.flag("iEarth", 0))
        for place in filter(None, (station, terminal)):
            if (x := place.number("GPSlon", 0)) and (y := place.number("GPSlat", 0)):
                bus, self.records.geographic = bus._replace(x=x, y=y), True
        bus = bus._replace(substation=station.name if station else None)
        self.records.add_bus(bus, terminal.is_in_service())
        pointers = (terminal.values.get(column, "") for column in ("cpArea", "cpZone"))
        areas = (*map(self.topology.tables.records.get, pointers), folders.get("ElmNet"))
        if area := next(filter(None, areas), None):
            self.records.areas[name] = area.name

    def is_equivalent(self, row: Row) -> bool:
        """Network reduction leaves common impedances in place of what it removes."""
        return str(row["id"]).startswith("ElmZpu")

    def add_unconverted(self) -> None:
        topology, converted, unknown = self.topology, set(self.converted), []
        for element, ends in topology.ends.items():
            ac_ends = [end for end in ends if end.terminal not in topology.dc_terminals]
            if element in converted or not ac_ends:
                continue
            buses = [self.names[end.terminal] for end in ac_ends]
            is_on = element.is_in_service()
            live = [self.names[end.terminal] for end in ac_ends if end.is_closed and is_on]
            if element.kind in classes.SIDES:
                self.add_series(element, live)
            elif element.kind in classes.CONVERTERS or len(ac_ends) < len(ends):
                for bus in live:
                    self.records.add_dc_terminal(bus)
            elif len(set(live)) > 1:
                raise element.cursor.error(
                    f"{element} joins several terminals, but its class is not supported. Replace "
                    "it with a line, a transformer or an injection at each terminal."
                )
            elif element.kind in classes.INJECTIONS:
                self.add_injection(element, buses[0], bool(live))
            elif element.kind == "ElmShnt" and cmath.isfinite(siemens := _fixed_shunt(element)):
                for bus in live:
                    self.add_shunt(bus, siemens)
            else:
                unknown += [(element.kind, bus) for bus in live]
        self.add_unknown(unknown)
        for terminal in set(topology.with_empty_cubicles) - topology.dc_terminals:
            self.records.inject(self.names[terminal])
        self.add_notices()

    def add_series(self, element: Record, live: list[str]) -> None:
        records = self.records
        if element in self.topology.loose:
            for bus in live:
                records.inject(bus)
        if element.kind in classes.SWITCHES:
            is_closed = element.flag("isclosed" if "isclosed" in element.values else "on_off")
            if is_closed and len(live) == 2:
                records.add_switch(live[0], live[1], closed=True)
            else:
                records.open_switches += 1
            return
        if len(live) < 2:
            records.skip_branch()
            return
        self.without_impedance.append(element.name)
        for _ in range(circuits(element)):
            if element.kind == "ElmZpu" or _has_loads_along_it(element):
                records.add_equivalent_branch(live[0], live[1])
            elif len(live) == 2:
                records.add_branch(live[0], live[1])
            else:
                records.add_star(element.name, "", [Winding(bus) for bus in live])

    def add_injection(self, element: Record, bus: str, is_live: bool) -> None:
        if element.kind == "ElmLod" and _is_idle(element):
            return
        self.records.connect(bus, is_live)
        if element.kind in classes.MACHINES and not element.number("i_mot", 0):
            rated = self.topology.tables.records.get(element.values.get("typ_id", ""), element)
            rated = element if "sgn" in element.values else rated
            size = rated.number("sgn") * rated.number("cosn") * element.number("ngnum", 1)
            is_in_kva = element.kind not in ("ElmSym", "ElmGenstat")
            self.records.add_capacity(bus, size / 1e3 if is_in_kva else size)

    def add_notices(self) -> None:
        topology, names = self.topology, self.names
        branches = [e for e in topology.ends if e.kind in classes.SIDES.keys() - classes.SWITCHES]
        not_three_phase = [t for t in self.terminals if t.number("phtech", 0) > 1]
        for sentence, listed in {
            "These branches have no impedance that could be worked out": self.without_impedance,
            "These elements are not connected on every side": [e.name for e in topology.loose],
            "These lines have loads along them, so they count as equivalent branches": [
                line.name for line in topology.ends if _has_loads_along_it(line)
            ],
            "Left out the DC terminals": [names[t] for t in names if t in topology.dc_terminals],
            "A cubicle with no element may hold one that was not exported, so no ZIB is at": (
                dict.fromkeys(names[terminal] for terminal in topology.with_empty_cubicles)
            ),
            "The export has no column outserv for these classes, so all their elements count as in "
            "service": sorted({b.kind for b in branches if "outserv" not in b.types}),
            "These branches have fewer than three phases, but count like any others": [
                branch.name
                for branch in branches
                if any(_FEW_PHASES.fullmatch(end.phases) for end in topology.ends[branch])
            ],
            "All phases of a bus count as one bus, though a PMU sees fewer than three at": [
                names[terminal] for terminal in not_three_phase
            ],
        }.items():
            self.records.note(sentence, listed)


def _has_loads_along_it(element: Record) -> bool:
    loads = (child for child in element.children if child.kind.startswith("ElmLod"))
    return element.kind == "ElmLne" and any(load.is_in_service() for load in loads)


def _fixed_shunt(shunt: Record) -> complex:
    """The admittance in siemens, from the rated Mvar of a step. NaN if controlled or not stated."""
    if shunt.number("iswitch", 0):
        return cmath.nan
    is_reactor = shunt.number("shtype") == 1
    mvar = shunt.number("qrean" if is_reactor else "qcapn", shunt.number("qtotn"))
    kv = shunt.number("ushnm") or math.nan
    return complex(0, (-mvar if is_reactor else mvar) * shunt.number("ncapa", 1) / kv / kv)


def _is_idle(load: Record) -> bool:
    """Every measure of its size is 0, and it has no characteristic that varies it."""
    sizes = [load.number(column, 0) for column in load.values if _LOAD_SIZE.fullmatch(column)]
    is_stated = load.number("slini") == 0 or not math.isnan(
        load.number("plini") + load.number("qlini")
    )
    return is_stated and not any(sizes) and not load.children
