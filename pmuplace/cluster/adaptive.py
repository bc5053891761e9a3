"""The pool for when the user names none: Ray takes seconds to start, so only long work gets it."""

import itertools
import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pmuplace.cluster.ray_pool import RayPool
from pmuplace.deadline import Deadline
from pmuplace.errors import UnavailableError
from pmuplace.solver.pool import Done, Job, LocalPool, T

MOVE_AFTER_SECONDS = 5.0
MOVE_IF_SECONDS_LEFT = 20.0

_log = logging.getLogger(__name__)


def count_cores(quota_file: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """The cores that this process may use, within its CPU affinity and its container's quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    try:
        quota, period = map(int, quota_file.read_text().split())
    except (OSError, ValueError):  # No such file, or a quota of "max".
        return cores
    return min(cores, math.ceil(quota / period))


class AdaptivePool:
    """Works in this process, and goes on doing so while a local Ray starts."""

    def __init__(
        self,
        snapshot: Any,
        cores: int,
        start_ray: Callable[[], RayPool],
        notify: Callable[[str], object],
    ) -> None:
        self._local = LocalPool(snapshot)
        self._start_ray = start_ray
        self._notify = notify
        self._may_start = cores > 1
        self._seconds_worked = 0.0
        self._ray: RayPool | None = None
        self._has_moved = False

    @property
    def size(self) -> int:
        return self._ray.size if self._ray and self._has_moved else 1

    @property
    def peak_size(self) -> int:
        return self._ray.peak_size if self._ray and self._has_moved else 1

    def run(
        self, job: Job[T], shared: Any, batches: Iterable[Any], deadline: Deadline
    ) -> Iterator[Done[T]]:
        rest = iter(batches)
        for batch in rest:
            if deadline.expired:
                return
            if self._seconds_worked >= MOVE_AFTER_SECONDS:
                self._consider_starting(deadline)
            self._consider_moving()
            if self._ray and self._has_moved:
                yield from self._ray.run(job, shared, itertools.chain([batch], rest), deadline)
                return
            with self._timing(deadline):
                results = list(self._local.run(job, shared, [batch], deadline))
            yield from results

    def close(self) -> None:
        if self._ray:
            self._ray.close()

    @contextmanager
    def _timing(self, deadline: Deadline) -> Iterator[None]:
        """Count a batch's time, and start Ray during the batch if it runs that long."""

        def start_meanwhile() -> None:
            # The job may fill a cache in the snapshot as it is pickled; then the start waits.
            with suppress(RuntimeError):
                self._consider_starting(deadline)

        timer = threading.Timer(MOVE_AFTER_SECONDS - self._seconds_worked, start_meanwhile)
        began = time.monotonic()
        if is_armed := self._may_start:
            timer.start()
        try:
            yield
        finally:
            self._seconds_worked += time.monotonic() - began
            if is_armed:
                timer.cancel()
                timer.join()

    def _consider_starting(self, deadline: Deadline) -> None:
        if self._may_start and deadline.remaining >= MOVE_IF_SECONDS_LEFT:
            _log.info("The search is long, so a local Ray starts in the background.")
            with self._staying_on_failure():
                self._ray = self._start_ray()
            self._may_start = False

    def _consider_moving(self) -> None:
        if self._ray and not self._has_moved:
            with self._staying_on_failure():
                self._has_moved = self._ray.is_ready()

    @contextmanager
    def _staying_on_failure(self) -> Iterator[None]:
        try:
            yield
        except UnavailableError as error:
            self.close()
            self._ray = None
            self._notify(f"The search goes on in one process. {error}")
