"""How releases 0.1 and 0.2 set limits, for the charts that they saved and that renew their limits in service.

No new fit comes here. These rules are frozen, since any change would move the limits of a chart in service.
"""

import numpy as np

from spckit.base.arrays import Array
from spckit.core import limits

_QUIET_LAGS = 5  # so many negligible autocorrelations in a row mark the end of a series' memory
# The slope of a power tail was drawn towards that of Student's law with 5 degrees, as if by ten more values.
_USUAL_SLOPE = 0.4
_USUAL_WEIGHT = 10
_GROSS_CHANCE = 1 / 6  # that a window of sound rows holds one that is taken for gross
_LEAST_GROSS = 10  # times the limit


def upper_limit(values: Array, alpha: float) -> float:
    """By rank, and past the largest value by an exponential tail that allows for the error of its scale."""
    n = len(values)
    if limits.supports(n, alpha):
        return limits.rank_limit(values, alpha)
    ordered = np.sort(values)
    top = min(n - 1, max(5, round(2 * np.sqrt(n))))
    excess = (ordered[-top:] - ordered[-top - 1]).sum()
    # A new value passes the largest plus step × excess with probability (top + 1) / (n + 1) / Π(1 + 1/j + step).
    factors = 1 + 1 / np.arange(1, top + 1)
    wanted = np.log((top + 1) / ((n + 1) * alpha))
    step = 0.0
    for _ in range(30):  # Newton's method, which cannot overshoot on a concave function
        step += (wanted - np.log(factors + step).sum()) / (1 / (factors + step)).sum()
    return float(ordered[-1] + step * excess)


def two_sided_limits(values: Array, alpha: float) -> tuple[float, float]:
    """The lower and upper limit, with half of `alpha` beyond each."""
    return -upper_limit(-values, alpha / 2), upper_limit(values, alpha / 2)


def window_limit(values: Array, alpha: float) -> float:
    """A multi-state window's limit, which was held to a multiple of the 99% point."""
    ceiling = -np.log10(alpha) * np.quantile(values, 0.99) if alpha < 0.01 else np.inf
    return float(min(upper_limit(values, alpha), ceiling))


def gross_height(values: Array, limit: float) -> float:
    """The value beyond which a multi-state window does not learn a row, by Lomax's law for the tail."""
    n = len(values)
    top = round(np.sqrt(n))
    tail = np.sort(values)[-top - 1 :]
    if tail[0] <= 0:
        return np.inf
    total = np.log(tail / tail[0]).sum() + _USUAL_WEIGHT * _USUAL_SLOPE
    rarer_by = (len(tail) / (n + 1)) / (_GROSS_CHANCE / n)
    height = tail[0] * np.exp(total * (rarer_by ** (1 / (top + _USUAL_WEIGHT)) - 1))
    return float(max(height, _LEAST_GROSS * limit))


def block_length(series: Array) -> int:
    """Politis and White's rule (2004) for series[time, column], by the column with the longest memory."""
    n = len(series)
    longest = max(1, int(min(3 * np.sqrt(n), n / 3)))
    mean_lag = max((abs(_mean_lag(column, longest)) for column in series.T if np.ptp(column) > 0), default=0)
    return int(np.clip(round(np.cbrt(1.5 * mean_lag**2 * n)), 1, longest))


def _mean_lag(values: Array, longest: int) -> float:
    """The mean lag of the autocorrelation, which is tapered off beyond the series' memory."""
    n = len(values)
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * n)) ** 2
    covariance = np.fft.irfft(power)[:n]
    correlation = covariance[1:] / covariance[0]
    is_loud = np.abs(correlation) > 2 * np.sqrt(np.log10(n) / n)
    memory = next((lag for lag in range(longest) if not is_loud[lag : lag + _QUIET_LAGS].any()), longest)
    lags = np.arange(1, min(2 * memory, n))
    tapered = correlation[lags - 1] * np.minimum(1, 2 - lags / max(memory, 1))
    return float(2 * lags @ tapered / max(1 + 2 * tapered.sum(), 1e-9))
