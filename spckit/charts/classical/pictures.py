"""The textbook's picture: a centre line, limits in steps, and the run rules' zones and marks."""

from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.base.wording import told_apart
from spckit.core.assessment import Assessment
from spckit.display.control_chart import set_aside_marks, statistic_layers, within_reach
from spckit.display.views import Layer, Line, Panel, Points, Style, x_axis


def chart_panel(
    found: Assessment, name: str, rows: slice, centre: Array | float | None, error: Array | None
) -> Panel:
    """Some rows of one statistic. `error` is its standard error, if the run rules watch it."""

    def part(values: Array | float) -> Array:
        return np.broadcast_to(values, len(found.ids))[rows]

    whole, assessed, (x, names) = found.statistics[name], found.assessed[rows], x_axis(found.ids[rows])
    lcl = None if whole.lcl is None else part(whole.lcl)
    statistic = replace(whole, values=whole.values[rows], ucl=part(whole.ucl), lcl=lcl)
    values, layers = np.where(assessed, statistic.values, np.nan), list[Layer]()
    if centre is not None and error is not None:
        zones = part(centre) + np.outer([-2, -1, 1, 2], part(error))
        zones[(zones < lcl) | (zones > statistic.ucl)] = np.nan
        layers.append(_stepped(x, zones, "1 and 2 sigma", "reference"))
    if centre is not None and lcl is not None:
        levels = np.unique(part(centre)[np.isfinite(part(centre))])
        if len(levels) == 1 and np.isfinite(lcl).any():
            text = told_apart([np.nanmin(lcl), np.nanmax(statistic.ucl)], levels[0])[-1]
            layers.append(Line([], levels, f"centre {text}", "centre"))
        else:
            layers.append(_stepped(x, part(centre)[None], "centre", "centre"))
    for layer in statistic_layers(x, statistic, assessed, found.alarmed[rows]):
        if isinstance(layer, Line) and layer.style == "limit" and np.size(layer.x):
            layers.append(_stepped(x, np.asarray(layer.y), layer.label, "limit"))
        else:
            layers.append(layer)
    if error is not None and (broken := found.columns["rules"][rows] != "").any():
        layers.append(Points(x[broken], values[broken], "run rule", "pattern"))
    if found.set_aside is not None and (aside := found.set_aside[rows]).any():
        layers.append(set_aside_marks(x, values, aside))
    xlabel = "" if x.dtype.kind == "M" else found.sample.noun
    panel = Panel(whole.label, layers, xlabel, names=names, observations=(x, values, np.arange(len(x))))
    return within_reach(panel, x, values, statistic)


def _stepped(x: Array, levels: Array, label: str, style: Style) -> Line:
    """Lines that hold each observation's level until halfway to its neighbours."""
    places = x.astype("M8[us]") if x.dtype.kind == "M" else x.astype(float)
    edges = np.concatenate([places[:1], places[:-1] + np.diff(places) / 2, places[-1:]])
    return Line(np.repeat(edges, 2)[1:-1], np.repeat(levels, 2, axis=1), label, style)
