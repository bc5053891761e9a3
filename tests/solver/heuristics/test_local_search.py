"""What the incumbent takes from the placements of the starts."""

import numpy as np

from pmuplace import Study
from pmuplace.model.problem import Problem
from pmuplace.solver.encoding.encoder import Encoding
from pmuplace.solver.heuristics.local_search import merge_cover
from pmuplace.solver.heuristics.workspace import Workspace
from pmuplace.solver.params import Settings
from tests.random_studies import grid_of


def test_two_starts_cannot_each_drop_a_unit_that_a_redundancy_needs_one_of():
    """Bus 1 has to be seen twice. Without both 0 and 2 nothing is dark, so no fort shows it."""
    ends = [(0, 1), (1, 2)]
    model = Encoding.on(
        Problem.of(grid_of(ends, []), Study(redundancy={1: 2})), ends, [1] * 3
    ).model
    workspace, rows = Workspace(model, Settings("auto", None, 0, 1.0, 0)), model.initial_rows()
    workspace.set_incumbent(np.array([False, True, True]))
    merge_cover(workspace, rows, np.array([False, True, False]))
    assert workspace.incumbent.sum() == 2 and not rows.unmet(workspace.incumbent).any()
