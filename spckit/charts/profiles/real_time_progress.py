"""How far a running batch has got, and its readings so far on the axis of the usual batch, from 0 to 100.

There are three gauges of progress, and `align` says which is used. Each gives the progress at every reading, from
that reading and the earlier ones alone. A batch comes to a look with the first reading whose progress is that far,
and what was known at that reading says where the earlier ones belong. So no look depends on what came after it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.charts.profiles.real_time_cuts import SoFar
from spckit.data import alignment
from spckit.data.curves import Curves
from spckit.data.times import Axis

NOT_YET = "the batch has not reached this fraction"
NO_OVERRUN = "the batch has not overrun"

_ROUNDING = 1e-9  # of the axis
_NEARLY_ALL = 0.02  # the share of the reference that may end before the last look
_FENCE = 1.5  # interquartile ranges, as in Tukey's boxplot

_MOST_POINTS = 200  # of the template; this bounds the cost of matching
_LONGEST = 5  # usual batches; matching stops there, long after the batch was overdue
_WARP_COST = 3.0**2  # a pause or a skip must spare a reading that is three standard deviations off
_REFINEMENTS = 2  # rounds of matching the reference to its template, and averaging it anew


class Log(NamedTuple):
    """One batch's readings in time order, with the time since the first, and the columns of `Curves.timing`."""

    clock: Array
    visits: Array
    measure: Array
    values: Array
    route: list[str]


class Track(NamedTuple):
    """One batch's way along the axis.

    Attributes:
        progress: At each reading.
        places: From a reading's position, where it and the earlier ones belong, as far as was known then.
        obstacle: Why the batch can get no further; empty if it can.
    """

    progress: Array
    places: Callable[[int], Array]
    obstacle: str = ""


def _logs(curves: Curves) -> list[Log]:
    if curves.timing is None:
        raise DataError("These batches do not have the times of their readings. Make them with from_long.")
    if curves.stated_domains:
        raise DataError(
            "domain is a share of a batch's final length, which is not known while it runs. "
            "Leave out the unwanted rows instead."
        )
    logs = []
    for timing, values, route in zip(
        curves.timing, curves.values, curves.routes or [[]] * len(curves), strict=True
    ):
        rows = np.argsort(timing[:, 0], kind="stable")[: np.count_nonzero(~np.isnan(timing[:, 0]))]
        t, visits, measure = timing[rows].T
        logs.append(Log(t - t[0], visits, measure, values[rows], route))
    return logs


@dataclass(frozen=True)
class BySteps:
    """A step that has ended is stretched to its usual length. The one under way goes by the clock, up to its end.

    Attributes:
        usual: How long the usual steps take together.
        interval: The usual time between readings.
    """

    steps: list[str]
    edges: Array
    usual: float
    interval: float

    def tracks(self, logs: list[Log]) -> list[Track]:
        """Each batch's way."""
        return [self._track(log) for log in logs]

    def _track(self, log: Log) -> Track:
        route = log.route
        while alignment.misfit(route, self.steps):
            route = route[:-1]
        obstacle = alignment.misfit(log.route[: len(route) + 1], self.steps)
        # From a step that the reference does not have, the batch makes no more progress.
        visits = log.visits[log.visits < len(route)].astype(int)
        clock = log.clock[: len(visits)]
        if not route:
            return Track(np.zeros(len(log.clock)), lambda last: np.empty(0), obstacle)
        step = pd.Index(self.steps).get_indexer(route)[visits]
        start = self.edges[step]
        width = np.diff(self.edges)[step]

        # A step changes halfway between two readings, as it does for whole batches.
        firsts = np.flatnonzero(np.diff(visits)) + 1
        begins = np.r_[-self.interval / 2, (clock[firsts - 1] + clock[firsts]) / 2]
        spent = clock - begins[visits]
        lasted = np.maximum(np.diff(begins), _ROUNDING * self.usual)
        stretched = start + width * spent / np.r_[lasted, np.inf][visits]
        by_clock = 100 * spent / self.usual
        is_last_step = step == len(self.steps) - 1
        progress = start + np.minimum(by_clock, np.where(is_last_step, np.inf, width - 1000 * _ROUNDING))

        def places(last: int) -> Array:
            has_ended = visits < visits[min(last, len(visits) - 1)]
            return np.where(has_ended, stretched, progress)[: last + 1]

        return Track(np.pad(progress, (0, len(log.clock) - len(clock)), mode="edge"), places, obstacle)


@dataclass(frozen=True)
class ByMeasure:
    """Progress is how far a measure has got from its first reading, as a share of its `usual` change."""

    usual: float

    def tracks(self, logs: list[Log]) -> list[Track]:
        """Each batch's way."""
        return [self._track(log) for log in logs]

    def _track(self, log: Log) -> Track:
        progress = 100 * alignment.advance(log.measure, np.sign(self.usual)) / abs(self.usual)
        return Track(progress, lambda last: progress[: last + 1])


