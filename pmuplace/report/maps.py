"""A scene's layers on Matplotlib axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path

from pmuplace.report.scene import BUS_RADIUS, INK, WHITE, Lines, Marks, Scene, Stroke, Symbol
from pmuplace.report.terminal import plain

_LEAST_RADIUS, _GREATEST_RADIUS = 0.55, 12.0
_LEAST_FONT = 5.0
_LEGEND_RADIUS = 5.5


class Map:
    """Axes that show the buses that a scene places, true to scale. Sizes on paper are in points."""

    def __init__(self, axes: Axes, scene: Scene) -> None:
        self._axes, self._scene = axes, scene
        frame = scene.points[np.isfinite(scene.points)]
        width, height = np.multiply(axes.bbox.size, 72 / axes.figure.dpi).tolist()
        low = complex(frame.real.min(), frame.imag.min())
        high = complex(frame.real.max(), frame.imag.max())
        span = high - low + 1.3 + 1.3j
        self._scale = 0.98 * min(width / span.real, height / span.imag, 75)
        centre, half = (low + high) / 2, complex(width, height) / self._scale / 2
        self._radius = float(np.clip(BUS_RADIUS * self._scale, _LEAST_RADIUS, _GREATEST_RADIUS))
        low, high = centre - half, centre + half
        axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), xticks=[], yticks=[])

    def draw(self, layers: Sequence[Marks | Lines]) -> None:
        for order, layer in enumerate(layers):
            if isinstance(layer, Lines):
                self._lines(layer, order)
            else:
                self._marks(layer, order)

    def _lines(self, layer: Lines, order: int) -> None:
        stroke, ends = layer.stroke, layer.segments[np.isfinite(layer.segments).all(axis=1)]
        lines = LineCollection(
            list(np.stack([ends.real, ends.imag], axis=2)),
            colors=stroke.colour,
            linewidths=max(stroke.width * self._radius, 0.3),
            linestyles=[(0, stroke.dashes or None)],
            zorder=order,
        )
        self._axes.add_collection(lines, autolim=False)

    def _marks(self, layer: Marks, order: int) -> None:
        symbol, points = layer.symbol, layer.points[np.isfinite(layer.points)]
        self._axes.scatter(
            points.real,
            points.imag,
            s=(2 * symbol.size * self._radius) ** 2,
            marker=_marker(symbol),
            facecolors=symbol.fill,
            edgecolors=symbol.outline,
            linewidths=max(0.09 * self._radius, 0.25),
            zorder=order,
        )

    def label(self, layers: Sequence[Marks | Lines]) -> None:
        """Write each id in its symbol or, if the longest would not fit, under it."""
        buses = self._scene.analysis.grid.buses
        labels = [
            (plain(buses[bus].id), point, layer.symbol)
            for layer in layers
            if isinstance(layer, Marks) and layer.buses
            for bus, point in zip(layer.buses, layer.points, strict=True)
            if np.isfinite(point)
        ]
        size = self._radius * min(0.95, 2.7 / max(len(text) for text, _, _ in labels))
        for text, point, symbol in labels:
            if size >= _LEAST_FONT:
                self._write(text, point, size, symbol.ink)
            else:
                short = text if len(text) <= 14 else f"{text[:6]}…{text[-6:]}"
                below = point - 1j * (symbol.size * self._radius + 4.5) / self._scale
                self._write(short, below, 6.5, INK, halo=True)

    def _write(self, text: str, at: complex, size: float, ink: str, halo: bool = False) -> None:
        self._axes.text(
            at.real,
            at.imag,
            text,
            fontsize=size,
            color=ink,
            ha="center",
            va="center_baseline",
            clip_on=True,
            zorder=100,
            path_effects=[patheffects.withStroke(linewidth=1.6, foreground=WHITE)] if halo else [],
        )


def legend_key(layer: Marks | Lines) -> Line2D:
    if isinstance(layer, Lines):
        return _stroke_key(layer.stroke, layer.label)
    symbol = layer.symbol
    return Line2D(
        [],
        [],
        label=layer.label,
        linestyle="none",
        marker=_marker(symbol),
        markersize=2 * min(symbol.size, 1.35) * _LEGEND_RADIUS,
        markerfacecolor=symbol.fill,
        markeredgecolor=symbol.outline,
    )


def _stroke_key(stroke: Stroke, label: str) -> Line2D:
    width = min(11 * stroke.width, 2 * _LEGEND_RADIUS)
    return Line2D(
        [],
        [],
        label=label,
        color=stroke.colour,
        lw=width,
        dashes=stroke.dashes,
        solid_capstyle="butt",
    )


def _marker(symbol: Symbol) -> MarkerStyle:
    """Regular polygons are scaled by their corners, as circles are by their rims."""
    if not symbol.corners:
        return MarkerStyle("o")
    angles = np.radians(symbol.turn) + np.linspace(0, 2 * np.pi, symbol.corners + 1)
    corners = np.column_stack([np.cos(angles), np.sin(angles)])
    marker = MarkerStyle(Path(corners, closed=True))
    return marker.scaled(float(abs(corners).max()))
