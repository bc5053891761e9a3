"""The folders of CSV files that PyPSA exports."""

from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model
from pmuplace.ingest.files import decode, folder_files, read_bytes
from pmuplace.ingest.impedances import BASE_MVA, from_ohms
from pmuplace.ingest.tables.columns import Columns, plain
from pmuplace.ingest.tables.sheets import read_sheets, text_sheet
from pmuplace.ingest.tables.table import Table, find_table
from pmuplace.model.grid import Bus

_PORTS = ("bus", *(f"bus{k}" for k in range(10)))
_ATTRIBUTES = (
    "v_nom x y r g b carrier location substation active type num_parallel s_nom tap_ratio tap_side "
    "phase_shift p_set q_set srid"
)
_COLUMNS = Columns(
    {name: name.replace("_", "") for name in ("name", *_PORTS, *_ATTRIBUTES.split())},
    required=[["name", "v_nom", *_PORTS]],
)
_TOP_ROWS, _LONGEST_HEADER = 10, 2**26
_OWN_READERS = ("buses", "lines", "transformers", "loads", "shunt_impedances")
_WITHOUT_INJECTIONS = ("network", "snapshots", "sub_networks", "global_constraints", "shapes")


def read(path: Path) -> GridBuilder:
    folder = _Folder(path if path.is_dir() else path.parent)
    folder.add_buses()
    folder.add_branches()
    folder.add_loads_and_shunts()
    folder.add_other_components()
    return folder.records


class _Folder:
    def __init__(self, path: Path) -> None:
        self.files = {f.stem.lower(): f for f in folder_files(path) if f.suffix.lower() == ".csv"}
        if "buses" not in self.files:
            raise InputError(f"{path} has no buses.csv. Name the folder that PyPSA exported.")
        self.buses = self.table("buses")
        self.records = GridBuilder(self.buses.cursor)
        self.direct_current: set[str] = set()

    def table(self, component: str) -> Table:
        sheet = read_sheets(self.files[component], _COLUMNS)[0]
        if (table := find_table(sheet, _COLUMNS)) is None:
            raise InputError(f"{sheet.file} has no header with PyPSA's columns. Export it again.")
        table.positions.setdefault("name", 0)
        return table

    def rows(self, component: str) -> Table | tuple[()]:
        if component not in self.files:
            return ()
        table = self.table(component)
        self.records.cursor = table.cursor
        return table

    def add_buses(self) -> None:
        self.records.expect_buses(len(self.buses.rows))
        for row in self.buses:
            kv, x, y = row.number("v_nom"), row.number("x") or 0.0, row.number("y") or 0.0
            bus = Bus(row.id("name"), "", kv if kv and kv > 0 else None, zero_injection=True)
            bus = bus._replace(substation=row.label("substation") or None)
            self.records.add_bus(bus._replace(x=x, y=y) if x or y else bus)
            if row.text("carrier").upper() == "DC":
                self.direct_current.add(bus.id)
        self.records.geographic = all(
            row.label("srid") in ("", "4326") for row in self.rows("network")
        )

    def add_branches(self) -> None:
        for component, model_of in (("lines", self.line), ("transformers", self.transformer)):
            for row in self.rows(component):
                ends = [row.id("bus0"), row.id("bus1")]
                has_no_circuit = row.text("type") and row.number("num_parallel") == 0
                if has_no_circuit or not row.flag("active", default=True):
                    self.records.skip_branch()
                elif self.direct_current.intersection(ends):
                    for bus in ends:
                        self.records.inject(bus)
                else:
                    model = model_of(row) if row.number("x") or row.number("r") else UNKNOWN
                    if row.number("tap_side") == 1:
                        ends.reverse()
                    self.records.add_branch(ends[0], ends[1], row.id("name"), model)

    def line(self, row: Table) -> Model:
        z = complex(row.number("r") or 0, row.number("x") or 0)
        return from_ohms(z, row.number("b") or 0, self.records.bus(row.id("bus0")).base_kv or 1.0)

    def transformer(self, row: Table) -> Model:
        r, x, b, rating, shift = (
            row.number(column) or 0.0 for column in ("r", "x", "b", "s_nom", "phase_shift")
        )
        if not (scale := rating / BASE_MVA):
            return UNKNOWN
        shift = -shift if row.number("tap_side") == 1 else shift
        return r / scale, x / scale, b * scale, row.number("tap_ratio") or 1.0, shift

    def add_loads_and_shunts(self) -> None:
        """A load may state its demand only in a time series."""
        varying = self.loads_with_a_series()
        has_load = False
        for row in self.rows("loads"):
            demands = (
                row.number("p_set") or row.number("q_set") or row.text("name").casefold() in varying
            )
            if demands and row.flag("active", default=True):
                self.records.inject(row.id("bus"))
                has_load = True
        if not has_load:
            self.records.forget_zibs("The folder states no load")
        for row in self.rows("shunt_impedances"):
            if row.flag("active", default=True):
                bus = self.records.bus(row.id("bus"))
                kv, siemens = (
                    bus.base_kv or 1.0,
                    complex(row.number("g") or 0, row.number("b") or 0),
                )
                self.records.add_shunt(bus.id, siemens * kv * kv / BASE_MVA)

    def add_other_components(self) -> None:
        """Generators, links, stores and anything else with a port inject at it."""
        for component in self.files:
            if "-" in component or component in (*_OWN_READERS, *_WITHOUT_INJECTIONS):
                continue
            if any(plain(cell) in _PORTS for row in self.top_rows(component) for cell in row):
                for row in self.rows(component):
                    for port in _PORTS if row.flag("active", default=True) else ():
                        if row.text(port):
                            self.records.inject(row.id(port))

    def top_rows(self, component: str) -> list[list[str]]:
        """Time series are too large to be read whole."""
        file = self.files[component]
        lines = decode(read_bytes(file, most=_LONGEST_HEADER)).split("\n", _TOP_ROWS)[:_TOP_ROWS]
        return [row for _, row in text_sheet("\n".join(lines), str(file), _COLUMNS).rows]

    def loads_with_a_series(self) -> set[str]:
        names = {row.text("name").casefold() for row in self.rows("loads")}
        found: set[str] = set()
        for series in self.files.keys() & {"loads-p_set", "loads-q_set"} if names else ():
            headers = (
                names & {cell.casefold() for cell in row[1:]} for row in self.top_rows(series)
            )
            if not (header := next(filter(None, headers), None)):
                raise InputError(
                    f"{self.files[series]} names none of the loads in loads.csv. Export both again."
                )
            found |= header
        return found
