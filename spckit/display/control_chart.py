"""The control chart: each statistic against its limits, observation by observation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import plural
from spckit.base.wording import told_apart
from spckit.core.assessment import Assessment, Statistic, runs
from spckit.display.views import Layer, Line, Panel, Points, Style, View, x_axis

MOST_MARKERS = 400
_OVER = "off the scale"
_UNDER = "below the scale"
SCALE_MARKS = (_OVER, _UNDER)
_MOST_MARKS = 50  # across the axis; more would run together into a bar
_MOST_RINGS = 30  # in a row
_LOG_REACH, _LINEAR_REACH = 100, 12  # how far a scale goes, in multiples of the limit


def control_view(found: Assessment, behind: Sequence[Layer] = ()) -> View:
    """One panel a statistic, over the layers `behind`."""
    x, names = x_axis(found.ids)
    xlabel = "" if x.dtype.kind == "M" else found.sample.noun
    panels = []
    for name, statistic in found.statistics.items():
        values = np.where(found.assessed, statistic.values, np.nan)
        layers = [*statistic_layers(x, found, name), *behind]
        if found.set_aside is not None and found.set_aside.any():
            layers.append(set_aside_marks(x, values, found.set_aside))
        # One huge value would flatten everything else, the limit included.
        narrowest = _with_warning_limits(found, name) or statistic
        log = (
            statistic.lcl is None
            and np.nanmin(values, initial=1) > 0
            and narrowest.severity.max(initial=0) > 6
        )
        picks = (x, values, np.arange(len(x)))
        panel = Panel(statistic.label, layers, xlabel, log=bool(log), names=names, observations=picks)
        panels.append(within_reach(panel, x, values, statistic, narrowest))
    return View(panels, stacked=True)


def within_reach(
    panel: Panel, x: Array, values: Array, statistic: Statistic, warning: Statistic | None = None
) -> Panel:
    """The panel on a scale that keeps the limits, and any `warning` limit, legible, with marks on what is off it."""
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
    if panel.log and warning is not None:
        low = np.nanmax(np.minimum(warning.ucl, most)) / _LOG_REACH
    marks = []
    if (over := values > high).any():
        rows = spaced(x, over)
        marks.append(Points(x[rows], np.full(len(rows), high), _OVER, "pattern"))
    if (under := values < low).any():
        style: Style = "reference" if statistic.lcl is None else "pattern"
        rows = spaced(x, under)
        marks.append(Points(x[rows], np.full(len(rows), low), _UNDER, style))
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


def statistic_layers(x: Array, found: Assessment, name: str, rows: slice = slice(None)) -> list[Layer]:
    """A statistic's line, limits and marks, for the `rows` that are drawn at `x`."""
    statistic = found.statistics[name]
    assessed = found.assessed[rows]
    values = np.where(assessed, statistic.values[rows], np.nan)
    marked = statistic.signals[rows] & (found.alarmed[rows] if statistic.decides else assessed)
    suspect = _suspects_of(found, name)[rows] & ~marked

    layers: list[Layer] = [Line(x, values)]
    if len(x) <= MOST_MARKERS:
        plain = ~marked & ~suspect
        layers.append(Points(x[plain], values[plain]))
    if warning := _with_warning_limits(found, name):
        layers.append(_limit_line(x, statistic, rows, "action limit", "limit"))
        layers.append(_limit_line(x, warning, rows, "warning limit", "warning"))
    else:
        layers.append(_limit_line(x, statistic, rows, "limit", "limit"))
    if suspect.any():
        layers.append(Points(x[suspect], values[suspect], "suspect", "suspect"))
    if marked.any():
        layers.append(Points(x[marked], values[marked], "alarm" if statistic.decides else "signal", "alarm"))
    if not assessed.all():
        layers.append(Points(x[spaced(x, ~assessed)], None, "not assessed", "missing"))
    return layers


def _limit_line(x: Array, statistic: Statistic, rows: slice, name: str, style: Style) -> Line:
    """A statistic's limits. Those that are level are labelled with their values."""
    ends = [limit for limit in (statistic.lcl, statistic.ucl) if limit is not None]
    limits = [np.broadcast_to(limit, statistic.values.shape)[rows] for limit in ends]
    label = plural(name) if len(limits) == 2 else name
    # A level limit is drawn even where there is no observation.
    drawn = [limit if np.ndim(end) else np.ravel(end) for end, limit in zip(ends, limits, strict=True)]
    levels = [np.unique(limit[np.isfinite(limit)]) for limit in drawn]
    if all(len(level) == 1 for level in levels):
        numbers = ", ".join(told_apart([level[0] for level in levels]))
        return Line([], np.concatenate(levels), f"{label} {numbers}", style)
    return Line(x, limits, label, style)


def _with_warning_limits(found: Assessment, name: str) -> Statistic | None:
    """The statistic with its warning limits, if they are other lines on the same scale.

    They are not if its values depend on the limits, as those of a sum that starts afresh after an alarm do.
    """
    if found.warning is None:
        return None
    action = found.statistics[name]
    warning = found.warning.statistics[name]
    same_values = np.allclose(action.values, warning.values, atol=0, equal_nan=True)
    same_limits = np.array_equal(action.ucl, warning.ucl, equal_nan=True) and (
        action.lcl is None or np.array_equal(action.lcl, np.asarray(warning.lcl), equal_nan=True)
    )
    return warning if same_values and not same_limits else None


def _suspects_of(found: Assessment, name: str) -> Array:
    """The suspects to mark on one statistic. One that passes no limit, but breaks a run rule, is marked on all."""
    if found.warning is None:
        return found.suspect
    return found.suspect & (found.warning.statistics[name].signals | ~found.warning.signalled)


def as_suspect(panel: Panel) -> Panel:
    """A picture that was made at the warning limits, with its marks and limits shown as what they are."""
    return replace(panel, layers=[_as_suspect(layer) for layer in panel.layers])


def _as_suspect(layer: Layer) -> Layer:
    if isinstance(layer, Points) and layer.style == "alarm":
        return replace(layer, style="suspect", label=layer.label.replace("alarm", "suspect"))
    if isinstance(layer, Line) and layer.style == "limit":
        names_limit = layer.label.startswith("limit")
        return replace(layer, style="warning", label=f"warning {layer.label}" if names_limit else layer.label)
    return layer
