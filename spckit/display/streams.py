"""Pictures of streams."""

from collections.abc import Sequence

import numpy as np

from spckit.base.arrays import Array
from spckit.data.streams import Streams
from spckit.display.views import Layer, Line, Panel, Points, View, x_axis


def stream_view(streams: Streams, residuals: bool) -> View:
    """Every stream over time; the first eight in colour."""
    values = streams.residuals.to_numpy() if residuals else streams.means
    title = "Residuals: each stream less the mean of all" if residuals else "Subgroup means"
    return View([stream_panel(title, streams, values, slice(None), range(min(len(streams.names), 8)))])


def stream_panel(
    title: str, streams: Streams, values: Array, rows: slice, coloured: Sequence[int], now: int | None = None
) -> Panel:
    """values[sample, stream] over some rows, grey but for the `coloured` streams; `now` is marked."""
    x, names = x_axis(streams.ids[rows])
    others = np.delete(values[rows], list(coloured), axis=1)
    layers: list[Layer] = (
        [Line(x, others.T, "others" if len(coloured) else "streams", "reference")] if others.size else []
    )
    layers += [Line(x, values[rows, n], streams.names[n], "series") for n in coloured]
    if now is not None:
        layers.append(Points(np.repeat(x[now - rows.start], values.shape[1]), values[now], style="expected"))
    return Panel(title, layers, "" if x.dtype.kind == "M" else "subgroup", names=names)
