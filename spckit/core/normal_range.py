"""The law of the range of standard normal values, by quadrature."""

import numpy as np
import scipy

from spckit.base.arrays import Array

# The standard normal law on a grid. Its density beyond nine standard deviations is below rounding error.
NODES = np.linspace(-9, 9, 361)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()


def range_tail(width: Array | float, n: int) -> Array:
    """The probability that the range of n standard normal values exceeds `width`."""
    # Any of the n may be the smallest, at a node. The other n − 1 must then lie within `width` above it.
    inside = scipy.special.ndtr(NODES + np.maximum(width, 0)[..., None]) - scipy.special.ndtr(NODES)
    return 1 - n * inside ** (n - 1) @ WEIGHTS
