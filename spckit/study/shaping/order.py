"""A table's rows in time order, however the file had them."""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.data.columns import column
from spckit.data.times import as_times
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import time_column

_HOURS_OF_CLOCK_CHANGES = (23, 0, 1, 2, 3)


def in_time_order(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    """The rows from oldest to newest. They keep their index, so that errors name the file's own rows."""
    stamped = table.select_dtypes(["datetime", "datetimetz"]).columns
    name = time_column(study, table) or next((n for n in (study.t, study.id) if n in stamped), None)
    if name is None:
        return table
    try:
        times = pd.DatetimeIndex(as_times(column(table, name)))
    except DataError:  # shaping the table says what is wrong with the column
        return table
    return table if times.hasnans or times.is_monotonic_increasing else table.iloc[time_order(times)]


def time_order(times: pd.DatetimeIndex) -> Array:
    """The positions in time order. Equal stamps keep their order, from the bottom up in a newest-first file.

    >>> time_order(pd.DatetimeIndex(["2024-05-03", "2024-05-02", "2024-05-02", "2024-05-01"])).tolist()
    [3, 2, 1, 0]
    """
    rows = np.arange(len(times))
    steps = np.diff(times.asi8)
    if (steps < 0).sum() > (steps > 0).sum():
        rows = rows[::-1]
        times = times[::-1]
    if times.tz is not None:
        return rows[np.argsort(times.asi8, kind="stable")]
    return rows[np.lexsort((times.asi8, _second_pass(times), times.floor("h").asi8))]


def _second_pass(times: pd.DatetimeIndex) -> Array:
    """The rows of a night hour that is run through again, as when the clocks go back."""
    hours = times.floor("h").asi8
    steps = np.diff(times.asi8, prepend=times.asi8[0])
    if (steps < 0).sum() > (steps > 0).sum() / 3:  # no order to go by
        return np.zeros(len(times), dtype=bool)
    same_hour = np.r_[False, hours[1:] == hours[:-1]]
    back = pd.Series(same_hour & (steps < 0) & times.hour.isin(_HOURS_OF_CLOCK_CHANGES))
    stretches = back.groupby(np.cumsum(~same_hour))
    return np.asarray(stretches.cummax() & (stretches.transform("sum") == 1))
