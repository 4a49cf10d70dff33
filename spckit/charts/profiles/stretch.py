"""Where along a curve it departs from what was expected."""

from dataclasses import dataclass

import numpy as np

from spckit.base.arrays import Array


@dataclass(frozen=True)
class Stretch:
    """The part of the domain that carries most of a deviation, and the largest difference in it."""

    start: float
    end: float
    peak: float
    difference: float

    @classmethod
    def find(cls, t: Array, difference: Array, sd: Array) -> "Stretch":
        """Of the runs of one sign beyond two standard deviations (or half the peak), the weightiest."""
        z = difference / sd
        side = np.sign(z) * (np.abs(z) >= min(2, np.abs(z).max() / 2))
        runs = np.split(np.arange(len(t)), np.flatnonzero(np.diff(side)) + 1)
        run = max(runs, key=lambda run: abs(side[run[0]]) * (z[run] ** 2).sum())
        peak = run[np.abs(difference[run]).argmax()]
        return cls(float(t[run[0]]), float(t[run[-1]]), float(t[peak]), float(difference[peak]))

    @classmethod
    def of_fault(cls, t: Array, fault: Array) -> "Stretch":
        """Of the runs of one sign beyond a quarter of an estimated fault's peak, the weightiest."""
        return cls.find(t, fault, np.full(len(t), np.abs(fault).max() / 8))
