"""Whether the data fill the period that was asked for. No alarm from no data is not good news."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.wording import span
from spckit.core.findings import Finding
from spckit.core.result import Result
from spckit.study.applicable import uses
from spckit.study.phases.periods import Period, moment_of, on_the_clock, periods_of
from spckit.study.phases.relative import INSTANT, relative
from spckit.study.settings import Settings

# The share of a period that may be without data. It is less than a day of a week, and more than a late export.
_TOLERATED = 0.1


def has_moving_period(study: Settings) -> bool:
    """Whether the monitored period moves with the clock, so that nobody has seen that it has data."""
    return relative(study.phase2_start) is not None


def period_asked(study: Settings) -> str:
    """The monitored period's dates, followed by the words that gave them."""
    period = periods_of(study).phase2
    words = " to ".join(dict.fromkeys(filter(None, [study.phase2_start, study.phase2_end])))
    return f"{period.in_words()} ({words})"


def nothing_in_period(study: Settings, ids: pd.Index) -> str:
    """What to say if none of these observations is in a moving period."""
    start, end = periods_of(study).phase2
    if start is not None and end is not None and on_the_clock(start) > on_the_clock(end):
        return f"The period {period_asked(study)} ends before it begins. Check phase2_start and phase2_end."
    return (
        f"There is nothing to monitor in {period_asked(study)}; the data run from {span(ids)}. "
        "Check that they are up to date, or give as_of for an earlier period."
    )


def with_coverage(study: Settings, result: Result) -> Result:
    """The result, with a finding if a moving period has a stretch without data that Phase I does not explain."""
    # Between rare events, a long silence is good news.
    if not has_moving_period(study) or uses(type(study.chart()), "event"):
        return result
    monitored = result.assessment.ids.get_level_values(0)
    reference = result.chart.phase1_.assessment.ids.get_level_values(0)
    start, end = periods_of(study).phase2
    if not isinstance(monitored, pd.DatetimeIndex) or not isinstance(reference, pd.DatetimeIndex):
        return result
    if start is None or end is None:
        return result
    start, end, moment = (_as_read(time, monitored) for time in (start, end + INSTANT, moment_of(study)))
    gap = _unusual_gap(_stamps(monitored), _stamps(reference), start, min(end, moment))
    if gap is None:
        return result
    text = f"The period is {period_asked(study)}, but there are no data for {gap.in_words()}."
    finding = Finding("period not covered", "watch", text, f"there are no data for {gap.in_words()}")
    return Result(result.chart, replace(result.assessment, findings=(finding,)))


def _stamps(ids: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return ids.tz_localize(None).unique().sort_values()


def _as_read(time: pd.Timestamp, ids: pd.DatetimeIndex) -> pd.Timestamp:
    """A time on the clock of these ids."""
    return on_the_clock(time.tz_convert(ids.tz) if time.tz and ids.tz else time)


def _unusual_gap(
    monitored: pd.DatetimeIndex, reference: pd.DatetimeIndex, start: pd.Timestamp, end: pd.Timestamp
) -> Period | None:
    """The longest stretch without an observation from `start` up to `end`, unless such a pause is usual."""
    if len(reference) < 2 or end <= start:
        return None
    pauses = pd.Series(np.diff(reference), reference[:-1])
    step = pauses.median()
    # Nights and weekends come in every week, and an outage does not.
    usual_pause = pauses.groupby(reference[:-1].to_period("W")).max().median()
    seen = monitored.union(reference)
    seen = seen[(seen >= start) & (seen < end)]
    # A reading at 07:00 each day is not late for a period that begins at midnight.
    first_due = start + (seen[0] - start) % step if len(seen) else start
    edges = pd.DatetimeIndex([first_due - step, *seen, end])
    lengths = edges[1:] - edges[:-1]
    longest = int(lengths.argmax())
    if lengths[longest] - usual_pause <= _TOLERATED * (end - start):
        return None
    return Period(edges[longest] + step, edges[longest + 1] - INSTANT)
