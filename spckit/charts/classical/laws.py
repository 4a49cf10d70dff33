"""The laws that readings may follow, fitted by maximum likelihood, and a test of the normal one.

Each law turns a reading into its normal score, the z that has as much probability below it, and back. Only
`scipy.special` is needed for that, which spares a scheduled run the slow import of `scipy.stats`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count

Distribution = Literal["normal", "lognormal", "gamma", "weibull", "auto"]

_FARTHEST = 37  # normal scores; beyond this a probability is too small for a float
_CLEARLY_BETTER = 1  # in log likelihood, or 2 in AIC (Burnham and Anderson, Model Selection, 2002)
_NEWTON_STEPS = 3  # from a start within 1.5%, these reach the precision of a float
_NEARLY_NORMAL = 1e4  # a gamma shape above which the start is exact enough, and a step is rounding error
_SHAPIRO_SIZES = range(12, 5001)  # for which Royston's approximation holds


@dataclass(frozen=True)
class Law(ABC):
    """A law with two parameters, whose meaning each subclass gives."""

    name: ClassVar[str]
    first: float
    second: float

    @property
    def title(self) -> str:
        """Its name in a sentence."""
        return "Weibull" if self.name == "weibull" else self.name

    @classmethod
    @abstractmethod
    def fit(cls, readings: Array) -> Self:
        """The law of this family that suits readings which vary."""

    @abstractmethod
    def reading(self, z: ArrayLike) -> Array:
        """The readings that have these normal scores."""

    @abstractmethod
    def log_density(self, readings: Array) -> Array:
        """The logarithm of the density, at readings that the law allows."""

    @abstractmethod
    def _z(self, readings: Array) -> Array: ...

    def z(self, readings: ArrayLike) -> Array:
        """The normal scores. A reading that the law rules out gets the farthest."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.clip(self._z(np.asarray(readings, float)), -_FARTHEST, _FARTHEST)


class Normal(Law):
    """Its parameters are the mean and the standard deviation."""

    name = "normal"

    @classmethod
    def fit(cls, readings: Array) -> Self:
        return cls(float(readings.mean()), float(readings.std(ddof=1)))

    def reading(self, z: ArrayLike) -> Array:
        return self.first + self.second * np.asarray(z)

    def log_density(self, readings: Array) -> Array:
        return -(self._z(readings) ** 2) / 2 - np.log(self.second * np.sqrt(2 * np.pi))

    def _z(self, readings: Array) -> Array:
        return (readings - self.first) / self.second


class Lognormal(Normal):
    """Its parameters are the mean and the standard deviation of the logarithms."""

    name = "lognormal"

    @classmethod
    def fit(cls, readings: Array) -> Self:
        return super().fit(np.log(readings))

    def reading(self, z: ArrayLike) -> Array:
        return np.exp(super().reading(z))

    def log_density(self, readings: Array) -> Array:
        return super().log_density(readings) - np.log(readings)

    def _z(self, readings: Array) -> Array:
        return super()._z(np.log(np.maximum(readings, 0)))


class Gamma(Law):
    """Its parameters are the shape and the scale. The fit is from Minka, "Estimating a gamma distribution" (2002)."""

    name = "gamma"

    @classmethod
    def fit(cls, readings: Array) -> Self:
        excess = readings / readings.mean() - 1
        # The logarithm of the mean less the mean logarithm, in a form that rounding cannot make negative.
        gap = np.mean(excess - np.log1p(np.maximum(excess, np.finfo(float).eps - 1)))
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(_NEWTON_STEPS if shape < _NEARLY_NORMAL else 0):
            error = np.log(shape) - scipy.special.digamma(shape) - gap
            shape -= error / (1 / shape - scipy.special.polygamma(1, shape))
        return cls(float(shape), float(readings.mean() / shape))

    def reading(self, z: ArrayLike) -> Array:
        return self.second * scipy.special.gammaincinv(self.first, scipy.special.ndtr(z))

    def log_density(self, readings: Array) -> Array:
        scaled = readings / self.second
        return self.first * np.log(scaled) - scaled - scipy.special.gammaln(self.first) - np.log(readings)

    def _z(self, readings: Array) -> Array:
        scaled = np.maximum(readings, 0) / self.second
        below = scipy.special.gammainc(self.first, scaled)
        above = scipy.special.gammaincc(self.first, scaled)
        return np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))


