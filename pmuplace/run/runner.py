"""One run: a search on a pool, and its outcome checked and put into the planner's terms."""

import secrets
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.errors import InfeasibleError, InputError
from pmuplace.model.problem import Problem
from pmuplace.model.result import (
    Alternative,
    Phase,
    Progress,
    Result,
    Seconds,
    Stopped,
    gap_between,
)
from pmuplace.model.snapshot import Snapshot
from pmuplace.model.verdict import Verdict
from pmuplace.observability.blame import blame
from pmuplace.observability.checker import Checker
from pmuplace.observability.constraints import cost_of, order_list
from pmuplace.phrases import name_some
from pmuplace.run.cuts import cuts_in_every_case
from pmuplace.solver import search, warmup
from pmuplace.solver.arrays import Mask
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.params import Settings
from pmuplace.solver.partial.budget import OverBudgetError
from pmuplace.solver.pool import Pool
from pmuplace.solver.state import Context, NoPlacementError
from pmuplace.solver.status import Claim, Status

CHECKED_BUSES = 30_000
"""About how many buses the last check covers in a second, or with outages in three. The search
ends that much before its time limit."""


class Run:
    """A search from start to result. Nothing leaves it that the checker has not passed."""

    def __init__(
        self, problem: Problem, snapshot: Snapshot, settings: Settings, resumed: Result | None
    ) -> None:
        self.status = Status()
        self.encoding = Encoding.of(problem, snapshot, by_device=settings.alternatives > 0)
        if self.encoding.links is not None and settings.method == "firefly":
            raise InputError(
                "In this study `site_cost` cannot be combined with the firefly method: devices "
                "share their site's cost, and a flight prices each alone. Set `method` to auto."
            )
        self._grid = snapshot.grid
        self.checker, self._intact = Checker(problem), Checker(problem.without_outages())
        self._set_up = self.status.seconds
        self._settings = settings
        self._resumed = self._claim_of(resumed) if resumed else None
        if resumed:
            self._settings = settings._replace(offset=zlib.crc32(resumed.run.encode()))
        self._resumed_from = resumed.run if resumed else None
        self._id, self._created = secrets.token_hex(4), datetime.now(UTC)

    @property
    def warm_up(self) -> Callable[[], None]:
        return warmup.warm_up_partial if self.encoding.problem.study.is_partial else warmup.warm_up

    def _claim_of(self, resumed: Result) -> Claim:
        problem = self.encoding.problem
        placement = self.encoding.placement_of(resumed.verdict.units)
        if not self.checker.check(self.encoding.units(placement), with_errors=False).valid:
            raise InputError(f"Run {resumed.run} does not meet its study. Solve it afresh.")
        has_budget = problem.study.budget is not None
        bound = resumed.observed_bound if has_budget else resumed.lower_bound
        # Stored bounds may be for amounts rounded to nine digits, so those are proven afresh.
        is_exact = max(self.encoding.costs.digits, self.encoding.weights.digits) <= 9
        return Claim(placement, bound=(bound or 0) if is_exact else 0)

    def search(self, pool: Pool, deadline: Deadline, time_limit: float) -> Stopped:
        """Search until done, and say why it stopped. The clock counts the encoding too."""
        self.status.restart(self._set_up)
        problem = self.encoding.problem
        last_check = sum(len(case.grid.buses) for case in problem.each_case) / CHECKED_BUSES
        last_check *= 1 + 2 * (problem.study.outage != "none")
        deadline.restart(time_limit - self._set_up - min(last_check, time_limit / 10))
        context = Context(
            encoding=self.encoding,
            settings=self._settings,
            pool=pool,
            numerical_cuts=cuts_in_every_case(self.encoding, self.checker, deadline),
            intact_cuts=cuts_in_every_case(self.encoding, self._intact, deadline),
            deadline=deadline,
            status=self.status,
            resumed=self._resumed,
        )
        try:
            search.solve(context)
        except OverBudgetError as error:
            raise self._over_budget(error.least) from None
        except NoPlacementError:
            everything = np.ones(self.encoding.model.num_columns, dtype=bool)
            raise blame(self.checker, self.encoding.units(everything)) from None
        except TimeoutError:
            raise InputError(
                "The search was stopped before it had a placement within the budget that meets "
                "its requirements. Give it a longer time limit."
            ) from None
        self.status.stop()
        return self._why_stopped(deadline)

    def _over_budget(self, least: float) -> InfeasibleError:
        study = self.encoding.problem.study
        read = [row.at or row.bus for row in study.measure]
        buses = list(dict.fromkeys([*study.require, *read, *study.redundancy]))
        return InfeasibleError(
            "No placement can satisfy the study. The required sites"
            f"{', readings' * bool(read)} and redundancies alone "
            f"(bus {name_some(buses)}) need {least:,}, over the budget of {study.budget:,.12g}. "
            "Raise the budget, or ask less.",
            buses,
        )

    def _why_stopped(self, deadline: Deadline) -> Stopped:
        status, settings = self.status, self._settings
        is_done = status.claim.is_sori_proven
        is_done &= status.are_alternatives_proven or not settings.alternatives
        is_done &= status.are_phases_proven or not status.phases
        if status.has_lost_cluster:
            return "cluster-lost"
        if is_done:
            return "proven"
        if deadline.cancelled:
            return "interrupted"
        has_no_starts = settings.starts is not None and status.starts >= settings.starts
        if has_no_starts and (settings.method == "firefly" or not status.claim.is_proven):
            return "starts"
        return "time-limit" if status.has_timed_out else "stalled"

    def progress(self) -> Progress | None:
        """Where the search stands, once it has a placement."""
        now, claim = self.status, self.status.claim
        if claim.placement is None:
            return None
        return Progress(now.seconds, now.starts, claim.value, claim.bound, now.activity)

    def checkpoint(self, workers: int) -> Result | None:
        """The run so far, if it has a placement that passes the checker."""
        claim = self.status.claim
        if claim.placement is None or not (verdict := self._check(claim.placement)).valid:
            return None
        return self._result(claim, verdict, "checkpoint", workers)

    def result(self, stopped: Stopped, workers: int) -> Result:
        status, claim = self.status, self.status.claim
        assert claim.placement is not None, "A search posts a placement or raises"
        verdict = self._check(claim.placement)
        others = (status.alternatives or [claim.placement])[: self._settings.alternatives]
        return replace(
            self._result(claim, verdict, stopped, workers),
            alternatives=tuple(self._alternative(other, verdict) for other in others),
            alternatives_optimal=status.are_alternatives_proven and bool(others),
            phases=tuple(self._phases(claim.placement)) if status.phases else (),
            phases_optimal=status.are_phases_proven,
        )

    def _result(self, claim: Claim, verdict: Verdict, stopped: Stopped, workers: int) -> Result:
        status, problem, seconds = self.status, self.encoding.problem, self.status.seconds
        has_budget = problem.study.budget is not None
        cost = verdict.cost if problem.study.has_costs else verdict.count
        _insist(verdict, claim.value == (verdict.observed_weight if has_budget else cost))
        return Result(
            run=self._id,
            grid=self._grid.name,
            grid_fingerprint=self._grid.fingerprint,
            created=self._created.isoformat(timespec="seconds"),
            study=problem.study,
            verdict=verdict,
            lower_bound=claim.cost_bound if has_budget else claim.bound,
            optimal=claim.is_proven,
            gap=gap_between(claim.value, claim.bound),
            sori_optimal=claim.is_sori_proven,
            stopped=stopped,
            method=self._settings.method,
            seed=self._settings.seed,
            gamma=self._settings.gamma,
            starts=status.starts,
            workers=workers,
            seconds=Seconds(seconds, seconds, status.proof_seconds),
            starts_by_node=dict(status.starts_by_node) or {"local": 1},
            history=tuple(status.history),
            observed_bound=claim.bound if has_budget else None,
            resumed_from=self._resumed_from,
            notices=(*self._grid.provenance.notices, *problem.notices, *self.encoding.notices),
            switched_off_zibs=self._grid.equipment.switched_off,
            order=order_list(problem, verdict.units) if problem.study.has_order else (),
        )

    def _check(self, placement: Mask, with_errors: bool = True) -> Verdict:
        return self.checker.check(self.encoding.units(placement), with_errors=with_errors)

    def _alternative(self, placement: Mask, best: Verdict) -> Alternative:
        is_best = self.encoding.units(placement) == best.units
        verdict = best if is_best else self._check(placement, with_errors=False)
        _insist(verdict, verdict.observed_weight == best.observed_weight)
        return Alternative(verdict.units, verdict.sori)

    def _phases(self, full: Mask) -> Iterable[Phase]:
        problem = self.encoding.problem
        so_far = self.encoding.installed(full)
        for added in self.status.phases:
            earlier, so_far = self.encoding.units(so_far), so_far | added
            verdict = self._intact.check(self.encoding.units(so_far), with_errors=False)
            units = tuple(unit._replace(existing=False) for unit in self.encoding.units(added))
            cost = cost_of(problem, units, earlier)
            yield Phase(units, cost, verdict.observed, verdict.observed_weight)


def _insist(verdict: Verdict, agrees: bool) -> None:
    if not (verdict.valid and agrees):
        raise AssertionError(f"The checker rejects the solver's placement, a bug: {verdict.pmus}")
