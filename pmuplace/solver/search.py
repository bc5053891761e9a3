"""The main loop: constraint generation over forts. ``docs/formulation.md`` has the equations.

Local search lowers the cost of the incumbent and generates rows. An exact cover of those rows
raises the lower bound. The two take turns until they meet, and then the SORI is maximised.
"""

import logging
from dataclasses import replace
from itertools import count

import numpy as np

from pmuplace.solver.arrays import Mask, reseed
from pmuplace.solver.heuristics.crossover import changes
from pmuplace.solver.heuristics.local_search import Effort, merge_cover
from pmuplace.solver.heuristics.multistart import fly_many
from pmuplace.solver.heuristics.windows import (
    Generation,
    Start,
    cut_windows,
    run_start,
    windows_around,
)
from pmuplace.solver.params import ProofEffort
from pmuplace.solver.partial.budget import BudgetSearch
from pmuplace.solver.partial.fixed_charge import FixedChargeSearch
from pmuplace.solver.partial.phases import order_phases
from pmuplace.solver.pool import ClusterLostError
from pmuplace.solver.state import Context, SearchState
from pmuplace.solver.ties import (
    list_alternatives,
    maximise_sori,
    swap_for_sori,
    swap_toward_checked,
)

log = logging.getLogger(__name__)


def solve(context: Context) -> None:
    """Search, and leave the outcome in ``context.status``."""
    study, deadline, status = context.encoding.problem.study, context.deadline, context.status
    for_phases = context.settings.params.phases_share * min(deadline.remaining, 1e9)
    for_phases *= bool(study.phases)
    deadline.restart(deadline.remaining - for_phases)
    try:
        if study.budget is not None:
            BudgetSearch(context, study.budget).run()
        elif context.encoding.links is not None:
            FixedChargeSearch(context, context.encoding.links).run()
        else:
            _observe_every_bus(SearchState(context))
    except ClusterLostError:
        if status.claim.placement is None:
            raise
        status.has_lost_cluster = True
    status.has_timed_out = deadline.expired
    if study.phases and status.claim.placement is not None:
        deadline.restart(deadline.remaining + for_phases)
        intact = replace(context, numerical_cuts=context.intact_cuts)
        order_phases(intact, status.claim.placement, study.phases)
        status.has_timed_out |= deadline.expired


def _observe_every_bus(search: SearchState) -> None:
    settings, status = search.context.settings, search.context.status
    try:
        if settings.method == "firefly":
            fly_many(search)
            return
        if search.model.has_all_rows and not search.has_error_limit:
            _cover_directly(search)
        if not status.claim.is_sori_proven:
            _minimise_cost(search)
            if search.is_cost_proven:
                search.return_to_checked()
                maximise_sori(search)
            else:
                swap_for_sori(search)
                search.return_to_checked()
        if settings.alternatives:
            list_alternatives(search)
    except ClusterLostError:
        search.return_to_checked()
        raise


def _cover_directly(search: SearchState) -> None:
    """Try for the cost and the SORI in one exact cover, which needs all rows to be known."""
    search.context.status.activity = "bounding"
    params = search.params
    effort = ProofEffort.of(params, 0)._replace(propagations=0, nodes=params.direct_nodes)
    cover, _, is_proven = search.prover.min_cost_max_gain(search.rows, search.incumbent, effort)
    search.workspace.set_incumbent(cover)
    search.bound = search.cost if is_proven else 0
    search.publish("reductions and HiGHS", is_sori_proven=is_proven)


def _minimise_cost(search: SearchState) -> None:
    """Go on until the cost is proven least, or the starts or the time are used up."""
    deadline, settings, params = search.context.deadline, search.context.settings, search.params
    status, attempts, seconds_proving = search.context.status, 0, 0.0
    share = params.careful_proof_share if search.has_error_limit else params.proof_share
    _raise_bound(search, None)
    for generation in count():
        if search.is_cost_proven or deadline.expired or not _starts_left(search):
            return
        before = search.cost
        _search_all_windows(search, generation)
        if search.has_error_limit:
            _check_incumbent(search)
        is_settled = before - search.cost <= params.settled_gain * before
        # With a number of starts given, nothing may depend on the clock.
        has_time = bool(settings.starts) or seconds_proving <= share * status.seconds
        is_exhausted = before == search.cost and not search.has_error_limit
        if (is_settled and has_time) or is_exhausted or not _starts_left(search):
            began = status.seconds
            _raise_bound(search, ProofEffort.of(params, attempts))
            attempts, seconds_proving = attempts + 1, seconds_proving + status.seconds - began
        elif not attempts:
            _raise_bound(search, None)


