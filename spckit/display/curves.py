"""Pictures of curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.wording import label
from spckit.data.columns import locate
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves
from spckit.display.views import Layer, Line, Panel, Points, Style, View, grid_of


def evenly(n: int, most: int) -> Array:
    """At most `most` positions spread over n, since more grey lines show nothing new."""
    return np.linspace(0, n - 1, min(n, most)).astype(int)


def drawing_grid(domain: tuple[float, float]) -> Array:
    """Enough points for a curve to look smooth."""
    return np.linspace(*domain, 121)


def raw_view(curves: Curves, highlight: Sequence[Any] = ()) -> View:
    """The readings joined by lines, broken at gaps."""
    t = curves.grids
    values = curves.values

    def line(rows: Any, variable: int, name: str, style: Style) -> list[Layer]:
        ever = ~np.isnan(values[..., variable]).all(axis=0)
        return [Line(t[rows][..., ever], values[rows][..., ever, variable], name, style)]

    return _curves_view(curves, highlight, line)


def smooth_view(smooth: SmoothCurves, highlight: Sequence[Any] = ()) -> View:
    """The splines, with the readings of the highlighted ones."""
    grid = drawing_grid(smooth.domain)

    def line(rows: Any, variable: int, name: str, style: Style) -> list[Layer]:
        spline = Line(grid, within_readings(smooth[rows], variable, grid), name, style)
        return [spline] if np.ndim(rows) else [spline, readings(smooth.raw, rows, variable, style)]

    return _curves_view(smooth.raw, highlight, line)


def within_readings(smooth: SmoothCurves, variable: int, grid: Array) -> Array:
    """Splines on the grid, blank where a curve stops well short of the domain and they would be a guess."""
    t = smooth.raw.grids
    read = ~np.isnan(smooth.raw.values[..., variable])
    first = np.where(read, t, np.inf).min(axis=1)
    last = np.where(read, t, -np.inf).max(axis=1)
    slack = 0.02 * np.ptp(grid)
    inside = (grid >= first[:, None] - slack) & (grid <= last[:, None] + slack)
    return np.where(inside, smooth(grid)[..., variable], np.nan)


def readings(curves: Curves, position: int, variable: int, style: Style = "main") -> Points:
    """One curve's readings as points."""
    return Points(curves.grids[position], curves.values[position, :, variable], style=style)


def _curves_view(curves: Curves, highlight: Sequence[Any], line: Any) -> View:
    chosen = [locate(curves.ids, id) for id in (highlight if np.ndim(highlight) else [highlight])]
    if not chosen and len(curves) <= 4:
        chosen = list(range(len(curves)))
    panels = []
    for variable, name in enumerate(curves.variables):
        layers = line(evenly(len(curves), 1000), variable, "", "reference")
        for position in chosen:
            layers += line(position, variable, label(curves.ids, position), "series")
        panels.append(Panel(name, layers, curves.axis.label))
    return grid_of(panels)
