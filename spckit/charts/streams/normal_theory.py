"""The laws of the range and of the extremes of normal streams, by quadrature."""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core import run_lengths
from spckit.core.normal_range import NODES, WEIGHTS, range_tail


def _solve(falling: Callable[[float], float], alpha: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda x: falling(x) - alpha, 1e-6, 1e4, xtol=1e-10))


@functools.cache
def range_limit(alpha: float, streams: int, freedom: float) -> float:
    """The upper `alpha` point of the studentised range.

    >>> round(range_limit(0.05, 6, np.inf), 3), round(range_limit(0.05, 3, 10), 3)
    (4.03, 3.877)
    """
    if np.isinf(freedom):
        return _solve(lambda width: float(range_tail(width, streams)), alpha)
    # Average over the law of the estimated sigma. It is smooth, so every fourth of the inner nodes will do.
    coarse = slice(40, -40, 4)
    scales = np.sqrt(scipy.special.chdtri(freedom, scipy.special.ndtr(NODES[coarse])) / freedom)
    weights = WEIGHTS[coarse] / WEIGHTS[coarse].sum()
    return _solve(lambda width: range_tail(width * scales, streams) @ weights, alpha)


def mean_range(streams: int, shift: float) -> float:
    """The expected range when one stream has shifted."""
    x, step = np.linspace(-9, 9 + shift, 2001, retstep=True)
    all_below = scipy.special.ndtr(x) ** (streams - 1) * scipy.special.ndtr(x - shift)
    all_above = scipy.special.ndtr(-x) ** (streams - 1) * scipy.special.ndtr(shift - x)
    # The range is the length of the stretch of x that has streams on both sides.
    return float((1 - all_below - all_above).sum() * step)


@functools.cache
def extreme_limit(alpha: float, streams: int, common: float) -> float:
    """The multiple of their standard deviation that any of the streams passes with probability `alpha`.

    `common` is the standard deviation of the part they share, as a multiple of that of their own.
    """

    def outside(limit: float) -> float:
        reach = limit * np.hypot(1, common)
        if common < 1:
            shared = common * NODES
            one_inside = scipy.special.ndtr(reach - shared) - scipy.special.ndtr(-reach - shared)
            return 1 - one_inside**streams @ WEIGHTS
        # A large common part would make that integrand a step, so integrate over the extreme own part.
        weights = streams * scipy.special.ndtr(NODES) ** (streams - 1) * WEIGHTS
        one_side = scipy.special.ndtr((NODES - reach) / common) @ weights
        return 2 * one_side

    return _solve(outside, alpha)


def cusum_run_length(interval: float, reference: float, streams: int) -> float:
    """The in-control average run length of a CUSUM of the range, by a Markov chain."""
    return run_lengths.cusum_run_length(interval, reference, lambda width: 1 - range_tail(width, streams))


@functools.cache
def cusum_interval(alpha: float, reference: float, streams: int) -> float:
    """The decision interval with an in-control run length of 1/alpha; nearly 0 if even that is too slow."""
    return run_lengths.limit_for(alpha, lambda interval: cusum_run_length(interval, reference, streams))


def by_count(counts: Array, limit: Callable[[int], float]) -> Array:
    """A limit that depends on a count, for every sample; NaN where the count is below 2."""
    table = np.full(counts.max(initial=0) + 1, np.nan)
    for count in np.flatnonzero(np.bincount(counts)):
        table[count] = limit(int(count)) if count >= 2 else np.nan
    return table[counts]
