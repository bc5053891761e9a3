"""From the tables of a pandapower net to records."""

import math
import statistics
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.formats.pandapower import transformers
from pmuplace.ingest.formats.pandapower.frames import Element, Net, index_text, load, unwrapped
from pmuplace.ingest.impedances import BASE_MVA, from_ohms
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

_READ_APART = ("bus", "line", "trafo", "trafo3w", "impedance", "switch", "load", "shunt")
_WITHOUT_CURRENT = ("measurement", "controller", "protection", "group", "bus_geodata")
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_MOST_PARALLEL = 100
_KM_PER_DEGREE = 111.2


def read(path: Path) -> GridBuilder:
    return _Network(load(path)).build()


def from_net(net: Mapping[str, Any]) -> GridBuilder:
    return _Network(Net(net, "The pandapower net")).build()


class _Network:
    def __init__(self, net: Net) -> None:
        self.net = net
        self.records = GridBuilder(net.cursor)
        self.opened: dict[tuple[str, str], set[str]] = {}
        self.length_ratios: list[float] = []

    def build(self) -> GridBuilder:
        self.add_buses()
        self.add_switches()
        self.add_lines()
        self.add_transformers()
        self.add_series_elements()
        self.add_loads_and_shunts()
        self.add_other_elements()
        # The format does not say whether coordinates are a sketch or a map, but line lengths do.
        ratio = statistics.median(self.length_ratios or [0])
        self.records.geographic = 0.3 < ratio < 1.5
        if not self.records.injecting:
            self.records.forget_zibs("The net has no load, generator or external grid")
        return self.records

    def add_buses(self) -> None:
        points = {row.id: (row.get("x"), row.get("y")) for row in self.net.rows("bus_geodata")}
        for row in self.net.rows("bus"):
            kv = row.number("vn_kv")
            x, y = _point(row.get("geo"), points.get(row.id))
            substation = row.text("substation") or None
            bus = Bus(row.id, row.text("name"), kv if kv > 0 else None, True, substation, x, y)
            self.records.add_bus(bus, row.flag("in_service"))

    def add_switches(self) -> None:
        for row in self.net.rows("switch"):
            bus, element, kind = row.bus("bus"), row.bus("element"), row.text("et")
            if kind in _SWITCHED:
                if not row.flag("closed"):
                    self.opened.setdefault((_SWITCHED[kind], element), set()).add(bus)
                    self.records.open_switches += 1
            elif kind != "b":
                raise row.cursor.error(f"et must be b, l, t or t3, not {quoted(kind)}.")
            elif row.flag("closed") and row.number("z_ohm") > 0:
                model = from_ohms(complex(row.number("z_ohm")), 0, self.records.bus(bus).base_kv)
                self.records.add_branch(bus, element, "", model)
            else:
                self.records.add_switch(bus, element, row.flag("closed"))

    def is_live(self, table: str, row: Element) -> bool:
        if row.flag("in_service") and (table, row.id) not in self.opened:
            return True
        self.records.skip_branch()
        return False

    def add_circuits(self, row: Element, source: Bus, target: Bus, model: Model) -> None:
        count = row.number("parallel", 1)
        if not 1 <= count <= _MOST_PARALLEL:
            raise row.cursor.error(f"parallel must be 1 to {_MOST_PARALLEL}, not {count:g}.")
        for _ in range(int(count)):
            self.records.add_branch(source.id, target.id, "", model)

    def add_lines(self) -> None:
        hertz = self.net.fields.get("f_hz")
        omega = 2 * math.pi * (hertz if hertz in (50, 60) else 50)
        for row in self.net.rows("line"):
            if self.is_live("line", row):
                a, b = (self.records.bus(row.bus(end)) for end in ("from_bus", "to_bus"))
                km = row.number("length_km")
                z = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km", math.nan)) * km
                siemens = omega * row.number("c_nf_per_km") * km / 1e9
                self.add_circuits(row, a, b, from_ohms(z, siemens, a.base_kv))
                if km > 0 and (distance := _distance(a, b)):
                    self.length_ratios.append(distance / km)

    def add_transformers(self) -> None:
        for row in self.net.rows("trafo"):
            if self.is_live("trafo", row):
                high, low = (self.records.bus(row.bus(end)) for end in ("hv_bus", "lv_bus"))
                model = transformers.two_winding(row, high.base_kv, low.base_kv)
                self.add_circuits(row, high, low, model)
        for row in self.net.rows("trafo3w"):
            if not row.flag("in_service"):
                self.records.skip_branch()
                continue
            ends = {side: row.bus(f"{side}_bus") for side in transformers.SIDES}
            opened = self.opened.get(("trafo3w", row.id), ())
            kvs = {s: self.records.bus(bus).base_kv for s, bus in ends.items() if bus not in opened}
            models = transformers.three_winding(row, kvs)
            self.records.add_star(row.id, "", [Winding(ends[s], m) for s, m in models.items()])

    def add_series_elements(self) -> None:
        for row in self.net.rows("impedance"):
            if self.is_live("impedance", row):
                rating = row.number("sn_mva") / BASE_MVA or math.nan
                r, x = (row.number(part) / rating for part in ("rft_pu", "xft_pu"))
                b = (row.number("bf_pu") + row.number("bt_pu")) * rating
                ends = row.bus("from_bus"), row.bus("to_bus")
                self.records.add_branch(*ends, "", (r, x, b, 1.0, 0.0))
        # A controlled series capacitor connects its ends, and as a controlled device also keeps
        # them from being ZIBs.
        for row in self.net.rows("tcsc"):
            if self.is_live("tcsc", row):
                self.records.add_branch(row.bus("from_bus"), row.bus("to_bus"), "", UNKNOWN)

    def add_loads_and_shunts(self) -> None:
        controlled = {pair for row in self.net.rows("controller") for pair in _controlled(row)}
        for row in self.net.rows("load"):
            varies = ("load", row.id) in controlled or row.flag("controllable", default=False)
            if row.flag("in_service") and (row.number("p_mw") or row.number("q_mvar") or varies):
                self.records.inject(row.bus("bus"))
        for row in self.net.rows("shunt"):
            if not row.flag("in_service"):
                continue
            bus = self.records.bus(row.bus("bus"))
            if ("shunt", row.id) in controlled:
                self.records.inject(bus.id)
            else:
                ratio = (bus.base_kv or 1) / (row.number("vn_kv") or bus.base_kv or 1)
                power = complex(row.number("p_mw"), -row.number("q_mvar")) * row.number("step", 1)
                self.records.add_shunt(bus.id, power * ratio * ratio / BASE_MVA)

    def add_other_elements(self) -> None:
        """Whatever else names an AC bus injects at it, whether its kind is known or not."""
        unknown: list[str] = []
        for table in self.net.table_names():
            if table in _READ_APART or table in _WITHOUT_CURRENT:
                continue
            for row in self.net.rows(table):
                ports = [c for c in map(str, row.values) if c.split("_")[-1] == "bus"]
                for port in ports if row.flag("in_service") else ():
                    if port != "ref_bus" and row.text(port):
                        self.records.inject(row.bus(port))
                if len(ports) > 1 and table not in ("dcline", "tcsc", "vsc", *unknown):
                    unknown.append(table)
        if unknown:
            self.records.notices.append(
                f"These tables are not known, and count as injections, not as branches: "
                f"{name_some(unknown)}."
            )


