"""Money and weights as whole numbers, so that sums and proofs are exact."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pmuplace.model.sums import as_number
from pmuplace.solver.jit import Longs

DIGITS = 9


class Amounts(NamedTuple):
    """Amounts in multiples of ``unit``, rounded up beyond nine digits of the largest."""

    units: Longs
    unit: Decimal
    is_exact: bool

    @classmethod
    def of(cls, values: Sequence[float]) -> "Amounts":
        distinct, which = np.unique(np.array(values, dtype=float), return_inverse=True)
        typed = [Decimal(repr(value)) for value in distinct.tolist()]
        step = Decimal(1).scaleb(max(typed, default=Decimal(1)).adjusted() + 1 - DIGITS)
        steps = [math.ceil(value / step) for value in typed]
        is_exact = all(count * step == value for count, value in zip(steps, typed, strict=True))
        common = math.gcd(*steps) or 1
        return cls(np.array(steps, dtype=np.int64)[which] // common, step * common, is_exact)

    def value(self, units: int) -> float:
        return as_number(units * self.unit)

    def within(self, value: float) -> int:
        """The most units that do not exceed a value."""
        return math.floor(Decimal(repr(value)) / self.unit)