@dataclass(frozen=True)
class ByMatching:
    """Open-ended dynamic time warping to the mean reference batch.

    At each tick i of its clock, a batch pauses on the template, moves one point g on, or skips one:

        D(i, g) = d(i, g) + min(D(i - 1, g) + w,  D(i - 1, g - 1),  D(i - 1, g - 2) + w)

    Here d is the mean square of the standardised differences. Progress is the g with the least D(i, g).
    Without the cost w, a batch that is a little low on a plateau would seem stuck on the slope before it.

    Attributes:
        template: Array[point, variable].
        sd: Each variable's standard deviation about the template.
        tick: The time from one of its points to the next, in the usual batch.
    """

    template: Array
    sd: Array
    tick: float

    @classmethod
    def of(cls, logs: list[Log], usual: float, interval: float) -> Self:
        """The template begins as the mean of the batches stretched evenly, and matching them to it sharpens it."""
        grid = np.linspace(0, 100, int(np.clip(round(usual / interval) + 1, 2, _MOST_POINTS)))
        tick = usual / (len(grid) - 1)
        places = [100 * log.clock / (log.clock[-1] or 1) for log in logs]
        gauge = cls(*_mean_and_sd(logs, places, grid), tick)
        for _ in range(_REFINEMENTS):
            places = [track.places(len(track.progress) - 1) for track in gauge.tracks(logs)]
            gauge = cls(*_mean_and_sd(logs, places, grid), tick)
        return gauge

    def tracks(self, logs: list[Log]) -> list[Track]:
        """Each batch's way. All are matched together, tick by tick."""
        points = len(self.template)
        clocks = [log.clock / self.tick for log in logs]
        ticks = [np.minimum(clock + _ROUNDING, _LONGEST * points).astype(int) for clock in clocks]
        last_ticks = np.array([own[-1] for own in ticks], dtype=int)
        readings = np.full((last_ticks.max(initial=0) + 1, len(logs), len(self.sd)), np.nan)
        for n, (log, clock) in enumerate(zip(logs, clocks, strict=True)):
            readings[: last_ticks[n] + 1, n] = _at_ticks(clock, log.values, last_ticks[n] + 1)

        cost = np.full((len(logs), points), np.inf)
        cost[:, 0] = 0
        moves = np.zeros((len(readings), len(logs), points), dtype=np.int8)
        ends = np.zeros((len(readings), len(logs)), dtype=int)
        for tick in range(1, len(readings)):
            on = last_ticks >= tick
            before = np.pad(cost[on], ((0, 0), (2, 0)), constant_values=np.inf)
            ways = np.stack([before[:, 2:] + _WARP_COST, before[:, 1:-1], before[:, :-2] + _WARP_COST])
            ways[0, :, -1] -= _WARP_COST  # at the end of the template there is nowhere else to go
            squares = ((readings[tick, on, None] - self.template) / self.sd) ** 2
            cost[on] = ways.min(axis=0) + np.nansum(squares, axis=2) / len(self.sd)
            moves[tick, on] = ways.argmin(axis=0)
            ends[tick, on] = cost[on].argmin(axis=1)
        to_percent = 100 / (points - 1)

        def places(n: int, last: int) -> Array:
            path = [int(ends[ticks[n][last], n])]
            for tick in range(ticks[n][last], 0, -1):
                path.append(path[-1] - int(moves[tick, n, path[-1]]))
            return to_percent * np.interp(clocks[n][: last + 1], np.arange(len(path)), path[::-1])

        return [Track(to_percent * ends[own, n], partial(places, n)) for n, own in enumerate(ticks)]


def _at_ticks(clock: Array, values: Array, n: int) -> Array:
    """Array[tick, variable] between the reading before each tick and the one with which it passed."""
    ticks = np.arange(n)
    after = np.minimum(np.searchsorted(clock + _ROUNDING, ticks), len(clock) - 1)
    before = np.maximum(after - 1, 0)
    share = (ticks - clock[before]) / np.maximum(clock[after] - clock[before], _ROUNDING)
    between = values[before] + share.clip(0, 1)[:, None] * (values[after] - values[before])
    return np.where(np.isnan(between), values[after], between)


def _mean_and_sd(logs: list[Log], places: list[Array], grid: Array) -> tuple[Array, Array]:
    """The mean batch on the grid, and each variable's spread about it. One without a spread gets no weight."""
    mean = np.full((len(grid), logs[0].values.shape[1]), np.nan)
    sd = np.full(mean.shape[1], np.inf)
    for variable in range(len(sd)):
        on_grid = []
        for log, place in zip(logs, places, strict=True):
            read = ~np.isnan(log.values[:, variable])
            if read.any():
                on_grid.append(np.interp(grid, place[read], log.values[read, variable]))
        if on_grid and np.ptp(on_grid, axis=0).any():
            mean[:, variable] = np.mean(on_grid, axis=0)
            sd[variable] = np.sqrt(np.var(on_grid, axis=0).mean())
    return mean, sd


