"""The starts of the default method: each rebuilds one window of the best placement.

A firefly flight fills the window afresh and the local search refines it. The starts of a
generation all begin from the same placement and rows, so they are independent.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.model import Model
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.heuristics.incumbent import Workbench
from pmuplace.solver.heuristics.local_search import Effort, refine
from pmuplace.solver.jit import Ints, Mask, positions, reseed
from pmuplace.solver.partition import partition

WINDOW = 3200
"""The most buses in a window."""


class Generation(NamedTuple):
    best: Mask
    rows: Rows
    vetoes: list[Ints]
    gamma: float
    effort: Effort


class Start(NamedTuple):
    seed: int
    window: Ints


class Found(NamedTuple):
    """The columns in which a start's placement differs from the best, and the rows it learned."""

    changed: Ints
    rows: Rows


def run_start(model: Model, shared: Generation, start: Start, deadline: Deadline) -> Found:
    """The job of one start."""
    bench = Workbench(model.requiring(shared.vetoes), shared.gamma)
    bench.hold(shared.best)
    window = np.zeros_like(shared.best)
    window[start.window] = True
    reseed(start.seed)
    flown = bench.complete(shared.best & ~window, start.window)
    cover = shared.best if flown is None else flown
    rows = refine(bench, shared.rows, cover, window, shared.effort, deadline)
    return Found(positions(bench.held != shared.best), rows)


def cut_windows(model: Model, random: np.random.Generator) -> list[Ints]:
    """The columns of each window; together they are all. The cuts differ from call to call."""
    ends, sight = model.physics.ends, model.physics.sight
    num_buses = int(ends.max()) + 1
    if num_buses <= WINDOW:
        return [np.arange(model.num_columns, dtype=np.int32)]
    links = (np.ones(ends.size), (ends.ravel(), ends[:, ::-1].ravel()))
    piece = partition(sparse.csr_array(links, shape=(num_buses,) * 2), WINDOW, random)
    window = piece[sight.to[sight.start[:-1]]]
    return [positions(window == number) for number in np.unique(window)]
