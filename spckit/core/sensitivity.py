"""The smallest faults that a chart finds nine times in ten.

A trial plants one fault in a quiet span of Phase I, and the chart judges those data as if they were new. Many
trials share a copy of the data, far enough apart for the chart to forget each before the next. The size is then
searched for at which nine trials in ten alarm.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.core.assessment import Assessment, Sample
from spckit.data.faults import FAULTS, Fault, Planter, Planting, Variable, as_total, room, variables_of
from spckit.data.smoothing import SmoothCurves

if TYPE_CHECKING:
    from spckit.core.chart import Chart

_MISSED = 0.1  # the share of trials that may go without an alarm

# The span in which a fault must be found.
_LONGEST_SPAN = 10  # observations
_CHANCE_IN_SPAN = 0.1  # false alarms that it may be expected to hold
_FEWEST_SPANS = 5  # that Phase I must have room for, end to end

# The rest between trials, for a chart with memory.
_SHORTEST_REST = 10  # observations; the usual run rules look back over eight or nine
_FORGOTTEN = 0.1  # of the largest effect that a fault had on a statistic

# The effort. It is planned by the chart's declared pace and not by a clock, so the result is reproducible.
_SECONDS = 1.2
_CALL = 150  # observations take about as long to judge as a call takes to set up
_MOST_OBSERVATIONS = 5000  # of a longer Phase I, the latest are enough
_FEWEST_TRIALS = 9  # the worst of nine estimates the size that misses one in ten
_MOST_TRIALS = 200
_ROUNDS = 5  # about as many trials are made, in all, for each one of the last round

# The search, in multiples of a variable's spread.
_FIRST_SIZE = 2.0
_SMALLEST_SIZE = 1e-6
_LARGEST_SIZE = 500.0
_LONGEST_LEAP = 16.0  # the factor from one size to the next
_CLOSE = 1.1  # the ratio of two sizes between which it is safe to interpolate
_BY_RULE = 1.25  # the margin of an alarm that a run rule raised; its inverse, if a rule withheld one


def smallest_faults(chart: "Chart", random_state: int) -> pd.DataFrame:
    """The table of `Chart.sensitivity`."""
    trials = _Trials(chart, np.random.default_rng(random_state))
    cases = [(variable, fault) for variable in trials.variables for fault in FAULTS]
    n_trials = int(np.clip(trials.affordable() / (_ROUNDS * len(cases)), _FEWEST_TRIALS, _MOST_TRIALS))

    # A pilot with few trials finds the rough size in each direction, and so which is the harder.
    pilots = [_both_ways(variable, fault) for variable, fault in cases]
    everything = [search for searches in pilots for search in searches]
    _enclose(everything, trials, n_trials // _FEWEST_TRIALS, least_leap=2)
    chosen = [_harder(searches, trials.data) for searches in pilots]

    searches = [search.afresh() for search, _ in chosen]
    _enclose([search for search in searches if search.is_open()], trials, n_trials, least_leap=1.3)
    _narrow(searches, trials, n_trials)
    rows = [
        (search.variable.name, search.fault, max(search.estimate(), floor), trials.within(search.fault))
        for search, (_, floor) in zip(searches, chosen, strict=True)
    ]
    return pd.DataFrame(rows, columns=["variable", "fault", "size", "within"])


def spreads_of(chart: "Chart") -> pd.Series:
    """Each watched variable's usual spread, by which sizes in different units can be compared."""
    variables = _variables(_raw(chart.train_), chart._reference_sample)
    return pd.Series({variable.name: _unit(variable) for variable in variables})


# The search for a size.


@dataclass
class _Search:
    """The search for one fault's size. A margin is how far out nine trials in ten get, with 1 at the limit.

    Attributes:
        size: The next to try.
        missed: The largest size that was too small, with its margin.
        found: The smallest that was large enough, with its margin.
    """

    variable: Variable
    fault: Fault
    sign: int
    size: float
    missed: tuple[float, float] | None = None
    found: tuple[float, float] | None = None

    def note(self, margin: float) -> None:
        """Record how the size did."""
        if margin > 1:
            self.found = (self.size, margin)
        else:
            self.missed = (self.size, margin)

    def is_open(self) -> bool:
        """Whether the answer may lie beyond the sizes tried."""
        if self.found is None:
            return self.missed is None or self.missed[0] < _LARGEST_SIZE * _unit(self.variable)
        return self.missed is None and self.found[0] > _SMALLEST_SIZE * _unit(self.variable)

    def is_wide(self) -> bool:
        """Whether the answer lies between two sizes that are far apart."""
        return self.found is not None and self.missed is not None and self.found[0] > _CLOSE * self.missed[0]

    def estimate(self, keep_off_ends: float = 0.0) -> float:
        """Where the margin is 1, if it is a power of the size between the two nearest sizes."""
        if self.found is None:
            return np.inf
        if self.missed is None:
            return self.found[0]
        (small, low), (large, high) = self.missed, self.found
        share = np.clip(math.log(1 / low) / math.log(high / low), keep_off_ends, 1 - keep_off_ends)
        return float(small * (large / small) ** share)

    def afresh(self) -> "_Search":
        """A new search that starts from this one's answer, if it has one."""
        if self.found is None:
            return self
        return _Search(self.variable, self.fault, self.sign, self.estimate())


