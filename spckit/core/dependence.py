"""How strongly the values of a series depend on those before them."""

import numpy as np

from spckit.base.arrays import Array

_LONGEST = 50_000  # values; of a longer series the latest are enough


def autocorrelation_time(series: Array) -> float:
    """How many successive values are worth one independent one: 1 + 2 × the sum of the autocorrelations.

    The far autocorrelations of a sample are only noise, so the sum must stop somewhere. This is Geyer's
    initial monotone sequence estimator (Statistical Science, 1992, section 3.3): the autocorrelations are
    added in pairs for as long as a pair is positive, and no pair counts for more than the one before.

    It is applied to the ranks, so that a few wild values do not decide it. For a first-order autoregression
    with coefficient φ, the true value is close to (1 + φ) / (1 − φ).

    >>> held_for_ten = np.repeat(np.random.default_rng(0).normal(size=5000), 10)
    >>> round(autocorrelation_time(held_for_ten))
    10
    """
    ranks = ranks_of(series[-_LONGEST:])
    n = len(ranks)
    if n < 2 or np.ptp(ranks) == 0:
        return 1.0
    centred = ranks - ranks.mean()
    lag_one = centred[1:] @ centred[:-1] / (centred @ centred)
    if lag_one < 2 / np.sqrt(n):  # within Bartlett's band for independent values
        return 1.0
    padded = 2 ** (2 * n - 1).bit_length()  # a length with a large prime factor is slow to transform
    power = np.abs(np.fft.rfft(centred, padded)) ** 2
    covariance = np.fft.irfft(power)[: n - n % 2]
    pairs = (covariance / covariance[0]).reshape(-1, 2).sum(axis=1)
    monotone = np.maximum(np.minimum.accumulate(pairs), 0)
    return max(2 * float(monotone.sum()) - 1, 1.0)


def ranks_of(series: Array) -> Array:
    """The ranks of the values that are not NaN, from 1. Ties share their mean rank.

    Every fit ranks many short series, for which pandas and scipy take several times as long.

    >>> ranks_of(np.array([7, np.nan, 3, 7])).tolist()
    [2.5, 1.0, 2.5]
    """
    values = np.asarray(series, dtype=float)
    _, level, ties = np.unique(values[~np.isnan(values)], return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - (ties - 1) / 2)[level]
