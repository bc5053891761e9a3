"""The bus table that goes with a branch list."""

from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import quoted, suggestion
from pmuplace.ingest.tables.columns import BUS_HEADINGS, STATUS_HEADINGS, Columns, plain
from pmuplace.ingest.tables.table import Table
from pmuplace.model.grid import Bus

BUS_COLUMNS = Columns(
    {
        "bus": f"{BUS_HEADINGS} idx busname name",
        "name": "name busname label",
        "base_kv": "basekv kv vnkv vnom nomkv nominalkv voltagekv baskv nominalvoltage voltage",
        "zero_injection": "zeroinjection zib iszib zeroinjectionbus iszeroinjection zeroinj zi",
        "substation": "substation station substationid substationname subname sub",
        "longitude": "longitude lon lng long",
        "latitude": "latitude lat",
        "x": "x",
        "y": "y",
        "status": STATUS_HEADINGS,
        "type": "bustype type",
        "load_p": "pd pload loadp loadmw mwload pdmw load",
        "load_q": "qd qload loadq loadmvar mvarload qdmvar",
        "gen_p": "pg pgen genp genmw mwgen pgmw generationmw generation gen",
        "gen_q": "qg qgen genq genmvar mvargen qgmvar generationmvar",
        "shunt_g": "shuntg",
        "shunt_b": "shuntb",
        "star_point": "starpoint",
    },
    required=[["bus"]],
)
_POWERS = ("load_p", "load_q", "gen_p", "gen_q")
_GENERATING = ("2", "3", "pv", "ref", "slack", "swing", "gen", "generator")


def add_buses(table: Table, records: GridBuilder) -> None:
    records.expect_buses(len(table.rows))
    records.geographic = "longitude" in table and "latitude" in table
    axes = ("longitude", "latitude") if records.geographic else ("x", "y")
    kv_per_unit = 1e-3 if table.unit("base_kv") == "v" else float(table.unit("base_kv") != "pu")
    # A load of 0 does not show that no generator is there, nor 0 MW that no condenser is.
    states_powers = all(column in table for column in _POWERS)
    for row in table:
        kv = (row.number("base_kv") or 0.0) * kv_per_unit
        x, y = map(row.number, axes)
        is_star = row.flag("star_point", default=False)
        bus = Bus(
            id=row.id("bus"),
            name=row.text("name"),
            base_kv=kv if kv > 0 else None,
            zero_injection=is_star or _is_zib(row, states_powers),
            substation=row.label("substation") or None,
            x=None if x is None or y is None else x + 0.0,
            y=None if x is None or y is None else y + 0.0,
            star_point=is_star,
        )
        records.add_bus(bus, row.flag("status", default=True) and row.label("type") != "4")
        records.add_shunt(bus.id, complex(row.number("shunt_g") or 0, row.number("shunt_b") or 0))
    if "zero_injection" not in table and not states_powers:
        _refuse_misspelt(table)
        records.forget_zibs("The buses have no zero_injection value, nor all of pd, qd, pg and qg")


def _is_zib(row: Table, states_powers: bool) -> bool:
    injects = any(row.number(column) for column in _POWERS if column in row)
    if "zero_injection" not in row:
        return states_powers and not injects and plain(row.label("type")) not in _GENERATING
    is_marked = row.flag("zero_injection", default=False)
    if is_marked and injects:
        raise row.cursor.error(
            f"bus {quoted(row.text('bus'))} is marked as zero-injection but has load or "
            "generation. Correct one of the two."
        )
    return is_marked


def _refuse_misspelt(table: Table) -> None:
    for heading in table.unused_headings():
        if plain(heading).startswith("z") and (hint := suggestion(heading, ["zero_injection"])):
            raise table.cursor.error(f"{quoted(heading)} is not a known column. {hint}")