def _unit(variable: Variable) -> float:
    return variable.spread if variable.spread > 0 else 1.0


def _both_ways(variable: Variable, fault: Fault) -> list[_Search]:
    signs = [1] if fault == "noise" else [1, -1]
    return [_Search(variable, fault, sign, _FIRST_SIZE * _unit(variable)) for sign in signs]


def _harder(searches: list[_Search], data: Any) -> tuple[_Search, float]:
    """The direction that needs the larger fault, and a size below which the answer cannot lie.

    A count cannot fall below zero. If no fall that is possible is found, the answer is at least the largest one.
    """
    rooms = dict(zip((1, -1), room(data, searches[0].variable), strict=True))
    possible = [search for search in searches if search.estimate() <= rooms[search.sign]]
    if not possible:
        return max(searches, key=_Search.estimate), 0.0
    floor = max((rooms[search.sign] for search in searches if search not in possible), default=0.0)
    return max(possible, key=_Search.estimate), floor


def _enclose(searches: list[_Search], trials: "_Trials", n_trials: int, least_leap: float) -> None:
    """Leap, ever farther, until each search has a size that is too small and one that is large enough."""
    while searches:
        for search, margin in zip(searches, trials.margins(searches, n_trials), strict=True):
            search.note(margin)
            leap = min(max(margin, 1 / margin, least_leap), _LONGEST_LEAP)
            search.size *= 1 / leap if margin > 1 else leap
        searches = [search for search in searches if search.is_open()]
        least_leap = min(least_leap**1.5, _LONGEST_LEAP)


def _narrow(searches: list[_Search], trials: "_Trials", n_trials: int) -> None:
    """Try sizes in between (regula falsi), while there is effort to spare."""
    while True:
        searches = [search for search in searches if search.is_wide()]
        if not searches or trials.affordable() < n_trials * len(searches):
            return
        for search in searches:
            search.size = search.estimate(keep_off_ends=0.25)
        for search, margin in zip(searches, trials.margins(searches, n_trials), strict=True):
            search.note(margin)


# The trials.


