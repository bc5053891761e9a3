"""The most weight observed within a budget; then the least cost; then the highest SORI."""

import math

import numpy as np

from pmuplace.solver.arrays import Mask
from pmuplace.solver.exact.highs import round_up
from pmuplace.solver.exact.prover import Prover
from pmuplace.solver.params import ProofEffort
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal
from pmuplace.solver.partial.coverage import CoverageOracle, CoverageProgram
from pmuplace.solver.partial.fixed_charge import LinkedProgram
from pmuplace.solver.state import Context, NoPlacementError
from pmuplace.solver.status import Claim


class OverBudgetError(NoPlacementError):
    """The required sites, readings and redundancies alone cost ``least``, over the budget."""

    def __init__(self, least: float) -> None:
        self.least = least


class BudgetSearch:
    """``rank`` holds the incumbent's three objectives, and ``bounds`` a lower bound on each."""

    def __init__(self, context: Context, budget: float) -> None:
        self.context, self.model = context, context.encoding.model
        self.oracle = CoverageOracle(self.model, context)
        self.room = context.encoding.allowance(budget)
        self.rows = self.model.initial_rows()
        self.bounds: list[float] = [-context.encoding.weights.exact.sum(), 0, -math.inf]
        self.incumbent = self._cheapest_start()
        self.rank = self._rank(self.incumbent)
        resumed = context.resumed
        if resumed and resumed.placement is not None:
            if resumed.bound:
                self.bounds[0] = -context.encoding.weights.within(resumed.bound)
            self._offer(resumed.placement)
        self._publish("resumed" if resumed else "reductions")

    def _cheapest_start(self) -> Mask:
        everything, encoding = np.ones(self.model.num_columns, dtype=bool), self.context.encoding
        if self.rows.unmet(everything).any():
            raise NoPlacementError
        cover, least = self._cheapest_cover(everything)
        if least > self.room:
            raise OverBudgetError(encoding.costs.value(least - encoding.refund))
        if encoding.exact_cost(cover) > self.room:
            raise TimeoutError
        self.bounds[1] = least
        return cover

    def _cheapest_cover(self, start: Mask) -> tuple[Mask, int]:
        """The cheapest cover of the rows that was found, and a bound on the exact cost of any."""
        context, encoding = self.context, self.context.encoding
        if encoding.links is not None:
            program = LinkedProgram(encoding.columns, encoding.links, context.deadline)
            program.require(self.rows)
            found, least = program.minimise(encoding.links.objective, start)
            return start if found is None else found, max(least, 0)
        prover = Prover(self.model, context.pool, context.deadline, context.settings.params)
        cover, least, _ = prover.min_cost(
            self.rows, start, ProofEffort.utmost(context.settings.params)
        )
        return cover, encoding.exact_bound(least)

    def _rank(self, placement: Mask) -> tuple[int, int, int]:
        cost, sori = self.context.encoding.exact_cost(placement), int(self.model.gain @ placement)
        return -self.oracle.weight(placement), cost, -sori

    def _offer(self, placement: Mask) -> None:
        is_allowed = self.context.encoding.exact_cost(placement) <= self.room
        if is_allowed and not self.rows.unmet(placement).any():
            rank = self._rank(placement)
            if rank < self.rank:
                self.incumbent, self.rank = placement, rank

    def _publish(self, by: str) -> None:
        encoding = self.context.encoding
        met = [floor >= value for floor, value in zip(self.bounds, self.rank, strict=True)]
        is_proven = met[0] and met[1]
        weight = encoding.weights.value(-self.rank[0])
        bound = weight if met[0] else encoding.weights.value(int(-self.bounds[0]))
        cost = encoding.objective_from(int(min(self.bounds[1], self.rank[1])))
        self.context.status.publish(
            Claim(self.incumbent, weight, bound, is_proven, all(met), cost), by
        )

    def run(self) -> None:
        self._anneal()
        coverage = CoverageProgram(self.oracle, self.context, 1)
        placed, model = coverage.placed(0), self.model
        coverage.program.require(self.rows.matrix @ placed, least=self.rows.demand)
        coverage.program.require(self.context.encoding.columns.order_of_copies() @ placed, least=0)
        cost = coverage.add_cost(0)
        coverage.program.limit(cost, self.room)
        objectives = [-coverage.weight(0), cost, -coverage.sum_over_columns(0, model.gain)]
        for number, objective in enumerate(objectives):
            self.context.status.activity = "raising the SORI" if number == 2 else "bounding"
            if not self._minimise(coverage, number, objective):
                return
            if number < 2:
                coverage.program.limit(objective, self.rank[number])
        self._list_alternatives(coverage, objectives[2])

    def _anneal(self) -> None:
        settings, params = self.context.settings, self.context.settings.params
        starts = settings.starts or params.annealing_starts
        moves = min(params.annealing_moves * self.model.num_columns, params.most_annealing_moves)
        seconds = params.annealing_share * self.context.deadline.remaining
        schedule = Schedule(
            moves, seconds / min(starts, params.annealing_starts), params.temperatures
        )
        room = max(
            self.room // self.context.encoding.costs.step, int(self.model.cost @ self.incumbent)
        )
        choice = Choice(self.incumbent, np.ones_like(self.incumbent), self.model.cost, room)
        seeds = map(settings.seed_of, range(starts))
        for placement, node in self.context.pool.run(
            anneal, (choice, schedule), seeds, self.context.deadline
        ):
            self.context.status.starts_by_node[node] += 1
            self._offer(placement)
            self._publish("annealing")

    def _minimise(self, coverage: CoverageProgram, number: int, objective: np.ndarray) -> bool:
        def offer(placements: list[Mask], bound: float) -> bool:
            self._offer(placements[0])
            self.bounds[number] = max(self.bounds[number], round_up(bound))
            self._publish("HiGHS")
            return self.bounds[number] >= self.rank[number]

        columns = self.context.encoding.columns
        is_met = self.bounds[number] >= self.rank[number]
        return is_met or coverage.minimise(
            objective, lambda: [columns.canonical(self.incumbent)], offer
        )

    def _list_alternatives(self, coverage: CoverageProgram, objective: np.ndarray) -> None:
        status, wanted = self.context.status, self.context.settings.alternatives
        found = status.alternatives = [self.context.encoding.columns.canonical(self.incumbent)]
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
            coverage.program.require([signs @ coverage.placed(0)], most=found[-1].sum() - 1)
            if not coverage.minimise(objective, list, offer):
                return
        status.are_alternatives_proven = True
