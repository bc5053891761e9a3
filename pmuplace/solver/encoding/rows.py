"""What the search has learned: rows that every valid placement has to cover."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.solver.encoding.model import Model
from pmuplace.solver.jit import Ints, Lists, Mask


class Rows(NamedTuple):
    """Row i asks for at least ``demand[i]`` of the columns in it."""

    matrix: sparse.csr_array
    demand: Ints

    @classmethod
    def of(cls, lists: Lists, demand: Ints, num_columns: int) -> "Rows":
        return cls(lists.as_matrix(num_columns), demand)

    @classmethod
    def given(cls, model: Model) -> "Rows":
        """The rows that need no search: each bus's least number of sightings."""
        seers = model.physics.seers.lists
        return cls.of(seers, model.least, model.num_columns).take(model.least > 0)

    @classmethod
    def stack(cls, parts: list["Rows"]) -> "Rows":
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return cls(matrix, np.concatenate([part.demand for part in parts]))

    @property
    def num_rows(self) -> int:
        return len(self.demand)

    def take(self, which: Mask | Ints) -> "Rows":
        return Rows(self.matrix[which], self.demand[which])

    def unmet(self, placement: Mask) -> Mask:
        short: Mask = self.matrix @ placement < self.demand
        return short

    def distinct(self) -> "Rows":
        """Without repeats. A clash of digests could only drop a row, and so weaken a bound."""
        codes = np.random.default_rng(0).integers(1 << 62, size=self.matrix.shape[1])
        first = np.unique(self.matrix @ codes + self.demand, return_index=True)[1]
        return self.take(np.sort(first).astype(np.int32))