def _controlled(controller: Element) -> list[tuple[str, str]]:
    """The elements that a controller sets, as their table and index."""
    try:
        state = unwrapped(controller.get("object"))
        state = state if isinstance(state, dict) else getattr(state, "__dict__", {})
        indices = unwrapped(state.get("element_index", state.get("shunt_index")))
    except (ValueError, RecursionError):
        raise controller.cursor.error("this controller is damaged. Save the net again.") from None
    table = "shunt" if "shunt_index" in state else str(state.get("element"))
    is_many = hasattr(indices, "__len__") and not isinstance(indices, str)
    return [
        (table, index_text(index.get("_object") if isinstance(index, dict) else index))
        for index in (indices if is_many else [indices])
        if controller.flag("in_service")
    ]


def _point(geo: object, pair: Any) -> tuple[float | None, float | None]:
    """Coordinates only draw the grid, so ones that cannot be read are dropped."""
    with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
        x, y = map(float, (unwrapped(geo)["coordinates"] if geo else pair)[:2])
        if math.isfinite(x + y):
            return x + 0.0, y + 0.0
    return None, None


def _distance(a: Bus, b: Bus) -> float | None:
    """In km, if the coordinates are degrees."""
    if a.x is None or a.y is None or b.x is None or b.y is None:
        return None
    return _KM_PER_DEGREE * math.hypot((a.x - b.x) * math.cos(math.radians(a.y)), a.y - b.y)
