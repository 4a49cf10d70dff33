"""Output names that take the monitored period, as in "line3-{start}.pdf"."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from spckit.base.errors import DataError
from spckit.base.wording import label
from spckit.study.phases.periods import Period, on_the_clock, periods_of
from spckit.study.phases.relative import INSTANT
from spckit.study.settings import Settings

# Any other braces are part of the name.
_PLACEHOLDER = re.compile(r"\{(?P<end>start|end)(?::(?P<format>[^{}]+))?\}")
_DAY = pd.Timedelta(days=1)


def ends_of(ids: pd.Index) -> list[str]:
    """The first and last of the judged ids, as text that can leave a report's kernel."""
    observations = ids.get_level_values(0)
    if isinstance(observations, pd.DatetimeIndex):
        return [observations.min().isoformat(), observations.max().isoformat()]
    return [re.sub(r"\W+", "-", label(observations, position)) for position in (0, len(observations) - 1)]


def named(file: Path, study: Settings, judged: list[str] | None = None) -> Path:
    """The file's name with the study's period in it.

    `judged` is what `ends_of` gave. It stands in for an end that the study leaves open.
    """
    if not _PLACEHOLDER.search(str(file)):
        return file
    if judged is None:
        return _filled(file, periods_of(study).phase2)
    if not all(re.match(r"\d{4}-\d\d-\d\dT\d\d:", end) for end in judged):
        ids = dict(zip(("start", "end"), judged, strict=True))
        return Path(_PLACEHOLDER.sub(lambda found: ids[found["end"]], str(file)))
    first, last = map(pd.Timestamp, judged)
    start, end = periods_of(study).phase2
    if start is None and first == first.normalize() and last == last.normalize() and end is None:
        end = last + _DAY - INSTANT  # the ids are dates, and each stands for its day
    return _filled(file, Period(start or first, end or last))


def named_for_all(folder: Path, studies: Iterable[Settings]) -> Path:
    """A fleet's folder, with the period from its studies' first start to their last end."""
    if not _PLACEHOLDER.search(str(folder)):
        return folder
    periods = [periods_of(study).phase2 for study in studies]
    starts = [on_the_clock(period.start) for period in periods if period.start is not None]
    ends = [on_the_clock(period.end) for period in periods if period.end is not None]
    return _filled(folder, Period(min(starts, default=None), max(ends, default=None)))


def _filled(file: Path, period: Period) -> Path:
    start, end = period
    # Reports on less than a day would overwrite each other if their names had only the date.
    is_brief = start and end and on_the_clock(end) + INSTANT - on_the_clock(start) < _DAY
    usual = "%Y-%m-%dT%H%M" if is_brief else "%Y-%m-%d"

    def date(found: re.Match[str]) -> str:
        time = start if found["end"] == "start" else end
        if time is None:
            raise DataError(
                f"{found[0]} in {file} needs a period with that end. "
                f"Give phase2_{found['end']} as a date, or phase2_start as a period such as 'last week'."
            )
        return time.strftime(found["format"] or usual)

    return Path(_PLACEHOLDER.sub(date, str(file)))
