"""EWMA and CUSUM charts of one variable, which add up the evidence of a small lasting shift.

Both work on z, each observation's distance from the centre line in standard errors (`measured.py`).

    EWMA, with weight λ:      w ← w + λ (z − w)          It alarms when |w| > L √(λ / (2 − λ)).
    CUSUM, with allowance k:  C⁺ ← max(0, C⁺ + z − k)
                              C⁻ ← max(0, C⁻ − z − k)    It alarms when either sum exceeds h.

Both start from zero, and again after an alarm. L and h are chosen for an in-control average run length of
1 / alpha, so in the long run a share alpha of in-control observations alarm.

Sources: Roberts, "Control chart tests based on geometric moving averages", Technometrics 1 (1959); Page,
"Continuous inspection schemes", Biometrika 41 (1954).
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical.chart import textbook_phase_one
from spckit.charts.classical.measured import MeasuredChart, measurement_checks, rarity_by_standard
from spckit.core.assessment import Assessment, Sample, Scores, Statistic
from spckit.core.limits import Limits, from_theory
from spckit.core.phase_one import PhaseOne
from spckit.core.run_lengths import cusum_run_length, ewma_limit, ewma_run_length, limit_for

_LARGEST_SHIFT = 6  # standard errors; k is then 3, where a Shewhart chart has its limits


@dataclass(kw_only=True, repr=False, eq=False)
class CumulativeChart(MeasuredChart):
    """A chart that adds up evidence. An assessment's `details` estimate the shift, in standard errors."""

    alpha: float = option(0.0027, "One over the in-control average run length.", share=True, least=1e-7)

    def run_length(self, shift: float = 0) -> float:
        """The average run length.

        Args:
            shift: How far the mean has moved, in standard errors; 0 is a process in control.

        Returns:
            The average number of observations from a fresh start to an alarm.
        """
        raise NotImplementedError

    def _phase_one(self) -> PhaseOne:
        return textbook_phase_one(self, limits=_limits_and_false_alarms, checks=measurement_checks)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        shift = found.details[position] * _usual_standard_error(self)
        parts = {"value": found.scores["mean"][position], "level": self.centre_ + shift, "shift": shift}
        return pd.DataFrame(parts, [self.schema_])


def _limits_and_false_alarms(chart: CumulativeChart, scores: Scores) -> Limits:
    return from_theory(chart, scores)._replace(rate=1 / chart.run_length())


def _usual_standard_error(chart: CumulativeChart) -> float:
    """That of the mean of a subgroup of the usual size. It turns z back into the variable's own units."""
    return chart.sigma_ / np.sqrt(chart.model_["size"])


def _usable_z(sample: Sample, scores: Scores) -> Iterator[tuple[int, float]]:
    """The row and the z of each observation that can be judged, in order."""
    rows = np.flatnonzero(sample.usable)
    return zip(rows.tolist(), scores["z"][rows].tolist(), strict=True)


@dataclass(kw_only=True, repr=False, eq=False)
class EWMAChart(CumulativeChart):
    """The exponentially weighted moving average of one variable, for small lasting shifts.

    >>> round(EWMAChart(weight=0.1, alpha=1 / 500).run_length(shift=1), 1)
    10.3
    """

    weight: float = option(
        0.2, "The weight of the newest observation in the average.", share=True, least=0.01
    )

    @property
    def sigmas(self) -> float:
        """How many of the average's long-run standard deviations the limits lie from the centre line."""
        return ewma_limit(self.alpha, self.weight)

    def run_length(self, shift: float = 0) -> float:
        """The average run length.

        Args:
            shift: How far the mean has moved, in standard errors; 0 is a process in control.

        Returns:
            The average number of observations from a fresh start to an alarm.
        """
        return ewma_run_length(self.weight, self.sigmas, shift)

    def _labels(self) -> dict[str, str]:
        return {"ewma": f"EWMA of {self.schema_}"}

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """The average lags behind a step, so the observation's own `difference` from the centre is given too."""
        table = super()._attribute(found, position)
        return table.assign(difference=table["value"] - self.centre_)

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        limit = self.sigmas * np.sqrt(self.weight / (2 - self.weight))
        average = memory or 0.0
        averages = np.full(len(sample.ids), np.nan)
        for row, z in _usable_z(sample, scores):
            average += self.weight * (z - average)
            averages[row] = average
            if abs(average) > limit:
                average = 0.0
        error = _usual_standard_error(self)
        ewma = Statistic(
            self._labels()["ewma"],
            self.centre_ + error * averages,
            ucl=self.centre_ + error * limit,
            lcl=self.centre_ - error * limit,
        )
        rarity = rarity_by_standard(self, scores)
        return Assessment(
            sample, scores, {"ewma": ewma}, sample.notes, details=averages, memory=average, rarity=rarity
        )


