"""Which baseline judges which observations, and when the next is learnt.

A new baseline is learnt from the observations of the lasting alarm, which are all that has been seen of the
new regime. While those are too few, it is learnt again each time that the regime's data double.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.core.assessment import Assessment
from spckit.core.baselines import Baseline, Segment, joined
from spckit.core.chart import Chart, fitted, rehearse
from spckit.core.checks import AMOUNT_OF_DATA
from spckit.core.findings import Finding
from spckit.core.lasting import NOT_JUDGED, LastingAlarm, reaches
from spckit.core.result import Result
from spckit.data.appending import appended
from spckit.study.relearning.change import change_of_regime
from spckit.study.relearning.spans import as_span
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_of, in_subgroups

_FIRST_BLOCK = 64  # observations; blocks then double, so little is judged in vain beyond a change
_RETRY = 1.25  # times as many observations, after a refused fit; all the tries then cost about five fits


@dataclass(frozen=True)
class _Observations:
    """Data of any kind, to be cut between observations.

    Attributes:
        bounds: The row of `data` at which each observation begins, and then the number of rows.
        first: The position of the first observation, among all that have been monitored.
    """

    data: Any
    ids: pd.Index
    bounds: Array
    first: int

    @classmethod
    def of(cls, study: Settings, data: Any, first: int = 0) -> Self:
        ids = ids_of(data)
        starts = np.flatnonzero(~ids.duplicated()) if in_subgroups(study) else np.arange(len(ids))
        return cls(data, ids[starts], np.append(starts, len(ids)), first)

    @property
    def end(self) -> int:
        return self.first + len(self.ids)

    def part(self, start: int, stop: int) -> Any:
        rows = slice(*self.bounds[[start - self.first, min(stop, self.end) - self.first]].tolist())
        return self.data.iloc[rows] if isinstance(self.data, pd.DataFrame) else self.data[rows]

    def part_ids(self, start: int, stop: int) -> pd.Index:
        return self.ids[start - self.first : stop - self.first]


@dataclass
class Vigil:
    """What relearning carries from one lot of observations to the next. Positions count all those monitored.

    Attributes:
        length: From the first to the last observation of an alarm that has lasted for the span: in microseconds
            if `is_timed`, and otherwise in observations.
        enough: The size of the study's Phase I. A baseline that has reached it grows no more.
        position: That of the next observation.
        held: The latest observations, from position `held_from` on, which a baseline may yet be learnt from.
        refused: From how many observations of the latest `alarm` nothing could be learnt, and the `refusal` why.
        regime_start: Where the data of the present baseline begin; None if it will grow no more.
        grow_at: The position at which those have doubled. It is then learnt again, if it `needs_more`.
    """

    length: int
    is_timed: bool
    enough: int
    position: int = 0
    held: Any = None
    held_from: int = 0
    alarm: LastingAlarm = field(default_factory=LastingAlarm)
    refused: int = 0
    refusal: str = ""
    regime_start: int | None = None
    grow_at: int = 0
    needs_more: bool = False

    @classmethod
    def begun(cls, study: Settings, chart: Chart) -> Self:
        """For a chart that has been fitted to the study's Phase I."""
        reference = _Observations.of(study, chart.train_).ids
        span = as_span(study.relearn)
        if isinstance(span, int):
            return cls(span - 1, is_timed=False, enough=len(reference))
        # An observation lasts until the next is due, so two daily curves make two days.
        steps = np.diff(np.unique(_microseconds(reference)))
        step = int(np.median(steps)) if len(steps) else 0
        return cls(span // pd.Timedelta(microseconds=1) - step, is_timed=True, enough=len(reference))


class Reign(NamedTuple):
    """Consecutive observations that one chart is to judge.

    Attributes:
        data: The observations, and `ids` one id for each.
        successor: The chart that judges from then on, if one was learnt.
        change: The finding on a lasting alarm that runs to their end, and `changed_at` where among them it begins.
    """

    chart: Chart
    data: Any
    ids: pd.Index
    successor: Chart | None
    change: Finding | None = None
    changed_at: int = 0

    def segment(self, name: Any, found: Assessment) -> Segment:
        """With what the chart `found` in them."""
        baseline = Baseline(name, self.ids[0], self.chart)
        if self.change is None:
            return Segment(baseline, found)
        return Segment(baseline, found, [self.change], self.changed_at * found.rows_per_observation)


def relearnt(study: Settings, chart: Chart, new: Any) -> Result:
    """The new data as judged by the fitted chart, and by those that are learnt after each change of regime."""
    segments = []
    stage = 1
    for reign in reigns(study, chart, new, Vigil.begun(study, chart)):
        segments.append(reign.segment(stage, rehearse(reign.chart, reign.data).assessment))
        if reign.change:
            stage += 1
    return joined(segments)


def reigns(study: Settings, chart: Chart, new: Any, vigil: Vigil) -> list[Reign]:
    """The new data, cut where a baseline is learnt. The `vigil` moves on past them, and the chart does not."""
    data = new if vigil.held is None else appended(vigil.held, new)
    observations = _Observations.of(study, data, vigil.held_from)
    clock = _microseconds(observations.ids) if vigil.is_timed else np.arange(len(observations.ids))
    found = []
    while vigil.position < observations.end:
        found.append(_next_reign(chart, observations, clock, vigil))
        chart = found[-1].successor or chart
    needed_from = [vigil.position]
    if not vigil.alarm.is_forgotten:
        needed_from.append(vigil.alarm.first)
    if vigil.regime_start is not None:
        needed_from.append(vigil.regime_start)
    vigil.held_from = min(needed_from)
    is_needed = vigil.held_from < vigil.position
    vigil.held = observations.part(vigil.held_from, vigil.position) if is_needed else None
    return found


def _next_reign(chart: Chart, observations: _Observations, clock: Array, vigil: Vigil) -> Reign:
    """Follow the chart until another is learnt, or the data end."""
    start = vigil.position
    alarm = vigil.alarm
    successor = None
    has_changed = False
    for position, reach in enumerate(_reaches_from(start, chart, observations), start):
        alarm.follow(position, reach)
        vigil.position = position + 1
        vigil.needs_more |= reach == NOT_JUDGED  # as in an operating state that the alarm did not show
        if reach > 0:
            lasted = clock[position - observations.first] - clock[alarm.first - observations.first]
            if alarm.first == position:
                vigil.refused = 0
                vigil.refusal = ""
            if lasted >= vigil.length:
                successor = _after_change(chart, observations, vigil)
                has_changed = successor is not None
        elif alarm.is_over:
            successor = _grown(chart, observations, vigil)
        if successor is not None:
            break

    stop = vigil.position
    reign = Reign(chart, observations.part(start, stop), observations.part_ids(start, stop), successor)
    is_still_refused = bool(vigil.refusal) and not alarm.is_over and alarm.last >= start
    if has_changed or is_still_refused:
        regime = observations.part(alarm.first, stop)
        refusal = "" if has_changed else vigil.refusal
        change = change_of_regime(chart, regime, observations.part_ids(alarm.first, stop), refusal)
        reign = reign._replace(change=change, changed_at=max(alarm.first - start, 0))
    if successor is not None:
        _hand_over(vigil, successor, alarm.first if has_changed else vigil.regime_start)
    return reign


def _after_change(chart: Chart, observations: _Observations, vigil: Vigil) -> Chart | None:
    """The chart that is learnt from the lasting alarm, if one can be learnt yet."""
    size = vigil.position - vigil.alarm.first
    if size < _RETRY * vigil.refused:
        return None
    try:
        return _learnt(chart, observations.part(vigil.alarm.first, vigil.position))
    except DataError as error:
        vigil.refused = size
        vigil.refusal = str(error)
        return None


def _grown(chart: Chart, observations: _Observations, vigil: Vigil) -> Chart | None:
    """The chart that is learnt from all of the regime so far, if it is time for that."""
    if vigil.regime_start is None:
        return None
    size = vigil.position - vigil.regime_start
    if size > 2 * vigil.enough:  # its time to double has passed, so its data need not be held
        vigil.regime_start = None
    elif vigil.needs_more and vigil.position >= vigil.grow_at:
        try:
            return _learnt(chart, observations.part(vigil.regime_start, vigil.position))
        except DataError:
            vigil.grow_at = vigil.position + size  # the present baseline serves meanwhile
    return None


def _hand_over(vigil: Vigil, successor: Chart, learnt_from: int | None) -> None:
    size = vigil.position - (learnt_from or 0)
    vigil.alarm = LastingAlarm()
    vigil.refused = 0
    vigil.refusal = ""
    vigil.regime_start = learnt_from if size < vigil.enough else None
    vigil.grow_at = vigil.position + size
    vigil.needs_more = any(
        check.name == AMOUNT_OF_DATA and check.undermines and not check.ok for check in successor.checks_
    )


def _reaches_from(start: int, chart: Chart, observations: _Observations) -> Iterator[int]:
    """The reach of each observation in turn. The chart stays as it is."""
    scout = copy.copy(chart)
    size = _FIRST_BLOCK
    while start < observations.end:
        yield from reaches(scout.update(observations.part(start, start + size)).assessment).tolist()
        start += size
        size *= 2


def _learnt(chart: Chart, regime: Any) -> Chart:
    """A chart with the same options, fitted to a new regime. A DataError says why there can be none."""
    successor = fitted(chart, regime, None)
    # A chart whose options fix its limits would report the same change over and over.
    reach = reaches(successor.phase1_.assessment)
    if reach[reach != NOT_JUDGED].mean() > 1 / 2:
        raise DataError("Limits learnt from it would still alarm, as when the chart's options fix them.")
    return successor


def _microseconds(ids: pd.Index) -> Array:
    if not isinstance(ids, pd.DatetimeIndex):
        raise DataError(
            "relearn is a length of time, but the observations have no time stamps. "
            "Name their column with time, or give a number of observations."
        )
    return np.asarray(ids.as_unit("us").asi8)
