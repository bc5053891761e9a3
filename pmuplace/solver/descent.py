"""The default method: generations of starts and exact covers by turns, until the two meet."""

from itertools import count

import numpy as np

from pmuplace.solver.exact.prover import Reach
from pmuplace.solver.heuristics.local_search import Effort, cross, refine
from pmuplace.solver.heuristics.windows import Generation, Start, cut_windows, run_start
from pmuplace.solver.jit import Ints, Mask, positions, reseed
from pmuplace.solver.search import Search

WHOLE_PART, REGION = 4000, 600
"""The first sizes, in columns, of the largest part that HiGHS gets whole and of a region."""
SETTLED = 0.002
"""A generation that gains less than this share leaves the rows ripe for HiGHS."""
LATE = 0.7
"""With this share of the time left, a first good bound is sought whatever the gains."""
NEAR = 30
"""The gap, in columns, within which a failed cover is mended whole and not window by window."""
DEEP = Effort(steps=400, rounds=40)
"""The effort on a hard part, where a round of local search costs far less than one of HiGHS."""


def solve_outright(search: Search) -> bool:
    """With no equation and no line outage every row is known, and one exact cover mostly does.

    Return whether it did, for the cost and the SORI both.
    """
    physics = search.model.physics
    if len(physics.centre) or physics.loses_line:
        return False
    search.given.standing.activity = "bounding"
    reach = Reach(WHOLE_PART, REGION, nodes=300)
    is_proven, cover = search.prover.outright(search.rows, search.best, reach)
    search.bench.hold(cover)
    search.bound = search.cost if is_proven else 0
    search.post("reductions and HiGHS", is_sori_proven=is_proven)
    return is_proven


def descend(search: Search) -> bool:
    """Lower the cost and raise the bound. Return whether the known rows prove the cost least."""
    deadline = search.given.deadline
    settings, allowed, attempts = search.given.settings, deadline.remaining, 0
    if _is_proven_by(search, None):
        return True
    for number in count():
        before = search.cost
        _sweep(search, number)
        if _is_proven_by(search, None):
            return True
        if deadline.expired:
            break
        is_late = not (attempts or settings.starts) and deadline.remaining < LATE * allowed
        if is_late or not _starts_left(search) or before - search.cost <= SETTLED * before:
            whole = WHOLE_PART << min(attempts // 2, 16)
            _search_hard_parts(search, whole)
            reach = Reach(whole, REGION << min(attempts, 16), 5000 << 2 * min(attempts, 8))
            attempts += 1
            if _is_proven_by(search, reach):
                return True
        if not _starts_left(search) or deadline.expired:
            break
    return False


def _starts_left(search: Search) -> int:
    limit = search.given.settings.starts
    return limit - search.given.standing.starts_by_node.total() if limit else 1 << 62


def _sweep(search: Search, number: int) -> None:
    """A generation whose windows take in the whole grid."""
    settings = search.given.settings
    random = np.random.default_rng([settings.seed, number])
    # With a number of starts given, nothing may depend on the number of workers.
    widest = settings.starts // 50 if settings.starts else search.given.pool.size
    width = widest if number >= 4 else 1
    windows = cut_windows(search.model, random)
    # A large grid gains more from a quick first pass over all windows than from a thorough few.
    rounds = 6 << min(number, 3) if len(windows) > 5 else 40
    while len(windows) < width:
        windows += cut_windows(search.model, random)
    _run_generation(search, windows, Effort(10 << min(number, 5), rounds))


def _search_hard_parts(search: Search, most: int) -> None:
    """A generation with a start for each hard part, and the columns that share its rows."""
    matrix = search.rows.matrix
    parts = search.prover.hard_parts(search.rows, search.best, most)
    touched = (matrix[matrix[:, part].sum(axis=1) > 0] for part in parts)
    _run_generation(search, [positions(rows.sum(axis=0) > 0) for rows in touched], DEEP)


def _run_generation(search: Search, windows: list[Ints], effort: Effort) -> None:
    given, standing = search.given, search.given.standing
    standing.activity = "searching"
    first, seed_of = standing.starts_by_node.total() + 1, given.settings.seed_of
    starts = [Start(seed_of(first + i), w) for i, w in enumerate(windows[: _starts_left(search)])]
    shared = Generation(search.best, search.rows, search.vetoes, given.settings.gamma, effort)
    learned = []
    for found, node in given.pool.run(run_start, shared, starts, given.deadline):
        theirs = search.best
        theirs[found.changed] = ~shared.best[found.changed]
        reseed(seed_of(standing.starts))
        learned += [found.rows, cross(search.bench, shared.rows, theirs, by_gain=True)[1]]
        standing.starts_by_node[node] += 1
        search.post("local search")
    search.learn(*learned)


def _is_proven_by(search: Search, reach: Reach | None) -> bool:
    """Cover the rows exactly, for as long as that gives a cheapest cover to learn from."""
    deadline = search.given.deadline
    while not deadline.expired:
        search.given.standing.activity = "bounding"
        bound, cover = search.prover.cheapest(search.rows, search.best, reach)
        search.bound = max(search.bound, bound)
        before = search.cost, search.rows.num_rows
        reseed(search.rows.num_rows)
        if search.model.cost @ cover < search.cost:
            cover, learned = cross(search.bench, search.rows, cover)
            search.learn(learned)
        search.post("HiGHS" if reach else "reductions")
        if search.cost > search.bound:
            is_near = search.cost - bound <= NEAR * search.model.cost.mean()
            has_moved = before != (search.cost, search.rows.num_rows)
            if not (is_near and has_moved and search.model.cost @ cover <= bound):
                break
            _mend(search, cover, DEEP if reach else Effort(steps=50, rounds=40))
        if search.cost == search.bound and search.vet():
            return True
    return False


def _mend(search: Search, cover: Mask, effort: Effort) -> None:
    """Look for a valid placement as cheap as a cover that has just failed."""
    everywhere, effort = np.ones_like(cover), effort._replace(is_fresh=False)
    search.learn(
        refine(search.bench, search.rows, cover, everywhere, effort, search.given.deadline)
    )
    search.post("local search")
