"""The place that a reader has reached, so that every refusal names the file and the line."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass

from pmuplace.errors import InputError


@dataclass(slots=True)
class Cursor:
    """``unit`` and ``at`` together name a place, as in ``line 12``; None is the whole file."""

    file: str
    unit: str = "line"
    at: int | str | None = None

    def error(self, message: str) -> InputError:
        place = "" if self.at is None else f", {self.unit} {self.at}"
        return InputError(f"{self.file}{place}: {message}")

    def number(self, value: object, what: str) -> float:
        """Return a finite number, given as one or as text."""
        try:
            number = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(f"{what} must be a number, not {quoted(value)}. Correct it.")
        return number

    def bus_number(self, number: float) -> str:
        if not number.is_integer():
            raise self.error(f"bus number {number} is not a whole number. Correct it.")
        return str(int(number))


def quoted(value: object, most: int = 60) -> str:
    """Show a value from a file in a message: short, and with control characters escaped."""
    text = " ".join(str(value).split())
    return repr(text if len(text) <= most else text[:most] + "…")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known words, or nothing if none is near."""
    spelling = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower()[:100], spelling, n=3, cutoff=0.7)
    return f"Did you mean {' or '.join(spelling[name] for name in near)}?" if near else ""
