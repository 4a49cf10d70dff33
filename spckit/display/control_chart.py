"""The control chart: each statistic against its limits, observation by observation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.base.wording import told_apart
from spckit.core.assessment import Assessment, Statistic, runs
from spckit.display.views import Layer, Line, Panel, Points, Style, View, x_axis

_MOST_MARKERS = 400
_MOST_MARKS = 50  # across the axis; more would run together into a bar
_MOST_RINGS = 30  # in a row
_LOG_REACH, _LINEAR_REACH = 100, 12  # how far a scale goes, in multiples of the limit


def control_view(found: Assessment, behind: Sequence[Layer] = ()) -> View:
    """One panel a statistic, over the layers `behind`."""
    x, names = x_axis(found.ids)
    xlabel = "" if x.dtype.kind == "M" else found.sample.noun
    panels = []
    for statistic in found.statistics.values():
        values = np.where(found.assessed, statistic.values, np.nan)
        layers = [*statistic_layers(x, statistic, found.assessed, found.alarmed), *behind]
        if found.set_aside is not None and found.set_aside.any():
            layers.append(set_aside_marks(x, values, found.set_aside))
        # One huge value would flatten everything else, the limit included.
        log = (
            statistic.lcl is None
            and np.nanmin(values, initial=1) > 0
            and statistic.severity.max(initial=0) > 6
        )
        picks = (x, values, np.arange(len(x)))
        panel = Panel(statistic.label, layers, xlabel, log=bool(log), names=names, observations=picks)
        panels.append(within_reach(panel, x, values, statistic))
    return View(panels, stacked=True)


def within_reach(panel: Panel, x: Array, values: Array, statistic: Statistic) -> Panel:
    """The panel on a scale that keeps the limits legible, with marks on what is off it."""
    ends = np.concatenate([np.ravel(limit) for limit in (statistic.lcl, statistic.ucl) if limit is not None])
    ends = ends[np.isfinite(ends)]
    if not len(ends):
        return panel
    least = 0 if statistic.lcl is None else ends.min()
    most = ends.max()
    if most <= least:
        return panel
    centre = 0 if statistic.lcl is None else (least + most) / 2
    reach = _LINEAR_REACH * (most - centre)
    low, high = (most / _LOG_REACH, most * _LOG_REACH) if panel.log else (centre - reach, centre + reach)
    marks = []
    if (over := values > high).any():
        rows = spaced(x, over)
        marks.append(Points(x[rows], np.full(len(rows), high), "off the scale", "pattern"))
    if (under := values < low).any():
        style: Style = "reference" if statistic.lcl is None else "pattern"
        rows = spaced(x, under)
        marks.append(Points(x[rows], np.full(len(rows), low), "below the scale", style))
    return replace(panel, layers=[*panel.layers, *marks], scale=(low, high)) if marks else panel


def spaced(x: Array, marked: Array) -> Array:
    """The positions of the marked observations; of those whose marks would run together, the first."""
    rows = np.flatnonzero(marked)
    places = x.astype(float)
    if len(x) <= _MOST_MARKS or not np.ptp(places):
        return rows
    cells = ((places[rows] - places.min()) / np.ptp(places) * _MOST_MARKS).round()
    return rows[np.unique(cells, return_index=True)[1]]


def set_aside_marks(x: Array, values: Array, aside: Array) -> Points:
    """Rings around what was not learnt. A long run has them at intervals, or it would be one black bar."""
    crowded = np.zeros(len(x), dtype=bool)
    for run in runs(aside):
        crowded[run] = len(run) > _MOST_RINGS
    rows = np.union1d(np.flatnonzero(aside & ~crowded), spaced(x, crowded))
    return Points(x[rows], values[rows], "set aside", "aside")


def statistic_layers(x: Array, statistic: Statistic, assessed: Array, alarmed: Array) -> list[Layer]:
    """A statistic's line, limits and marks."""
    values = np.where(assessed, statistic.values, np.nan)
    marked = statistic.signals & (alarmed if statistic.decides else assessed)
    layers: list[Layer] = [Line(x, values)]
    if len(x) <= _MOST_MARKERS:
        layers.append(Points(x[~marked], values[~marked]))
    limits = [limit for limit in (statistic.lcl, statistic.ucl) if limit is not None]
    name = "limits" if len(limits) == 2 else "limit"
    levels = [np.unique(np.asarray(limit)[np.isfinite(limit)]) for limit in limits]
    if all(len(level) == 1 for level in levels):
        layers.append(
            Line(
                [], np.concatenate(levels), f"{name} {', '.join(told_apart([v[0] for v in levels]))}", "limit"
            )
        )
    else:
        layers.append(Line(x, [np.broadcast_to(limit, x.shape) for limit in limits], name, "limit"))
    if marked.any():
        layers.append(Points(x[marked], values[marked], "alarm" if statistic.decides else "signal", "alarm"))
    if not assessed.all():
        layers.append(Points(x[spaced(x, ~assessed)], None, "not assessed", "missing"))
    return layers
