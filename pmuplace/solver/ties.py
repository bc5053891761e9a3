"""Among placements of one cost: the highest SORI, and the runners-up."""

import logging
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pmuplace.solver.arrays import Lists, Longs, Mask, positions, reseed
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import Program
from pmuplace.solver.heuristics.local_search import merge_cover
from pmuplace.solver.params import LAST_ATTEMPT, ProofEffort
from pmuplace.solver.state import SearchState

log = logging.getLogger(__name__)


def swap_for_sori(search: SearchState) -> None:
    _swap_for(search, search.model.gain)
    search.publish("local search")


def swap_toward_checked(search: SearchState) -> None:
    """Undo the changes to the checked placement that save nothing, since each risks a new error."""
    gain = search.model.gain
    _swap_for(search, gain + gain.max() * search.checked)


def _swap_for(search: SearchState, gain: Longs) -> None:
    """Swap single units for ones of the same cost and more gain, while any such swap is valid."""
    for _ in range(search.params.swap_passes):
        before, pairs = gain @ search.incumbent, []
        used: set[int] = set()
        for change, old, new in _swaps(search, search.incumbent, gain):
            if change > 0 and used.isdisjoint((old, new)):
                used.update((old, new))
                pairs += [old, new]
        groups = Lists(np.arange(0, len(pairs) + 1, 2, dtype=np.int32), np.array(pairs, np.int32))
        search.workspace.adopt(groups, gain)
        if gain @ search.incumbent == before:
            break


def maximise_sori(search: SearchState) -> None:
    """Raise the SORI at a cost that the rows prove least, by constraint generation again."""
    search.context.status.activity = "raising the SORI"
    attempt, is_proven = 0, False
    swap_for_sori(search)
    while not search.context.deadline.expired:
        effort = ProofEffort.for_gain(search.params, attempt)
        cover, _, is_best = search.prover.max_gain(search.rows, search.incumbent, effort)
        before = search.model.rank(search.incumbent), search.rows.num_rows
        reseed(search.rows.num_rows)
        improved, violated = merge_cover(search.workspace, search.rows, cover, by_gain=True)
        _repair_nearby(search, improved, violated, effort)
        sori, highest = search.model.gain @ search.incumbent, search.model.gain @ cover
        log.info("Exact cover: SORI %d, at most %d, rows %d.", sori, highest, search.rows.num_rows)
        if not is_best and attempt < LAST_ATTEMPT:
            attempt += 1
        elif search.model.rank(search.incumbent) == search.model.rank(cover):
            search.check_numerically(search.incumbent)
            if search.has_passed(search.incumbent):
                is_proven = is_best
                break
            search.workspace.set_incumbent(search.checked)
        elif before == (search.model.rank(search.incumbent), search.rows.num_rows):
            break
    search.check_numerically(search.incumbent)
    search.workspace.set_incumbent(search.checked)
    search.publish("exact cover", is_sori_proven=is_proven)


def _repair_nearby(search: SearchState, cover: Mask, violated: Rows, effort: ProofEffort) -> None:
    """Generate rows by solving again only near those that a cover violates, which is quick."""
    window = np.zeros_like(cover)
    for _ in range(search.params.rounds):
        search.add_rows(violated)
        if not violated.num_rows or search.context.deadline.expired:
            break
        matrix, near = search.rows.matrix, violated.matrix.sum(axis=0) > 0
        for _ in range(search.params.sori_hops):
            near = matrix.T @ ((matrix @ near > 0) & (matrix @ cover <= search.rows.demand)) > 0
        window |= near
        cover = search.prover.max_gain(search.rows, cover | window, effort, window).cover
        violated = search.workspace.separate(cover, positions(cover != search.incumbent))
    search.add_rows(violated)
    if window.any():
        search.add_rows(merge_cover(search.workspace, search.rows, cover, by_gain=True)[1])


def list_alternatives(search: SearchState) -> None:
    """Find distinct placements of the incumbent's cost, itself first, in order of SORI."""
    is_sori_proven = search.context.status.claim.is_sori_proven
    status, wanted = search.context.status, search.context.settings.alternatives
    status.activity = "listing alternatives"
    first = search.context.encoding.columns.canonical(search.incumbent)
    found = {first.tobytes(): first}
    _add_swapped(search, found, wanted, least_change=0)
    is_proven = is_sori_proven and _add_runners_up(search, found, wanted)
    if not is_proven:
        _add_swapped(search, found, wanted, least_change=-np.inf)
    status.alternatives = sorted(found.values(), key=search.model.rank)
    status.are_alternatives_proven = is_proven
    search.workspace.set_incumbent(status.alternatives[0])
    search.publish("local search", is_sori_proven)


def _swaps(search: SearchState, placement: Mask, gain: Longs) -> Iterator[tuple[int, int, int]]:
    """Swaps at equal cost that keep the rows met, as change of gain, old and new; best first."""
    model, rows = search.model, search.rows
    tight = rows.matrix[rows.matrix @ placement == rows.demand]
    chosen = positions(placement)
    shared = sparse.coo_array(tight[:, chosen].T @ tight)
    old, new = chosen[shared.row], shared.col
    fits = shared.data == tight.sum(axis=0)[old]
    fits &= ~placement[new] & (model.cost[old] == model.cost[new])
    old, new = old[fits], new[fits]
    change = gain[new] - gain[old]
    order = np.lexsort((new, old, -change))
    return zip(change[order].tolist(), old[order].tolist(), new[order].tolist(), strict=True)


def _add_swapped(
    search: SearchState, found: dict[bytes, Mask], wanted: int, least_change: float
) -> None:
    """Add valid placements one swap from those found. A few are tried even when time is up."""
    bases, late_tries = list(found.values()), search.params.late_swaps
    for base in bases:
        for change, old, new in _swaps(search, base, search.model.gain):
            late_tries -= search.context.deadline.expired
            if len(found) >= wanted or late_tries < 0 or search.context.deadline.cancelled:
                return
            if change < least_change:
                break
            other = base.copy()
            other[[old, new]] = False, True
            other = search.context.encoding.columns.canonical(other)
            if other.tobytes() not in found:
                _add_if_valid(search, found, base, other)
                bases += [other] * (other.tobytes() in found)


def _add_runners_up(search: SearchState, found: dict[bytes, Mask], wanted: int) -> bool:
    """Add the best placement not yet found, again and again. Return whether that is proven."""
    if len(found) >= wanted:
        return True
    model, best = search.model, search.incumbent
    program = Program(-model.gain, True, search.context.deadline)
    program.limit(model.cost, search.cost)
    program.require(search.context.encoding.columns.order_of_copies(), least=0)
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
        if model.rank(other).cost == search.cost:
            _add_if_valid(search, found, best, other)
        if (search.rows.num_rows, len(found)) == (known, excluded):
            return False
    return True


def _add_if_valid(search: SearchState, found: dict[bytes, Mask], valid: Mask, other: Mask) -> None:
    """Add a placement that differs from a valid one, or else the rows that it violates."""
    search.add_rows(search.workspace.separate(other, positions(valid != other)))
    if not search.rows.unmet(other).any():
        search.check_numerically(other)
        if search.has_passed(other):
            found[other.tobytes()] = other
