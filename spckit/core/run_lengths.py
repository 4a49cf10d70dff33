"""Average run lengths of EWMA and CUSUM charts, by Markov chains, and the limits that give a wanted one.

The values of a statistic within its limits are cut into states. If Q holds the probabilities of moving among
them, the average run lengths from all states solve (I − Q) x = 1 (Brook and Evans, Biometrika 59, 1972).
"""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from spckit.base.arrays import Array

_LEAST = 1e-6  # stands in for a limit of zero, which would leave the chain no states
_CUSUM_STATES = 200  # the error falls with the square of this number
_TINY = 1e-300  # keeps a state that is sure to alarm from dividing zero by zero


def ewma_run_length(weight: float, limit: float, shift: float = 0) -> float:
    """The average run length of a two-sided EWMA of normal values with variance 1, started at zero.

    Args:
        weight: That of the newest value.
        limit: In the average's own long-run standard deviations.
        shift: The mean of the values.

    Returns:
        The average number of values to an alarm.
    """
    half_width = limit / np.sqrt(weight * (2 - weight))  # in standard deviations of one step
    # The states are Gauss-Legendre nodes, more for wider limits. Equal cells are too coarse for a small weight.
    middle = 10 + int(2 * half_width)
    nodes, widths = scipy.special.roots_legendre(2 * middle + 1)
    states = half_width * nodes
    next_means = (1 - weight) * half_width * nodes[:, None] + shift
    moves = widths * np.exp(-((states - next_means) ** 2) / 2)
    # Each state's moves are scaled to add up to its exact probability of staying within the limits.
    stays = scipy.special.ndtr(half_width - next_means) - scipy.special.ndtr(-half_width - next_means)
    moves *= stays / np.maximum(moves.sum(axis=1, keepdims=True), _TINY)
    return float(_run_lengths(moves)[middle])


def cusum_run_length(interval: float, reference: float, law: Callable[[Array], Array]) -> float:
    """The average run length of an upper CUSUM, started at zero.

    Args:
        interval: The decision interval h, beyond which the sum alarms.
        reference: The allowance k, which is taken off each value.
        law: The distribution function of the values.

    Returns:
        The average number of values to an alarm.
    """
    n = _CUSUM_STATES
    step = interval / (n - 0.5)  # the first state, around zero, is half as wide as the others
    jumps = np.arange(1 - n, n)
    at_most_jump = law(reference + step * (jumps + 0.5))
    jump_between = np.arange(n) - np.arange(n)[:, None]  # [from, to]
    at_most_state = at_most_jump[jump_between + n - 1]
    moves = np.diff(at_most_state, axis=1, prepend=0)
    return float(_run_lengths(moves)[0])


def _run_lengths(moves: Array) -> Array:
    return np.linalg.solve(np.eye(len(moves)) - moves, np.ones(len(moves)))


def limit_for(alpha: float, run_length: Callable[[float], float]) -> float:
    """The limit with an in-control run length of 1/alpha; nearly 0 if even that is too slow."""
    from scipy.optimize import brentq

    if run_length(_LEAST) >= 1 / alpha:
        return _LEAST
    high = 1.0
    while run_length(high) < 1 / alpha:
        high *= 1.5
    return float(brentq(lambda limit: 1 / run_length(limit) - alpha, _LEAST, high, xtol=1e-10))


@functools.lru_cache(256)
def ewma_limit(alpha: float, weight: float) -> float:
    """The limit of an EWMA, in its own standard deviations, with an in-control run length of 1/alpha."""
    return limit_for(alpha, functools.partial(ewma_run_length, weight))
