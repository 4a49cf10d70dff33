"""Rows joined to the rows before them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.core.assessment import run_counts

_HOUR = 3600.0


def seconds(ids: pd.Index) -> Array | None:
    """Time stamps as seconds; None if the ids are not times."""
    return ids.as_unit("us").asi8 / 1e6 if isinstance(ids, pd.DatetimeIndex) else None


def require_order(ids: pd.Index, times: Array, step: float) -> None:
    """Time may stand still, or go back an hour when the clocks do, but not otherwise."""
    back = -np.diff(times)
    wrong = (back > 0) & ~((back < _HOUR) & (back >= max(_HOUR - 1.5 * step, _HOUR / 4)))
    if wrong.any():
        row = int(wrong.argmax()) + 1
        raise DataError(
            f"The rows are not in time order: {ids[row]} comes after {ids[row - 1]}. Sort the table by time."
        )


@dataclass(frozen=True)
class Series:
    """New rows after the few before them that lags can reach.

    Attributes:
        depth: For each row, how many of the rows before it belong to the same unbroken stretch.
        carried: How many of the rows are old.
        last: The state and time of the last row.
    """

    values: Array
    depth: Array
    carried: int = 0
    last: tuple[int, float] = (-1, np.nan)

    def extended(
        self, values: Array, states: Array, times: Array | None, longest_gap: float, reach: int
    ) -> Self:
        """The end of this series with more rows. A stretch ends where the state changes or time jumps."""
        if not len(values):
            return self
        breaks = states != np.append(self.last[0], states[:-1])
        if times is not None and np.isfinite(longest_gap):
            steps = np.diff(times, prepend=self.last[1])
            breaks |= (steps < 0) | (steps > longest_gap)
        kept = min(reach, len(self.values))
        depth = run_counts(np.cumsum(breaks), (0, self.depth[-1] + 1 if len(self.depth) else 0)) - 1
        old = slice(len(self.values) - kept, None)
        last = int(states[-1]), np.nan if times is None else float(times[-1])
        return type(self)(
            np.vstack([self.values[old], values]), np.append(self.depth[old], depth), kept, last
        )

    def tail(self, reach: int) -> Self:
        """Only what later rows will need."""
        keep = slice(-max(reach, 1), None)
        return type(self)(self.values[keep].copy(), self.depth[keep].copy(), 0, self.last)

    def lagged(self, positions: Array, lags: list[int], columns: Array) -> Array:
        """New rows as [all variables at the first lag, all at the second, ...].

        A lag that would leave the stretch stops at its first row. A missing earlier value is the row's own.
        """
        rows = positions + self.carried
        now = self.values[rows][:, columns]
        earlier = (
            self.values[rows - np.minimum(lag, self.depth[rows])][:, columns] if lag else now for lag in lags
        )
        return np.hstack([np.where(np.isnan(part), now, part) for part in earlier])
