"""The range and the standard deviation of n standard normal readings: the textbook's constants, computed."""

import functools
from typing import Literal

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.normal_range import range_tail

Spread = Literal["range", "s"]

_NODES = 96  # of Gauss-Legendre quadrature
_WIDEST = 16  # standard deviations; the chance of a wider range is nil


@functools.cache
def _moments(spread: Spread, n: int) -> tuple[float, float]:
    if n < 2:
        return np.nan, np.nan
    if spread == "s":
        c4 = np.sqrt(2 / (n - 1)) * np.exp(scipy.special.gammaln(n / 2) - scipy.special.gammaln((n - 1) / 2))
        return float(c4), float(np.sqrt(1 - c4**2))
    # For a positive R, E[R] is the integral of P(R > w) over w, and E[R²] is that of 2w P(R > w).
    nodes, weights = scipy.special.roots_legendre(_NODES)
    widths = _WIDEST / 2 * (nodes + 1)
    areas = _WIDEST / 2 * weights * range_tail(widths, n)
    d2 = areas.sum()
    mean_square = 2 * widths @ areas
    return float(d2), float(np.sqrt(mean_square - d2**2))


def moments(spread: Spread, sizes: Array) -> tuple[Array, Array]:
    """The mean and standard deviation for each size: d2 and d3, or c4 and its partner. NaN below size 2.

    >>> np.round(moments("range", np.array([2, 5])), 3).tolist()
    [[1.128, 2.326], [0.853, 0.864]]
    """
    levels, places = np.unique(np.nan_to_num(sizes).astype(int), return_inverse=True)
    table = np.array([_moments(spread, int(n)) for n in levels]).reshape(-1, 2)
    return table[places, 0], table[places, 1]


def limits(spread: Spread, sizes: Array, sigmas: float) -> tuple[Array, Array]:
    """The lower and upper limit, in standard deviations of one reading."""
    mean, sd = moments(spread, sizes)
    return np.maximum(mean - sigmas * sd, 0), mean + sigmas * sd


def chance_beyond(spread: Spread, sizes: Array, sigmas: float) -> Array:
    """How often a subgroup of each size passes those limits. Its law is skewed, so this exceeds alpha."""

    def chance(n: int) -> float:
        if n < 2:
            return 0.0
        ends = np.concatenate(limits(spread, np.array([n]), sigmas))
        if spread == "range":
            above_low, above_high = range_tail(ends, n)
        else:  # (n − 1) s² has the chi-squared law
            above_low, above_high = scipy.special.chdtrc(n - 1, (n - 1) * ends**2)
        return float(1 - above_low + above_high)

    levels, places = np.unique(sizes.astype(int), return_inverse=True)
    return np.array([chance(int(n)) for n in levels])[places]


def moving_sigma(values: Array) -> float:
    """The standard deviation that the mean moving range implies."""
    d2, _ = _moments("range", 2)
    return float(np.abs(np.diff(values)).mean() / d2)
