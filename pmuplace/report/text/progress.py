"""The line on stderr that follows a long search."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pmuplace.model.result import Progress
from pmuplace.model.study import Study
from pmuplace.report.text.terminal import notice

QUIET_SECONDS = 1.0
LOG_SECONDS = 5.0
"""The time between lines where stderr is not a terminal."""


def describe(study: Study, progress: Progress) -> str:
    best, bound = progress.best, progress.bound
    what = "observed" if study.budget is not None else "cost" if study.has_costs else "count"
    gap = abs(best - bound) / (max(best, bound) or 1)
    return (
        f"{progress.seconds:.0f} s  starts {progress.starts:,}  best {what} {best:,.12g}  "
        f"bound {bound:,.12g}  gap {gap:.2%}  {progress.activity}"
    )


@contextmanager
def progress_line(
    study: Study,
) -> Iterator[tuple[Callable[[Progress], None], Callable[[str], None]]]:
    """Give a function that shows progress, and one for notices that keeps clear of it."""
    is_live, due = sys.stderr.isatty(), QUIET_SECONDS

    def rewrite(line: str) -> None:
        if is_live:
            shown = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r\x1b[K{shown}", end="", file=sys.stderr, flush=True)

    def show(progress: Progress) -> None:
        nonlocal due
        if progress.seconds >= due:
            (rewrite if is_live else notice)(describe(study, progress))
            due = progress.seconds + (0 if is_live else LOG_SECONDS)

    def notify(text: str) -> None:
        rewrite("")
        notice(text)

    try:
        yield show, notify
    finally:
        rewrite("")
