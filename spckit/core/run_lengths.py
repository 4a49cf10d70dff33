"""Average run lengths of EWMA and CUSUM charts, by Markov chains, and the limits that give a wanted one."""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from spckit.base.arrays import Array

_LEAST = 1e-6


def ewma_run_length(weight: float, limit: float, shift: float = 0) -> float:
    """Of a two-sided EWMA of standard normal values. `limit` is in its own standard deviations."""
    reach = limit / np.sqrt(weight * (2 - weight))  # in standard deviations of one step
    # Gauss-Legendre states, as many as the reach needs: equal cells are too coarse for a small weight.
    middle = 10 + int(2 * reach)
    nodes, widths = scipy.special.roots_legendre(2 * middle + 1)
    means = (1 - weight) * reach * nodes[:, None] + shift
    moves = widths * np.exp(-((reach * nodes - means) ** 2) / 2)
    stays = scipy.special.ndtr(reach - means) - scipy.special.ndtr(-reach - means)
    moves *= stays / np.maximum(moves.sum(axis=1, keepdims=True), 1e-300)
    return float(np.linalg.solve(np.eye(len(nodes)) - moves, np.ones(len(nodes)))[middle])


def cusum_run_length(interval: float, reference: float, law: Callable[[Array], Array]) -> float:
    """Of an upper CUSUM of values whose distribution function is `law`."""
    states = 200
    step = interval / (states - 0.5)
    below = law(reference + step * (np.arange(1 - states, states) + 0.5))
    cumulative = below[np.arange(states) - np.arange(states)[:, None] + states - 1]
    moves = np.diff(cumulative, axis=1, prepend=0)
    return float(np.linalg.solve(np.eye(states) - moves, np.ones(states))[0])


def limit_for(alpha: float, run_length: Callable[[float], float]) -> float:
    """The limit with an in-control run length of 1/alpha; nearly 0 if even that is too slow."""
    from scipy.optimize import brentq

    high = 1.0
    if run_length(_LEAST) >= 1 / alpha:
        return _LEAST
    while run_length(high) < 1 / alpha:
        high *= 1.5
    return float(brentq(lambda limit: 1 / run_length(limit) - alpha, _LEAST, high, xtol=1e-10))


@functools.lru_cache(256)
def ewma_limit(alpha: float, weight: float) -> float:
    """In the average's own standard deviations."""
    return limit_for(alpha, functools.partial(ewma_run_length, weight))
