"""Ending the relay's POSIX session, which holds every Ray process that it started."""

import os
import shutil
import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_PATIENCE_SECONDS = 10.0


def end_session(session: int, folder: Path) -> None:
    """Kill the session's processes, but for this one, and remove their folder.

    A process group would not do, as Ray gives each worker its own. Nothing in the session holds
    anything worth a graceful exit.
    """
    give_up = time.monotonic() + _PATIENCE_SECONDS
    while (members := list(_living_members(session))) and time.monotonic() < give_up:
        for pid in members:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)


def _living_members(session: int) -> Iterator[int]:
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            if (
                pid not in (0, os.getpid())
                and os.getsid(pid) == session
                and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
            ):
                yield pid
