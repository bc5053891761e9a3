"""The paper's Tables 3 to 8, 10 and 11 and its γ sweep, from real runs.

``python -m benchmarks.paper``. The paper's own counts are those of its Tables 7 and 8.
"""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import pmuplace
from pmuplace.model.problem import Problem
from pmuplace.observability.observation import Observation

PRINTED = {
    "case14": (4, 3, 9, 7),
    "case_ieee30": (10, 6, 21, 12),
    "case39": (13, 7, 28, 16),
    "case57": (17, 12, 36, 23),
    "case118": (32, 28, 68, 60),
    "case300": (91, 65, 204, 143),
    "case2383wp": (829, 509, 1719, 1110),
    "case3120sp": (1131, 699, 2263, 1444),
}
IEEE, POLISH = list(PRINTED)[:6], list(PRINTED)[6:]
CASES = (1, 2, 3, 4)
ZIBS_OF_CASE39 = (1, 2, 5, 6, 9, 10, 11, 13, 14, 17, 19, 22)
GAMMAS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)

read = cache(pmuplace.read_grid)


@cache
def run(name: str, case: int, starts: int | None = None, **how) -> pmuplace.Result:
    """The firefly search with so many starts, or without them the proven minimum."""
    study = pmuplace.Study.case(case, zibs=ZIBS_OF_CASE39 if name == "case39" else "auto")
    method = "firefly" if starts else "auto"
    return pmuplace.solve(read(name), study, method=method, starts=starts, workers=1, **how)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        cells = (", ".join(map(str, c)) or "-" if isinstance(c, tuple) else str(c) for c in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def placements(case: int, starts: int) -> None:
    def row(name: str) -> list[object]:
        result = run(name, case, starts)
        boi, seconds = tuple(result.verdict.boi.values()), f"{result.seconds.solve:.2f}"
        return [name, result.count, result.pmus, boi, max(boi), result.sori, seconds]

    header = ("Grid", "PMUs", "Locations", "BOI", "Greatest BOI", "SORI", "Seconds")
    table(f"Table {case + 2}: the firefly search in Case {case}", header, map(row, IEEE))


def counts(number: int, names: list[str], starts: int) -> None:
    def row(name: str, case: int) -> list[object]:
        flown, proven = run(name, case, starts), run(name, case)
        least = proven.count if proven.optimal and proven.sori_optimal else "not proven"
        return [name, case, PRINTED[name][case - 1], flown.count, least, flown.sori, proven.sori]

    header = ("Grid", "Case", "Paper", "Firefly", "Minimum", "Firefly's SORI", "Highest SORI")
    table(f"Table {number}: counts", header, (row(n, case) for n in names for case in CASES))


def seen_and_derivable(name: str, result: pmuplace.Result) -> tuple[str, ...]:
    """The non-ZIB buses that one PMU sees, and that a ZIIR would reveal without that sighting."""
    problem = Problem.of(read(name), result.study)
    observation = Observation(problem, result.verdict.units)
    return tuple(
        read(name).buses[bus].id
        for bus, seen_by in enumerate(observation.seen_by)
        if len(seen_by) == 1
        and bus not in problem.zibs
        and bus not in observation.without_unit(seen_by[0]).lost
    )


def propagation(starts: int) -> None:
    def row(case: int, name: str) -> list[object]:
        result = run(name, case, starts)
        verdict, zibs = result.verdict, len(Problem.of(read(name), result.study).zibs)
        buses = [seen_and_derivable(name, result), verdict.ziir_only_non_zib]
        depth = [verdict.max_ziod, verdict.deepest_path, f"{verdict.ziur:.0%}"]
        return [case, name, zibs, result.count, *buses, *depth]

    header = ("Case", "Grid", "ZIBs", "PMUs", "Seen and derivable", "Only via a ZIIR")
    rows = (row(case, name) for case in (2, 4) for name in IEEE[:4])
    table("Table 10: ZIB propagation", (*header, "Max ZIOD", "Deepest path", "ZIUR"), rows)


def times(starts: int) -> None:
    rows = (
        [case, label, *(f"{run(name, case, n).seconds.solve:.2f}" for name in PRINTED)]
        for case in CASES
        for label, n in (("firefly", starts), ("proof, with SORI", None))
    )
    table("Table 11: seconds", ("Case", "Method", *PRINTED), rows)


def accuracy(seconds: float) -> None:
    def row(name: str) -> list[object]:
        plain = run(name, 2)
        study = replace(plain.study, max_error=10)
        held = pmuplace.solve(read(name), study, workers=1, time_limit=seconds)
        least = held.count if held.optimal else f"{held.lower_bound} to {held.count}"
        factors = plain.verdict.error_factor.values()
        worst = f"{plain.verdict.max_error_factor:.3g}"
        return [name, plain.count, worst, sum(factor > 10 for factor in factors), least]

    header = ("Grid", "PMUs", "Worst error factor", "Buses over 10", "PMUs for a factor of 10")
    table("What accuracy costs in Case 2", header, map(row, PRINTED))


def gamma_sweep() -> None:
    def cell(name: str, gamma: float) -> str:
        runs = [run(name, 4, 200, gamma=gamma, seed=seed) for seed in range(5)]
        reached = [next(m for m in r.history if m.best == r.count) for r in runs]
        count = statistics.median(m.best for m in reached)
        starts = statistics.median(m.starts for m in reached)
        return (
            f"{count} at {starts} ({1000 * statistics.median(m.seconds for m in reached):.0f} ms)"
        )

    title = "γ sweep (§5.8): Case 4, best count of 200 starts and when, medians of 5 seeds"
    rows = ([name, *(cell(name, gamma) for gamma in GAMMAS)] for name in IEEE)
    table(title, ("Grid", *(f"γ = {gamma}" for gamma in GAMMAS)), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=2000)
    starts = parser.parse_args().starts
    for case in CASES:
        placements(case, starts)
    counts(7, IEEE, starts)
    counts(8, POLISH, starts)
    propagation(starts)
    times(starts)
    gamma_sweep()
    accuracy(60)


if __name__ == "__main__":
    main()
