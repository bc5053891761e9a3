"""The transformer records of a PSS/E case, in per unit on the system base."""

import math
from typing import NamedTuple

from pmuplace.ingest.builder import UNKNOWN, Model, Winding
from pmuplace.ingest.fields import Fields
from pmuplace.ingest.formats.psse.case import Case
from pmuplace.ingest.formats.psse.substations import Wiring
from pmuplace.ingest.impedances import in_series, star_impedances
from pmuplace.ingest.lines import WINDING_OUT, Lines

# The fields of the resistance, reactance and rating between each pair of windings.
_PAIRS = [(f"r{pair}", f"x{pair}", f"sbase{pair}") for pair in ("1_2", "2_3", "3_1")]
_ON_SYSTEM_BASE = 1


class _Names(NamedTuple):
    """What a winding's part of the record and its fields are called."""

    part: str
    ratio: str
    rated_kv: str
    angle: str


_WINDINGS = [_Names(f"winding {k}", f"windv{k}", f"nomv{k}", f"ang{k}") for k in (1, 2, 3)]


def add_transformers(case: Case, wiring: Wiring, lines: Lines) -> None:
    records = lines.records
    for first in case.records("transformer"):
        buses = [first.bus("ibus"), first.bus("jbus")]
        if first.raw("kbus") != "0" and (third := first.bus("kbus", default=0)) != "0":
            buses.append(third)
        circuit = first.text("ckt", "1")
        status = first.code("stat", range(5 if len(buses) == 3 else 2))
        if not status:
            records.skip_branch()
            for _ in range(len(buses) + 1):
                case.continuation(first, "unread")
            continue
        ends = wiring.ends(buses, circuit)
        base_kvs = {
            k: records.bus(end).base_kv
            for k, end in enumerate(ends)
            if k != WINDING_OUT.get(status)
        }
        # Some writers put 0 for a unit code that they leave at its default.
        ratio_code = first.code("cw", range(4)) or 1
        impedance_code = first.code("cz", range(4)) or 1
        magnetising_code = first.code("cm", range(3)) or 1
        magnetising = complex(first.number("mag1"), first.number("mag2"))
        second = case.continuation(first, "impedances")
        impedances = _impedances(second, len(buses), impedance_code, case.base_mva)
        if magnetising_code != _ON_SYSTEM_BASE:
            rating = second.number("sbase1_2") or case.base_mva
            magnetising = _from_test(magnetising.real, magnetising.imag, rating).conjugate()
            magnetising *= rating / case.base_mva
        windings = []
        for k, impedance in enumerate(impedances):
            fields = case.continuation(first, _WINDINGS[k].part)
            if k in base_kvs:
                model = _winding(fields, _WINDINGS[k], impedance, ratio_code, base_kvs[k])
                windings.append(Winding(ends[k], model))
        if magnetising and 0 in base_kvs:
            records.add_shunt(ends[0], magnetising)
        if len(buses) == 2:
            lines.add_branch(
                ends[0], ends[1], circuit, in_series(windings[0].model, windings[1].model)
            )
        else:
            lines.add_star("-".join([*buses, circuit]), circuit, windings)


def _impedances(fields: Fields, windings: int, code: int, base_mva: float) -> list[complex]:
    """Each winding's share of the impedances, which the file gives between pairs."""
    pairs = []
    for resistance, reactance, base in _PAIRS[: 1 if windings == 2 else 3]:
        r, x = fields.number(resistance), fields.number(reactance, None)
        rating = fields.number(base) or base_mva
        z = _from_test(r, x, rating) if code == 3 else complex(r, x)
        pairs.append(z if code == _ON_SYSTEM_BASE else z * base_mva / rating)
    return [pairs[0], 0j] if windings == 2 else star_impedances(*pairs)


def _from_test(watts: float, magnitude: float, rating: float) -> complex:
    """An impedance or admittance on the winding's own base, from its loss and its magnitude."""
    real = watts / 1e6 / rating
    return complex(real, math.sqrt(max(magnitude * magnitude - real * real, 0)))


def _winding(
    fields: Fields, names: _Names, impedance: complex, code: int, base_kv: float | None
) -> Model:
    nominal = fields.number(names.rated_kv)
    ratio = fields.number(names.ratio, (base_kv or 1.0) if code == 2 else 1.0)
    if code == 2 or (code == 3 and nominal):
        if not base_kv:
            return UNKNOWN
        ratio *= (1 if code == 2 else nominal) / base_kv
    return impedance.real, impedance.imag, 0.0, ratio or 1.0, fields.number(names.angle)
