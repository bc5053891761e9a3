"""Many studies at once, each solved whole on one worker."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pmuplace.api import refuse_unsupported
from pmuplace.cluster import open_pool
from pmuplace.deadline import Deadline
from pmuplace.errors import PmuplaceError
from pmuplace.graphdb import Store
from pmuplace.model.grid import Grid
from pmuplace.model.problem import Problem
from pmuplace.model.result import Result
from pmuplace.model.snapshot import Snapshot
from pmuplace.model.study import Study
from pmuplace.run.compilation import load_kernels
from pmuplace.run.runner import Run
from pmuplace.run.signals import cancelling_on_signals
from pmuplace.run.storing import keep_run, snapshot_of
from pmuplace.solver import warmup
from pmuplace.solver.params import Settings
from pmuplace.solver.pool import ClusterLostError, LocalPool


class Entry(NamedTuple):
    grid: Grid
    study: Study


class Failure(NamedTuple):
    """Why a study has no result, and the exit status that goes with that."""

    message: str
    status: int

    @classmethod
    def of(cls, error: PmuplaceError) -> "Failure":
        return cls(str(error), error.exit_status)


def solve_whole(
    snapshots: Sequence[Snapshot],
    shared: tuple[Settings, float],
    batch: tuple[int, Study],
    deadline: Deadline,
) -> Result | Failure:
    """The job of one study."""
    (settings, time_limit), snapshot, study = shared, snapshots[batch[0]], batch[1]
    try:
        refuse_unsupported(settings, study)
        run = Run(Problem.of(snapshot.grid, study), snapshot, settings, None)
        run.warm_up()
        stopped = run.search(LocalPool(run.encoding.model), Deadline(parent=deadline), time_limit)
        return run.result(stopped, 1)
    except PmuplaceError as error:
        return Failure.of(error)
    except Exception as error:  # one study's bug or lack of memory must not cost the others
        return Failure(f"An unexpected {type(error).__name__}: {error}", 2)


def solve_all(
    entries: Sequence[Entry],
    how: tuple[Settings, float],
    where: tuple[int | None, str | None],
    store: Store,
    notify: Callable[[str], object],
) -> Iterator[Result | Failure]:
    """Solve and store each study, and yield the outcomes in order.

    ``how`` is the settings and each study's time limit; ``where`` the workers and Ray's address.
    """
    grids = {(entry.grid.name, entry.grid.fingerprint): entry.grid for entry in entries}
    snapshots = [snapshot_of(grid, store, notify) for grid in grids.values()]
    number = {key: i for i, key in enumerate(grids)}
    batches = [(number[grid.name, grid.fingerprint], study) for grid, study in entries]
    load_kernels(any(study.is_partial for _, study in entries), notify)
    deadline, done = Deadline(), 0
    unfinished = Failure("The batch was interrupted before this study.", 2)
    with (
        cancelling_on_signals(deadline),
        open_pool(
            snapshots,
            workers=where[0],
            address=where[1],
            warm_up=warmup.warm_up,
            notify=notify,
            deadline=deadline,
        ) as pool,
    ):
        try:
            for outcome, node in pool.run(solve_whole, how, batches, deadline):
                yield _kept(outcome, node, store, snapshots[batches[done][0]].grid)
                done += 1
        except ClusterLostError as error:
            unfinished = Failure.of(error)
    yield from [unfinished] * (len(entries) - done)


def _kept(outcome: Result | Failure, node: str, store: Store, grid: Grid) -> Result | Failure:
    if isinstance(outcome, Failure):
        return outcome
    try:
        return keep_run(store, grid, replace(outcome, starts_by_node={node: outcome.starts}))
    except PmuplaceError as error:
        return Failure.of(error)
