"""Rows in time order, and which earlier rows lead up to each.

A stretch is a run of rows in one operating state with no long gap in time. Lags never reach beyond it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.charts.multivariate.rows import RowSample
from spckit.core.assessment import Sample, run_counts

GAP_IN_STEPS = 5  # a few lost readings do not end a stretch, but a stoppage does
_HOUR = 3600.0


def usual_step(ids: pd.Index) -> float:
    """The median time between rows, in seconds; infinite if the ids are not times, or never advance."""
    times = _seconds(ids)
    if times is None:
        return np.inf
    steps = np.diff(times)
    forward = steps[steps > 0]
    return float(np.median(forward)) if len(forward) else np.inf


@dataclass(frozen=True)
class Series:
    """New rows after the few before them that lags can reach.

    Attributes:
        values: Array[row, variable].
        depth: For each row, how many of the rows before it belong to the same stretch.
        carried: How many of the rows are old.
        last: The state and time of the last row.
        totals: Its running totals, as `RowSample` has them.
    """

    values: Array
    depth: Array
    carried: int = 0
    last: tuple[int, float] = (-1, np.nan)
    totals: Array | None = None

    @classmethod
    def empty(cls, variables: int) -> Self:
        """The series of so many variables before its first row."""
        return cls(np.empty((0, variables)), np.arange(0))

    def followed_by(self, new: Sample, states: Array, *, step: float, longest_gap: float, reach: int) -> Self:
        """The end of this series, with more rows after it.

        Args:
            new: The rows, as `Variables.read` gives them.
            states: A code for each row. A stretch ends where it changes.
            step: The usual time between rows, in seconds.
            longest_gap: A stretch also ends where time jumps by more than this.
            reach: How many old rows to carry.

        Raises:
            DataError: If the new rows are not in time order.
        """
        if not len(new.ids):
            return replace(self, carried=len(self.values))
        times = _seconds(new.ids)
        last_state, last_time = self.last
        breaks = states != np.append(last_state, states[:-1])
        if times is not None:
            _require_order(new.ids, times, step)
            if np.isfinite(longest_gap):
                steps = np.diff(times, prepend=last_time)
                breaks |= (steps < 0) | (steps > longest_gap)

        stretch = np.cumsum(breaks)  # stretch 0 carries on from the old rows
        length_so_far = self.depth[-1] + 1 if len(self.depth) else 0
        depth = run_counts(stretch, before=(0, length_so_far)) - 1
        carried = min(reach, len(self.values))
        old = slice(len(self.values) - carried, None)
        return type(self)(
            values=np.vstack([self.values[old], new.inputs["x"]]),
            depth=np.append(self.depth[old], depth),
            carried=carried,
            last=(int(states[-1]), np.nan if times is None else float(times[-1])),
            totals=new.totals if isinstance(new, RowSample) else None,
        )

    def tail(self, reach: int) -> Self:
        """Only the last `reach` rows, which is all that later rows will need."""
        keep = slice(-max(reach, 1), None)
        return type(self)(self.values[keep].copy(), self.depth[keep].copy(), 0, self.last, self.totals)

    def lagged(self, positions: Array, lags: list[int], columns: Array) -> Array:
        """The new rows at `positions` as [all `columns` at the first lag, all at the second, ...].

        A lag that would leave the stretch stops at its first row. A missing earlier value is the row's own.
        """
        rows = positions + self.carried
        now = self.values.take(rows, axis=0)[:, columns]
        parts = []
        for lag in lags:
            if lag == 0:
                parts.append(now)
                continue
            earlier = self.values.take(rows - np.minimum(lag, self.depth[rows]), axis=0)[:, columns]
            parts.append(np.where(np.isnan(earlier), now, earlier))
        return np.hstack(parts)


def _seconds(ids: pd.Index) -> Array | None:
    """Time stamps as seconds; None if the ids are not times."""
    return ids.as_unit("us").asi8 / 1e6 if isinstance(ids, pd.DatetimeIndex) else None


def _require_order(ids: pd.Index, times: Array, step: float) -> None:
    """Time may stand still, or go back an hour when the clocks do, but not otherwise."""
    back = -np.diff(times)
    # Across a change of the clocks, time goes back by an hour less about one step.
    clocks_changed = (back < _HOUR) & (back >= max(_HOUR - 1.5 * step, _HOUR / 4))
    out_of_order = (back > 0) & ~clocks_changed
    if out_of_order.any():
        row = int(out_of_order.argmax()) + 1
        raise DataError(
            f"The rows are not in time order: {ids[row]} comes after {ids[row - 1]}. Sort the table by time."
        )
