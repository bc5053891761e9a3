"""The local search of a start: cover the known rows more cheaply, and learn from what fails."""

from typing import NamedTuple

import numpy as np

from pmuplace.deadline import Deadline
from pmuplace.solver.encoding.rows import Rows
from pmuplace.solver.exact.presolve import reduce
from pmuplace.solver.heuristics import row_weighting as weighting
from pmuplace.solver.heuristics.crossover import changes
from pmuplace.solver.heuristics.incumbent import Workbench
from pmuplace.solver.jit import Mask, positions


class Effort(NamedTuple):
    """Steps without gain for each column of a part, and the most rounds of learning.

    A cover that is not ``fresh`` was the cheapest before the latest rows came.
    """

    steps: int
    rounds: int
    is_fresh: bool = True


def refine(
    bench: Workbench, rows: Rows, cover: Mask, window: Mask, effort: Effort, deadline: Deadline
) -> Rows:
    """Improve ``bench.held`` within a window, beginning from ``cover``. Return the new rows."""
    model = bench.model
    rows = rows.take(rows.matrix @ window > 0)
    known = rows.num_rows
    for number in range(effort.rounds):
        if deadline.expired:
            break
        core = reduce(rows, model.cost, np.where(window, cover, bench.held), window)
        steps = effort.steps * np.diff(core.first_column).astype(np.int64)
        goals = np.zeros_like(steps)
        if number or not effort.is_fresh:
            # More rows cannot make a part cheaper, so its old cost is as good as it gets.
            steps *= core.broken_parts()
            goals = np.add.reduceat((model.cost * core.cover)[core.columns], core.first_column[:-1])
        cover = weighting.improve(core, model.cost, steps, goals)
        cover, learned = cross(bench, rows, cover)
        if not learned.num_rows:
            break
        rows = Rows.stack([rows, learned])
    return rows.take(np.arange(known, rows.num_rows, dtype=np.int32))


def cross(bench: Workbench, rows: Rows, cover: Mask, by_gain: bool = False) -> tuple[Mask, Rows]:
    """Let ``bench.held`` take what is better and valid in a cover of the rows.

    Return it with the other improvements made as well, and rows that rule those out.
    """
    model = bench.model
    refused = bench.adopt(changes(model, rows, bench.held, cover, by_gain))
    cover = bench.held
    if not len(refused):
        return cover, rows.take(refused)
    cover[refused] ^= True
    learned = bench.forts(cover, refused)
    nearby = positions(learned.matrix.sum(axis=0) > 0)
    mended = bench.complete(cover, np.union1d(refused, nearby))
    if mended is not None:
        bench.adopt(changes(model, Rows.stack([rows, learned]), bench.held, mended, True))
    return cover, learned
