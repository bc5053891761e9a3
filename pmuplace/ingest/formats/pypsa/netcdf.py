"""PyPSA's netCDF files. The attribute ``x`` of the lines is the variable ``lines_x``."""

import importlib.util
import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

from pmuplace.errors import InputError
from pmuplace.ingest import limits
from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.files import missing_extra, read_bytes
from pmuplace.ingest.formats.pypsa.components import (
    LOAD_SERIES,
    Components,
    several_scenarios,
    table_of,
)

Columns = dict[str, list[Any]]

PATIENCE_SECONDS = 20
"""How long a file may take to read, besides a second for each megabyte."""


def in_netcdf(path: Path) -> Components:
    origin = str(path)
    dump = _dump(path)
    by_dimension: dict[str, Columns] = dump["columns"]
    if "scenario" in by_dimension:
        raise several_scenarios(origin)
    components: dict[str, Columns] = {}
    for index, variables in by_dimension.items():
        if index.endswith("_i") and index in variables and "_t_" not in index:
            prefix = index.removesuffix("i")
            components[index.removesuffix("_i")] = {
                name.removeprefix(prefix): values for name, values in variables.items()
            }
    tables = {
        name: partial(table_of, origin, name, columns.pop("i"), columns)
        for name, columns in components.items()
    }
    tables["network"] = partial(table_of, origin, "network", [""], {"srid": [dump["srid"]]})

    def index_of(name: str) -> list[Any]:
        return by_dimension.get(name, {}).get(name, [])

    varying = {
        str(load).casefold() for name in LOAD_SERIES for load in index_of(f"loads_t_{name}_i")
    }
    periods = index_of("investment_periods")
    return Components(origin, tables, lambda name: list(components[name]), varying, periods)


def _dump(path: Path) -> Any:
    if not (data := read_bytes(path)):
        raise InputError(f"{path} is empty. Save or export it again.")
    if importlib.util.find_spec("netCDF4") is None:
        raise missing_extra(path, "netCDF", "netcdf")
    script = Path(__file__).with_name("netcdf_dump.py")
    seconds = PATIENCE_SECONDS + len(data) / 1e6
    done = subprocess.run(
        [sys.executable, "-P", script, str(seconds), str(limits.MAX_CELLS)],
        input=data,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines() or ["the library crashed"]
        is_stuck = any(line.startswith("Timeout (") for line in lines)
        cause = f"no end after {seconds:.0f} s" if is_stuck else lines[-1]
        raise InputError(
            f"{path} cannot be read as netCDF, and may be cut short or damaged "
            f"({quoted(cause, most=120)}). Export or copy it again."
        )
    return json.loads(done.stdout)
