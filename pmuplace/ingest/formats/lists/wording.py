"""What the words in a type column mean. Every word must be known, or the type is unknown."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

BranchKind = Literal["dc", "equivalent", "switch", "ac"]
BusKind = Literal["isolated", "dc", "equivalent", "injecting", "plain"]

_EQUIVALENT = "equivalent equiv fictitious dummy virtual"
_DC = "dc hvdc mvdc direct_current"
# Where a type has words of several kinds, the first kind here decides: an "HVDC cable" is DC.
_BRANCH_WORDS: dict[BranchKind, str] = {
    "dc": f"{_DC} converter vsc lcc back_to_back",
    "equivalent": _EQUIVALENT,
    "switch": "switch switches sw breaker cb disconnect disconnector isolator coupler bus_tie "
    "recloser sectionalizer sectionaliser fuse jumper zbr schalter",
    "ac": "ac hvac line tie_line branch branches cable feeder overhead underground submarine "
    "subsea ohl ugc oh ug ol cs transformer transformer_winding two_winding 2_winding trafo xfmr "
    "xfr xformer xf tr tx ln autotransformer regulator phase_shifter pst series_capacitor "
    "series_cap series_reactor series_compensator leitung freileitung kabel transformator ligne",
}
_BRANCH_DETAILS = (
    "circuit bus busbar link segment transmission distribution power load_break auto step_up "
    "step_down phase_shifting xlpe acsr aaac hv mv lv ehv kv data list"
)
_BUS_WORDS: dict[BusKind, str] = {
    "isolated": "isolated out_of_service",
    "dc": _DC,
    "equivalent": _EQUIVALENT,
    "injecting": "p_v ref reference slack swing sl gen generator generation generating plant "
    "power_plant source infinite external_grid voltage_controlled storage battery wind solar",
    "plain": "p_q load demand bus busbar node junction joint tap substation station switching "
    "transit transfer connection zib zero_injection ac",
}
_BUS_DETAILS = "transmission distribution hv mv lv ehv kv"


def _pattern(words: Mapping[BranchKind, str] | Mapping[BusKind, str], details: str) -> str:
    """One group for each word, longest first, since words may be written without blanks."""
    groups: list[tuple[str, str]] = [*words.items(), ("", details)]
    listed = [(word, kind) for kind, text in groups for word in text.split()]
    listed.sort(key=lambda entry: -len(entry[0]))
    return "|".join(
        f"(?P<{kind}_{k}>{word.replace('_', ' ?')}(?:s\\b)?)"
        for k, (word, kind) in enumerate(listed)
    )


_BRANCH_PATTERN = _pattern(_BRANCH_WORDS, _BRANCH_DETAILS)
_BUS_PATTERN = _pattern(_BUS_WORDS, _BUS_DETAILS)


def _kinds_in(text: str, pattern: str) -> set[str]:
    """The kinds of the words in a text; none if any word is unknown. Numbers are passed over."""
    words = re.sub(r"[\W_]+", " ", text[:200].casefold())
    kinds = set()
    for match in re.finditer(f"{pattern}|(?P<_>[0-9 ])|.", words):
        if match.lastgroup is None:
            return set()
        kinds.add(match.lastgroup.partition("_")[0])
    return kinds


@lru_cache(maxsize=1024)
def branch_kind(text: str) -> BranchKind | None:
    if re.search(r"(?:3|three)\W*(?:w\b|wind)", text, re.IGNORECASE):
        return None
    if text.upper() in ("L", "T"):
        return "ac"
    kinds = _kinds_in(text, _BRANCH_PATTERN)
    return next((kind for kind in _BRANCH_WORDS if kind in kinds), None)


@lru_cache(maxsize=1024)
def bus_kind(text: str) -> BusKind | None:
    if text in ("b", "n", "m"):  # pandapower's busbar, node and cable joint.
        return "plain"
    kinds = _kinds_in(text, _BUS_PATTERN)
    return next((kind for kind in _BUS_WORDS if kind in kinds), None)
