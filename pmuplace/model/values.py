"""The checks that every value of a study or a search passes, wherever it was written.

Each takes the ``name`` by which a refusal calls the value, and returns the value as a built-in
type, so that NumPy's numbers may be given too.
"""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NoReturn, TypeVar

from pmuplace.errors import InputError

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A dict that cannot be changed. Unlike a mapping proxy, it can be pickled and made JSON."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("This mapping cannot be changed. Use dataclasses.replace for a new value.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def freeze_mappings(value: object) -> None:
    """Replace the dicts in a frozen dataclass's fields by ones that cannot be changed."""
    for name, member in vars(value).items():
        if type(member) is dict:
            object.__setattr__(value, name, FrozenDict(member))


def with_lists(values: Mapping[str, Any]) -> dict[str, Any]:
    """A record's values as JSON has them."""
    return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}


def with_tuples(values: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of ``with_lists``."""
    return {k: tuple(v) if isinstance(v, list) else v for k, v in values.items()}


def one_of(name: str, value: V, allowed: tuple[object, ...]) -> V:
    if isinstance(value, bool) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(str, allowed))}, not {value!r}.")
    return value


def amount(name: str, value: Any) -> float:
    """A finite number that is not negative."""
    if not _is_number(value, Real) or not 0 <= value < math.inf:
        raise InputError(f"{name} must be a number of 0 or more, not {value!r}.")
    return float(value)


def duration(name: str, value: Any) -> float:
    """Seconds, which may be infinite."""
    if not _is_number(value, Real) or not value > 0:
        raise InputError(f"{name} must be a number of seconds above 0, not {value!r}.")
    return float(value)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    if not _is_number(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)


def list_of(name: str, values: object) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r}.")
    return list(values)


def _is_number(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
