"""XIIDM, the XML form of PowSyBl's own network model."""

import re
from functools import cached_property
from pathlib import Path

from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.files import decode, read_bytes
from pmuplace.ingest.formats.powsybl.conversion import Conversion
from pmuplace.ingest.formats.powsybl.loading import Powsybl, without_doctype
from pmuplace.ingest.markup import local_name, parse_xml
from pmuplace.model.grid import Bus

_FLAGS = ("open", "fictitious", "voltageRegulatorOn")
_NOT_IN_AC_EQUIPMENT = re.compile(
    r"(?:connected|status|in_?service|enabled|closed)\d?", re.IGNORECASE
)


def read(path: Path) -> GridBuilder:
    cursor, data = Cursor(str(path)), read_bytes(path)
    _check(data, cursor)
    # The declaration may name an encoding that the text no longer has.
    text = re.sub(r"\A\s*(?:<\?xml[^>]*>)?", "", decode(data), count=1)
    document = without_doctype(text.encode(), str(path))
    powsybl = Powsybl(path, "XIIDM")
    with powsybl.refusing("Export it again, or upgrade pypowsybl if the file's version is newer."):
        network = powsybl.load({"network.xiidm": document}, {})
        return _Xiidm(network, GridBuilder(cursor)).convert()


def _check(data: bytes, cursor: Cursor) -> None:
    """pypowsybl takes any word but 'true' for false, and passes over unknown attributes."""
    root = parse_xml(data, cursor.file)
    namespace = root.tag.removesuffix("network")
    if namespace == root.tag or "/schema/iidm/" not in namespace:
        raise cursor.error("this is not an XIIDM network. Export it again, or give `format`.")
    for element in root.iter():
        for name, value in element.items() if element.tag.startswith(namespace) else ():
            is_unclear = name in _FLAGS and value.lower() not in ("true", "false")
            is_dc = element.tag.startswith(f"{namespace}dc")
            if is_unclear or (_NOT_IN_AC_EQUIPMENT.fullmatch(name) and not is_dc):
                raise cursor.error(
                    f"{local_name(element.tag)} {quoted(element.get('id', ''))} has "
                    f"{name}={quoted(value)}, which is not understood. "
                    f"{'Write true or false' if is_unclear else 'Remove the attribute'}."
                )


class _Xiidm(Conversion):
    """A bus of a node-breaker level has no id in the file, and goes by its busbar sections."""

    @cached_property
    def busbars(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for key, row in self.table("busbar_sections").items():
            found.setdefault(row["bus_breaker_bus_id"], []).append(key)
        return found

    @cached_property
    def positions(self) -> dict[str, tuple[float, float]]:
        rows = self.network.get_extensions("substationPosition").to_dict("index")
        return {key: (row["longitude"], row["latitude"]) for key, row in rows.items()}

    def add_buses(self) -> None:
        """Buses with a busbar section come first, so that joined buses take their ids."""
        buses = self.table("bus_breaker_view_buses")
        order = sorted(buses, key=lambda key: key not in self.busbars)
        self.tables["bus_breaker_view_buses"] = {key: buses[key] for key in order}
        super().add_buses()

    def file_buses(self, key: str, bus: Bus) -> list[Bus]:
        row = self.table("bus_breaker_view_buses")[key]
        level = self.table("voltage_levels")[row["voltage_level_id"]]
        if position := self.positions.get(level["substation_id"]):
            self.records.geographic = True
            bus = bus._replace(x=position[0] + 0.0, y=position[1] + 0.0)
        if key in self.busbars:
            sections = self.table("busbar_sections")
            return [
                bus._replace(id=name, name=sections[name]["name"]) for name in self.busbars[key]
            ]
        # A disconnected terminal is alone on a bus that is not in the file.
        return [bus] if row["bus_id"] or level["topology_kind"] == "BUS_BREAKER" else []
