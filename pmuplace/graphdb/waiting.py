"""Waiting for a store: never without end, and never deaf to Ctrl-C."""

import atexit
import math
import os
from collections.abc import Callable
from concurrent.futures import wait

from pmuplace.deadline import Deadline, in_background
from pmuplace.errors import InputError
from pmuplace.graphdb.engine import T

TIMEOUT_VARIABLE = "PMUPLACE_DB_TIMEOUT"
_DEFAULT_SECONDS = 60.0
# On Windows, Ctrl-C is noticed only between two waits.
_POLL_SECONDS = 0.1
# Python can crash if a thread returns from a database library while the program exits.
_EXIT_SECONDS = 1.0


class GaveUpError(Exception):
    """The deadline passed before the work ended."""


def timeout_seconds() -> float:
    """How long to wait for a lock, or for a server's next answer."""
    text = os.environ.get(TIMEOUT_VARIABLE)
    try:
        seconds = float(text or _DEFAULT_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(f"Set {TIMEOUT_VARIABLE} to a number of seconds above 0, not {text!r}.")
    return seconds


def run_until(
    deadline: Deadline, work: Callable[[], T], while_waiting: Callable[[], None] = lambda: None
) -> T:
    """Run ``work`` in a thread, which is left behind at the deadline or on Ctrl-C.

    The deadline is then cancelled, so work that holds it can tell that no one is waiting.
    ``while_waiting`` is called several times a second, and ends the wait if it raises.
    """
    outcome = in_background(work)
    try:
        while not wait([outcome], _POLL_SECONDS).done:
            if deadline.expired:
                raise GaveUpError
            while_waiting()
    finally:
        if not outcome.done():
            deadline.cancel()
            atexit.register(wait, [outcome], _EXIT_SECONDS)
    return outcome.result()
