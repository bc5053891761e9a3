"""What goes on beside a search: progress reports and checkpoints."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PROGRESS_SECONDS = 0.25


@contextmanager
def repeating(action: Callable[[], object], seconds: float) -> Iterator[None]:
    """Call an action now and then on a thread, taking at most a tenth of the time.

    Leaving waits for a call under way, and raises what a call raised.
    """
    finished, failures = threading.Event(), []

    def repeat() -> None:
        pause = seconds
        try:
            while not finished.wait(pause):
                began = time.monotonic()
                action()
                pause = max(seconds, 10 * (time.monotonic() - began))
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
    if failures:
        raise failures[0]
