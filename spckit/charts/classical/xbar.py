"""The X̄ chart with the range or the standard deviation; for single readings, individuals and moving range.

Each subgroup of n readings gives a mean x̄, which shows the level of the process, and a range R or a standard
deviation s, which shows its spread. Phase I gives the centre μ and the standard deviation σ of one reading
(`measured.py`). Each statistic's limits lie L = 3 of its own standard deviations from its own mean:

    x̄:  μ ± L σ / √n
    R:  σ (d₂ ± L d₃)
    s:  σ (c₄ ± L √(1 − c₄²))

Here d₂ and d₃ are the mean and standard deviation of the range of n standard normal readings, and c₄ is the
mean of their s (`spreads.py`). A lower limit below zero is put at zero. A single reading has no spread, so its
distance from the reading before stands in. That moving range is the range of a subgroup of two.

With a skewed `distribution`, single readings are compared with that law's points at the normal scores ±L. The
moving range is then that of the normal scores, and raises no alarm, so that false alarms come at the rate alpha.

Source: Montgomery, Introduction to Statistical Quality Control, "Control Charts for Variables".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical import laws, spreads
from spckit.charts.classical import rules as run_rules
from spckit.charts.classical.chart import LEAST_RATE, sigmas_for, textbook_phase_one, values_and_limits
from spckit.charts.classical.measured import MeasuredChart, law_of, measurement_checks, rarity_by_standard
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, Statistic, scatter
from spckit.core.limits import Limits, from_theory
from spckit.core.phase_one import PhaseOne

_NODES = 64  # of Gauss-Legendre quadrature, which is ample for a smooth integrand


@dataclass(kw_only=True, repr=False, eq=False)
class XbarChart(MeasuredChart):
    """The mean and the spread of each subgroup of one variable, against three-sigma limits.

    >>> import pandas as pd
    >>> chart = XbarChart(subgroup=2).fit(pd.DataFrame({"g": [9, 10, 11, 10, 9, 11, 10, 9, 11, 10]}))
    >>> chart.monitor(pd.DataFrame({"g": [10, 11, 13, 14]})).table["alarm"].tolist()
    [False, True]
    """

    rules: Sequence[str] | None = option(None, run_rules.HELP)
    run_length: int | None = option(None, run_rules.RUN_HELP, least=2)

    def __post_init__(self) -> None:
        super().__post_init__()
        has_standard = self.centre is not None or self.sigma is not None
        if self.individuals and has_standard and self.distribution not in (None, "normal"):
            raise DataError(
                "The limits come from distribution, or from centre and sigma. Leave out one or the other."
            )
        run_rules.chosen(self.rules)  # refuses a name that is no rule

    @property
    def sigmas(self) -> float:
        """How many standard errors the limits lie from the centre line."""
        return sigmas_for(self.alpha)

    def _phase_one(self) -> PhaseOne:
        return textbook_phase_one(self, limits=_limits_and_false_alarms, checks=measurement_checks)

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, Any]:
        model = super()._learn(inputs, like)
        if not self.individuals or self.distribution is None:
            return model
        law = laws.fit(self.distribution, inputs["mean"])
        if law.name == "normal":
            return model
        return model | {"centre": float(law.reading(0)), "law": (law.name, law.first, law.second)}

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        law = law_of(model)
        return {**inputs, "z": law.z(inputs["mean"])} if law else super()._score(model, inputs)

    def _labels(self) -> dict[str, str]:
        if self.law_:
            return {"mean": str(self.schema_), "range": "Moving range of normal scores"}
        if self.individuals:
            return {"mean": str(self.schema_), "range": "Moving range"}
        spread_label = "Range" if self.spread == "range" else "Standard deviation"
        return {"mean": f"Mean of {self.schema_}", self.spread: spread_label}

    def _first_memory(self, phase1: Assessment) -> dict[str, Array]:
        # The first new moving range is taken from the last reading that was learnt.
        return {"last": self.calibration_.scores["z"][-1:]}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        # The memory holds the z of Phase I's "last" reading, and the latest "z" that were monitored since.
        memory = memory or {}
        history = memory.get("z", np.empty(0))
        earlier = np.concatenate([memory.get("last", []), history])
        labels = self._labels()
        statistics = {
            "mean": _mean_chart(self, labels["mean"], scores),
            self.spread: _spread_chart(self, labels[self.spread], scores, earlier),
        }
        rarity = rarity_by_standard(self, scores)
        found = Assessment(sample, scores, statistics, sample.notes, rarity=rarity)
        return run_rules.apply(run_rules.chosen(self.rules, self.run_length), self.run_length, found, memory)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        return values_and_limits(found, position)


# The two charts.


def _mean_chart(chart: XbarChart, label: str, scores: Scores) -> Statistic:
    """The means, against μ ± L σ / √n."""
    if chart.law_:
        low, high = chart.law_.reading([-chart.sigmas, chart.sigmas])
        return Statistic(label, scores["mean"], ucl=float(high), lcl=float(low))
    half_width = chart.sigmas * chart.sigma_ / np.sqrt(scores["size"])
    return Statistic(label, scores["mean"], ucl=chart.centre_ + half_width, lcl=chart.centre_ - half_width)


def _spread_chart(chart: XbarChart, label: str, scores: Scores, earlier: Array) -> Statistic:
    """The spreads, against σ times the limits of standard normal readings. `earlier` holds the z before these."""
    unit = spread_unit(chart)
    values = unit * _moving_ranges(scores["z"], earlier) if chart.individuals else scores["spread"]
    low, high = spreads.limits(chart.spread, spread_sizes(chart, scores["size"]), chart.sigmas)
    return Statistic(label, values, ucl=unit * high, lcl=unit * low, decides=chart.law_ is None)


def spread_unit(chart: XbarChart) -> float:
    """The standard deviation of the values whose spread is charted: the readings, or their normal scores."""
    return 1.0 if chart.law_ else chart.sigma_


def spread_sizes(chart: XbarChart, sizes: Array) -> Array:
    """How many readings each spread rests on. A moving range takes in the reading before."""
    return sizes + 1 if chart.individuals else sizes


def _moving_ranges(values: Array, earlier: Array) -> Array:
    """Each value's distance from the last one before it that is not missing."""
    known = ~np.isnan(values)
    previous = earlier[-1] if len(earlier) else np.nan
    return scatter(np.abs(np.diff(values[known], prepend=previous)), known)


