"""A study as arrays. A *column* is a unit that could be placed; a placement is a mask of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmuplace.solver.bundles import bundle
from pmuplace.solver.jit import NONE, Ints, Links, Lists, Longs, Mask


@bundle
class Physics(NamedTuple):
    """Who sees what, and what follows from it.

    ``sight`` leads from a column to the buses that it sees and ``seers`` back; ``members`` leads
    from an equation to its buses and ``equations`` back. A balance equation has a ``centre``,
    and is that bus's ``own``. ``rounds`` is the limit on a derivation, or 0 for none.
    """

    sight: Links
    seers: Links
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


class Model(NamedTuple):
    """The physics, and the aims.

    A bus with ``weight`` has to be observed, and any bus has to be seen ``least`` times. Side
    conditions, such as a required site, are extra buses that only the columns which meet them
    see. ``cost`` is in whole units and ``gain`` is a column's part of the SORI. ``merged`` lists
    the further buses beside a column once each ZIB is merged into a neighbour (the paper's §3.4).
    """

    physics: Physics
    weight: Longs
    least: Ints
    cost: Longs
    gain: Longs
    merged: Lists

    @property
    def num_columns(self) -> int:
        return len(self.cost)

    def rank(self, placement: Mask) -> tuple[int, int]:
        """Lower is better: the cost first, then the SORI."""
        return int(self.cost @ placement), -int(self.gain @ placement)

    def requiring(self, groups: list[Ints]) -> "Model":
        """The model in which at least one column of each group has to be placed as well."""
        if not groups:
            return self
        old, more = self.physics, len(groups)
        total = len(self.weight) + more
        extra = np.repeat(np.arange(total - more, total), [len(group) for group in groups])
        columns = np.concatenate([owners(old.sight), *groups])
        buses = np.concatenate([old.sight.to, extra])
        via = np.concatenate([old.sight.via, np.full(len(extra), NONE)])
        physics = old._replace(
            sight=link(self.num_columns, columns, buses, via),
            seers=link(total, buses, columns, via),
            equations=Lists(np.pad(old.equations.start, (0, more), "edge"), old.equations.to),
            own=np.pad(old.own, (0, more), constant_values=NONE),
        )
        return self._replace(
            physics=physics,
            weight=np.pad(self.weight, (0, more)),
            least=np.pad(self.least, (0, more), constant_values=1),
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
