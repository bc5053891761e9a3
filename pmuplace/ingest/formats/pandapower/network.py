"""From the tables of a pandapower net to records."""

import math
import re
import statistics
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.formats.pandapower import transformers
from pmuplace.ingest.formats.pandapower.frames import Element, Net, load, unwrapped
from pmuplace.ingest.formats.pandapower.injections import add_injections
from pmuplace.ingest.impedances import BASE_MVA, from_ohms
from pmuplace.ingest.limits import MAX_CIRCUITS
from pmuplace.model.grid import Bus
from pmuplace.phrases import name_some

_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
# The names that pandapower gives to what it makes when it reduces a grid.
_EQUIVALENT_BUS = re.compile(r"(?:load|s?gen)_(?:integrated|separate)-(?:ground|total)\b")
_EQUIVALENT_BRANCH = re.compile(r"eq_(?:impedance|switch)")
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
        add_injections(self.net, self.records)
        # The format does not say whether coordinates are a sketch or a map, but line lengths do.
        ratio = statistics.median(self.length_ratios or [0])
        self.records.geographic = 0.3 < ratio < 1.5
        return self.records

    def add_buses(self) -> None:
        points = {row.id: _point(row) for row in self.net.rows("bus_geodata")}
        for row in self.net.rows("bus"):
            kv = row.number("vn_kv")
            x, y = _point(row) or points.get(row.id) or (None, None)
            bus = Bus(
                id=row.id,
                name=row.text("name"),
                base_kv=kv if kv > 0 else None,
                zero_injection=True,
                substation=row.text("substation") or None,
                x=x,
                y=y,
            )
            self.records.add_bus(bus, row.flag("in_service"))
            if _EQUIVALENT_BUS.match(bus.name):
                self.records.mark_equivalent(bus.id)
            if area := row.text("area") or row.text("zone"):
                self.records.areas[bus.id] = area

    def add_switches(self) -> None:
        for row in self.net.rows("switch"):
            bus, element, kind = row.bus("bus"), row.bus("element"), row.text("et")
            if kind in _SWITCHED:
                if not row.flag("closed"):
                    self.opened.setdefault((_SWITCHED[kind], element), set()).add(bus)
                    self.records.open_switches += 1
            elif kind != "b":
                raise row.cursor.error(f"et must be b, l, t or t3, not {quoted(kind)}.")
            elif row.flag("closed") and _EQUIVALENT_BRANCH.match(row.text("name")):
                self.records.add_equivalent_branch(bus, element)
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
        if not 1 <= count <= MAX_CIRCUITS:
            raise row.cursor.error(f"parallel must be 1 to {MAX_CIRCUITS}, not {count:g}.")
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
        """An impedance may be a series reactor, or stand for a part that was reduced away."""
        wards = {row.text("bus") for table in ("ward", "xward") for row in self.net.rows(table)}
        doubtful = []
        for row in self.net.rows("impedance"):
            if self.is_live("impedance", row):
                rating = row.number("sn_mva") / BASE_MVA or math.nan
                r, x = (row.number(part) / rating for part in ("rft_pu", "xft_pu"))
                b = (row.number("bf_pu") + row.number("bt_pu")) * rating
                ends = row.bus("from_bus"), row.bus("to_bus")
                is_from_cim = row.text("origin_class") == "EquivalentBranch"
                if is_from_cim or _EQUIVALENT_BRANCH.match(row.text("name")):
                    self.records.add_equivalent_branch(*ends, "", (r, x, b, 1.0, 0.0))
                else:
                    self.records.add_branch(*ends, "", (r, x, b, 1.0, 0.0))
                    if wards.issuperset(ends):
                        doubtful.append("–".join(ends))
        if doubtful:
            self.records.notices.append(
                "These impedances between ward equivalents count as real branches: "
                f"{name_some(doubtful)}. Name eq_impedance any that exists only in the model."
            )
        # A controlled series capacitor connects its ends, and as a controlled device also keeps
        # them from being ZIBs.
        for row in self.net.rows("tcsc"):
            if self.is_live("tcsc", row):
                self.records.add_branch(row.bus("from_bus"), row.bus("to_bus"), "", UNKNOWN)


def _point(row: Element) -> tuple[float, float] | None:
    """Coordinates only draw the grid, so ones that cannot be read are dropped."""
    with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
        geo = unwrapped(row.get("geo"))
        x, y, *_ = map(float, geo["coordinates"] if geo else (row.get("x"), row.get("y")))
        if math.isfinite(x + y):
            return x + 0.0, y + 0.0
    return None


def _distance(a: Bus, b: Bus) -> float | None:
    """In km, if the coordinates are degrees."""
    if a.x is None or a.y is None or b.x is None or b.y is None:
        return None
    return _KM_PER_DEGREE * math.hypot((a.x - b.x) * math.cos(math.radians(a.y)), a.y - b.y)
