"""A specification: its two ends, as numbers or as columns, and the readings that are held against them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.data.columns import column, numbers

Spec = Sequence[float | str | None]

_NOT_NAMES = {"", "nan", "inf", "-inf"}  # what becomes of an end that is neither a finite number nor a name


def require_specification(spec: Spec) -> None:
    """Refuse anything but a low end below a high end, of which one may be None."""
    ends = [end for end in spec if end is not None]
    figures = [end for end in ends if not isinstance(end, str)]
    is_reversed = len(figures) == 2 and figures[0] >= figures[1]
    if len(spec) != 2 or not ends or is_reversed or _NOT_NAMES.intersection(ends):
        raise DataError(f"spec must be the low end and then the high, or None for one; not {spec}.")


def columns_of(spec: Spec | None) -> list[str]:
    """The columns that hold its ends."""
    return [end for end in spec or [] if isinstance(end, str)]


@dataclass(frozen=True)
class Parts:
    """Readings, each with the position of its observation and its own two ends. An absent end is infinite."""

    readings: Array
    places: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, table: pd.DataFrame, variable: str, spec: Spec, places: Array) -> Self:
        """The readings of a table that are not blank. `places` has the observation of each row."""
        low = _end(table, spec[0], absent=-np.inf)
        high = _end(table, spec[1], absent=np.inf)
        is_reversed = low >= high
        if is_reversed.any():
            row = int(is_reversed.argmax())
            raise DataError(
                f"spec must be the low end and then the high, but row {row + 1} has {low[row]:g} and {high[row]:g}."
            )
        readings = numbers(column(table, variable))
        return cls(readings, places, low, high).where(~np.isnan(readings))

    def where(self, chosen: Array) -> Self:
        """Some of the readings."""
        return type(self)(self.readings[chosen], self.places[chosen], self.low[chosen], self.high[chosen])

    @property
    def outside(self) -> Array:
        """Which readings miss their specification. One that lies on an end meets it."""
        return (self.readings < self.low) | (self.readings > self.high)

    @property
    def ends(self) -> tuple[float | None, float | None]:
        """The tightest low end and high end; None for one that no reading has."""
        low = float(self.low.max(initial=-np.inf))
        high = float(self.high.min(initial=np.inf))
        return low if np.isfinite(low) else None, high if np.isfinite(high) else None

    @property
    def ends_vary(self) -> bool:
        """Whether the readings have several specifications."""
        return len(np.unique(self.low)) > 1 or len(np.unique(self.high)) > 1


def _end(table: pd.DataFrame, end: float | str | None, absent: float) -> Array:
    if isinstance(end, str):
        return np.nan_to_num(numbers(column(table, end)), nan=absent)
    return np.full(len(table), absent if end is None else end)
