"""Exact sums of money and weights."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction


def as_typed(amount: float) -> Fraction:
    """The decimal that was typed, which the nearest float only approximates."""
    return Fraction(repr(amount))


def total(amounts: Iterable[float]) -> float:
    """Add amounts as the decimals that were typed."""
    terms = (times * as_typed(amount) for amount, times in Counter(amounts).items())
    return as_number(sum(terms, Fraction(0)))


def as_number(exact: Fraction) -> float:
    """A whole amount comes back as an int."""
    return int(exact) if exact.denominator == 1 else float(exact)
