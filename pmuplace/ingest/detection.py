"""The formats, and how each is recognised."""

import re
from pathlib import Path
from typing import NamedTuple

from pmuplace.errors import InputError
from pmuplace.ingest.cursor import quoted, suggestion
from pmuplace.ingest.files import archive_members, decode, folder_files, read_bytes
from pmuplace.ingest.tables.sheets import OLD_EXCEL_MARK, ZIP_MARK


class Format(NamedTuple):
    """``module`` has a ``read(path)``. ``signature`` matches text that no other format has."""

    module: str
    extensions: tuple[str, ...]
    signature: str | None = None


_RAW = (
    r"\A(?:\s*+@!.*+\n)*+\s*+[01][ \t]*+[, \t][ \t]*+[0-9.]++.*+\n"
    r"(?:(?:.*+\n){0,40}?[ \t]*+[0-9]++[ \t,]++'.*'[ \t,]++[0-9.]++[ \t,]++[1-4]\b"
    r"|(?:.*+\n)*?[ \t]*+0[ \t]*+(?:/|$))"
)
READERS = {
    "graphml": Format("graphs", (".graphml",), r"\A\s*+<(?s:.*?)(?<=<|:)graphml\b"),
    "cgmes": Format("cgmes.network", (".xml", ".zip", ".rdf"), r"\A\s*+<(?s:.*?)(?<=<)rdf:RDF\b"),
    "pandapower": Format("pandapower.network", (".json",), r'\A\s*+\{\s*+"'),
    "ucte": Format("ucte", (".uct", ".ucte"), r"\A\s*+##C(?s:.*?)^##N|\A\s*+##(?:C 20|N\s)"),
    "cdf": Format("cdf", (".cdf", ".cf"), r"^[ \t]*+BUS DATA FOLLOW"),
    "psse": Format("psse.network", (".raw",), _RAW),
    "matpower": Format(
        "matpower.script", (".m",), r"^[ \t]*+(?:function\b.*=|\w++\.(?:bus|baseMVA)[ \t]*+=)"
    ),
    "opendss": Format(
        "opendss.network",
        (".dss",),
        r"""^[ \t]*+(?:new[ \t]++(?:object=)?"?(?:circuit|line)\.|(?:redirect|compile) .*\.dss)""",
    ),
    "mat": Format("matpower.binary", (".mat",), r"\AMATLAB [57]\.[0-9] MAT-file"),
    "pypsa": Format("pypsa", ()),
    "csv": Format("branch_lists", (".csv", ".tsv", ".txt", ".edges", ".edgelist")),
    "xlsx": Format("branch_lists", (".xlsx", ".xlsm", ".xls")),
}
FORMATS = tuple(sorted(READERS))
"""The names that ``format`` takes."""

_HEAD_BYTES = 2**16


def named_format(name: str) -> str:
    """A format by its name or by one of its extensions, in any letter case."""
    word = str(name).lower().lstrip(".")
    for known, format in READERS.items():
        if word == known or f".{word}" in format.extensions:
            return known
    hint = suggestion(word, FORMATS) or f"The formats are {', '.join(FORMATS)}."
    raise InputError(f"{quoted(name)} is not a known format. {hint}")


def recognise(path: Path) -> str:
    """Tell the format by content, and where that is not distinctive, by extension."""
    if path.is_dir():
        return _folder_format(path)
    suffix = path.suffix.lower()
    head = read_bytes(path, most=_HEAD_BYTES) if path.is_file() else b""  # A pipe reads only once.
    if head.startswith(ZIP_MARK):
        return _archive_format(path)
    if head.startswith(OLD_EXCEL_MARK):
        return "xlsx"
    text = decode(head)
    for name, format in READERS.items():
        if format.signature and re.search(format.signature, text, re.MULTILINE | re.IGNORECASE):
            return name
    for name, format in READERS.items():
        if suffix in format.extensions:
            return name
    if path.is_file() and "\0" not in text and text.lstrip()[:1] not in ("<", "{", "["):
        return "csv"
    mend = "Export the case as RAW" if suffix == ".sav" else "Give --format"
    raise InputError(
        f"The format of {path} is not recognised. {mend}; the formats are {', '.join(FORMATS)}."
    )


def _folder_format(folder: Path) -> str:
    files = folder_files(folder)
    if any(file.name.lower() == "buses.csv" for file in files):
        return "pypsa"
    suffixes = {file.suffix.lower() for file in files}
    if ".dss" in suffixes:
        return "opendss"
    if suffixes & {".xml", ".zip"}:
        return "cgmes"
    raise InputError(
        f"{folder} is a folder with no PyPSA, OpenDSS or CGMES files. Name the grid's file."
    )


def _archive_format(path: Path) -> str:
    names = [name.lower() for name in archive_members(path)]
    if "[content_types].xml" in names or "mimetype" in names:
        return "xlsx"
    if any(name.endswith((".xml", ".zip", ".rdf")) for name in names):
        return "cgmes"
    raise InputError(f"{path} is an archive with no CGMES files. Unpack it, and name the grid.")