@dataclass(kw_only=True, repr=False, eq=False)
class CusumChart(CumulativeChart):
    """The two-sided tabular CUSUM of one variable, in standard errors, for small lasting shifts.

    >>> round(CusumChart(shift=1, alpha=1 / 370).interval, 2)
    4.77
    """

    shift: float = option(1.0, "The shift to find soonest, in standard errors; twice k.", least=0.1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.shift > _LARGEST_SHIFT:
            raise DataError(f"shift is in standard errors, and {self.shift:g} needs no sum. Use method xbar.")

    @property
    def interval(self) -> float:
        """The decision interval h, in standard errors."""
        return _decision_interval(self.alpha, allowance=self.shift / 2)

    def run_length(self, shift: float = 0) -> float:
        """The average run length.

        Args:
            shift: How far the mean has moved, in standard errors; 0 is a process in control.

        Returns:
            The average number of observations from a fresh start to an alarm.
        """
        # The two sums' rates of alarm add up. A run length too long to compute may come out negative, but
        # its rate is as good as none either way.
        allowance = self.shift / 2
        upper = cusum_run_length(self.interval, allowance - shift, scipy.special.ndtr)
        lower = cusum_run_length(self.interval, allowance + shift, scipy.special.ndtr)
        return 1 / (1 / abs(upper) + 1 / abs(lower))

    def _labels(self) -> dict[str, str]:
        return {"upper": f"Upper CUSUM of {self.schema_}", "lower": f"Lower CUSUM of {self.schema_}"}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        allowance = self.shift / 2
        interval = self.interval
        sums = _Sums(*memory) if memory else _Sums()
        upper = np.full(len(sample.ids), np.nan)
        lower = upper.copy()
        shifts = upper.copy()
        upper_runs = np.ones(len(sample.ids), dtype=int)
        lower_runs = upper_runs.copy()
        for row, z in _usable_z(sample, scores):
            sums = sums.after(z, allowance)
            upper[row] = sums.upper
            lower[row] = sums.lower
            upper_runs[row] = sums.upper_run
            lower_runs[row] = sums.lower_run
            shifts[row] = sums.estimated_shift(allowance)
            if max(sums.upper, sums.lower) > interval:
                sums = _Sums()
        labels = self._labels()
        statistics = {
            "upper": Statistic(labels["upper"], upper, ucl=interval, span=upper_runs),
            "lower": Statistic(labels["lower"], lower, ucl=interval, span=lower_runs),
        }
        rarity = rarity_by_standard(self, scores)
        return Assessment(
            sample, scores, statistics, sample.notes, details=shifts, memory=tuple(sums), rarity=rarity
        )


class _Sums(NamedTuple):
    """C⁺ and C⁻, and for how many observations each has been above zero."""

    upper: float = 0.0
    lower: float = 0.0
    upper_run: int = 0
    lower_run: int = 0

    def after(self, z: float, allowance: float) -> "_Sums":
        """The sums after one more observation."""
        upper = max(self.upper + z - allowance, 0.0)
        lower = max(self.lower - z - allowance, 0.0)
        upper_run = self.upper_run + 1 if upper > 0 else 0
        lower_run = self.lower_run + 1 if lower > 0 else 0
        return _Sums(upper, lower, upper_run, lower_run)

    def estimated_shift(self, allowance: float) -> float:
        """The mean of z since the larger sum left zero."""
        if self.upper > self.lower:
            return allowance + self.upper / self.upper_run
        if self.lower > 0:
            return -allowance - self.lower / self.lower_run
        return 0.0


@functools.lru_cache(256)
def _decision_interval(alpha: float, allowance: float) -> float:
    def in_control_run_length(interval: float) -> float:
        # In control the two sums alarm equally often, so together they take half as long as one.
        return cusum_run_length(interval, allowance, scipy.special.ndtr) / 2

    return limit_for(alpha, in_control_run_length)
