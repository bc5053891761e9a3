"""The report: one HTML file that holds its own style, script and data, and loads nothing else."""

import base64
import gzip
import hashlib
import json
from typing import Any

import jinja2
import numpy as np

from pmuplace.model.verdict import NOISY, worst_in_any_case
from pmuplace.report import claims
from pmuplace.report.analysis import Analysis
from pmuplace.report.explanation import Explanation
from pmuplace.report.html.sections import (
    headline_figures,
    plan_tables,
    pmu_table,
    search_facts,
    weakest_points,
)
from pmuplace.report.plots import figures
from pmuplace.report.plots.forces import Points
from pmuplace.report.plots.layout import lay_out
from pmuplace.report.plots.scene import BUS_RADIUS, Lines, Marks, Scene

_SCRIPTS = ("drawing.js", "map.js", "search.js", "table.js", "main.js")


def as_html(analysis: Analysis) -> bytes:
    files = jinja2.PackageLoader("pmuplace.report.html", "web")
    environment = jinja2.Environment(
        loader=files, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    script = "\n".join(files.get_source(environment, name)[0] for name in _SCRIPTS)
    script = script.replace("\r\n", "\n")
    scene = Scene(analysis, lay_out(analysis.grid))
    data = json.dumps(_data(scene), separators=(",", ":"), allow_nan=False)
    page = environment.get_template("page.html").render(
        result=analysis.result,
        badges=_badges(analysis),
        coverage=claims.coverage(analysis),
        proof=claims.proof(analysis.result),
        cautions=claims.cautions(analysis),
        figures=headline_figures(analysis),
        assumptions=claims.assumptions(analysis),
        layout_note=scene.note,
        weakest=weakest_points(analysis),
        plans=plan_tables(analysis),
        search=search_facts(analysis.result),
        convergence=_base64(figures.render(figures.convergence_untitled, analysis, "svg")),
        data=_base64(gzip.compress(data.encode(), compresslevel=6, mtime=0)),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return page.encode(errors="backslashreplace")


def _badges(analysis: Analysis) -> list[tuple[bool, str]]:
    """The verdict at a glance, each word with whether it is good news."""
    verdict, is_proven = analysis.verdict, claims.is_proven(analysis.result)
    observable = "Observable in scope" if verdict.dark_depth else "Observable"
    badges = [
        (verdict.observable, observable if verdict.observable else "Not fully observable"),
        (is_proven, "Proven best" if is_proven else "Not proven best"),
    ]
    if (worst_in_any_case(verdict) or 0) > NOISY:
        badges.append((False, "Noisy buses"))
    return badges if verdict.valid else [(False, "Study not met"), *badges]


def _data(scene: Scene) -> dict[str, Any]:
    """What the script draws and shows. It refers to a bus by position, and works nothing out."""
    analysis = scene.analysis
    error_layers = scene.error_layers() if analysis.noisiest else []
    return {
        "radius": BUS_RADIUS,
        "points": _flat(scene.points),
        "layers": [_layer(layer) for layer in scene.layers()],
        "errorLayers": [_layer(layer) for layer in error_layers],
        "buses": [
            _bus(analysis, position) if analysis.grid.is_real(position) else None
            for position in range(len(analysis.grid.buses))
        ],
        "pmus": pmu_table(analysis)._asdict(),
    }


def _layer(layer: Marks | Lines) -> dict[str, Any]:
    if isinstance(layer, Lines):
        return {"label": layer.label, "stroke": layer.stroke._asdict(), "at": _flat(layer.segments)}
    symbol = layer.symbol._asdict()
    return {"label": layer.label, "symbol": symbol, "at": _flat(layer.points), "buses": layer.buses}


def _bus(analysis: Analysis, position: int) -> dict[str, Any]:
    bus, explanation = analysis.grid.buses[position], Explanation(analysis, position)
    lost = {b for unit in explanation.units for b in analysis.unit_losses.of(unit)}
    return {
        "ids": [bus.id, *bus.aliases],
        "title": explanation.title,
        "facts": explanation.facts(),
        "path": explanation.path,
        "lost": sorted(lost),
    }


def _flat(points: Points) -> list[float]:
    """x, y, x, y and so on, with y running down as it does on a screen."""
    return list(np.round(points.conj().ravel().view(np.float64), 2).tolist())


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
