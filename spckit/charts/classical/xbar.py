"""The X̄ chart with the range or the standard deviation; for single readings, individuals and moving range."""

from dataclasses import dataclass

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.classical import spreads
from spckit.charts.classical.chart import SigmaChart
from spckit.charts.classical.measured import MeasuredChart
from spckit.core.assessment import Scores, Statistic, scatter


@dataclass(kw_only=True, repr=False, eq=False)
class XbarChart(SigmaChart, MeasuredChart):
    """The mean and the spread of each subgroup of one variable, against three-sigma limits.

    >>> import pandas as pd
    >>> chart = XbarChart(subgroup=2).fit(pd.DataFrame({"g": [9, 10, 11, 10, 9, 11, 10, 9, 11, 10]}))
    >>> chart.monitor(pd.DataFrame({"g": [10, 11, 13, 14]})).table["alarm"].tolist()
    [False, True]
    """

    def _labels(self) -> dict[str, str]:
        if self.individuals:
            return {"mean": str(self.schema_), "range": "Moving range"}
        return {
            "mean": f"Mean of {self.schema_}",
            self.spread: "Range" if self.spread == "range" else "Standard deviation",
        }

    def _first_memory(self, phase1: object) -> dict[str, Array]:
        # The first new moving range is taken from the last reading that was learnt.
        return {"last": self.calibration_.scores["z"][-1:]}

    def _statistics(self, scores: Scores, memory: dict[str, Array]) -> dict[str, Statistic]:
        labels, sizes, spread = self._labels(), scores["size"], scores["spread"]
        reach = self.sigmas * self.sigma_ / np.sqrt(sizes)
        if self.individuals:
            before, known = np.r_[np.nan, memory.get("last", []), memory.get("z", [])][-1], ~np.isnan(sizes)
            spread = self.sigma_ * scatter(np.abs(np.diff(scores["z"][known], prepend=before)), known)
        low, high = spreads.limits(self.spread, sizes + self.individuals, self.sigmas)
        return {
            "mean": Statistic(labels["mean"], scores["mean"], self.centre_ + reach, self.centre_ - reach),
            self.spread: Statistic(labels[self.spread], spread, self.sigma_ * high, self.sigma_ * low),
        }

    def _moving_limits(self) -> Array:
        return np.concatenate(spreads.limits("range", np.array([2]), self.sigmas))

    def _chance_beyond(self, sizes: Array) -> Array:
        if not self.individuals:  # the mean and the spread of normal readings are independent
            inside = 1 - 2 * scipy.special.ndtr(-self.sigmas)
            return 1 - inside * (1 - spreads.chance_beyond(self.spread, sizes, self.sigmas))
        nodes, weights = scipy.special.roots_legendre(64)
        z, ends = self.sigmas * nodes, self._moving_limits()[:, None]
        under, within = scipy.special.ndtr(z + ends) - scipy.special.ndtr(z - ends)
        density = self.sigmas * weights * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return np.full(len(sizes), 1 - (within - under) @ density)

    def _simulate(self, sizes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        z = rng.standard_normal(len(sizes))
        if self.individuals:
            (low, high), moving = self._moving_limits(), np.abs(z - np.roll(z, 1))
            wide = (moving < low) | (moving > high)
        else:
            wide = rng.random(len(z)) < spreads.chance_beyond(self.spread, sizes, self.sigmas)
        return z, wide | (np.abs(z) > self.sigmas)
