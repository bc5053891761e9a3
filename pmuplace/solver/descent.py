"""The default method: generations of starts and exact covers by turns, until the two meet."""

from itertools import count

import numpy as np

from pmuplace.solver.kernels import reseed
from pmuplace.solver.proofs import Reach
from pmuplace.solver.refinement import Effort, cross, refine
from pmuplace.solver.search import Search
from pmuplace.solver.starts import Generation, Start, cut_windows, run_start

WHOLE_PART, REGION = 4000, 500
"""At first, the columns of the largest part that HiGHS gets whole, and of a larger one's regions."""
SETTLED = 0.001
"""A generation that gains less than this share leaves the rows ripe for HiGHS."""


def descend(search: Search) -> bool:
    """Lower the cost and raise the bound. Return whether the known rows prove the cost least."""
    given, physics = search.given, search.model.physics
    is_lazy = len(physics.centre) > 0 or physics.loses_line
    attempts = 0
    if _is_proven_by(search, None if is_lazy else Reach(1 << 30, 0, 2000)):
        return True
    for number in count():
        before = search.cost
        has_starts = _run_generation(search, number)
        if _is_proven_by(search, None):
            return True
        if not has_starts or before - search.cost <= SETTLED * before:
            reach = Reach(
                WHOLE_PART << attempts // 2, REGION << attempts, 2000 << 2 * min(attempts, 9)
            )
            attempts += 1
            if _is_proven_by(search, reach):
                return True
        if not has_starts or given.deadline.expired:
            break
    return False


def _run_generation(search: Search, number: int) -> bool:
    """Return whether any starts are left after it."""
    settings, standing, pool = search.given.settings, search.given.standing, search.given.pool
    standing.activity = "searching"
    random = np.random.default_rng([settings.seed, number])
    # With a number of starts given, nothing may depend on the number of workers.
    width = 1 if number < 3 else settings.starts // 50 if settings.starts else pool.size
    windows = cut_windows(search.model, random)
    while len(windows) < width:
        windows += cut_windows(search.model, random)
    done = standing.starts_by_node.total()
    if settings.starts:
        windows = windows[: settings.starts - done]
    starts = [Start(settings.seed_of(done + 1 + i), window) for i, window in enumerate(windows)]
    effort = Effort(steps=10 << min(number, 6), rounds=4 if len(windows) > 8 and not number else 30)
    shared = Generation(search.best, search.rows, search.vetoes, settings.gamma, effort)
    learned = []
    for found, node in pool.run(run_start, shared, starts, search.given.deadline):
        theirs = search.best
        theirs[found.changed] = ~shared.best[found.changed]
        reseed(settings.seed_of(standing.starts))
        learned += [found.rows, cross(search.bench, shared.rows, theirs, by_gain=True)[1]]
        standing.starts_by_node[node] += 1
        search.post("local search")
    search.learn(*learned)
    return settings.starts is None or standing.starts < settings.starts


def _is_proven_by(search: Search, reach: Reach | None) -> bool:
    """Cover the rows exactly, for as long as that gives a cheaper cover to learn from."""
    deadline, by = search.given.deadline, "HiGHS" if reach else "reductions"
    while not deadline.expired:
        search.given.standing.activity = "bounding"
        bound, cover = search.prover.cheapest(search.rows, search.best, reach)
        search.bound = max(search.bound, bound)
        before, known = search.cost, search.rows.num_rows
        reseed(known)
        if search.model.rank(cover)[0] < before:
            cover, learned = cross(search.bench, search.rows, cover)
            search.learn(learned)
        search.post(by)
        if search.cost == search.bound:
            if search.vet():
                return True
        elif search.model.rank(cover)[0] > search.bound or (before, known) == (
            search.cost,
            search.rows.num_rows,
        ):
            break
        else:
            everywhere, effort = np.ones_like(cover), Effort(steps=100, rounds=30, is_fresh=False)
            search.learn(refine(search.bench, search.rows, cover, everywhere, effort, deadline))
            search.post("local search")
    return False
