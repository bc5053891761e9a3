"""A study's currents and equations in terms of the bus voltages, taps and shunts included."""

import random

import numpy as np
from scipy import sparse

from pmuplace.model.problem import Problem
from pmuplace.observability.equations import Equation, ends_of, list_equations
from pmuplace.observability.least_squares import Row
from pmuplace.observability.rank import TOLERANCE

LEAST_IMPEDANCE = 1e-6
"""Stands in, in per unit, for the impedance of a branch that states none at all (r = x = 0)."""


class Admittances:
    """The pi model of a grid. Every matrix has a column for each bus.

    ``currents`` has a row for the current into each end of each branch, numbered by ``end``.
    ``matrix`` has a row for each of ``equations``, and ``summed`` says which currents that sums.
    A branch that ``is_missing`` its impedance gets an arbitrary one, which hides no fault of the
    others from the rank check.
    """

    def __init__(self, problem: Problem) -> None:
        self._grid = grid = problem.grid
        branches = grid.branches
        self.is_missing = np.array([branch.x is None for branch in branches])
        self.impedances = np.array([complex(b.r or 0, b.x or 0) for b in branches])
        for k in np.flatnonzero(self.is_missing).tolist():
            self.impedances[k] += 1j * random.Random(k).uniform(0.1, 1)
        self.impedances[self.impedances == 0] = 1j * LEAST_IMPEDANCE
        self.currents = self._pi_model()

        self.equations = list_equations(problem)
        self._row_at = {e.centre: i for i, e in enumerate(self.equations) if e.centre is not None}
        self._row_on = {e.branch: i for i, e in enumerate(self.equations) if e.branch is not None}
        summed = [(row, 2 * branch) for branch, row in self._row_on.items()]
        for bus, row in self._row_at.items():
            summed += [(row, self.end(k, bus)) for ks in grid.links[bus].values() for k in ks]
        count = len(self.equations)
        where = tuple(np.array(summed, dtype=int).reshape(-1, 2).T)
        self.summed = sparse.csr_array((np.ones(len(summed)), where), (count, 2 * len(branches)))
        shunts = sparse.csr_array(
            (
                np.array([self._shunt(bus) for bus in self._row_at], dtype=complex),
                (list(self._row_at.values()), list(self._row_at)),
            ),
            shape=(count, len(grid.buses)),
        )
        matrix = self.summed @ self.currents + shunts
        magnitudes = self.summed @ abs(self.currents) + abs(shunts)
        # Terms that cancel, as a line and a series capacitor can, leave no coefficient.
        self.matrix = sparse.csr_array(matrix * (abs(matrix) > TOLERANCE * magnitudes))
        self.matrix.eliminate_zeros()

    @property
    def is_complete(self) -> bool:
        """Whether the equations rest on real impedances alone."""
        return not (self.summed @ self.is_missing.repeat(2)).any()

    def row(self, equation: Equation) -> int:
        """The row of ``matrix`` for an equation, even one that an outage has shortened."""
        if equation.branch is not None:
            return self._row_on[equation.branch]
        assert equation.centre is not None, "An equation is a meter's or a balance"
        return self._row_at[equation.centre]

    def end(self, branch: int, bus: int) -> int:
        """The row of ``currents`` for the current from a bus into one of its branches."""
        return 2 * branch + (bus != self._grid.branches[branch].source)

    def without_branch(self, branch: int) -> dict[int, Row]:
        """The rows of ``matrix`` that change when a branch is out, as they then are."""
        changes: dict[int, Row] = {self._row_on[branch]: {}} if branch in self._row_on else {}
        for bus in ends_of(self._grid, branch):
            if bus in self._row_at:
                left = [k for ks in self._grid.links[bus].values() for k in ks if k != branch]
                changes[self._row_at[bus]] = self._balance(bus, left) if left else {}
        return changes

    def _balance(self, bus: int, branches: list[int]) -> Row:
        terms = {bus: [self._shunt(bus)]}
        for k in branches:
            for other, value in row_of(self.currents, self.end(k, bus)).items():
                terms.setdefault(other, []).append(value)
        return {b: sum(t) for b, t in terms.items() if abs(sum(t)) > TOLERANCE * sum(map(abs, t))}

    def _shunt(self, bus: int) -> complex:
        return complex(self._grid.buses[bus].shunt_g, self._grid.buses[bus].shunt_b)

    def _pi_model(self) -> sparse.csr_array:
        branches = self._grid.branches
        sources, targets = [b.source for b in branches], [b.target for b in branches]
        series = 1 / self.impedances
        own = series + 0.5j * np.array([b.b for b in branches])
        taps = np.array([b.tap or 1 for b in branches])
        ratio = taps * np.exp(1j * np.radians([b.shift for b in branches]))
        values = np.column_stack([own / taps**2, -series / ratio.conj(), -series / ratio, own])
        columns = np.column_stack([sources, targets, sources, targets])
        return sparse.csr_array(
            (values.ravel(), columns.ravel(), np.arange(0, values.size + 1, 2)),
            shape=(2 * len(branches), len(self._grid.buses)),
        )


def row_of(matrix: sparse.csr_array, row: int) -> Row:
    held = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return dict(zip(matrix.indices[held].tolist(), matrix.data[held].tolist(), strict=True))