class Weibull(Law):
    """Its parameters are the shape and the scale."""

    name = "weibull"

    @classmethod
    def fit(cls, readings: Array) -> Self:
        logs = np.log(readings)
        below_top = logs - logs.max()  # so that no power overflows

        def slope(shape: float) -> float:
            return 1 / shape + below_top.mean() - np.average(below_top, weights=np.exp(shape * below_top))

        # The slope of the likelihood is positive at the first of these shapes, and negative at the second.
        least = -1 / below_top.mean()
        shape = scipy.optimize.brentq(slope, least / 2, least * (len(readings) + 2))
        scale = readings.max() * np.mean(np.exp(shape * below_top)) ** (1 / shape)
        return cls(float(shape), float(scale))

    def reading(self, z: ArrayLike) -> Array:
        return self.second * (-scipy.special.log_ndtr(-np.asarray(z))) ** (1 / self.first)

    def log_density(self, readings: Array) -> Array:
        log_hazard = self.first * np.log(readings / self.second)
        return np.log(self.first / readings) + log_hazard - np.exp(log_hazard)

    def _z(self, readings: Array) -> Array:
        return -scipy.special.ndtri_exp(-((np.maximum(readings, 0) / self.second) ** self.first))


_SKEWED: tuple[type[Law], ...] = (Lognormal, Gamma, Weibull)
_FAMILIES: tuple[type[Law], ...] = (Normal, *_SKEWED)
LAWS = {family.name: family for family in _FAMILIES}


def allows(distribution: str, readings: Array) -> bool:
    """Whether there is such a law for these readings. All but the normal one need them positive."""
    return distribution in ("normal", "auto") or bool((readings > 0).all())


def fit(distribution: str, readings: Array) -> Law:
    """The law of that name. Under "auto" it is the likeliest, but the normal one unless another is clearly better."""
    if not allows(distribution, readings):
        raise DataError(
            f"distribution='{distribution}' needs readings above zero, but Phase I has "
            f"{count(int((readings <= 0).sum()), 'reading')} of zero or less. Use distribution='auto' or 'normal'."
        )
    if distribution != "auto":
        return LAWS[distribution].fit(readings)
    normal = Normal.fit(readings)
    if not allows("lognormal", readings) or not np.ptp(np.log(readings)):
        return normal

    def likelihood(law: Law) -> float:
        return float(law.log_density(readings).sum())

    best = max((family.fit(readings) for family in _SKEWED), key=likelihood)
    return best if likelihood(best) > likelihood(normal) + _CLEARLY_BETTER else normal


def expected_scores(n: int) -> Array:
    """Where n sorted standard normal values are expected to lie, by Blom's rule."""
    return scipy.special.ndtri((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4))


def shapiro_wilk(values: Array) -> float:
    """The p-value of Shapiro and Wilk's test of normality; 1 if the values are too few or all equal.

    The coefficients are from Royston, "Remark AS R94", Applied Statistics 44 (1995). A long series is thinned.
    """
    values = np.sort(values[:: len(values) // _SHAPIRO_SIZES.stop + 1])
    n = len(values)
    if n not in _SHAPIRO_SIZES or not np.ptp(values):
        return 1.0
    scores = expected_scores(n)
    corrections = [
        np.polyval([-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0], n**-0.5),
        np.polyval([-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0], n**-0.5),
    ]
    outer = scores[-2:] / np.linalg.norm(scores) + corrections
    inner = scores[2:-2] / np.linalg.norm(scores[2:-2]) * np.sqrt(1 - 2 * outer @ outer)
    weights = np.concatenate([-outer[::-1], inner, outer])
    w = np.corrcoef(weights, values)[0, 1] ** 2
    mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], np.log(n))
    sd = np.exp(np.polyval([0.0030302, -0.082676, -0.4803], np.log(n)))
    return float(scipy.special.ndtr((mean - np.log1p(-w)) / sd))
