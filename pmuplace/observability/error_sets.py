"""Which further units could bring a bus's error factor within the limit.

Another unit never makes an error worse. So if a bus exceeds the limit with some set of units, every
valid placement has a unit outside that set, and the larger the set, the more that says.

A *witness* shows that a set is not enough. It is a change x of the voltages which the rows A of the
noise model hardly notice: no unbiased estimate of bus b has an error below |x[b]| / ‖A x‖. That is
plain arithmetic, and holds however roughly x was found. Units join the set, those that notice x
least first, for as long as some witness remains.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from pmuplace.model.verdict import Unit
from pmuplace.observability.checker import Checker
from pmuplace.observability.estimation import LEEWAY, readings_of
from pmuplace.observability.least_squares import Matrix, Positions
from pmuplace.observability.observation import Observation

Mask = NDArray[np.bool_]

SMALLEST_BALL, GROWTH = 16, 3
"""A witness is sought on the buses that it moves most, at first few and then ever more."""
MOST_WORK = 4000
"""New witnesses for one set are sought until their buses add up to this."""
DAMPING = 1e-8
"""Keeps a witness finite where buses are dark. It is relative to the limit's information."""


class ErrorSet(NamedTuple):
    """The ``buses`` exceed the limit unless one of ``units`` works. The most telling is first."""

    buses: list[int]
    units: list[int]


class ErrorSets:
    """For one study. Units are positions in ``candidates``, all those that could be placed."""

    def __init__(self, checker: Checker, candidates: Sequence[Unit]) -> None:
        problem, noise, limit = checker.problem, checker.noise, checker.problem.study.max_error
        assert noise is not None and limit is not None, "The checker has accepted the limit"
        self._problem, self._noise, self._limit = problem, noise, limit * (1 + 2 * LEEWAY)
        self._everything = Observation(problem, candidates)
        readings = list(readings_of(self._everything))
        self._readings = noise.rows(readings)
        self._unit = np.array([-1] * noise.equations.shape[0] + [r.unit for r in readings], int)
        self._branch = np.array([-1 if r.branch is None else r.branch for r in readings], int)

    def nearest_unit(self, bus: int, placed: Mask) -> int | None:
        """The closest that is not yet placed, preferably one at the bus itself."""
        links, waiting, met = self._problem.grid.real_links, [bus], {bus}
        for near in waiting:
            if free := [unit for unit in self._everything.seen_by[near] if not placed[unit]]:
                return max(free, key=lambda unit: near in self._everything.reaches[unit].buses)
            waiting += links[near].keys() - met
            met.update(links[near])
        return None

    def given(self, working: Mask, lost_branch: int | None) -> "WitnessSearch":
        """The search for the buses that are too noisy with the ``working`` units."""
        equations, readings = self._noise.equations, self._readings
        if lost_branch is not None:
            equations = equations.copy()
            for row, changed in self._noise.equations_without(lost_branch).items():
                held = slice(equations.indptr[row], equations.indptr[row + 1])
                equations.data[held] = [changed.get(b, 0) for b in equations.indices[held].tolist()]
            readings = sparse.diags_array((self._branch != lost_branch) * 1.0) @ readings
        rows = sparse.vstack([equations, readings], format="csr")
        return WitnessSearch(rows, self._unit, working, self._limit)


