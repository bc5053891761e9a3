"""The most weight observed within a budget; then the least cost; then the highest SORI."""

import math

import numpy as np

from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import round_up
from pmuplace.solver.exact.mip import NO_LIMIT
from pmuplace.solver.exact.prover import Prover, Reach
from pmuplace.solver.jit import Mask
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal
from pmuplace.solver.partial.stages import Judge, Stages
from pmuplace.solver.search import Brief, UnmetError
from pmuplace.solver.standing import Claim

STARTS, MOVES, SHARE = 4, 2000, 0.4
"""Annealing makes so many starts of so many moves a column, in at most this share of the time."""


class OverBudgetError(UnmetError):
    """The required sites and redundancies alone cost ``least``, which is over the budget."""

    def __init__(self, least: float) -> None:
        self.least = least


class Spending:
    """The search. ``rank`` is the best placement's three aims, and ``floor`` bounds each."""

    def __init__(self, given: Brief, budget: float) -> None:
        self.given, self.model = given, given.encoding.model
        self.judge = Judge(self.model, given)
        self.room = given.encoding.allowance(budget)
        self.rows = Rows.given(self.model)
        self.floor: list[float] = [-given.encoding.weights.exact.sum(), 0, -math.inf]
        self.best = self._cheapest_start()
        self.rank = self._rank(self.best)
        resumed = given.settings.resumed
        if resumed and resumed.placement is not None:
            if resumed.bound:
                self.floor[0] = -given.encoding.weights.within(resumed.bound)
            self._offer(resumed.placement)
        self._post("resumed" if resumed else "reductions")

    def _cheapest_start(self) -> Mask:
        everything, encoding = np.ones(self.model.num_columns, dtype=bool), self.given.encoding
        if self.rows.unmet(everything).any():
            raise UnmetError
        prover = Prover(self.model, self.given.pool, self.given.deadline)
        least, cover = prover.cheapest(self.rows, everything, Reach(NO_LIMIT, NO_LIMIT, NO_LIMIT))
        least = encoding.exact_bound(least)
        if least > self.room:
            raise OverBudgetError(encoding.costs.value(least - encoding.refund))
        if encoding.exact_cost(cover) > self.room:
            raise TimeoutError
        self.floor[1] = least
        return cover

    def _rank(self, placement: Mask) -> tuple[int, int, int]:
        cost, sori = self.given.encoding.exact_cost(placement), int(self.model.gain @ placement)
        return -self.judge.weight(placement), cost, -sori

    def _offer(self, placement: Mask) -> None:
        is_allowed = self.given.encoding.exact_cost(placement) <= self.room
        if is_allowed and not self.rows.unmet(placement).any():
            rank = self._rank(placement)
            if rank < self.rank:
                self.best, self.rank = placement, rank

    def _post(self, by: str) -> None:
        encoding = self.given.encoding
        met = [floor >= value for floor, value in zip(self.floor, self.rank, strict=True)]
        weight = encoding.weights.value(-self.rank[0])
        bound = weight if met[0] else encoding.weights.value(int(-self.floor[0]))
        cost = encoding.objective_from(int(min(self.floor[1], self.rank[1])))
        self.given.standing.post(Claim(self.best, weight, bound, all(met[:2]), all(met), cost), by)

    def run(self) -> None:
        self._anneal()
        stages = Stages(self.judge, self.given, 1)
        placed, model = stages.placed(0), self.model
        stages.program.require(self.rows.matrix @ placed, least=self.rows.demand)
        stages.program.require(self.given.encoding.columns.order_of_copies() @ placed, least=0)
        cost = stages.sum_over_columns(0, self.given.encoding.costs.exact)
        stages.program.limit(cost, self.room)
        aims = [-stages.weight(0), cost, -stages.sum_over_columns(0, model.gain)]
        for number, aim in enumerate(aims):
            self.given.standing.activity = "raising the SORI" if number == 2 else "bounding"
            if not self._meet(stages, number, aim):
                return
            if number < 2:
                stages.program.limit(aim, self.rank[number])
        self._list_alternatives(stages, aims[2])

    def _anneal(self) -> None:
        settings, starts = self.given.settings, self.given.settings.starts or STARTS
        moves = min(MOVES * self.model.num_columns, 20_000_000)
        schedule = Schedule(moves, SHARE * self.given.deadline.remaining / min(starts, STARTS))
        room = max(self.room // self.given.encoding.costs.step, int(self.model.cost @ self.best))
        choice = Choice(self.best, np.ones_like(self.best), self.model.cost, room)
        seeds = map(settings.seed_of, range(starts))
        for placement, node in self.given.pool.run(
            anneal, (choice, schedule), seeds, self.given.deadline
        ):
            self.given.standing.starts_by_node[node] += 1
            self._offer(placement)
            self._post("annealing")

    def _meet(self, stages: Stages, number: int, aim: np.ndarray) -> bool:
        def offer(placements: list[Mask], bound: float) -> bool:
            self._offer(placements[0])
            self.floor[number] = max(self.floor[number], round_up(bound))
            self._post("HiGHS")
            return self.floor[number] >= self.rank[number]

        columns = self.given.encoding.columns
        is_met = self.floor[number] >= self.rank[number]
        return is_met or stages.minimise(aim, lambda: [columns.canonical(self.best)], offer)

    def _list_alternatives(self, stages: Stages, aim: np.ndarray) -> None:
        standing, wanted = self.given.standing, self.given.settings.alternatives
        found = standing.alternatives = [self.given.encoding.columns.canonical(self.best)]
        is_exhausted = False

        def offer(placements: list[Mask], bound: float) -> bool:
            nonlocal is_exhausted
            is_exhausted = bound == math.inf
            is_next = any(self._rank(x) == (*self.rank[:2], round_up(bound)) for x in placements)
            if is_next:
                found.append(placements[0])
            return is_next or is_exhausted

        while len(found) < wanted and not is_exhausted:
            signs = np.where(found[-1], 1, -1)
            stages.program.require([signs @ stages.placed(0)], most=found[-1].sum() - 1)
            if not stages.minimise(aim, list, offer):
                return
        standing.are_alternatives_proven = True
