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
from pmuplace.ingest.formats.matpower.case import build_case
from pmuplace.ingest.formats.matpower.values import Value

_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15
_PARTS = (*range(1, 8), 9, 12, 13, _ARRAY, 16, 17, 18)
# Flags, dimensions, name and values; a sparse array (5) has two more for its indices.
_PARTS_BY_CLASS = dict.fromkeys(range(4, 16), 4) | {5: 6}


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
    return build_case(fields, Cursor(str(path)), lines={}, headings={})


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a version 7.3 MAT-file. Save it again with the option -v7.")
    try:
        _check_variables(path, data)
        with warnings.catch_warnings(action="error", category=UserWarning):
            return dict(loadmat(io.BytesIO(data)))
    except InputError:
        raise
    except Exception:  # SciPy raises many kinds for a damaged file.
        raise InputError(
            f"{path} is not a whole MAT-file: it is empty, cut short or damaged. Save it again."
        ) from None


def _check_variables(path: Path, data: bytes) -> None:
    """Measure compressed variables in small pieces, before any is unpacked whole."""
    if 0 in data[:4]:
        return  # Version 4 has no header, no compression and no nesting.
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
        else:
            _check_array(memoryview(data)[start:position], tag)


def _check_array(array: memoryview, tag: struct.Struct) -> None:
    """Uncompressed data has no checksum, and parts that do not fit can crash SciPy's reader."""
    kinds, position = [], 0
    while position < len(array):
        kind, length = tag.unpack_from(array, position)
        if kind >> 16:  # Up to four bytes are packed into the tag itself.
            kind, length = kind & 0xFFFF, 0
        position += tag.size
        if kind not in _PARTS or position + length > len(array):
            raise ValueError
        if kind == _ARRAY:
            _check_array(array[position : position + length], tag)
        kinds.append(kind)
        position += length + -length % 8
    flags = tag.unpack_from(array, tag.size)[0] if kinds else 0
    if parts := _PARTS_BY_CLASS.get(flags & 0xFF):
        is_complex = bool(flags & 0x800)
        if _ARRAY in kinds or len(kinds) != parts + is_complex:
            raise ValueError


def _plain(value: object) -> Value | None:
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.kind in "fiub":
        return value
    if value.dtype.kind in "OU":
        return ["".join(map(str, np.ravel(cell))) for cell in value.ravel()]
    return None
