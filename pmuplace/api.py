"""Solving and verifying. The heavy imports wait until a call needs them."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, get_args

from pmuplace.deadline import Deadline
from pmuplace.errors import InputError, UnavailableError
from pmuplace.model.grid import Grid
from pmuplace.model.placement import read_placement
from pmuplace.model.problem import Problem
from pmuplace.model.result import Method, Progress, Result
from pmuplace.model.study import Study
from pmuplace.model.verdict import Unit, Verdict
from pmuplace.run.monitoring import PROGRESS_SECONDS, repeating
from pmuplace.run.signals import cancelling_on_signals
from pmuplace.run.storing import keep_run, snapshot_of

if TYPE_CHECKING:
    from pmuplace.graphdb import Store
    from pmuplace.run.runner import Run
    from pmuplace.solver.params import Settings

TIME_LIMIT = 60.0
PAPER_STARTS = 200
CHECKPOINT_SECONDS = 5.0
STORED_BUSES = 3000
"""Roughly the buses checked and stored a second. No checkpoint begins too late to end in time."""


def verify(grid: Grid, pmus: Iterable[str | int | Unit], study: Study | None = None) -> Verdict:
    """Judge a placement against a study, by default the paper's Case 1.

    The study's existing units are added whether ``pmus`` lists them or not.
    """
    from pmuplace.observability.checker import Checker

    problem = _problem(grid, study)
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
) -> Result:
    """Find the best placement for a study, by default the paper's Case 1.

    The placement has passed the checker, and ``optimal`` is true only with a proof. Ctrl-C ends
    the search and returns the best so far. ``docs/python.md`` has a table of the arguments.
    """
    from pmuplace.cluster import check_request, open_pool
    from pmuplace.run.compilation import load_kernels
    from pmuplace.run.runner import Run

    began, tell = time.monotonic(), notify or (lambda text: None)
    settings, seconds = settings_of(method, starts, seed, gamma, time_limit, alternatives)
    problem = _problem(grid, _study_to_resume(resume, grid, study) if resume else study)
    refuse_unsupported(settings, problem.study)
    for text in problem.notices:
        tell(text)
    check_request(workers, ray_address)
    snapshot = snapshot_of(grid, store, tell)
    run = Run(replace(problem, grid=snapshot.grid), snapshot, settings, resume)
    load_kernels(problem.study.is_partial, tell)
    deadline = Deadline()
    with cancelling_on_signals(deadline):
        where: dict[str, Any] = {"workers": workers, "address": ray_address, "deadline": deadline}
        with (
            open_pool(run.encoding.model, warm_up=run.warm_up, notify=tell, **where) as pool,
            repeating(lambda: _report(run, progress), PROGRESS_SECONDS),
            repeating(lambda: _save(run, store, pool.peak_size, deadline), CHECKPOINT_SECONDS),
        ):
            stopped = run.search(pool, deadline, seconds)
        result = run.result(stopped, max(pool.peak_size, 1))
        total = result.seconds._replace(total=time.monotonic() - began)
        return keep_run(store, snapshot.grid, replace(result, seconds=total))


def settings_of(
    method: Method,
    starts: int | None,
    seed: int,
    gamma: float,
    time_limit: float | None,
    alternatives: int,
) -> tuple["Settings", float]:
    """Check how a search is to be made; return that and its time limit."""
    from pmuplace.solver.params import Settings

    if method not in get_args(Method):
        raise InputError(f"method must be auto or firefly, not {method!r}.")
    if starts is None and time_limit is None and method == "firefly":
        starts = PAPER_STARTS
    counts = (("starts", 1 if starts is None else starts, 1), ("seed", seed, 0))
    for name, count, least in (*counts, ("alternatives", alternatives, 0)):
        if not isinstance(count, Integral) or count < least:
            raise InputError(f"{name} must be a whole number of {least} or more, not {count!r}.")
    if not isinstance(gamma, Real) or not 0 <= gamma < math.inf:
        raise InputError(f"gamma must be a number of 0 or more, not {gamma!r}.")
    seconds = TIME_LIMIT if time_limit is None else time_limit
    if not isinstance(seconds, Real) or not seconds > 0:
        raise InputError(f"The time limit must be a number of seconds above 0, not {seconds!r}.")
    settings = Settings(method, starts and int(starts), int(seed), float(gamma), int(alternatives))
    return settings, float(seconds)


def refuse_unsupported(settings: "Settings", study: Study) -> None:
    if settings.method == "firefly" and study.budget is not None:
        raise InputError(
            "budget cannot be combined with the firefly method, whose flights end only when "
            "every bus is observed. Use the method auto."
        )


def _problem(grid: Grid, study: Study | None) -> Problem:
    if not isinstance(grid, Grid):
        raise InputError(f"Expected a Grid, not {type(grid).__name__}. Pass it to read_grid first.")
    if not isinstance(study, Study | None):
        raise InputError(f"Expected a Study, such as Study.case(2), not {study!r}.")
    return Problem.of(grid, study or Study())


def _study_to_resume(resume: Result, grid: Grid, study: Study | None) -> Study:
    if resume.grid_fingerprint != grid.fingerprint:
        raise InputError(f"Run {resume.run} was made on another grid than this {grid.name}.")
    if study not in (None, resume.study):
        raise InputError(
            f"Run {resume.run} had another study, and its bound holds only for that one. Resume "
            "it without study options, or solve afresh."
        )
    return resume.study


def _report(run: "Run", progress: Callable[[Progress], object] | None) -> None:
    if progress and (now := run.progress()):
        progress(now)


def _save(run: "Run", store: "Store | None", workers: int, deadline: Deadline) -> None:
    """A checkpoint. If the store is away, the next one or the result will try again."""
    grid = run.encoding.problem.grid
    has_time = deadline.remaining > len(grid.buses) / STORED_BUSES
    if store and has_time and (result := run.checkpoint(workers)):
        with suppress(UnavailableError):
            store.add_run(result, grid)
