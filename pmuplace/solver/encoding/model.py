"""A study as arrays. A *column* is a unit that could be placed; a placement is a mask of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmuplace.solver.arrays import NONE, Ints, Links, Lists, Longs, Mask
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.jit import by_address


@by_address
class Network(NamedTuple):
    """Which buses each column sees, and which equations tie the buses together.

    ``sees`` leads from a column to the buses that it sees and ``seen_by`` back; ``members`` leads
    from an equation to its buses and ``equations`` back. A balance equation has a ``centre``,
    and is that bus's ``own``. ``rounds`` is the limit on a derivation, or 0 for none.
    """

    sees: Links
    seen_by: Links
    members: Links
    equations: Lists
    centre: Ints
    own: Ints
    ends: Ints
    rounds: int
    is_strict: bool
    is_joint: bool
    loses_unit: bool
    loses_line: bool


class Rank(NamedTuple):
    """What placements are compared by. Lower is better."""

    cost: int
    negative_sori: int


class CoverModel(NamedTuple):
    """The set-cover problem: the network, what has to be observed, and the objective.

    A bus with ``weight`` has to be observed, and any bus has to be seen ``least`` times. Side
    conditions, such as a required site, are extra buses that only the columns which meet them
    see. ``cost`` is in whole units and ``gain`` is a column's part of the SORI. ``merged`` lists
    the further buses beside a column once each ZIB is merged into a neighbour (the paper's §3.4).
    """

    network: Network
    weight: Longs
    least: Ints
    cost: Longs
    gain: Longs
    merged: Lists

    @property
    def num_columns(self) -> int:
        return len(self.cost)

    def rank(self, placement: Mask) -> Rank:
        return Rank(int(self.cost @ placement), -int(self.gain @ placement))

    def initial_rows(self) -> Rows:
        """The rows that need no separation: each bus's least number of sightings."""
        seen_by = self.network.seen_by.lists
        return Rows.of(seen_by, self.least, self.num_columns).take(self.least > 0)

    @property
    def has_all_rows(self) -> bool:
        """Whether there are no others, as is so without equations and line outages."""
        return not (len(self.network.centre) or self.network.loses_line)

    def requiring(self, rows: Rows) -> "CoverModel":
        """The model in which some further rows have to be met as well."""
        if not rows.num_rows:
            return self
        old, more = self.network, rows.num_rows
        total = len(self.weight) + more
        extra = len(self.weight) + owners(Lists.of(rows.matrix))
        columns = np.concatenate([owners(old.sees), rows.matrix.indices])
        buses = np.concatenate([old.sees.to, extra])
        via = np.concatenate([old.sees.via, np.full(len(extra), NONE)])
        network = old._replace(
            sees=link(self.num_columns, columns, buses, via),
            seen_by=link(total, buses, columns, via),
            equations=Lists(np.pad(old.equations.start, (0, more), "edge"), old.equations.to),
            own=np.pad(old.own, (0, more), constant_values=NONE),
        )
        return self._replace(
            network=network,
            weight=np.pad(self.weight, (0, more)),
            least=np.concatenate([self.least, rows.demand]),
        )


def owners(lists: Lists | Links) -> Longs:
    """For each entry, the list that it is in."""
    return np.repeat(np.arange(len(lists.start) - 1), np.diff(lists.start))


def link(count: int, owner: ArrayLike, to: ArrayLike, via: ArrayLike) -> Links:
    """Gather entries into ``count`` sorted lists. One that is given twice hangs on no branch."""
    keys = np.asarray(owner, dtype=np.int64) << 32 | np.asarray(to, dtype=np.int64)
    keys, first, times = np.unique(keys, return_index=True, return_counts=True)
    start = np.searchsorted(keys >> 32, np.arange(count + 1))
    branches = np.where(times == 1, np.asarray(via)[first], NONE)
    return Links(*(a.astype(np.int32) for a in (start, keys & 0xFFFFFFFF, branches)))
