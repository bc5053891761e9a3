"""Calling each kernel once, so that it is loaded or compiled before a search's clock starts."""

from functools import cache

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.grid import Branch, Bus, Grid
from pmuplace.problem import Problem
from pmuplace.solver import weighting
from pmuplace.solver.branching import prove_small
from pmuplace.solver.encoding import Encoding
from pmuplace.solver.kernels import Lists, cache_folder, reseed
from pmuplace.solver.model import Model
from pmuplace.solver.partial.annealing import Choice, Schedule, anneal
from pmuplace.solver.reduction import reduce
from pmuplace.solver.workbench import Workbench
from pmuplace.study import Study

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
