"""What people found to be the causes of a chart's alarms, and which observations they meant."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array

_STAMP = re.compile(r"\d{4}-\d\d-\d\d(?P<minute> \d\d:\d\d(?P<second>:\d\d(?P<fraction>\.\d+)?)?)?")
_DAY = pd.Timedelta(days=1)


class Note(NamedTuple):
    """A cause that someone found. Ids are text, and a time stamp has the year first and the precision given.

    Attributes:
        start: The id of the first observation that it is about.
        end: The id of the last, which is the same unless the note is about a span.
        cause: What was found.
        action: What was done, or "".
        time: When it was written, in ISO 8601 with the offset from UTC.
    """

    start: str
    end: str
    cause: str
    action: str
    time: str


@dataclass(frozen=True)
class Notes:
    """A chart's notes in the order of writing. They are kept by column, so that a thousand are quick to save."""

    starts: list[str] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    actions: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.causes)

    def __iter__(self) -> Iterator[Note]:
        return map(
            Note._make, zip(self.starts, self.ends, self.causes, self.actions, self.times, strict=True)
        )

    def adding(self, note: Note) -> "Notes":
        """These notes and one more."""
        return Notes(
            starts=[*self.starts, note.start],
            ends=[*self.ends, note.end],
            causes=[*self.causes, note.cause],
            actions=[*self.actions, note.action],
            times=[*self.times, note.time],
        )


class Locator:
    """Finds the observations that notes are about. Times and numbers span by value, and names by their order."""

    def __init__(self, ids: pd.Index) -> None:
        ids = ids.get_level_values(0)
        self._is_dated = isinstance(ids, pd.DatetimeIndex)
        self._is_named = not self._is_dated and not pd.api.types.is_numeric_dtype(ids)
        keys = ids.map(str) if self._is_named else ids
        self._order = keys.argsort(kind="stable")
        self._sorted = keys[self._order]

    def rows(self, note: Note) -> Array:
        """The positions that a note covers, in order. One for another kind of id covers none."""
        if self._is_named:
            ends = np.concatenate([self._order[slice(*self._ranks(name))] for name in (note.start, note.end)])
            is_span = note.start != note.end and len(ends) > 0
            return np.arange(ends.min(), ends.max() + 1) if is_span else np.unique(ends)
        try:
            first, _ = self._ranks(note.start)
            _, beyond = self._ranks(note.end)
        except ValueError:
            return np.arange(0)
        return np.sort(self._order[first:beyond])

    def neighbours(self, note: Note) -> Array:
        """For a note that covers nothing, the observations just before and after it, if it has both."""
        if self._is_named:
            return np.arange(0)
        try:
            after, _ = self._ranks(note.start)
        except ValueError:
            return np.arange(0)
        return self._order[after - 1 : after + 1] if 0 < after < len(self._order) else np.arange(0)

    def _ranks(self, id: str) -> tuple[int, int]:
        """The slice of the sorted ids that an id means."""
        if self._is_dated:
            return self._ranks_of_stamp(id)
        key = id if self._is_named else as_number(id)
        return int(self._sorted.searchsorted(key, "left")), int(self._sorted.searchsorted(key, "right"))

    def _ranks_of_stamp(self, id: str) -> tuple[int, int]:
        """A date is its whole day. A time is itself, or failing that its minute or second, since reports round."""
        start, length = extent(id)
        first = self._rank(start)
        is_exact = first < len(self._sorted) and self._sorted[first] == self._on_axis(start)
        if is_exact and length != _DAY:
            return first, int(self._sorted.searchsorted(self._sorted[first], "right"))
        return first, self._rank(start + length)

    def _rank(self, stamp: pd.Timestamp) -> int:
        # pandas refuses to search for a time that is more precise than the ids are.
        return int(self._sorted.searchsorted(self._on_axis(stamp).ceil(self._sorted.unit, ambiguous=True)))

    def _on_axis(self, stamp: pd.Timestamp) -> pd.Timestamp:
        """A time without a zone is the ids' own local time."""
        if self._sorted.tz is None:
            return stamp.tz_localize(None)
        if stamp.tz is None:
            stamp = stamp.tz_localize(self._sorted.tz, ambiguous=True, nonexistent="shift_forward")
        return stamp.tz_convert("UTC")


def extent(id: str) -> tuple[pd.Timestamp, pd.Timedelta]:
    """When a note's time stamp begins, and the length of its last digit. A ValueError if it is no stamp.

    >>> extent("2024-05-11 14:00")
    (Timestamp('2024-05-11 14:00:00'), Timedelta('0 days 00:01:00'))
    """
    parts = _STAMP.match(id)
    if parts is None:
        raise ValueError(f"{id!r} is no time stamp.")
    if parts["fraction"]:
        decimals = len(parts["fraction"]) - 1
        length = pd.Timedelta(nanoseconds=10 ** max(9 - decimals, 0))
    elif parts["second"]:
        length = pd.Timedelta(seconds=1)
    else:
        length = pd.Timedelta(minutes=1) if parts["minute"] else _DAY
    return pd.Timestamp(id), length


def as_number(id: str) -> int | float:
    """A whole number stays whole, since a float would round a long serial number."""
    try:
        return int(id)
    except ValueError:
        return float(id)
