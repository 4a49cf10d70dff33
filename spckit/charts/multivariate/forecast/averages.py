"""The two moving averages of whitened errors."""

from dataclasses import dataclass

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import Scores
from spckit.core.tails import Tail


@dataclass(frozen=True)
class Averages:
    """The EWMA of the errors, and that of their squared length."""

    error: Array
    size: float


def ewma(values: Array, weight: float, start: Array | float) -> Array:
    """The exponentially weighted moving average down the rows.

    Each pass doubles how far back a row has looked. scipy's filter would take a second to import.

    >>> ewma(np.array([4.0, 0, 0]), 0.5, 4.0)
    array([4., 2., 1.])
    """
    average, back = weight * values, 1
    average[:1] += (1 - weight) * start
    while back < len(values) and (fading := (1 - weight) ** back) > 1e-18:
        average[back:] += fading * average[:-back]
        back *= 2
    return average


def remembered(sizes: Array, largest: float) -> Array:
    """The share of each row's squared error that later rows remember."""
    return np.minimum(1, largest / np.maximum(sizes, 1e-300))


def spike_reach(sizes: Array, decay: float, largest: float, alpha: float) -> float:
    """The squared error that a share `alpha` of rows exceed, or still remember, if memory fades by `decay` a row.

    With heavy tails, an average goes far through one large error, and Phase I holds few such events. So a
    power tail is fitted to the largest errors, and each counts for as many rows as it would alarm.
    """
    tail = Tail.of(sizes, round(np.sqrt(len(sizes))), prior=0)
    if decay == 0 or tail is None:
        return 0.0
    heights = np.linspace(0, 12, 1200)  # logarithms, above the foot
    beyond = tail.beyond(tried := tail.foot * np.exp(heights))
    lingering = np.where(tried <= largest, beyond, 0)
    later = heights[:, None] - np.log(decay) * np.arange(1, 200)
    rate = beyond + np.interp(later, heights, lingering, right=0).sum(axis=1)
    return float(tail.foot * np.exp(np.interp(-alpha, -rate, heights)))


def averaged(
    errors: Array, sizes: Array, weight: float, largest: float, before: Averages
) -> tuple[Scores, Averages]:
    """`shift` is Lowry's MEWMA statistic, and `spread` the average of the `sizes`.

    A row counts in full at once, but is remembered as if its size were at most `largest`. So an alarm ends soon
    after its fault, however huge that was.
    """
    share = remembered(sizes, largest)
    kept = errors if share.min() == 1 else errors * np.sqrt(share)[:, None]
    error, size = ewma(kept, weight, before.error), ewma(sizes * share, weight, before.size)
    now = error if kept is errors else error + weight * (errors - kept)
    shift = np.einsum("ij,ij->i", now, now) * (2 - weight) / weight
    scores = {"shift": shift, "spread": size + weight * sizes * (1 - share), "size": sizes}
    return scores, Averages(error[-1].copy(), float(size[-1]))
