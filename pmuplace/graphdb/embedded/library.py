"""Loading Ladybug, whose wheels need OpenSSL 3 but do not bring it."""

import hashlib
import importlib
import logging
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from pmuplace.errors import InputError, UnavailableError
from pmuplace.output import written_whole

# The names that Ladybug asks Windows for, and those of the same libraries in python.org's Python.
_DLLS = {"libcrypto-3-x64.dll": "libcrypto-3.dll", "libssl-3-x64.dll": "libssl-3.dll"}
_INSTALL_LADYBUG = 'Install it with `pip install "ladybug>=0.22,<0.23"`'
_INSTALL_OPENSSL = {
    "win32": "It needs OpenSSL 3: use 64-bit Python 3.11.5 or later from python.org, which has it, "
    "or put libssl-3-x64.dll and libcrypto-3-x64.dll in Python's DLLs folder",
    "darwin": "It needs macOS 15 and OpenSSL 3: run `brew install openssl@3`",
    "linux": "It needs OpenSSL 3 (libssl.so.3): run `apt install libssl3`, or on RHEL 8 "
    "`dnf install openssl3-libs` with EPEL enabled",
}
_log = logging.getLogger(__name__)


@cache
def load_ladybug() -> ModuleType:
    """The module, with its compiled part loaded, or an error that says what to install."""
    if sys.platform == "win32":
        _offer_openssl_on_windows()
    with suppress(ImportError):
        # Where Python has a libssl.so.3 of its own, as under conda, Ladybug then shares it.
        importlib.import_module("ssl")
    try:
        ladybug = importlib.import_module("ladybug")
        # The import succeeds without the compiled part, but reading the version does not.
        _log.debug("Loaded Ladybug %s", ladybug.version)
    except (ImportError, OSError, RuntimeError) as error:
        raise _refusal(error) from error
    return ladybug


def _refusal(error: Exception) -> UnavailableError:
    if isinstance(error, ModuleNotFoundError):
        state, mend = "is not installed", _INSTALL_LADYBUG
        if sys.platform == "darwin":
            mend += ", on macOS 15 or later"
    else:
        # Ladybug puts the loader's own words last, after advice that is meant for its developers.
        said = str(error).rpartition("failed to load: ")[2].partition("\n")[0].rstrip(".")
        state = f"cannot be loaded ({said})"
        mend = _INSTALL_OPENSSL.get(sys.platform, "It needs OpenSSL 3: install that")
        if "map segment" in said:
            mend = "It needs more address space: raise `ulimit -v`"
    return UnavailableError(
        f"Ladybug, the library of the embedded store, {state}. {mend}. A store on Neo4j needs no "
        "Ladybug."
    )


def _offer_openssl_on_windows() -> None:
    """Show Windows a folder with the two libraries; Python does not search PATH for them."""
    python = Path(sys.base_prefix)
    installed = Path(os.environ.get("PROGRAMFILES", python)).glob("OpenSSL*/bin")
    try:
        folders = [python / "DLLs", python / "Library" / "bin", *sorted(installed)]
        found = [f for f in folders if all((f / name).is_file() for name in _DLLS)][:1]
        # The copy of libssl still asks for libcrypto by its first name, so offer both folders.
        for folder in found or [_renamed_copies(python / "DLLs"), python / "DLLs"]:
            os.add_dll_directory(str(folder))  # type: ignore[attr-defined, unused-ignore]
    except (OSError, InputError) as error:
        _log.debug("Found no OpenSSL 3 to offer Ladybug: %s", error)


def _renamed_copies(source: Path) -> Path:
    """A folder of the user's own with Python's OpenSSL under the names that Ladybug asks for.

    It is named after its content, so an upgrade of Python never overwrites a library in use.
    """
    libraries = {wanted: (source / shipped).read_bytes() for wanted, shipped in _DLLS.items()}
    digest = hashlib.sha256(b"".join(libraries.values())).hexdigest()[:16]
    folder = Path(os.environ.get("LOCALAPPDATA") or Path.home(), "pmuplace", f"openssl-{digest}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in libraries.items():
        if not (folder / name).exists():
            # Another command may get there first, and Windows does not replace a loaded library.
            with suppress(InputError), written_whole(folder / name) as file:
                file.write(content)
    return folder
