"""The Ray actor.

This module is sent to the nodes by value and imports pmuplace only after ``introduce``, so a
node with another version of pmuplace, or none, can still say so.
"""

import importlib.metadata
import pickle
import socket
import traceback
from typing import TYPE_CHECKING, Any

import ray

if TYPE_CHECKING:
    from pmuplace.deadline import Deadline


def find_version() -> str | None:
    try:
        return importlib.metadata.version("pmuplace")
    except importlib.metadata.PackageNotFoundError:
        return None


class Worker:
    """Holds the snapshot and runs one batch at a time; a second thread takes ``cancel``."""

    def __init__(self) -> None:
        self._snapshot: Any = None
        self._run: int | None = None
        self._job_and_shared: Any = None
        self._deadlines: dict[int, Deadline] = {}
        self._last_cancelled = -1

    def introduce(self) -> tuple[str, str, str | None]:
        """The node's id, its host name and its version of pmuplace."""
        return ray.get_runtime_context().get_node_id(), socket.gethostname(), find_version()

    def load(self, setup: bytes) -> None:
        self._snapshot, warm_up = pickle.loads(setup)
        if warm_up:
            warm_up()

    def work(
        self,
        ticket: int,
        run: int,
        payload: "list[ray.ObjectRef[bytes]]",
        batch: bytes,
        seconds: float,
    ) -> tuple[bytes, bool]:
        """The pickled value or exception of one batch, and whether it is an exception.

        ``payload`` is boxed in a list so that Ray fetches it only when the run is new here.
        """
        from pmuplace.cluster.messages import pack
        from pmuplace.deadline import Deadline

        deadline = Deadline(seconds)
        self._deadlines = {ticket: deadline}
        if ticket == self._last_cancelled:  # The two threads may take the calls in either order.
            deadline.cancel()
        try:
            if run != self._run:
                self._job_and_shared, self._run = pickle.loads(ray.get(payload[0])), run
            job, shared = self._job_and_shared
            return pack(job(self._snapshot, shared, pickle.loads(batch), deadline)), False
        except ray.exceptions.RayError:  # The cluster's fault, so the batch is run again.
            raise
        except Exception as error:
            return _pack_error(error), True

    def cancel(self, ticket: int) -> None:
        self._last_cancelled = ticket
        if deadline := self._deadlines.get(ticket):
            deadline.cancel()


def _pack_error(error: Exception) -> bytes:
    """Pickle the error with its traceback as a note, or a stand-in if it cannot make the trip."""
    trace = "".join(traceback.format_exception(error))
    error.add_note(f"On the Ray worker:\n{trace}")
    try:
        packed = pickle.dumps(error)
        pickle.loads(packed)
    except Exception:
        return pickle.dumps(RuntimeError(trace))
    return packed
