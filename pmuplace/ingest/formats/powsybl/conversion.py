"""From a pypowsybl network to records: the part that CGMES, XIIDM and DGS share."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from pmuplace.ingest.borders import ALL_BRANCHES_MARKED, ALL_BUSES_MARKED, HalfLine, add_border_node
from pmuplace.ingest.builder import ALL_FACTS, UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.impedances import BASE_MVA, from_ohms
from pmuplace.model.grid import Bus

Row = dict[str, Any]

# pypowsybl's tables of equipment with terminals, by the type that it gives their rows.
_PLANTS = {"GENERATOR": "generators", "BATTERY": "batteries"}
_TABLES = {
    "LINE": "lines",
    "TWO_WINDINGS_TRANSFORMER": "2_windings_transformers",
    "THREE_WINDINGS_TRANSFORMER": "3_windings_transformers",
    "BOUNDARY_LINE": "boundary_lines",
    **_PLANTS,
    "STATIC_VAR_COMPENSATOR": "static_var_compensators",
    "LOAD": "loads",
    "SHUNT_COMPENSATOR": "shunt_compensators",
    "BUSBAR_SECTION": "busbar_sections",
}
_CONVERTER_STATIONS = ("lcc_converter_stations", "vsc_converter_stations")
EQUIPMENT_TABLES = (*_TABLES.values(), *_CONVERTER_STATIONS)
_NOT_PLANTS = ("EquivalentInjection", "ExternalNetworkInjection")


class Conversion:
    """A format's subclass gives the buses their ids, and adds what pypowsybl passed over.

    pypowsybl's buses are those of its bus-breaker view. Rows of its tables have their ``id``.
    """

    def __init__(self, network: Any, records: GridBuilder) -> None:
        self.network, self.records = network, records
        self.tables: dict[str, dict[str, Row]] = {}
        self.ids: dict[str, str] = {}
        self.buses_in_level: dict[str, list[str]] = {}
        self.out_of_service: set[str] = set()
        self.heeds_fictitious = True
        self.has_loads = False

    def convert(self) -> GridBuilder:
        self.records.states.update(ALL_FACTS)
        self.add_buses()
        self.add_branches()
        self.add_border_lines()
        self.add_plants_and_loads()
        self.add_compensators_and_converters()
        self.add_unconverted()
        if not (self.has_loads or self.table("loads") or self.table("boundary_lines")):
            self.records.forget_zibs("The file has no load")
        return self.records

    def file_buses(self, key: str, bus: Bus) -> list[Bus]:
        """What the file has for one of pypowsybl's buses: none, one, or several that are joined."""
        return [bus]

    def border_node(self, line: Row) -> str:
        """The node at the far end of a boundary line."""
        return str(line["tie_line_id"] or line["id"])

    def add_unconverted(self) -> None:
        """Add the equipment that is in the file, but not in pypowsybl's network."""

    def table(self, name: str) -> dict[str, Row]:
        if name not in self.tables:
            frame = getattr(self.network, f"get_{name}")(all_attributes=True)
            self.tables[name] = {k: row | {"id": k} for k, row in frame.to_dict("index").items()}
        return self.tables[name]

    def end(self, row: Row, side: object = "") -> str | None:
        """The bus at one end of an element, unless that end is disconnected."""
        is_live = row[f"connected{side}"] and row["id"] not in self.out_of_service
        return self.ids.get(row[f"bus_breaker_bus{side}_id"]) if is_live else None

    def kv(self, bus: str) -> float:
        return self.records.bus(bus).base_kv or math.nan

    def is_equivalent(self, row: Row) -> bool:
        is_marked = row["fictitious"] and self.heeds_fictitious
        return bool(is_marked or row.get("CGMES.originalClass") == "EquivalentBranch")

    @cached_property
    def areas(self) -> dict[str, str]:
        """The area of each voltage level: its control area, or else its country or region."""
        stations, found = self.table("substations"), {}
        for key, level in self.table("voltage_levels").items():
            station = stations.get(level["substation_id"], {})
            if area := station.get("country") or station.get("CGMES.regionName"):
                found[key] = area
        areas = self.table("areas")
        kinds = [area["area_type"] for area in areas.values()]
        kind = "ControlArea" if "ControlArea" in kinds else next(iter(kinds), None)
        for key, level in self.network.get_areas_voltage_levels()["voltage_level_id"].items():
            if areas[key]["area_type"] == kind:
                found[level] = areas[key]["name"] or key
        return found

    def add_buses(self) -> None:
        records = self.records
        levels, stations = self.table("voltage_levels"), self.table("substations")
        names = [row["name"] for row in stations.values()]
        is_named = all(names) and len(set(names)) == len(names)
        fictitious = []
        for key, row in self.table("bus_breaker_view_buses").items():
            level = levels[row["voltage_level_id"]]
            station = level["substation_id"]
            substation = (stations[station]["name"] if is_named and station else station) or None
            is_passive = not (row["fictitious_p0"] or row["fictitious_q0"])
            found = Bus(key, row["name"], float(level["nominal_v"]), is_passive, substation)
            for bus in self.file_buses(key, found):
                records.add_bus(bus)
                if self.ids.setdefault(key, bus.id) != bus.id:
                    records.add_switch(self.ids[key], bus.id, closed=True)
                self.buses_in_level.setdefault(level["id"], []).append(bus.id)
                if level["id"] in self.areas:
                    records.areas[bus.id] = self.areas[level["id"]]
                if row["fictitious"] or level["fictitious"]:
                    fictitious.append(bus.id)
        self.mark_fictitious(fictitious)
        for row in self.table("switches").values():
            a, b = (self.ids.get(row[f"bus_breaker_bus{side}_id"]) for side in (1, 2))
            if a and b:
                records.add_switch(a, b, closed=not row["open"])

    def mark_fictitious(self, buses: list[str]) -> None:
        """A mark that is on every bus, or then on every branch too, tells nothing."""
        records = self.records
        if not buses or len(buses) < len(records.buses):
            for bus in buses:
                records.mark_equivalent(bus)
            return
        records.notices.append(ALL_BUSES_MARKED)
        branches = (*self.table("lines").values(), *self.table("2_windings_transformers").values())
        if all(row["fictitious"] for row in branches):
            records.notices.append(ALL_BRANCHES_MARKED)
            self.heeds_fictitious = False

    def add_branches(self) -> None:
        for table in ("lines", "2_windings_transformers"):
            for row in self.table(table).values():
                a, b = self.end(row, 1), self.end(row, 2)
                if a is None or b is None:
                    self.records.skip_branch()
                elif table == "lines":
                    self.add_line(row, a, b)
                else:
                    self.add_branch(row, a, b, _winding(row, "", self.kv(a), self.kv(b)))
        for key, row in self.table("3_windings_transformers").items():
            if self.is_equivalent(row):
                raise self.records.cursor.error(
                    f"the three-winding transformer {quoted(key)} is fictitious, which is not "
                    "supported. Replace it with two-winding ones, or remove the mark."
                )
            windings = [
                Winding(bus, _winding(row, str(side), self.kv(bus), row["rated_u0"]))
                for side in (1, 2, 3)
                if (bus := self.end(row, side))
            ]
            self.records.add_star(row["name"] or key, "", windings)

    def add_branch(self, row: Row, a: str, b: str, model: Model) -> None:
        if self.is_equivalent(row):
            self.records.add_equivalent_branch(a, b, "", model)
        else:
            self.records.add_branch(a, b, "", model)

    def add_line(self, row: Row, a: str, b: str) -> None:
        """A branch has the same charging at both ends; what differs goes to the buses."""
        z = complex(row["r"], row["x"])
        if z or self.kv(a) != self.kv(b) or self.is_equivalent(row):
            charging = min(row["b1"], row["b2"], key=abs)
            self.add_branch(row, a, b, from_ohms(z, 2 * charging, self.kv(a), self.kv(b)))
        else:
            charging = 0
            self.records.add_switch(a, b, closed=True)
        self.add_shunt(a, complex(row["g1"], row["b1"] - charging))
        self.add_shunt(b, complex(row["g2"], row["b2"] - charging))

    def add_shunt(self, bus: str, siemens: complex) -> None:
        self.records.add_shunt(bus, siemens * self.kv(bus) * self.kv(bus) / BASE_MVA)

    def add_border_lines(self) -> None:
        halves: dict[str, list[HalfLine]] = {}
        for row in self.table("boundary_lines").values():
            lines = halves.setdefault(self.border_node(row), [])
            if (bus := self.end(row)) is None:
                self.records.skip_branch()
                continue
            # Neighbours give one voltage different bases, such as 380 and 400 kV.
            node_kv = self.kv(lines[0].bus if lines else bus)
            model = from_ohms(complex(row["r"], row["x"]), row["b"], self.kv(bus), node_kv)
            lines.append(HalfLine(bus, model, self.is_equivalent(row)))
            if not row["paired"]:
                self.records.inject(bus)
        for node, lines in halves.items():
            add_border_node(self.records, node, lines)

    def is_idle(self, load: Row) -> bool:
        return bool(load["p0"] == load["q0"] == 0)

    def add_plants_and_loads(self) -> None:
        for table in (*_PLANTS.values(), "loads"):
            for row in self.table(table).values():
                if table == "loads" and self.is_idle(row):
                    continue
                # Behind an open switch, it could be connected to any bus of its voltage level.
                own = self.ids.get(row["bus_breaker_bus_id"])
                buses = [own] if own else self.buses_in_level.get(row["voltage_level_id"], [])
                for bus in buses:
                    self.records.connect(bus, is_on=bool(self.end(row)))
                is_real = not self.is_equivalent(row)
                is_plant = table != "loads" and row.get("CGMES.originalClass") not in _NOT_PLANTS
                if buses and is_real and is_plant:
                    self.records.add_capacity(buses[0], row["max_p"])

    def connected(self, *tables: str) -> Iterator[tuple[Row, str]]:
        rows = (row for table in tables for row in self.table(table).values())
        return ((row, bus) for row in rows if (bus := self.end(row)))

    def add_compensators_and_converters(self) -> None:
        for row, bus in self.connected("shunt_compensators"):
            if row["voltage_regulation_on"]:
                self.records.inject(bus)
            else:
                self.add_shunt(bus, complex(row["g"], row["b"]))
        for _, bus in self.connected("static_var_compensators"):
            self.records.inject(bus)
        for _, bus in self.connected(*_CONVERTER_STATIONS):
            self.records.add_dc_terminal(bus)
        self.add_other_terminals()

    def add_other_terminals(self) -> None:
        """Detailed converters, grounds, and whatever a later pypowsybl brings."""
        joined: dict[str, list[str]] = {}
        for key, bus in self.ids.items():
            joined.setdefault(self.table("bus_breaker_view_buses")[key]["bus_id"], []).append(bus)
        kinds, found = self.network.get_identifiables()["type"].to_dict(), []
        for key, joined_bus in self.network.get_terminals()["bus_id"].items():
            if joined_bus and kinds[key] not in (*_TABLES, "HVDC_CONVERTER_STATION"):
                found += [(kinds[key], bus) for bus in joined.get(joined_bus, ())]
        self.add_unknown(found)

    def add_unknown(self, found: Iterable[tuple[str, str]]) -> None:
        """Equipment of which only the kind and the bus are known keeps that from being a ZIB."""
        kinds = set()
        for kind, bus in found:
            if kind.lower().endswith("converter"):
                self.records.add_dc_terminal(bus)
            else:
                self.records.inject(bus)
                kinds.add(kind)
        self.records.note(
            "Equipment of these kinds was not converted, and counts as an injection", sorted(kinds)
        )


def _winding(row: Row, side: str, kv: float, far_kv: float) -> Model:
    """pypowsybl puts the impedance after the ratio ``rho``, which multiplies the voltage."""
    z = complex(row[f"r{side}_at_current_tap"], row[f"x{side}_at_current_tap"])
    r, x, b, _, _ = from_ohms(z, row[f"b{side}_at_current_tap"], far_kv)
    if not (ratio := row[f"rho{side}"] * kv):
        return UNKNOWN
    return r, x, b, far_kv / ratio, -row[f"alpha{side}"]
