"""An OpenDSS object and its properties."""

import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from pmuplace.ingest.cursor import Cursor, quoted

# Each class's properties in order, as far as they matter: a value without a name sets the next
# one, and a shortened name means the first that starts with it.
PROPERTIES = {
    kind: names.split()
    for kind, names in {
        "line": "bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch "
        "rg xg rho geometry units spacing",
        "linecode": "nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix",
        "transformer": "phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs "
        "kvas taps xhl xht xlt",
        "xfmrcode": "phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl "
        "xht xlt",
        "autotrans": "phases windings wdg bus conn kv kva tap %r rdcohms core buses conns kvs kvas "
        "taps xhx xht xxt",
        "load": "phases bus1 kv kw pf model yearly daily duty growth conn kvar",
        "vsource": "bus1 basekv pu angle frequency phases",
        "capacitor": "bus1 bus2 phases kvar kv conn",
        "reactor": "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x",
        "capcontrol": "element terminal capacitor type",
        "swtcontrol": "switchedobj switchedterm action lock delay normal state",
        **dict.fromkeys(("isource", "fault", "vccs", "upfc", "gicline"), "bus1"),
        **dict.fromkeys(
            ("generator", "pvsystem", "storage", "indmach012", "windgen"), "phases bus1"
        ),
    }.items()
}
_PER_WINDING = {
    "buses": "bus",
    "conns": "conn",
    "kvs": "kv",
    "kvas": "kva",
    "taps": "tap",
    "%rs": "%r",
}
_WOUND = ("transformer", "xfmrcode", "autotrans")
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}


@dataclass
class Element:
    """A winding's properties carry its number, as in ``bus2`` and ``kv2``."""

    kind: str
    name: str
    cursor: Cursor
    values: dict[str, str] = field(default_factory=dict)
    open_terminals: set[int] = field(default_factory=set)
    is_partly_open: bool = False

    def full_name(self, written: str, previous: str) -> str:
        names = PROPERTIES.get(self.kind, [])
        if not written:
            following = names[names.index(previous) + 1 :] if previous in names else []
            return next(iter(following if previous else names), "?")
        if written in names:
            return written
        return next((n for n in (*names, "enabled", "like") if n.startswith(written)), written)

    def set(self, name: str, value: str) -> None:
        if self.kind in _WOUND and name in _PER_WINDING:
            for k, item in enumerate(items(value), 1):
                self.values[f"{_PER_WINDING[name]}{k}"] = item
        elif self.kind in _WOUND and name in _PER_WINDING.values():
            self.values[name + self.values.get("wdg", "1")] = value
        else:
            self.values.pop(name, None)  # The order shows which of two ways was stated last.
            self.values[name] = value

    def flag(self, name: str, default: bool) -> bool:
        value = self.values.get(name, str(default))
        if value[:1].lower() not in ("y", "t", "n", "f"):
            raise self.cursor.error(f"{name} must be yes or no, not {quoted(value)}.")
        return value[0].lower() in "yt"

    def is_closed(self) -> bool:
        return self.flag("enabled", default=True) and not (
            self.open_terminals or self.is_partly_open
        )

    def number(self, name: str, default: float = math.nan) -> float:
        """NaN where it cannot be worked out, which leaves an impedance unknown."""
        return calculate(self.values[name]) if name in self.values else default


def items(value: str) -> list[str]:
    return re.findall(r"""[^\s,|"']+""", value)


def calculate(text: str) -> float:
    """A number, or a sum in reverse Polish notation such as ``8 1000 /``."""
    stack: list[float] = []
    try:
        for word in items(text.lower()):
            if word in _OPERATORS:
                stack[-2:] = [_OPERATORS[word](stack[-2], stack[-1])]
            elif word in ("sqrt", "sqr", "inv"):
                stack[-1] = math.pow(stack[-1], {"sqrt": 0.5, "sqr": 2, "inv": -1}[word])
            else:
                stack.append(float(word))
    except (ValueError, IndexError, ArithmeticError):
        return math.nan
    return stack[0] if len(stack) == 1 and math.isfinite(stack[0]) else math.nan
