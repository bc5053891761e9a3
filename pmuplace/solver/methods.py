"""Which searches a study takes, and in what order."""

from pmuplace.solver.descent import descend, solve_outright
from pmuplace.solver.heuristics.multistart import swarm
from pmuplace.solver.partial.budget import Spending
from pmuplace.solver.partial.phases import order_phases
from pmuplace.solver.pool import ClusterLostError
from pmuplace.solver.search import Brief, Search
from pmuplace.solver.ties import list_alternatives, maximise_sori, polish

PHASES_SHARE = 0.25
"""The share of the time that is kept for ordering phases."""


def run(given: Brief) -> bool:
    """Search, and leave the outcome in the standing. Return whether the pool lasted."""
    study, deadline = given.encoding.problem.study, given.deadline
    kept = PHASES_SHARE * min(deadline.remaining, 1e9) if study.phases else 0
    deadline.restart(deadline.remaining - kept)
    has_lasted = _place_fully(given) if study.budget is None else _spend(given, study.budget)
    placement = given.standing.claim.placement
    if study.phases and placement is not None:
        given.standing.has_timed_out = deadline.expired
        deadline.restart(deadline.remaining + kept)
        order_phases(given, placement, study.phases)
    return has_lasted


def _place_fully(given: Brief) -> bool:
    search = Search(given)
    try:
        if given.settings.method == "firefly":
            swarm(search)
            search.vet()
        else:
            _place_exactly(search)
    except ClusterLostError:
        search.vet()
        return False
    return True


def _place_exactly(search: Search) -> None:
    if solve_outright(search):
        is_sori_proven = True
    elif descend(search):
        is_sori_proven = maximise_sori(search)
    else:
        is_sori_proven = False
        polish(search)
        search.vet()
    if search.given.settings.alternatives:
        list_alternatives(search, is_sori_proven)


def _spend(given: Brief, budget: float) -> bool:
    try:
        Spending(given, budget).run()
    except ClusterLostError:
        if given.standing.claim.placement is None:
            raise
        return False
    return True
