"""From the sections of a RAW file to records."""

from pathlib import Path

from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.files import read_text
from pmuplace.ingest.formats.psse.fields import Fields
from pmuplace.ingest.formats.psse.sections import RawFile, gne_length
from pmuplace.ingest.formats.psse.substations import read_substations
from pmuplace.ingest.formats.psse.transformers import add_transformers
from pmuplace.model.grid import Bus

SWITCH_IMPEDANCE = 1e-3
"""The most, in per unit, that a breaker's record may state for it to count as no impedance."""

_SWING, _ISOLATED = 3, 4


def read(path: Path) -> GridBuilder:
    network = _Network(RawFile(read_text(path), Cursor(str(path))))
    network.add_loads_and_machines()
    network.add_shunts()
    network.add_branches()
    network.add_switching_devices()
    add_transformers(network.file, network.wiring, network.records)
    network.add_dc_terminals()
    network.add_other_devices()
    return network.records


class _Network:
    def __init__(self, file: RawFile) -> None:
        self.file = file
        self.records = GridBuilder(file.cursor)
        self.records.notices.extend(file.notices)
        self.add_buses()
        self.wiring = read_substations(file, self.records)

    def add_buses(self) -> None:
        self.records.expect_buses(len(self.file.sections.get("bus", ())))
        for fields in self.file.records("bus", width=6):
            kind, kv = fields.code(3, range(1, 5)), fields.number(2)
            bus = Bus(fields.bus(0), fields.text(1), kv if kv > 0 else None, kind != _SWING)
            self.records.add_bus(bus, kind != _ISOLATED)
            if self.file.revision <= 30:
                self.records.add_shunt(bus.id, self.admittance(fields, 4))

    def admittance(self, fields: Fields, at: int) -> complex:
        return complex(fields.number(at), fields.number(at + 1)) / self.file.base_mva

    def inject(self, bus: str, kind: str = "", name: str = "") -> None:
        for section in self.wiring.fed(bus, kind, name):
            self.records.inject(section)

    def add_shunt(self, bus: str, kind: str, name: str, admittance: complex) -> None:
        self.records.add_shunt(self.wiring.fed(bus, kind, name)[0], admittance)

    def add_loads_and_machines(self) -> None:
        file = self.file
        # Constant power, current and admittance, and from revision 34 distributed generation.
        demands = (*range(5, 11), *((14, 15) if file.revision >= 34 else ()))
        for load in file.records("load", width=16):
            if load.is_on(2) and any(map(load.number, demands)):
                self.inject(load.bus(0), "L", load.text(1, "1"))
        for machine in file.records("generator", width=16):
            if machine.is_on(15 if file.revision >= 35 else 14):
                self.inject(machine.bus(0), "M", machine.text(1, "1"))
        for motor in file.records("induction machine"):
            if motor.is_on(2):
                self.inject(motor.bus(0), "I", motor.text(1, "1"))

    def add_shunts(self) -> None:
        """A switched shunt is a controlled injection, unless it is locked."""
        file = self.file
        for shunt in file.records("fixed shunt"):
            if shunt.is_on(2):
                self.add_shunt(shunt.bus(0), "F", shunt.text(1, "1"), self.admittance(shunt, 3))
        for shunt in file.records("switched shunt"):
            has_id = file.revision >= 35 and not (shunt.is_quoted(8) or shunt.is_quoted(9))
            name = shunt.text(1, "1") if has_id else "1"
            if file.revision >= 32 and not shunt.is_on(3 + has_id):
                continue
            if shunt.number(1 + has_id, 1):
                self.inject(shunt.bus(0), "S", name)
            else:
                at = {29: 6, 30: 7, 31: 7, 35: 10 + has_id}.get(file.revision, 9)
                self.add_shunt(shunt.bus(0), "S", name, 1j * shunt.number(at) / file.base_mva)

    def add_branches(self) -> None:
        records, is_new = self.records, self.file.revision >= 34
        for line in self.file.records("branch", width=24 if is_new else 14):
            # Revision 34 put a name and nine more ratings before the line shunts.
            shunts = 19 if is_new and (len(line.items) > 24 or not line.raw(6)[:1].isdigit()) else 9
            circuit, is_on = line.text(2, "1"), line.is_on(shunts + 4)
            ends = self.wiring.ends([line.bus(0), line.bus(1)], circuit)
            r, x = line.number(3), line.number(4, None)
            if circuit[0] in "@*" and abs(r) + abs(x) <= SWITCH_IMPEDANCE:
                records.add_switch(ends[0], ends[1], closed=is_on)
            elif is_on:
                records.add_branch(ends[0], ends[1], circuit, (r, x, line.number(5), 1.0, 0.0))
                if "".join(line.items[shunts : shunts + 4]).strip(" 0.-"):
                    for end, at in zip(ends, (shunts, shunts + 2), strict=True):
                        records.add_shunt(end, complex(line.number(at), line.number(at + 1)))
            else:
                records.skip_branch()

    def add_switching_devices(self) -> None:
        for device in self.file.records("switching device"):
            circuit, x = device.text(2, "1"), device.number(3)
            source, target = self.wiring.ends([device.bus(0), device.bus(1)], circuit)
            is_closed = device.code(16, range(3)) > 0
            if is_closed and abs(x) > SWITCH_IMPEDANCE:
                self.records.add_branch(source, target, circuit, (0.0, x, 0.0, 1.0, 0.0))
            else:
                self.records.add_switch(source, target, is_closed)

    def add_dc_terminals(self) -> None:
        file = self.file
        for section in ("two-terminal DC", "VSC", "multi-terminal DC"):
            lines = file.records(section)
            for first in lines:
                converters, others, mode = 2, 0, first.number(1, float(section == "VSC"))
                if section == "multi-terminal DC":
                    converters, *counts = (first.code(at, range(1000), 0) for at in (1, 2, 3))
                    others, mode = sum(counts), first.number(4)
                for _ in range(converters):
                    converter = file.continuation(lines)
                    if mode:
                        self.inject(converter.bus(0))
                for _ in range(others):
                    file.continuation(lines)

    def add_other_devices(self) -> None:
        """What a FACTS or GNE device carries is set by its controls, so it is no branch."""
        for device in self.file.records("FACTS"):
            if device.number(3, 1):
                for bus in {device.bus(1), device.bus(2, default=0)} - {"0"}:
                    self.inject(bus)
        lines = self.file.records("GNE")
        for first in lines:
            length = gne_length(first)
            buses = [first.bus(3 + k) for k in range(int(first.number(2, 1)))]
            for bus in buses if self.file.continuation(lines).number(0, 1) else ():
                self.inject(bus)
            for _ in range(length - 2):
                self.file.continuation(lines)
