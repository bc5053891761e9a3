"""The environment that the relay, and through it every Ray process, starts with."""

import os
import secrets
import site
import sys
from pathlib import Path

_PATH_VARIABLES = (
    "NUMBA_CACHE_DIR",
    "RAY_AUTH_TOKEN_PATH",
    "RAY_TLS_CA_CERT",
    "RAY_TLS_SERVER_CERT",
    "RAY_TLS_SERVER_KEY",
    "RAY_TMPDIR",
)


def prepare_local(folder: Path) -> dict[str, str]:
    """For a private Ray: loopback only, a fresh token, and none of the user's Ray settings."""
    # Without this file in its HOME, Ray asks cloud metadata addresses where it is running.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    inherited = {name: value for name, value in _inherit().items() if not name.startswith("RAY_")}
    return {
        # Numba's cache and user-installed packages stay where the real HOME has them.
        "XDG_CACHE_HOME": os.path.expanduser("~/.cache"),  # noqa: PTH111 (Path raises if homeless)
        "PYTHONUSERBASE": site.getuserbase(),
        **inherited,
        **_quiet(),
        "HOME": str(folder),
        "TMPDIR": str(folder),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }


def prepare_remote() -> dict[str, str]:
    """For an existing cluster: the user's Ray settings, where giving a token means using it."""
    inherited = _inherit()
    if inherited.get("RAY_AUTH_TOKEN") or inherited.get("RAY_AUTH_TOKEN_PATH"):
        inherited.setdefault("RAY_AUTH_MODE", "token")
    return inherited | _quiet()


def _inherit() -> dict[str, str]:
    """This process's environment and import path, for use from another folder.

    The database's settings are left out: nothing on Ray touches it.
    """
    inherited = {
        name: str(Path(value).absolute()) if value and name in _PATH_VARIABLES else value
        for name, value in os.environ.items()
        if not name.startswith(("NEO4J_", "PMUPLACE_DB"))
    }
    inherited["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return inherited


def _quiet() -> dict[str, str]:
    """No usage reports, no upload of the folder under uv, and no second Ray after a shutdown."""
    return {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_ENABLE_AUTO_CONNECT": "0",
    }
