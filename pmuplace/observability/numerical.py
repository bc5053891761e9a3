"""Numerical observability: the rank of the real equations, taps and shunts included."""

import cmath
import math
import random
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.model.grid import Branch
from pmuplace.model.problem import Problem
from pmuplace.observability.equations import list_equations
from pmuplace.observability.observation import Observation
from pmuplace.observability.rank import TOLERANCE, undetermined_regions

LEAST_IMPEDANCE = 1e-6
"""Stands in, in per unit, for the impedance of a branch that states none at all (r = x = 0)."""


class Admittances(NamedTuple):
    """The equations as a matrix over all buses, and whether every impedance in it is real."""

    matrix: sparse.csr_array
    is_complete: bool


def admittances(problem: Problem) -> Admittances | None:
    """The real equations of a study, or None where the grid has no impedances.

    A missing impedance gets an arbitrary value, which hides no fault of the others.
    """
    grid = problem.grid
    if all(branch.x is None for branch in grid.branches):
        return None
    terms: list[tuple[int, int, complex]] = []
    is_complete = True
    equations = list_equations(problem)
    for row, equation in enumerate(equations):
        bus = equation.buses[0]
        if equation.branch is None:
            branches = [k for parallel in grid.links[bus].values() for k in parallel]
            terms.append((row, bus, complex(grid.buses[bus].shunt_g, grid.buses[bus].shunt_b)))
        else:
            branches = [equation.branch]
        for k in branches:
            branch = grid.branches[k]
            if branch.x is None:
                branch, is_complete = branch._replace(x=random.Random(k).uniform(0.1, 1)), False
            terms.extend((row, end, y) for end, y in _current_leaving(bus, branch))
    table = np.array(terms, dtype=complex).reshape(-1, 3)
    where = (table[:, 0].real.astype(int), table[:, 1].real.astype(int))
    shape = (len(equations), len(grid.buses))
    matrix = sparse.csr_array((table[:, 2], where), shape=shape)
    magnitude = sparse.csr_array((abs(table[:, 2]), where), shape=shape)
    matrix.data[abs(matrix.data) <= TOLERANCE * magnitude.data] = 0  # terms that cancel
    matrix.eliminate_zeros()
    return Admittances(matrix, is_complete)


def _current_leaving(bus: int, branch: Branch) -> list[tuple[int, complex]]:
    """The current from ``bus`` into a branch, as a coefficient for each end's voltage."""
    series = 1 / (complex(branch.r or 0, branch.x or 0) or 1j * LEAST_IMPEDANCE)
    ratio = cmath.rect(branch.tap or 1, math.radians(branch.shift))
    charging = 0.5j * branch.b
    if bus == branch.source:
        scale = abs(ratio) ** 2
        far = (branch.target, -series / ratio.conjugate())
    else:
        scale = 1
        far = (branch.source, -series / ratio)
    return [(bus, series / scale), (bus, charging / scale), far]


def rank_deficient_regions(observation: Observation, equations: Admittances) -> list[list[int]]:
    """Regions that hold a bus which counts as derived but which the real equations leave open.

    No placement that sees none of a region's buses determines it.
    """
    unseen = np.array([not seers for seers in observation.seen_by])
    claimed = np.zeros_like(unseen)
    claimed[[bus for bus in observation.steps if bus in observation.problem.weights]] = True
    return undetermined_regions(equations.matrix, unseen, claimed)
