"""The kernel-density control limit of a non-negative statistic."""

import numpy as np
import scipy

from spckit.base.arrays import Array

# The sizes of R's density() and bw.SJ(), with which the published limits were computed.
_GRID = 512
_BINS = 1000
_NORMAL_IQR = 1.349  # the interquartile range of the standard normal law
# The fourth derivative of the normal density, and minus the sixth, are the density times these polynomials in x².
_FOURTH_DERIVATIVE = [1, -6, 3]
_SIXTH_DERIVATIVE = [-1, 15, -45, 15]


def kde_limit(values: Array, alpha: float) -> float:
    """The 1 - alpha quantile of a Gaussian kernel density, cut at zero.

    It is read from a grid as mvMonitoring reads it, so that published limits can be reproduced. Where an
    outlier would make that grid too coarse, the distribution function is inverted directly.
    """
    from scipy.optimize import brentq

    low, high = np.quantile(values, [0.25, 0.75])
    spread = min(values.std(ddof=1), (high - low) / _NORMAL_IQR) or values.std(ddof=1)
    within_grid = np.minimum(values, _GRID * spread / 2)  # as far as steps of half a spread can reach
    if np.ptp(within_grid) == 0:
        # So far from zero, the whole sample lies within one step. It is moved to where the cut still has no effect.
        clearance = 8 * spread
        return kde_limit(values - values.min() + clearance, alpha) + values.min() - clearance
    width = _bandwidth(within_grid, spread)
    if within_grid.max() == values.max():
        return _grid_quantile(values, width, 1 - alpha)

    def above(x: float) -> float:
        return float(scipy.special.ndtr((values - x) / width).mean())

    tail = alpha * above(0)
    beyond_all = values.max() + 40 * width  # where the normal tail underflows to zero
    return float(brentq(lambda x: above(x) - tail, 0, beyond_all, xtol=1e-9 * spread))


def _bandwidth(values: Array, spread: float) -> float:
    """Sheather and Jones (1991), solve-the-equation form. The constants are theirs, as R's bw.SJ() has them."""
    from scipy.optimize import brentq

    # Binning leaves few distinct distances, each with its number of pairs. Widths are in units of `spread`.
    n = len(values)
    step = 1.01 * np.ptp(values) / _BINS
    bins = np.floor(values / step).astype(np.int64)
    counts = np.bincount(bins - bins.min()).astype(float)
    pairs = np.correlate(counts, counts, "full")[len(counts) - 1 :]
    pairs[1:] *= 2
    squared_distances = (step / spread * np.arange(len(pairs))) ** 2

    def roughness(width: float, derivative: list[int]) -> float:
        """The integral of the square of a derivative of the density, of half the order of the kernel's."""
        squares = np.minimum(squared_distances / width**2, 1000)  # farther pairs add nothing
        total = pairs @ (np.polyval(derivative, squares) * np.exp(-squares / 2))
        return total / (np.sqrt(2 * np.pi) * n * (n - 1) * width ** (2 * len(derivative) - 1))

    second = roughness(1.24 * n ** (-1 / 7), _FOURTH_DERIVATIVE)
    third = roughness(1.23 * n ** (-1 / 9), _SIXTH_DERIVATIVE)

    def excess(width: float) -> float:
        """The best width, as estimated with a pilot that suits this one, less this one."""
        pilot = 1.357 * (second / third) ** (1 / 7) * width ** (5 / 7)
        return (2 * np.sqrt(np.pi) * n * roughness(pilot, _FOURTH_DERIVATIVE)) ** -0.2 - width

    # The bracket starts below the oversmoothed width, and widens at each end in turn until it holds a root.
    high = 1.144 * n**-0.2
    low = high / 10
    for turn in range(99):
        if excess(low) * excess(high) <= 0:
            return float(spread * brentq(excess, low, high, rtol=1e-8))
        if turn % 2:
            low /= 1.2
        else:
            high *= 1.2
    return float(0.9 * spread * n**-0.2)  # Silverman's rule, for samples that are nearly all ties


def _grid_quantile(values: Array, width: float, level: float) -> float:
    """A quantile of the density from zero to three widths past the largest value, on R's grid."""
    end = values.max() + 3 * width
    grid = np.linspace(-4 * width, end + 4 * width, _GRID)

    # Each value is shared between the grid points on either side of it.
    left, share = np.divmod((values - grid[0]) / (grid[1] - grid[0]), 1)
    left = left.astype(int)
    weights = np.bincount(left, 1 - share, _GRID) + np.bincount(left + 1, share, _GRID)

    lags = np.arange(1 - _GRID, _GRID) * 2 * (end + 8 * width) / (2 * _GRID - 1)
    kernel = np.exp(-((lags / width) ** 2) / 2)
    points = np.linspace(0, end, _GRID)
    density = np.interp(points, grid, np.convolve(kernel, weights, "valid"))

    trapezoids = (density[:-1] + density[1:]) / 2
    cumulative = np.cumsum(np.append(density[0], trapezoids))
    return float(np.interp(level, cumulative / cumulative[-1], points))
