"""MATPOWER cases saved as MATLAB ``.mat`` files."""

import io
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from pmuplace.errors import InputError
from pmuplace.ingest.builder import GridBuilder
from pmuplace.ingest.cursor import Cursor
from pmuplace.ingest.files import check_unpacked_size, read_bytes
from pmuplace.ingest.matpower.case import build_case
from pmuplace.ingest.matpower.values import Value

_HEADER_BYTES = 128
_COMPRESSED = 15


def read(path: Path) -> GridBuilder:
    variables = _load(path)
    cases = {
        name: {field: value.flat[0][field] for field in value.dtype.names}
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size == 1 and "bus" in (value.dtype.names or ())
    }
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{path} holds several cases: {', '.join(cases)}. Save one, as mpc.")
    case = cases.get("mpc") or next(iter(cases.values()), variables)
    fields = {name: plain for name, value in case.items() if (plain := _plain(value)) is not None}
    return build_case(fields, {}, Cursor(str(path)))


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a version 7.3 MAT-file. Save it again with the option -v7.")
    try:
        _check_size(path, data)
        with warnings.catch_warnings(action="error", category=UserWarning):
            return dict(loadmat(io.BytesIO(data)))
    except InputError:
        raise
    except Exception:  # SciPy raises many kinds for a damaged file.
        raise InputError(
            f"{path} is not a whole MAT-file: it is empty, cut short or damaged. Save it again."
        ) from None


def _check_size(path: Path, data: bytes) -> None:
    """Measure the compressed variables in small pieces, before any is unpacked whole."""
    if not data.startswith(b"MATLAB"):
        return
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    position, total = _HEADER_BYTES, 0
    while position < len(data):
        kind, length = tag.unpack_from(data, position)
        start, position = position + tag.size, position + tag.size + length
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for piece in range(start, min(position, len(data)), 2**14):
                total += len(stream.decompress(data[piece : min(piece + 2**14, position)]))
                check_unpacked_size(path, total)


def _plain(value: object) -> Value | None:
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.kind in "fiub":
        return value
    if value.dtype.kind in "OU":
        return ["".join(map(str, np.ravel(cell))) for cell in value.ravel()]
    return None
