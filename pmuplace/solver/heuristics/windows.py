"""The starts of the default method: each rebuilds one window of the incumbent.

A firefly flight fills the window afresh and the local search refines it. The starts of a
generation all begin from the same placement and rows, so they are independent.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Ints, Mask, positions, reseed
from pmuplace.solver.encoding.model import CoverModel
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.heuristics.local_search import Effort, refine
from pmuplace.solver.heuristics.workspace import Workspace
from pmuplace.solver.params import Params, Settings
from pmuplace.solver.partition import partition


class Generation(NamedTuple):
    incumbent: Mask
    rows: Rows
    cuts: Rows
    settings: Settings
    effort: Effort


class Start(NamedTuple):
    seed: int
    window: Ints


class Found(NamedTuple):
    """The columns in which a start's placement differs from the incumbent, and its new rows."""

    changed: Ints
    rows: Rows


def run_start(model: CoverModel, shared: Generation, start: Start, deadline: Deadline) -> Found:
    """The job of one start."""
    workspace = Workspace(model.requiring(shared.cuts), shared.settings)
    workspace.set_incumbent(shared.incumbent)
    window = np.zeros_like(shared.incumbent)
    window[start.window] = True
    reseed(start.seed)
    flown = workspace.complete(shared.incumbent & ~window, start.window)
    cover = shared.incumbent if flown is None else flown
    rows = refine(workspace, shared.rows, cover, window, shared.effort, deadline)
    return Found(positions(workspace.incumbent != shared.incumbent), rows)


def cut_windows(model: CoverModel, params: Params, random: np.random.Generator) -> list[Ints]:
    """The columns of each window; together they are all. The cuts differ from call to call."""
    ends, sight = model.network.ends, model.network.sees
    num_buses = int(ends.max()) + 1
    if num_buses <= params.window_buses:
        return [np.arange(model.num_columns, dtype=np.int32)]
    links = (np.ones(ends.size), (ends.ravel(), ends[:, ::-1].ravel()))
    graph = sparse.csr_array(links, shape=(num_buses,) * 2)
    piece = partition(graph, params.window_buses, random)
    window = piece[sight.to[sight.start[:-1]]]
    return [positions(window == number) for number in np.unique(window)]
