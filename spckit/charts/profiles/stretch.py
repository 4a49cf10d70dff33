"""Where along a curve it departs from what was expected."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array

_UNUSUAL = 2  # standard deviations, as in the band that holds 95% of normal readings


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
        threshold = min(_UNUSUAL, np.abs(z).max() / 2)
        side = np.where(np.abs(z) >= threshold, np.sign(z), 0)
        runs = np.split(np.arange(len(t)), np.flatnonzero(np.diff(side)) + 1)
        run = max(runs, key=lambda run: (z[run] ** 2).sum() if side[run[0]] else 0)
        peak = run[np.abs(difference[run]).argmax()]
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
        threshold = np.abs(fault).max() / 4
        return cls.find(t, fault, np.full(len(t), threshold / _UNUSUAL))
