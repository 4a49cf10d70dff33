"""What the charts for normal streams share.

The model is that of Mortell and Runger (1995) and Sposito (2024, chapter 2). At time t, stream j reads

    y = mu + offset_j + A_t + e,    A_t ~ N(0, sigma_a²),    e ~ N(0, sigma_e²),

where the part A is common to all streams and e is the reading's own. Each chart takes its limits from normal
theory. Where Phase I contradicts that theory, the sigmas are multiplied by the factor at which Phase I alarms as
often as alpha: the limit's *widening*. After an alarm, `identification` says which streams have shifted.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.streams.identification import stream_table
from spckit.charts.streams.stream_checks import alike, heavy_tailed, theory_fails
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
from spckit.core.chart import Chart
from spckit.core.checks import Check
from spckit.core.hold_out import in_sample
from spckit.core.limits import Limit, Limits, upper_limit
from spckit.core.phase_one import PhaseOne
from spckit.data.readings import of_streams
from spckit.data.stream_estimates import estimate, single_readings, weighted_centre
from spckit.data.streams import Streams

_ROUNDING = 1e-12  # a sigma this small beside the readings is rounding error
_LOG_WIDENINGS = (-3, 12)  # the search runs from a twentieth of the sigmas to far more than any data need

Charted = tuple[dict[str, Statistic], Any]  # statistics by name, and the memory that they leave


@dataclass(frozen=True)
class StreamModel:
    """The estimates of the model.

    Attributes:
        mu: The process mean.
        sigma_a: The standard deviation of the common part.
        sigma_e: The standard deviation of one reading's own part.
        offsets: Each stream's usual distance from mu.
        common: The standard deviation of what the common part leaves in a subgroup's means.
        freedom: The degrees of freedom of sigma_e; infinite if it is known.
        samples: The number of subgroups behind mu and sigma_a; infinite if they are known.
        size: The usual number of readings in a mean.
        heavy: Whether the single readings have heavy tails, which too few of their means cannot show.
        own: What only one chart needs. That chart's `_learn` says what it is.
    """

    mu: float
    sigma_a: float
    sigma_e: float
    offsets: pd.Series
    common: float
    freedom: float
    samples: float
    size: int
    heavy: bool
    own: Any = None


@dataclass(frozen=True)
class Subgroups:
    """A stream chart's scores: the subgroups less the Phase I mean and offsets.

    Attributes:
        deviations: Array[sample, stream] of means; NaN for a stream with no reading.
        counts: The number of readings in each of those.
        spread: For the s chart, the standard deviation among simultaneous readings.
        freedom: Its degrees of freedom.
    """

    deviations: Array
    counts: Array
    spread: Array | None = None
    freedom: Array | None = None

    @cached_property
    def present(self) -> Array:
        """The number of streams with readings, in each sample."""
        return (self.counts > 0).sum(axis=1)

    @cached_property
    def centre(self) -> Array:
        """The mean of each sample's readings."""
        return weighted_centre(self.deviations, self.counts)

    @cached_property
    def sizes(self) -> Array:
        """The numbers of readings; NaN where there are none, so that dividing by them is safe."""
        return np.where(self.counts > 0, self.counts, np.nan)

    @cached_property
    def residuals(self) -> Array:
        """Each stream's distance from its sample's centre."""
        return self.deviations - self.centre[:, None]


