"""Since when a level has been off. A moving average lags behind a step, so a size is the plain mean since then."""

import numpy as np

from spckit.base.arrays import Array

_LOOKBACK = 100  # observations; the mean of more would be no more telling, and slow for thousands of alarms


def recent_rows(usable: Array, position: int) -> Array:
    """The positions of the latest usable observations, up to and with `position`."""
    return np.flatnonzero(usable[: position + 1])[-_LOOKBACK:]


def length_of_rise(deviations: Array) -> int:
    """How many of the last deviations have a mean above zero, by the normal likelihood ratio of a step.

    >>> length_of_rise(np.array([0.3, -1.0, 0.2, 4.0, 5.0, 3.5]))
    3
    """
    lengths = np.arange(1, len(deviations) + 1)
    return int(lengths[(deviations[::-1].cumsum() / np.sqrt(lengths)).argmax()])


def length_of_change(deviations: Array) -> int:
    """The same for deviations[observation, coordinate], whose mean may have moved in any direction."""
    lengths = np.arange(1, len(deviations) + 1)
    return int(lengths[((deviations[::-1].cumsum(axis=0) ** 2).sum(axis=1) / lengths).argmax()])
