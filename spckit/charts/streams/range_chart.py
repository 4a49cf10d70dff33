"""The range, overall mean and s charts of Mortell and Runger (1995), and their CUSUM of the range."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.streams.chart import StreamChart, StreamModel
from spckit.charts.streams.normal_theory import (
    by_count,
    cusum_interval,
    cusum_run_length,
    mean_range,
    range_limit,
)
from spckit.charts.streams.subgroups import Subgroups
from spckit.core.assessment import Assessment, Inputs, Scores, Statistic
from spckit.core.limits import Limit
from spckit.data.stream_estimates import estimate, single_readings


def spread_of_means(subgroups: Subgroups, sigma_e: float) -> tuple[Array, Array]:
    """The range of the stream means, and the standard error of one mean, taken from the two extremes."""
    deviations, sizes, rows = subgroups.deviations, subgroups.sizes, np.arange(len(subgroups.present))
    high, low = (
        np.nan_to_num(deviations, nan=-np.inf).argmax(axis=1),
        np.nan_to_num(deviations, nan=np.inf).argmin(axis=1),
    )
    error = sigma_e * np.sqrt((1 / sizes[rows, high] + 1 / sizes[rows, low]) / 2)
    return deviations[rows, high] - deviations[rows, low], error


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

    def _theory(self) -> dict[str, Limit]:
        if not self.statistics:
            raise DataError("statistics is empty. Choose from range, mean and s.")
        return dict.fromkeys(self.statistics, Limit(self.alpha, "parametric"))

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        return 1 - (1 - self.alpha) ** len(self._theory()), None

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        """The s chart is of single readings, so it has a sigma of its own from single readings too."""
        model = super()._learn(inputs)
        if "s" not in self.statistics:
            return model
        return replace(
            model,
            own=self.sigma_e
            or estimate(*single_readings(inputs["values"]), self.schema_, self.offsets).sigma_e,
        )

    def _centred(self, inputs: Inputs, mu: float, offsets: Array) -> Scores:
        scores = super()._centred(inputs, mu, offsets)
        if "s" in self.statistics:
            residuals = _simultaneous_residuals(inputs["values"], offsets)
            freedom = np.maximum((~np.isnan(residuals)).sum(axis=1) - 1, 0).sum(axis=1)
            scores |= {
                "spread": np.sqrt(np.nansum(residuals**2, axis=(1, 2)) / np.maximum(freedom, 1)),
                "freedom": freedom,
            }
        return scores

    def _statistics(
        self, group: str, subgroups: Subgroups, limit: Limit, memory: Any
    ) -> tuple[dict[str, Statistic], Any]:
        return {group: getattr(self, f"_{group}")(self.model_, subgroups, limit.widening)}, None

    def _range(self, model: StreamModel, subgroups: Subgroups, widening: float) -> Statistic:
        width, error = spread_of_means(subgroups, model.sigma_e * widening)
        limit = by_count(subgroups.present, lambda streams: range_limit(self.alpha, streams, model.freedom))
        return Statistic("Range of the stream means", width, limit * error)

    def _mean(self, model: StreamModel, subgroups: Subgroups, widening: float) -> Statistic:
        variance = model.common**2 + model.sigma_e**2 / np.maximum(subgroups.counts.sum(axis=1), 1)
        quantile = -scipy.special.stdtrit(min(model.samples - 1, 1e9), self.alpha / 2)
        reach = widening * quantile * np.sqrt(variance * (1 + 1 / model.samples))
        return Statistic("Overall mean", model.mu + subgroups.centre, model.mu + reach, model.mu - reach)

    def _s(self, model: StreamModel, subgroups: Any, widening: float) -> Statistic:
        freedom = min(model.freedom, 1e9)
        limit = by_count(
            subgroups.freedom + 1, lambda n: np.sqrt(scipy.special.fdtri(n - 1, freedom, 1 - self.alpha))
        )
        return Statistic("Standard deviation (s)", subgroups.spread, widening * model.own * limit)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        table = super()._attribute(found, position)
        if "s" not in self.statistics:
            return table
        residuals = _simultaneous_residuals(
            found.sample.inputs["values"][[position]], self.offsets_.to_numpy()
        )
        table["spread"] = np.sqrt(pd.DataFrame(residuals[0] ** 2).mean(axis=1).to_numpy())
        # The probabilities take it that some mean has shifted, which a signal of s alone does not say.
        only_s = [name for name, s in found.statistics.items() if s.signals[position]] == ["s"]
        return table.assign(probability=np.nan, shifted=False, direction="") if only_s else table


def _simultaneous_residuals(values: Array, offsets: Array) -> Array:
    """Each reading less the mean of those taken with it, which the common part does not reach."""
    readings = values - offsets[:, None]
    present = (~np.isnan(readings)).sum(axis=1, keepdims=True)
    return readings - np.nansum(readings, axis=1, keepdims=True) / np.maximum(present, 1)


@dataclass(kw_only=True, repr=False, eq=False)
class StreamCusumChart(StreamChart):
    """The cumulative sum S = max(0, S + range − k), in standard errors. It starts again after an alarm."""

    shift: float = option(1.0, "The shift of one stream to be quickest for, in a reading's sigma.", least=0)
    interval: float | None = option(
        None, "The CUSUM's limit in standard errors, in place of alpha's.", least=1e-6
    )

    @property
    def reference_(self) -> float:
        """k, the expected range when one stream has shifted by `shift`."""
        return mean_range(len(self.schema_), self.shift * np.sqrt(self.model_.size))

    @property
    def interval_(self) -> float:
        """The limit h."""
        return self.calibration_.limits["cusum"].high

    def _theory(self) -> dict[str, Limit]:
        interval = self.interval or cusum_interval(self.alpha, self.reference_, len(self.schema_))
        return {
            "cusum": Limit(
                1 / cusum_run_length(interval, self.reference_, len(self.schema_)), "parametric", interval
            )
        }

    def _statistics(
        self, group: str, subgroups: Subgroups, limit: Limit, memory: Any
    ) -> tuple[dict[str, Statistic], Any]:
        width, error = spread_of_means(subgroups, self.sigma_e_ * limit.widening)
        # With a stream missing the range is smaller, so the allowance shrinks by as much.
        lost = mean_range(len(self.schema_), 0) - by_count(
            subgroups.present, lambda streams: mean_range(streams, 0)
        )
        (total, age), interval, sums, ages = memory or (0.0, 0), limit.high, [], []
        for step in np.nan_to_num(width / error - self.reference_ + lost).tolist():
            total, age = max(total + step, 0.0), age + 1 if total else 1
            sums.append(total)
            ages.append(age)
            if total > interval:
                total = 0.0
        return {"cusum": Statistic("CUSUM of the range", np.array(sums), interval, span=np.array(ages))}, (
            total,
            age,
        )
