"""An OpenDSS object, and what setting each of its properties does."""

import math
from dataclasses import dataclass, field

from pmuplace.ingest.cursor import Cursor, quoted
from pmuplace.ingest.formats.opendss.syntax import calculate, items
from pmuplace.ingest.formats.opendss.vocabulary import WOUND

Conductor = tuple[int, int]
"""A terminal and a phase, both counted from 1."""

_MOST = 50
_PER_WINDING = {
    "buses": "bus",
    "conns": "conn",
    "kvs": "kv",
    "kvas": "kva",
    "taps": "tap",
    "%rs": "%r",
}
_GEOMETRY = ("geometry", "spacing")
_IMPEDANCE = ("r1", "x1", "c1", "rmatrix", "xmatrix", "cmatrix", *_GEOMETRY)
# A line's impedance can be given in several ways. Each property here undoes those listed.
_UNDOES = {
    **dict.fromkeys(("linecode", *_GEOMETRY), _IMPEDANCE),
    **{f"{quantity}1": (f"{quantity}matrix", *_GEOMETRY) for quantity in "rxc"},
    **{f"{quantity}matrix": (f"{quantity}1", *_GEOMETRY) for quantity in "rxc"},
}
_SWITCH = {"r1": "1", "x1": "1", "c1": "1.1", "length": "0.001", "units": "none"}


@dataclass(eq=False)
class Element:
    """A winding's properties carry its number, as in ``bus2`` and ``kv2``.

    ``open_conductors`` are those that OpenDSS has open, and ``stated_open`` those that the script
    last said were open. They differ where a control overrides the script, or cannot act.
    """

    kind: str
    name: str
    cursor: Cursor
    values: dict[str, str] = field(default_factory=dict)
    line_code: "Element | None" = None
    open_conductors: frozenset[Conductor] = frozenset()
    stated_open: frozenset[Conductor] = frozenset()
    last_terminal: int = 1

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"[:80]

    def set(self, name: str, value: str) -> None:
        is_wound = self.kind in WOUND or self.kind == "xfmrcode"
        if name == "phases" and calculate(value) != self.number("phases", 3):
            self.open_conductors = frozenset()
        if is_wound and name in _PER_WINDING:
            windings = self.count("windings", 2)
            for k, item in enumerate(items(value)[:windings], 1):
                self.values[f"{_PER_WINDING[name]}{k}"] = item
            self.values["wdg"] = str(windings)
        elif is_wound and name in _PER_WINDING.values():
            self.values[f"{name}{self.count('wdg', 1)}"] = value
        else:
            for undone in _UNDOES.get(name, ()):
                self.values.pop(undone, None)
            self.values[name] = value
        if name == "switch" and self.flag("switch", default=False):
            for implied, setting in _SWITCH.items():
                self.set(implied, setting)

    def copy_from(self, model: "Element") -> None:
        """Take everything from another object or a transformer code, except the buses."""
        own = {name: value for name, value in self.values.items() if name.startswith("bus")}
        if model.kind != self.kind and "enabled" in self.values:
            own["enabled"] = self.values["enabled"]
        skipped = ("bus", "enabled", "wdg")
        self.values = {k: v for k, v in model.values.items() if not k.startswith(skipped)} | own
        self.line_code = model.line_code

    def flag(self, name: str, default: bool) -> bool:
        value = self.values.get(name, str(default))
        if value[:1].lower() not in ("y", "t", "n", "f"):
            raise self.cursor.error(f"{name} must be yes or no, not {quoted(value)}. Correct it.")
        return value[0].lower() in "yt"

    def number(self, name: str, default: float = math.nan) -> float:
        """NaN where it cannot be worked out, which leaves an impedance unknown."""
        return calculate(self.values[name]) if name in self.values else default

    def count(self, name: str, default: int) -> int:
        if (number := self.number(name, default)) not in range(1, _MOST):
            raise self.cursor.error(f"{name} must be 1 to {_MOST - 1}. Correct it.")
        return int(number)

    def is_enabled(self) -> bool:
        return self.flag("enabled", default=True)

    def phases(self) -> int:
        return self.count("phases", 3)

    def terminals(self) -> int:
        return self.count("windings", 2) if self.kind in WOUND else 2

    def nodes(self, terminal: int) -> frozenset[str]:
        """The nodes of its bus that a terminal is wired to: those named, then 2, 3 and so on."""
        named = self.values.get(f"bus{terminal}", "").split(".")[1:]
        return frozenset((*named, *map(str, range(len(named) + 1, self.phases() + 1))))

    def open_terminals(self) -> frozenset[int]:
        """The terminals at which every phase is open, beyond doubt."""
        surely_open = self.open_conductors & self.stated_open
        return frozenset(
            terminal
            for terminal, _ in surely_open
            if all((terminal, phase + 1) in surely_open for phase in range(self.phases()))
        )

    def is_partly_open(self) -> bool:
        """Whether a terminal is neither surely closed nor surely open."""
        touched = {terminal for terminal, _ in self.open_conductors | self.stated_open}
        return bool(touched) and touched != self.open_terminals()
