"""From pypowsybl's view of a CGMES model to records, under the file's own node ids."""

import importlib
import logging
import math
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.ingest.borders import add_border_node
from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.formats.cgmes.documents import read_documents, repacked
from pmuplace.ingest.formats.cgmes.index import Index, Resource, is_switch
from pmuplace.ingest.impedances import BASE_MVA, from_ohms
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

Row = dict[str, Any]

_PASSIVE = ("BusbarSection", "Junction", "Ground", "SurgeArrester")
_INJECTIONS = (
    "generators",
    "batteries",
    "static_var_compensators",
    "lcc_converter_stations",
    "vsc_converter_stations",
)
_BRANCHES = ("lines", "2_windings_transformers", "3_windings_transformers", "boundary_lines")


def read(path: Path) -> GridBuilder:
    documents = read_documents(path)
    index = Index(path, documents)
    if not (log := logging.getLogger("powsybl")).hasHandlers():
        log.addHandler(logging.NullHandler())  # Its import warns of extras that we do not use.
    try:
        pypowsybl = importlib.import_module("pypowsybl")
    except ImportError:
        raise InputError(
            f"{path} is a CGMES model, which needs an extra. Install it with "
            "pip install 'pmuplace[cgmes]'."
        ) from None
    # No post-processors: with the one for coordinates, pypowsybl 1.16 can ignore the SSH file.
    options = {"iidm.import.cgmes.cgm-with-subnetworks": "false"}
    try:
        network = pypowsybl.network.load_from_binary_buffer(repacked(documents), options)
    except pypowsybl.PyPowsyblError as error:
        raise InputError(
            f"{path} cannot be read as CGMES: {quoted(error, 300)}. Check that its EQ, SSH, TP "
            "and boundary files belong together."
        ) from None
    model = _Model(network, index, GridBuilder(Cursor(str(path))))
    model.add_buses()
    model.add_branches()
    model.add_border_lines()
    model.add_injections()
    model.add_unconverted()
    return model.records


