"""The block bootstrap, which resamples a series without breaking up its autocorrelation."""

import numpy as np

from spckit.base.arrays import Array
from spckit.core.dependence import autocorrelation_time


def block_length(series: Array) -> int:
    """A block length for series[time] or series[time, column], from the column that is most autocorrelated.

    This is Carlstein's rule (1986) for a first-order autoregression, with Politis and White's constant (2004) for
    circular blocks: the cube of the length is 1.5 n times the square of the mean lag of the autocorrelation.
    """
    n = len(series)
    time = max(autocorrelation_time(column) for column in series.reshape(n, -1).T)
    mean_lag = (time**2 - 1) / (2 * time)
    longest = max(1, int(min(3 * np.sqrt(n), n / 3)))
    return int(np.clip(round(np.cbrt(1.5 * mean_lag**2 * n)), 1, longest))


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
