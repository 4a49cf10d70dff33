"""Each variable's own readings, in one form for rows, subgroups and curves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.data.streams import Streams


@dataclass(frozen=True)
class Readings:
    """One variable's readings in time order.

    Attributes:
        values: Array[observation, reading], NaN where there is none.
        t: For curves, the place of each reading along the domain, in an array of the same shape.
        watched: False for a column that the chart was given but does not model, such as a constant one.
    """

    values: Array
    t: Array | None = None
    watched: bool = True

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, values=self.values[rows], t=None if self.t is None else self.t[rows])


ByVariable = dict[Any, Readings]


def of_columns(
    names: Sequence[Any], values: Array, table: pd.DataFrame | None = None, also_watched: Collection[Any] = ()
) -> ByVariable:
    """From values[row, variable]. The other numeric columns of their `table` are there too, watched or not."""
    readings = {name: Readings(column[:, None]) for name, column in zip(names, values.T, strict=True)}
    if table is None or readings.keys() >= set(table.columns):
        return readings
    for name, cells in table.items():
        if name not in readings and cells.dtype.kind in "fiub":
            column = cells.to_numpy(float, na_value=np.nan)
            readings[name] = Readings(column[:, None], watched=name in also_watched)
    return readings


def of_curves(curves: Curves) -> ByVariable:
    """The readings of each variable along the curves."""
    return {name: Readings(curves.values[..., n], curves.grids) for n, name in enumerate(curves.variables)}


def of_streams(streams: Streams) -> ByVariable:
    """The readings of each stream, subgroup by subgroup."""
    return {name: Readings(streams.values[:, n]) for n, name in enumerate(streams.names)}
