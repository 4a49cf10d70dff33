"""Times written as the seconds, or finer units, since 1970."""

import re

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.names import plain_name
from spckit.io.ids import names_ids
from spckit.io.record import Notes, Options

_PER_SECOND = {"seconds": 1, "milliseconds": 10**3, "microseconds": 10**6, "nanoseconds": 10**9}
# In seconds, 1980 to 2100. The units are a thousand times apart, so a number fits one at most.
_EARLIEST = 315_532_800
_LATEST = 4_102_444_800
_FEWEST_TICKS = 10  # to show the pace of a clock
_NEARLY_ALL = 0.9

# A name such as time_ns is only a hint, since it may head durations.
_NAME_OF_TIMES = re.compile(
    r"(time)?[\W_]*(unix|epoch|posix|utc|date|stamp|ts)([\W_]|time|stamp|epoch|utc)*"
    r"([mµun]?s|sec(ond)?s?|millis)?\W*",
    re.IGNORECASE,
)
_HINT = re.compile(r"time|stamp|epoch|unix|zeit|tijd|temps|tiempo|fecha|(\b|_)(at|ts|t|date)$", re.IGNORECASE)
_TOTAL = re.compile(r"total|sum|cum|count|elapsed|(up|run|down|cpu|lauf)[\W_]?(time|zeit)", re.IGNORECASE)


def unix_unit(numbers: pd.Series) -> str | None:
    """The unit in which nearly all these numbers are times of our age, if there is one."""
    known = numbers.to_numpy(float, na_value=np.nan)
    known = known[~np.isnan(known)]
    for unit, per_second in _PER_SECOND.items():
        if len(known) and _are_of_our_age(known, per_second).mean() >= _NEARLY_ALL:
            return unit
    return None


def unix_times(numbers: pd.Series, unit: str) -> pd.Series:
    """The times in UTC. A number far from our age, such as the 0 of an unset clock, gives none."""
    per_second = _PER_SECOND[unit]
    known = _are_of_our_age(numbers.to_numpy(float, na_value=np.nan), per_second)
    whole, part = np.divmod(np.array(numbers[known].tolist()), per_second)
    times = np.full(len(numbers), np.datetime64("NaT", "us"))
    times[known] = whole.astype(np.int64) * 10**6 + np.rint(part * (10**6 / per_second)).astype(np.int64)
    return pd.Series(times, numbers.index, name=numbers.name).dt.tz_localize("UTC")


def _are_of_our_age(numbers: Array, per_second: int) -> Array:
    return (numbers / per_second >= _EARLIEST) & (numbers / per_second <= _LATEST)


def with_unix_times(values: dict[str, pd.Series], options: Options, notes: Notes) -> dict[str, pd.Series]:
    """The columns, with those that hold Unix times as time stamps."""
    values = dict(values)
    named = {"time", plain_name(options.time or "time"), *map(plain_name, options.as_times)}
    has_stamps = any(cells.dtype.kind == "M" for cells in values.values())
    # The plainest name goes first, since a table needs only one time.
    for name in sorted(values, key=lambda name: (plain_name(name) not in named, not _names_times(name))):
        is_named = plain_name(name) in named
        if name in options.as_text or name in options.as_numbers or (has_stamps and not is_named):
            continue
        cells = values[name]
        if cells.dtype.kind == "O" and (is_named or _names_times(name)):
            cells = pd.to_numeric(cells, errors="coerce")  # a stray word, or nanoseconds with a gap
            if cells.count() < _NEARLY_ALL * values[name].count() and name not in options.as_times:
                continue
        unit = unix_unit(cells.iloc[:: len(cells) // 1000 + 1]) if cells.dtype.kind in "iuf" else None
        if unit is None or not (is_named or _are_times(cells.dropna(), name, unit)):
            continue
        times = unix_times(cells, unit)
        if lost := int(values[name].count() - times.count()):
            notes.blanked[name] = notes.blanked.get(name, 0) + lost
        notes.add_dates(name, f"Unix time in {unit}, UTC")
        values[name] = times
        has_stamps = True
    return values


def _names_times(name: str) -> bool:
    return bool(_NAME_OF_TIMES.fullmatch(name))


def _are_times(numbers: pd.Series, name: str, unit: str) -> bool:
    """Whether numbers of the right size are times, and no serial numbers or running total."""
    if _names_times(name):
        return True
    if names_ids(name) or _TOTAL.search(name):
        return False
    ticks = numbers.unique() / _PER_SECOND[unit]
    steps = np.diff(ticks)
    if len(ticks) < 2 or max((steps > 0).mean(), (steps < 0).mean()) < _NEARLY_ALL:
        return False
    return bool(_HINT.search(name)) or _keep_a_clock(ticks, unit)


def _keep_a_clock(seconds: Array, unit: str) -> bool:
    """Whether they stay on a grid of round times. A total strays from any grid, as its increases add up."""
    step = round(float(np.median(np.abs(np.diff(seconds)))))
    # Serial numbers go up by 1, 10 or 100, which would pass for so many seconds, but hardly by 30 or 60.
    is_round = step > 0 and (unit != "seconds" or step % 30 == 0)
    if len(seconds) < _FEWEST_TICKS or not is_round:
        return False
    off_grid = (seconds - seconds[0] + step / 2) % step - step / 2
    lateness = min(1, step / 20)  # a logger may be a second late, or less if it is fast
    return bool((np.abs(off_grid - np.median(off_grid)) <= lateness).mean() >= _NEARLY_ALL)
