"""The neural-network chart for multiple streams (Sposito 2024, chapter 1)."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.streams.chart import StreamChart, StreamModel
from spckit.charts.streams.detector import Detector, Faults
from spckit.charts.streams.subgroups import Subgroups
from spckit.core.assessment import Inputs, Statistic
from spckit.core.limits import Limit

# With more readings, every fault of the training mixture would be obvious, and the network learn no finesse.
_LARGEST_SUBGROUP = 5


@dataclass(kw_only=True, repr=False, eq=False)
class StreamNetworkChart(StreamChart):
    """A network's `probability` that some streams have shifted, with a cut-off calibrated to `alpha`."""

    inputs: Literal["residuals", "streams"] = option(
        "residuals", "Feed the network the differences between streams, or also their overall mean."
    )
    direction: Literal["up", "down", "both"] = option(
        "up", "The shifts to watch for with inputs='streams'. Residuals always show both."
    )
    random_state: int = option(0, "Seed of the training and of the cut-off.", least=0)

    @property
    def cutoff_(self) -> float:
        """The limit for a subgroup with readings from all streams."""
        return self.calibration_.limits["probability"].high

    @property
    def auc_(self) -> float:
        """The area under the ROC curve, on simulated faults like those of the training."""
        return self.model_.own.auc(self.random_state)

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        model, s, with_mean = super()._learn(inputs), len(self.schema_), self.inputs == "streams"
        gain = (1 + s * model.size * (model.common / model.sigma_e) ** 2) ** -0.5
        # Rounding lets similar processes share a network. It does not touch the false-alarm rate.
        faults = Faults(s, min(model.size, _LARGEST_SUBGROUP), round(float(gain), 1) if with_mean else 0.0)
        return replace(
            model, own=Detector.trained(faults, self.direction if with_mean else "up", self.random_state)
        )

    def _simulated_cutoff(self, present: int) -> float:
        odds, tails = _in_control(self.model_.own, present, self.model_.freedom, self.random_state)
        return float(scipy.special.expit(np.interp(np.log(self.alpha), tails, odds)))

    def _theory(self) -> dict[str, Limit]:
        return {"probability": Limit(self.alpha, "parametric", self._simulated_cutoff(len(self.schema_)))}

    def _statistics(
        self, group: str, subgroups: Subgroups, limit: Limit, memory: Any
    ) -> tuple[dict[str, Statistic], Any]:
        s, counts = len(self.schema_), subgroups.counts
        odds, cutoffs = np.full(len(counts), np.nan), np.full(len(counts), limit.high)
        for present in 2 + np.flatnonzero(np.bincount(subgroups.present)[2:]):
            alike = np.flatnonzero(subgroups.present == present)
            if present < s:
                cutoffs[alike] = self._simulated_cutoff(int(present))
            for rows in np.array_split(alike, 1 + len(alike) // 16384):
                seen = counts[rows] > 0
                means, sizes = (a[rows][seen].reshape(-1, present) for a in (subgroups.deviations, counts))
                odds[rows] = self.model_.own(self._standardise(means, sizes) / limit.widening)
        return {"probability": Statistic("Probability of a shift", scipy.special.expit(odds), cutoffs)}, None

    def _standardise(self, means: Array, sizes: Array) -> Array:
        """Values that in control are independent N(0, 1), whatever the common part and the subgroup sizes."""
        s, total = means.shape[1], np.einsum("ij->i", sizes)[:, None]
        centre = np.einsum("ij,ij->i", means, sizes)[:, None] / total
        z = (means - centre) * np.sqrt(sizes) / self.sigma_e_
        if sizes.min() < sizes.max():
            # Weighted residuals lie in a tilted plane. This rotation lays it on that of equal subgroups.
            axis = np.sqrt(sizes / total) + 1 / np.sqrt(s)
            z -= axis * z.sum(axis=1, keepdims=True) / axis.sum(axis=1, keepdims=True)
        return z + centre / np.sqrt(s * (self.model_.common**2 + self.sigma_e_**2 / total))

    def _margin(self, statistic: Statistic) -> Array:
        return scipy.special.logit(np.clip(statistic.values, 1e-300, 1 - 1e-16)) - scipy.special.logit(
            statistic.ucl
        )


@functools.lru_cache(maxsize=256)
def _in_control(detector: Detector, present: int, freedom: float, seed: int) -> tuple[Array, Array]:
    """Falling log odds, and the log probability that a good subgroup exceeds each.

    Most draws are too wide, and weighted to make up for it, so that the far tail is well sampled too.
    """
    rng, odds, weights = np.random.default_rng([seed, 2]), [], []
    variances = 1 + np.array([0, 2, 5, 12]) / np.sqrt(present)
    for variance in np.tile(variances, 12 if present <= 20 else 5):
        z = rng.normal(0, np.sqrt(variance), (10_000, present))
        squares = np.einsum("ij,ij->i", z, z)
        ratios = np.outer(1 - 1 / variances, squares / 2) - present / 2 * np.log(variances)[:, None]
        weights.append(np.exp(-np.logaddexp.reduce(ratios)))
        if np.isfinite(freedom):  # the error of the estimated sigma_e
            z /= np.sqrt(rng.chisquare(freedom, (len(z), 1)) / freedom)
        odds.append(detector(z))
    order = np.argsort(-np.ravel(odds))
    tails = np.ravel(weights)[order].cumsum()
    kept = np.unique(np.geomspace(1, len(order), 5000).astype(int)) - 1
    return np.ravel(odds)[order[kept]], np.log(tails[kept] / tails[-1])
