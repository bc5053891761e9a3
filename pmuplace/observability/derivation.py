"""Which unknown voltages the equations reveal, round by round (the paper's §2.1.2)."""

from collections.abc import Iterable
from typing import NamedTuple

from pmuplace.model.study import ZibModel
from pmuplace.observability.equations import Equation, EquationsAt
from pmuplace.observability.joint import solve_together


class Step(NamedTuple):
    """The round, from 1, in which a bus is first derived, and the equation spent on it."""

    round: int
    equation: Equation


def derive(
    unknown: Iterable[int], equations_at: EquationsAt, model: ZibModel, rounds: int | None
) -> dict[int, Step]:
    """Derive what can be of the ``unknown`` buses, taking every other bus as known.

    A round uses only what was known before it. Under ``joint``, a round in which the rules find
    nothing solves the remaining equations together. Under ``none`` the only equations are the
    meters', and they follow the rules.
    """
    unknown = set(unknown)
    steps: dict[int, Step] = {}
    changed = _equations_of(unknown, equations_at)
    number = 0
    while unknown and number != rounds:
        number += 1
        found = _last_neighbours(changed, unknown)
        if model != "strict":
            found = _enclosed_groups(changed, unknown, equations_at) | found
        if model == "joint" and not found:
            found = solve_together(_equations_of(unknown, equations_at), unknown)
        if not found:
            break
        steps.update((bus, Step(number, equation)) for bus, equation in found.items())
        unknown.difference_update(found)
        changed = _equations_of(found, equations_at)
    return steps


def _equations_of(buses: Iterable[int], equations_at: EquationsAt) -> list[Equation]:
    return list(dict.fromkeys(e for bus in sorted(buses) for e in equations_at(bus)))


def _last_neighbours(equations: list[Equation], unknown: set[int]) -> dict[int, Equation]:
    """Rule 1: an observed ZIB with one unobserved neighbour reveals it.

    A flow meter likewise reveals either end of its branch from the other.
    """
    found: dict[int, Equation] = {}
    for equation in equations:
        missing = [bus for bus in equation.buses if bus in unknown]
        if len(missing) == 1 and missing[0] != equation.centre:
            found.setdefault(missing[0], equation)
    return found


def _enclosed_groups(
    equations: list[Equation], unknown: set[int], equations_at: EquationsAt
) -> dict[int, Equation]:
    """Rules 2 and 3: unobserved ZIBs are revealed when all the buses around them are observed."""
    found: dict[int, Equation] = {}
    visited: set[int] = set()
    for equation in equations:
        if equation.centre in unknown and equation.centre not in visited:
            found |= _group_around(equation.centre, unknown, visited, equations_at)
    return found


def _group_around(
    start: int, unknown: set[int], visited: set[int], equations_at: EquationsAt
) -> dict[int, Equation]:
    """The unobserved buses connected to ``start`` if all are ZIBs and not an island; else none."""
    group: dict[int, Equation] = {}
    has_outside_neighbour = False
    waiting = [start]
    while waiting:
        bus = waiting.pop()
        if bus in group:
            continue
        own = next((e for e in equations_at(bus) if e.centre == bus), None)
        # A bus visited from another start belongs to a group that has already failed.
        if own is None or bus in visited:
            return {}
        visited.add(bus)
        group[bus] = own
        waiting.extend(other for other in own.buses if other in unknown)
        has_outside_neighbour |= not unknown.issuperset(own.buses)
    return group if has_outside_neighbour else {}
