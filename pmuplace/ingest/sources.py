"""From whatever names a grid to the reader for it."""

import os
from pathlib import Path

from pmuplace.errors import InputError
from pmuplace.grid import Grid
from pmuplace.ingest.assembly import assemble
from pmuplace.ingest.cases import case_files
from pmuplace.ingest.cursor import suggestion

FORMATS = ("matpower",)


def read_grid(
    source: object,
    *,
    format: str | None = None,
    name: str | None = None,
    buses: str | os.PathLike[str] | None = None,
) -> Grid:
    """Read a grid from a file or a MATPOWER case name."""
    from pmuplace.ingest.matpower.script import read

    if not isinstance(source, str | os.PathLike) or buses or format not in (None, *FORMATS):
        raise InputError("Give a MATPOWER .m file or case name.")
    path, cases = Path(source), case_files()
    origin = str(path.absolute())
    if not path.is_file() and str(source) in cases:
        path, origin = cases[str(source)], str(source)
    elif not path.exists():
        hint = suggestion(str(source), cases) or "Check the path."
        raise InputError(f"There is no file or MATPOWER case {source}. {hint}")
    return assemble(read(path), name or path.stem, origin, "matpower")
