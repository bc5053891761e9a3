"""The XML files of a CGMES model, and what pypowsybl does not tell of them."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pmuplace.errors import InputError, name_some
from pmuplace.ingest.assembly import connected_heads
from pmuplace.ingest.files import archive_members, check_unpacked_size, folder_files, read_bytes
from pmuplace.ingest.markup import local_name, parse_xml

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)
_KEPT = (
    *("name", "ConductingEquipment", "ConnectivityNode", "TopologicalNode", "BaseVoltage"),
    *("connected", "open", "normalOpen", "inService", "p"),
)
_SWITCHES = ("Switch", "Breaker", "Disconnector", "Jumper", "Fuse", "Recloser", "Sectionaliser")


class Resource(NamedTuple):
    kind: str
    values: dict[str, str]


def read_documents(path: Path) -> dict[str, bytes]:
    """The XML files in a folder or a zip archive, and in the archives in that."""
    if path.is_dir():
        files = [f for f in folder_files(path) if f.suffix.lower() in (".xml", ".rdf", ".zip")]
        check_unpacked_size(path, sum(file.stat().st_size for file in files))
    else:
        files = [path]
    documents: dict[str, bytes] = {}
    for file in files:
        data = read_bytes(file)
        if data.startswith(b"PK") or file.suffix.lower() == ".zip":
            archive_members(file)
        try:
            _unpack(path, str(file), data, documents, depth=0)
        except _DAMAGED:
            raise InputError(f"{file} is a damaged or encrypted archive. Copy it again.") from None
    return documents


def _unpack(path: Path, name: str, data: bytes, documents: dict[str, bytes], depth: int) -> None:
    if not data.startswith(b"PK"):
        documents[name] = data
        return
    if depth > 2:
        raise InputError(f"{name} is an archive nested too deeply. Unpack it.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith((".xml", ".rdf", ".zip"))
            if not Path(member.filename).name.startswith(".")
        ]
        held = sum(map(len, documents.values()))
        check_unpacked_size(path, held + sum(member.file_size for member in members))
        for member in members:
            _unpack(path, f"{name}/{member.filename}", archive.read(member), documents, depth + 1)


def repacked(documents: dict[str, bytes]) -> io.BytesIO:
    """One flat archive, so that pypowsybl sees exactly the files that were checked."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, (name, data) in enumerate(documents.items()):
            archive.writestr(f"model_{number}_{Path(name).stem}.xml", data)
    buffer.seek(0)
    return buffer


class Index:
    """The file's own ids: of terminals, of their equipment and of the nodes that they are at."""

    def __init__(self, path: Path, documents: dict[str, bytes]) -> None:
        self.resources: dict[str, Resource] = {}
        for name, data in documents.items():
            self._add(name, data)
        self.terminals = {i: r.values for i, r in self.resources.items() if r.kind == "Terminal"}
        self._check_whole(path)
        self._joined = self._join_nodes()

    def _add(self, name: str, data: bytes) -> None:
        for element in parse_xml(data, name):
            if key := element.get(f"{_RDF}ID") or element.get(f"{_RDF}about"):
                kind = local_name(element.tag)
                known = self.resources.get(_bare(key), Resource(kind, {}))
                is_definition = f"{_RDF}ID" in element.attrib or known.kind.endswith("Equipment")
                self.resources[_bare(key)] = known._replace(kind=kind) if is_definition else known
                for child in element:
                    if (field := child.tag.rpartition(".")[2]) in _KEPT:
                        link = child.get(f"{_RDF}resource")
                        known.values[field] = _bare(link) if link else (child.text or "").strip()

    def _check_whole(self, path: Path) -> None:
        if not any("ConductingEquipment" in terminal for terminal in self.terminals.values()):
            raise InputError(
                f"{path} has no CGMES equipment (EQ) file. Give a folder or a zip archive with "
                "the EQ, SSH and TP files and the boundary set."
            )
        missing = {
            resource.values[link]
            for resource in self.resources.values()
            for link in ("ConnectivityNode", "TopologicalNode", "BaseVoltage")
            if link in resource.values and resource.values[link] not in self.resources
        }
        if missing:
            raise InputError(
                f"{path} refers to nodes or base voltages that it does not define "
                f"({name_some(sorted(missing), 2)}), so its boundary data is missing. Add the "
                "boundary set (EQ_BD and TP_BD) to the same folder or archive."
            )
        if not any(
            t.keys() & {"ConnectivityNode", "TopologicalNode"} for t in self.terminals.values()
        ):
            raise InputError(f"{path} has no topology (TP) file. Add it to the folder or archive.")

    def _join_nodes(self) -> dict[str, str]:
        """For each connectivity node, the first that closed switches join it to."""
        nodes = [i for i, r in self.resources.items() if r.kind == "ConnectivityNode"]
        position = {node: k for k, node in enumerate(nodes)}
        ends: dict[str, list[int]] = {}
        for terminal, equipment in self.live_terminals():
            is_open = equipment.values.get("open", equipment.values.get("normalOpen")) == "true"
            node = self.terminals[terminal].get("ConnectivityNode", "")
            if is_switch(equipment) and not is_open and node in position:
                switch = self.terminals[terminal]["ConductingEquipment"]
                ends.setdefault(switch, []).append(position[node])
        heads = connected_heads(len(nodes), ((pair[0], pair[-1]) for pair in ends.values()))
        return {node: nodes[head] for node, head in zip(nodes, heads, strict=True)}

    def live_terminals(self) -> Iterator[tuple[str, Resource]]:
        for key, terminal in self.terminals.items():
            equipment = self.resources.get(
                terminal.get("ConductingEquipment", ""), Resource("", {})
            )
            if "false" not in (terminal.get("connected"), equipment.values.get("inService")):
                yield key, equipment

    def nodes_of(self, terminal: str) -> list[str]:
        """The ids that a terminal's bus goes by: its topological node, then its joined node."""
        values = self.terminals.get(terminal, {})
        node = values.get("ConnectivityNode", "")
        through = self.resources[node].values.get("TopologicalNode") if node else None
        found = values.get("TopologicalNode") or through, self._joined.get(node)
        return [key for key in found if key]

    def states_demand(self, key: str) -> bool:
        """Without an SSH file, a load's demand is unknown and not zero."""
        return "p" in self.resources[key].values

    def name(self, key: str) -> str:
        return self.resources[key].values.get("name", "") if key in self.resources else ""


def is_switch(equipment: Resource) -> bool:
    return equipment.kind.endswith(_SWITCHES)


def _bare(reference: str) -> str:
    return reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