@dataclass(frozen=True)
class Course:
    """What a chart remembers of the way its reference batches go.

    Attributes:
        made: The axis of the reference, as `align` made it.
        ends: The progress at which each look is taken.
        interval: The usual time between readings.
    """

    variables: list[str]
    made: Axis
    gauge: BySteps | ByMeasure | ByMatching
    ends: Array
    interval: float

    @classmethod
    def of(cls, train: Curves, fractions: Sequence[float]) -> Self:
        """Nothing tells a running batch's last reading, so fraction 1 is as far as nearly all batches get."""
        logs = _logs(train)
        intervals = np.concatenate([np.empty(0), *(np.diff(log.clock) for log in logs)])
        usual = float(np.median([log.clock[-1] for log in logs])) if logs else 0.0
        if not usual:
            raise DataError("Most batches of Phase I have one reading, or none. Check id and t.")
        interval = float(np.median(intervals[intervals > 0]))
        reference = train.as_reference()
        axis = reference.axis
        gauge: BySteps | ByMeasure | ByMatching
        if axis.steps:
            by_step = reference.durations[[route == axis.steps for route in train.routes]].iloc[:, 1:]
            gauge = BySteps(axis.steps, np.array(axis.edges), float(by_step.median().sum()), interval)
        elif any(not np.isnan(log.measure).all() for log in logs):
            gauge = ByMeasure(float(np.median([alignment.net_change(log.measure) for log in logs])))
        else:
            gauge = ByMatching.of(logs, usual, interval)
        end = _reached_by_nearly_all(logs, gauge.tracks(logs))
        return cls(train.variables, axis, gauge, end * np.array(fractions), interval)

    def __call__(self, curves: Curves) -> SoFar:
        """The batches at each look. One more look follows those of the fractions, and it is for an overrun."""
        alignment.require_alike(curves.axis, self.made, are_whole=False)
        curves = curves.select(variables=self.variables)
        logs = _logs(curves)
        tracks = self.gauge.tracks(logs)
        arrivals = np.full((len(logs), len(self.ends) + 1), np.nan)
        waiting = np.full(arrivals.shape, NO_OVERRUN, dtype=object)
        parts = []
        for look, end in enumerate(self.ends):
            readings = []
            for n, (log, track) in enumerate(zip(logs, tracks, strict=True)):
                there = np.flatnonzero(track.progress >= end - _ROUNDING)
                last = int(there[0]) if len(there) else len(log.clock) - 1
                arrivals[n, look] = log.clock[last] if len(there) else np.nan
                waiting[n, look] = "" if len(there) else track.obstacle or NOT_YET
                readings.append(_up_to(end, track.places(last), log.values))
            parts.append(self._curves(curves, readings, end))
        everything = [
            _up_to(100, track.places(len(log.clock) - 1), log.values)
            for log, track in zip(logs, tracks, strict=True)
        ]
        whole = self._curves(curves, everything, 100)
        return SoFar(whole, parts, waiting, [log.clock for log in logs], arrivals)

    def _curves(self, like: Curves, readings: list[tuple[Array, Array]], end: float) -> Curves:
        """Plain curves on 0 to `end`. They have no durations, since the real-time chart watches the clock itself."""
        t = np.full((len(like), max((len(places) for places, _ in readings), default=0) or 1), np.nan)
        values = np.full((*t.shape, len(like.variables)), np.nan)
        for n, (places, own) in enumerate(readings):
            t[n, : len(places)] = places
            values[n, : len(places)] = own
        axis = replace(self.made, label="% of the usual batch", align="", duration_unit="", elastic=False)
        domains = np.tile([0.0, end], (len(like.variables), 1))
        return Curves(
            like.ids, like.variables, t, values, like.scalars, domains, axis, stated_domains=like.variables
        )


def _reached_by_nearly_all(logs: list[Log], tracks: list[Track]) -> float:
    """The progress that whole batches make. One that was cut short says nothing of where the others end."""
    lasted = np.array([log.clock[-1] for log in logs])
    final = np.array([track.progress.max() for track in tracks])
    lower, upper = np.quantile(lasted, [0.25, 0.75])
    is_brief = lasted < lower - _FENCE * (upper - lower)
    is_held_up = np.array([bool(track.obstacle) for track in tracks]) | (final < np.median(final) / 2)
    whole = final[~is_brief & ~is_held_up]
    return float(np.quantile(whole, _NEARLY_ALL, method="lower").clip(max=100)) if len(whole) else 100.0


def _up_to(end: float, places: Array, values: Array) -> tuple[Array, Array]:
    """The readings up to a place. The first beyond it is drawn back along the line from the one before."""
    n = int(np.searchsorted(places, end + _ROUNDING))
    if n in (0, len(places)) or places[n - 1] >= end - _ROUNDING:
        return np.minimum(places[:n], end), values[:n]
    share = (end - places[n - 1]) / (places[n] - places[n - 1])
    at_end = values[n - 1] + share * (values[n] - values[n - 1])
    return np.r_[places[:n], end], np.vstack([values[:n], at_end])
