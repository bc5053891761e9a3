"""The joint model: unknown buses are matched to distinct equations."""

from collections import defaultdict
from collections.abc import Iterator

from pmuplace.observability.equations import Equation

Matching = dict[int, Equation]
Route = tuple[int, Equation, "Route | None"]
"""A bus, the equation that it was met in, and the route to the bus matched to that equation."""


def solve_together(equations: list[Equation], unknown: set[int]) -> Matching:
    """Return the buses that the equations determine together, each with its own equation."""
    matching: Matching = {}
    for equation in equations:
        _match(equation, unknown, matching)
    # A bus without an equation is free to take any value, and so is every bus that leans on it.
    leaning = defaultdict(list)
    for bus, equation in matching.items():
        for other in equation.buses:
            leaning[other].append(bus)
    free = [bus for bus in unknown if bus not in matching]
    while free:
        free.extend(bus for bus in leaning[free.pop()] if matching.pop(bus, None))
    return matching


def _match(equation: Equation, unknown: set[int], matching: Matching) -> None:
    """Give the equation a bus, if it says anything new, by moving others along."""
    routes = _routes(equation, matching)
    route = next((r for r in routes if r[0] in unknown and r[0] not in matching), None)
    if route is None:
        return
    while route is not None:
        bus, spent, route = route
        matching[bus] = spent
    # Equations fix only voltage differences, so k of them on k buses (all the ZIBs of an island,
    # a loop of flow meters) are one too many.
    if all(reached in matching for reached, _, _ in _routes(equation, matching)):
        del matching[bus]


def _routes(equation: Equation, matching: Matching) -> Iterator[Route]:
    """Every bus that the equation leans on, nearest first."""
    routes: list[Route] = [(bus, equation, None) for bus in equation.buses]
    met = set(equation.buses)
    for route in routes:
        yield route
        if spent := matching.get(route[0]):
            routes.extend((bus, spent, route) for bus in spent.buses if bus not in met)
            met.update(spent.buses)
