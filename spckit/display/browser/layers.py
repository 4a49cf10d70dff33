"""The marks inside a panel, as Plotly's traces and shapes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.display.browser.points import (
    Window,
    clock_times,
    coarse,
    escaped,
    extremes,
    listed,
    numbers,
    place_format,
    read_out,
    rounded,
    uncovered,
    value_format,
)
from spckit.display.views import (
    Band,
    Bars,
    Dividers,
    Flags,
    Line,
    Panel,
    Points,
    Spans,
    Style,
    Surface,
    Words,
    beneath,
)

Json = dict[str, Any]

# chart.js swaps the first three for the theme's.
INK, BLUE, VERMILION, GREY = "#222222", "#0072B2", "#D55E00", "#8a8a8a"
AMBER = "#E69F00"
GREEN = "#009E73"
_PALETTE = [BLUE, AMBER, GREEN, "#CC79A7", "#56B4E9", VERMILION, INK, "#b8a800"]
_FEW = 125
_DASHES = ["solid", "dash", "dashdot", "dot"]
_COLOURS = {"main": BLUE, "chosen": BLUE, "reference": GREY, "missing": GREY, "explained": GREEN}
_COLOURS |= dict.fromkeys(("limit", "alarm", "pattern"), VERMILION)
_COLOURS |= dict.fromkeys(("warning", "suspect"), AMBER)
_LINES: dict[str, Json] = {
    "reference": {"width": 0.7},
    "expected": {"width": 1.3, "dash": "5px,3px"},
    "centre": {"width": 0.8},
    "limit": {"width": 1.3, "dash": "5px,3px"},
    "warning": {"width": 1.6, "dash": "2px,2px"},
}
_MARKERS = {
    "alarm": ("triangle-up", 9, "▲"),
    "suspect": ("diamond", 8, "◆"),
    "explained": ("triangle-down", 9, "▼"),
    "chosen": ("circle", 9, "●"),
    "aside": ("circle-open", 13, "○"),
    "pattern": ("square-open", 11, "□"),
    "missing": ("x", 6, "✕"),
}


class Tracer:
    """A panel's `traces` and `shapes`, its `key`, and the extent `xs`, `ys` of it all."""

    def __init__(self, panel: Panel, number: str, window: Window | None) -> None:
        self._panel, self._window, self._x_id, self._y_id = panel, window, f"x{number}", f"y{number}"
        self.traces: list[Json] = []
        self.shapes: list[Json] = []
        self.key: dict[str, tuple[str, str]] = {}
        self.xs: list[float] = []
        self.ys: list[float] = []
        # Where alarms, open and explained, and suspects are drawn along x.
        self.marked: dict[str, Array] = {
            "alarm": np.empty(0),
            "suspect": np.empty(0),
            "explained": np.empty(0),
        }
        self.dated = False
        self._series: dict[str, int] = {}
        # Markers that stand on the axis need to know where the other layers put it.
        for layer in sorted(panel.layers, key=lambda layer: isinstance(layer, Points) and layer.y is None):
            getattr(self, f"_{type(layer).__name__.lower()}")(layer)

    @property
    def floor(self) -> float:
        """The height of what has no value."""
        return min(self.ys, default=1)

    def add(self, x: Array, y: Array, **trace: Any) -> None:
        """Add a trace."""
        y = np.clip(y, *self._panel.scale) if self._panel.scale else y
        self._add_unclipped(x, y, **trace)

    def _add_unclipped(self, x: Array, y: Array, **trace: Any) -> None:
        self._note(x, y)
        self.traces.append(
            {"type": "scatter", "xaxis": self._x_id, "yaxis": self._y_id, "hoverinfo": "skip"}
            | {"x": listed(x, self.dated), "y": listed(rounded(y)), **trace}
        )

    def _note(self, x: Array, y: Array) -> None:
        for values, extent in ((x, self.xs), (y[y > 0] if self._panel.log else y, self.ys)):
            if (finite := values[np.isfinite(values)]).size:
                extent += [float(finite.min()), float(finite.max())]

    def _x(self, x: ArrayLike) -> Array:
        self.dated |= np.asarray(x).dtype.kind == "M"
        return numbers(x)

    def _turn(self, label: str) -> int:
        """A series keeps its colour by its label; one without a label goes with the series before."""
        return self._series.setdefault(label, len(self._series)) if label else max(len(self._series) - 1, 0)

    def _colour(self, style: Style, label: str, sign: str) -> str:
        colour = _PALETTE[self._turn(label) % 8] if style == "series" else _COLOURS.get(style, INK)
        if label:
            self.key[label] = sign, colour
        return colour

    def _hover(self, layer: Line | Points, x: Array) -> Json:
        """What the pointer reads out at the places `x` of a layer that are drawn."""
        if self._panel.observations is not None or layer.style == "reference":
            return {}
        hover: Json = {"hoverinfo": "all"}
        if self._panel.names is not None:
            place = ""
        elif times := clock_times(x, self._panel.xlabel):
            place = "%{hovertext}<br>"
            hover["hovertext"] = times
        else:
            place = ("%{x}" if self.dated else read_out("x", place_format(layer.x))) + "<br>"
        heights = np.ravel([] if layer.y is None else layer.y)
        is_alone = len(np.unique(heights)) < 2  # and then it is told apart from the rest of the panel
        height = read_out("y", value_format(np.r_[heights, self.ys] if is_alone else heights))
        name = escaped(layer.label or self._panel.title)
        return hover | {"hovertemplate": f"{place}{name}: {height}<extra></extra>"}

    def _line(self, line: Line) -> None:
        look = {"width": 1.6 if np.size(line.x) <= _FEW else 1, **_LINES.get(line.style, {})}
        if line.style == "series":
            look["dash"] = _DASHES[self._turn(line.label) % len(_DASHES)]
        sign = "━" if look.get("dash", "solid") == "solid" else "╍"
        look["color"] = self._colour(line.style, line.label, "···" if line.style == "warning" else sign)
        rows = np.atleast_2d(np.asarray(line.y, dtype=float))
        if not np.size(line.x):
            self._note(np.empty(0), rows.ravel())
            frame = {"type": "line", "xref": f"{self._x_id} domain", "yref": self._y_id, "x0": 0, "x1": 1}
            levels = rows[np.isfinite(rows)].tolist()
            self.shapes += [frame | {"y0": level, "y1": level, "line": look} for level in levels]
            return
        # One trace with gaps, since Plotly's time goes by the number of traces.
        xs, ys = [np.empty(0)], [np.empty(0)]
        for x, y in zip(*np.broadcast_arrays(self._x(line.x), rows), strict=True):
            kept = extremes(x, y, self._window)
            xs += [x[kept], np.array([np.nan])]
            ys += [y[kept], np.array([np.nan])]
        opacity = 0.45 if line.style == "reference" else 1
        x, y = np.concatenate(xs)[:-1], np.concatenate(ys)[:-1]
        if line.style == "reference" and not self._panel.log:  # a hundred curves are most of a figure's bytes
            x, y = coarse(x), coarse(y)
        self.add(x, y, mode="lines", line=look, opacity=opacity, **self._hover(line, x))

    def _points(self, points: Points) -> None:
        symbol, size, sign = _MARKERS.get(points.style, ("circle", 4, "•"))
        x = self._x(points.x)
        y = np.full(len(x), self.floor) if points.y is None else np.asarray(points.y, dtype=float)
        if points.style == "main" and len(x) > _FEW and (observations := self._panel.observations):
            # Dots are a third of Plotly's time, and a crowded line needs them only where it has no neighbours.
            gaps = np.pad(np.isnan(observations[1]), 1, constant_values=True)
            if any(isinstance(layer, Line) and layer.style == "main" for layer in self._panel.layers):
                alone = np.isin(x, numbers(observations[0])[gaps[:-2] & gaps[2:]])
                x, y = x[alone], y[alone]
        if points.style in self.marked:
            size = size if len(x) <= 100 else 6
            y = np.where(np.isposinf(y), max(self.ys, default=1), y)
        kept = uncovered(x, np.log(np.maximum(y, 1e-300)) if self._panel.log else y, self._window)
        if points.style in self.marked:
            self.marked[points.style] = np.r_[self.marked[points.style], x[kept]]
        look = {"symbol": symbol, "size": size, "color": self._colour(points.style, points.label, sign)}
        self.add(x[kept], y[kept], mode="markers", marker=look, **self._hover(points, x[kept]))

    def _words(self, words: Words) -> None:
        texts = list(map(escaped, words.texts))
        self.add(self._x(words.x), numbers(words.y), mode="text", text=texts, textposition="top center")

    def _dividers(self, dividers: Dividers) -> None:
        places = self._x(dividers.x)
        self._note(places, np.empty(0))
        frame = {"xref": self._x_id, "yref": f"{self._y_id} domain", "y0": 0, "y1": 1}
        look = {"type": "line", "line": {"color": GREY, "width": 1}}
        place = {"textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "top", "padding": 3}
        for x, text in zip(listed(places, self.dated), dividers.texts, strict=True):
            label = {"text": escaped(text), "font": {"size": 10}, **place}
            self.shapes.append({"x0": x, "x1": x, "label": label, **frame, **look})

    def _flags(self, flags: Flags) -> None:
        x = self._x(flags.x)
        y = np.full(len(x), beneath(self.ys, self._panel.log))
        marker = {"symbol": "star", "size": 8, "color": self._colour("explained", flags.label, "★")}
        sides = ["middle left" if is_leftward else "middle right" for is_leftward in flags.leftward]
        words = {"text": list(map(escaped, flags.texts)), "textposition": sides, "textfont": {"size": 10}}
        self._add_unclipped(x, y, mode="markers+text", marker=marker, **words)

    def _band(self, band: Band) -> None:
        x, low, high = np.broadcast_arrays(self._x(band.x), numbers(band.low), numbers(band.high))
        kept = np.union1d(extremes(x, low, self._window), extremes(x, high, self._window))
        kept = kept[np.isfinite(low[kept] + high[kept])]
        look = {"fill": "toself", "fillcolor": self._colour(band.style, band.label, "▒"), "opacity": 0.2}
        self.add(np.r_[x[kept], x[kept][::-1]], np.r_[low[kept], high[kept][::-1]], mode="none", **look)

    def _spans(self, spans: Spans) -> None:
        starts, ends = self._x(spans.starts), self._x(spans.ends)
        self._note(np.r_[starts, ends], np.empty(0))
        # In a path, Plotly wants an underscore between a date and its time.
        left, right = ([str(x).replace("T", "_") for x in listed(xs, self.dated)] for xs in (starts, ends))
        path = "".join(f"M{a},0L{a},1L{b},1L{b},0Z" for a, b in zip(left, right, strict=True))
        look = {"fillcolor": self._colour(spans.style, spans.label, "▒"), "opacity": 0.16, "layer": "below"}
        frame = {"xref": self._x_id, "yref": f"{self._y_id} domain", "line": {"width": 0}}
        self.shapes += [{"type": "path", "path": path, **frame, **look}] if path else []

    def _bars(self, bars: Bars) -> None:
        values, rows = numbers(bars.values), -np.arange(len(bars.names), dtype=float)
        limits = np.full(len(values), np.inf) if bars.limits is None else numbers(bars.limits)
        beyond = values > limits
        names = [escaped(name, 42) + " ▲" * int(out) for name, out in zip(bars.names, beyond, strict=True)]
        self.xs += bars.extent
        self.ys += [0.5, min(-len(rows), -3) + 0.5]
        look = {"color": np.where(beyond, VERMILION, BLUE).tolist(), "opacity": 0.45, "line": {"width": 0}}
        hover = {
            "hoverinfo": "all",
            "hovertext": names,
            "hovertemplate": f"%{{hovertext}}: {read_out('x', value_format(values))}<extra></extra>",
        }
        self.add(values, rows, type="bar", orientation="h", width=0.8, marker=look, **hover)
        # Names lie on their bars, where they have the panel's whole width.
        left = np.full(len(rows), min(self.xs, default=0))
        self.add(left, rows, mode="text", text=names, textposition="middle right", textfont={"size": 10})
        if bars.limits is not None:
            self.add(limits, rows, mode="markers", marker={"symbol": "line-ns-open", "size": 9, "color": INK})
            self.key[bars.limit_label] = "|", INK

    def _surface(self, surface: Surface) -> None:
        z = numbers(surface.z)
        reach = float(np.abs(z[np.isfinite(z)]).max(initial=0)) or 1
        look = {"colorscale": [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]], "zsmooth": "best"}
        scale = {"zmin": -reach, "zmax": reach, "showscale": False, "hoverinfo": "x+y+z"}
        scale |= {"xhoverformat": place_format(numbers(surface.x)), "yhoverformat": place_format(surface.y)}
        self.add(
            self._x(surface.x), numbers(surface.y), type="heatmap", z=listed(rounded(z)), **look, **scale
        )
        self.key |= {f"−{reach:.2g}": ("■", "#2166ac"), f"+{reach:.2g}": ("■", "#b2182b")}
