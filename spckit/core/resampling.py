"""The block bootstrap, which resamples a series without breaking up its autocorrelation."""

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.limits import rank_limit

_QUIET_LAGS = 5  # this many negligible autocorrelations in a row mark the end of the memory


def block_length(series: Array) -> int:
    """A block length for series[time] or series[time, column], from the column with the longest memory.

    This is Politis and White's rule for circular blocks: it grows with the mean lag of the
    autocorrelation, and with the cube root of the length.
    """
    n = len(series)
    longest = max(1, int(min(3 * np.sqrt(n), n / 3)))
    lengths = [_length(column, longest) for column in series.reshape(n, -1).T if np.ptp(column) > 0]
    return int(np.clip(round(max(lengths, default=1)), 1, longest))


def _length(values: Array, longest: int) -> float:
    n = len(values)
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * n)) ** 2
    covariance = np.fft.irfft(power)[:n]
    correlation = covariance[1:] / covariance[0]
    loud = np.abs(correlation[: longest + _QUIET_LAGS]) > 2 * np.sqrt(np.log10(n) / n)
    memory = next((lag for lag in range(longest) if not loud[lag : lag + _QUIET_LAGS].any()), longest)
    lags = np.arange(1, min(2 * memory, n))
    tapered = correlation[lags - 1] * np.minimum(1, 2 - lags / max(memory, 1))
    mean_lag = 2 * lags @ tapered / max(1 + 2 * tapered.sum(), 1e-9)
    return float(np.cbrt(1.5 * mean_lag**2 * n))


def block_bootstrap(
    n: int,
    length: int,
    *,
    resamples: int = 1,
    size: int | None = None,
    random_state: int | np.random.Generator = 0,
) -> Array:
    """Positions[resample, size] into a series of n values, in blocks of `length`. `size` defaults to n.

    Blocks wrap round the end, so that every value is drawn equally often.

    >>> np.diff(block_bootstrap(10, 5)[0, :5]) % 10
    array([1, 1, 1, 1])
    """
    size = n if size is None else size
    starts = np.random.default_rng(random_state).integers(n, size=(resamples, -(-size // length), 1))
    return (starts + np.arange(length)).reshape(resamples, -1)[:, :size] % n


def bootstrap_limit(values: Array, alpha: float, *, resamples: int = 1000, random_state: int = 0) -> float:
    """The mean, over block resamples, of the quantile that a share `alpha` of the values exceed."""
    n = len(values)
    length = block_length(values)
    generator = np.random.default_rng(random_state)
    batch = max(1, 200_000 // n)  # bounds the memory
    quantiles = []
    for done in range(0, resamples, batch):
        drawn = block_bootstrap(n, length, resamples=min(batch, resamples - done), random_state=generator)
        quantiles.append(np.quantile(values[drawn], 1 - alpha, axis=1))
    return float(np.concatenate(quantiles).mean())


def resample_series(series: Array, positions: Array) -> Array:
    """New centred series[step, resample, column] from series[time, column], for positions[step, resample].

    Blocks lose the dependence that reaches across their ends. So each column's first-order autoregression
    is taken out, its innovations are resampled, and it is put back.
    """
    centred = series - series.mean(axis=0)
    n = len(series)
    lag = (centred[1:] * centred[:-1]).sum(axis=0) / np.maximum((centred**2).sum(axis=0), 1e-300)
    lag = np.clip(lag + (1 + 3 * lag) / n, 0, 0.97)  # the estimate is too small by about this much
    drawn = (centred - lag * np.roll(centred, 1, axis=0))[positions]
    drawn[0] = centred[positions[0]]
    for step in range(1, len(drawn)):
        drawn[step] += lag * drawn[step - 1]
    return drawn


def memory_length(series: Array) -> float:
    """The integrated autocorrelation time: how many successive values are worth one independent one."""
    centred = series - series.mean()
    n = len(series)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * n)) ** 2)[:n]
    if covariance[0] <= 0:
        return 1.0
    correlation = covariance / covariance[0]
    return max(2 * float(correlation[: np.argmax(correlation < 0.05)].sum()) - 1, 1.0)


def series_limit(values: Array, alpha: float) -> float:
    """A limit from chi-squared-like values that follow one another closely, and so hold few independent ones.

    Cube roots of such values are nearly normal, so it is their prediction limit by Student's law, with the
    degrees of freedom that the series is worth. Where the tail is heavier than that, it is the limit by rank.
    """
    roots = np.cbrt(values)
    worth = max(len(roots) / memory_length(roots), 4)
    reach = -scipy.special.stdtrit(worth - 1, alpha) * roots.std(ddof=1) * np.sqrt(1 + 1 / worth)
    return max(float(roots.mean() + reach) ** 3, rank_limit(values, alpha))
