"""Two pictures of any curve chart's Phase I that rest on no model. scikit-fda is imported when one is drawn."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.wording import label
from spckit.charts.profiles.curve_chart import CurveChart
from spckit.charts.profiles.fpca import floored
from spckit.data.curves import Curves
from spckit.display.presentation import Pictures
from spckit.display.views import Band, Layer, Line, Panel, Points, View, Words, grid_of, padded

_MOST_NAMED = 3  # outliers in a panel; more names would hide the picture
_ROOM_FOR_A_NAME = (0.2, 0.08)  # of a panel's width and height
_MOST_DRAWN = 50  # outlying curves in a boxplot
_FEWEST_POINTS = 3  # at which curves must differ, for their outlyingness to have a variance


def depth_pictures(chart: CurveChart) -> Pictures:
    """The functional boxplot and the magnitude-shape plot, each with a panel for each variable."""

    def variables() -> Iterator[Curves]:
        for curves in chart._reference_curves().values():
            yield from (curves.select(variables=[name]) for name in curves.variables)

    def boxplots() -> View:
        return grid_of([_boxplot(curves) for curves in variables()])

    def magnitudes_and_shapes() -> View:
        aside = chart.set_aside_
        set_aside = aside.index[aside["set"] == "train"]
        return grid_of([_magnitude_shape(curves, set_aside) for curves in variables()])

    return {"boxplot": boxplots, "magnitude_shape": magnitudes_and_shapes}


def _boxplot(curves: Curves) -> Panel:
    from spckit.data.skfda_depth import functional_boxplot

    t = curves.t
    values = curves.values[..., 0]
    box = functional_boxplot(t, values)
    low, high = box.whiskers
    excess = np.maximum(values - high, low - values).max(axis=1)
    outliers = _farthest_first(excess, box.outlying)
    layers: list[Layer] = []
    if len(others := outliers[_MOST_NAMED:_MOST_DRAWN]):
        layers.append(Line(t, values[others], "other outliers", "reference"))
    layers += [
        Band(t, box.central[0], box.central[1], "central half"),
        Line(t, box.whiskers, "whiskers", "expected"),
        Line(t, box.median, "median", "centre"),
        *(Line(t, values[row], label(curves.ids, row), "series") for row in outliers[:_MOST_NAMED]),
    ]
    return Panel(_title(curves, len(outliers)), layers, curves.axis.label)


def _magnitude_shape(curves: Curves, set_aside: pd.Index) -> Panel:
    from spckit.data.skfda_depth import magnitude_shape

    values = curves.values[..., 0]
    # Outlyingness is a distance over the spread, so points where most curves agree are left out.
    spread = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    has_spread = (spread >= floored(spread)) & (spread > 1e-10 * np.abs(values).max())
    if has_spread.sum() < _FEWEST_POINTS:
        return Panel(f"{curves.variables[0]}: most curves are the same", [])
    found = magnitude_shape(values[:, has_spread])
    outlying = found.distance > 1
    boundary = Line(found.boundary[0], np.maximum(found.boundary[1], 0), "cut-off", "limit")
    # The margins leave room for the names.
    left, right = padded([*found.magnitude, *found.boundary[0]], 0.1)
    bottom, top = padded([0, *found.shape, found.boundary[1].max()], 0.12)
    places = np.column_stack([found.magnitude / (right - left), found.shape / (top - bottom)])
    named = _with_room(_farthest_first(found.distance, outlying), places)
    layers: list[Layer] = [
        boundary,
        Points(found.magnitude[~outlying], found.shape[~outlying]),
    ]
    if outlying.any():
        layers.append(Points(found.magnitude[outlying], found.shape[outlying], "outlying", "alarm"))
        layers.append(
            Words(found.magnitude[named], found.shape[named], [label(curves.ids, n) for n in named])
        )
    if (aside := curves.ids.isin(set_aside)).any():
        layers.append(Points(found.magnitude[aside], found.shape[aside], "set aside by the chart", "aside"))
    title = _title(curves, int(outlying.sum()))
    return Panel(
        title,
        layers,
        "magnitude (mean outlyingness)",
        "shape (its variance)",
        frame=(left, right, bottom, top),
    )


def _with_room(rows: list[int], places: Array) -> list[int]:
    """The first few of these points whose names would not overlap. Their places are shares of the panel."""
    named: list[int] = []
    for row in rows:
        is_crowded = (np.abs(places[named] - places[row]) < _ROOM_FOR_A_NAME).all(axis=1).any()
        if len(named) < _MOST_NAMED and not is_crowded:
            named.append(row)
    return named


def _farthest_first(distance: Array, outlying: Array) -> list[int]:
    """The positions of the outliers."""
    return [int(row) for row in np.argsort(-distance, kind="stable") if outlying[row]]


def _title(curves: Curves, outliers: int) -> str:
    return f"{curves.variables[0]}: {outliers:,} of {len(curves):,} outlying"
