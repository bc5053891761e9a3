"""Output files, written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pmuplace.errors import InputError


def suffix_of(path: Path, known: Collection[str]) -> str:
    """The file's suffix in lower case, which has to be one of ``known``."""
    if path.suffix.lower() not in known:
        raise InputError(
            f"Cannot tell what to write from the name {path}. End it in one of: {', '.join(known)}."
        )
    return path.suffix.lower()


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    """Give a draft beside ``path``, which takes its place only if the block ends well."""
    target = writable_target(path)
    draft = target.parent / f".pmuplace-{secrets.token_hex(6)}.part"
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise _refusal(path, error.strerror or str(error)) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def writable_target(path: Path) -> Path:
    """The file that a path leads to, or a refusal if it plainly cannot be written."""
    try:
        target = path.expanduser().resolve()
        if not target.parent.is_dir():
            raise _refusal(path, f"there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise _refusal(path, "it is a folder or a device, not a file")
        if target.exists() and not target.stat().st_mode & 0o222:
            raise _refusal(path, "it is read-only")
        if not os.access(target.parent, os.W_OK):
            raise _refusal(path, "its folder is read-only")
    except (OSError, RuntimeError) as error:
        raise _refusal(path, getattr(error, "strerror", None) or str(error)) from error
    return target


def _refusal(path: Path, reason: str) -> InputError:
    return InputError(f"Cannot write {path}: {reason}. Choose another path.")
