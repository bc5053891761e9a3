"""The rows of a user's query, as the same JSON values from either database."""

import math
import time
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from pmuplace.errors import InputError
from pmuplace.graphdb.engine import Table


def timed_out(timeout: float) -> InputError:
    return InputError(
        f"The query was stopped after {timeout:g} s. Narrow it, or allow more with `timeout`."
    )


def collect(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], deadline: float, timeout: float
) -> Table:
    """Gather rows until ``deadline``: a database's own limit does not cover their delivery."""
    if len(set(columns)) < len(columns):
        raise InputError("Two columns of the query have the same name. Rename one with AS.")
    gathered = []
    for row in rows:
        if time.monotonic() > deadline:
            raise timed_out(timeout)
        gathered.append([_json_value(value) for value in row])
    return Table(columns, gathered)


def _json_value(value: Any) -> Any:
    match value:
        case None | bool() | int() | str():
            return value
        case float():
            return value if math.isfinite(value) else None
        case Decimal():
            return int(value) if value == value.to_integral_value() else float(value)
        case list():
            return [_json_value(item) for item in value]
        case dict():
            own = (key for key in value if not str(key).startswith("pmuplace_"))
            return {str(key): _json_value(value[key]) for key in own}
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
