"""One independent part of a cover, and what an exact method makes of it."""

import hashlib
from typing import NamedTuple

from pmuplace.solver.arrays import Longs, Mask
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.highs import LARGEST_COST


class Subproblem(NamedTuple):
    """Cover the rows at the least cost and then, given ``gain``, with the most gain.

    ``start`` is some cover.
    """

    rows: Rows
    cost: Longs
    start: Mask
    gain: Longs | None = None

    @property
    def is_at_fixed_cost(self) -> bool:
        """Whether cost and gain have too many digits for one objective.

        The gain is then maximised alone, at the cost of ``start``, which has to be the least.
        """
        if self.gain is None:
            return False
        return int(self.cost.max()) * (int(self.gain.sum()) + 1) > LARGEST_COST

    @property
    def objective(self) -> Longs:
        if self.gain is None:
            return self.cost
        return self.cost * (0 if self.is_at_fixed_cost else int(self.gain.sum()) + 1) - self.gain

    @property
    def digest(self) -> bytes:
        """The same for two parts that differ only in their starts."""
        matrix = self.rows.matrix
        arrays = (matrix.indptr, matrix.indices, self.rows.demand, self.cost, self.gain)
        return hashlib.sha256(b"|".join(a.tobytes() for a in arrays if a is not None)).digest()


class Solution(NamedTuple):
    """The best cover found. ``bound`` is on the cost, and is not sought along with a gain."""

    cover: Mask
    bound: int
    is_proven: bool

    @classmethod
    def untried(cls, problem: Subproblem) -> "Solution":
        return cls(problem.start, 0, False)
