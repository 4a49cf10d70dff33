"""EWMA and CUSUM charts of one variable. Both start afresh after an alarm, so they alarm once in 1/alpha."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical.measured import MeasuredChart
from spckit.core.assessment import Assessment, Sample, Scores, Statistic
from spckit.core.run_lengths import cusum_run_length, ewma_limit, ewma_run_length, limit_for


@dataclass(kw_only=True, repr=False, eq=False)
class CumulativeChart(MeasuredChart):
    """A chart that adds up evidence. Its details are, for each observation, an estimate of the level."""

    alpha: float = option(0.0027, "One over the in-control average run length.", share=True, least=1e-7)

    def run_length(self, shift: float = 0) -> float:
        """The average number of observations to an alarm, after a shift of so many standard errors."""
        raise NotImplementedError

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        return 1 / self.run_length(), None

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        shift = found.details[position] * self.sigma_ / np.sqrt(self.model_["size"])
        parts = {"value": found.scores["mean"][position], "level": self.centre_ + shift, "shift": shift}
        return pd.DataFrame(parts, [self.schema_])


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
        return ewma_run_length(self.weight, self.sigmas, shift)

    def _labels(self) -> dict[str, str]:
        return {"ewma": f"EWMA of {self.schema_}"}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        limit, error = (
            self.sigmas * np.sqrt(self.weight / (2 - self.weight)),
            self.sigma_ / np.sqrt(self.model_["size"]),
        )
        state, averages = memory or 0.0, np.full(len(sample.ids), np.nan)
        for row, z in zip(np.flatnonzero(sample.usable), scores["z"][sample.usable].tolist(), strict=True):
            averages[row] = state = state + self.weight * (z - state)
            if abs(state) > limit:
                state = 0.0
        values, high, low = (self.centre_ + error * part for part in (averages, limit, -limit))
        statistics = {"ewma": Statistic(self._labels()["ewma"], values, high, low)}
        return Assessment(sample, scores, statistics, sample.notes, details=averages, memory=state)


def _both_sides(interval: float, reference: float, shift: float = 0) -> float:
    """The two sums' rates of alarm add up. A rate too small to compute is as good as none."""
    lengths = (cusum_run_length(interval, reference - side * shift, scipy.special.ndtr) for side in (1, -1))
    return 1 / sum(1 / abs(length) for length in lengths)


@functools.lru_cache(256)
def _interval(alpha: float, reference: float) -> float:
    return limit_for(
        alpha, lambda interval: 1 / 2 * cusum_run_length(interval, reference, scipy.special.ndtr)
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
        if self.shift > 6:
            raise DataError(f"shift is in standard errors, and {self.shift:g} needs no sum. Use method xbar.")

    @property
    def interval(self) -> float:
        """The decision interval h, in standard errors."""
        return _interval(self.alpha, self.shift / 2)

    def run_length(self, shift: float = 0) -> float:
        return _both_sides(self.interval, self.shift / 2, shift)

    def _labels(self) -> dict[str, str]:
        return {"upper": f"Upper CUSUM of {self.schema_}", "lower": f"Lower CUSUM of {self.schema_}"}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        k, h, fresh = self.shift / 2, self.interval, (0.0, 0.0, 0, 0)
        up, down, rising, falling = memory or fresh
        found = np.full((len(sample.ids), 3), np.nan)
        for row, z in zip(np.flatnonzero(sample.usable), scores["z"][sample.usable].tolist(), strict=True):
            up, down = max(up + z - k, 0.0), max(down - z - k, 0.0)
            rising, falling = (rising + 1) * (up > 0), (falling + 1) * (down > 0)
            # The mean since the larger sum left zero.
            level = k + up / rising if up > down else -k - down / falling if down else 0
            found[row] = up, down, level
            if max(up, down) > h:
                up, down, rising, falling = fresh
        statistics = {
            name: Statistic(label, found[:, n], h) for n, (name, label) in enumerate(self._labels().items())
        }
        state = up, down, rising, falling
        return Assessment(sample, scores, statistics, sample.notes, details=found[:, 2], memory=state)
