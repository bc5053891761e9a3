"""Among placements of one cost: the highest SORI, and the runners-up."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import Program
from pmuplace.solver.heuristics.local_search import cross
from pmuplace.solver.jit import Ints, Lists, Mask, positions, reseed
from pmuplace.solver.search import Search


def polish(search: Search) -> None:
    """Swap single units for ones that add to the SORI, while any such swap is valid."""
    for _ in range(10):
        before, pairs = search.model.rank(search.best), []
        used: set[int] = set()
        for change, old, new in _swaps(search, search.best):
            if change > 0 and used.isdisjoint((old, new)):
                used.update((old, new))
                pairs += [old, new]
        groups = Lists(np.arange(0, len(pairs) + 1, 2, dtype=np.int32), np.array(pairs, np.int32))
        search.bench.adopt(groups)
        if search.model.rank(search.best) == before:
            break
    search.post("local search")


def maximise_sori(search: Search) -> bool:
    """Raise the SORI at a cost that the rows prove least. Return whether it is proven highest."""
    search.given.standing.activity = "raising the SORI"
    sound = search.best
    polish(search)
    while not search.given.deadline.expired:
        is_proven, cover = search.prover.richest(search.rows, search.best)
        before = search.model.rank(search.best), search.rows.num_rows
        reseed(search.rows.num_rows)
        search.learn(cross(search.bench, search.rows, cover, by_gain=True)[1])
        if search.model.rank(search.best) == search.model.rank(cover):
            if search.passes(search.best):
                search.post("HiGHS", is_sori_proven=is_proven)
                return is_proven
            search.bench.hold(sound)
        elif before == (search.model.rank(search.best), search.rows.num_rows):
            break
    if not search.passes(search.best):
        search.bench.hold(sound)
    search.post("HiGHS")
    return False


def list_alternatives(search: Search, is_sori_proven: bool) -> None:
    """Find distinct placements of the best one's cost, itself first, in order of SORI."""
    standing, wanted = search.given.standing, search.given.settings.alternatives
    standing.activity = "listing alternatives"
    first = search.given.encoding.columns.canonical(search.best)
    found = {first.tobytes(): first}
    _add_swapped(search, found, wanted, least_change=0)
    is_proven = is_sori_proven and _add_runners_up(search, found, wanted)
    if not is_proven:
        _add_swapped(search, found, wanted, least_change=-np.inf)
    standing.alternatives = sorted(found.values(), key=search.model.rank)
    standing.are_alternatives_proven = is_proven and search.given.encoding.costs.step == 1
    search.bench.hold(standing.alternatives[0])
    search.post("local search", is_sori_proven)


def _swaps(search: Search, placement: Mask) -> Iterator[tuple[int, int, int]]:
    """Swaps at equal cost that keep the known rows met, as SORI change, old and new; best first."""
    model, rows = search.model, search.rows
    tight = rows.matrix[rows.matrix @ placement == rows.demand]
    chosen = positions(placement)
    shared = sparse.coo_array(tight[:, chosen].T @ tight)
    old, new = chosen[shared.row], shared.col
    fits = shared.data == tight.sum(axis=0)[old]
    fits &= ~placement[new] & (model.cost[old] == model.cost[new])
    old, new = old[fits], new[fits]
    change = model.gain[new] - model.gain[old]
    order = np.lexsort((new, old, -change))
    return zip(change[order].tolist(), old[order].tolist(), new[order].tolist(), strict=True)


def _add_swapped(
    search: Search, found: dict[bytes, Mask], wanted: int, least_change: float
) -> None:
    """Add valid placements one swap from those found. A few are tried even when time is up."""
    bases, late_tries = list(found.values()), 20
    for base in bases:
        for change, old, new in _swaps(search, base):
            late_tries -= search.given.deadline.expired
            if len(found) >= wanted or late_tries < 0 or search.given.deadline.cancelled:
                return
            if change < least_change:
                break
            other = base.copy()
            other[[old, new]] = False, True
            other = search.given.encoding.columns.canonical(other)
            if other.tobytes() not in found and _is_valid(search, base, other):
                found[other.tobytes()] = other
                bases.append(other)


def _add_runners_up(search: Search, found: dict[bytes, Mask], wanted: int) -> bool:
    """Add the best placement not yet found, again and again. Return whether that is proven."""
    if len(found) >= wanted:
        return True
    model, best = search.model, search.best
    program = Program(-model.gain, True, search.given.deadline)
    program.limit(model.cost, search.cost)
    program.require(search.given.encoding.columns.order_of_copies(), least=0)
    known = excluded = 0
    while len(found) < wanted:
        rows: Rows = search.rows
        program.require(rows.matrix[known:], least=rows.demand[known:])
        for placement in list(found.values())[excluded:]:
            program.require([np.where(placement, 1, -1)], most=placement.sum() - 1)
        known, excluded = rows.num_rows, len(found)
        answer = program.solve()
        if answer.values is None or not answer.is_complete:
            return answer.is_complete
        other = answer.values > 0.5
        if model.rank(other)[0] == search.cost and _is_valid(search, best, other):
            found[other.tobytes()] = other
        elif search.rows.num_rows == known:
            return False
    return True


def _is_valid(search: Search, valid: Mask, other: Mask) -> bool:
    """Judge a placement, and learn from it if it fails."""
    changed: Ints = positions(valid != other)
    search.learn(search.bench.forts(other, changed))
    return not search.rows.unmet(other).any() and search.passes(other)
