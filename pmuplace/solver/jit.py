"""How the hot loops are compiled, and the sparse lists that they walk."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

F = TypeVar("F", bound=Callable[..., Any])

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Wholes = NDArray[np.object_]
"""Python's integers, which have any size."""
Mask = NDArray[np.bool_]
Records = Any
"""A structured array; compiled code reads its fields as attributes."""

NONE = -1

_COMPILED = re.compile(rb"@kernel|@inline|@bundle|def bundle")

# Kernels allocate nothing, so they do without reference counts: faster to run and to compile.
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


@cache
def cache_folder() -> Path:
    """Where compiled code is kept.

    Numba notices a change only in a kernel's own file, not in those it calls, so the folder is
    named for the content of all the files that hold kernels.
    """
    here = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted(here.rglob("*.py"))]
    digest = hashlib.sha256(b"".join(s for s in sources if _COMPILED.search(s)))
    own = here / "__pycache__" if os.access(here, os.W_OK) else "~/.cache/pmuplace"
    folder = os.path.expanduser(os.environ.get("NUMBA_CACHE_DIR") or own)  # noqa: PTH111
    return Path(folder, f"kernels-{digest.hexdigest()[:16]}")


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk."""
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder())
    try:
        return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = usual


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, _one_integer_type(numba.njit(**_INNER)(function)))


def inline(function: F) -> F:
    """Compile a short function into the kernels that call it."""
    return cast(F, _one_integer_type(numba.njit(forceinline=True, **_INNER)(function)))


def _one_integer_type(compiled: Any) -> Any:
    """Spare Numba from compiling a function again for each width and each constant."""
    usual = compiled.get_call_template

    def widened(arguments: Any, keywords: Any) -> Any:
        wide = [numba.int64 if isinstance(a, numba.types.Integer) else a for a in arguments]
        return usual(tuple(wide), keywords)

    compiled.get_call_template = widened
    return compiled


class Lists(NamedTuple):
    """List i is ``to[start[i]:start[i + 1]]``."""

    start: Ints
    to: Ints

    @classmethod
    def of(cls, matrix: sparse.csr_array | sparse.csc_array) -> "Lists":
        """The rows of a CSR matrix, or the columns of a CSC one."""
        return cls(*(a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices)))

    def as_matrix(self, width: int) -> sparse.csr_array:
        ones = np.ones(len(self.to), dtype=np.int32)
        return sparse.csr_array((ones, self.to, self.start), shape=(len(self.start) - 1, width))


class Links(NamedTuple):
    """Lists in which each entry also names the one branch that it hangs on, or ``NONE``."""

    start: Ints
    to: Ints
    via: Ints

    @property
    def lists(self) -> Lists:
        return Lists(self.start, self.to)


@inline
def span(lists: Lists | Links, i: int) -> range:
    return range(lists.start[i], lists.start[i + 1])


@inline
def size(lists: Lists | Links, i: int) -> int:
    return int(lists.start[i + 1] - lists.start[i])


@inline
def draw(below: int) -> int:
    return int(np.random.random() * below)


@kernel
def reseed(seed: int) -> None:
    """Fix the random numbers of the kernels that this thread calls next."""
    np.random.seed(seed)


def positions(mask: Mask) -> Ints:
    return np.flatnonzero(mask).astype(np.int32)
