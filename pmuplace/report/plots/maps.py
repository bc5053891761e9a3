"""A scene's layers on Matplotlib axes."""

from collections.abc import Sequence

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path

from pmuplace.report.plots.scene import BUS_RADIUS, INK, WHITE, Lines, Marks, Scene, Stroke, Symbol
from pmuplace.report.text.terminal import plain

Box = tuple[complex, complex]
"""A centre, and the way from it to a corner."""

_LEAST_RADIUS, _GREATEST_RADIUS = 0.55, 12.0
_OVERVIEW_RADIUS = 1.6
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
        size = symbol.size * (symbol.stress if self._radius < _OVERVIEW_RADIUS else 1)
        self._axes.scatter(
            points.real,
            points.imag,
            s=(2 * size * self._radius) ** 2,
            marker=_marker(symbol),
            facecolors=symbol.fill,
            edgecolors=symbol.outline,
            linewidths=max(0.09 * self._radius, 0.2),
            zorder=order,
        )

    def label(self, layers: Sequence[Marks | Lines]) -> None:
        """Write each id in its symbol, or else beside it if there is room, the PMUs' first."""
        buses = self._scene.analysis.grid.buses
        labels = [
            (plain(buses[bus].id), point, layer.symbol)
            for layer in reversed(layers)
            if isinstance(layer, Marks) and layer.buses
            for bus, point in zip(layer.buses, layer.points, strict=True)
            if np.isfinite(point)
        ]
        fitting = [self._radius * min(0.95, 2.7 / len(text)) for text, _, _ in labels]
        size = min((size for size in fitting if size >= _LEAST_FONT), default=0)
        taken = [(point, self._radius * (1 + 1j) / self._scale) for _, point, _ in labels]
        for (text, point, symbol), fits in zip(labels, fitting, strict=True):
            if fits >= _LEAST_FONT:
                self._write(text, point, size, symbol.ink)
            else:
                self._write_beside(text, point, taken)

    def _write_beside(self, text: str, point: complex, taken: list[Box]) -> None:
        text = text if len(text) <= 14 else f"{text[:6]}…{text[-6:]}"
        size = float(np.clip(0.65 * self._radius, 6, 8))
        half = size * complex(0.33 * len(text), 0.45) / self._scale
        reach = half + 1.4 * self._radius * (1 + 1j) / self._scale
        centres, halves = np.transpose(taken)
        for across, up in ((0, -1), (0, 1), (1, 0), (-1, 0)):
            at = point + complex(across * reach.real, up * reach.imag)
            apart, needed = centres - at, halves + half
            is_clear = np.all((abs(apart.real) > needed.real) | (abs(apart.imag) > needed.imag))
            # A label that is as near another bus would be read as that one's.
            if is_clear and np.sum(abs(self._scene.points - at) <= 1.1 * abs(point - at)) == 1:
                taken.append((at, half))
                self._write(text, at, size, INK, halo=True)
                return

    def _write(self, text: str, at: complex, size: float, ink: str, halo: bool = False) -> None:
        self._axes.text(
            at.real,
            at.imag,
            text,
            fontsize=size,
            color=ink,
            ha="center",
            va="center_baseline",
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
