"""A run as a file, whose suffix chooses the format."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pmuplace.errors import InputError
from pmuplace.model.grid import Grid
from pmuplace.output import suffix_of, writable_target, written_whole

if TYPE_CHECKING:
    from pmuplace.report.analysis import Analysis

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
EXPORT_SUFFIXES = (".csv", ".graphml", ".geojson")
REPORT_SUFFIXES = (".html", *EXPORT_SUFFIXES)
SUFFIXES = (*REPORT_SUFFIXES, *FIGURE_SUFFIXES)

Kind = Literal["placement", "centrality", "convergence", "error"]
"""The figures that can be drawn."""
Table = Literal["buses", "pmus", "order", "requirements"]
"""The tables that can be exported."""


def check_table(path: Path, table: Table | None) -> None:
    """Only the tables of buses and of units have a place in a graph or on a map."""
    if table in ("order", "requirements") and path.suffix.lower() in (".graphml", ".geojson"):
        raise InputError(f"The table {table} cannot be written as {path.suffix}. Write .csv.")


def check_file(grid: Grid, path: Path) -> None:
    """Refuse a file that the grid cannot fill, or that would replace the grid's own."""
    if writable_target(path) == Path(grid.provenance.source).resolve():
        raise InputError(f"{path} is the file that the grid was read from. Choose another.")
    if path.suffix.lower() == ".geojson" and all(None in (bus.x, bus.y) for bus in grid.buses):
        raise InputError(
            f"Grid {grid.name} has no bus coordinates, which {path} would need. Write .graphml or "
            ".csv instead."
        )


def write_file(analysis: "Analysis", path: Path, kind: Kind | None, table: Table | None) -> None:
    suffix = suffix_of(path, SUFFIXES)
    check_table(path, table)
    check_file(analysis.grid, path)
    with written_whole(path) as file:
        if suffix in FIGURE_SUFFIXES:
            from pmuplace.report.plots.figures import FIGURES, render

            file.write(render(FIGURES[kind or "placement"], analysis, suffix.removeprefix(".")))
        elif suffix in EXPORT_SUFFIXES:
            from pmuplace.report.exports import EXPORTS

            file.write(EXPORTS[suffix](analysis, table or "buses"))
        else:
            from pmuplace.report.html.page import as_html

            file.write(as_html(analysis))
