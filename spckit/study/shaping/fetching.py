"""The times that a study binds to its query, so that a database gives all that the study needs.

They may take in more than that. The phases are still chosen from the rows, exactly as from a file's.
"""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from spckit.data.times import as_duration, cut_periods
from spckit.io.database import Database
from spckit.study.phases.periods import Period, periods_of
from spckit.study.phases.relative import INSTANT
from spckit.study.settings import Settings

# An open end is a time beyond all readings, which the types of every database can still hold.
EARLIEST = pd.Timestamp("1753-01-01")
_LATEST = pd.Timestamp("2200-01-01")
_BETWEEN_ZONES = pd.Timedelta(hours=26)  # the most that two clocks differ
_LONGEST_MONTH = pd.Timedelta(days=31)


class Span(NamedTuple):
    """The first and the last instant to fetch, on the database's own clock."""

    start: pd.Timestamp
    end: pd.Timestamp


def for_study(study: Settings, database: Database) -> Database:
    """The database with the ends of both phases bound; or those of one, if each phase has its own data."""
    phase1, phase2 = spans_of(study)
    if study.new_data and study.new_data != study.data:
        return within(database, phase2) if database.url == study.new_data else for_reference(study, database)
    # Where the two phases meet, one may be open. It then reaches no further than the other does.
    if phase1.end == _LATEST:
        phase1 = phase1._replace(end=phase2.end)
    if phase2.start == EARLIEST:
        phase2 = phase2._replace(start=phase1.start)
    whole = Span(min(phase1.start, phase2.start), max(phase1.end, phase2.end))
    return _bound(database, whole, phase1, phase2)


def for_reference(study: Settings, database: Database) -> Database:
    """The database with the ends of Phase I bound. Stages have a Phase I each, up to the study's end."""
    phase1, phase2 = spans_of(study)
    return within(database, phase1._replace(end=phase2.end) if study.stages else phase1)


def within(database: Database, span: Span) -> Database:
    """The database with one span bound, under whichever names its query uses."""
    return _bound(database, span, span, span)


def _bound(database: Database, whole: Span, phase1: Span, phase2: Span) -> Database:
    parameters = {}
    for prefix, span in {"": whole, "phase1_": phase1, "phase2_": phase2}.items():
        parameters[f"{prefix}start"] = span.start.to_pydatetime(warn=False)
        parameters[f"{prefix}end"] = span.end.to_pydatetime(warn=False)
    return replace(database, parameters=parameters)


def spans_of(study: Settings) -> tuple[Span, Span]:
    """What holds all the rows of Phase I, and all those of the monitored period."""
    # Where observations have names, 2017 may be a batch as well as a year. Such an end stays open.
    is_named = bool(study.id) or (isinstance(study.subgroup, str) and not _window(study))
    # With every, a reading from just outside a period may be moved into it.
    moved = as_duration(study.every or "0s", "every")

    def span(period: Period, start: str | None, end: str | None) -> Span:
        is_open_start = period.start is None or (is_named and str(start).isdigit())
        is_open_end = period.end is None or (is_named and str(end).isdigit())
        return Span(
            EARLIEST if is_open_start else not_after(period.start) - moved,
            _LATEST if is_open_end else _with_last_observation(study, period.end) + moved,
        )

    phase1, phase2 = periods_of(study)
    return span(phase1, study.phase1_start, study.phase1_end), span(
        phase2, study.phase2_start, study.phase2_end
    )


def not_after(moment: pd.Timestamp) -> pd.Timestamp:
    """A time without a zone that is no later than this moment, whichever clock the database keeps."""
    return moment if moment.tz is None else moment.tz_localize(None) - _BETWEEN_ZONES


def _with_last_observation(study: Settings, end: pd.Timestamp) -> pd.Timestamp:
    """A curve or a subgroup belongs to the period in which it begins, so its rows may go on past the end."""
    if end.tz is not None:
        end = end.tz_localize(None) + _BETWEEN_ZONES
    length = _window(study)
    if length is None:
        return end
    beginnings, _, axis = cut_periods(pd.Series([end, end + INSTANT]), length, study.offset)
    if beginnings[1] > beginnings[0]:
        return end
    return end + (_LONGEST_MONTH if axis.noun == "month" else as_duration(length, "period"))


def _window(study: Settings) -> str | None:
    """The length of an observation, if observations are cut from a time series."""
    if study.id or study.t:
        return None
    if study.chart().takes == "curves":
        return study.period
    is_time_window = isinstance(study.subgroup, str) and study.subgroup[:1].isdigit()
    return str(study.subgroup) if is_time_window else None
