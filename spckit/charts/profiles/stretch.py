"""Where along a curve it departs from what was expected, and by how much.

A model may choose the place. The size and the sign are then read off the readings, by `Differences.within`: a spline
overshoots at a sudden change, and a fitted fault is only the part of a departure that the model cannot explain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.data.curves import Curves

UNUSUAL = 2  # standard deviations, as in the band that holds 95% of normal readings
_EDGE = 0.25  # a departure ends where it falls below this share of its peak
_TIED = 1e-9  # values within this share of each other differ only by rounding


@dataclass(frozen=True)
class Stretch:
    """The part of the domain that carries most of a deviation.

    Attributes:
        start: Its first t.
        end: Its last t.
        peak: The t at which the difference is largest.
        difference: The difference there, with its sign.
    """

    start: float
    end: float
    peak: float
    difference: float

    @classmethod
    def find(cls, t: Array, difference: Array, sd: Array) -> Self:
        """Of the runs of one sign beyond two standard deviations, the one with the largest sum of squares.

        A small deviation has no such runs, so the threshold is never more than half its peak.

        Args:
            t: The points.
            difference: The curve less the expected one, at those points.
            sd: The usual standard deviation at each.

        Returns:
            That run.
        """
        z = difference / sd
        threshold = min(UNUSUAL, np.abs(z).max() / 2)
        side = np.where(np.abs(z) >= threshold, np.sign(z), 0)
        runs = np.split(np.arange(len(t)), np.flatnonzero(np.diff(side)) + 1)
        run = max(runs, key=lambda run: (z[run] ** 2).sum() if side[run[0]] else 0)
        peak = run[_largest(np.abs(difference[run]))]
        return cls(float(t[run[0]]), float(t[run[-1]]), float(t[peak]), float(difference[peak]))

    @classmethod
    def of_fault(cls, t: Array, fault: Array) -> Self:
        """As `find`, for an estimated fault, which has no noise: the threshold is a quarter of its peak.

        Args:
            t: The points.
            fault: Its size at each.

        Returns:
            The run that carries most of it.
        """
        threshold = _EDGE * np.abs(fault).max()
        return cls.find(t, fault, np.full(len(t), threshold / UNUSUAL))


@dataclass(frozen=True)
class Differences:
    """One variable's readings less the usual or expected ones.

    Attributes:
        t: Where there are readings, in order.
        values: The difference at each.
    """

    t: Array
    values: Array

    @classmethod
    def of(cls, curves: Curves, position: int, variable: int, expected: Callable[[Array], Array]) -> Self:
        """Those of one curve, from the function that gives the `expected` readings at any points."""
        readings = curves.values[position, :, variable]
        is_read = ~np.isnan(readings)
        t = curves.grids[position, is_read]
        return cls(t, readings[is_read] - expected(t))

    def within(self, place: Stretch) -> Stretch:
        """What the readings show at a place that a model has chosen. All its points are those of readings.

        Args:
            place: Only its `start` and `end` are used. If no reading lies between them, the nearest stands in.

        Returns:
            The largest difference there, and the readings around it that on the whole lie on the same side.
        """
        outside_by = np.maximum(np.maximum(place.start - self.t, self.t - place.end), 0)
        inside = outside_by <= outside_by.min() + _TIED * np.ptp(self.t)
        t = self.t[inside]
        values = self.values[inside]
        peak = _largest(np.abs(values))
        heights = values * np.sign(values[peak])

        # Going outwards as far as the sum grows passes over noise, but not over a swing to the other side.
        first = peak - np.cumsum(heights[peak::-1]).argmax()
        last = peak + np.cumsum(heights[peak:]).argmax()
        clear = first + np.flatnonzero(heights[first : last + 1] >= _EDGE * heights[peak])
        return Stretch(float(t[clear[0]]), float(t[clear[-1]]), float(t[peak]), float(values[peak]))


def joined(grid: Array, values: Array) -> Callable[[Array], Array]:
    """Values on a grid as a function of t, joined by straight lines."""
    return lambda t: np.interp(t, grid, values)


def _largest(sizes: Array) -> int:
    """The position of the largest; on a plateau, that of its middle."""
    tied = np.flatnonzero(sizes >= (1 - _TIED) * sizes.max())
    return int(tied[(len(tied) - 1) // 2])
