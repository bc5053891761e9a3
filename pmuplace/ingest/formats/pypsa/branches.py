"""PyPSA's lines and transformers."""

import math
from typing import NamedTuple

from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model
from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.formats.lists.unread import UnreadColumns
from pmuplace.ingest.formats.pypsa.components import Components
from pmuplace.ingest.impedances import BASE_MVA, from_ohms
from pmuplace.ingest.limits import MAX_CIRCUITS
from pmuplace.ingest.tables.table import Table
from pmuplace.phrases import counted, name_some

_AC_CARRIERS = ("", "ac", "hvac", "electricity", "elec", "power", "low voltage", "hv", "mv", "lv")
_DC_CARRIERS = ("dc", "hvdc")
_TYPE_COLUMNS = {
    "lines": ("f_nom", "r_per_length", "x_per_length", "c_per_length"),
    "transformers": ("s_nom", "vsc", "vscr", "phase_shift", "tap_side", "tap_neutral", "tap_step"),
}


class _Circuit(NamedTuple):
    """``is_reversed`` says that the tap is at ``bus1``."""

    model: Model
    is_reversed: bool = False


def is_direct_current(row: Table) -> bool:
    return row.text("carrier").lower() in _DC_CARRIERS or row.flag("dc", default=False)


def is_active(row: Table) -> bool:
    return row.flag("active", default=True) and not row.flag("under_construction", default=False)


class Branches:
    """``carriers`` has the carrier of each bus in lower case. ``wired`` collects the AC ends."""

    def __init__(self, network: Components, carriers: dict[str, str], records: GridBuilder) -> None:
        self.network, self.carriers, self.records = network, carriers, records
        self.wired: set[str] = set()
        self.uncounted: list[str] = []
        self.candidates: list[str] = []

    def add_all(self) -> None:
        for component in ("lines", "transformers"):
            if component in self.network.tables:
                self.add_component(component)
        self.records.note(
            "Counted one circuit for each of {} whose num_parallel is a fraction, or has no effect "
            "for lack of a type",
            self.uncounted,
            "branch",
        )
        if self.candidates:
            self.records.notices.append(
                f"Counted as built {counted(len(self.candidates), 'branch')} that can be extended "
                f"from a rating of 0: {name_some(self.candidates)}. Make inactive any that is not."
            )

    def add_component(self, component: str) -> None:
        types = self.types_of(component)
        table = self.network.tables[component]()
        self.records.cursor = table.cursor
        unread = UnreadColumns(table, status="under_construction")
        for row in table:
            source, target, name = row.id("bus0"), row.id("bus1"), row.id("name")
            if not (is_active(row) and self.is_built(row) and (count := self.circuit_count(row))):
                self.records.skip_branch()
                continue
            unread.check_in_service()
            if self.is_dc_branch(row):
                self.records.add_dc_terminal(source)
                self.records.add_dc_terminal(target)
                continue
            if row.flag("s_nom_extendable", default=False) and not row.optional_number("s_nom"):
                self.candidates.append(name)
            self.wired.update((source, target))
            circuit_of = self.line if component == "lines" else self.transformer
            circuit = circuit_of(row, types.get(row.text("type")), count)
            if circuit.is_reversed:
                source, target = target, source
            for circuit_id in (name, *(f"{name}_{k + 1}" for k in range(1, count))):
                self.records.add_branch(source, target, circuit_id, circuit.model)

    def types_of(self, component: str) -> dict[str, dict[str, float]]:
        """Files hold only the types that their author defined, and not the standard ones."""
        table = self.network.tables.get(f"{component.removesuffix('s')}_types")
        return {
            row.text("name"): {c: row.optional_number(c) or 0.0 for c in _TYPE_COLUMNS[component]}
            for row in (table() if table else ())
        }

    def is_built(self, row: Table) -> bool:
        """Years matter only in a network with investment periods."""
        if not self.network.periods:
            return True
        start = row.optional_number("build_year") or 0.0
        life = None if row.text("lifetime") == "inf" else row.optional_number("lifetime")
        end = math.inf if life is None else start + life
        states = {start <= period < end for period in self.network.periods}
        if len(states) > 1:
            raise row.cursor.error(
                f"{quoted(row.text('name'))} exists in only some investment periods, so the "
                "network has no one topology. Export it with the one period to be studied."
            )
        return states.pop()

    def circuit_count(self, row: Table) -> int:
        """PyPSA heeds num_parallel only where there is a type. A fraction is a scaled rating."""
        column = "num_parallel" if "num_parallel" in row else "circuits"
        if (count := row.optional_number(column)) is None or count == 1:
            return 1
        if not 0 <= count <= MAX_CIRCUITS:
            raise row.cursor.error(f"{column} must be 0 to {MAX_CIRCUITS}, not {count:g}.")
        if count.is_integer() and (row.text("type") or column == "circuits"):
            return int(count)
        self.uncounted.append(row.text("name"))
        return 1

    def is_dc_branch(self, row: Table) -> bool:
        carriers = [self.carriers[self.records.bus(row.id(end)).id] for end in ("bus0", "bus1")]
        if is_direct_current(row) or "dc" in carriers:
            return True
        if other := next((carrier for carrier in carriers if carrier not in _AC_CARRIERS), None):
            raise row.cursor.error(
                f"this branch leads to a bus with the carrier {quoted(other)}, which may not be "
                "electricity. Set the bus's carrier to AC or DC, or remove the branch."
            )
        return False

    def line(self, row: Table, kind: dict[str, float] | None, count: int) -> _Circuit:
        r, x, b, km = (row.optional_number(column) or 0.0 for column in ("r", "x", "b", "length"))
        z, b = complex(r, x) * count, b / count
        if kind and km:
            share = (row.optional_number("num_parallel") or count) / count
            z = complex(kind["r_per_length"], kind["x_per_length"]) * km / share
            b = 2 * math.pi * (kind["f_nom"] or 50) * kind["c_per_length"] / 1e9 * km * share
        kv = self.records.bus(row.id("bus0")).base_kv or 1.0
        return _Circuit(from_ohms(z, b, kv) if z else UNKNOWN)

    def transformer(self, row: Table, kind: dict[str, float] | None, count: int) -> _Circuit:
        r, x, b, rating, shift, ratio, side = (
            row.optional_number(column) or 0.0
            for column in ("r", "x", "b", "s_nom", "phase_shift", "tap_ratio", "tap_side")
        )
        r, x, b = r * count, x * count, b / count
        if kind:
            r, z, b = kind["vscr"] / 100, kind["vsc"] / 100, 0.0
            x = math.sqrt(max(z * z - r * r, 0))
            rating, shift, side = kind["s_nom"], kind["phase_shift"], kind["tap_side"]
            steps = (row.optional_number("tap_position") or 0) - kind["tap_neutral"]
            ratio = 1 + steps * kind["tap_step"] / 100
        if not ((scale := rating / BASE_MVA) and (r or x)):
            return _Circuit(UNKNOWN, side == 1)
        model = r / scale, x / scale, b * scale, ratio or 1.0, -shift if side == 1 else shift
        return _Circuit(model, side == 1)
