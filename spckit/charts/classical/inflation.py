"""By how much the outliers of Phase I have widened the textbook's limits, or pulled them aside.

The yardstick is the reweighted mean and standard deviation (Rousseeuw and Leroy, Robust Regression and Outlier
Detection, 1987). They start from the median and the MAD, and are then those of the values near the centre.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.core.checks import Check
from spckit.data.columns import step_of

_KEPT = 0.975  # the share of normal values that reweighting keeps, as is the custom
_REWEIGHTINGS = 5  # more hardly move the estimates
_SIGMAS = 3  # the textbook's width, at which the limits are compared
_BY_CHANCE = (
    0.01  # of clean values lie beyond estimated limits; three sigma gives less only if sigma is known
)
_SIGNIFICANCE = 0.005  # so that three outliers count among the textbook's 25 samples
_MATTERS = 1.05  # times as far; a shift of three sigma is then found an eighth less often
_FEWEST = 15  # values, below which the MAD says too little


class Inflation(NamedTuple):
    """The farther limit lies `factor` times as far from the robust centre as it should, because of `outliers`."""

    factor: float = 1.0
    outliers: int = 0
    noun: str = ""


def inflation_of(
    z: Array, noun: str, *, size: float = 1, sigma_by_law: Callable[[float], float] | None = None
) -> Inflation:
    """The inflation of limits, if more values lie beyond robust limits than chance explains.

    Args:
        z: The values of Phase I, standardised by the chart's own centre and sigma.
        noun: What one of them is called.
        size: How many of them the chart averages.
        sigma_by_law: For a centre, the standard deviation that the law of the values implies; both in units of z.
    """
    if len(z) < _FEWEST:
        return Inflation()
    half_step = step_of(z) / 2  # a count or a coarse reading stands for all values within this
    centre, sigma = _reweighted(z, half_step, sigma_by_law)
    outliers = int((np.abs(z - centre) > _SIGMAS * sigma + half_step).sum())
    if not outliers or scipy.special.bdtrc(outliers - 1, len(z), _BY_CHANCE) > _SIGNIFICANCE:
        return Inflation()
    if sigma_by_law:  # the limits of a clean Phase I would rest on the law, whatever its values' spread
        sigma = max(sigma_by_law(centre), half_step)
    reach = _SIGMAS + abs(centre) * np.sqrt(size)
    return Inflation(float(reach / (_SIGMAS * sigma)), outliers, noun)


def check(*views: Inflation) -> Check:
    """Whether the limits are inflated, by the worst of several views of Phase I."""
    worst = max(views)
    if worst.factor < _MATTERS:
        return Check("Inflated limits", "Robust estimates give no reason for narrower limits.")
    finding = (
        f"The limits are inflated by {count(worst.outliers, f'outlying {worst.noun}')}: one lies "
        f"{worst.factor - 1:.0%} farther from the bulk of Phase I than robust estimates would put it."
    )
    advice = "Faults like those will be missed. Leave them out of Phase I, or see remove_outliers."
    return Check("Inflated limits", finding, advice, undermines=True, of_stability=True)


def _reweighted(
    z: Array, half_step: float, sigma_by_law: Callable[[float], float] | None
) -> tuple[float, float]:
    """The robust centre and standard deviation."""
    cut = scipy.special.ndtri((1 + _KEPT) / 2)
    kept_variance = scipy.special.chdtr(3, cut**2) / _KEPT  # of standard normal values within the cut

    def at_least(sigma: float, centre: float) -> float:
        return float(max(sigma, half_step, sigma_by_law(centre) if sigma_by_law else 0))

    centre = float(np.median(z))
    sigma = at_least(np.median(np.abs(z - centre)) / scipy.special.ndtri(0.75), centre)
    for _ in range(_REWEIGHTINGS):
        near = z[np.abs(z - centre) <= cut * sigma + half_step]
        centre = float(near.mean())
        sigma = at_least(near.std(ddof=1) / np.sqrt(kept_variance), centre)
    return centre, sigma