class _Trials:
    """A chart, and the in-control data in which faults are planted: the tuning set, or else the training data."""

    def __init__(self, chart: "Chart", rng: np.random.Generator) -> None:
        self._rng = rng
        self._chart = chart._for_trials()
        whole = _raw(chart.train_ if chart.tuning_ is None else chart.tuning_)
        sample = chart._take(whole)
        n_whole = len(whole) if sample.subgroups is None else len(sample.ids)
        self._looks = len(sample.ids) // n_whole  # more than 1 for curves that are judged as they grow
        self._n = min(n_whole, _MOST_OBSERVATIONS, max(chart.pace // 10, _CALL))
        self.data, subgroups = _from(n_whole - self._n, whole, sample.subgroups)
        self.variables = _variables(self.data, sample)
        self._planter = Planter(self.data, subgroups)
        self._calls_left = _SECONDS * chart.pace / (self._looks * (self._n + _CALL))

        in_sample = self._chart._assess(self.data, learn=False)
        self._optimism = _optimism(chart, in_sample)
        clean = self._as_held_out(in_sample)
        quiet = self._by_observation(clean.examined).any(axis=1)
        quiet &= ~self._by_observation(clean.alarmed).any(axis=1)
        quiet &= _may_be_planted_in(chart, n_whole)[-self._n :]
        if not quiet.any():
            raise DataError("No observation of Phase I is free of alarms, so no fault can be planted in it.")
        self._span = _span(quiet, chart.calibration_.rate)
        # By length, whether the span that starts at each observation is quiet.
        self._is_quiet: dict[int, list[bool]] = {
            length: np.asarray(sliding_window_view(quiet, length).all(axis=1)).tolist()
            for length in (1, self._span)
        }
        self._rest = 0 if clean.memory is None else self._time_to_forget(clean)

    def within(self, fault: Fault) -> int:
        """The observations that a fault lasts, and in which it must be found."""
        return 1 if fault == "spike" else self._span

    def affordable(self) -> float:
        """About how many more trials the planned effort allows."""
        mean_length = np.mean([self.within(fault) for fault in FAULTS])
        return float(self._calls_left * max(sum(self._is_quiet[1]) / (mean_length + self._rest), 1))

    def margins(self, searches: list[_Search], n_trials: int) -> Array:
        """For each search, the margin that nine in ten of so many trials reach at its present size."""
        margins: list[list[float]] = [[] for _ in searches]
        # Neighbours come from different searches, so that what is left of one fault does not help the next.
        waiting = self._rng.permutation(np.repeat(np.arange(len(searches)), n_trials)).tolist()
        while waiting:
            batch = list(self._fill_a_copy(waiting, searches))
            reached = self._reached(self._judge([planting for _, planting in batch]))
            for number, planting in batch:
                margins[number].append(reached[planting.start :][: planting.length].max())
        return np.quantile(margins, _MISSED, axis=1, method="weibull")

    def _fill_a_copy(self, waiting: list[int], searches: list[_Search]) -> Iterator[tuple[int, Planting]]:
        """Take as many of the waiting trials as one copy of the data has quiet spans for."""
        last_start = int(np.flatnonzero(self._is_quiet[self._span])[-1])
        # The first start varies, so that every span has its turn.
        start = min(int(self._rng.integers(self._span + self._rest)), last_start)
        while waiting:
            search = searches[waiting[-1]]
            length = self.within(search.fault)
            try:
                start = self._is_quiet[length].index(True, start)
            except ValueError:
                return
            yield (
                waiting.pop(),
                Planting(search.variable, search.fault, search.sign * search.size, start, length),
            )
            start += length + self._rest

    def _judge(self, plantings: list[Planting]) -> Assessment:
        """The data with these faults, as a model that had not seen them would judge them."""
        self._calls_left -= 1
        return self._as_held_out(
            self._chart._assess(self._planter.planted(plantings, self._rng), learn=False)
        )

    def _as_held_out(self, found: Assessment) -> Assessment:
        held_out = {
            name: replace(found.statistics[name], values=found.statistics[name].values + optimism)
            for name, optimism in self._optimism.items()
        }
        return replace(found, statistics=found.statistics | held_out)

    def _reached(self, found: Assessment) -> Array:
        """Each observation's margin: its severity, but above 1 exactly if it alarms."""
        severity = np.clip(found.severity, _LONGEST_LEAP**-2, _LONGEST_LEAP**2)
        by_rule = np.where(found.alarmed, _BY_RULE, 1 / _BY_RULE)
        margins = np.where(found.alarmed == (severity > 1), severity, by_rule)
        return self._by_observation(margins).max(axis=1)

    def _time_to_forget(self, clean: Assessment) -> int:
        """The observations until a small fault has faded from every statistic. A large one might restart them."""
        variable = self.variables[0]
        start = self._is_quiet[1].index(True)
        found = self._judge([Planting(variable, "step", _unit(variable) / 2, start, 1)])
        rest = _SHORTEST_REST
        for name, statistic in found.statistics.items():
            change = np.nan_to_num(np.abs(statistic.values - clean.statistics[name].values))
            effect = self._by_observation(change).max(axis=1)[start:]
            if statistic.decides and effect.any():
                has_faded = np.append(effect < _FORGOTTEN * effect[:_SHORTEST_REST].max(), True)
                rest = max(rest, int(has_faded.argmax()))
        return min(rest, max(self._n // _FEWEST_SPANS, _SHORTEST_REST))

    def _by_observation(self, rows: Array) -> Array:
        return rows.reshape(-1, self._looks)


def _raw(data: Any) -> Any:
    return data.raw if isinstance(data, SmoothCurves) else data


def _from(first: int, data: Any, subgroups: Array | None) -> tuple[Any, Array | None]:
    """The observations from the `first` on, and the subgroups of their rows."""
    if subgroups is not None:
        return data[subgroups >= first], subgroups[subgroups >= first] - first
    return data.iloc[first:] if isinstance(data, pd.DataFrame) else data[first:], None


def _variables(data: Any, sample: Sample) -> list[Variable]:
    variables = variables_of(data, [name for name, own in sample.readings().items() if own.watched])
    if not variables:
        raise DataError("This chart does not say which variables it reads. Give its Sample `readings`.")
    out_of = sample.out_of
    if out_of is None:
        return [as_total(data, own) if own.name in sample.running_totals else own for own in variables]
    return [replace(own, kind="item" if out_of == 1 else "count", out_of=out_of) for own in variables]


def _optimism(chart: "Chart", in_sample: Assessment) -> dict[str, Array]:
    """By statistic, how much farther out each observation was for a model that had not seen it.

    Adding this back stands in for planting each fault under that observation's own cross-fitted model.
    """
    if chart.calibration_.source != "cross-fitted":
        return {}
    held_out = chart._phase1.statistics
    return {
        name: np.nan_to_num(held_out[name].values[-len(statistic.values) :] - statistic.values)
        for name, statistic in in_sample.statistics.items()
    }


def _may_be_planted_in(chart: "Chart", n: int) -> Array:
    """The observations that stand for new ones: no outliers, and held out if the chart held some out."""
    calibration = chart.calibration_
    has_own_rows = calibration.source in ("tuning", "held out")
    return np.isin(np.arange(n), calibration.rows if has_own_rows else calibration.learnt)


def _span(quiet: Array, false_alarm_rate: float) -> int:
    """The longest span that is short for a chance alarm, and of which Phase I has several quiet ones."""
    longest = min(
        _LONGEST_SPAN, len(quiet) // _FEWEST_SPANS, round(_CHANCE_IN_SPAN / max(false_alarm_rate, 1e-9))
    )
    for span in range(longest, 1, -1):
        if sliding_window_view(quiet, span).all(axis=1).sum() >= quiet.sum() / 3:
            return span
    return 1
