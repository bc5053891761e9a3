"""Sums of money and weights."""

from collections.abc import Iterable
from decimal import Decimal


def total(amounts: Iterable[float]) -> float:
    """Add amounts as the decimals that were typed."""
    return as_number(sum((Decimal(repr(amount)) for amount in amounts), Decimal(0)))


def as_number(exact: Decimal) -> float:
    """A whole amount comes back as an int."""
    return int(exact) if exact == int(exact) else float(exact)
