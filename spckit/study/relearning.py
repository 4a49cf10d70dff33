"""Relearning: an alarm that lasts is reported once as a change of regime, and a new stage begins.

The new baseline is learnt from the observations of that alarm, which are all that has been seen of the new
regime. While those are too few for sound limits, it is learnt again each time that the regime's data double.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.base.wording import label, number, span
from spckit.core.assessment import Assessment
from spckit.core.baselines import Baseline, Segment, joined
from spckit.core.chart import Chart, fitted, rehearse
from spckit.core.checks import AMOUNT_OF_DATA
from spckit.core.findings import Finding
from spckit.core.lasting import NOT_JUDGED, LastingAlarm, reaches
from spckit.core.result import Result
from spckit.display.groups import like_alarms
from spckit.display.presentation import present
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_of, in_subgroups
from spckit.study.spans import as_span

_FIRST_BLOCK = 64  # observations; blocks then double, so little is judged in vain beyond a change
_RETRY = 1.25  # times as many observations, after a refused fit; all the tries then cost about five fits
_MOST_NAMED = 3


@dataclass(frozen=True)
class _Observations:
    """Data of any kind, to be cut between observations.

    Attributes:
        bounds: The row of `data` at which each observation begins, and then the number of rows.
    """

    data: Any
    ids: pd.Index
    bounds: Array

    @classmethod
    def of(cls, study: Settings, data: Any) -> Self:
        ids = ids_of(data)
        starts = np.flatnonzero(~ids.duplicated()) if in_subgroups(study) else np.arange(len(ids))
        return cls(data, ids[starts], np.append(starts, len(ids)))

    def __len__(self) -> int:
        return len(self.ids)

    def part(self, start: int, stop: int) -> Any:
        rows = slice(int(self.bounds[start]), int(self.bounds[min(stop, len(self))]))
        return self.data.iloc[rows] if isinstance(self.data, pd.DataFrame) else self.data[rows]


class _Ending(NamedTuple):
    """How a baseline's reign ends.

    Attributes:
        stop: The position of the first observation that it does not judge.
        successor: The chart that judges from there on, if one was learnt.
        changed_at: The position at which a lasting alarm began, if there is one.
        refusal: Why nothing could be learnt from that alarm.
    """

    stop: int
    successor: Chart | None = None
    changed_at: int | None = None
    refusal: str = ""


def relearnt(study: Settings, chart: Chart, new: Any) -> Result:
    """The new data as judged by the fitted chart, and by those that are learnt after each change of regime."""
    observations = _Observations.of(study, new)
    reference = _Observations.of(study, chart.train_)
    due = _due(study, reference.ids, observations.ids)
    segments = []
    stage = 1
    start = 0
    regime_start = None  # the study's own Phase I is never learnt again
    while start < len(observations):
        ending = _reign(chart, observations, due, start, regime_start)
        found = rehearse(chart, observations.part(start, ending.stop)).assessment
        segment = Segment(Baseline(stage, observations.ids[start], chart), found)
        if ending.changed_at is not None:
            segment = _with_change(segment, ending.changed_at - start, ending.refusal)
            regime_start = ending.changed_at
            stage += 1
        segments.append(segment)
        chart = ending.successor or chart
        start = ending.stop
        if regime_start is not None and start - regime_start >= len(reference):
            regime_start = None  # the study took so many to be enough
    return joined(segments)


def _due(study: Settings, reference: pd.Index, ids: pd.Index) -> Array:
    """For an alarm that begins at each position, the position at which it has lasted for the span."""
    length = as_span(study.relearn)
    if isinstance(length, int):
        return np.arange(len(ids)) + min(length - 1, len(ids))
    if not (isinstance(ids, pd.DatetimeIndex) and isinstance(reference, pd.DatetimeIndex)):
        raise DataError(
            f"relearn={study.relearn!r} needs observations with time stamps. "
            "Name their column with time, or give a number of observations."
        )
    # An observation lasts until the next is due, so two daily curves make two days.
    stamps = reference.unique().sort_values()
    step = (stamps[1:] - stamps[:-1]).median() if len(stamps) > 1 else pd.Timedelta(0)
    elapsed = np.maximum.accumulate((ids - ids[0]).to_numpy())
    return np.searchsorted(elapsed, elapsed + (length - step).to_timedelta64())


def _reign(
    chart: Chart, observations: _Observations, due: Array, start: int, regime_start: int | None
) -> _Ending:
    """Follow a chart from `start` until another takes over.

    If it may still grow, `regime_start` is where the data that it was learnt from begin.
    """
    grow_at = math.inf if regime_start is None else start + (start - regime_start)
    needs_more = _has_too_few(chart)
    alarm = LastingAlarm()
    refused_sizes: dict[int, int] = {}  # by the position at which the alarm began
    refusal = ""
    for position, reach in enumerate(_reaches_from(start, chart, observations), start):
        alarm.follow(position, reach)
        needs_more |= reach == NOT_JUDGED  # as in an operating state that the alarm did not show
        stop = position + 1
        has_lasted = reach > 0 and position >= due[alarm.first]
        if has_lasted and stop - alarm.first >= _RETRY * refused_sizes.get(alarm.first, 0):
            try:
                return _Ending(stop, _learnt(chart, observations.part(alarm.first, stop)), alarm.first)
            except DataError as error:
                refused_sizes[alarm.first] = stop - alarm.first
                refusal = str(error)
        elif regime_start is not None and needs_more and alarm.is_over and stop >= grow_at:
            try:
                return _Ending(stop, _learnt(chart, observations.part(regime_start, stop)))
            except DataError:
                grow_at = stop + (stop - regime_start)  # the present baseline serves meanwhile
    if alarm.first in refused_sizes and not alarm.is_over:
        return _Ending(len(observations), changed_at=alarm.first, refusal=refusal)
    return _Ending(len(observations))


def _reaches_from(start: int, chart: Chart, observations: _Observations) -> Iterator[int]:
    """The reach of each observation in turn. The chart stays as it is."""
    scout = copy.copy(chart)
    size = _FIRST_BLOCK
    while start < len(observations):
        yield from reaches(scout.update(observations.part(start, start + size)).assessment).tolist()
        start += size
        size *= 2


def _has_too_few(chart: Chart) -> bool:
    return any(check.name == AMOUNT_OF_DATA and check.undermines and not check.ok for check in chart.checks_)


def _learnt(chart: Chart, regime: Any) -> Chart:
    """A chart with the same options, fitted to a new regime. A DataError says why there can be none."""
    successor = fitted(chart, regime, None)
    # A chart whose options fix its centre would report the same change over and over.
    reach = reaches(successor.phase1_.assessment)
    if reach[reach != NOT_JUDGED].mean() > 1 / 2:
        raise DataError("Limits learnt from it would still alarm, as when the chart's options fix them.")
    return successor


def _with_change(segment: Segment, first: int, refusal: str) -> Segment:
    """The segment with the change of regime that runs from its observation `first` to its end."""
    found = segment.found
    first_row = first * found.rows_per_observation
    ids = found.ids.get_level_values(0)[:: found.rows_per_observation]
    what = _what_changed(segment.baseline.chart, found, first_row)
    observations = count(len(ids) - first, found.sample.noun)
    sequel = (
        f"No new stage could begin. {refusal}"
        if refusal
        else f"Stage {segment.baseline.name + 1} is learnt from these, and takes the change as normal."
    )
    text = (
        f"The regime changed: the alarm lasted from {span(ids, first)} ({observations})"
        f"{f', with {what}' if what else ''}. {sequel}"
    )
    finding = Finding("change of regime", "act", text, f"the regime changed at {label(ids, first)}")
    return replace(segment, findings=[finding], changed_at=first_row)


def _what_changed(chart: Chart, found: Assessment, first_row: int) -> str:
    """The commonest departures among the alarms from that row on, each with its median size."""
    lasting = replace(found, alarms=found.alarmed & (np.arange(len(found.ids)) >= first_row))
    phrases = []
    for group in like_alarms(present(chart, lasting))[:_MOST_NAMED]:
        size = f" by {number(group.typical)}{group.largest.unit}" if math.isfinite(group.typical) else ""
        phrases.append(f"{group.largest.text}{size}")
    return listing(phrases) if phrases else ""
