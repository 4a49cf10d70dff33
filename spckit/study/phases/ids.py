"""Choosing observations by their ids."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, unknown
from spckit.data.columns import locate
from spckit.study.phases.relative import EXAMPLES
from spckit.study.shaping.dates import iso_date

_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


def weekday_numbers(weekdays: Sequence[str]) -> list[int]:
    """Days and ranges of days as numbers, with Monday as 0.

    >>> weekday_numbers(["Mon-Wed", "sunday"])
    [0, 1, 2, 6]
    """

    def number(word: str) -> int:
        name = word.strip().lower()
        if name in list("0123456"):
            return int(name)
        for day, full in enumerate(_DAYS):
            if len(name) >= 2 and full.startswith(name):
                return day
        raise unknown("weekday", word, [day[:3] for day in _DAYS])

    numbers: list[int] = []
    for item in weekdays:
        first, _, last = item.partition("-")
        start = number(first)
        end = number(last or first)
        numbers += [(start + step) % 7 for step in range((end - start) % 7 + 1)]
    return numbers


def on_weekdays(ids: pd.Index, weekdays: Sequence[str] | None) -> Array:
    """Which ids fall on the given days."""
    if not weekdays:
        return np.ones(len(ids), dtype=bool)
    if not isinstance(ids, pd.DatetimeIndex):
        raise DataError("weekdays needs observations with dates. Name the column of time stamps with time.")
    return np.isin(ids.day_of_week, weekday_numbers(weekdays))


def between(ids: pd.Index, start: str | None, end: str | None, option: str, table: pd.DataFrame) -> Array:
    """Which ids lie from `start` to `end`, both included. A date as the end covers its whole day.

    Dates are read like those of the `table` that the ids came from.
    """
    inside = np.ones(len(ids), dtype=bool)
    for name, bound in (("start", start), ("end", end)):
        if bound is None:
            continue
        try:
            places, first, last = _extent(ids, bound, table)
        except ValueError as error:
            is_worded = isinstance(ids, pd.DatetimeIndex) and not bound[:1].isdigit()
            hint = f" Or count back, as in {EXAMPLES}." if is_worded else ""
            raise DataError(
                f"{option}_{name}={bound!r} does not fit the observations' ids. {error}{hint}"
            ) from None
        inside &= places >= first if name == "start" else places <= last
    return inside


def called(ids: pd.Index, name: str, table: pd.DataFrame) -> Array:
    """Which ids are `name`, or fall in the day, month or year that it gives. A ValueError if it cannot be one."""
    if isinstance(ids, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(ids):
        places, first, last = _extent(ids, name, table)
        return np.asarray((places >= first) & (places <= last))
    return np.asarray(ids.astype(str) == name)


def _extent(ids: pd.Index, bound: str, table: pd.DataFrame) -> tuple[Array, object, object]:
    """Something to order the ids by, and where the bound begins and ends on that scale."""
    if isinstance(ids, pd.DatetimeIndex):
        bound = iso_date(bound, table)
        stamp = pd.Timestamp(bound)
        if stamp.tz is not None and ids.tz is not None:
            return ids, stamp, stamp
        period = pd.Period(stamp.tz_localize(None) if stamp.tz else bound, "s" if stamp.tz else None)
        return ids.tz_localize(None), period.start_time, period.end_time
    if pd.api.types.is_numeric_dtype(ids):
        if not bound.lstrip("-").replace(".", "", 1).isdigit():
            raise ValueError("They are numbers; for dates, name the column of time stamps with time.")
        return ids, float(bound), float(bound)
    position = locate(ids, bound)
    return np.arange(len(ids)), position, np.flatnonzero(ids == ids[position])[-1]
