"""The pool's end of the relay: starting it, talking to it without blocking, and ending it."""

import os
import queue
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from pmuplace.cluster import environment
from pmuplace.cluster.messages import GOODBYE_SECONDS, Broken, Open, receive, send
from pmuplace.cluster.session import end_session
from pmuplace.errors import UnavailableError

_FATAL_LINE = re.compile(r"\[[^]]* [CE] \d+ \d+\] \S+ (.*)")
_LONGEST_TEMP_DIR = 20
"""Ray adds up to 66 bytes to our folder's path to name a socket, and macOS allows 103."""


class Link:
    """A relay in a session of its own, out of reach of the terminal's Ctrl-C."""

    def __init__(self, order: Open) -> None:
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            self._folder = _make_folder()
            try:
                self._process = _spawn(self._folder, order)
            except BaseException:
                shutil.rmtree(self._folder)
                raise
        except OSError as error:
            raise UnavailableError(
                f"Ray could not be started ({error}). Set `workers` to 1 to do without it."
            ) from error
        self._goodbye_seconds = GOODBYE_SECONDS if order.address else 0
        self._reader = threading.Thread(target=self._read, args=[self._process.stdout], daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, args=[self._process.stdin], daemon=True).start()
        self.send(order)

    def send(self, message: object) -> None:
        self._outbox.put(message)

    def receive(self, seconds: float) -> Any:
        """The next message, or None if none comes in time."""
        try:
            return self._inbox.get(timeout=seconds)
        except queue.Empty:
            return None

    def close(self) -> None:
        # The relay is reaped only here, so its process id cannot have passed to another.
        if self._process.returncode is None:
            try:
                self._outbox.put(None)
                self._reader.join(self._goodbye_seconds)
            finally:
                end_session(self._process.pid, self._folder)
                self._process.wait()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for message in receive(pipe):
                self._inbox.put(message)
        self._inbox.put(Broken(f"Ray's client exited{self._last_words()}."))

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:  # The reader reports a dead relay.
            for message in iter(self._outbox.get, None):
                send(pipe, message)

    def _last_words(self) -> str:
        """The first sentence of Ray's fatal log line, or else the last line of the log."""
        try:
            lines = (self._folder / "relay.log").read_text(errors="replace").strip().splitlines()
        except OSError:
            return ""
        fatal = [match[1].split(". ")[0] for line in lines if (match := _FATAL_LINE.match(line))]
        words = fatal[:1] or lines[-1:]
        return f" ({words[0].strip()[:300]})" if words else ""


def _make_folder() -> Path:
    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMP_DIR
    return Path(tempfile.mkdtemp(prefix="pmuplace", dir=None if is_short else "/tmp"))


def _spawn(folder: Path, order: Open) -> "subprocess.Popen[bytes]":
    """Run the relay in its own folder, as Ray puts that folder on its workers' import path."""
    is_local = order.address is None
    with (folder / "relay.log").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-m", "pmuplace.cluster.relay", str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=folder,
            env=environment.prepare_local(folder) if is_local else environment.prepare_remote(),
            start_new_session=True,
        )
