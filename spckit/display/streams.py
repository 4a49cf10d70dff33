"""Pictures of streams."""

from collections.abc import Sequence

import numpy as np

from spckit.base.arrays import Array
from spckit.data.streams import Streams
from spckit.display.views import Layer, Line, Panel, Points, View, x_axis

_MOST_COLOURED = 8  # more colours could not be told apart


def stream_view(streams: Streams, residuals: bool) -> View:
    """Every stream's subgroup means over time, or their residuals."""
    if residuals:
        return overview("Residuals: each stream less the mean of all", streams, streams.residuals.to_numpy())
    return overview("Subgroup means", streams, streams.means)


def overview(title: str, streams: Streams, values: Array) -> View:
    """All of values[sample, stream] over time, with the first streams in colour."""
    coloured = range(min(len(streams.names), _MOST_COLOURED))
    return View([stream_panel(title, streams, values, slice(None), coloured)])


def stream_panel(
    title: str, streams: Streams, values: Array, rows: slice, coloured: Sequence[int], now: int | None = None
) -> Panel:
    """values[sample, stream] over some rows, grey but for the `coloured` streams; `now` is marked."""
    x, tick_names = x_axis(streams.ids[rows])
    layers: list[Layer] = []
    grey = np.delete(values[rows], list(coloured), axis=1)
    if grey.size:
        layers.append(Line(x, grey.T, "others" if len(coloured) else "streams", "reference"))
    layers += [Line(x, values[rows, stream], streams.names[stream], "series") for stream in coloured]
    if now is not None:
        layers.append(Points(np.repeat(x[now - rows.start], values.shape[1]), values[now], style="expected"))
    dated = x.dtype.kind == "M"
    return Panel(title, layers, "" if dated else "subgroup", names=tick_names)
