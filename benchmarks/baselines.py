"""Two plain ways to place PMUs with HiGHS, to measure the solver against."""

import math
import time
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pmuplace import Grid, Study
from pmuplace.model.problem import Problem
from pmuplace.model.snapshot import Snapshot
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.heuristics.workspace import Workspace
from pmuplace.solver.params import Settings


class Outcome(NamedTuple):
    """Times are in seconds. ``to_sori`` is until the highest SORI was proven as well."""

    count: float | None
    bound: float
    to_best: float | None
    to_proof: float | None
    to_sori: float | None = None


class Milp:
    """HiGHS with its own settings but for a gap of 0; the first ``binaries`` are integral."""

    def __init__(self, cost: np.ndarray, binaries: int, began: float, seconds: float) -> None:
        self.highs: Any = highspy.Highs()
        self.began, self.seconds, self.to_best = began, seconds, None
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("mip_rel_gap", 0.0)
        self.highs.addVars(len(cost), np.zeros(len(cost)), np.ones(len(cost)))
        self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost.astype(float))
        self.highs.changeColsIntegrality(binaries, np.arange(binaries), np.ones(binaries, np.uint8))
        self.highs.cbMipImprovingSolution.subscribe(self._note_improvement)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    def _note_improvement(self, _event: object) -> None:
        self.to_best = self.elapsed

    def add(self, matrix: Any, least: Any) -> None:
        rows = sparse.csr_array(matrix, dtype=float)
        low, high = (np.full(rows.shape[0], limit, dtype=float) for limit in (least, np.inf))
        self.highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)

    def solve(self) -> tuple[np.ndarray | None, float, bool]:
        """The solution if there is one, the bound, and whether they meet."""
        self.highs.setOptionValue("time_limit", max(self.seconds - self.elapsed, 0.01))
        self.highs.run()
        info = self.highs.getInfo()
        values = np.array(self.highs.getSolution().col_value) > 0.5
        is_optimal = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return values if is_found else None, max(info.mip_dual_bound, 0), is_optimal


def textbook(grid: Grid, study: Study, seconds: float, with_sori: bool = False) -> Outcome | None:
    """A covering row for each bus, and each ZIB's equation assigned to one of its buses.

    With ZIBs that is the joint model, whose optimum may lie a little below that of the rules.
    With ZIBs and a PMU outage it needs a copy of the model for each bus, and is not tried.
    """
    if study.zib_model != "none" and study.loses_pmu:
        return None
    began, size = time.monotonic(), len(grid.buses)
    ends = np.array([branch[:2] for branch in grid.branches]).T
    near = sparse.csr_array((np.ones(ends.shape[1]), ends), shape=(size, size))
    near = (near + near.T + sparse.eye_array(size)).astype(bool).astype(float).tocsr()
    is_zib = np.array([bus.zero_injection and study.zib_model != "none" for bus in grid.buses])
    uses = near[is_zib].tocoo()
    pairs, ones = np.arange(uses.nnz), np.ones(uses.nnz)
    reveals = sparse.csr_array((ones, (uses.col, pairs)), shape=(size, uses.nnz))
    spends = sparse.csr_array((ones, (uses.row, size + pairs)), (uses.shape[0], size + uses.nnz))
    unit = near.nnz + 1 if with_sori else 1
    cost = np.append(unit - with_sori * near.sum(axis=0), 0 * ones)
    milp = Milp(cost, size, began, seconds)
    milp.add(sparse.hstack([near, reveals]), 1 + study.loses_pmu)
    milp.add(-spends, -1)
    values, bound, is_optimal = milp.solve()
    count = None if values is None else int(values[:size].sum())
    done = milp.elapsed if is_optimal else None
    return Outcome(
        count, math.ceil(bound / unit - 1e-6), milp.to_best, done, done if with_sori else None
    )


def textbook_with_sori(grid: Grid, study: Study, seconds: float) -> Outcome | None:
    """The same on the product's whole objective: the count, then the SORI. Without ZIBs only."""
    return textbook(grid, study, seconds, True) if study.zib_model == "none" else None


def resolving(grid: Grid, study: Study, seconds: float) -> Outcome | None:
    """Solve, cut off the forts that the solution leaves dark, and solve again.

    The forts come from the product's own compiled finder. Without ZIBs this is the textbook MILP.
    """
    if study.zib_model == "none":
        return None
    began = time.monotonic()
    model = Encoding.of(Problem.of(grid, study), Snapshot.of(grid)).model
    workspace, rows = Workspace(model, Settings("auto", None, 0, 1.0, 0)), model.initial_rows()
    milp, bound = Milp(model.cost, model.num_columns, began, seconds), 0
    while milp.elapsed < seconds:
        milp.add(rows.matrix, rows.demand)
        values, floor, is_optimal = milp.solve()
        bound = max(bound, math.ceil(floor - 1e-6))
        if not is_optimal:
            break
        rows = workspace.separate(values, workspace.everywhere)
        if not rows.num_rows:
            return Outcome(int(values.sum()), bound, milp.elapsed, milp.elapsed)
    return Outcome(None, bound, None, None)
