"""The cheapest full placement where devices share their station's charge and cannot be bundled.

It is constraint generation over the same forts as any other search. Only the cover of the rows
differs: an integer program, which links each device to its station.
"""

import math

import numpy as np
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Lists, Mask, Wholes, reseed
from pmuplace.solver.encoding.charges import Charges
from pmuplace.solver.encoding.columns import Columns
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import Program, round_up
from pmuplace.solver.exact.prover import Prover
from pmuplace.solver.heuristics.local_search import Effort, refine
from pmuplace.solver.state import Context, SearchState
from pmuplace.solver.status import Claim


class LinkedProgram:
    """Variables for the devices, and then for the stations whose devices share a charge."""

    def __init__(self, columns: Columns, charges: Charges, deadline: Deadline) -> None:
        self._columns, self._charges = columns, charges
        self.program = Program(charges.objective, True, deadline)
        self.program.require(charges.links(), least=0)
        self.program.require(columns.order_of_copies(), least=0)

    def require(self, rows: Rows) -> None:
        """Add rows, and each again with stations in place of their devices, which is tighter."""
        members = self._charges.members
        held = (rows.matrix @ members.T).tocoo()
        held.data = np.minimum(held.data, rows.demand[held.row])
        unshared = rows.matrix.multiply(members.sum(axis=0) == 0)
        by_station = sparse.hstack([unshared, held], format="csr")
        by_station.eliminate_zeros()
        differing = np.unique(held.row)
        self.program.require(rows.matrix, least=rows.demand)
        self.program.require(by_station[differing], least=rows.demand[differing])

    def minimise(self, objective: Wholes, start: Mask | None) -> tuple[Mask | None, int]:
        """The best placement found, and a bound on the objective. ``start`` has to be feasible."""
        self.program.set_objective(objective)
        if start is None:
            answer = self.program.solve()
        else:
            opened = self._charges.opened(start)
            answer = self.program.solve(np.concatenate([self._columns.canonical(start), opened]))
        found = None if answer.values is None else answer.values[: len(self._columns.site)] > 0.5
        return found, round_up(answer.bound)