@dataclass(kw_only=True, repr=False, eq=False)
class StreamChart(Chart):
    """A chart for normal streams. A method gives its `_theory` and its `_statistics`."""

    takes = "streams"

    alpha: float = option(0.0027, "False-alarm probability per subgroup.", share=True)
    limits: Literal["auto", "parametric", "empirical"] = option(
        "auto",
        "Normal theory (parametric), Phase I's quantiles (empirical), or those where theory fails (auto).",
    )
    sigma_from: Literal["means", "readings"] = option(
        "means", "Estimate sigma from subgroup means or readings."
    )
    offsets: bool = option(False, "Give each stream its own mean.")
    mu: float | None = option(None, "The process mean, if it is known.")
    sigma_a: float | None = option(None, "The common part's standard deviation, if it is known.", least=0)
    sigma_e: float | None = option(None, "The standard deviation of a reading's own part, if known.", least=0)

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=_by_medians,
            hold_out=in_sample,
            limits=widened_theory,
            fewest=3,
            advisable=20,
            as_published=self.limits != "auto",
            levels=_levels,
            checks=[_check_normal_theory, _check_streams_alike],
        )

    @property
    def mu_(self) -> float:
        """The process mean."""
        return self.model_.mu

    @property
    def sigma_a_(self) -> float:
        """The standard deviation of the part common to all streams."""
        return self.model_.sigma_a

    @property
    def sigma_e_(self) -> float:
        """The standard deviation of one reading's own part."""
        return self.model_.sigma_e

    @property
    def offsets_(self) -> pd.Series:
        """Each stream's usual distance from `mu_`; zero without the option `offsets`."""
        return self.model_.offsets

    @abstractmethod
    def _theory(self) -> dict[str, Limit]:
        """The limits of normal theory, for each group of statistics that is widened as one."""

    @abstractmethod
    def _statistics(self, group: str, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
        """A group's statistics, with the sigmas times the limit's widening; and its new memory."""

    def _schema(self, train: Streams) -> list[str]:
        return stream_names(train)

    def _take(self, data: Streams) -> Sample:
        streams = aligned(data, self.schema_)
        comparable = (streams.counts > 0).sum(axis=1) >= 2
        notes = no_notes(len(streams))
        notes[~comparable] = "fewer than two streams have readings"
        inputs = {"means": streams.means, "counts": streams.counts, "values": streams.values}
        return Sample(
            data.ids,
            "subgroup",
            notes,
            inputs,
            source=streams,
            scored_with_blanks=True,
            readings=lambda: of_streams(streams),
        )

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        means = inputs["means"]
        counts = inputs["counts"]
        from_means = estimate(means, counts, self.schema_, self.offsets)
        found = from_means
        if self.sigma_from == "readings":
            found = estimate(*single_readings(inputs["values"]), self.schema_, self.offsets)
        sigma_e = found.sigma_e if self.sigma_e is None else self.sigma_e
        if sigma_e <= _ROUNDING * np.nanmax(np.abs(means)):
            raise DataError("The streams do not differ from each other in Phase I, so no limits can be set.")
        size = int(np.median(counts[counts > 0]))
        return StreamModel(
            mu=found.mu if self.mu is None else self.mu,
            sigma_a=found.sigma_a if self.sigma_a is None else self.sigma_a,
            sigma_e=sigma_e,
            offsets=found.offsets,
            common=from_means.sigma_a if self.sigma_a is None else self.sigma_a,
            freedom=found.freedom if self.sigma_e is None else np.inf,
            samples=len(means) if self.mu is None or self.sigma_a is None else np.inf,
            size=size,
            heavy=self.limits == "auto" and heavy_tailed(_own_parts(inputs["values"], found.offsets)),
        )

    def _score(self, model: StreamModel, inputs: Inputs) -> Scores:
        usual = model.mu + model.offsets.to_numpy()
        return {"deviations": inputs["means"] - usual, "counts": inputs["counts"]}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        subgroups = Subgroups(**scores)
        squares = np.einsum("ij,ij->i", np.nan_to_num(subgroups.residuals**2), subgroups.counts)
        diagnostics = {
            "the streams' spread": Diagnostic(squares / np.maximum(subgroups.present - 1, 1)),
            "the overall mean": Diagnostic(subgroups.centre, signed=True),
        }
        if subgroups.spread is not None:
            diagnostics["the readings' spread"] = Diagnostic(subgroups.spread**2)
        return diagnostics

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The memory is that of each group of statistics, and the earlier subgroups that those still rest on."""
        before: dict[str, Any] = {}
        earlier = None
        if memory:
            before, earlier = memory
        subgroups = Subgroups(**scores)
        statistics: dict[str, Statistic] = {}
        after = {}
        for group, limit in self.calibration_.limits.items():
            charted, after[group] = self._statistics(group, subgroups, limit, before.get(group))
            statistics |= charted

        history = [subgroups.deviations, subgroups.counts]
        if earlier:
            history = [np.vstack(pair) for pair in zip(earlier, history, strict=True)]
        recent = earlier
        remarks = []
        if len(sample.ids):
            span = _longest_span(list(statistics.values()), position=-1, default=0)
            recent = [part[-span:].copy() for part in history] if span else None
            silent = [self.schema_[stream] for stream in np.flatnonzero(~subgroups.counts.any(axis=0))]
            if silent:
                remarks.append(f"No readings from {listing(silent)}; the other streams were compared.")
        return Assessment(
            sample,
            scores,
            statistics,
            sample.notes,
            columns={"streams": subgroups.present},
            remarks=remarks,
            details=history,
            memory=(after, recent),
        )

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        model = self.model_
        evidence = _subgroups_behind(found, position)
        first_limit = next(iter(self.calibration_.limits.values()))
        standard_error = model.sigma_e / np.sqrt(model.size) * max(first_limit.widening, 1)

        # Pooled subgroups count as one more precise one. A stream with fewer readings is drawn to the centre.
        pooled = weighted_centre(evidence.deviations.T, evidence.counts.T)
        readings = evidence.counts.sum(axis=0)
        centre = np.nanmean(pooled)
        weighted = centre * np.sqrt(readings.max()) + (pooled - centre) * np.sqrt(readings)
        z = weighted / np.sqrt(model.size) / standard_error
        facts = {"mean": found.sample.inputs["means"][position], "residual": evidence.residuals[-1]}
        return stream_table(self.schema_, facts, z, model.common / standard_error, model.size)


def _longest_span(statistics: list[Statistic], position: int, default: int) -> int:
    """The most subgroups that one of these statistics rests on; `default` if none has a memory."""
    spans = [statistic.span[position] for statistic in statistics if statistic.span is not None]
    return int(max(spans, default=default))


def _subgroups_behind(found: Assessment, position: int) -> Subgroups:
    """The subgroups that an alarm rests on. A run or a CUSUM may reach back into earlier updates."""
    signalling = [statistic for statistic in found.statistics.values() if statistic.signals[position]]
    deviations, counts = found.details
    remembered = len(deviations) - len(found.ids)
    end = remembered + position + 1
    start = max(end - _longest_span(signalling, position, default=1), 0)
    return Subgroups(deviations[start:end], counts[start:end])


# Taking streams in.


def stream_names(train: Any) -> list[str]:
    """The names of the reference's streams."""
    _require_streams(train)
    if len(train.names) < 2:
        raise DataError("A stream chart compares streams, so it needs at least two streams.")
    return list(train.names)


def aligned(data: Any, names: list[str]) -> Streams:
    """The streams with these names, in their order. One that is absent has no readings."""
    _require_streams(data)
    if names == data.names:
        return data
    places = [names.index(find_name(name, names, "reference stream")) for name in data.names]
    values = np.full((len(data), len(names), data.values.shape[2]), np.nan)
    values[:, places] = data.values
    return Streams(data.ids, names, values)


def _require_streams(data: Any) -> None:
    if not isinstance(data, Streams):
        raise DataError(
            f"This chart takes Streams, not {type(data).__name__}. Make them with Streams.from_wide."
        )


def highest(values: Array) -> Array:
    """The stream with the highest of values[sample, stream] in each sample, passing over missing ones."""
    return np.nan_to_num(values, nan=-np.inf).argmax(axis=1)


# Phase I.


def _by_medians(chart: StreamChart, inputs: Inputs, trusted: Array) -> Diagnostics:
    """The diagnostics for the screen, with offsets from medians, which outliers do not move."""
    offsets = pd.Series(np.zeros(len(chart.schema_)))
    if chart.offsets:
        means = pd.DataFrame(inputs["means"])
        offsets = means.sub(means.median(axis=1), axis=0).median().fillna(0)
    # Scores depend on the mean and the offsets alone.
    rough = StreamModel(0.0, np.nan, np.nan, offsets, np.nan, np.nan, np.nan, size=1, heavy=False)
    return chart._diagnostics(chart._score(rough, inputs))


def _own_parts(values: Array, offsets: pd.Series) -> Array:
    """The single readings less their stream's offset, and less the mean of those taken with them."""
    readings, present = single_readings(values - offsets.to_numpy()[:, None])
    complete = readings[present.all(axis=1)]
    return _distinct(complete - complete.mean(axis=1, keepdims=True))


def _distinct(residuals: Array) -> Array:
    """The residuals of two streams mirror each other, and so count once."""
    return residuals[:, :1] if residuals.shape[1] == 2 else residuals


def _relative_margin(statistic: Statistic) -> Array:
    return statistic.severity - 1


def widened_theory(
    chart: StreamChart, scores: Scores, margin: Callable[[Statistic], Array] = _relative_margin
) -> Limits:
    """The limits of normal theory, each widened if Phase I calls for it.

    Args:
        chart: A chart whose model is learnt.
        scores: Its in-control scores.
        margin: How far beyond its limit each value of a statistic is, on a scale with a roughly exponential tail.

    Returns:
        The limits by group of statistics, and the sum of their false-alarm probabilities.
    """
    reference = Subgroups(**scores)
    limits = {
        group: _widened(chart, group, limit, reference, margin) for group, limit in chart._theory().items()
    }
    return Limits(limits, sum(limit.alpha for limit in limits.values()))


def _widened(
    chart: StreamChart, group: str, limit: Limit, reference: Subgroups, margin: Callable[[Statistic], Array]
) -> Limit:
    """With the multiple of the sigmas at which the reference alarms as often as alpha, unless theory will do."""
    from scipy.optimize import brentq

    def margins(widening: float) -> Array:
        statistics, _ = chart._statistics(group, reference, replace(limit, widening=widening), None)
        return np.max([margin(statistic) for statistic in statistics.values()], axis=0)

    def excess(log_widening: float) -> float:
        return upper_limit(margins(np.exp(log_widening)), limit.alpha, chart.limits)

    rests_on_sigma = group != "run"
    if chart.limits == "parametric" or not rests_on_sigma:
        return limit
    least, most = _LOG_WIDENINGS
    if chart.limits == "auto":
        if group == "mean":
            heavy = heavy_tailed(reference.centre)
        else:
            heavy = chart.model_.heavy or heavy_tailed(
                _distinct(reference.residuals * np.sqrt(reference.sizes))
            )
        if not heavy and not theory_fails(margins(1) > 0, limit.alpha):
            return limit
        least = 0  # "auto" never narrows the limits of theory
    bracketed = excess(least) > 0 > excess(most)
    log_widening = brentq(excess, least, most, xtol=1e-9) if bracketed else 0
    return replace(limit, rule=chart.limits, widening=float(np.exp(log_widening)))


def _levels(chart: StreamChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    """A step in Phase I shows in the overall mean, or in one stream's residuals."""
    subgroups = Subgroups(**scores)
    by_stream = dict(zip(chart.schema_, subgroups.residuals.T, strict=True))
    return {"the overall mean": subgroups.centre} | by_stream


def _check_normal_theory(chart: StreamChart, phase1: Assessment) -> list[Check]:
    if chart.limits != "auto":
        return []
    name = "Normal theory"
    widenings = [limit.widening for limit in chart.calibration_.limits.values() if limit.rule == "auto"]
    if not widenings:
        return [Check(name, "Phase I gives no reason to doubt the limits of normal theory.")]
    if max(widenings) > 1:
        effect = f"the limits were widened by up to {max(widenings):.2f} times"
    else:
        effect = "expect more false alarms"
    advice = "A longer and more uniform Phase I would place the limits better."
    return [Check(name, f"Phase I has too many extreme values for it, so {effect}.", advice)]


def _check_streams_alike(chart: StreamChart, phase1: Assessment) -> list[Check]:
    residuals = Subgroups(**phase1.scores).residuals[chart.calibration_.learnt]
    return alike(residuals, chart.schema_, chart.offsets)
