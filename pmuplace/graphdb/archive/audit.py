"""Checks on an export's content, which anyone may have edited. Faults are ValueErrors."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import get_args

from pmuplace.model.grid import Grid
from pmuplace.model.placement import read_placement
from pmuplace.model.result import Method, Result, Stopped

_NUMBER = (int, float)
_MAYBE_NUMBER = (int, float, type(None))
_RUN_TYPES = {
    "run": (str,),
    "created": (str,),
    "lower_bound": _MAYBE_NUMBER,
    "optimal": (bool,),
    "gap": _MAYBE_NUMBER,
    "sori_optimal": (bool,),
    "seed": (int,),
    "gamma": _NUMBER,
    "starts": (int,),
    "workers": (int,),
    "alternatives_optimal": (bool,),
    "observed_bound": _MAYBE_NUMBER,
    "phases_optimal": (bool,),
}


def audit_grid(grid: Grid, fingerprint: str) -> None:
    if not all(isinstance(text, str) for text in (grid.name, grid.provenance.source)):
        raise ValueError("a grid's name or source is not text")
    if not grid.name.strip():
        raise ValueError("a grid has no name")
    if grid.fingerprint != fingerprint:
        raise ValueError(f"grid {grid.name} does not match its fingerprint")
    ends = {end for branch in grid.branches for end in branch[:2]}
    ids = {bus.id for bus in grid.buses if isinstance(bus.id, str)}
    if ends != set(range(len(grid.buses))) or len(ids) != len(grid.buses) or not ids:
        raise ValueError(f"the buses and branches of grid {grid.name} do not fit together")


def audit_run(grid: Grid, result: Result) -> None:
    """Judge the placements afresh. A bound cannot be proven again, only found contradictory."""
    from pmuplace.observability.checker import Checker

    _check_types(result)
    if result.grid_fingerprint != grid.fingerprint:
        raise ValueError(f"run {result.run} was not made on this version of grid {grid.name}")
    problem = result.problem_on(grid)
    checker = Checker(problem)
    verdict = checker.check(read_placement(problem, result.verdict.units))
    # Several paths can be equally deep, and which of them is shown is no part of the format.
    if _is_path(grid, result.verdict.deepest_path):
        verdict = replace(verdict, deepest_path=result.verdict.deepest_path)
    for name in (field.name for field in fields(verdict)):
        if not _agree(getattr(verdict, name), getattr(result.verdict, name)):
            raise ValueError(f"the checker does not confirm `{name}` of run {result.run}")
    for other in result.alternatives:
        if other.units != verdict.units:
            judged = checker.check(read_placement(problem, other.units))
            if (judged.valid, judged.sori) != (verdict.valid, other.sori):
                raise ValueError(f"the checker does not confirm an alternative of run {result.run}")
    if result.study.budget is None and not _bound_fits(result):
        raise ValueError(f"the lower bound of run {result.run} contradicts its placement")


def _check_types(result: Result) -> None:
    wrong = [name for name, kinds in _RUN_TYPES.items() if not _fits(getattr(result, name), kinds)]
    if result.run in ("", "latest"):
        wrong.append("run")
    wrong += [n for n in ("starts", "workers") if not wrong and not 0 <= getattr(result, n) < 2**63]
    if result.method not in get_args(Method):
        wrong.append("method")
    if result.stopped not in get_args(Stopped):
        wrong.append("stopped")
    if not all(_fits(value, _MAYBE_NUMBER) for value in result.seconds):
        wrong.append("seconds")
    if wrong:
        raise ValueError(f"`{wrong[0]}` of run {result.run} has an impossible value")


def _fits(value: object, kinds: Sequence[type]) -> bool:
    return type(value) in kinds and (not isinstance(value, float) or math.isfinite(value))


def _is_path(grid: Grid, ids: Sequence[str]) -> bool:
    steps = [grid.positions[bus] for bus in ids if bus in grid.positions]
    return len(steps) == len(ids) > 1 and all(b in grid.links[a] for a, b in pairwise(steps))


def _agree(ours: object, theirs: object) -> bool:
    if isinstance(ours, float) and isinstance(theirs, _NUMBER):
        return math.isclose(ours, theirs, rel_tol=1e-6)
    return ours == theirs


def _bound_fits(result: Result) -> bool:
    if result.lower_bound is None:
        return not result.optimal
    value = float(result.cost if result.study.has_costs else result.count)
    return _agree(value, result.lower_bound) or (result.lower_bound < value and not result.optimal)
