"""The equations that zero injections and conventional meters add to the PMUs' readings."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from pmuplace.model.grid import Grid
from pmuplace.model.problem import Problem


class Equation(NamedTuple):
    """One linear equation in the voltages of ``buses``.

    It is the current balance at the bus ``centre``, over that bus and its neighbours, or the
    metered flow on ``branch``, over its two ends.
    """

    buses: tuple[int, ...]
    centre: int | None = None
    branch: int | None = None


EquationsAt = Callable[[int], Iterable[Equation]]
"""Gives the equations in which a bus takes part."""


def ends_of(grid: Grid, branch: int) -> tuple[int, int]:
    return grid.branches[branch].source, grid.branches[branch].target


def list_equations(problem: Problem) -> list[Equation]:
    grid = problem.grid
    balances = [Equation((bus, *grid.links[bus]), centre=bus) for bus in sorted(problem.balanced)]
    return balances + [Equation(ends_of(grid, k), branch=k) for k in problem.flow_meters]


def intact_equations(problem: Problem) -> EquationsAt:
    by_bus: list[list[Equation]] = [[] for _ in problem.grid.buses]
    for equation in list_equations(problem):
        for bus in equation.buses:
            by_bus[bus].append(equation)
    return by_bus.__getitem__


def after_outage(equation: Equation, grid: Grid, branch: int) -> Equation | None:
    """What is left of an equation when a branch is out; None if nothing is."""
    source, target = ends_of(grid, branch)
    if equation.branch == branch:
        return None
    if equation.centre not in (source, target) or len(grid.links[source][target]) > 1:
        return equation
    far_end = target if equation.centre == source else source
    buses = tuple(bus for bus in equation.buses if bus != far_end)
    return equation._replace(buses=buses) if len(buses) > 1 else None


def without_branch(equations_at: EquationsAt, grid: Grid, branch: int) -> EquationsAt:
    """The equations that are left when a branch is out."""
    at_ends = (e for end in ends_of(grid, branch) for e in equations_at(end))
    touched = {bus for e in at_ends if after_outage(e, grid, branch) != e for bus in e.buses}

    def remaining_at(bus: int) -> Iterable[Equation]:
        if bus not in touched:
            return equations_at(bus)
        left = (after_outage(equation, grid, branch) for equation in equations_at(bus))
        return [equation for equation in left if equation and bus in equation.buses]

    return remaining_at


def clear_of(equations_at: EquationsAt, buses: set[int]) -> EquationsAt:
    """Only the equations in which none of ``buses`` takes part."""
    if not buses:
        return equations_at
    return lambda bus: [e for e in equations_at(bus) if buses.isdisjoint(e.buses)]
