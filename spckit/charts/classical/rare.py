"""Charts of rare events: the g chart of the cases between them, and the t chart of the time between them.

Intervals between events are far from normal, so the limits are quantiles of their law, at α/2 and 1 − α/2:

    geometric, for whole numbers:  P(X > x) = (1 − p)^(x + 1)     p = events / cases in Phase I
    Weibull, for times:            P(X > x) = exp(−(x / θ)^β)     θ and β by maximum likelihood
    exponential:                   the same with β = 1            θ = the mean interval

One short interval is weak evidence. Indeed the geometric lower limit is 0, which nothing can pass, unless
p ≤ α/2. So a second statistic, the pace, is the rate of the last r events as a multiple of the usual one:

    geometric:  r / (p Σ (x + 1))      Σ x follows the negative binomial law
    Weibull:    r / Σ (x / θ)^β        the sum follows the gamma law

Its upper limit is passed by a share α/2 of events. r is three, or more if events are so common that three in
successive cases would not pass it. That shows a burst. The pace of 2r events shows a lasting rise more surely.

Sources: Benneyan, "Number-between g-type statistical quality control charts for monitoring adverse events", Health
Care Management Science 4 (2001); Xie, Goh and Ranjan, "Some effective control chart procedures for reliability
monitoring", Reliability Engineering and System Safety 77 (2002).
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.base.options import option
from spckit.charts.classical import checks
from spckit.charts.classical.chart import ClassicalChart, textbook_phase_one, the_column, values_and_limits
from spckit.core import phase_one
from spckit.core.assessment import (
    Assessment,
    Diagnostic,
    Diagnostics,
    Inputs,
    Sample,
    Scores,
    Statistic,
    no_notes,
)
from spckit.core.chart import as_fitted
from spckit.core.checks import SIGNIFICANCE, Check
from spckit.core.limits import Limits, from_theory
from spckit.core.phase_one import PhaseOne
from spckit.data.columns import column, numbers
from spckit.data.readings import of_columns
from spckit.data.rows import as_table, ids_of

_FEWEST_IN_CLUSTER = 3  # intervals; the pace of more would be slow to show a burst
_FINEST_DECIMALS = 6  # times that have more are as good as exact
_SHAPES = (0.05, 200.0)  # the Weibull shapes among which the fit searches
_LEAST_TAIL = 1e-300  # keeps a normal score finite


@dataclass(kw_only=True, repr=False, eq=False)
class RareEventChart(ClassicalChart):
    """The g or t chart of the cases or the time between rare events. Each row is an observation.

    The column holds 0 or 1 for each case, or the interval before each event, or each event's date.

    >>> chart = RareEventChart().fit(pd.DataFrame({"leaked": ([0] * 19 + [1]) * 20}))
    >>> chart.monitor(pd.DataFrame({"leaked": [0] * 15 + [1, 1, 0, 1, 1]})).alarms.index.tolist()
    [19]
    """

    variable: str | None = option(None, "The column to chart; by default the only one that could be.")
    recorded: Literal["auto", "outcomes", "intervals", "dates"] = option(
        "auto", "What the column holds: outcomes of 0 or 1, the intervals between events, or their dates."
    )
    distribution: Literal["auto", "geometric", "exponential", "weibull"] = option(
        "auto", "The law of the intervals; by default geometric for whole numbers, or else exponential."
    )

    _is_on_trial = False  # a planted fall may overshoot zero, which in real data is an error

    @property
    def recorded_(self) -> str:
        """What the column holds: "outcomes", "intervals" or "dates"."""
        if self.recorded != "auto":
            return self.recorded
        cells = _cells(self.train_, self.schema_)
        if cells.dtype.kind == "M":
            return "dates"
        values = numbers(cells)
        return "outcomes" if np.isin(values[~np.isnan(values)], (0, 1)).all() else "intervals"

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        variables = [self.variable] if self.variable else None
        return variables, []

    def sensitivity(self, *, random_state: int = 0) -> pd.DataFrame:
        """The smallest faults that the chart finds nine times in ten, as for any chart.

        Args:
            random_state: The seed of the faults' places and of the noise.

        Returns:
            A row for each `fault`. Its `size` is a change in the intervals, or for outcomes in the share of events.
        """
        chart = as_fitted(self, "sensitivity")
        if chart.recorded_ != "dates":
            return super().sensitivity(random_state=random_state)
        intervals = pd.DataFrame({chart.schema_: chart._reference_sample.inputs["interval"]})
        twin = replace(chart, variable=None, recorded="intervals").fit(intervals)
        return twin.sensitivity(random_state=random_state)

    def _phase_one(self) -> PhaseOne:
        return textbook_phase_one(self, limits=_limits_and_false_alarms, checks=_event_checks)

    def _schema(self, train: pd.DataFrame) -> Any:
        ids = ids_of(as_table(train))
        has_only_dates = all(dtype.kind not in "fiub" for dtype in train.dtypes)
        means_dates = self.recorded == "dates" or (self.recorded == "auto" and has_only_dates)
        names_ids = self.variable == ids.name if self.variable else means_dates
        if names_ids and ids.dtype.kind == "M":
            return ids.name or "date"
        return the_column(train, self.variable, "variable", besides=None)

    def _labels(self) -> dict[str, str]:
        labels = {"outcomes": "Cases since the last event", "dates": "Days between events"}
        interval = labels.get(self.recorded_, str(self.schema_))
        return {"interval": interval, "pace": "Pace of events", "long_pace": "Longer-term pace"}

    def _take(self, data: pd.DataFrame) -> Sample:
        return _sample(self, data, _Memory())

    def _assess(self, data: Any, *, learn: bool) -> Assessment:
        # The first new interval began before these data did.
        sample = _sample(self, data, _Memory(*self.memory_ or ()))
        return self._compare(sample, phase_one.scores_of(self, sample), self.memory_)

    def _first_memory(self, phase1: Assessment) -> Any:
        return phase1.memory

    def _for_trials(self) -> Self:
        twin = super()._for_trials()
        twin._is_on_trial = True
        return twin

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, Any]:
        is_event = inputs["event"] == 1
        intervals = inputs["interval"][is_event]
        if not len(intervals):
            raise DataError(
                f"{self.schema_} has no event in Phase I. Take a longer one, or use method proportion with size 1."
            )
        still_open = 0.0 if is_event[-1] else inputs["interval"][-1]
        mean = float((intervals.sum() + still_open) / len(intervals))
        if not mean:
            raise DataError(
                f"Nothing lies between the events of {self.schema_} in Phase I, so they are not rare."
            )
        resolution = _resolution(intervals)
        law = self.distribution
        if law == "auto":
            law = "geometric" if resolution == 1 else "exponential"
        if law == "geometric" and resolution != 1:
            raise DataError(f"The geometric law needs whole numbers, which {self.schema_} does not hold.")
        if law != "geometric" and self.recorded_ == "outcomes":
            raise DataError("The cases between outcomes follow the geometric law. Leave distribution out.")
        model = {"law": law, "mean": mean, "events": len(intervals)}
        if law == "geometric":
            model["p"] = 1 / (mean + 1)
        else:
            # A time that was rounded to 0 stands for one of up to half the resolution.
            model["least"] = resolution / 2 or mean * 10.0**-_FINEST_DECIMALS
            times = np.maximum(intervals, model["least"])
            model["shape"], model["scale"] = _weibull(times) if law == "weibull" else (1.0, mean)
        return model | {"centre": _quantile(model, 0.5)}

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        z = np.where(inputs["event"] == 1, _normal_scores(model, inputs["interval"]), np.nan)
        return {**inputs, "z": z, "size": np.ones(len(z))}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        subject = str(self.schema_) if self.recorded_ == "intervals" else "the interval between events"
        return {subject: Diagnostic(scores["z"], signed=True)}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        before = _Memory(*memory or ())
        lines = limits_of(self.model_, self.alpha)
        intervals = scores["interval"]
        is_event = scores["event"] == 1
        is_open = scores["event"] == 0

        closed = np.concatenate([before.closed, intervals[is_event]])
        exposures = _exposure(self.model_, closed)
        n_closed = len(before.closed) + np.cumsum(is_event)
        # The pace falls with each case that passes without an event.
        open_exposure = np.where(is_open, intervals * self.model_.get("p", 0), 0)

        labels = self._labels()
        # An interval that is still open cannot yet be too short.
        lower = np.where(is_open, 0, lines.low)
        statistics = {"interval": Statistic(labels["interval"], intervals, ucl=lines.high, lcl=lower)}
        is_too_close = intervals < lines.low
        for name, pace in lines.paces.items():
            exposure = _sums_of_last(pace.events, exposures)[n_closed] + open_exposure
            values = np.where(sample.usable, pace.events / exposure, np.nan)
            statistics[name] = Statistic(labels[name], values, ucl=pace.limit)
            is_too_close |= statistics[name].signals
        is_too_long = intervals > lines.high
        if self.recorded_ == "outcomes":  # it alarms once, at the case that takes it past the limit
            is_too_long = is_open & (intervals == lines.high + 1)
        alarms = is_too_long | (is_event & is_too_close)
        after = _Memory(sample.source, tuple(closed[-lines.paces["long_pace"].events :].tolist()))
        return Assessment(sample, scores, statistics, sample.notes, alarms=alarms, memory=tuple(after))

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        return values_and_limits(found, position).drop(columns="size")


# From a column to intervals.


class _Memory(NamedTuple):
    """The interval that is `open`, as its cases so far or as the date when it began, and the last `closed` ones."""

    open: Any = None
    closed: tuple[float, ...] = ()


def _cells(table: pd.DataFrame, name: Any) -> pd.Series:
    """A column, or the index if that holds the dates which the name stands for."""
    index = as_table(table).index
    if name not in table.columns and index.dtype.kind == "M" and name == (index.name or "date"):
        return pd.Series(index)
    return column(table, name)


def _sample(chart: RareEventChart, data: pd.DataFrame, before: _Memory) -> Sample:
    """Each row's interval, and whether an event ends it. The `source` is the interval that is left open."""
    cells = _cells(data, chart.schema_)
    ids = ids_of(data)
    recorded = chart.recorded_
    notes = no_notes(len(ids))
    events = np.ones(len(ids))
    if recorded == "dates":
        intervals, left_open = _days_between(chart, cells, before.open)
        notes[np.isnan(intervals)] = "no earlier event is known"
        values = intervals
    elif recorded == "outcomes":
        values = events = numbers(cells)
        _refuse(chart, ids, values, ~np.isin(values, (0, 1)) & ~np.isnan(values), "is neither 0 nor 1")
        intervals, left_open = _cases_between(values, before.open or 0)
    else:
        values = np.maximum(numbers(cells), 0) if chart._is_on_trial else numbers(cells)
        _refuse(chart, ids, values, values < 0, "is negative, and so no interval")
        intervals = values
        left_open = None
    is_blank = cells.isna().to_numpy() if recorded == "dates" else np.isnan(values)
    notes[is_blank] = f"no value of {chart.schema_}"
    return Sample(
        ids,
        "case" if recorded == "outcomes" else "event",
        notes,
        {"interval": intervals, "event": events},
        source=left_open,
        readings=lambda: of_columns([chart.schema_], values[:, None]),
        out_of=1 if recorded == "outcomes" else None,
    )


