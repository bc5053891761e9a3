"""What the steps of one search share: the incumbent, the rows generated so far, and the bound."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Mask, positions, reseed
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.rows import Cut, Rows
from pmuplace.solver.exact.prover import Prover
from pmuplace.solver.heuristics.workspace import Workspace
from pmuplace.solver.params import Settings
from pmuplace.solver.pool import Pool
from pmuplace.solver.status import Claim, Status


class NoPlacementError(Exception):
    """No placement can meet the study."""


@dataclass(frozen=True)
class Context:
    """What a search is given.

    The solver itself knows only topology. ``numerical_cuts`` gives the constraints that a
    placement violates once impedances count. ``resumed`` is an earlier search's outcome.
    """

    encoding: Encoding
    settings: Settings
    pool: Pool
    numerical_cuts: Callable[[Mask], list[Cut]]
    deadline: Deadline
    status: Status
    resumed: Claim | None = None


class SearchState:
    """A search for the cheapest full placement.

    From the outset it has an incumbent, the best placement known to be valid by topology.
    ``bound`` is a lower bound on the model's cost of any placement that meets ``rows``.
    """

    def __init__(self, context: Context) -> None:
        self.context, self.params = context, context.settings.params
        self.model = context.encoding.model
        self.cuts = Rows.from_cuts([], self.model.num_columns)
        self.bound = 0
        self.workspace = Workspace(self.model, context.settings)
        self.prover = Prover(self.model, context.pool, context.deadline, self.params)
        self._checked = b""
        resumed = context.resumed
        self._resumed_bound = context.encoding.cost_from(resumed.bound) if resumed else 0
        reseed(context.settings.seed_of(0))
        first = resumed.placement if resumed else self.workspace.fly()
        if first is None:
            raise NoPlacementError
        self.workspace.set_incumbent(first)
        self.publish("resumed" if resumed else "firefly")

    @cached_property
    def rows(self) -> Rows:
        reseed(0)
        return self.workspace.small_forts(self.context.deadline)

    @property
    def incumbent(self) -> Mask:
        return self.workspace.incumbent

    @property
    def cost(self) -> int:
        return int(self.model.cost @ self.incumbent)

    @property
    def is_cost_proven(self) -> bool:
        """Whether the incumbent meets the bound, and has passed the numerical check."""
        return self.cost == self.bound and self.has_passed(self.incumbent)

    def has_passed(self, placement: Mask) -> bool:
        """Whether this is the placement that last passed ``check_numerically``."""
        return placement.tobytes() == self._checked

    def add_rows(self, *more: Rows) -> None:
        if any(rows.num_rows for rows in more):
            self.rows = Rows.stack([self.rows, *more]).distinct()

    def publish(self, by: str, is_sori_proven: bool = False) -> None:
        """Make the incumbent and the bound known; ``by`` is the step that moved them."""
        encoding = self.context.encoding
        if self.bound > self.cost:
            raise AssertionError(f"The bound {self.bound} exceeds a valid placement's {self.cost}")
        cost = encoding.exact_cost(self.incumbent)
        bound = min(max(encoding.exact_bound(self.bound), self._resumed_bound), cost)
        claim = Claim(
            placement=self.incumbent,
            value=encoding.objective_from(cost),
            bound=encoding.objective_from(bound),
            is_proven=bound == cost,
            is_sori_proven=is_sori_proven and encoding.costs.step == 1,
        )
        self.context.status.publish(claim, by)

    def check_numerically(self, placement: Mask) -> None:
        """Note that a placement passes, or else add the cuts that rule it out to the model."""
        if self.has_passed(placement):
            return
        cuts = Rows.from_cuts(self.context.numerical_cuts(placement), self.model.num_columns)
        if not cuts.num_rows:
            self._checked = placement.tobytes()
            return
        if cuts.unmet(placement | True).any():
            raise NoPlacementError
        self.add_rows(cuts)
        incumbent = self.incumbent
        self.cuts = Rows.stack([self.cuts, cuts])
        self.model = self.model.requiring(cuts)
        self.workspace = Workspace(self.model, self.context.settings)
        self.workspace.set_incumbent(incumbent)

    def repair_numerically(self) -> None:
        """Add units to the incumbent until it passes the numerical check."""
        self.check_numerically(self.incumbent)
        if self.has_passed(self.incumbent):
            return
        reseed(self.cuts.num_rows)
        while not self.has_passed(self.incumbent):
            columns = positions(self.cuts.matrix.sum(axis=0) > 0)
            repaired = self.workspace.complete(self.incumbent, columns)
            if repaired is None:
                raise NoPlacementError
            self.workspace.set_incumbent(repaired)
            self.check_numerically(repaired)
        self.fall_back_to(self.incumbent)

    def fall_back_to(self, placement: Mask) -> None:
        """Take a placement that passed the numerical check, and withdraw any that failed it."""
        self.workspace.set_incumbent(placement)
        history, value = self.context.status.history, self.context.encoding.value_of(placement)
        history[:] = [milestone for milestone in history if milestone.best >= value]
        self.publish("rank check")
