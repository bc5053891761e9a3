"""When work has to stop."""

import math
import threading
import time


class Deadline:
    """A time limit that another thread or a signal handler can bring forward to now.

    Cancelling ``parent``, or setting ``event``, cancels this one too.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        parent: "Deadline | None" = None,
        event: threading.Event | None = None,
    ) -> None:
        self._end = time.monotonic() + seconds
        self._is_cancelled = False
        self._parent = parent
        self._event = event

    def cancel(self) -> None:
        self._is_cancelled = True

    @property
    def cancelled(self) -> bool:
        return (
            self._is_cancelled
            or (self._parent is not None and self._parent.cancelled)
            or (self._event is not None and self._event.is_set())
        )

    def restart(self, seconds: float) -> None:
        """Count the limit from now, so that setting up is not charged to the search."""
        self._end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining == 0