# How often they alarm on a process in control. That is more often than alpha, which is the rate of the means
# alone: the spreads and the run rules add alarms of their own.


def _limits_and_false_alarms(chart: XbarChart, scores: Scores) -> Limits:
    sizes = scores["size"]
    if chart.law_:
        rate = chart.alpha
    elif chart.individuals:
        rate = _individuals_rate(chart.sigmas)
    else:
        rate = _subgroups_rate(chart, sizes)
    limits = from_theory(chart, scores)._replace(rate=max(rate, LEAST_RATE))
    rules = run_rules.chosen(chart.rules, chart.run_length)
    return run_rules.add_false_alarms(rules, chart.run_length, limits, sizes, partial(_simulate, chart))


def _subgroups_rate(chart: XbarChart, sizes: Array) -> float:
    """The mean and the spread of normal readings are independent, so their chances of staying inside multiply."""
    mean_inside = 1 - 2 * scipy.special.ndtr(-chart.sigmas)
    spread_inside = 1 - spreads.chance_beyond(chart.spread, sizes, chart.sigmas)
    return float(np.mean(1 - mean_inside * spread_inside))


def _individuals_rate(sigmas: float) -> float:
    """A reading and its moving range are not independent, so this integrates over the readings z within ±L."""
    nodes, weights = scipy.special.roots_legendre(_NODES)
    z = sigmas * nodes
    probabilities = sigmas * weights * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    def previous_within(distance: float) -> Array:
        return scipy.special.ndtr(z + distance) - scipy.special.ndtr(z - distance)

    low, high = _moving_range_limits(sigmas)
    range_inside = previous_within(high) - previous_within(low)
    return float(1 - range_inside @ probabilities)


def _moving_range_limits(sigmas: float) -> tuple[float, float]:
    low, high = spreads.limits("range", np.array([2]), sigmas)
    return low[0], high[0]


def _simulate(chart: XbarChart, sizes: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """In-control observations of these sizes: their z, their means, and which of them pass a limit of either chart."""
    z = rng.standard_normal(len(sizes))
    if chart.law_:
        spread_beyond = np.zeros(len(z), dtype=bool)
    elif chart.individuals:
        low, high = _moving_range_limits(chart.sigmas)
        moving_ranges = np.abs(z - np.roll(z, 1))
        spread_beyond = (moving_ranges < low) | (moving_ranges > high)
    else:
        spread_beyond = rng.random(len(z)) < spreads.chance_beyond(chart.spread, sizes, chart.sigmas)
    mean_beyond = np.abs(z) > chart.sigmas
    return z, z / np.sqrt(sizes), mean_beyond | spread_beyond
