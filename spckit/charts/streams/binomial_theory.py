"""Scores of binomial counts, and their limits under that law."""

import functools

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.streams.detector import Detector
from spckit.core.limits import upper_limit

_DRAWS = 500_000


def pearson(events: Array, trials: Array, p: float) -> Array:
    return (events - trials * p) / np.sqrt(np.maximum(trials, 1) * p * (1 - p))


def stabilised(events: Array, trials: Array, p: Array | float) -> Array:
    """Anscombe's arcsine transform, which brings counts close to N(0, 1) even if p is far from a half."""
    seen, expected = (
        np.arcsin(np.sqrt((count + 3 / 8) / (trials + 3 / 4))) for count in (events, trials * p)
    )
    return 2 * np.sqrt(trials + 0.5) * (seen - expected)


def joint_score(detector: Detector | None, p: float, scale: float, events: Array, trials: Array) -> Array:
    """The network's log odds; without one, chi-squared."""
    if detector:
        return detector(stabilised(events, trials, p) / scale)
    return (pearson(events, trials, p) ** 2).sum(axis=1)


@functools.lru_cache(maxsize=1024)
def simulated_limit(
    detector: Detector | None, p: float, s: int, trials: int, alpha: float, seed: int
) -> float:
    rng, size = np.random.default_rng([seed, 3]), np.array(trials)
    scores = [
        joint_score(detector, p, 1.0, rng.binomial(trials, p, (_DRAWS // 50, s)), size) for _ in range(50)
    ]
    # Many subgroups can tie with the limit, and rounding error must not lift them over it.
    return upper_limit(np.ravel(scores), alpha) + 1e-9


@functools.lru_cache(maxsize=4096)
def share_limits(trials: int, p: float, alpha: float) -> tuple[float, float]:
    """Exact limits that shut out the least likely counts, with probability at most `alpha` together.

    >>> np.multiply(share_limits(30, 0.52, 0.0028 / 6), 30).round(1)
    array([ 6.5, 25.5])
    """
    chances = np.diff(scipy.special.bdtr(np.arange(trials + 1), trials, p), prepend=0)
    order = np.argsort(chances)
    inside = order[chances[order].cumsum() > alpha]
    return (inside.min() - 0.5) / trials, (inside.max() + 0.5) / trials
