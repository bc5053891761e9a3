"""pandapower's transformers in per unit on the system base."""

import cmath
import math

from pmuplace.ingest.builder import UNKNOWN, Model
from pmuplace.ingest.formats.pandapower.frames import Element
from pmuplace.ingest.impedances import BASE_MVA, in_series, star_impedances

SIDES = ("hv", "mv", "lv")


def two_winding(trafo: Element, hv_kv: float | None, lv_kv: float | None) -> Model:
    z = _impedance(trafo, "", trafo.number("sn_mva"))
    r, x, _, tap, shift = _winding(trafo, "hv", hv_kv, z, trafo.number("shift_degree"))
    return in_series((r, x, _magnetising(trafo), tap, shift), _winding(trafo, "lv", lv_kv, 0j, 0.0))


def three_winding(trafo: Element, base_kvs: dict[str, float | None]) -> dict[str, Model]:
    """``vk_hv`` is between hv and mv, ``vk_mv`` between mv and lv, ``vk_lv`` between lv and hv."""
    ratings = [trafo.number(f"sn_{side}_mva") for side in SIDES]
    pairs = [
        _impedance(trafo, f"_{side}", min(ratings[k], ratings[(k + 1) % 3]))
        for k, side in enumerate(SIDES)
    ]
    return {
        side: _winding(trafo, side, base_kvs[side], z, -trafo.number(f"shift_{side}_degree"))
        for side, z in zip(SIDES, star_impedances(*pairs), strict=True)
        if side in base_kvs
    }


def _magnetising(trafo: Element) -> float:
    total = trafo.number("i0_percent") / 100 * trafo.number("sn_mva")
    loss = trafo.number("pfe_kw") / 1e3
    return -math.sqrt(max(total * total - loss * loss, 0)) / BASE_MVA


def _impedance(trafo: Element, side: str, rating: float) -> complex:
    z, r = (trafo.number(f"vk{part}{side}_percent", math.nan) / 100 for part in ("", "r"))
    x = math.copysign(math.sqrt(max(z * z - r * r, 0)), z)
    return complex(r, x) * (BASE_MVA / rating if rating else math.nan)


def _winding(trafo: Element, side: str, base_kv: float | None, z: complex, shift: float) -> Model:
    if not base_kv:
        return UNKNOWN
    tap = _tap(trafo) if (trafo.text("tap_side") or trafo.text("tp_side")) == side else 1
    ratio = math.hypot(tap.real, tap.imag) * trafo.number(f"vn_{side}_kv") / base_kv
    return z.real, z.imag, 0.0, ratio, shift + math.degrees(math.atan2(tap.imag, tap.real))


def _tap(trafo: Element) -> complex:
    kind = trafo.text("tap_changer_type")
    if "tap_changer_type" in trafo.values and not kind:
        return 1
    neutral = trafo.number("tap_neutral")
    steps = trafo.number("tap_pos", neutral) - neutral
    boost = steps * trafo.number("tap_step_percent") / 100
    angle = math.radians(trafo.number("tap_step_degree"))
    if not math.isfinite(boost + steps * angle):
        return math.nan
    if kind == "Ideal" or trafo.flag("tap_phase_shifter", default=False):
        return cmath.rect(1, steps * angle or 2 * math.asin(max(-1, min(boost / 2, 1))))
    return 1 + cmath.rect(boost, angle)
