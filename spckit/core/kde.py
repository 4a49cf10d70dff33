"""The kernel-density control limit of a non-negative statistic."""

import numpy as np
import scipy

from spckit.base.arrays import Array

_GRID = 512


def kde_limit(values: Array, alpha: float) -> float:
    """The 1 - alpha quantile of a Gaussian kernel density, cut at zero.

    It is read from a grid as mvMonitoring reads it, so that published limits can be reproduced. Where an
    outlier would make that grid too coarse, the distribution function is inverted directly.
    """
    from scipy.optimize import brentq

    low, high = np.quantile(values, [0.25, 0.75])
    spread = min(values.std(ddof=1), (high - low) / 1.349) or values.std(ddof=1)
    resolved = np.minimum(values, _GRID * spread / 2)
    if np.ptp(resolved) == 0:  # far from zero, the whole sample lies within one step of the grid
        return kde_limit(values - values.min() + 8 * spread, alpha) + values.min() - 8 * spread
    width = _bandwidth(resolved, spread)
    if resolved.max() == values.max():
        return _grid_quantile(values, width, 1 - alpha)

    def above(x: float) -> float:
        return float(scipy.special.ndtr((values - x) / width).mean())

    tail = alpha * above(0)
    return float(brentq(lambda x: above(x) - tail, 0, values.max() + 40 * width, xtol=1e-9 * spread))


def _bandwidth(values: Array, spread: float) -> float:
    """Sheather and Jones (1991), solve-the-equation form, on 1000 bins."""
    from scipy.optimize import brentq

    n, step = len(values), 1.01 * np.ptp(values) / 1000
    bins = np.floor(values / step).astype(np.int64)
    counts = np.bincount(bins - bins.min()).astype(float)
    pairs = np.correlate(counts, counts, "full")[len(counts) - 1 :]
    pairs[1:] *= 2
    distances = (step / spread * np.arange(len(pairs))) ** 2

    def roughness(width: float, hermite: list[int]) -> float:
        squares = np.minimum(distances / width**2, 1000)
        total = pairs @ (np.polyval(hermite, squares) * np.exp(-squares / 2))
        return total / (np.sqrt(2 * np.pi) * n * (n - 1) * width ** (2 * len(hermite) - 1))

    second, third = [1, -6, 3], [-1, 15, -45, 15]
    ratio = roughness(1.24 * n ** (-1 / 7), second) / roughness(1.23 * n ** (-1 / 9), third)

    def excess(width: float) -> float:
        pilot = 1.357 * ratio ** (1 / 7) * width ** (5 / 7)
        return (2 * np.sqrt(np.pi) * n * roughness(pilot, second)) ** -0.2 - width

    high = 1.144 * n**-0.2
    low = high / 10
    for turn in range(99):
        if excess(low) * excess(high) <= 0:
            return float(spread * brentq(excess, low, high, rtol=1e-8))
        low, high = (low / 1.2, high) if turn % 2 else (low, high * 1.2)
    return float(0.9 * spread * n**-0.2)  # Silverman's rule, for samples that are nearly all ties


def _grid_quantile(values: Array, width: float, level: float) -> float:
    end = values.max() + 3 * width
    grid = np.linspace(-4 * width, end + 4 * width, _GRID)
    left, share = np.divmod((values - grid[0]) / (grid[1] - grid[0]), 1)
    left = left.astype(int)
    weights = np.bincount(left, 1 - share, _GRID) + np.bincount(left + 1, share, _GRID)
    lags = np.arange(1 - _GRID, _GRID) * 2 * (end + 8 * width) / (2 * _GRID - 1)
    points = np.linspace(0, end, _GRID)
    density = np.interp(points, grid, np.convolve(np.exp(-((lags / width) ** 2) / 2), weights, "valid"))
    cumulative = np.cumsum(np.append(density[0], (density[:-1] + density[1:]) / 2))
    return float(np.interp(level, cumulative / cumulative[-1], points))
