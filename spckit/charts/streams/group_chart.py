"""Boyd's (1950) group chart, which shows only the highest and the lowest stream, and its form for residuals.

The extremes are charted against the limits of one Shewhart chart for each stream. On residuals, each stream's
mean less that of all, the common part cancels and the limits are narrower.

A run of r subgroups with the same stream highest, or lowest, alarms too. If that stream stays so with
probability p, which is 1/s for s independent streams, each side's runs alarm at the rate

    (1 − p) p^(r − 1) / (1 − p^r).

The runs take at most half of alpha, and the extremes the rest.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.streams.chart import Charted, StreamChart, StreamModel, Subgroups, highest, widened_theory
from spckit.charts.streams.normal_theory import by_count, extreme_limit
from spckit.charts.streams.shewhart_chart import reach_of_means
from spckit.charts.streams.stream_checks import beyond_chance, theory_fails
from spckit.core.assessment import Inputs, Scores, Statistic, run_counts
from spckit.core.limits import Limit, Limits
from spckit.core.phase_one import PhaseOne

_SIDES = {"highest": 1, "lowest": -1}


@dataclass(kw_only=True, repr=False, eq=False)
class StreamGroupChart(StreamChart):
    """The highest and the lowest stream (Boyd 1950), and for how long one stream has been either."""

    on: Literal["means", "residuals"] = option("means", "Chart the extreme means, or the extreme residuals.")
    run_length: int | None = option(
        None, "The run that raises an alarm; 0 for none. By default from alpha.", least=0
    )

    def _phase_one(self) -> PhaseOne:
        return replace(super()._phase_one(), limits=_limits)

    @property
    def run_length_(self) -> int:
        """The run that raises an alarm; 0 for none. The count starts again after one."""
        limit = self.calibration_.limits.get("run")
        return _alarming_run(limit) if limit else 0

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        """Its `own` part is p, the probability that the highest, or lowest, stream is so again."""
        model = super()._learn(inputs)
        if self.limits == "parametric" or self.run_length is not None:
            return replace(model, own=1 / len(self.schema_))
        return replace(model, own=_chance_of_staying(self._score(model, inputs)["deviations"]))

    def _theory(self) -> dict[str, Limit]:
        def rate(run: int) -> float:
            return _run_rate(run, len(self.schema_), self.model_.own)

        automatic = next(run for run in itertools.count(2) if rate(run) <= self.alpha / 2)
        run = automatic if self.run_length is None else self.run_length
        if run == 0:
            return {"extremes": Limit(self.alpha, "parametric")}
        if rate(run) >= self.alpha:
            raise DataError(
                f"Runs of {run} alone would alarm on {rate(run):.2%} of good subgroups, "
                f"more than alpha. Use run_length={automatic} or more, or raise alpha."
            )
        return {
            "extremes": Limit(self.alpha - rate(run), "parametric"),
            "run": Limit(rate(run), "parametric", high=run - 0.5),
        }

    def _statistics(self, group: str, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
        if group == "run":
            return _runs(self.model_, subgroups, limit, memory)
        if self.on == "means":
            reach = reach_of_means(self.model_, subgroups, limit.alpha)
            return _extremes("mean", self.mu_, subgroups.deviations, reach, limit.widening), None
        reach = _reach_of_residuals(self.model_, subgroups, limit.alpha)
        return _extremes("residual", 0.0, subgroups.residuals, reach, limit.widening), None


def _limits(chart: StreamGroupChart, scores: Scores) -> Limits:
    """The default run is lengthened while it alarms too often in Phase I, as with a nightly job on one stream."""
    limits = widened_theory(chart, scores)
    if chart.limits == "parametric" or chart.run_length is not None:
        return limits
    reference = Subgroups(**scores)

    def alarms_too_often(limit: Limit) -> bool:
        statistics, _ = _runs(chart.model_, reference, limit, None)
        return theory_fails(statistics["run"].signals, limit.alpha)

    run = limits.by_statistic["run"]
    while alarms_too_often(run):
        run = replace(run, high=run.high + 1)
    return limits._replace(by_statistic=limits.by_statistic | {"run": run})


def _extremes(noun: str, centre: float, values: Array, reach: Array, widening: float) -> dict[str, Statistic]:
    """On each side, the stream that has gone farthest towards its own limit."""
    rows = np.arange(len(values))
    statistics = {}
    for side, sign in _SIDES.items():
        extreme = (rows, highest(sign * values / reach))
        width = widening * reach[extreme]
        label = f"{side.capitalize()} {noun}"
        statistics[side] = Statistic(label, centre + values[extreme], centre + width, centre - width)
    return statistics


def _reach_of_residuals(model: StreamModel, subgroups: Subgroups, alpha: float) -> Array:
    """How far each residual may be from zero, so that any of them is farther with probability alpha."""

    def multiple(streams: int) -> float:
        # The residuals of two streams mirror each other, and so are one.
        return extreme_limit(alpha, streams if streams > 2 else 1, 0)

    readings = np.maximum(subgroups.counts.sum(axis=1, keepdims=True), 1)
    relative_variance = 1 / subgroups.sizes - 1 / readings
    return by_count(subgroups.present, multiple)[:, None] * model.sigma_e * np.sqrt(relative_variance)


def _runs(model: StreamModel, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
    """The longer of the two sides' runs. The memory is each side's last stream, and its count."""
    alarming = _alarming_run(limit)
    usable = subgroups.present >= 2
    reach = _reach_of_residuals(model, subgroups, limit.alpha)
    longest = np.zeros(len(usable))
    after = []
    for sign, before in zip(_SIDES.values(), memory or [(None, 0), (None, 0)], strict=True):
        streams = highest(sign * subgroups.residuals / reach)[usable]
        counts = (run_counts(streams, before) - 1) % alarming + 1
        longest[usable] = np.maximum(longest[usable], counts)
        after.append((int(streams[-1]), int(counts[-1])) if len(counts) else before)
    # Subgroups that could not be judged do not end a run, so it reaches back over them.
    spans = np.where(usable, longest, alarming)
    return {
        "run": Statistic("Run of one stream as highest or lowest", longest, limit.high, span=spans)
    }, after


def _alarming_run(limit: Limit) -> int:
    """The limit is drawn half a subgroup below the run that alarms."""
    return round(limit.high + 0.5)


def _distinct_sides(streams: int) -> int:
    """Of two streams, one is lowest whenever the other is highest, so their two runs are one."""
    return 1 if streams == 2 else 2


def _run_rate(run: int, streams: int, stay: float) -> float:
    """How often runs of this length alarm in control."""
    return _distinct_sides(streams) * (1 - stay) * stay ** (run - 1) / (1 - stay**run)


def _chance_of_staying(deviations: Array) -> float:
    """1/s, unless Phase I shows more, as it does when the streams are autocorrelated."""
    streams = deviations.shape[1]
    extremes = [np.nanargmax(deviations, axis=1), np.nanargmin(deviations, axis=1)]
    stayed = np.diff(extremes[: _distinct_sides(streams)]) == 0
    if not beyond_chance(stayed.sum(), stayed.size, 1 / streams):
        return 1 / streams
    # The side with the longer runs decides; adding one of each outcome keeps the chance below 1.
    return float((stayed.sum(axis=1).max() + 1) / (stayed.shape[1] + 2))
