"""Time stamps from text, and the periods they fall in."""

import re
import warnings
from bisect import bisect_right
from dataclasses import dataclass, field, replace

import pandas as pd

from spckit.base.errors import DataError

_A_MONDAY = pd.Timestamp("1970-01-05")
_MINUTE = pd.Timedelta(minutes=1)
_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)


def as_times(column: pd.Series, dayfirst: bool | None = None, yearfirst: bool | None = None) -> pd.Series:
    """The column as time stamps; an error names the first cell that is not one."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return column
    import pyarrow as pa

    from spckit.io.stamps import parse_stamps
    from spckit.io.unix import unix_times, unix_unit

    if pd.api.types.is_numeric_dtype(column):
        unit = unix_unit(column)
        if unit is None:
            raise DataError(
                f"Column {column.name!r} holds numbers, not dates and times. Name the time column."
            )
        return unix_times(column, unit)
    text = column.astype("string").str.strip().replace("", pd.NA)
    stamps = parse_stamps(
        pa.array(text, from_pandas=True).cast(pa.string()), column.name, dayfirst, yearfirst=yearfirst
    )
    if stamps.doubt:
        warnings.warn(stamps.doubt, stacklevel=2)
    return stamps.times.set_axis(column.index).rename(column.name)


@dataclass(frozen=True)
class Axis:
    """What `t` measures and what one curve is called, for labels and sentences."""

    label: str = "t"
    noun: str = "curve"
    unit: str = ""
    clock_start: float | None = None  # the hour of the day at t = 0, for daily curves
    period: float | None = None  # after how much t the axis repeats
    align: str = ""  # how batches were lined up: "stretch", or the column of steps
    duration_unit: str = ""
    steps: list[str] = field(default_factory=list, hash=False)
    edges: list[float] = field(default_factory=list, hash=False)  # where the steps begin, and the last ends
    elastic: bool = False  # whether a chart is to register the curves to a template of its Phase I

    def at(self, t: float) -> str:
        """A point of the domain in words.

        >>> Axis(clock_start=0).at(6.5), Axis().at(0.25)
        ('06:30', 't = 0.25')
        """
        if self.steps:
            index = bisect_right(self.edges[1:-1], t)
            step = self.steps[index]
            start, end = self.edges[index : index + 2]
            name = f"step {step}" if step[:1].isdigit() else step
            return f"{name}, {(t - start) / (end - start):.0%}"
        if self.align or self.unit == "%":
            return f"{t:.0f}% of the batch"
        if self.clock_start is None:
            place = f"{t:.3g}" if abs(t) < 10 else f"{round(t, 2):.12g}"
            return f"{place} {self.unit}" if self.unit else f"{self.label} = {place}"
        minutes = round((t + self.clock_start) * 60)
        return f"{minutes // 60 % 24:02d}:{minutes % 60:02d}"


def as_duration(text: object, option: str) -> pd.Timedelta:
    """A length of time such as '1D', '8h', '15min' or 'W'."""
    spelled = re.sub(r"^(?=[A-Za-z])", "1", str(text).strip())
    spelled = re.sub(r"(?<=\d)\s*[dwH]$", lambda unit: unit[0].strip().swapcase(), spelled)
    try:
        length = pd.Timedelta(spelled) if re.search("[A-Za-z:]", spelled) else pd.NaT
    except ValueError:
        length = pd.NaT
    if pd.isna(length) or length < pd.Timedelta(0):
        raise DataError(f"{option}={text!r} is not a length of time. Write it like '1D', '8h' or '15min'.")
    return length


def cut_periods(times: pd.Series, period: str, offset: str = "0h") -> tuple[pd.Series, pd.Series, Axis]:
    """For each stamp, the start of its period and the time since then.

    Periods follow the wall clock, as people and plants do: on the day the clocks go forward an hour has
    no readings, and on the day they go back an hour has two.
    """
    shift = as_duration(offset, "offset")
    clock = times.dt.tz_localize(None)
    if re.fullmatch(r"1?(M|MS|ME|month)", str(period)):
        start = (clock - shift).dt.to_period("M").dt.start_time + shift
        return start, (clock - start) / _DAY, Axis("days since the start of the month", "month", "d")
    length = as_duration(period, "period")
    if length == pd.Timedelta(0):
        raise DataError("period must be longer than zero, like '1D' or '8h'.")
    # A fixed origin keeps the periods the same wherever a file begins.
    elapsed = (clock - _A_MONDAY - shift) % length
    if length <= _HOUR:
        # The repeated hour of a clock change must stay two periods, so these ids keep their zone.
        axis = Axis("minutes since the start", "hour" if length == _HOUR else "period", "min")
        return times - elapsed, elapsed / _MINUTE, replace(axis, period=length / _MINUTE)
    if length == _DAY:
        axis = Axis("hour of the day", "day", "h", shift / _HOUR)
        if shift:
            axis = Axis(f"hours since {axis.at(0)}", "day", "h", shift / _HOUR)
    elif length == 7 * _DAY:
        axis = Axis("hours since the start of the week", "week", "h")
    else:
        axis = Axis("hours since the start", "period", "h")
    return clock - elapsed, elapsed / _HOUR, replace(axis, period=length / _HOUR)