class FixedChargeSearch:
    """``best`` has passed every check. ``bounds`` are on its cost and on its negative SORI."""

    def __init__(self, context: Context, charges: Charges) -> None:
        self._context, self._charges, encoding = context, charges, context.encoding
        self._search = search = SearchState(context)
        search.repair_numerically()
        self.best = encoding.canonical(search.incumbent)
        resumed = context.resumed
        self._bounds = [encoding.cost_from(resumed.bound) if resumed else 0, -math.inf]
        self._linked = LinkedProgram(encoding.columns, charges, context.deadline)
        self._known_rows = 0
        self._negative_gain = np.append(-search.model.gain, 0 * charges.of_stations)

    def run(self) -> None:
        context, search, program = self._context, self._search, self._linked.program
        params = context.settings.params
        # The local search charges every device in full. That gives a fair start, and many rows.
        effort, everywhere = Effort(params.first_steps, params.rounds), self.best | True
        turn = Deadline(min(context.deadline.remaining, 1e9) / 4, parent=context.deadline)
        search.add_rows(refine(search.workspace, search.rows, self.best, everywhere, effort, turn))
        self._offer(search.incumbent)
        self._publish("local search")
        context.status.activity = "bounding"
        self._bound_by_stations()
        for gap in (params.first_gap, 0.0):
            program.tune(mip_rel_gap=gap)
            self._minimise(0, self._charges.objective)
        if context.status.claim.is_proven:
            context.status.activity = "raising the SORI"
            program.limit(self._charges.objective, self._rank(self.best)[0])
            self._minimise(1, self._negative_gain)
        if context.status.claim.is_sori_proven and context.settings.alternatives:
            context.status.activity = "listing alternatives"
            self._list_alternatives()

    def _bound_by_stations(self) -> None:
        """A quick bound: let a station's cheapest device do all that its devices could."""
        context, search, members = self._context, self._search, self._charges.members
        if context.encoding.costs.step > 1:
            return
        alone = sparse.eye_array(members.shape[1], dtype=np.int32, format="csr")
        stations = sparse.vstack([members, alone[members.sum(axis=0) == 0]], format="csr")
        cost = np.minimum.reduceat(search.model.cost[stations.indices], stations.indptr[:-1])
        held = search.rows.matrix @ stations.T.tocsr()
        demand = np.where(held.max(axis=1).toarray().ravel() > 1, 1, search.rows.demand)
        rows = Rows.of(Lists.of(held), demand.astype(np.int32), len(cost))
        prover = Prover(
            search.model._replace(cost=cost), context.pool, context.deadline, search.params
        )
        bound = prover.min_cost(rows, stations @ self.best > 0, None).bound
        self._bounds[0] = max(self._bounds[0], bound)
        self._publish("reductions")

    def _rank(self, placement: Mask) -> tuple[int, int]:
        return self._charges.total(placement), -int(self._search.model.gain @ placement)

    def _solve(self, objective: Wholes, start: Mask | None) -> tuple[Mask | None, int]:
        rows = self._search.rows
        self._linked.require(rows.take(np.arange(self._known_rows, rows.num_rows, dtype=np.int32)))
        self._known_rows = rows.num_rows
        return self._linked.minimise(objective, start)

    def _minimise(self, number: int, objective: Wholes) -> None:
        """Solve and separate, until the bound is met or a solution violates no row."""
        while self._bounds[number] < self._rank(self.best)[number]:
            if self._context.deadline.expired:
                return
            found, bound = self._solve(objective, self.best)
            self._bounds[number] = max(self._bounds[number], bound)
            if found is not None:
                self._offer(found)
            self._publish("HiGHS")
            if self._known_rows == self._search.rows.num_rows:
                return

    def _offer(self, placement: Mask) -> bool:
        """Keep a placement, or its repair, if it is the best. Return whether it needed none."""
        search = self._search
        reseed(search.rows.num_rows)
        workspace = search.workspace
        violated = workspace.separate(placement, workspace.everywhere)
        search.add_rows(violated)
        is_valid = not violated.num_rows
        repaired = placement if is_valid else workspace.complete(placement, workspace.everywhere)
        if repaired is None:
            return False
        while self._rank(repaired) <= self._rank(self.best) or is_valid:
            cuts = search.check_numerically(repaired)
            if not cuts:
                self.best = min(
                    self.best, self._context.encoding.canonical(repaired), key=self._rank
                )
                break
            repaired, is_valid = repaired.copy(), False
            repaired[[column for cut in cuts for column in cut.remedies]] = True
        return is_valid

    def _publish(self, by: str) -> None:
        encoding, (cost, negative_sori) = self._context.encoding, self._rank(self.best)
        bound = int(min(self._bounds[0], cost))
        claim = Claim(
            placement=self.best,
            value=encoding.objective_from(cost),
            bound=encoding.objective_from(bound),
            is_proven=bound == cost,
            is_sori_proven=self._bounds[1] >= negative_sori,
        )
        self._context.status.publish(claim, by)

    def _list_alternatives(self) -> None:
        status, program = self._context.status, self._linked.program
        found = status.alternatives = [self.best]
        while len(found) < self._context.settings.alternatives:
            program.require([np.where(found[-1], 1, -1)], most=found[-1].sum() - 1)
            other, bound = self._solve(self._negative_gain, None)
            while other is not None and not self._offer(other):
                if self._context.deadline.expired:
                    return
                other, bound = self._solve(self._negative_gain, None)
            if other is None:
                status.are_alternatives_proven = bound > 0  # No SORI is negative: none is left.
                return
            found.append(other)
            if self._rank(other)[1] > bound:
                return
        status.are_alternatives_proven = True
