"""The pool for when the user names none: Ray takes seconds to start, so only long work gets it."""

import itertools
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from pmuplace.cluster.ray_pool import RayPool
from pmuplace.deadline import Deadline
from pmuplace.errors import UnavailableError
from pmuplace.solver.pool import Done, Job, LocalPool, T

MOVE_AFTER_SECONDS = 5.0
MOVE_IF_SECONDS_LEFT = 20.0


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
        self._may_move = cores > 1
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
            self._consider_moving(deadline)
            if self._ray and self._has_moved:
                yield from self._ray.run(job, shared, itertools.chain([batch], rest), deadline)
                return
            began = time.monotonic()
            results = list(self._local.run(job, shared, [batch], deadline))
            self._seconds_worked += time.monotonic() - began
            yield from results

    def close(self) -> None:
        if self._ray:
            self._ray.close()

    def _consider_moving(self, deadline: Deadline) -> None:
        is_long = (
            self._seconds_worked >= MOVE_AFTER_SECONDS
            and deadline.remaining >= MOVE_IF_SECONDS_LEFT
        )
        try:
            if self._may_move and is_long:
                self._may_move = False
                self._ray = self._start_ray()
            elif self._ray and not self._has_moved:
                self._has_moved = self._ray.is_ready()
        except UnavailableError as error:
            self.close()
            self._ray = None
            self._notify(f"The search goes on in one process. {error}")
