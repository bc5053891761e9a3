"""The solver beside two baselines: ``python -m benchmarks.solver [GRID ...] [--cases 2,4]``.

Each contestant runs in a process of its own, one after another. Memory is the peak of the
largest process, Ray's actors included.
"""

import argparse
import multiprocessing
import statistics
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from functools import partial
from itertools import pairwise

import psutil

import pmuplace
from benchmarks import baselines
from benchmarks.baselines import Outcome
from pmuplace.solver.warmup import warm_up

GRIDS = ["case_ACTIVSg2000", "case9241pegase", "case_ACTIVSg10k", "case13659pegase"]
BASELINES = {
    "textbook MILP": baselines.textbook,
    "textbook MILP with SORI": baselines.textbook_with_sori,
    "re-solving": baselines.resolving,
}


def product(grid: pmuplace.Grid, study: pmuplace.Study, seconds: float, workers: int | None):
    """The outcome, and what each part of the solver contributed."""
    result = pmuplace.solve(grid, study, time_limit=seconds, workers=workers)
    first, gains = result.history[0], Counter()
    for before, after in pairwise(result.history):
        gains[after.by] += before.best - after.best
    saved = ", ".join(f"{by} −{gain:,}" for by, gain in gains.items() if gain)
    to_best = next(step.seconds for step in result.history if step.best == result.count)
    to_sori = result.seconds.solve if result.sori_optimal else None
    outcome = Outcome(result.count, result.lower_bound, to_best, result.seconds.proof, to_sori)
    return outcome, f"firefly {first.best:,} at {first.seconds:.2f} s, {saved}".rstrip(", ")


def compete(name: str, grid: str, case: int, seconds: float, workers: int | None):
    warm_up()
    arguments = pmuplace.read_grid(grid), pmuplace.Study.case(case), seconds
    return (BASELINES[name](*arguments), "") if name in BASELINES else product(*arguments, workers)


def with_peak_memory(job):
    """Run a job in a new process; return its result and the peak in MB."""
    peak = 0
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        future = executor.submit(job)
        while not future.done():
            wait([future], timeout=0.25)
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_info().rss)
        return future.result(), peak >> 20


def cells(outcome: Outcome) -> list[str]:
    count, bound, *times = outcome
    gap = f"{(count - bound) / count:.2%}" if count else "-"
    shown = ["-" if seconds is None else f"{seconds:.2f}" for seconds in times]
    return [f"{count:,}" if count else "-", f"{bound:,}", gap, *shown]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="*", default=GRIDS)
    parser.add_argument("--cases", default="2,4")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--alone", action="store_true", help="leave out the baselines")
    options = parser.parse_args()
    print("| Grid | Case | Solver | Count | Bound | Gap | To best, s | To proof, s | ", end="")
    print("To SORI proof, s | Peak MB | Who earned it |\n" + "|---" * 11 + "|")
    ratios = {name: [] for name in BASELINES}
    for grid in options.grids:
        for case in map(int, options.cases.split(",")):
            for name in ["pmuplace", *([] if options.alone else BASELINES)]:
                job = partial(compete, name, grid, case, options.seconds, options.workers)
                (outcome, earned), peak = with_peak_memory(job)
                if outcome is None:
                    continue
                row = [grid, case, name, *cells(outcome), f"{peak:,}", earned]
                print("|", " | ".join(map(str, row)), "|", flush=True)
                if name == "pmuplace":
                    ours = outcome
                elif own := ours.to_sori if "SORI" in name else ours.to_proof:
                    ratios[name].append((outcome.to_proof or options.seconds) / own)
    print("\nTime to proof over pmuplace's; a baseline with no proof counts as the time limit.")
    for name, values in ratios.items():
        if values:
            mean = statistics.geometric_mean(values)
            print(f"{name}: geometric mean {mean:.1f}, least {min(values):.1f}")


if __name__ == "__main__":
    main()