class _Model:
    def __init__(self, network: Any, index: Index, records: GridBuilder) -> None:
        self.network, self.index, self.records = network, index, records
        self.tables: dict[str, dict[str, Row]] = {}
        self.ids: dict[str, str] = {}
        self.buses_at: dict[str, set[str]] = {}

    def table(self, name: str) -> dict[str, Row]:
        if name not in self.tables:
            frame = getattr(self.network, f"get_{name}")(all_attributes=True)
            self.tables[name] = frame.to_dict("index")
        return self.tables[name]

    def end(self, row: Row, side: object = "") -> str | None:
        """The bus at one end of an element, unless that end is disconnected."""
        return self.ids.get(row[f"bus_breaker_bus{side}_id"]) if row[f"connected{side}"] else None

    def add_buses(self) -> None:
        nodes = self.nodes_by_bus()
        levels, stations = self.table("voltage_levels"), self.table("substations")
        positions = self.index.positions()
        self.records.geographic = self.index.is_wgs84()
        names = [row["name"] for row in stations.values()]
        is_named = all(names) and len(set(names)) == len(names)
        for key, row in self.table("bus_breaker_view_buses").items():
            # A disconnected terminal is alone on a bus that is not in the file.
            if key not in nodes and not row["bus_id"]:
                continue
            free = (node for node in nodes.get(key, ()) if node not in self.records.positions)
            bus = self.ids[key] = next(free, key)
            level = levels[row["voltage_level_id"]]
            station = level["substation_id"]
            substation = (stations[station]["name"] if is_named and station else station) or None
            name, kv = self.index.name(bus) or row["name"], float(level["nominal_v"])
            x, y = positions.get(station, (None, None))
            self.records.add_bus(Bus(bus, name, kv, True, substation, x, y))
            for node in nodes.get(key, ()):
                self.buses_at.setdefault(node, set()).add(bus)
        for row in self.table("switches").values():
            ends = [self.ids.get(row[f"bus_breaker_bus{side}_id"]) for side in (1, 2)]
            if ends[0] and ends[1]:
                self.records.add_switch(ends[0], ends[1], closed=not row["open"])

    def nodes_by_bus(self) -> dict[str, list[str]]:
        """pypowsybl numbers its buses itself; their terminals lead back to the file's nodes."""
        rows: dict[str, Row] = {}
        for name in (*_BRANCHES, *_INJECTIONS, "loads", "shunt_compensators", "busbar_sections"):
            rows |= self.table(name)
        found: dict[str, dict[str, None]] = {
            key: {key: None}
            for key in self.table("bus_breaker_view_buses")
            if key in self.index.resources
        }
        for key, alias in self.network.get_aliases().iterrows():
            if key in rows and alias["alias_type"].startswith("CGMES.Terminal"):
                row, side = rows[key], alias["alias_type"].removeprefix("CGMES.Terminal")
                side = "" if side == "1" and "bus_breaker_bus_id" in row else side
                if row.get(f"connected{side}") and (bus := row.get(f"bus_breaker_bus{side}_id")):
                    found.setdefault(bus, {}).update(
                        dict.fromkeys(self.index.nodes_of(alias["alias"]))
                    )
        return {bus: list(nodes) for bus, nodes in found.items()}

    def kv(self, bus: str) -> float:
        return self.records.bus(bus).base_kv or math.nan

    def add_branches(self) -> None:
        for table in ("lines", "2_windings_transformers"):
            for row in self.table(table).values():
                a, b = self.end(row, 1), self.end(row, 2)
                if a is None or b is None:
                    self.records.skip_branch()
                elif table == "lines":
                    self.add_line(row, a, b)
                else:
                    self.records.add_branch(a, b, "", _winding(row, "", self.kv(a), self.kv(b)))
        for key, row in self.table("3_windings_transformers").items():
            windings = [
                Winding(bus, _winding(row, str(side), self.kv(bus), row["rated_u0"]))
                for side in (1, 2, 3)
                if (bus := self.end(row, side))
            ]
            self.records.add_star(row["name"] or key, "", windings)

    def add_line(self, row: Row, a: str, b: str) -> None:
        """A branch has the same charging at both ends; what differs goes to the buses."""
        charging = min(row["b1"], row["b2"], key=abs)
        z = complex(row["r"], row["x"])
        self.records.add_branch(a, b, "", from_ohms(z, 2 * charging, self.kv(a), self.kv(b)))
        self.add_shunt(a, complex(row["g1"], row["b1"] - charging))
        self.add_shunt(b, complex(row["g2"], row["b2"] - charging))

    def add_shunt(self, bus: str, siemens: complex) -> None:
        self.records.add_shunt(bus, siemens * self.kv(bus) * self.kv(bus) / BASE_MVA)

    def add_border_lines(self) -> None:
        halves: dict[str, list[Winding]] = {}
        for key, row in self.table("boundary_lines").items():
            node = row.get("CGMES.TopologicalNode_Boundary") or row["pairing_key"] or key
            lines = halves.setdefault(node, [])
            if (bus := self.end(row)) is None:
                self.records.skip_branch()
                continue
            lines.append(
                Winding(bus, from_ohms(complex(row["r"], row["x"]), row["b"], self.kv(bus)))
            )
            if not row["paired"]:
                self.records.inject(bus)
        for node, lines in halves.items():
            add_border_node(self.records, node, lines)

    def add_injections(self) -> None:
        for table in (*_INJECTIONS, "loads", "shunt_compensators"):
            for key, row in self.table(table).items():
                if (bus := self.end(row)) is None:
                    continue
                if table == "shunt_compensators" and not row["voltage_regulation_on"]:
                    self.add_shunt(bus, complex(row["g"], row["b"]))
                elif table != "loads" or not self.index.is_idle_load(key):
                    self.records.inject(bus)

    def add_unconverted(self) -> None:
        """Equipment that pypowsybl passed over still keeps its bus from being a ZIB."""
        converted = set(self.network.get_identifiables().index)
        touched: dict[str, set[str]] = {}
        for terminal, equipment in self.index.live_terminals():
            key = self.index.terminals[terminal].get("ConductingEquipment", "")
            if key not in converted and equipment.kind not in _PASSIVE:
                for node in self.index.nodes_of(terminal):
                    touched.setdefault(key, set()).update(self.buses_at.get(node, ()))
        kinds = set()
        for key, buses in touched.items():
            equipment = self.index.resources.get(key, Resource("undefined", {}))
            is_inert = len(buses) < 2 or equipment.values.get("open") == "true"
            if buses and not (is_switch(equipment) and is_inert):
                kinds.add(equipment.kind)
                for bus in buses:
                    self.records.inject(bus)
        if kinds:
            self.records.notices.append(
                "Equipment of these kinds was not converted, and counts as an injection: "
                f"{name_some(sorted(kinds))}."
            )


def _winding(row: Row, side: str, kv: float, far_kv: float) -> Model:
    """pypowsybl puts the impedance after the ratio ``rho``, which multiplies the voltage."""
    z = complex(row[f"r{side}_at_current_tap"], row[f"x{side}_at_current_tap"])
    r, x, b, _, _ = from_ohms(z, row[f"b{side}_at_current_tap"], far_kv)
    if not (ratio := row[f"rho{side}"] * kv):
        return UNKNOWN
    return r, x, b, far_kv / ratio, -row[f"alpha{side}"]
