"""How the search hands out work, and the pool that does it in this process."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from pmuplace.deadline import Deadline
from pmuplace.errors import UnavailableError

T = TypeVar("T")

Job = Callable[[Any, Any, Any, Deadline], T]
"""``job(snapshot, shared, batch, deadline)``: a module-level function that changes none of its
arguments, returns soon after the deadline, and short of that depends on nothing else."""


class Done(NamedTuple, Generic[T]):
    """What one batch returned, and the node that ran it."""

    value: T
    node: str


class ClusterLostError(UnavailableError):
    """No worker is left, and none came back."""


class Pool(Protocol):
    """Workers that each hold one snapshot."""

    @property
    def size(self) -> int:
        """How many batches can run at once just now."""

    def run(
        self, job: Job[T], shared: Any, batches: Iterable[Any], deadline: Deadline
    ) -> Iterator[Done[T]]:
        """Run the job on each batch and yield the results in the batches' order.

        ``batches`` is read lazily and may be endless. No batch begins after the deadline, and
        the iterator ends soon after it. The caller may abandon the iterator at any point.
        """


class LocalPool:
    """Runs one batch after another in this process."""

    size = 1

    def __init__(self, snapshot: Any) -> None:
        self._snapshot = snapshot

    def run(
        self, job: Job[T], shared: Any, batches: Iterable[Any], deadline: Deadline
    ) -> Iterator[Done[T]]:
        for batch in batches:
            if deadline.expired:
                return
            yield Done(job(self._snapshot, shared, batch, deadline), "local")
