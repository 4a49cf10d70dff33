"""Control limits from a sample of a statistic, and the sharing of alpha among statistics."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.core.assessment import Statistic
from spckit.core.kde import kde_limit

Rule = Literal["auto", "empirical", "kde", "parametric"]
Correction = Literal["bonferroni", "sidak"]
Alpha = float | Sequence[float] | Mapping[str, float]


@dataclass(frozen=True)
class Limit:
    """One statistic's limits, and how they were set.

    Attributes:
        alpha: Its share of the false alarms.
        rule: A `Rule`, or the name of the method's own.
        high: NaN where the method works the limit out for each observation, from its size or its window.
        widening: For limits from theory, the multiple of the standard deviations that Phase I called for.
        allowance: And what Phase I called for beyond that.
    """

    alpha: float
    rule: str
    high: float = np.nan
    low: float | None = None
    widening: float = 1.0
    allowance: float = 0.0

    @classmethod
    def of(cls, values: Array, alpha: float, rule: Rule, *, two_sided: bool = False) -> Self:
        """The limits that in-control `values` give."""
        if not two_sided:
            return cls(alpha, rule, upper_limit(values, alpha, rule))
        if rule == "auto" and not supports(4 * len(values), alpha / 2) and _looks_normal(values):
            # So far beyond its extremes, a sample says less about its tails than its mean and spread do.
            n = len(values)
            reach = -scipy.special.stdtrit(n - 1, alpha / 2) * values.std(ddof=1) * np.sqrt(1 + 1 / n)
            ends = max(values.mean() + reach, values.max()), min(values.mean() - reach, values.min())
            return cls(alpha, "student", *map(float, ends))
        low, high = two_sided_limits(values, alpha, rule)
        return cls(alpha, rule, high, low)

    def on(self, label: str, values: Array) -> Statistic:
        """Values against these limits."""
        return Statistic(label, values, self.high, self.low)


def _looks_normal(values: Array) -> bool:
    """Whether neither skewness nor kurtosis is high for a normal sample; one such sample in eight fails."""
    n, z = len(values), (values - values.mean()) / (values.std() or 1)
    skewness, excess = np.mean(z**3), np.mean(z**4) - 3 * (n - 1) / (n + 1)
    return bool(abs(skewness) < 1.7 * np.sqrt(6 / (n + 6)) and excess < 1.6 * np.sqrt(24 / (n + 15)))


def split_alpha(
    alpha: Alpha, names: Sequence[str], correction: Correction = "bonferroni"
) -> dict[str, float]:
    """Each statistic's false-alarm probability: as given, or equal parts of the whole chart's.

    >>> split_alpha(0.05, ["t2", "spe"])
    {'t2': 0.025, 'spe': 0.025}
    """
    if isinstance(alpha, float):
        each = alpha / len(names) if correction == "bonferroni" else 1 - (1 - alpha) ** (1 / len(names))
        return dict.fromkeys(names, each)
    shares = dict(alpha) if isinstance(alpha, Mapping) else dict(zip(names, alpha, strict=False))
    if set(shares) != set(names) or len(alpha) != len(names):
        raise DataError(f"alpha must be one number, or one for each of {listing(names)}; it is {alpha}.")
    return shares


def total_alpha(alpha: Alpha) -> float:
    """The whole chart's false-alarm probability, at most, however `alpha` was given."""
    if isinstance(alpha, Mapping):
        return sum(alpha.values())
    return float(np.sum(alpha))


def upper_limit(values: Array, alpha: float, rule: Rule = "auto") -> float:
    """The value that a new in-control statistic exceeds with probability `alpha`.

    "parametric" here is the scaled chi-squared law with the sample's mean and variance.
    """
    if rule == "auto":
        return rank_limit(values, alpha)
    if rule == "empirical" or np.ptp(values) == 0:
        return float(np.quantile(values, 1 - alpha))
    if rule == "kde":
        return kde_limit(values, alpha)
    mean, variance = values.mean(), values.var(ddof=1)
    return float(variance / (2 * mean) * scipy.special.chdtri(2 * mean**2 / variance, alpha))


def two_sided_limits(values: Array, alpha: float, rule: Rule = "auto") -> tuple[float, float]:
    """The lower and upper limit, with half of `alpha` beyond each. "parametric" is the normal law."""
    if rule == "parametric":
        reach = -scipy.special.ndtri(alpha / 2) * values.std(ddof=1)
        return float(values.mean() - reach), float(values.mean() + reach)
    # The density rule expects positive values, so each tail is measured from well beyond the other.
    low, high = values.min() - np.ptp(values), values.max() + np.ptp(values)
    return high - upper_limit(high - values, alpha / 2, rule), low + upper_limit(
        values - low, alpha / 2, rule
    )


def rank_limit(values: Array, alpha: float) -> float:
    """The value of rank (n + 1)(1 - alpha), which a new exchangeable value exceeds with probability alpha.

    Past the largest value, an exponential tail fitted to the top of the sample carries on.

    >>> rank_limit(np.arange(1.0, 100), 0.05)
    95.0
    """
    n = len(values)
    if supports(n, alpha):
        return float(np.quantile(values, 1 - alpha, method="weibull"))
    ordered = np.sort(values)
    top = min(n - 1, max(5, round(2 * np.sqrt(n))))
    excess = (ordered[-top:] - ordered[-top - 1]).sum()
    # Under such a tail, a new value passes the largest plus step × excess with probability
    # (top + 1) / (n + 1) / product(1 + 1/j + step), which allows for the error of the fitted scale.
    factors, wanted = 1 + 1 / np.arange(1, top + 1), np.log((top + 1) / ((n + 1) * alpha))
    step = 0.0
    for _ in range(30):  # Newton's method, which cannot overshoot on a concave function
        step += (wanted - np.log(factors + step).sum()) / (1 / (factors + step)).sum()
    return float(ordered[-1] + step * excess)


def supports(n: int, alpha: float) -> bool:
    """Whether n values reach far enough into the tail to place a limit without extrapolating."""
    return (n + 1) * alpha >= 1 - 1e-9


def cross_fit(
    n: int, score: Callable[[Array, Array], dict[str, Array]], folds: int = 10, blocks: int | None = None
) -> dict[str, Array]:
    """Every observation's statistics from a model that has not seen it.

    `score(fitting, held_out)` gets positions. A fold is contiguous, so that an observation's neighbours
    in time, which resemble it, are held out with it; or it takes its turn among so many `blocks`.
    """
    fold = np.arange(n) * min(blocks or folds, n) // n % folds
    parts = [score(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(fold.max() + 1)]
    back = np.argsort(np.argsort(fold, kind="stable"))
    return {name: np.concatenate([part[name] for part in parts])[back] for name in parts[0]}
