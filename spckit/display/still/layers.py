"""The marks inside a panel. The palette is Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.display.still.text import literal, shortened
from spckit.display.views import (
    Band,
    Bars,
    Dividers,
    Flags,
    Layer,
    Line,
    Points,
    Spans,
    Style,
    Surface,
    Words,
    beneath,
)

INK, BLUE, VERMILION, GREY = "#222222", "#0072B2", "#D55E00", "#8a8a8a"
AMBER = "#E69F00"
GREEN = "#009E73"
_PALETTE = [BLUE, AMBER, GREEN, "#CC79A7", "#56B4E9", VERMILION, "#000000", "#b8a800"]
_DASHES = ["-", "--", "-.", ":"]
_COLOURS = {
    "main": BLUE,
    "reference": GREY,
    "expected": INK,
    "limit": VERMILION,
    "alarm": VERMILION,
    "warning": AMBER,
    "suspect": AMBER,
    "explained": GREEN,
    "chosen": BLUE,
    "missing": GREY,
    "aside": INK,
    "centre": INK,
    "pattern": VERMILION,
}
_LINES: dict[str, dict[str, Any]] = {
    "reference": {"linewidth": 0.5, "alpha": 0.35},
    "expected": {"linewidth": 1, "linestyle": "--"},
    "centre": {"linewidth": 0.6},
    "limit": {"linewidth": 1, "linestyle": "--"},
    "warning": {"linewidth": 1.3, "linestyle": ":"},
}
_MARKERS: dict[str, dict[str, Any]] = {
    "alarm": {"marker": "^", "markersize": 5.5},
    "suspect": {"marker": "D", "markersize": 4},
    "explained": {"marker": "v", "markersize": 5.5},
    "chosen": {"marker": "o", "markersize": 6},
    "aside": {"marker": "o", "markersize": 10, "markerfacecolor": "none", "markeredgewidth": 0.8},
    "pattern": {"marker": "s", "markersize": 7.5, "markerfacecolor": "none"},
    "missing": {"marker": "x", "markersize": 4.5},
}
_MOST_VERTICES = 4000


def as_numbers(x: ArrayLike) -> Array:
    """Positions along the x axis as floats."""
    values = np.asarray(x)
    return dates.date2num(values) if values.dtype.kind == "M" else values.astype(float)


class Painter:
    """Paints layers on one pair of axes, and notes their extent and legend entries."""

    def __init__(self, axes: Axes, scale: tuple[float, float] | None = None) -> None:
        self.axes, self._scale = axes, scale or (-np.inf, np.inf)
        self.xs: list[float] = []
        self.ys: list[float] = []
        self.legend: dict[str, Any] = {}
        self.dated, self.whole = False, True
        self._series: dict[str, int] = {}

    def paint(self, layer: Layer) -> None:
        """Add a layer."""
        handle = getattr(self, f"_{type(layer).__name__.lower()}")(layer)
        if label := getattr(layer, "label", ""):
            self.legend[label] = handle

    def _x(self, x: ArrayLike) -> Array:
        kind = np.asarray(x).dtype.kind
        self.dated, self.whole = self.dated or kind == "M", self.whole and kind in "iu"
        return _noted(as_numbers(x), self.xs)

    def _y(self, y: ArrayLike) -> Array:
        return _noted(np.clip(np.asarray(y, dtype=float), *self._scale), self.ys)

    def _turn(self, label: str) -> int:
        """A series keeps its colour by its label; one without a label goes with the series before."""
        return self._series.setdefault(label, len(self._series)) if label else max(len(self._series) - 1, 0)

    def _colour(self, style: Style, label: str) -> str:
        return _PALETTE[self._turn(label) % len(_PALETTE)] if style == "series" else _COLOURS[style]

    def _line(self, line: Line) -> Line2D:
        look = {"color": self._colour(line.style, line.label), "linewidth": 1.3, **_LINES.get(line.style, {})}
        if line.style == "series":
            look["linestyle"] = _DASHES[self._turn(line.label) % len(_DASHES)]
        y = np.atleast_2d(self._y(line.y))
        if not np.size(line.x):
            for level in y.ravel():
                self.axes.add_line(
                    Line2D([0, 1], [level] * 2, transform=self.axes.get_yaxis_transform(), **look)
                )
        elif len(y) == 1:
            x = self._x(line.x).ravel()
            look["linewidth"] = min(look["linewidth"], 1.3 if len(x) <= 125 else 0.7)
            shown = _extremes(y[0])
            self.axes.add_line(Line2D(x[shown], y[0, shown], **look))
        else:
            segments = np.stack(np.broadcast_arrays(self._x(line.x), y), axis=-1)
            if line.style == "reference":
                look["alpha"] = min(0.6, 3.5 / np.sqrt(len(y)))
            self.axes.add_collection(LineCollection(list(segments), **look), autolim=False)
        return Line2D([], [], **{**look, "alpha": 1, "linewidth": 1.2})

    def _points(self, points: Points) -> Line2D:
        look: dict[str, Any] = {
            "color": self._colour(points.style, points.label),
            "linestyle": "none",
            "markeredgewidth": 0.9,
        }
        look |= _MARKERS.get(points.style, {"marker": "o", "markersize": 2.2})
        x = self._x(points.x)
        y = np.zeros(len(x)) if points.y is None else self._y(points.y)
        frame = self.axes.get_xaxis_transform() if points.y is None else self.axes.transData
        if points.style in ("alarm", "suspect", "explained", "pattern", "aside") and len(x) > 100:
            look["markersize"] = 0.55 * _MARKERS[points.style]["markersize"]
        self.axes.add_line(Line2D(x, y, transform=frame, zorder=3, **look)).set_clip_on(False)
        return Line2D([], [], **look)

    def _words(self, words: Words) -> None:
        for x, y, text in zip(self._x(words.x), self._y(words.y), words.texts, strict=True):
            place: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
            self.axes.annotate(xy=(x, y), **literal(text, "text"), fontsize=8, color=INK, **place)

    def _dividers(self, dividers: Dividers) -> None:
        frame = self.axes.get_xaxis_transform()
        place: dict[str, Any] = {"xycoords": frame, "xytext": (3, -1), "textcoords": "offset points"}
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        for x, text in zip(_noted(as_numbers(dividers.x), self.xs), dividers.texts, strict=True):
            self.axes.add_line(Line2D([x, x], [0, 1], transform=frame, color=GREY, linewidth=0.9))
            self.axes.annotate(
                xy=(x, 1), **literal(text, "text"), va="top", fontsize=7.5, color=INK, bbox=backing, **place
            )

    def _flags(self, flags: Flags) -> Line2D:
        x = self._x(flags.x)
        height = beneath(self.ys, self.axes.get_yscale() == "log")
        self.ys.append(height)
        for place, text, is_leftward in zip(x, flags.texts, flags.leftward, strict=True):
            side: dict[str, Any] = {
                "xytext": (-5 if is_leftward else 5, 0),
                "ha": "right" if is_leftward else "left",
            }
            side |= {"textcoords": "offset points", "va": "center"}
            self.axes.annotate(xy=(place, height), **literal(text, "text"), fontsize=7.5, color=INK, **side)
        look: dict[str, Any] = {"color": GREEN, "linestyle": "none", "marker": "*", "markersize": 5.5}
        return self.axes.add_line(Line2D(x, np.full(len(x), height), **look))

    def _band(self, band: Band) -> Any:
        colour = self._colour(band.style, band.label)
        return self.axes.fill_between(
            self._x(band.x), self._y(band.low), self._y(band.high), color=colour, alpha=0.18, lw=0
        )

    def _spans(self, spans: Spans) -> Any:
        ends = zip(self._x(spans.starts), self._x(spans.ends), strict=True)
        boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in ends]
        colour, frame = self._colour(spans.style, spans.label), self.axes.get_xaxis_transform()
        shade = PolyCollection(boxes, facecolor=colour, alpha=0.13, linewidth=0, transform=frame, zorder=0)
        return self.axes.add_collection(shade, autolim=False)

    def _bars(self, bars: Bars) -> None:
        values = self._x(np.asarray(bars.values, dtype=float))
        rows = -np.arange(len(values))
        limits = np.full(len(values), np.inf) if bars.limits is None else self._x(bars.limits)
        self.xs += bars.extent
        self.ys += [0.4, min(rows[-1], -2) - 0.2]
        boxes = [
            [(0, y - 0.3), (v, y - 0.3), (v, y + 0.02), (0, y + 0.02)]
            for v, y in zip(values, rows, strict=True)
        ]
        beyond = values > limits
        colours = np.where(beyond, VERMILION, BLUE).tolist()
        self.axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidth=0), autolim=False)
        # Names stand above their bars, where they have the panel's whole width.
        frame = self.axes.get_yaxis_transform()
        for name, y, out in zip(bars.names, rows, beyond, strict=True):
            text = literal(shortened(name, 42) + (" ▲" if out else ""), "s")
            self.axes.text(0.02, y + 0.12, **text, transform=frame, fontsize=7.5, color=INK)
        if bars.limits is not None:
            marks = Line2D(
                limits,
                rows - 0.14,
                color=INK,
                linestyle="none",
                marker="|",
                markersize=8,
                markeredgewidth=1.3,
            )
            self.legend[bars.limit_label] = self.axes.add_line(marks)

    def _surface(self, surface: Surface) -> None:
        reach = np.abs(surface.z).max() or 1
        x, y = self._x(surface.x), self._y(surface.y)
        mesh = self.axes.pcolormesh(
            x, y, surface.z, cmap="RdBu_r", vmin=-reach, vmax=reach, shading="gouraud"
        )
        key = self.axes.inset_axes((0.62, 1.03, 0.33, 0.04))
        bar = self.axes.figure.colorbar(mesh, key, location="top", ticks=[-reach, 0, reach], format="{x:.2g}")
        bar.ax.tick_params(labelsize=6.5, length=0, pad=1)


def _noted(values: Array, extent: list[float]) -> Array:
    finite = values[np.isfinite(values)]
    if finite.size:
        extent += [finite.min(), finite.max()]
    return values


def _extremes(y: Array) -> Array | slice:
    """Of a line with more points than the picture has pixels, the lowest and highest of each stretch."""
    if len(y) <= _MOST_VERTICES:
        return slice(None)
    size = -(-2 * len(y) // _MOST_VERTICES)
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    low, high = (
        np.nan_to_num(blocks, nan=np.inf).argmin(axis=1),
        np.nan_to_num(blocks, nan=-np.inf).argmax(axis=1),
    )
    starts = size * np.arange(len(blocks))
    return np.unique(np.concatenate([starts + low, starts + high]))
