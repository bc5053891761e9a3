"""When work has to stop."""

import math
import time


class Deadline:
    """A time limit that another thread or a signal handler can bring forward to now."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._end = time.monotonic() + seconds
        self.cancelled = False

    def cancel(self) -> None:
        self.cancelled = True

    def restart(self, seconds: float) -> None:
        """Count the limit from now, so that setting up is not charged to the search."""
        self._end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining == 0
