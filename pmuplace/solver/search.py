"""The main loop: constraint generation over forts. ``docs/formulation.md`` has the equations.

Local search lowers the cost of the incumbent and generates rows. An exact cover of those rows
raises the lower bound. The two take turns until they meet, and then the SORI is maximised.
"""

import logging
from itertools import count

import numpy as np

from pmuplace.solver.arrays import Ints, Mask, positions, reseed
from pmuplace.solver.exact.prover import ProofEffort
from pmuplace.solver.heuristics.local_search import Effort, merge_cover, refine
from pmuplace.solver.heuristics.multistart import fly_many
from pmuplace.solver.heuristics.windows import Generation, Start, cut_windows, run_start
from pmuplace.solver.partial.budget import BudgetSearch
from pmuplace.solver.partial.phases import order_phases
from pmuplace.solver.pool import ClusterLostError
from pmuplace.solver.state import Context, SearchState
from pmuplace.solver.ties import list_alternatives, maximise_sori, swap_for_sori

log = logging.getLogger(__name__)


def solve(context: Context) -> None:
    """Search, and leave the outcome in ``context.status``."""
    study, deadline, status = context.encoding.problem.study, context.deadline, context.status
    for_phases = context.settings.params.phases_share * min(deadline.remaining, 1e9)
    for_phases *= bool(study.phases)
    deadline.restart(deadline.remaining - for_phases)
    try:
        if study.budget is None:
            _observe_every_bus(SearchState(context))
        else:
            BudgetSearch(context, study.budget).run()
    except ClusterLostError:
        if status.claim.placement is None:
            raise
        status.has_lost_cluster = True
    status.has_timed_out = deadline.expired
    if study.phases and status.claim.placement is not None:
        deadline.restart(deadline.remaining + for_phases)
        order_phases(context, status.claim.placement, study.phases)
        status.has_timed_out |= deadline.expired


def _observe_every_bus(search: SearchState) -> None:
    settings, status = search.context.settings, search.context.status
    try:
        if settings.method == "firefly":
            fly_many(search)
            search.repair_numerically()
            return
        if search.model.has_all_rows:
            _cover_directly(search)
        if not status.claim.is_sori_proven:
            _minimise_cost(search)
            if search.is_cost_proven:
                maximise_sori(search)
            else:
                swap_for_sori(search)
                search.repair_numerically()
        if settings.alternatives:
            list_alternatives(search)
    except ClusterLostError:
        search.repair_numerically()
        raise


def _cover_directly(search: SearchState) -> None:
    """Try for the cost and the SORI in one exact cover, which needs all rows to be known."""
    search.context.status.activity = "bounding"
    params = search.params
    effort = ProofEffort(params.whole_part, params.region, params.direct_nodes)
    is_proven, cover = search.prover.min_cost_max_gain(search.rows, search.incumbent, effort)
    search.workspace.set_incumbent(cover)
    search.bound = search.cost if is_proven else 0
    search.publish("reductions and HiGHS", is_sori_proven=is_proven)


def _minimise_cost(search: SearchState) -> None:
    """Go on until the cost is proven least, or the starts or the time are used up."""
    deadline, settings, params = search.context.deadline, search.context.settings, search.params
    allowed, attempts = deadline.remaining, 0
    _raise_bound(search, None)
    for generation in count():
        if search.is_cost_proven or deadline.expired or not _starts_left(search):
            return
        before = search.cost
        _search_all_windows(search, generation)
        _raise_bound(search, None)
        is_settled = before - search.cost <= params.settled_gain * before
        is_late = deadline.remaining < params.late_share * allowed
        is_due = is_settled or not _starts_left(search)
        is_due |= is_late and not (attempts or settings.starts)
        if is_due and not (search.is_cost_proven or deadline.expired):
            effort = ProofEffort.of(params, attempts)
            attempts += 1
            _search_hard_parts(search, effort.whole)
            _raise_bound(search, effort)


