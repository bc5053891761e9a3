"""What the stages of one search share: the best placement, the rows and the bound."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.prover import Prover
from pmuplace.solver.heuristics.incumbent import Workbench
from pmuplace.solver.jit import Ints, Lists, Mask, reseed
from pmuplace.solver.params import Settings
from pmuplace.solver.pool import Pool
from pmuplace.solver.standing import Claim, Standing

Veto = Callable[[Mask], list[list[int]]]
"""Gives the regions of buses that a placement derives by topology but not by the numbers."""


class UnmetError(Exception):
    """No placement can meet the study."""


@dataclass(frozen=True)
class Brief:
    """What a search is given."""

    encoding: Encoding
    settings: Settings
    pool: Pool
    veto: Veto
    deadline: Deadline
    standing: Standing


class Search:
    """A search for the cheapest full placement. It holds a valid one from the outset."""

    def __init__(self, given: Brief) -> None:
        self.given = given
        self.model = given.encoding.model
        self.vetoes: list[Ints] = []
        self.bound = 0
        self.bench = Workbench(self.model, given.settings.gamma)
        self.prover = Prover(self.model, given.pool, given.deadline)
        self._vetted = b""
        resumed = given.settings.resumed
        self._floor = given.encoding.cost_from(resumed.bound) if resumed else 0
        reseed(given.settings.seed_of(0))
        first = resumed.placement if resumed else self.bench.fly()
        if first is None:
            raise UnmetError
        self.bench.hold(first)
        self.post("resumed" if resumed else "firefly")

    @cached_property
    def rows(self) -> Rows:
        reseed(0)
        return self.bench.small_forts(self.given.deadline)

    @property
    def best(self) -> Mask:
        return self.bench.held

    @property
    def cost(self) -> int:
        return self.model.rank(self.best)[0]

    def learn(self, *more: Rows) -> None:
        if any(rows.num_rows for rows in more):
            self.rows = Rows.stack([self.rows, *more]).distinct()

    def post(self, by: str, is_sori_proven: bool = False) -> None:
        """Make the best placement and the bound known; ``by`` is the part that moved them."""
        encoding, cost = self.given.encoding, self.cost
        if self.bound > cost:
            raise AssertionError(f"The bound {self.bound} exceeds a valid placement's {cost}")
        exact = encoding.exact_cost(self.best)
        bound = min(max(encoding.exact_bound(self.bound), self._floor), exact)
        value, floor = encoding.objective_from(exact), encoding.objective_from(bound)
        is_sori_proven &= encoding.costs.step == 1
        self.given.standing.post(Claim(self.best, value, floor, bound == exact, is_sori_proven), by)

    def passes(self, placement: Mask) -> bool:
        """Whether the numbers bear a placement out. If not, rows that rule it out are learned."""
        if placement.tobytes() == self._vetted:
            return True
        groups = [self.given.encoding.seeing(region) for region in self.given.veto(placement)]
        if not groups:
            self._vetted = placement.tobytes()
            return True
        if not all(map(len, groups)):
            raise UnmetError
        start = np.cumsum([0, *map(len, groups)], dtype=np.int32)
        demand = np.ones(len(groups), dtype=np.int32)
        self.learn(Rows.of(Lists(start, np.concatenate(groups)), demand, self.model.num_columns))
        best = self.best
        self.vetoes += groups
        self.model = self.model.requiring(groups)
        self.bench = Workbench(self.model, self.given.settings.gamma)
        self.bench.hold(best)
        return False

    def vet(self) -> bool:
        """Whether the numbers bear the best placement out. If not, it is mended until they do."""
        if self.passes(self.best):
            return True
        reseed(len(self.vetoes))
        while True:
            mended = self.bench.complete(self.best, np.unique(np.concatenate(self.vetoes)))
            if mended is None:
                raise UnmetError
            self.bench.hold(mended)
            if self.passes(mended):
                break
        self.fall_back_to(mended)
        return False

    def fall_back_to(self, placement: Mask) -> None:
        """Take a placement that passed the numbers, and unsay any better one that did not."""
        self.bench.hold(placement)
        history, value = self.given.standing.history, self.given.encoding.value_of(placement)
        history[:] = [milestone for milestone in history if milestone.best >= value]
        self.post("rank check")
