"""What a fault hunter is shown of one observation: every variable alike, beside Phase I.

These are given no chart and no truth, so they cannot point at the fault.
"""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.data.streams import Streams
from spckit.display.curves import evenly
from spckit.display.views import Line, Panel, Points

_MOST_GREY = 60
_ROWS_AROUND = 100


def of_curves(train: Curves, new: Curves, position: int) -> list[Panel]:
    """Each variable's curve."""
    return [
        Panel(name, _among(train.t, train.values[..., n], new.values[position, :, n]), train.axis.label)
        for n, name in enumerate(train.variables)
    ]


def of_response(name: str, train: tuple[Array, Array], new: tuple[Array, Array], position: int) -> Panel:
    """A response against its prediction; `train` and `new` are each (predicted, observed)."""
    chosen = Points(new[0][[position]], new[1][[position]], "selected", "chosen")
    return Panel(name, [Points(*train, "Phase I", "reference"), chosen], "predicted", "observed")


def of_streams(train: Streams, new: Streams, position: int) -> list[Panel]:
    """The streams side by side, without the level that they share."""
    layers = _among(
        np.arange(len(train.names)), train.residuals.to_numpy(), new.residuals.to_numpy()[position]
    )
    return [Panel("Each stream less the mean of all", layers, names=train.names)]


def of_rows(train: pd.DataFrame, new: pd.DataFrame, sensors: list[str], position: int) -> list[Panel]:
    """Each sensor in the rows around one, since a single row cannot tell a step from a drift."""
    near = new.iloc[max(position - _ROWS_AROUND, 0) : position + _ROWS_AROUND + 1]
    panels = []
    for name in sensors:
        ranges = train.groupby("state")[name].agg(["min", "max"]).loc[near["state"]].to_numpy().T
        usual = Line(near.index, ranges, "Phase I range of the state", "expected")
        chosen = Points([new.index[position]], [new[name].iloc[position]], "selected", "chosen")
        panels.append(Panel(name, [usual, Line(near.index, near[name].to_numpy()), chosen], "row"))
    return panels


def _among(x: Array, reference: Array, chosen: Array) -> list[Line]:
    grey = reference[evenly(len(reference), _MOST_GREY)]
    return [Line(x, grey, "Phase I", "reference"), Line(x, chosen, "selected")]