def _refuse(chart: RareEventChart, ids: pd.Index, values: Array, is_wrong: Array, fault: str) -> None:
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise DataError(
            f"At {ids[row]}, {chart.schema_} is {values[row]:g}, which {fault}. Check the option recorded, "
            "and declare a code for a missing value with the option missing."
        )


def _cases_between(outcomes: Array, already: int) -> tuple[Array, int]:
    """At each case, those without an event since the last with one; and that number after them all."""
    quiet = already + np.cumsum(np.r_[0, outcomes == 0])
    at_last_event = np.maximum.accumulate(np.where(np.r_[False, outcomes == 1], quiet, 0))
    intervals = np.where(np.isnan(outcomes), np.nan, quiet[1:] - at_last_event[:-1])
    return intervals, int(quiet[-1] - at_last_event[-1])


def _days_between(chart: RareEventChart, dates: pd.Series, latest: Any) -> tuple[Array, Any]:
    """The days from each event to the one before, and the last date. `latest` is that of the data before these."""
    if dates.dtype.kind != "M":
        raise DataError(f"{chart.schema_} does not hold dates. Name the column that does with variable.")
    known = dates.notna().to_numpy()
    days = np.full(len(dates), np.nan)
    if not known.any():
        return days, latest
    stamps = pd.DatetimeIndex(dates[known])
    if not stamps.is_monotonic_increasing:
        raise DataError(f"The dates of {chart.schema_} are out of order. Sort the events by date.")
    if latest is not None:
        if (latest.tz is None) != (stamps.tz is None):
            raise DataError(f"The dates of {chart.schema_} must all have a time zone, or all have none.")
        latest = latest if stamps.tz is None else latest.tz_convert(stamps.tz)
    follows_on = latest is not None and latest <= stamps[0]
    previous = pd.DatetimeIndex(stamps[:-1].insert(0, latest if follows_on else pd.NaT))
    elapsed = np.asarray((stamps - previous) / pd.Timedelta(days=1))
    # From midnight to midnight is a whole number of days, even across a change to summer time.
    is_whole = (stamps == stamps.normalize()) & (previous == previous.normalize())
    days[known] = np.where(is_whole, elapsed.round(), elapsed)
    return days, stamps[-1]


