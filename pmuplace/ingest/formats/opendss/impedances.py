"""Positive-sequence equivalents of OpenDSS elements, in per unit."""

import math

from pmuplace.ingest.builder import UNKNOWN, Model
from pmuplace.ingest.formats.opendss.elements import Element
from pmuplace.ingest.formats.opendss.syntax import calculate, items
from pmuplace.ingest.impedances import BASE_MVA, from_ohms, star_impedances

_METRES = {
    "mi": 1609.344,
    "kft": 304.8,
    "km": 1e3,
    "m": 1.0,
    "ft": 0.3048,
    "in": 0.0254,
    "cm": 0.01,
    "mm": 0.001,
}
# The most that a switch can have: seven times OpenDSS's own, or what a short jumper would.
_SWITCH_OHMS = 0.01
_SWITCH_METRES = 10


def series(element: Element, kv: float | None, hertz: float) -> Model:
    """A line or a series reactor. A line given by its geometry stays unknown."""
    if element.kind == "reactor":
        return from_ohms(complex(element.number("r", 0), element.number("x")), 0, kv)
    if element.kind != "line":
        return UNKNOWN
    r, x, nanofarads = (_total(quantity, element) for quantity in "rxc")
    siemens = 0.0 if math.isnan(nanofarads) else 2 * math.pi * hertz * nanofarads / 1e9
    return from_ohms(complex(r, x), siemens, kv)


def is_switch(line: Element) -> bool:
    """Switch=yes only sets a tiny impedance, which the properties after it can replace."""
    if not line.flag("switch", default=False):
        return False
    ohms = math.hypot(_total("r", line), _total("x", line))
    if math.isnan(ohms):
        metres = line.number("length", 1) * _METRES.get(line.values.get("units", "").lower(), 1e3)
        return metres <= _SWITCH_METRES
    return ohms <= _SWITCH_OHMS


def _total(quantity: str, line: Element) -> float:
    """The resistance, reactance or capacitance of a line's whole length."""
    if line.values.keys() & {"geometry", "spacing"}:
        return math.nan
    code = line.line_code or line
    own, coded = (_METRES.get(e.values.get("units", "").lower()) for e in (line, code))
    length = line.number("length", 1) * (own / coded if own and coded else 1)
    return _per_length(quantity, line, code) * length


def _per_length(quantity: str, *sources: Element) -> float:
    for source in sources:
        if f"{quantity}1" in source.values:
            return source.number(f"{quantity}1")
        if matrix := source.values.get(f"{quantity}matrix"):
            rows = [list(map(calculate, items(row))) for row in matrix.split("|")]
            if any(len(row) <= k for k, row in enumerate(rows)) or len(rows[0]) > len(rows):
                return math.nan
            mutual = [value for k, row in enumerate(rows) for value in row[:k]] or [0.0]
            own = [row[k] for k, row in enumerate(rows)]
            return sum(own) / len(own) - sum(mutual) / len(mutual)
    return math.nan


def rated_kv(transformer: Element, winding: int) -> float:
    """Between lines, though a single-phase unit on one conductor states it to neutral."""
    nodes = transformer.values.get(f"bus{winding}", "").split(".")[1:]
    is_to_neutral = transformer.number("phases", 3) == 1 and len(set(nodes) - {"0", "4"}) < 2
    return transformer.number(f"kv{winding}", 12.47) * (math.sqrt(3) if is_to_neutral else 1)


def windings(transformer: Element, base_kvs: list[float | None]) -> list[Model]:
    if len(base_kvs) > 3 or transformer.kind != "transformer":
        return [UNKNOWN] * len(base_kvs)
    x = [
        transformer.number(name, transformer.number(other, default))
        for name, other, default in (("xhl", "x12", 7), ("xlt", "x23", 30), ("xht", "x13", 35))
    ]
    shares = (
        star_impedances(*(1j * value for value in x)) if len(base_kvs) == 3 else [1j * x[0], 0j]
    )
    scale = BASE_MVA * 10 / (transformer.number("kva1", 1000) or math.nan)  # From percent on kVA.
    models: list[Model] = []
    for k, (kv, share) in enumerate(zip(base_kvs, shares, strict=True), 1):
        r = transformer.number(f"%r{k}", transformer.number("%loadloss", 0.4) / 2)
        tap = transformer.number(f"tap{k}", 1) * rated_kv(transformer, k) / (kv or math.nan)
        models.append((r * scale, share.imag * scale, 0.0, tap, 0.0))
    return models


def steps_in_service(element: Element) -> list[float]:
    """The kvar of each step of a capacitor or reactor that is switched in."""
    kvar = element.values.get("kvar", "1200" if element.kind == "capacitor" else "100")
    steps = list(map(calculate, items(kvar))) or [math.nan]
    if len(steps) == 1:
        count = element.count("numsteps", 1)
        steps = [steps[0] / count] * count
    states = list(map(calculate, items(element.values.get("states", ""))))
    if not set(states) <= {0, 1}:
        raise element.cursor.error(f"the states of {element} must be 0 or 1. Correct them.")
    return [step for k, step in enumerate(steps) if states[k : k + 1] != [0]]


def shunt(element: Element, kv: float | None) -> complex:
    rated = element.number("kv", 12.47) * (math.sqrt(3) if element.phases() == 1 else 1)
    ratio = (kv or rated) / (rated or math.nan)
    susceptance = sum(steps_in_service(element)) / 1e3 / BASE_MVA * ratio * ratio
    return complex(0, susceptance if element.kind == "capacitor" else -susceptance)
