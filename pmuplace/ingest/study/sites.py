"""The sites table: what each bus costs, weighs and already holds."""

import os
from pathlib import Path
from typing import Any
from unicodedata import normalize

from pmuplace.errors import InputError
from pmuplace.ingest.cursor import quoted, suggestion
from pmuplace.ingest.tables.columns import BUS_HEADINGS, Columns, plain
from pmuplace.ingest.tables.sheets import Sheet, read_sheets
from pmuplace.ingest.tables.table import Table, only_table
from pmuplace.model.values import amount, whole_number
from pmuplace.model.wiring import VOLTAGE_ONLY

_VALUES = {
    "cost": "cost costs price devicecost pmucost costusd costeur installationcost installcost",
    "site_cost": "sitecost sitecosts substationcost stationcost",
    "wiring": "wiring wired wiredto",
    "status": "status state sitestatus",
    "weight": "weight weights",
    "redundancy": "redundancy minboi leastboi",
    "substation": "substation station substationid substationname sub",
}
_COLUMNS = Columns({"bus": BUS_HEADINGS, **_VALUES}, [["bus"]])
_STATUS = {
    **dict.fromkeys(("existing", "exists", "installed"), "existing"),
    **dict.fromkeys(("required", "require"), "require"),
    **dict.fromkeys(("forbidden", "forbid"), "forbid"),
    **dict.fromkeys(("", "candidate", "optional", "allowed", "available"), ""),
}


def read_sites(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a CSV or XLSX table with a ``bus`` column as keyword arguments of ``Study``."""
    return sites_in(read_sheets(Path(path), _COLUMNS))


def sites_in(sheets: list[Sheet]) -> dict[str, Any]:
    table = only_table(sheets, _COLUMNS, ["sites"])
    if table is None or not any(column in table for column in _VALUES):
        if table:
            _refuse_misspelt(table)
        raise InputError(
            f"{sheets[0].file} has no header with a bus column and any of {', '.join(_VALUES)}. "
            "Add one, such as 'bus,cost,status'."
        )
    _refuse_misspelt(table)
    columns: dict[str, dict[str, Any]] = {column: {} for column in _VALUES}
    has_rows = False
    spellings: dict[str, str] = {}
    wired: dict[str, list[str]] = {}
    for row in table:
        bus, has_rows = row.id("bus"), True
        values = _values(row)
        values["substation"] = _substation(row, spellings)
        if wiring := _wiring(row, values["status"]):
            wired.setdefault(bus, []).append(f"{bus}:{wiring}")
        for column, value in values.items():
            if value not in (None, "") and columns[column].setdefault(bus, value) != value:
                raise row.cursor.error(
                    f"bus {quoted(bus)} has another {column} in an earlier row. Keep one."
                )
    if not has_rows:
        raise table.cursor.error("there are no rows under the header. Add one for each site.")
    options: dict[str, Any] = {
        "costs": columns["cost"],
        "site_costs": columns["site_cost"],
        "weights": columns["weight"],
        "redundancy": columns["redundancy"],
        "substations": columns["substation"],
    }
    for bus, status in columns["status"].items():
        options.setdefault(status, []).extend(wired.get(bus, [bus]))
    return {key: value for key, value in options.items() if value}


def _values(row: Table) -> dict[str, Any]:
    status = _STATUS.get(plain(row.text("status")))
    if status is None or (not plain(row.text("status")) and row.text("status").strip("-–")):
        raise row.cursor.error(
            f"status must be existing, required, forbidden or empty, not "
            f"{quoted(row.text('status'))}."
        )
    values: dict[str, Any] = {"status": status}
    checks = {"cost": amount, "site_cost": amount, "weight": amount, "redundancy": whole_number}
    for column, check in checks.items():
        if (number := row.number(column)) is not None:
            try:
                values[column] = check(column, int(number) if number.is_integer() else number)
            except InputError as error:
                raise row.cursor.error(str(error)) from None
    return values


def _substation(row: Table, spellings: dict[str, str]) -> str | None:
    """``spellings`` collects how each name was first written, by the name without case."""
    if (name := row.optional_label("substation")) is None:
        return None
    bare = " ".join(normalize("NFKC", name).casefold().split()).rstrip(".")
    earlier = spellings.setdefault(bare, name)
    if normalize("NFC", earlier) != normalize("NFC", name):
        raise row.cursor.error(
            f"{name[:60]!r} and {earlier[:60]!r} may be two spellings of one substation. "
            "Spell them alike, or give them names that differ more."
        )
    return earlier


def _wiring(row: Table, status: str) -> str:
    """The far ends of an existing device's branches, as they stand after the colon in a list."""
    text = row.label("wiring")
    if text and status != "existing":
        raise row.cursor.error("only an existing unit has a wiring. Set its status, or clear that.")
    return VOLTAGE_ONLY if plain(text) in ("voltage", "voltageonly", "none") else text


def _refuse_misspelt(table: Table) -> None:
    """Other columns are ignored, but not one that seems meant for a column that is missing."""
    missing = [column for column in _VALUES if column not in table]
    for heading in table.unused_headings():
        key = plain(heading)
        if key in _STATUS and key:
            hint = f"Write {key} in a column headed status."
        elif key == "voltageonly":
            hint = f"Write {VOLTAGE_ONLY} in a column headed wiring."
        else:
            meant = max((c for c in missing if plain(c) in key), key=len, default=key)
            hint = suggestion(meant, missing)
        if hint:
            raise table.cursor.error(f"a sites table has no column {quoted(heading)}. {hint}")
