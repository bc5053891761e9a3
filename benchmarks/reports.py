"""How long the report page takes to write, and how it responds in Chromium.

    python -m benchmarks.reports [GRID ...]

Each grid is solved under Case 2. The baseline is ``pmuplace verify`` on the same placement under
every single failure, which is the least that the page has to work out.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

GRIDS = ("case118", "case3120sp", "case_ACTIVSg10k", "case_ACTIVSg70k")
SEARCH_SECONDS = 20
HEADER = (
    "Grid",
    "Report (s)",
    "Verify (s)",
    "Ratio",
    "Size (MB)",
    "Opens (s)",
    "Drag, a frame (ms)",
    "Finds a bus (ms)",
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
DRAG_FRAMES = 20


def pmuplace(folder: Path, *arguments: str) -> tuple[float, str]:
    """Run a command, and return its seconds and its output. A failed ``verify`` is an answer."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "pmuplace", *arguments, "--db", "reports.db"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode and not (arguments[0] == "verify" and done.stdout):
        sys.exit(done.stderr)
    return time.perf_counter() - started, done.stdout


def browse(browser: Browser, report: Path, bus: str) -> tuple[float, float, float]:
    """Seconds to open the page, to show one step of a drag, and to find and explain a bus."""
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    started = time.perf_counter()
    page.goto(report.as_uri())
    page.wait_for_selector("#search:enabled")
    page.evaluate(NEXT_FRAME)
    opens = time.perf_counter() - started

    page.hover("#canvas")
    page.mouse.down()
    started = time.perf_counter()
    for step in range(DRAG_FRAMES):
        page.mouse.move(500 + 5 * step, 450)
        page.evaluate(NEXT_FRAME)
    drags = (time.perf_counter() - started) / DRAG_FRAMES
    page.mouse.up()

    started = time.perf_counter()
    page.fill("#search", bus)
    page.press("#search", "Enter")
    page.wait_for_selector("#explanation dl")
    page.evaluate(NEXT_FRAME)
    finds = time.perf_counter() - started
    page.close()
    return opens, drags, finds


def measure(browser: Browser, folder: Path, grid: str) -> list[str]:
    search = ("--case", "2", "--workers", "1", "--time-limit", str(SEARCH_SECONDS), "--json")
    pmus = json.loads(pmuplace(folder, "solve", grid, *search)[1])["pmus"]
    (folder / "pmus.txt").write_text("\n".join(pmus))
    failures = ("--zib-model", "rules", "--outage", "pmu-or-line")
    baseline, _ = pmuplace(folder, "verify", grid, "--pmus", "@pmus.txt", *failures)
    seconds, _ = pmuplace(folder, "report", "-o", "report.html")
    report = folder / "report.html"
    opens, drags, finds = browse(browser, report, pmus[-1])
    figures = (seconds, baseline, seconds / baseline, report.stat().st_size / 1e6, opens)
    return [grid, *(f"{x:.1f}" for x in figures), f"{1000 * drags:.0f}", f"{1000 * finds:.0f}"]


def main(grids: list[str]) -> None:
    chromium = shutil.which("chromium") or sys.exit("This benchmark needs chromium on PATH.")
    print("|", " | ".join(HEADER), "|")
    print("|---" + "|---:" * (len(HEADER) - 1) + "|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        for grid in grids or GRIDS:
            print("|", " | ".join(measure(browser, Path(folder), grid)), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