def _raise_bound(search: SearchState, effort: ProofEffort | None) -> None:
    """Cover the rows exactly and separate that cover, for as long as it is proven the cheapest."""
    while not (search.is_cost_proven or search.context.deadline.expired):
        search.context.status.activity = "bounding"
        cover, bound, is_cheapest = search.prover.min_cost(search.rows, search.incumbent, effort)
        search.bound = max(search.bound, bound)
        before = search.cost, search.rows.num_rows
        log.info("Exact cover: bound %d, rows %d.", bound, search.rows.num_rows)
        reseed(search.rows.num_rows)
        if search.model.cost @ cover < search.cost:
            cover, violated = merge_cover(search.workspace, search.rows, cover)
            search.add_rows(violated)
        search.publish("exact cover" if effort else "reductions")
        if search.cost > search.bound:
            is_near = search.cost - bound <= search.params.near_gap * search.cost
            has_moved = before != (search.cost, search.rows.num_rows)
            if not (is_cheapest and has_moved and (is_near or effort)):
                return
            _repair(search, cover)
        if search.has_error_limit:
            _check_incumbent(search)
            return
        if search.cost == search.bound:
            search.repair_numerically()


def _check_incumbent(search: SearchState) -> None:
    """Under a limit on errors, keep those of the latest changes that pay once they are repaired."""
    before = search.checked
    swap_toward_checked(search)
    search.repair_numerically()
    repaired = search.incumbent
    if not search.context.deadline.expired:
        search.workspace.set_incumbent(before)
        search.add_rows(merge_cover(search.workspace, search.rows, repaired, by_gain=True)[1])
        search.repair_numerically()
    search.return_to_checked()
    log.info("Numerical check: cost %d.", search.cost)
    # Going on from a slightly dearer placement leads out of local optima.
    tolerated = search.params.tolerated_units * search.model.cost.mean()
    if search.model.cost @ repaired <= search.cost + tolerated:
        search.workspace.set_incumbent(repaired)


def _repair(search: SearchState, cover: Mask) -> None:
    """Look for a valid placement as cheap as a cover that has just failed."""
    effort = Effort(search.params.repair_steps, search.params.rounds, is_fresh=False)
    random = np.random.default_rng([search.context.settings.seed, search.rows.num_rows])
    groups = changes(search.model, search.rows, search.incumbent, cover, by_gain=False)
    if not len(groups.to):
        return
    windows = windows_around(groups, search.rows, search.params)
    starts = [Start(int(random.integers(1 << 32)), window) for window in windows]
    _run_generation(search, starts, effort, cover)


def _starts_left(search: SearchState) -> int:
    limit = search.context.settings.starts
    return limit - search.context.status.starts_by_node.total() if limit else 1 << 62


def _search_all_windows(search: SearchState, generation: int) -> None:
    """A generation of starts whose windows take in the whole grid."""
    settings, params = search.context.settings, search.params
    random = np.random.default_rng([settings.seed, generation])
    size, most_steps = params.window_buses, params.deep_steps
    if search.has_error_limit and generation >= 2:
        size, most_steps = params.careful_window_buses, params.careful_steps
    params = replace(params, window_buses=size)
    windows = cut_windows(search.model, params, random)
    # A large grid gains more from a quick first pass over all windows than from a thorough few.
    has_many = len(windows) > params.few_windows
    rounds = params.first_rounds << min(generation, 3) if has_many else params.rounds
    if generation >= params.narrow_generations:
        # With a number of starts given, nothing may depend on the number of workers.
        limit = settings.starts
        width = limit // params.starts_per_width if limit else search.context.pool.size
        while len(windows) < width:
            windows += cut_windows(search.model, params, random)
    steps = min(params.first_steps << generation, most_steps)
    first = search.context.status.starts_by_node.total() + 1
    numbered = enumerate(windows[: _starts_left(search)], first)
    starts = [Start(settings.seed_of(number), window) for number, window in numbered]
    _run_generation(search, starts, Effort(steps, rounds), None)


def _run_generation(
    search: SearchState, starts: list[Start], effort: Effort, cover: Mask | None
) -> None:
    context, status, settings = search.context, search.context.status, search.context.settings
    status.activity = "searching"
    shared = Generation(search.incumbent, search.rows, search.cuts, settings, effort, cover)
    new_rows = []
    for found, node in context.pool.run(run_start, shared, starts, context.deadline):
        theirs = search.incumbent
        theirs[found.changed] = ~shared.incumbent[found.changed]
        reseed(settings.seed_of(status.starts))
        _, violated = merge_cover(search.workspace, shared.rows, theirs, by_gain=True)
        new_rows += [found.rows, violated]
        status.starts_by_node.update([node] * (cover is None))
        search.publish("local search")
    search.add_rows(*new_rows)
    log.info("Search: starts %d, cost %d, rows %d.", len(starts), search.cost, search.rows.num_rows)
