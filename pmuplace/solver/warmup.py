"""Calling each kernel once, so that it is loaded or compiled before a search's clock starts."""

from functools import cache

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.model.grid import Branch, Bus, Grid
from pmuplace.model.problem import Problem
from pmuplace.model.study import Study
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.encoding.model import Model
from pmuplace.solver.exact.branch_and_bound import prove_small
from pmuplace.solver.exact.presolve import reduce
from pmuplace.solver.heuristics import row_weighting as weighting
from pmuplace.solver.heuristics.incumbent import Workbench
from pmuplace.solver.jit import Lists, cache_folder, reseed
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal

_NOTHING = np.zeros(0, dtype=np.int32)


def is_compiled(with_partial: bool) -> bool:
    """Whether the last kernel of each warm-up is on disk."""
    last = ["_adopt", "_prove", *["_stir"] * with_partial]
    return all(any(cache_folder().glob(f"*/*.{name}-*.nbc")) for name in last)


@cache
def _ring() -> Model:
    buses = tuple(Bus(str(i), zero_injection=i == 0) for i in range(7))
    ends = [(i, (i + 1) % 7) for i in range(7)]
    grid = Grid("ring", buses, tuple(Branch(*pair) for pair in ends))
    return Encoding.on(Problem.of(grid, Study.case(4)), ends, [1.0] * 7).model


def warm_up_flights() -> None:
    bench = Workbench(_ring(), 1.0)
    reseed(0)
    bench.fly()
    bench.hold(bench.held)
    bench.adopt(Lists(np.zeros(1, dtype=np.int32), _NOTHING))


def warm_up_covers() -> None:
    model = _ring()
    rows = Workbench(model, 1.0).small_forts(Deadline())
    core = reduce(rows, model.cost, np.ones(model.num_columns, dtype=bool))
    steps = np.ones(core.num_parts, dtype=np.int64)
    weighting.improve(core, model.cost, steps, steps)
    prove_small(core, model.cost[core.columns])


@cache
def warm_up() -> None:
    """The kernels of a full placement."""
    warm_up_flights()
    warm_up_covers()
    bench = Workbench(_ring(), 1.0)
    bench.forts(bench.held, _NOTHING)


@cache
def warm_up_partial() -> None:
    """Those, and the kernels of budgets and phases."""
    warm_up()
    model = _ring()
    nothing = np.zeros(model.num_columns, dtype=bool)
    anneal(model, (Choice(nothing, ~nothing, model.cost, 1), Schedule(1, 1)), 0, Deadline())
