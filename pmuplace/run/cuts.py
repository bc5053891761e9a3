"""From the checker's numerical findings to rows for the solver, which knows only topology."""

from pmuplace.observability.checker import Checker
from pmuplace.observability.shortfall import INTACT, Shortfall
from pmuplace.solver.arrays import Mask
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.rows import Cut


def numerical_cuts(encoding: Encoding, checker: Checker, placement: Mask) -> list[Cut]:
    """Rows that every valid placement meets and this one does not; none if it passes."""
    if not len(encoding.model.network.centre):
        return []
    shortfalls = checker.rank_shortfalls(encoding.units(placement))
    return [_rank_cut(encoding, shortfall) for shortfall in shortfalls]


def _rank_cut(encoding: Encoding, shortfall: Shortfall) -> Cut:
    """Every valid placement sees into the region, and still does after the same outage."""
    outage = shortfall.outage
    columns = encoding.seeing(shortfall.region, without_branch=outage.branch)
    return Cut(columns, 1 + (outage.unit is not None), shortfall.buses, outage != INTACT)
