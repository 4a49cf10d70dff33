"""When a study's phases begin and end, which its settings tell without the data."""

import copy
import datetime
from typing import NamedTuple, TypeVar

import pandas as pd

from spckit.base.errors import DataError
from spckit.data.times import cut_periods
from spckit.study.phases.relative import INSTANT, is_named_period, relative
from spckit.study.settings import Settings
from spckit.study.shaping.dates import iso_date, note_day_order

AnyStudy = TypeVar("AnyStudy", bound=Settings)
BOUNDS = ("phase1_start", "phase1_end", "phase2_start", "phase2_end")


class Period(NamedTuple):
    """The first and the last instant, both included. None is an open end, or one that is an id and no date.

    An end without a time zone is on the data's own clock.
    """

    start: pd.Timestamp | None
    end: pd.Timestamp | None

    def in_words(self) -> str:
        """The dates, with the times of day unless it is whole days."""
        first = "the start of the data"
        last = "the end of the data"
        if self.start is not None:
            first = f"{self.start:%Y-%m-%d}" if _is_midnight(self.start) else f"{self.start:%Y-%m-%d %H:%M}"
        if self.end is not None:
            after = self.end + INSTANT
            last = f"{self.end:%Y-%m-%d}" if _is_midnight(after) else f"{self.end:%Y-%m-%d %H:%M}"
        return first if first == last else f"{first} to {last}"


class Periods(NamedTuple):
    """The periods of Phase I and of the monitored data."""

    phase1: Period
    phase2: Period


def now() -> pd.Timestamp:
    """This machine's time, to the second, with its offset from UTC."""
    return pd.Timestamp(datetime.datetime.now().astimezone().replace(microsecond=0))


def is_relative(study: Settings) -> bool:
    """Whether the study's periods depend on when it is run, or on its `as_of`."""
    return bool(study.as_of) or any(relative(vars(study)[name]) for name in BOUNDS)


def pinned(study: AnyStudy, clock: pd.Timestamp | None = None) -> AnyStudy:
    """The study with a fixed `as_of` if it needs one, so that every step of a run has the same periods.

    `clock` is the time now, where several studies must share it.
    """
    if not is_relative(study):
        return study
    moment = moment_of(study, clock)
    follows_clock = not study.as_of or relative(study.as_of)
    if not follows_clock:
        return study
    twin = copy.copy(study)
    vars(twin)["as_of"] = str(moment)
    return twin


def moment_of(study: Settings, clock: pd.Timestamp | None = None) -> pd.Timestamp:
    """The moment that the study counts back from. A date stands for the midnight that begins it."""
    if back := relative(study.as_of or "now"):
        return back.extent(clock or now())[0]
    try:
        return _typed(str(study.as_of), study)[0]
    except DataError as error:
        raise DataError(f"as_of must be a date or a time. {error}") from None


def periods_of(study: Settings) -> Periods:
    """The ends of both phases, whether they were given as dates or counted back from `as_of`.

    A named period as the start gives the end too. Otherwise an open Phase II ends at `as_of`.

    >>> study = Settings(data="line3.csv", phase2_start="last week", as_of="2024-03-13")
    >>> [str(end) for end in periods_of(study).phase2]
    ['2024-03-04 00:00:00', '2024-03-10 23:59:59.999999']
    """
    moment = moment_of(study)
    phase1 = _period(study.phase1_start, study.phase1_end, study, moment)
    phase2 = _period(study.phase2_start, study.phase2_end, study, moment)
    if is_relative(study) and not study.phase2_end and phase2.end is None:
        # Only a chart for curves in progress can judge the curve that is under way.
        until = moment if study.fractions else _between_curves(moment, study)
        phase2 = Period(phase2.start, until - INSTANT)
    has_moving_end = relative(study.phase1_end or study.phase1_start) is not None
    if has_moving_end and not study.new_data:
        phase1 = _giving_way(phase1, phase2.start)
    return Periods(phase1, phase2)


def on_the_clock(stamp: pd.Timestamp) -> pd.Timestamp:
    """The time as its own clock shows it, for comparing one that has a zone with one that has none."""
    return stamp.tz_localize(None)


def _is_midnight(stamp: pd.Timestamp) -> bool:
    return stamp == stamp.normalize()


def _period(start: str | None, end: str | None, study: Settings, moment: pd.Timestamp) -> Period:
    if not end and is_named_period(start):
        end = start
    return Period(_extent(start, study, moment).start, _extent(end, study, moment).end)


def _giving_way(phase1: Period, monitored_from: pd.Timestamp | None) -> Period:
    """Phase I, stopping where Phase II begins: early in a month, "last month" holds most of "last week"."""
    if monitored_from is None or phase1.end is None:
        return phase1
    begins_before = phase1.start is None or on_the_clock(phase1.start) < on_the_clock(monitored_from)
    overlaps = on_the_clock(phase1.end) >= on_the_clock(monitored_from)
    return Period(phase1.start, monitored_from - INSTANT) if begins_before and overlaps else phase1


def _extent(bound: str | None, study: Settings, moment: pd.Timestamp) -> Period:
    if back := relative(bound):
        return Period(*back.extent(moment if back.is_named else _between_curves(moment, study)))
    try:
        return Period(*_typed(bound or "", study))
    except DataError:
        return Period(None, None)


def _between_curves(moment: pd.Timestamp, study: Settings) -> pd.Timestamp:
    """If curves are cut from a time series, the start of the current one, so that "-7D" is seven whole days."""
    cuts_curves = study.chart().takes == "curves" and not (study.id or study.t)
    is_date = moment.tz is None and _is_midnight(moment)
    if is_date or not cuts_curves:
        return moment
    starts, _, _ = cut_periods(pd.Series([moment]), study.period, study.offset)
    return starts.iloc[0]


def _typed(text: str, study: Settings) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last instant of a time, a day, a month or a year."""
    no_data = pd.DataFrame()
    note_day_order(no_data, study.dayfirst, study.yearfirst)
    date = iso_date(text, no_data)
    stamp = pd.Timestamp(date)
    if stamp.tz is not None:
        return stamp, stamp
    return stamp, pd.Period(date).end_time.floor("us")
