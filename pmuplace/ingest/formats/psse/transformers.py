"""The transformer records of a RAW file, in per unit on the system base."""

import math

from pmuplace.ingest.builder import UNKNOWN, GridBuilder, Model, Winding
from pmuplace.ingest.formats.psse.fields import Fields
from pmuplace.ingest.formats.psse.sections import RawFile
from pmuplace.ingest.formats.psse.substations import Wiring
from pmuplace.ingest.impedances import in_series, star_impedances

_WINDING_OUT = {2: 1, 3: 2, 4: 0}


def add_transformers(file: RawFile, wiring: Wiring, records: GridBuilder) -> None:
    lines = file.records("transformer", width=12)
    for first in lines:
        buses = [first.bus(0), first.bus(1)]
        if (third := first.bus(2, default=0)) != "0":
            buses.append(third)
        circuit = first.text(3, "1")
        status = first.code(11, range(5 if len(buses) == 3 else 2))
        if not status:
            records.skip_branch()
            for _ in range(len(buses) + 1):
                file.continuation(lines)
            continue
        ends = wiring.ends(buses, circuit)
        live = {k: records.bus(end) for k, end in enumerate(ends) if k != _WINDING_OUT.get(status)}
        ratio_code, impedance_code = first.code(4, range(1, 4)), first.code(5, range(1, 4))
        is_magnetising_per_unit = first.code(6, range(1, 3)) == 1
        magnetising = complex(first.number(7), first.number(8))
        second = file.continuation(lines)
        impedances = _impedances(second, len(buses), impedance_code, file.base_mva)
        if not is_magnetising_per_unit:
            rating = second.number(2) or file.base_mva
            magnetising = _from_test(magnetising.real, magnetising.imag, rating).conjugate()
            magnetising *= rating / file.base_mva
        windings = []
        for k, impedance in enumerate(impedances):
            fields = file.continuation(lines)
            if k in live:
                model = _winding(fields, impedance, ratio_code, live[k].base_kv)
                windings.append(Winding(ends[k], model))
        if 0 in live:
            records.add_shunt(ends[0], magnetising)
        if len(buses) == 2:
            records.add_branch(ends[0], ends[1], circuit, in_series(*(w.model for w in windings)))
        else:
            records.add_star("-".join([*buses, circuit]), circuit, windings)


def _impedances(fields: Fields, windings: int, code: int, base_mva: float) -> list[complex]:
    """Each winding's share of the impedances, which the file gives between pairs."""
    pairs = []
    for at in (0,) if windings == 2 else (0, 3, 6):
        r, x, rating = fields.number(at), fields.number(at + 1, None), fields.number(at + 2)
        rating = rating or base_mva
        z = _from_test(r, x, rating) if code == 3 else complex(r, x)
        pairs.append(z if code == 1 else z * base_mva / rating)
    return [pairs[0], 0j] if windings == 2 else star_impedances(*pairs)


def _from_test(watts: float, magnitude: float, rating: float) -> complex:
    """An impedance or admittance on the winding's own base, from its loss and its magnitude."""
    real = watts / 1e6 / rating
    return complex(real, math.sqrt(max(magnitude * magnitude - real * real, 0)))


def _winding(fields: Fields, impedance: complex, code: int, base_kv: float | None) -> Model:
    nominal = fields.number(1)
    ratio = fields.number(0, (base_kv or 1.0) if code == 2 else 1.0)
    if code == 2 or (code == 3 and nominal):
        if not base_kv:
            return UNKNOWN
        ratio *= (1 if code == 2 else nominal) / base_kv
    return impedance.real, impedance.imag, 0.0, ratio or 1.0, fields.number(2)
