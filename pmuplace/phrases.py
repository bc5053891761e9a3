"""Counts and lists as they stand in a sentence."""

from collections.abc import Iterable


def counted(number: int, one: str, several: str = "") -> str:
    plural = several or one + ("es" if one.endswith(("s", "ch")) else "s")
    return f"{number:,} {one if number == 1 else plural}"


def name_some(names: Iterable[str], most: int = 10) -> str:
    """List names, cut short with a count of the rest."""
    listed = list(names)
    shown = ", ".join(listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"
