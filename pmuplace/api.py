"""Solving and verifying. The heavy imports wait until a call needs them."""

import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from pmuplace.errors import InputError
from pmuplace.model.grid import Grid
from pmuplace.model.placement import read_placement
from pmuplace.model.problem import Problem
from pmuplace.model.result import Method, Progress, Result
from pmuplace.model.study import Study
from pmuplace.model.verdict import Unit, Verdict
from pmuplace.run.background import guarded

if TYPE_CHECKING:
    from pmuplace.graphdb import Store


def verify(
    grid: Grid,
    pmus: Iterable[str | int | Unit],
    study: Study | None = None,
    *,
    notify: Callable[[str], object] | None = None,
) -> Verdict:
    """Judge a placement against a study, by default the paper's Case 1.

    The study's existing units are added whether ``pmus`` lists them or not. ``notify`` is called
    with each notice of the grid's reader and of the study.
    """
    from pmuplace.observability.checker import Checker

    _check_types(grid, study)
    tell = guarded(notify)
    for text in grid.provenance.notices:
        tell(text)
    problem = Problem.of(grid, study or Study())
    for text in problem.notices:
        tell(text)
    return Checker(problem).check(read_placement(problem, pmus))


def solve(
    grid: Grid,
    study: Study | None = None,
    *,
    method: Method = "auto",
    starts: int | None = None,
    seed: int = 0,
    gamma: float = 1.0,
    time_limit: float | None = None,
    alternatives: int = 0,
    workers: int | None = None,
    ray_address: str | None = None,
    store: "Store | None" = None,
    resume: Result | None = None,
    progress: Callable[[Progress], object] | None = None,
    notify: Callable[[str], object] | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Find the best placement for a study, by default the paper's Case 1.

    The placement has passed the checker, and ``optimal`` is true only with a proof. Ctrl-C, or
    setting ``cancel`` from any thread, ends the search and returns the best so far. If ``store``
    does not take the run, the ``UnavailableError`` has it as ``result`` and names a rescue file.
    ``docs/python.md`` has a table of the arguments.
    """
    from pmuplace.run.options import SearchOptions
    from pmuplace.run.pipeline import solve_study
    from pmuplace.run.storing import Recorder

    _check_types(grid, study)
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise InputError(f"`cancel` must be a threading.Event, not {cancel!r}.")
    options = SearchOptions.of(
        method=method,
        starts=starts,
        seed=seed,
        gamma=gamma,
        time_limit=time_limit,
        alternatives=alternatives,
        workers=workers,
        ray_address=ray_address,
    )
    return solve_study(
        grid,
        study or (resume.study if resume else Study()),
        options,
        Recorder(store),
        resume=resume,
        progress=progress,
        notify=notify,
        cancel=cancel,
    )


def _check_types(grid: object, study: object) -> None:
    if not isinstance(grid, Grid):
        raise InputError(f"Expected a Grid, not {type(grid).__name__}. Pass it to read_grid first.")
    if not isinstance(study, Study | None):
        raise InputError(f"Expected a Study, such as Study.case(2), not {study!r}.")
