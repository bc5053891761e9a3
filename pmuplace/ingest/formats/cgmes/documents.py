"""The XML files of a CGMES model."""

import io
import zipfile
import zlib
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.ingest.files import archive_members, check_unpacked_size, folder_files, read_bytes

_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError)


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
