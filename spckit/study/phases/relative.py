"""Times that are counted back from a moment, such as "-7D" and "last week"."""

import re
from typing import NamedTuple

import pandas as pd

from spckit.base.errors import DataError

# The finest step that Python's and databases' time stamps have.
INSTANT = pd.Timedelta(1, "us")
EXAMPLES = "'-7D', '-8h', 'yesterday', 'last week', 'last month' or 'last 4 weeks'"


class _Unit(NamedTuple):
    """A unit of the calendar: pandas' name for such a period, its length, and how else it is written."""

    frequency: str
    length: pd.DateOffset
    short: tuple[str, ...]


_UNITS = {
    "minute": _Unit("min", pd.DateOffset(minutes=1), ("min",)),
    "hour": _Unit("h", pd.DateOffset(hours=1), ("h",)),
    "day": _Unit("D", pd.DateOffset(days=1), ("d",)),
    "week": _Unit("W-SUN", pd.DateOffset(weeks=1), ("w",)),
    "month": _Unit("M", pd.DateOffset(months=1), ("mo",)),
    "quarter": _Unit("Q", pd.DateOffset(months=3), ("q",)),
    "year": _Unit("Y", pd.DateOffset(years=1), ("y",)),
}
_SPELLINGS = {word: name for name, unit in _UNITS.items() for word in (name, f"{name}s", *unit.short)}
_SYNONYMS = {"today": "this day", "yesterday": "last day", "now": "-0min"}
_UNIT = rf"(?P<unit>{'|'.join(_SPELLINGS)})"
_STEP_BACK = [rf"- ?(?P<count>\d+) ?{_UNIT}", rf"(?P<count>\d+) ?{_UNIT} ago"]
_NAMED = rf"(?:(?P<this>this|current)|(?:last|previous)(?: (?P<count>[1-9]\d*))?) ?{_UNIT}"


class Relative(NamedTuple):
    """So many units back. A named period is the whole units before the current one; with 0, the current one."""

    steps: int
    unit: str
    is_named: bool

    def extent(self, moment: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Its first and last instant, counted from `moment`.

        Whole days back from a date give a date, which covers its day. Any other step gives one instant,
        at which a period begins and just before which one ends, so that successive periods do not overlap.
        """
        unit = _UNITS[self.unit]
        try:
            if self.is_named:
                current = moment.tz_localize(None).to_period(unit.frequency)
                following = current if self.steps else current + 1
                return (current - self.steps).start_time, following.start_time - INSTANT
            then = moment - self.steps * unit.length
        except (ValueError, OverflowError):
            raise DataError(f"{self.steps} {self.unit}s before {moment:%Y-%m-%d} is no date.") from None
        is_date = moment.tz is None and moment == moment.normalize()
        if is_date and self.unit not in ("minute", "hour"):
            return then, then + pd.Timedelta(days=1) - INSTANT
        return then, then - INSTANT


def relative(text: str | None) -> Relative | None:
    """What a text counts back; None if it is anything else, such as a date or an id.

    >>> relative("Last week"), relative("-7D"), relative("-7")
    (Relative(steps=1, unit='week', is_named=True), Relative(steps=7, unit='day', is_named=False), None)
    """
    # Only the capital is surely a month: -5m may be meant as minutes.
    words = re.sub(r"(?<=\d)M\b", "mo", text or "").lower().replace("\N{MINUS SIGN}", "-")
    words = " ".join(re.sub(r"(?<=\w)[-_]", " ", words).split())
    words = _SYNONYMS.get(words, words)
    if found := re.fullmatch(_NAMED, words):
        steps = 0 if found["this"] else int(found["count"] or 1)
        return Relative(steps, _SPELLINGS[found["unit"]], is_named=True)
    for pattern in _STEP_BACK:
        if found := re.fullmatch(pattern, words):
            return Relative(int(found["count"]), _SPELLINGS[found["unit"]], is_named=False)
    return None


def is_named_period(text: str | None) -> bool:
    """Whether a text names a period with both its ends, as "last week" does."""
    meant = relative(text)
    return meant is not None and meant.is_named
