"""The relay's actors: one for each CPU, vetted, warmed up, and replaced when they die."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import ray
from ray import cloudpickle

from pmuplace.cluster import actor
from pmuplace.cluster.messages import Census, Open, Unfit
from pmuplace.errors import UnavailableError

_UNSTAFFED_SECONDS = 20.0
"""How long to wait for a worker when there is none, and none is warming up."""
_MOST_FAILED_STARTS = 3

Handler = Callable[..., None]


@dataclass(eq=False)
class Member:
    """An actor. It has a node once Ray has placed it, and is ready once it has warmed up."""

    handle: Any
    node_id: str | None = None
    node_name: str = ""
    is_ready: bool = False
    is_free: bool = False


class Fleet:
    """Runs on the dispatcher's thread: other threads ``post`` it what there is to do."""

    def __init__(
        self, order: Open, post: Callable[[Callable[[], None]], None], tell: Handler
    ) -> None:
        cloudpickle.register_pickle_by_value(actor)
        self.members: list[Member] = []
        self._order = order
        self._post = post
        self._tell = tell
        self._version = actor.find_version()
        self._actor_class: Any = ray.remote(actor.Worker)
        self._setup = ray.put(order.setup)
        self._cpus: dict[str, int] = {}
        self._unfit: set[str] = set()
        self._failed_starts: Counter[str] = Counter()
        self._last_staffed = time.monotonic()

    def follow(self, member: Member, call: Any, on_value: Handler, on_error: Handler) -> None:
        """Handle a call's value or error when it comes, unless the actor is dismissed by then."""

        def handle(future: Any) -> None:
            if member not in self.members:
                return
            if error := future.exception():
                on_error(member, error)
            else:
                on_value(member, future.result())

        call.future().add_done_callback(lambda future: self._post(partial(handle, future)))

    def adjust(self, cpus: dict[str, int]) -> None:
        """Fit the fleet to the living nodes, given as their CPUs by id."""
        self._cpus = cpus
        for member in list(self.members):
            if member.node_id is not None and member.node_id not in cpus:
                self.dismiss(member)
        wanted = self._count_wanted()
        unplaced = [member for member in self.members if member.node_id is None]
        for member in unplaced[: max(0, len(self.members) - wanted)]:
            self.dismiss(member)
        for _ in range(wanted - len(self.members)):
            self._hire()
        self.report()
        self._check_staffed()

    def dismiss(self, member: Member) -> None:
        """End an actor; the next adjustment replaces it."""
        self.members.remove(member)
        ray.kill(member.handle)

    def call_roll(self) -> None:
        """Give idle actors no work until they answer: they may have died along with another."""
        for member in self.members:
            if member.is_free:
                member.is_free = False
                call = member.handle.introduce.remote()
                self.follow(member, call, self._enlist, lambda dead, _: self.dismiss(dead))

    def report(self) -> None:
        ready = sum(member.is_ready for member in self.members)
        placed = sum(member.node_id is not None for member in self.members)
        self._tell(Census(ready, placed - ready, self._count_wanted()))

    def _count_wanted(self) -> int:
        """At least one, as an actor that waits for a CPU is what an autoscaler reacts to."""
        cpus = sum(count for node, count in self._cpus.items() if node not in self._unfit)
        return max(1, min(cpus, self._order.workers or cpus))

    def _hire(self) -> None:
        fit_nodes = {"ray.io/node-id": f"!in({','.join(self._unfit)})"} if self._unfit else None
        handle = self._actor_class.options(
            num_cpus=1, max_concurrency=2, scheduling_strategy="SPREAD", label_selector=fit_nodes
        ).remote()
        member = Member(handle)
        self.members.append(member)
        self.follow(member, handle.introduce.remote(), self._vet, self._note_failed_start)

    def _vet(self, member: Member, introduction: tuple[str, str, str | None]) -> None:
        member.node_id, host, version = introduction
        member.node_name = f"{host}/{member.node_id[:8]}" if self._order.address else "local"
        if version == self._version:
            call = member.handle.load.remote(self._setup)
            self.follow(member, call, self._enlist, self._note_failed_start)
        else:
            theirs = f"pmuplace {version}" if version else "no pmuplace"
            self._bar(
                member,
                f"Ray node {member.node_name} has {theirs}, but this machine has pmuplace "
                f"{self._version}. Install the same version on every node.",
            )
        self.report()

    def _enlist(self, member: Member, _: object) -> None:
        member.is_ready = member.is_free = True
        self.report()

    def _note_failed_start(self, member: Member, error: BaseException) -> None:
        """Bar a node where loading raises, or where actors keep dying in it."""
        if member.node_id is not None:
            self._failed_starts[member.node_id] += 1
        if isinstance(error, ray.exceptions.RayTaskError):
            cause = repr(error.cause)
        elif self._failed_starts[member.node_id or ""] >= _MOST_FAILED_STARTS:
            cause = "they keep dying, perhaps for lack of memory"
        else:
            self.dismiss(member)
            return
        self._bar(member, f"Workers cannot start on Ray node {member.node_name}: {cause}.")

    def _bar(self, member: Member, reason: str) -> None:
        self.dismiss(member)
        if member.node_id is not None and member.node_id not in self._unfit:
            self._unfit.add(member.node_id)
            self._tell(Unfit(reason))

    def _check_staffed(self) -> None:
        now = time.monotonic()
        if any(member.node_id for member in self.members):
            self._last_staffed = now
        elif now - self._last_staffed > _UNSTAFFED_SECONDS:
            raise UnavailableError(
                f"No worker could start for {_UNSTAFFED_SECONDS:g} s. Add a node with CPUs, or "
                "wait for the jobs that hold them."
            )
