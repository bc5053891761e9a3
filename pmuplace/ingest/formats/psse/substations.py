"""The node-breaker data of revisions 34 and 35, where an open switch can split a bus."""

from collections.abc import Iterator

from pmuplace.ingest.assembly import connected_heads
from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.formats.psse.fields import Fields
from pmuplace.ingest.formats.psse.sections import RawFile

Terminal = tuple[str, str, frozenset[str], str]
"""A bus, the kind of equipment (B for any branch), its other buses and its id."""


class Wiring:
    """Which section of a split bus each piece of equipment is connected to."""

    def __init__(self) -> None:
        self.sections: dict[str, list[str]] = {}
        self.terminals: dict[Terminal, str] = {}

    def ends(self, buses: list[str], circuit: str) -> list[str]:
        if not self.terminals:
            return buses
        return [
            self.terminals.get((bus, "B", frozenset(buses) - {bus}, circuit), bus) for bus in buses
        ]

    def fed(self, bus: str, kind: str = "", name: str = "") -> list[str]:
        """The section that a device is at, or all of them if the file does not say."""
        if bus not in self.sections:
            return [bus]
        found = self.terminals.get((bus, kind, frozenset(), name))
        return [found] if found else self.sections[bus]


def read_substations(file: RawFile, records: GridBuilder) -> Wiring:
    wiring = Wiring()
    lines = file.records("substation")
    names: set[str] = set()
    for header in lines:
        if header.raw(0) == "0":
            return wiring
        name = header.text(1, header.raw(0))
        name = f"{name} ({header.raw(0)})" if name in names else name
        names.add(name)
        latitude, longitude = header.number(2), header.number(3)
        station = _Substation(file, lines, records)
        for bus in map(records.bus, dict.fromkeys(station.buses)):
            if latitude or longitude:
                bus, records.geographic = bus._replace(x=longitude, y=latitude), True
            records.replace_bus(bus._replace(substation=name))
        station.split_buses(wiring)
    return wiring


class _Substation:
    def __init__(self, file: RawFile, lines: Iterator[Fields], records: GridBuilder) -> None:
        self.file, self.lines, self.records = file, lines, records
        self.nodes: dict[str, int] = {}
        self.buses: list[str] = []
        self.dead: set[int] = set()
        for node in self.block():
            if not node.is_on(3):
                self.dead.add(len(self.buses))
            self.nodes[node.bus(0)] = len(self.buses)
            self.buses.append(records.bus(node.bus(2)).id)
        closed = []
        for switch in self.block():
            ends = self.node(switch, 0), self.node(switch, 1)
            # Status 2 is a breaker stuck closed.
            if switch.code(5, range(3)) and self.dead.isdisjoint(ends):
                closed.append(ends)
            else:
                records.open_switches += 1
        self.head = connected_heads(len(self.buses), closed)
        self.connected: dict[str, dict[int, list[Terminal]]] = {bus: {} for bus in self.buses}
        for fields in self.block():
            terminal = _terminal(fields)
            group = self.head[self.node(fields, 1)]
            self.connected.setdefault(terminal[0], {}).setdefault(group, []).append(terminal)

    def block(self) -> Iterator[Fields]:
        while (fields := next(self.lines, None)) is not None:
            if fields.raw(0) == "0":
                return
            yield fields
        raise self.file.cursor.error(
            "the file ends in the substation data, so it seems to be cut short. Copy it again."
        )

    def node(self, fields: Fields, at: int) -> int:
        if (position := self.nodes.get(fields.bus(at))) is None:
            raise fields.cursor.error(f"this substation has no node {fields.bus(at)}. Correct it.")
        return position

    def split_buses(self, wiring: Wiring) -> None:
        """The section with the most terminals keeps the bus's number."""
        number = {position: node for node, position in self.nodes.items()}
        live: dict[str, set[int]] = {bus: set() for bus in self.connected}
        for node, bus in enumerate(self.buses):
            if node not in self.dead:
                live[bus].add(self.head[node])
        owners: dict[int, str] = {}
        for bus, groups in self.connected.items():
            main = max(sorted(live[bus]), key=lambda g: len(groups.get(g, ())), default=None)
            parts = {} if main is None else {main: bus}
            for group in sorted(groups.keys() - {main}):
                parts[group] = f"{bus}-node{number.get(group, group)}"
                self.add_section(bus, parts[group], group)
            if parts.keys() - {main}:
                wiring.sections[bus] = list(dict.fromkeys([bus, *parts.values()]))
                wiring.terminals.update({t: parts[g] for g in groups for t in groups[g]})
            for group, part in parts.items():
                if owners.setdefault(group, part) != part:
                    self.records.add_switch(owners[group], part, closed=True)

    def add_section(self, bus: str, section: str, group: int) -> None:
        """A lone terminal behind an open switch is equipment that is disconnected."""
        records = self.records
        is_lone = sum(len(groups.get(group, ())) for groups in self.connected.values()) == 1
        in_service = not (is_lone or group in self.dead or records.position(bus) in records.dead)
        records.add_bus(records.bus(bus)._replace(id=section), in_service)
        if in_service:
            records.notices.append(
                f"Open switches split bus {bus}: its other section is bus {section}."
            )


def _terminal(fields: Fields) -> Terminal:
    bus, kind = fields.bus(0), fields.text(2).upper()
    others = {"B": 1, "2": 1, "3": 2}.get(kind, 0)
    buses = frozenset(fields.bus(3 + k) for k in range(others)) - {bus}
    return bus, "B" if others else kind, buses, fields.text(3 + others, "1")
