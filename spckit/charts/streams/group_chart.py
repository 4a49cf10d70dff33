"""Charts of the streams' own means: Boyd's group chart, its residual form, and one chart for each stream."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.streams.chart import StreamChart, StreamModel
from spckit.charts.streams.normal_theory import by_count, extreme_limit
from spckit.charts.streams.subgroups import Subgroups
from spckit.core.assessment import Inputs, Statistic, run_counts
from spckit.core.limits import Limit


def _reach(chart: StreamChart, subgroups: Subgroups, alpha: float) -> Array:
    """How far each stream's mean may be from mu, so that any of them is farther with probability alpha."""
    ratio = chart.model_.common / chart.sigma_e_ * np.sqrt(chart.model_.size)
    limit = by_count(subgroups.present, lambda streams: extreme_limit(alpha, streams, ratio))
    return limit[:, None] * np.sqrt(chart.model_.common**2 + chart.sigma_e_**2 / subgroups.sizes)


@dataclass(kw_only=True, repr=False, eq=False)
class StreamGroupChart(StreamChart):
    """The highest and the lowest stream (Boyd 1950), and for how long one stream has been either."""

    on: Literal["means", "residuals"] = option("means", "Chart the extreme means, or the extreme residuals.")
    run_length: int | None = option(
        None, "The run that raises an alarm; 0 for none. By default from alpha.", least=0
    )

    @property
    def run_length_(self) -> int:
        """The run that raises an alarm; 0 for none. The count starts again after one."""
        run = self.calibration_.limits.get("run")
        return round(run.high + 0.5) if run else 0

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        """With the chance that the highest, or lowest, stream is so again. Autocorrelation raises it."""
        model = replace(super()._learn(inputs), own=1 / len(self.schema_))
        if self.limits == "parametric" or self.run_length is not None:
            return model
        means = self._score(model, inputs)["deviations"]
        again = (
            np.diff([np.nanargmax(means, axis=1), np.nanargmin(means, axis=1)][: len(self.schema_) - 1]) == 0
        )
        if scipy.special.bdtrc(again.sum() - 1, again.size, model.own) > 0.01:
            return model
        # The side with the longer runs decides; adding one of each outcome keeps the chance below 1.
        return replace(model, own=float((again.sum(axis=1).max() + 1) / (again.shape[1] + 2)))

    def _theory(self) -> dict[str, Limit]:
        s, stay = len(self.schema_), self.model_.own

        def rate(run: int) -> float:
            """Of two streams, one is lowest whenever the other is highest, so the two runs are one."""
            return min(s - 1, 2) * (1 - stay) * stay ** (run - 1) / (1 - stay**run) if run else 0.0

        automatic = next(run for run in itertools.count(2) if rate(run) <= self.alpha / 2)
        run = automatic if self.run_length is None else self.run_length
        if rate(run) >= self.alpha:
            raise DataError(
                f"Runs of {run} alone would alarm on {rate(run):.2%} of good subgroups, "
                f"more than alpha. Use run_length={automatic} or more, or raise alpha."
            )
        limits = {"extremes": Limit(self.alpha - rate(run), "parametric")}
        return limits | ({"run": Limit(rate(run), "parametric", run - 0.5)} if run else {})

    def _statistics(
        self, group: str, subgroups: Subgroups, limit: Limit, memory: Any
    ) -> tuple[dict[str, Statistic], Any]:
        alpha, values, level = limit.alpha, subgroups.deviations, self.mu_
        if self.on == "means" and group == "extremes":
            reach = _reach(self, subgroups, alpha)
        else:
            values, level = subgroups.residuals, 0.0
            multiple = by_count(
                subgroups.present, lambda streams: extreme_limit(alpha, streams if streams > 2 else 1, 0)
            )
            share = 1 / subgroups.sizes - 1 / np.maximum(subgroups.counts.sum(axis=1, keepdims=True), 1)
            reach = multiple[:, None] * self.sigma_e_ * np.sqrt(share)
        extremes = [np.nan_to_num(side * values / reach, nan=-np.inf).argmax(axis=1) for side in (1, -1)]
        if group == "run":
            return self._runs(extremes, subgroups.present >= 2, memory or [(None, 0)] * 2)
        rows, statistics = np.arange(len(values)), {}
        for name, stream in zip(("highest", "lowest"), extremes, strict=True):
            width, label = limit.widening * reach[rows, stream], f"{name.capitalize()} {self.on[:-1]}"
            statistics[name] = Statistic(label, level + values[rows, stream], level + width, level - width)
        return statistics, None

    def _runs(
        self, extremes: list[Array], usable: Array, memory: list[Any]
    ) -> tuple[dict[str, Statistic], Any]:
        longest, after = np.zeros(len(usable)), []
        for stream, before in zip(extremes, memory, strict=True):
            counts = (run_counts(stream[usable], before) - 1) % self.run_length_ + 1
            longest[usable] = np.maximum(longest[usable], counts)
            after.append((int(stream[usable][-1]), int(counts[-1])) if len(counts) else before)
        # Subgroups that could not be judged do not end a run, so it reaches back over them.
        spans = np.where(usable, longest, self.run_length_)
        return {
            "run": Statistic(
                "Run of one stream as highest or lowest", longest, self.run_length_ - 0.5, span=spans
            )
        }, after


@dataclass(kw_only=True, repr=False, eq=False)
class StreamShewhartChart(StreamChart):
    """One Shewhart chart for each stream's mean, named "mean_<stream>". `alpha` is for all together."""

    def _theory(self) -> dict[str, Limit]:
        return {"means": Limit(self.alpha, "parametric")}

    def _statistics(
        self, group: str, subgroups: Subgroups, limit: Limit, memory: Any
    ) -> tuple[dict[str, Statistic], Any]:
        levels, reach = (
            self.mu_ + self.offsets_.to_numpy(),
            limit.widening * _reach(self, subgroups, self.alpha),
        )
        columns = zip(
            self.schema_,
            (levels + subgroups.deviations).T,
            (levels + reach).T,
            (levels - reach).T,
            strict=True,
        )
        return {f"mean_{name}": Statistic(name, *rest) for name, *rest in columns}, None
