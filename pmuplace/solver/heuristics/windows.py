"""The starts of the default method: each rebuilds one window of the incumbent.

A firefly flight fills the window afresh and the local search refines it. The starts of a
generation all begin from the same placement and rows, so they are independent.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pmuplace.deadline import Deadline
from pmuplace.solver.arrays import Ints, Lists, Mask, positions, reseed
from pmuplace.solver.encoding.model import CoverModel
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.heuristics.local_search import Effort, refine
from pmuplace.solver.heuristics.workspace import Workspace
from pmuplace.solver.params import Params, Settings
from pmuplace.solver.partition import partition


class Generation(NamedTuple):
    """What its starts share. Given a ``cover`` that is not valid, they repair it and do not fly."""

    incumbent: Mask
    rows: Rows
    cuts: Rows
    settings: Settings
    effort: Effort
    cover: Mask | None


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
    cover = shared.cover
    if cover is None:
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


def windows_around(groups: Lists, rows: Rows, params: Params) -> list[Ints]:
    """Windows that take in some groups of columns whole, each with the columns near it."""
    number = groups.start[:-1] // params.window_changes
    packed = sparse.csr_array((np.ones(len(number)), (number, np.arange(len(number)))))
    windows = packed @ groups.as_matrix(rows.matrix.shape[1])
    for _ in range(params.window_hops):
        windows = (windows @ rows.matrix.T @ rows.matrix).astype(bool)
    lists = Lists.of(windows.sorted_indices())
    return [window for window in np.split(lists.to, lists.start[1:-1]) if len(window)]
