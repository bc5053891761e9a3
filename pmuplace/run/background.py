"""What goes on beside a search, and may neither hold it up nor end it without a result.

A caller's callback or a store can fail or block, so each is called on a daemon thread, for which
nothing waits without a limit.
"""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager

from pmuplace.deadline import Deadline, in_background

Notify = Callable[[str], object]

CALLBACK_SECONDS = 1.0
"""How long a solve waits for a caller's callback to return."""

_log = logging.getLogger(__name__)


@contextmanager
def repeating(
    name: str, action: Callable[[], object], every: float, extra_seconds: float = 0
) -> Iterator[None]:
    """Call an action every so many seconds, or less often to keep it to a tenth of the time.

    An action that raises is not called again. On leaving, a call that is under way is waited for
    as long as any callback is, plus ``extra_seconds``.
    """
    finished = threading.Event()

    def repeat() -> None:
        pause = every
        with _logging_failure(name):
            while not finished.wait(pause):
                began = time.monotonic()
                action()
                pause = max(every, 10 * (time.monotonic() - began))

    calls = in_background(repeat)
    try:
        yield
    finally:
        finished.set()
        wait([calls], CALLBACK_SECONDS + extra_seconds)


def guarded(notify: Notify | None) -> Notify:
    """Pass notices on in order. While one call is overdue, the next ones queue behind it."""
    calls: list[Future[None]] = []

    def tell(text: str) -> None:
        if notify is None:
            return
        unfinished = [call for call in calls if not call.done()]

        def deliver() -> None:
            wait(unfinished)
            with _logging_failure("The notify callback"):
                notify(text)

        calls[:] = [*unfinished, latest := in_background(deliver)]
        wait([latest], 0 if unfinished else CALLBACK_SECONDS)

    return tell


@contextmanager
def _logging_failure(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException:
        _log.warning("%s failed, and the search goes on.", name, exc_info=True)


@contextmanager
def cancelling_on_signals(deadline: Deadline) -> Iterator[None]:
    """A first Ctrl-C or SIGTERM cancels the deadline; a second has its usual effect."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def cancel(*_: object) -> None:
        deadline.cancel()
        restore()

    for number in numbers:
        signal.signal(number, cancel)
    try:
        yield
    finally:
        restore()
