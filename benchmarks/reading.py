"""Time and memory to read large grids: ``python -m benchmarks.reading [BUSES ...]``.

Each file is read in a process of its own. The baseline, from the same process, is the least that
a reader in Python could do: split every line of the file into its fields.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from pmuplace.ingest import read_grid
from pmuplace.ingest.sources import case_files

SIZES = (80_000, 800_000)
CASE = "case_ACTIVSg70k"
OWNERS = ",   1,1.0000,   0,1.0000,   0,1.0000,   0,1.0000"


def raw_lines(size: int) -> Iterator[str]:
    """A revision 33 case with full records, in about the proportions of the ACTIVSg grids."""
    buses = range(1, size + 1)
    yield "0, 100.00, 33, 0, 0, 60.00 / generated\n\n"
    for k in buses:
        yield f"{k:7},'BUS {k:<8}', 138.0000,1,   1,   1,   1,1.01234, -12.3456,1.1,0.9,1.1,0.9"
    yield "0"
    for k in buses[::2]:
        yield f"{k:7},'1 ',1,   1,   1,  21.700,  12.700,  0.000,  0.000,  0.000,  0.000,   1,1"
    yield "0\n0"
    for k in buses[::7]:
        yield f"{k:7},'1 ', 40.0, 4.5, 50.0, -40.0,1.04,0, 60.0,0.0,1.0,0.0,0.0,1.0,1,100.0{OWNERS}"
    yield "0"
    for k in buses[1:]:
        yield (
            f"{k - 1:7},{k:7},'1 ', 1.93800E-2, 5.91700E-2, 0.05280, 100.00, 100.00, 100.00,"
            f" 0.00000, 0.00000, 0.00000, 0.00000,1,1, 0.0{OWNERS}"
        )
    yield "0"
    for k in buses[10::4]:
        yield f"{k - 9:7},{k:7},     0,'1 ',1,1,1, 0.00000, 0.00000,2,'        ',1{OWNERS}"
        yield " 0.00000, 0.20912, 100.00"
        yield "0.97800, 0.000, 0.000, 100.00, 100.00, 100.00,0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0"
        yield "1.00000, 0.000"
    yield "0\nQ"


def measure(path: Path) -> dict[str, float]:
    start = time.perf_counter()
    with path.open(encoding="utf-8") as file:
        for line in file:
            line.replace(",", " ").split()
    split = time.perf_counter()
    buses = len(read_grid(path).buses)
    seconds = time.perf_counter() - split
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return {"buses": buses, "seconds": seconds, "baseline": split - start, "memory": megabytes}


def row(label: str, path: Path) -> str:
    command = [sys.executable, "-m", "benchmarks.reading", "--measure", str(path)]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    buses, seconds, memory = found["buses"], found["seconds"], found["memory"]
    return (
        f"| {label} | {buses:,} | {path.stat().st_size / 1e6:.0f} | {seconds:.1f} "
        f"| {seconds / found['baseline']:.1f} | {seconds / buses * 1e6:.0f} | {memory:,.0f} |"
    )


def main(sizes: list[int]) -> None:
    print("| File | Buses | MB | Seconds | Times the baseline | µs a bus | Peak memory, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    print(row(f"MATPOWER {CASE}", case_files()[CASE]), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "generated.raw")
        for size in sizes or SIZES:
            with path.open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in raw_lines(size))
            print(row("PSS/E RAW, generated", path), flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(Path(sys.argv[2]))))
    else:
        main([int(size) for size in sys.argv[1:]])
