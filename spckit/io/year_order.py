"""Whether dates such as 22-08-04 begin or end with the year, judged by how they follow one another."""

import contextlib
import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

# Read the wrong way, steps of a day become a year. Twice as long is well clear of a tie.
_CLEARLY = 2
# Dates in order travel their span once. Read the wrong way they turn back, and travel it about twice or more.
_MOST_TRAVEL = 1.3

Fields = tuple[int, int, int]


@dataclass(frozen=True)
class _Course:
    step: float  # the mean number of days from one date to the next
    in_order: bool


def full_year(year: int) -> int:
    """The year of two digits, with the century that POSIX gives it."""
    return year + (2000 if year < 69 else 1900)


def begins_with_year(dates: Sequence[Fields], *, timed: bool) -> bool | None:
    """Whether the year comes first, or None if the values cannot tell.

    Args:
        dates: The three numbers of each distinct date, in the order of the file.
        timed: Whether the rows have different times of day, as no yearly record has.
    """
    first = _course(dates)
    day_first = _course([(year, month, day) for day, month, year in dates])
    month_first = _course([(year, month, day) for month, day, year in dates])
    last = min(filter(None, [day_first, month_first]), key=lambda course: course.step, default=None)
    if first is None or last is None:
        return first is not None
    if _CLEARLY * last.step < first.step or (last.in_order and not first.in_order):
        return False
    # Short steps alone do not settle it: 31/12/15, 31/12/16 may be the ends of two years.
    is_a_log = timed and _CLEARLY * first.step < last.step
    is_more_orderly = first.in_order and not last.in_order and first.step < last.step
    return True if is_a_log or is_more_orderly else None


def _course(dates: Iterable[Fields]) -> _Course | None:
    """How the dates run as year, month and day. None if half of them do not exist; fewer may be slips."""
    dates = list(dates)
    days = []
    for year, month, day in dates:
        with contextlib.suppress(ValueError):
            days.append(datetime.date(full_year(year), month, day).toordinal())
    if 2 * len(days) <= len(dates):
        return None
    travel = np.abs(np.diff(days)).sum()
    return _Course(travel / max(len(days) - 1, 1), bool(travel <= _MOST_TRAVEL * np.ptp(days)))
