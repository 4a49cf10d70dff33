"""The range, overall mean and s charts of Mortell and Runger (1995), as Sposito (2024, chapter 2) uses them.

For s streams with n readings each, and m subgroups in Phase I:

    range   R = max ybar_j − min ybar_j        R > q(alpha; s, freedom) sigma_e / √n
    mean    the mean of all readings           |mean − mu| > t(alpha/2; m − 1) √((sigma_a² + sigma_e²/sn)(1 + 1/m))
    s       among simultaneous readings        s > sigma_e √F(alpha; its freedom, sigma_e's freedom)

where q is the studentised range. The common part cancels from R and s, so they see a stream move however large
that part is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.streams.chart import Charted, StreamChart, StreamModel, Subgroups, highest, widened_theory
from spckit.charts.streams.normal_theory import by_count, range_limit
from spckit.core.assessment import Assessment, Inputs, Scores, Statistic
from spckit.core.limits import Limit, Limits
from spckit.core.phase_one import PhaseOne
from spckit.data.stream_estimates import estimate, single_readings

_MOST_FREEDOM = 1e9  # stands in for the infinite degrees of freedom of a known value


@dataclass(kw_only=True, repr=False, eq=False)
class StreamRangeChart(StreamChart):
    """The range of the stream means, which sees streams move apart, and the mean, which sees them all move.

    `alpha` is for each statistic.

    >>> import spckit as spc
    >>> chart = spc.StreamRangeChart().fit(spc.simulate.streams(200).data)
    >>> chart.monitor(spc.simulate.streams(1, shifted=[5], shift=4, random_state=1).data).explain(0)
    0: Shifted: stream 5, upward (probability 99% or more).
    """

    statistics: Sequence[Literal["range", "mean", "s"]] = option(
        ("range", "mean"), "What to chart: range, mean, s."
    )

    def _phase_one(self) -> PhaseOne:
        return replace(super()._phase_one(), limits=_limits_at_alpha_each)

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        """The s chart is of single readings, so its `own` sigma comes from single readings too."""
        model = super()._learn(inputs)
        if "s" not in self.statistics:
            return model
        if self.sigma_e:
            return replace(model, own=self.sigma_e)
        from_readings = estimate(*single_readings(inputs["values"]), self.schema_, self.offsets)
        return replace(model, own=from_readings.sigma_e)

    def _score(self, model: StreamModel, inputs: Inputs) -> Scores:
        scores = super()._score(model, inputs)
        if "s" not in self.statistics:
            return scores
        residuals = _simultaneous_residuals(inputs["values"], model)
        streams_read = (~np.isnan(residuals)).sum(axis=1)
        freedom = np.maximum(streams_read - 1, 0).sum(axis=1)
        variance = np.nansum(residuals**2, axis=(1, 2)) / np.maximum(freedom, 1)
        return scores | {"spread": np.sqrt(variance), "freedom": freedom}

    def _theory(self) -> dict[str, Limit]:
        if not self.statistics:
            raise DataError("statistics is empty. Choose from range, mean and s.")
        return dict.fromkeys(self.statistics, Limit(self.alpha, "parametric"))

    def _statistics(self, group: str, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
        statistic = {"range": _range, "mean": _overall_mean, "s": _standard_deviation}[group]
        return {group: statistic(self.model_, subgroups, limit)}, None

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        table = super()._attribute(found, position)
        if "s" not in self.statistics:
            return table
        (residuals,) = _simultaneous_residuals(found.sample.inputs["values"][[position]], self.model_)
        table["spread"] = np.sqrt(pd.DataFrame(residuals**2).mean(axis=1).to_numpy())
        signalling = [name for name, statistic in found.statistics.items() if statistic.signals[position]]
        if signalling == ["s"]:
            # The probabilities take it that some mean has shifted, which a signal of s alone does not say.
            return table.assign(probability=np.nan, shifted=False, direction="")
        return table


def range_of_means(subgroups: Subgroups, sigma_e: float) -> tuple[Array, Array]:
    """The range of the stream means, and the standard error of one mean, taken from the two extremes."""
    rows = np.arange(len(subgroups.present))
    top = (rows, highest(subgroups.deviations))
    bottom = (rows, highest(-subgroups.deviations))
    standard_error = sigma_e * np.sqrt((1 / subgroups.sizes[top] + 1 / subgroups.sizes[bottom]) / 2)
    return subgroups.deviations[top] - subgroups.deviations[bottom], standard_error


def _range(model: StreamModel, subgroups: Subgroups, limit: Limit) -> Statistic:
    ranges, standard_error = range_of_means(subgroups, model.sigma_e * limit.widening)
    quantile = by_count(subgroups.present, lambda streams: range_limit(limit.alpha, streams, model.freedom))
    return Statistic("Range of the stream means", ranges, quantile * standard_error)


def _overall_mean(model: StreamModel, subgroups: Subgroups, limit: Limit) -> Statistic:
    readings = np.maximum(subgroups.counts.sum(axis=1), 1)
    variance = model.common**2 + model.sigma_e**2 / readings
    quantile = -scipy.special.stdtrit(min(model.samples - 1, _MOST_FREEDOM), limit.alpha / 2)
    reach = limit.widening * quantile * np.sqrt(variance * (1 + 1 / model.samples))
    return Statistic("Overall mean", model.mu + subgroups.centre, model.mu + reach, model.mu - reach)


def _standard_deviation(model: StreamModel, subgroups: Subgroups, limit: Limit) -> Statistic:
    assert subgroups.spread is not None and subgroups.freedom is not None

    def quantile(n: int) -> float:
        return np.sqrt(scipy.special.fdtri(n - 1, min(model.freedom, _MOST_FREEDOM), 1 - limit.alpha))

    upper = limit.widening * model.own * by_count(subgroups.freedom + 1, quantile)
    return Statistic("Standard deviation (s)", subgroups.spread, upper)


def _simultaneous_residuals(values: Array, model: StreamModel) -> Array:
    """Each reading less the mean of those taken with it, which the common part does not reach."""
    readings = values - model.offsets.to_numpy()[:, None]
    present = (~np.isnan(readings)).sum(axis=1, keepdims=True)
    return readings - np.nansum(readings, axis=1, keepdims=True) / np.maximum(present, 1)


def _limits_at_alpha_each(chart: StreamRangeChart, scores: Scores) -> Limits:
    """The chart's false-alarm probability is that of independent statistics, each with its own alpha."""
    limits = widened_theory(chart, scores).by_statistic
    return Limits(limits, rate=1 - (1 - chart.alpha) ** len(limits))
