"""Limits that hold one false-alarm probability over many looks at the same curve."""

import numpy as np

from spckit.base.arrays import Array
from spckit.core.limits import rank_limit

Limits = tuple[float | None, float]


def joint_limits(values: Array, two_sided: Array, alpha: float) -> list[Limits]:
    """Limits for each statistic that a curve passes, at any look, with probability `alpha`.

    `values[curve, statistic]` are those of held-out reference curves. Every statistic is put on one
    scale, and the limit is set on each curve's largest. That allows for the looks being correlated,
    which splitting alpha among them would not.
    """
    values = np.where(two_sided, values, np.cbrt(values))  # cube roots make T² and SPE nearly normal
    n, mean, sd = (
        (~np.isnan(values)).sum(axis=0),
        np.nanmean(values, axis=0),
        np.nanstd(values, axis=0, ddof=1),
    )
    # A new curve has no part in the mean and sd, so each reference curve is left out of its own.
    deviation = (values - mean) * n / (n - 1)
    others = np.sqrt(np.maximum(((n - 1) * sd**2 - deviation**2 * (n - 1) / n) / (n - 2), 0))
    z = np.divide(deviation, others, out=np.zeros_like(deviation), where=others > 0)
    largest = np.where(two_sided, np.abs(z), z).max(axis=1)
    reach = rank_limit(largest[~np.isnan(values).all(axis=1)], alpha) * sd
    return [
        (float(centre - width), float(centre + width)) if both else (None, float((centre + width) ** 3))
        for centre, width, both in zip(mean, reach, two_sided, strict=True)
    ]