def _raise_bound(search: SearchState, effort: ProofEffort | None) -> None:
    """Cover the rows exactly, for as long as that gives a cheapest cover to separate."""
    params = search.params
    while not (search.is_cost_proven or search.context.deadline.expired):
        search.context.status.activity = "bounding"
        bound, cover = search.prover.min_cost(search.rows, search.incumbent, effort)
        search.bound = max(search.bound, bound)
        before = search.cost, search.rows.num_rows
        reseed(search.rows.num_rows)
        if search.model.cost @ cover < search.cost:
            cover, new_rows = merge_cover(search.workspace, search.rows, cover)
            search.add_rows(new_rows)
        search.publish("HiGHS" if effort else "reductions")
        if search.cost > search.bound:
            is_near = search.cost - bound <= params.near_gap * search.model.cost.mean()
            has_moved = before != (search.cost, search.rows.num_rows)
            if not (is_near and has_moved and search.model.cost @ cover <= bound):
                return
            _repair(search, cover, params.hard_steps if effort else params.repair_steps)
        if search.cost == search.bound:
            search.repair_numerically()


def _repair(search: SearchState, cover: Mask, steps: int) -> None:
    """Look for a valid placement as cheap as a cover that has just failed."""
    effort, deadline = Effort(steps, search.params.rounds, is_fresh=False), search.context.deadline
    search.add_rows(refine(search.workspace, search.rows, cover, cover | True, effort, deadline))
    search.publish("local search")


def _starts_left(search: SearchState) -> int:
    limit = search.context.settings.starts
    return limit - search.context.status.starts_by_node.total() if limit else 1 << 62


def _search_all_windows(search: SearchState, generation: int) -> None:
    """A generation of starts whose windows take in the whole grid."""
    settings, params = search.context.settings, search.params
    random = np.random.default_rng([settings.seed, generation])
    windows = cut_windows(search.model, params, random)
    # A large grid gains more from a quick first pass over all windows than from a thorough few.
    has_many = len(windows) > params.few_windows
    rounds = params.first_rounds << min(generation, 3) if has_many else params.rounds
    if generation >= params.narrow_generations:
        # With a number of starts given, nothing may depend on the number of workers.
        starts = settings.starts
        width = starts // params.starts_per_width if starts else search.context.pool.size
        while len(windows) < width:
            windows += cut_windows(search.model, params, random)
    steps = min(params.first_steps << generation, params.deep_steps)
    _run_generation(search, windows, Effort(steps, rounds))


def _search_hard_parts(search: SearchState, most: int) -> None:
    """A generation with a start for each hard part, and the columns that share its rows."""
    matrix, params = search.rows.matrix, search.params
    parts = search.prover.hard_parts(search.rows, search.incumbent, most)
    touched = (matrix[matrix[:, part].sum(axis=1) > 0] for part in parts)
    windows = [positions(rows.sum(axis=0) > 0) for rows in touched]
    _run_generation(search, windows, Effort(params.hard_steps, params.rounds))


def _run_generation(search: SearchState, windows: list[Ints], effort: Effort) -> None:
    context, status, settings = search.context, search.context.status, search.context.settings
    status.activity = "searching"
    numbered = enumerate(windows[: _starts_left(search)], status.starts_by_node.total() + 1)
    starts = [Start(settings.seed_of(number), window) for number, window in numbered]
    shared = Generation(search.incumbent, search.rows, search.cuts, settings, effort)
    new_rows = []
    for found, node in context.pool.run(run_start, shared, starts, context.deadline):
        theirs = search.incumbent
        theirs[found.changed] = ~shared.incumbent[found.changed]
        reseed(settings.seed_of(status.starts))
        _, violated = merge_cover(search.workspace, shared.rows, theirs, by_gain=True)
        new_rows += [found.rows, violated]
        status.starts_by_node[node] += 1
        search.publish("local search")
    search.add_rows(*new_rows)
    log.info("%d starts leave cost %d and %d rows.", len(starts), search.cost, search.rows.num_rows)
