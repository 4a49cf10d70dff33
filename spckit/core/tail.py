"""The upper tail of a statistic: by rank within the sample, and by a generalised Pareto law beyond it.

A new value passes the largest of n exchangeable ones with probability 1 / (n + 1), whatever their law. Further
out, a model is needed. The excesses y over a high threshold follow, for nearly any law (Pickands, 1975),

    P(Y > y) = (1 + θ y) ^ (−1 / ξ),

where the shape ξ is 0 for an exponential tail, and 1 / ν for Student's with ν degrees of freedom.

A few dozen excesses say little about ξ, and a limit from its best estimate alone is passed too often. So the
probability is averaged over all laws that the sample allows, which is the predictive distribution of Coles and
Powell (1996). As in Zhang and Stephens (2009), the average runs over a grid of θ, since for a given θ the values
log(1 + θ y) / θ are exponential and their scale can be integrated out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from spckit.base.arrays import Array

# A weak normal prior on the shape. It takes in the normal law, which at such thresholds has a shape near
# −0.2, and Student's law with 2 degrees of freedom.
_USUAL_SHAPE = 0.1
_SHAPE_SD = 0.3
# The grid, as 1 + θ × the largest excess: from a law that ends just beyond the sample to a very heavy one.
_GRID = np.geomspace(0.02, 2000, 80)
_FEWEST_EXCESSES = 4
_MULTIPLES = np.geomspace(1, 1e6, 400)  # of the excess at the sample's edge, at which the model is evaluated
_STRETCH = 19  # of those 399 steps, at a time; about their square root


@dataclass(frozen=True)
class Tail:
    """How likely a new in-control value is to exceed any height.

    Attributes:
        ordered: The sample, from its least value up.
        effective_size: The number of independent values that it is worth.
        threshold: Where the excesses begin.
        count: The number of independent excesses.
        theta: The grid of θ; empty if the top of the sample is all ties.
        totals: For each θ, the sum of the excesses once they are made exponential.
        weights: For each θ, its posterior probability.
    """

    ordered: Array
    effective_size: float
    threshold: float
    count: float
    theta: Array
    totals: Array
    weights: Array

    @classmethod
    def of(cls, values: Array, autocorrelation_time: float = 1.0) -> Self:
        """The tail of in-control values, of which each `autocorrelation_time` count as one independent one."""
        ordered = np.sort(values[~np.isnan(values)])
        n = len(ordered)
        effective_size = min(max(n / autocorrelation_time, _FEWEST_EXCESSES), n)
        # 3√n excesses, as Vehtari et al. (2024) take, and at most the upper half.
        top_share = min(3 / np.sqrt(effective_size), 0.5)
        top = min(max(round(n * top_share), _FEWEST_EXCESSES), n - 1)
        threshold = float(ordered[-top - 1])
        excesses = ordered[n - top :] - threshold
        count = top * effective_size / n
        if not excesses.any():
            return cls(ordered, effective_size, threshold, count, *np.empty((3, 0)))

        theta = (_GRID - 1) / excesses[-1]
        shape = np.log1p(np.outer(theta, excesses)).mean(axis=1)
        scale = shape / theta
        log_likelihood = -count * (np.log(scale) + shape)
        log_prior = -(((shape - _USUAL_SHAPE) / _SHAPE_SD) ** 2) / 2 + np.log(np.gradient(shape))
        log_posterior = log_likelihood + log_prior
        weights = np.exp(log_posterior - log_posterior.max())
        return cls(ordered, effective_size, threshold, count, theta, count * scale, weights / weights.sum())

    def chance(self, heights: Array) -> Array:
        """The probability of exceeding each height; NaN for NaN.

        >>> Tail.of(np.arange(1.0, 100)).chance(np.array([95.0]))
        array([0.05])
        """
        n = len(self.ordered)
        chances = (n - np.searchsorted(self.ordered, heights)).clip(1) / (n + 1)
        beyond = heights > self._edge
        if beyond.any():
            needed = np.searchsorted(self._heights(_MULTIPLES), heights[beyond].max()) + 1
            grid, grid_chances = self._extrapolation(_MULTIPLES[:needed])
            chances[beyond] = np.exp(np.interp(heights[beyond], grid, np.log(grid_chances)))
        return np.where(np.isnan(heights), np.nan, chances)

    def height(self, chance: float) -> float:
        """The height that is exceeded with this probability.

        >>> Tail.of(np.arange(1.0, 100)).height(0.05)
        95.0
        """
        if chance >= self._edge_chance:
            return self._by_rank(chance)
        # A coarse pass finds the stretch of the grid that holds the answer, and only that is worked out in full.
        _, coarse_chances = self._extrapolation(_MULTIPLES[::_STRETCH])
        first = np.count_nonzero(coarse_chances[1:] > chance) * _STRETCH
        grid, grid_chances = self._extrapolation(_MULTIPLES[first : first + _STRETCH + 1])
        return float(np.interp(-np.log(chance), -np.log(grid_chances), grid))

    def _by_rank(self, chance: float) -> float:
        return float(np.quantile(self.ordered, 1 - chance, method="weibull"))

    @property
    def _edge_chance(self) -> float:
        """The smallest probability that ranks can vouch for."""
        return 1 / (self.effective_size + 1)

    @cached_property
    def _edge(self) -> float:
        return self._by_rank(self._edge_chance)

    def _heights(self, multiples: Array) -> Array:
        return self.threshold + (self._edge - self.threshold) * multiples

    def _extrapolation(self, multiples: Array) -> tuple[Array, Array]:
        """Some heights beyond the edge, and the probability of exceeding each. The model carries on from the ranks."""
        edge_excess = self._edge - self.threshold
        if edge_excess <= 0:  # ties show no tail, so nothing is known beyond the edge
            return np.array([self._edge]), np.array([self._edge_chance])
        excesses = edge_excess * np.append(1, multiples)
        growth = 1 + np.outer(excesses, self.theta)
        is_reachable = growth > 0  # a law with a negative shape has an end
        exponential = np.log(np.where(is_reachable, growth, 1)) / self.theta
        survival = np.where(is_reachable, (1 + exponential / self.totals) ** -self.count, 0) @ self.weights
        return self._heights(multiples), self._edge_chance * np.maximum(survival[1:] / survival[0], 1e-300)
