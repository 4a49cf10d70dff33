"""Observations of any kind, followed by later ones of the same variables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.data.streams import Streams


def appended(earlier: Any, later: Any) -> Any:
    """Tables, streams or curves as one. Curves must not be aligned, since each lot would have its own axis."""
    if isinstance(later, Streams):
        return _streams(earlier, later)
    if isinstance(later, Curves):
        return _curves(earlier, later)
    return pd.concat([earlier, later])


def _streams(earlier: Streams, later: Streams) -> Streams:
    """A stream that one part lacks is blank there."""
    names = list(dict.fromkeys([*earlier.names, *later.names]))
    parts = []
    for part in (earlier, later):
        values = np.full((len(part), len(names), part.values.shape[2]), np.nan)
        values[:, [names.index(name) for name in part.names]] = part.values
        parts.append(values)
    return replace(later, ids=earlier.ids.append(later.ids), names=names, values=_stacked(parts, axis=2))


def _curves(earlier: Curves, later: Curves) -> Curves:
    earlier = earlier.select(variables=later.variables)
    ids = earlier.ids.append(later.ids)
    has_common_grid = later.t.ndim == 1 and np.array_equal(earlier.t, later.t)
    starts = np.fmin(earlier.domains[:, 0], later.domains[:, 0])
    ends = np.fmax(earlier.domains[:, 1], later.domains[:, 1])
    return replace(
        later,
        ids=ids,
        t=later.t if has_common_grid else _stacked([earlier.grids, later.grids], axis=1),
        values=_stacked([earlier.values, later.values], axis=1),
        scalars=pd.concat([earlier.scalars, later.scalars]),
        domains=np.column_stack([starts, ends]),
        durations=pd.DataFrame(index=ids),
    )


def _stacked(arrays: list[Array], axis: int) -> Array:
    """One after another, each padded with NaN to the longest along the `axis` of its readings."""
    longest = max(array.shape[axis] for array in arrays)
    padded = []
    for array in arrays:
        widths = [(0, longest - size if number == axis else 0) for number, size in enumerate(array.shape)]
        padded.append(np.pad(array.astype(float), widths, constant_values=np.nan))
    return np.concatenate(padded)
