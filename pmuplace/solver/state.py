"""What the steps of one search share: the incumbent, the rows generated so far, and the bound."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Mask, reseed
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
    placement violates once impedances count, and ``intact_cuts`` the same without the study's
    outages. ``resumed`` is an earlier search's outcome.
    """

    encoding: Encoding
    settings: Settings
    pool: Pool
    numerical_cuts: Callable[[Mask], list[Cut]]
    intact_cuts: Callable[[Mask], list[Cut]]
    deadline: Deadline
    status: Status
    resumed: Claim | None = None


class SearchState:
    """A search for the cheapest full placement.

    The *incumbent* is the best placement known to be valid by topology and to meet the cuts so far.
    ``checked`` is the best that has passed the numerical check as well, which is slow and so is
    not run on each. ``bound`` is a lower bound on the model's cost of any that meets ``rows``.
    """

    def __init__(self, context: Context) -> None:
        self.context, self.params = context, context.settings.params
        self.model = context.encoding.model
        self.cuts = Rows.from_cuts([], self.model.num_columns)
        self.bound = 0
        self.workspace = Workspace(self.model, context.settings)
        self.prover = Prover(self.model, context.pool, context.deadline, self.params)
        self._checked: Mask | None = None
        self.has_error_limit = context.encoding.problem.study.max_error is not None
        self._last_passed = b""
        resumed = context.resumed
        self._resumed_bound = context.encoding.cost_from(resumed.bound) if resumed else 0
        reseed(context.settings.seed_of(0))
        first = resumed.placement if resumed else self.workspace.fly()
        if first is None:
            raise NoPlacementError
        self.workspace.set_incumbent(first)
        if self.has_error_limit:
            if context.numerical_cuts(first | True):
                raise NoPlacementError
            self._add_units_until_valid()
        self.publish("resumed" if resumed else "firefly")

    @cached_property
    def rows(self) -> Rows:
        reseed(0)
        return self.workspace.small_forts(self.context.deadline)

    @property
    def incumbent(self) -> Mask:
        return self.workspace.incumbent

    @property
    def checked(self) -> Mask:
        assert self._checked is not None, "Some placement has passed the numerical check"
        return self._checked

    @property
    def cost(self) -> int:
        return int(self.model.cost @ self.incumbent)

    @property
    def is_cost_proven(self) -> bool:
        """Whether a placement that has passed the numerical check meets the bound."""
        return self._checked is not None and self.model.rank(self.checked).cost == self.bound

    def has_passed(self, placement: Mask) -> bool:
        """Whether this is the placement that last passed ``check_numerically``, or the best."""
        is_best = self._checked is not None and np.array_equal(placement, self.checked)
        return is_best or placement.tobytes() == self._last_passed

    def add_rows(self, *more: Rows) -> None:
        if any(rows.num_rows for rows in more):
            self.rows = Rows.stack([self.rows, *more]).distinct()

    def publish(self, by: str, is_sori_proven: bool = False) -> None:
        """Make the best placement and the bound known; ``by`` is the step that moved them.

        An incumbent hardly ever fails the rank check, but often a limit on errors. So under such a
        limit only checked placements are shown.
        """
        encoding, placement = self.context.encoding, self.incumbent
        if self.bound > self.cost:
            raise AssertionError(f"The bound {self.bound} exceeds a valid placement's {self.cost}")
        if self.has_error_limit:
            placement = self.checked
        cost = encoding.exact_cost(placement)
        bound = min(max(encoding.exact_bound(self.bound), self._resumed_bound), cost)
        claim = Claim(
            placement=placement,
            value=encoding.objective_from(cost),
            bound=encoding.objective_from(bound),
            is_proven=bound == cost,
            is_sori_proven=is_sori_proven and encoding.costs.step == 1,
        )
        self.context.status.publish(claim, by)

    def check_numerically(self, placement: Mask) -> list[Cut]:
        """Note that a placement passes, or else add the cuts that rule it out, and return them."""
        cuts = [] if self.has_passed(placement) else self.context.numerical_cuts(placement)
        if not cuts:
            self._last_passed = placement.tobytes()
            if self._checked is None or self.model.rank(placement) < self.model.rank(self.checked):
                self._checked = placement
            return cuts
        rows, incumbent = Rows.from_cuts(cuts, self.model.num_columns).distinct(), self.incumbent
        if rows.unmet(placement | True).any():
            raise NoPlacementError
        self.add_rows(rows)
        self.cuts = Rows.stack([self.cuts, rows])
        self.model = self.model.requiring(rows)
        self.workspace = Workspace(self.model, self.context.settings)
        self.workspace.set_incumbent(incumbent)
        return cuts

    def repair_numerically(self) -> None:
        """Add units to the incumbent until it passes the numerical check."""
        before = self.cost
        self._add_units_until_valid()
        if self.has_error_limit or self.cost > before:
            self._withdraw_unchecked()

    def return_to_checked(self) -> None:
        """Make the best placement that passes the numerical check the incumbent."""
        if not (self.has_error_limit and self.context.deadline.expired):
            self._add_units_until_valid()
        self.workspace.set_incumbent(self.checked)
        self._withdraw_unchecked()

    def _add_units_until_valid(self) -> None:
        while cuts := self.check_numerically(self.incumbent):
            repaired = self.incumbent
            repaired[[column for cut in cuts for column in cut.remedies]] = True
            self.workspace.set_incumbent(repaired)

    def _withdraw_unchecked(self) -> None:
        """Take from the history any cheaper placement, which has now failed the numerical check."""
        if not self.has_error_limit:
            history = self.context.status.history
            value = self.context.encoding.value_of(self.incumbent)
            history[:] = [milestone for milestone in history if milestone.best >= value]
        self.publish("numerical check")
