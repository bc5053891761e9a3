"""Loading the kernels, or compiling them, before the clock of a search starts."""

from functools import cache

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.grid import Branch, Bus, Grid
from pmuplace.problem import Problem
from pmuplace.snapshot import Snapshot
from pmuplace.solver import weighting
from pmuplace.solver.branching import prove_small
from pmuplace.solver.encoding import Encoding
from pmuplace.solver.field import Field
from pmuplace.solver.kernels import cache_folder, reseed
from pmuplace.solver.model import Model
from pmuplace.solver.partial.annealing import Choice, Exposure, anneal, weigh_dark
from pmuplace.solver.reduction import reduce
from pmuplace.solver.refinement import cross
from pmuplace.solver.workbench import Workbench
from pmuplace.study import Study


def is_compiled(with_partial: bool) -> bool:
    """Whether the last kernel that the warm-up needs is on disk."""
    return any(cache_folder().glob("*/annealing._stir*.nbc" if with_partial else "*/*._prove*.nbc"))


@cache
def _ring() -> Model:
    buses = tuple(Bus(str(i), zero_injection=i == 0) for i in range(7))
    grid = Grid("ring", buses, tuple(Branch(i, (i + 1) % 7) for i in range(7)))
    return Encoding.of(Problem.of(grid, Study.case(4)), Snapshot.of(grid)).model


@cache
def warm_up() -> None:
    """Call each kernel of a full placement once."""
    model = _ring()
    bench, everything = Workbench(model, 1.0), np.ones(model.num_columns, dtype=bool)
    reseed(0)
    bench.hold(everything)
    rows = bench.small_forts(Deadline())
    cross(bench, rows, ~everything)
    core = reduce(rows, model.cost, everything)
    steps = np.ones(core.num_parts, dtype=np.int64)
    weighting.improve(core, model.cost, steps, steps)
    prove_small(core, model.cost[core.columns])


@cache
def warm_up_partial() -> None:
    """The same, with the kernels of budgets and phases."""
    warm_up()
    model = _ring()
    nothing = np.zeros(model.num_columns, dtype=bool)
    field, none = Field.of(model, nothing), np.zeros(0, dtype=np.int32)
    weigh_dark(model.physics, field, Exposure.of(model), none)
    anneal(model, (Choice(nothing, ~nothing, model.cost, 1), 1), 0, Deadline())