class WitnessSearch:
    """``unit`` has the unit of each row, or -1 for an equation, which every placement has."""

    def __init__(
        self, rows: sparse.csr_array, unit: Positions, working: Mask, limit: float
    ) -> None:
        self._rows, self._unit, self._limit = rows, unit, limit
        self._working = np.append(working, True)
        self._damping = DAMPING / max(limit, 1) ** 2
        self._whole = _NormalEquations(rows[self._working[unit]], self._damping).factorised()

    def find(self, bus: int) -> ErrorSet | None:
        """None if the bus is so near the limit that rounding hides the witness."""
        by_change = np.argsort(-abs(self._whole.witness(bus)), kind="stable")
        by_change = np.append(bus, by_change[by_change != bus])
        size = SMALLEST_BALL
        while not (found := self._find_within(by_change[:size])) and size < len(by_change):
            size *= GROWTH
        return found

    def _find_within(self, ball: Positions) -> ErrorSet | None:
        """Look for witnesses that move only some buses, of which the first is the noisy one."""
        rows = self._rows[:, ball]
        is_near = abs(rows).sum(axis=1) > 0
        rows, unit, members = rows[is_near], self._unit[is_near], self._working.copy()
        system = _NormalEquations(rows, self._damping)
        witness = system.factorised(members[unit]).witness(0)
        noticed = self._noticed(rows, unit, witness)
        if not self._slack(noticed, members) > 0:
            return None
        members |= noticed == 0
        outside = np.flatnonzero(~members)
        waiting = np.array_split(outside[np.argsort(-noticed[outside], kind="stable")], 4)
        work = MOST_WORK
        while waiting:  # Units are tried in groups, and a group that cannot join is halved.
            group = waiting.pop()
            members[group] = True
            if not self._slack(noticed, members) > 0 and work > 0:
                work -= len(ball)
                other = system.factorised(members[unit]).witness(0)
                if self._slack(noticed_now := self._noticed(rows, unit, other), members) > 0:
                    witness, noticed = other, noticed_now
            if not self._slack(noticed, members) > 0:
                members[group] = False
                waiting += np.array_split(group, 2) if len(group) > 1 else []
        is_noisy = abs(witness) ** 2 > self._limit**2 * noticed[members].sum()
        outside = np.flatnonzero(~members)
        units = outside[np.argsort(-noticed[outside], kind="stable")]
        return ErrorSet(ball[is_noisy].tolist(), units.tolist())

    def _noticed(
        self, rows: sparse.csr_array, unit: Positions, witness: Matrix
    ) -> NDArray[np.float64]:
        """Each unit's part of ‖A x‖², and last the equations' part."""
        count = len(self._working)
        return np.bincount(unit % count, abs(rows @ witness) ** 2, count).astype(float)

    def _slack(self, noticed: NDArray[np.float64], members: Mask) -> float:
        """How much more may be noticed of a witness that moves the bus by 1."""
        return float(1 / max(self._limit, 1e-100) ** 2 / (1 + LEEWAY) - noticed[members].sum())


class _NormalEquations:
    """AᴴA x = e in Hachtel's augmented form, which stays accurate beside exact balances."""

    def __init__(self, rows: sparse.csr_array, damping: float) -> None:
        sizes = np.maximum(abs(rows).sum(axis=1), 1e-30)
        scaled = sparse.diags_array(1 / sizes) @ rows
        self._variances, self._num_rows = 1 / sizes**2, rows.shape[0]
        diagonal = sparse.diags_array(np.ones(self._num_rows))
        damped = -damping * sparse.eye_array(rows.shape[1])
        self._matrix = sparse.block_array(
            [[diagonal, scaled], [scaled.conj().T, damped]], format="csc"
        )
        self._matrix.sort_indices()

    def factorised(self, is_used: Mask | bool = True) -> "_NormalEquations":
        """A row that is not used gets a variance so large that it says nothing."""
        first_entries = self._matrix.indptr[: self._num_rows]
        self._matrix.data[first_entries] = np.where(is_used, self._variances, 1e30)
        self._factors = splu(self._matrix, relax=1, panel_size=1)
        return self

    def witness(self, bus: int) -> Matrix:
        """The change that moves a bus by 1 and is noticed least."""
        wanted = np.zeros(self._matrix.shape[0], dtype=complex)
        wanted[self._num_rows + bus] = -1
        change: Matrix = self._factors.solve(wanted)[self._num_rows :]
        change /= change[bus]
        return change
