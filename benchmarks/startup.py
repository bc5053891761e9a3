"""What a user waits for, and the firefly's pace: ``python -m benchmarks.startup``.

Commands are set beside an interpreter that does nothing, and flights beside a plain-Python one.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time

import pmuplace


def wait_for(arguments: list[str], folder: str) -> float:
    environment = {**os.environ, "NUMBA_CACHE_DIR": folder, "PMUPLACE_DB": f"{folder}/store.db"}
    began = time.monotonic()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return time.monotonic() - began


def plain_flight(grid: pmuplace.Grid) -> set[int]:
    """Case 1 in one pass over the buses by their degree and a random step, with no re-ranking."""
    placed, seen, links = set(), set(), grid.links
    for bus in sorted(range(len(links)), key=lambda bus: -len(links[bus]) - random.random()):
        if not seen.issuperset((bus, *links[bus])):
            placed.add(bus)
            seen.update((bus, *links[bus]))
    return placed


def main() -> None:
    solve = ["-m", "pmuplace", "solve", "case118", "--case", "2"]
    print("| Command | Seconds | Over an empty interpreter |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        empty = statistics.median(wait_for(["-c", ""], folder) for _ in range(5))
        for name, arguments, times in (
            ("--help", ["-m", "pmuplace", "--help"], 5),
            ("solve case118 --case 2, compiling", solve, 1),
            ("solve case118 --case 2, again", solve, 5),
        ):
            seconds = statistics.median(wait_for(arguments, folder) for _ in range(times))
            print(f"| `{name}` | {seconds:.2f} | {seconds / empty:.0f} |", flush=True)
    grid, began = pmuplace.read_grid("case2383wp"), time.monotonic()
    for _ in range(200):
        plain_flight(grid)
    plain = 200 / (time.monotonic() - began)
    print("\n| case2383wp, one core | Starts a second | Over a plain Python pass |\n|---|---|---|")
    for case in (1, 2, 3, 4):
        study = pmuplace.Study.case(case)
        result = pmuplace.solve(grid, study, method="firefly", time_limit=3, workers=1)
        rate = result.starts / result.seconds.solve
        print(f"| Case {case} | {rate:,.0f} | {rate / plain:.1f} |", flush=True)


if __name__ == "__main__":
    main()
