"""Which elements the controllers of a pandapower net may set."""

import re
from collections.abc import Iterator
from typing import Any

from pmuplace.ingest.cursor import quoted
from pmuplace.ingest.formats.pandapower.frames import Element, Net, index_text, unwrapped

# These set a tap, or the set point of another controller.
_WITHOUT_INJECTIONS = re.compile(r"Tap|Trafo|DroopControl|DmrControl")
_TOPOLOGY = ("bus", "line", "trafo", "trafo3w", "impedance", "switch")


class Controllers:
    """``unknown`` names the classes of controller that do not say what they set."""

    def __init__(self, net: Net) -> None:
        self.elements: set[tuple[str, str]] = set()
        self.unknown: set[str] = set()
        for row in net.rows("controller"):
            if row.flag("in_service"):
                try:
                    self._add(row)
                except (ValueError, RecursionError):
                    raise row.cursor.error(
                        "this controller is damaged. Save the net again."
                    ) from None

    def may_set(self, table: str, row: Element) -> bool:
        return bool(self.unknown) or (table, row.id) in self.elements

    def _add(self, row: Element) -> None:
        kind, state = _class_and_state(row.get("object"))
        table: object
        if "shunt_index" in state:
            table, indices = "shunt", state["shunt_index"]
        else:
            prefix = "output_" if "output_element" in state else ""
            table, indices = state.get(f"{prefix}element"), state.get(f"{prefix}element_index")
            variable = state.get(f"{prefix}variable")
            if table in _TOPOLOGY and variable in ("in_service", "closed"):
                raise row.cursor.error(
                    f"this controller switches the table {quoted(table)}, so the net has no one "
                    "topology. Set the state to be studied, and take the controller out of service."
                )
        listed = list(_flattened(indices))
        if isinstance(table, str) and all(map(str.isdecimal, listed)):
            self.elements.update((table, index) for index in listed)
        elif not _WITHOUT_INJECTIONS.search(kind):
            self.unknown.add(kind)


def _class_and_state(controller: Any) -> tuple[str, dict[str, Any]]:
    """A controller is an object in memory, a dict in JSON and the text of one in a workbook."""
    if isinstance(controller, str):
        controller = unwrapped(controller)
    if not isinstance(controller, dict):
        return type(controller).__name__, getattr(controller, "__dict__", {})
    state = unwrapped(controller)
    return str(controller.get("_class")), state if isinstance(state, dict) else {}


def _flattened(indices: Any) -> Iterator[str]:
    """Indices may be a number, a list, an array or a pandas Series, each wrapped in JSON."""
    indices = unwrapped(indices.tolist() if hasattr(indices, "tolist") else indices)
    if isinstance(indices, dict) and "data" in indices:
        indices = indices["data"]
    if isinstance(indices, list | tuple | set | range):
        for index in indices:
            yield from _flattened(index)
    else:
        yield index_text(indices)
