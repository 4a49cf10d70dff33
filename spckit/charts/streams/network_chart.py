"""The neural-network chart for multiple streams (Sposito 2024, chapter 1).

The stream means are standardised to values z that in control are independent N(0, 1):

    z_j = (ybar_j − ybar) √n / sigma_e + (ybar − mu) / √(s (sigma_a² + sigma_e²/sn)).

A `Detector`, trained on simulated faults, turns z into the probability that some streams have shifted. The
cut-off is the probability that simulated good subgroups exceed as often as alpha.

The thesis's tables are for a network that sees the overall mean (`inputs="streams"`), while its case study
feeds it residuals (equation 1.7). Here a network is trained on what it will be fed.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.streams.chart import Charted, StreamChart, StreamModel, Subgroups, widened_theory
from spckit.charts.streams.detector import Detector, Faults
from spckit.core.assessment import Inputs, Statistic
from spckit.core.limits import Limit
from spckit.core.phase_one import PhaseOne

# With more readings, every fault of the training mixture would be obvious, and the network learn no finesse.
_LARGEST_SUBGROUP = 5
_CHUNK = 16384  # subgroups standardised at once, which bounds the memory used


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

    def _phase_one(self) -> PhaseOne:
        return replace(
            super()._phase_one(), limits=functools.partial(widened_theory, margin=_log_odds_margin)
        )

    @property
    def cutoff_(self) -> float:
        """The limit for a subgroup with readings from all streams."""
        return self.calibration_.limits["probability"].high

    @property
    def auc_(self) -> float:
        """The area under the ROC curve, on simulated faults like those of the training."""
        return self.model_.own.auc(self.random_state)

    def _learn(self, inputs: Inputs, like: Any = None) -> StreamModel:
        """Its `own` part is the detector."""
        model = super()._learn(inputs)
        streams = len(self.schema_)
        gain = 0.0
        direction = "up"
        if self.inputs == "streams":
            exact_gain = (1 + streams * model.size * (model.common / model.sigma_e) ** 2) ** -0.5
            # Rounding lets similar processes share a network. It does not touch the false-alarm rate.
            gain = round(float(exact_gain), 1)
            direction = self.direction
        faults = Faults(streams, min(model.size, _LARGEST_SUBGROUP), gain)
        return replace(model, own=Detector.trained(faults, direction, self.random_state))

    def _theory(self) -> dict[str, Limit]:
        cutoff = _cutoff(self.model_, len(self.schema_), self.alpha, self.random_state)
        return {"probability": Limit(self.alpha, "parametric", cutoff)}

    def _statistics(self, group: str, subgroups: Subgroups, limit: Limit, memory: Any) -> Charted:
        detector = self.model_.own
        log_odds = np.full(len(subgroups.counts), np.nan)
        cutoffs = np.full(len(subgroups.counts), limit.high)
        for present in np.unique(subgroups.present[subgroups.present >= 2]):
            alike = np.flatnonzero(subgroups.present == present)
            if present < len(self.schema_):
                cutoffs[alike] = _cutoff(self.model_, int(present), self.alpha, self.random_state)
            for rows in np.array_split(alike, 1 + len(alike) // _CHUNK):
                seen = subgroups.counts[rows] > 0
                means = subgroups.deviations[rows][seen].reshape(-1, present)
                sizes = subgroups.counts[rows][seen].reshape(-1, present)
                log_odds[rows] = detector(_standardised(self.model_, means, sizes) / limit.widening)
        probability = Statistic("Probability of a shift", scipy.special.expit(log_odds), cutoffs)
        return {"probability": probability}, None


def _standardised(model: StreamModel, means: Array, sizes: Array) -> Array:
    """Values that in control are independent N(0, 1), whatever the common part and the subgroup sizes."""
    streams = means.shape[1]
    readings = np.einsum("ij->i", sizes)[:, None]
    centre = np.einsum("ij,ij->i", means, sizes)[:, None] / readings
    z = (means - centre) * np.sqrt(sizes) / model.sigma_e
    if sizes.min() < sizes.max():
        # Weighted residuals lie in a tilted plane. This rotation lays it on that of equal subgroups.
        axis = np.sqrt(sizes / readings) + 1 / np.sqrt(streams)
        z -= axis * z.sum(axis=1, keepdims=True) / axis.sum(axis=1, keepdims=True)
    return z + centre / np.sqrt(streams * (model.common**2 + model.sigma_e**2 / readings))


def _log_odds_margin(statistic: Statistic) -> Array:
    """Probabilities crowd against 1, so their distance from the cut-off is measured in log odds."""
    inside = np.clip(statistic.values, 1e-300, 1 - 1e-16)  # 0 and 1 have no log odds
    return scipy.special.logit(inside) - scipy.special.logit(statistic.ucl)


def _cutoff(model: StreamModel, present: int, alpha: float, seed: int) -> float:
    """The limit for subgroups with readings from so many streams."""
    log_odds, log_tails = _in_control(model.own, present, model.freedom, seed)
    return float(scipy.special.expit(np.interp(np.log(alpha), log_tails, log_odds)))


@functools.lru_cache(maxsize=256)
def _in_control(detector: Detector, present: int, freedom: float, seed: int) -> tuple[Array, Array]:
    """Falling log odds, and the log probability that a good subgroup exceeds each.

    This is importance sampling. Most draws are too wide, and weighted to make up for it, so that the far tail is
    well sampled too.
    """
    rng = np.random.default_rng([seed, 2])
    variances = 1 + np.array([0, 2, 5, 12]) / np.sqrt(present)
    rounds = 12 if present <= 20 else 5  # many streams are slow to simulate
    log_odds = []
    weights = []
    for variance in np.tile(variances, rounds):
        z = rng.normal(0, np.sqrt(variance), (10_000, present))
        squares = np.einsum("ij,ij->i", z, z)
        log_ratios = np.outer(1 - 1 / variances, squares / 2) - present / 2 * np.log(variances)[:, None]
        weights.append(np.exp(-np.logaddexp.reduce(log_ratios)))
        if np.isfinite(freedom):  # the error of the estimated sigma_e
            z /= np.sqrt(rng.chisquare(freedom, (len(z), 1)) / freedom)
        log_odds.append(detector(z))
    order = np.argsort(-np.ravel(log_odds))
    tails = np.ravel(weights)[order].cumsum()
    # A few thousand points, densest in the far tail, are enough to interpolate between.
    kept = np.unique(np.geomspace(1, len(order), 5000).astype(int)) - 1
    return np.ravel(log_odds)[order[kept]], np.log(tails[kept] / tails[-1])
