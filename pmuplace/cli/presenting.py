"""The commands that read a stored run: explain, compare, plot and report."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmuplace.cli.app import PRESENTING, app
from pmuplace.cli.options import Db, Json, Run
from pmuplace.errors import InputError
from pmuplace.output import suffix_of, written_whole
from pmuplace.report.text.terminal import notice, print_facts, print_json, say

if TYPE_CHECKING:
    from pmuplace.report.analysis import Analysis


class Kind(StrEnum):
    placement = "placement"
    centrality = "centrality"
    convergence = "convergence"


class Table(StrEnum):
    buses = "buses"
    pmus = "pmus"


@app.command(rich_help_panel=PRESENTING, epilog="Example: pmuplace explain latest 8")
def explain(
    words: Annotated[
        list[str],
        typer.Argument(metavar="[RUN] BUS", help="A run id (latest by default) and a bus id."),
    ],
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Say how a bus is observed, and which single failures would darken it."""
    from pmuplace.report.explanation import Explanation

    if len(words) > 2:
        raise InputError("explain takes one run and one bus, as in: pmuplace explain latest 8")
    run, bus = ["latest", *words][-2:]
    [analysis] = _analyse(db, run)
    explanation = Explanation(analysis, analysis.grid.locate([bus], "the BUS argument")[0])
    if as_json:
        print_json(explanation.to_json())
    else:
        say(f"{explanation.title} ({analysis.grid.name}, run {analysis.result.run})")
        print_facts(explanation.facts())


@app.command(rich_help_panel=PRESENTING, epilog="Example: pmuplace compare RUN latest")
def compare(
    runs: Annotated[
        list[str], typer.Argument(metavar="RUN RUN...", help="Two or more run ids, or latest.")
    ],
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Set runs side by side: what each costs, and what one failure would darken."""
    from pmuplace.report.text.comparison import comparison_json, print_comparison

    if len(runs) < 2:
        raise InputError("compare needs two runs or more. `pmuplace runs` lists them.")
    analyses = _analyse(db, *runs)
    if as_json:
        print_json(comparison_json(analyses))
    else:
        print_comparison(analyses)


@app.command(rich_help_panel=PRESENTING, epilog="Example: pmuplace plot latest -o placement.png")
def plot(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    run: Run = "latest",
    kind: Annotated[Kind, typer.Option(help="Which figure to draw.")] = Kind.placement,
    db: Db = None,
) -> None:
    """Draw a run's placement, its grid's centrality or its search's convergence."""
    from pmuplace.report.plots.figures import FIGURES, render

    suffix = suffix_of(output, (".png", ".svg", ".pdf"))
    with written_whole(output) as file:
        [analysis] = _analyse(db, run)
        file.write(render(FIGURES[kind], analysis, suffix.removeprefix(".")))
    notice(f"Wrote {output}.")


@app.command(rich_help_panel=PRESENTING, epilog="Example: pmuplace report latest -o report.html")
def report(
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .html, .csv, .graphml or .geojson file."
        ),
    ],
    run: Run = "latest",
    table: Annotated[
        Table | None,
        typer.Option(help="What to export: every bus's scores (the default), or the placement."),
    ] = None,
    db: Db = None,
) -> None:
    """Write a run as one page that works offline, or export it for other tools."""
    from pmuplace.report.exports import EXPORTS

    suffix = suffix_of(output, (".html", *EXPORTS))
    if table and suffix not in EXPORTS:
        raise InputError("--table chooses what to export, but the page holds both. Drop it.")
    with written_whole(output) as file:
        [analysis] = _analyse(db, run)
        if Path(analysis.grid.provenance.source).resolve() == output.resolve():
            raise InputError(f"{output} is the file that the grid was read from. Choose another.")
        if suffix in EXPORTS:
            file.write(EXPORTS[suffix](analysis, "pmus" if table is Table.pmus else "buses"))
        else:
            from pmuplace.report.html.page import as_html

            file.write(as_html(analysis))
    if suffix == ".geojson" and not analysis.grid.geographic:
        notice(
            "The coordinates are not longitude and latitude: tell your GIS which system they use."
        )
    notice(f"Wrote {output}.")


def _analyse(db: str | None, *runs: str) -> "list[Analysis]":
    from pmuplace.graphdb import open_store
    from pmuplace.report.analysis import Analysis

    with open_store(db) as store:
        results = [store.run(run) for run in runs]
        grids = {name: store.grid(name) for name in {result.grid for result in results}}
    return [Analysis(grids[result.grid], result) for result in results]
