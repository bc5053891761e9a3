"""Ctrl-C and SIGTERM during a search: stop soon, and keep the best so far."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pmuplace.deadline import Deadline


@contextmanager
def cancelling_on_signals(deadline: Deadline) -> Iterator[None]:
    """The first signal cancels the deadline; a second has its usual effect."""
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
