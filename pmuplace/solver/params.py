"""How a search is to be made."""

from typing import NamedTuple

from pmuplace.model.result import Method
from pmuplace.solver.standing import Claim


class Settings(NamedTuple):
    """How to search. ``resumed`` is an earlier search's placement and bound.

    Starts are numbered from ``offset``, so that a resumed search does not repeat them.
    """

    method: Method
    starts: int | None
    seed: int
    gamma: float
    alternatives: int
    resumed: Claim | None = None
    offset: int = 0

    def seed_of(self, start: int) -> int:
        """Each start has random numbers of its own, whichever worker runs it."""
        mixed = (self.seed * 0x9E3779B97F4A7C15 >> 32) + (self.offset + start) * 0x85EBCA6B
        return mixed & 0xFFFFFFFF
