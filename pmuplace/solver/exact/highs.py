"""Calls to HiGHS."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from pmuplace.deadline import Deadline

Floats = NDArray[np.float64]
Status = highspy.HighsModelStatus

TOLERANCE = 1e-6
# The thread count decides which of equal solutions HiGHS finds, so it cannot follow the machine.
THREADS = 2


class Answer(NamedTuple):
    """The best solution found, if any, and a bound that no solution falls below."""

    values: Floats | None
    bound: float
    is_complete: bool


class Program:
    """A minimisation over variables between 0 and 1, of which some or all are binary."""

    def __init__(self, objective: ArrayLike, is_binary: ArrayLike, deadline: Deadline) -> None:
        self._deadline = deadline
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.tune(output_flag=False, threads=THREADS, mip_rel_gap=0.0, mip_abs_gap=TOLERANCE)
        self._count = count = np.size(objective)
        self._highs.addVars(count, np.zeros(count), np.ones(count))
        kinds = np.full(count, is_binary, dtype=np.uint8)
        self._highs.changeColsIntegrality(count, np.arange(count), kinds)
        self.aim(objective)
        for event in ("cbMipInterrupt", "cbIpmInterrupt"):
            getattr(self._highs, event).subscribe(_interrupter(deadline))

    def tune(self, **options: float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses the option {name} = {value}")

    def only_prove(self, nodes: int) -> None:
        """Spend nothing on heuristics, which a good start makes needless."""
        kinds = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
        self.tune(**{f"mip_heuristic_run_{kind}": False for kind in kinds})
        self.tune(mip_heuristic_effort=0.0, mip_max_nodes=nodes, mip_detect_symmetry=False)
        self.tune(mip_find_analytic_centre=False, mip_pscost_minreliable=1)
        if nodes > 1:
            # Where it may branch, that closes a cover's gap sooner than more cuts or a restart.
            self.tune(mip_pool_soft_limit=50, mip_allow_restart=False)

    def aim(self, objective: ArrayLike) -> None:
        costs = np.asarray(objective, dtype=float)
        self._highs.changeColsCost(self._count, np.arange(self._count), costs)

    def require(self, matrix: Any, least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> None:
        rows = sparse.csr_array(matrix, dtype=float)
        low, high = (np.full(rows.shape[0], limit, dtype=float) for limit in (least, most))
        self._highs.addRows(len(low), low, high, rows.nnz, rows.indptr, rows.indices, rows.data)

    def solve(self, start: ArrayLike = (), variables: ArrayLike | None = None) -> Answer:
        """``start`` is a solution's values of some ``variables``, by default of all."""
        values = np.asarray(start, dtype=float)
        if len(values):
            which = np.arange(len(values)) if variables is None else variables
            self._highs.setSolution(len(values), which, values)
        status = self._run()
        if status == Status.kInfeasible:
            # With a start in hand, "infeasible" can only be a numerical failure.
            return Answer(None, -math.inf if len(values) else math.inf, not len(values))
        stops = (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit, Status.kInterrupt)
        if status not in stops:
            return Answer(None, -math.inf, False)
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        found = np.array(solution.col_value) if is_found else None
        return Answer(found, info.mip_dual_bound, status == Status.kOptimal)

    def relax(self) -> tuple[Floats, Floats]:
        """Solve a program with no binaries; return the values and the rows' duals reached."""
        self.tune(solver="ipm", run_crossover="off")
        self._run()
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _run(self) -> Any:
        self.tune(time_limit=max(self._deadline.remaining, 1e-3))
        # HiGHS keeps a pool for each calling thread and refuses a run that asks for another size.
        # The program around us may use HiGHS too, before or afterwards.
        self._highs.resetGlobalScheduler(True)
        try:
            self._highs.run()
        finally:
            self._highs.resetGlobalScheduler(True)
        return self._highs.getModelStatus()


def _interrupter(deadline: Deadline) -> Any:
    def interrupt_if_cancelled(event: Any) -> None:
        if deadline.cancelled:
            event.interrupt()

    return interrupt_if_cancelled