# The laws of the intervals.


def _resolution(intervals: Array) -> float:
    """The unit of the last decimal place, from 1 down; 0 if the intervals are not rounded."""
    for decimals in range(_FINEST_DECIMALS + 1):
        if np.allclose(intervals, intervals.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 0.0


def _weibull(times: Array) -> tuple[float, float]:
    """The shape and the scale of greatest likelihood."""
    shares = times / times.max()  # whose powers cannot overflow
    logs = np.log(shares)

    def slope(shape: float) -> float:
        return float(1 / shape + logs.mean() - np.average(logs, weights=shares**shape))

    if slope(_SHAPES[0]) * slope(_SHAPES[1]) > 0:
        raise DataError("No Weibull law fits the intervals of Phase I, which hardly vary. Use method xbar.")
    shape = scipy.optimize.brentq(slope, *_SHAPES)
    return float(shape), float(times.max() * np.mean(shares**shape) ** (1 / shape))


def _quantile(model: dict[str, Any], share: float) -> float:
    """The least interval that this share of them do not exceed."""
    if model["law"] == "geometric":
        return float(max(np.ceil(np.log1p(-share) / np.log1p(-model["p"])) - 1, 0))
    return float(model["scale"] * (-np.log1p(-share)) ** (1 / model["shape"]))


def _exposure(model: dict[str, Any], intervals: Array) -> Array:
    """How many events are usual in each interval. The mean is 1."""
    if model["law"] == "geometric":
        return (intervals + 1) * model["p"]
    return (np.maximum(intervals, model["least"]) / model["scale"]) ** model["shape"]


def _normal_scores(model: dict[str, Any], intervals: Array) -> Array:
    """The standard normal values that are as far out. A whole number stands at the middle of its probability."""
    if model["law"] == "geometric":
        longer = (1 - model["p"]) ** intervals * (1 - model["p"] / 2)
        return -scipy.special.ndtri(np.maximum(longer, _LEAST_TAIL))
    return -scipy.special.ndtri_exp(-_exposure(model, intervals))


def _sums_of_last(n: int, values: Array) -> Array:
    """The sum of the last n after none of the values, after one, and so on; NaN until there are n."""
    return sliding_window_view(np.concatenate([np.full(n, np.nan), values]), n).sum(axis=1)


class Pace(NamedTuple):
    """The upper `limit` of the pace of so many `events`, and the `chance` that an event in control passes it."""

    events: int
    limit: float
    chance: float


class Lines(NamedTuple):
    """The limits of one interval, the `chance` that one in control passes them, and those of the `paces` by name."""

    low: float
    high: float
    chance: float
    paces: dict[str, Pace]


def limits_of(model: dict[str, Any], alpha: float) -> Lines:
    """The probability limits."""
    tail = alpha / 2
    low = _quantile(model, tail)
    high = _quantile(model, 1 - tail)
    events = _FEWEST_IN_CLUSTER
    if model["law"] == "geometric":
        p = model["p"]
        chance = 1 - (1 - p) ** low + (1 - p) ** (high + 1)
        events = max(events, int(np.ceil(np.log(tail) / np.log(p))))
    elif low < model["least"]:  # rounding alone would pass it
        low = 0.0
        chance = tail
    else:
        chance = alpha
    paces = {"pace": _pace(model, events, tail), "long_pace": _pace(model, 2 * events, tail)}
    return Lines(low, high, chance, paces)


def _pace(model: dict[str, Any], events: int, tail: float) -> Pace:
    if model["law"] != "geometric":
        return Pace(events, float(events / scipy.special.gammaincinv(events, tail)), tail)
    p = model["p"]
    most_between = np.floor(scipy.special.nbdtrik(tail, events, p))
    # The limit lies halfway to the next whole number, where no error of arithmetic can decide.
    limit = events / (p * (most_between + 0.5 + events))
    return Pace(events, float(limit), float(scipy.special.betainc(events, most_between + 1, p)))


def _limits_and_false_alarms(chart: RareEventChart, scores: Scores) -> Limits:
    """An event seldom passes two limits at once, so the sum of their chances is a close upper bound."""
    lines = limits_of(chart.model_, chart.alpha)
    rate = lines.chance + sum(pace.chance for pace in lines.paces.values())
    if chart.recorded_ == "outcomes":
        rate *= chart.model_["p"]
    return from_theory(chart, scores)._replace(rate=rate)


def _event_checks(chart: RareEventChart, phase1: Assessment) -> list[Check]:
    """Whether Phase I is in control, has enough events, and follows the law."""
    found = [checks.in_control(phase1, chart.calibration_.rate)]
    events = chart.model_["events"]
    advisable = chart._phase_one().advisable
    if chart.recorded_ == "outcomes" and events < advisable:
        finding = f"Phase I has only {count(events, 'event')}, so the limits are rough."
        found.append(Check("Number of events", finding, f"Collect at least {advisable}.", undermines=True))
    scores = chart.calibration_.scores
    exposures = _exposure(chart.model_, scores["interval"][scores["event"] == 1])
    # Greenwood's test: the variance of n exponential values over their squared mean is about 1 ± 2 / √n.
    expected = 1 - chart.model_.get("p", 0)
    ratio = exposures.var() / exposures.mean() ** 2 / expected
    finding = f"The intervals vary {np.sqrt(ratio):.1f} times as much as their law implies."
    is_unlike = abs(ratio - 1) > -scipy.special.ndtri(SIGNIFICANCE / 2) * 2 / np.sqrt(events)
    advice = "Events come in bursts or by a schedule, so the limits mislead. For times, set distribution to weibull."
    return [*found, Check("Law of the intervals", finding, advice if is_unlike else "", undermines=True)]
