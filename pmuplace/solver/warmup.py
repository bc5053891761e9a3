"""Calling each kernel once, so that it is loaded or compiled before a search's clock starts."""

from functools import cache

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.model.grid import Branch, Bus, Grid
from pmuplace.model.problem import Problem
from pmuplace.model.study import Study
from pmuplace.solver.arrays import Lists, reseed
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.model import CoverModel
from pmuplace.solver.exact.branch_and_bound import solve_small_parts
from pmuplace.solver.exact.presolve import presolve
from pmuplace.solver.heuristics import row_weighting
from pmuplace.solver.heuristics.workspace import Workspace
from pmuplace.solver.jit import cache_folder
from pmuplace.solver.params import Settings
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal

_SETTINGS = Settings("auto", starts=None, seed=0, gamma=1.0, alternatives=0)
_NOTHING = np.zeros(0, dtype=np.int32)


def is_compiled(with_partial: bool) -> bool:
    """Whether the last kernel of each warm-up is on disk."""
    last = ["_adopt", "_prove", *["_try_moves"] * with_partial]
    return all(any(cache_folder().glob(f"*/*.{name}-*.nbc")) for name in last)


@cache
def _ring() -> CoverModel:
    buses = tuple(Bus(str(i), zero_injection=i == 0) for i in range(7))
    ends = [(i, (i + 1) % 7) for i in range(7)]
    grid = Grid("ring", buses, tuple(Branch(*pair) for pair in ends))
    return Encoding.on(Problem.of(grid, Study.case(4)), ends, [1.0] * 7).model


def warm_up_flights() -> None:
    workspace = Workspace(_ring(), _SETTINGS)
    reseed(0)
    workspace.fly()
    workspace.set_incumbent(workspace.incumbent)
    workspace.adopt(Lists(np.zeros(1, dtype=np.int32), _NOTHING))


def warm_up_covers() -> None:
    model, params = _ring(), _SETTINGS.params
    rows = Workspace(model, _SETTINGS).small_forts(Deadline())
    presolved = presolve(rows, model.cost, np.ones(model.num_columns, dtype=bool), params)
    steps = np.ones(presolved.num_parts, dtype=np.int64)
    row_weighting.improve(presolved, model.cost, steps, steps, params)
    solve_small_parts(presolved, model.cost[presolved.columns], params)


@cache
def warm_up() -> None:
    """The kernels of a full placement."""
    warm_up_flights()
    warm_up_covers()
    workspace = Workspace(_ring(), _SETTINGS)
    workspace.separate(workspace.incumbent, _NOTHING)


@cache
def warm_up_partial() -> None:
    """Those, and the kernels of budgets and phases."""
    warm_up()
    model = _ring()
    nothing = np.zeros(model.num_columns, dtype=bool)
    schedule = Schedule(1, 1, _SETTINGS.params.temperatures)
    anneal(model, (Choice(nothing, ~nothing, model.cost, 1), schedule), 0, Deadline())
