"""How Phase I is held out, and what that does to the moving average of its errors."""

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.averages import ewma


def split(n: int, folds: int) -> list[tuple[Array, Array]]:
    """For each contiguous fold of n rows: its positions, and a mask of the rows that its model is learnt from."""
    places = np.arange(n)
    gap = int(np.clip(n // 60, 1, 50))  # a fold's neighbours resemble it, so they are held out too
    return [
        (fold, (places < fold[0] - gap) | (places > fold[-1] + gap)) for fold in np.array_split(places, folds)
    ]


def understatement(n: int, folds: int, weight: float, rows: slice) -> float:
    """The mean `shift` of new rows, over that of these `rows` among n held out in folds, if errors are independent.

    New errors all share the error of the estimated mean. Those of Phase I add up to about zero instead, which
    shows when the average spans several folds.
    """
    member, mean = np.zeros((2, n, folds))
    for k, (fold, learnt) in enumerate(split(n, folds)):
        member[fold, k], mean[learnt, k] = 1, 1 / learnt.sum()
    # A held-out error is a value less its fold's mean, so its variance has these three parts.
    by_fold, by_mean = (ewma(part, weight, np.zeros(folds))[rows] for part in (member, mean))
    settled, total = weight / (2 - weight), by_fold.sum(axis=1)
    of_values = settled * total * (2 - total)
    shared = (by_fold * by_mean).sum(axis=1)
    of_means = (by_fold @ (mean.T @ mean) * by_fold).sum(axis=1)
    return float((settled + 1 / n) / (of_values - 2 * shared + of_means).mean())
