"""The relay's loop: hands waiting batches to free actors, and again if an actor dies."""

import itertools
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import ray

from pmuplace.cluster.fleet import Fleet, Member
from pmuplace.cluster.messages import (
    GRACE_SECONDS,
    Begin,
    Notice,
    Open,
    Result,
    Stop,
    Stopped,
    Submit,
    pack,
)
from pmuplace.deadline import Deadline
from pmuplace.solver.pool import ClusterLostError

_CENSUS_SECONDS = 0.5
_MOST_ATTEMPTS = 4


@dataclass
class _Task:
    """A batch. ``ticket`` names its latest attempt, and ``grace`` runs once it is cancelled."""

    order: Submit
    deadline: Deadline
    attempts: int = 0
    ticket: int = -1
    grace: Deadline | None = None


class Dispatcher:
    """Takes events one at a time: the pool's messages, and calls posted by other threads."""

    def __init__(
        self, order: Open, events: "queue.SimpleQueue[Any]", tell: Callable[[object], None]
    ) -> None:
        self._events = events
        self._tell = tell
        self._fleet = Fleet(order, events.put, tell)
        self._payloads: dict[int, Any] = {}
        self._waiting: deque[_Task] = deque()
        self._running: dict[Member, _Task] = {}
        self._nodes_with_losses: set[str] = set()
        self._tickets = itertools.count()

    def serve(self) -> None:
        """Return on the event None."""
        threading.Thread(target=self._watch_nodes, daemon=True).start()
        for event in iter(self._events.get, None):
            match event:
                case Begin(run, payload):
                    self._payloads[run] = ray.put(payload)
                case Submit():
                    self._waiting.append(_Task(event, Deadline(event.seconds)))
                case Stop(run):
                    self._stop(run)
                case _:
                    event()
            self._dispatch()
        for member in list(self._fleet.members):
            self._fleet.dismiss(member)

    def _watch_nodes(self) -> None:
        """Has a thread of its own because asking blocks while the head is down."""
        while True:
            try:
                nodes = [node for node in ray.nodes() if node["Alive"]]
            except ray.exceptions.RayError:
                pass  # The pool judges how long a silence is too long.
            else:
                cpus = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in nodes}
                self._events.put(partial(self._take_stock, cpus))
            time.sleep(_CENSUS_SECONDS)

    def _take_stock(self, cpus: dict[str, int]) -> None:
        for member, task in list(self._running.items()):
            is_stuck = task.grace is not None and task.grace.expired
            if is_stuck or member.node_id not in cpus:
                self._lose(member)
        self._fleet.adjust(cpus)

    def _dispatch(self) -> None:
        free = (member for member in self._fleet.members if member.is_free)
        while self._waiting and (member := next(free, None)):
            task = self._waiting.popleft()
            if not task.deadline.expired:  # Otherwise the pool is about to stop the run.
                self._start(member, task)

    def _start(self, member: Member, task: _Task) -> None:
        member.is_free = False
        self._running[member] = task
        task.attempts += 1
        task.ticket = next(self._tickets)
        run, batch = task.order.run, task.order.batch
        call = member.handle.work.remote(
            task.ticket, run, [self._payloads[run]], batch, task.deadline.remaining
        )
        self._fleet.follow(member, call, self._finish, lambda dead, _: self._lose(dead))

    def _finish(self, member: Member, answer: tuple[bytes, bool]) -> None:
        outcome, has_failed = answer
        task = self._running.pop(member)
        member.is_free = True
        self._tell(Result(task.order.run, task.order.number, member.node_name, outcome, has_failed))
        self._report_if_stopped(task.order.run)

    def _lose(self, member: Member) -> None:
        task = self._running.pop(member)
        self._fleet.dismiss(member)
        self._fleet.call_roll()
        self._fleet.report()
        if task.grace is not None:
            self._report_if_stopped(task.order.run)
        elif task.attempts < _MOST_ATTEMPTS:
            self._waiting.appendleft(task)
            self._report_loss(member.node_name)
        else:
            error = ClusterLostError(
                f"{task.attempts} Ray workers in turn died on the same batch, perhaps for lack "
                "of memory. Use fewer `workers`, or nodes with more memory."
            )
            self._tell(Result(task.order.run, task.order.number, "", pack(error), True))

    def _report_loss(self, node: str) -> None:
        """Once for each node, which may take dozens of workers with it."""
        if node not in self._nodes_with_losses:
            self._nodes_with_losses.add(node)
            self._tell(Notice(f"A Ray worker was lost (node {node}); its work is done again."))

    def _stop(self, run: int) -> None:
        if self._payloads.pop(run, None) is None:
            return
        self._waiting = deque(task for task in self._waiting if task.order.run != run)
        for member, task in self._running.items():
            if task.order.run == run:
                task.grace = Deadline(GRACE_SECONDS)
                member.handle.cancel.remote(task.ticket)
        self._report_if_stopped(run)

    def _report_if_stopped(self, run: int) -> None:
        if run not in self._payloads and all(t.order.run != run for t in self._running.values()):
            self._tell(Stopped(run))
