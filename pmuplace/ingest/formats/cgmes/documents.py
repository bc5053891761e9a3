"""The XML files of a CGMES model."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.files import (
    archive_members,
    check_unpacked_size,
    decode,
    folder_files,
    read_bytes,
)
from pmuplace.phrases import name_some

_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)
_SUFFIXES = (".xml", ".rdf", ".zip")
_HEADER_BYTES = 2**15


def read_documents(path: Path) -> dict[str, bytes]:
    """The XML files in a folder or a zip archive, and in the archives in that."""
    _check_one_scenario(path, (decode(head) for _, head in _documents(path, _HEADER_BYTES)))
    documents, size = {}, 0
    for name, data in _documents(path, None):
        documents[name], size = data, size + len(data)
        check_unpacked_size(path, size)
    return documents


def _documents(path: Path, most: int | None) -> Iterator[tuple[str, bytes]]:
    """Each XML file's name and its content, or the first ``most`` bytes of that."""
    inside = folder_files(path) if path.is_dir() else None
    for file in [path] if inside is None else [f for f in inside if f.suffix.lower() in _SUFFIXES]:
        if not (read_bytes(file, most=2) == b"PK" or file.suffix.lower() == ".zip"):
            yield str(file), read_bytes(file, most)
            continue
        archive_members(file)
        try:
            yield from _unpacked(path, str(file), read_bytes(file), most, depth=0)
        except _DAMAGED:
            raise InputError(f"{file} is a damaged or encrypted archive. Copy it again.") from None


def _unpacked(
    path: Path, name: str, data: bytes, most: int | None, depth: int
) -> Iterator[tuple[str, bytes]]:
    if depth > 2:
        raise InputError(f"{name} is an archive nested too deeply. Unpack it.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(_SUFFIXES)
            if not Path(member.filename).name.startswith(".")
        ]
        check_unpacked_size(path, sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as file:
                inner, content = f"{name}/{member.filename}", file.read(most or -1)
                if content.startswith(b"PK"):
                    yield from _unpacked(path, inner, content + file.read(), most, depth + 1)
                else:
                    yield inner, content


def _check_one_scenario(path: Path, headers: Iterable[str]) -> None:
    """Files of one profile must be of one time. Each operator's equipment has a time of its own."""
    times: dict[tuple[str, str], set[str]] = {}
    for header in headers:
        profile, time = _stated("profile", header), _stated("scenarioTime", header)
        if time and "Boundary" not in profile:
            if re.search("SteadyState|Topology|StateVariables", profile):
                times.setdefault((profile, ""), set()).add(_in_utc(time))
            elif "Equipment" in profile:
                operator = _stated("modelingAuthoritySet", header)
                times.setdefault((profile, operator), set()).add(_in_utc(time))
    if several := sorted({time for found in times.values() if len(found) > 1 for time in found}):
        raise InputError(
            f"{path} holds {len(several)} scenario times: {name_some(several, 30)}. Put the files "
            "of one time, with the EQ and boundary files, in a folder of their own."
        )


def _stated(field: str, header: str) -> str:
    found = re.search(rf"Model\.{field}>\s*([^<\s]{{1,200}})", header)
    return found[1] if found else ""


def _in_utc(time: str) -> str:
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(time)
        return f"{moment.astimezone(UTC) if moment.tzinfo else moment:%Y-%m-%dT%H:%M:%SZ}"
    return time[:30]
