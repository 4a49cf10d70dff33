"""Control limits from a sample of a statistic, and the sharing of alpha among statistics."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.core.assessment import Scores, Statistic
from spckit.core.kde import kde_limit
from spckit.core.tail import Tail

if TYPE_CHECKING:
    from spckit.core.method import Method

Rule = Literal["auto", "empirical", "kde", "parametric"]
Correction = Literal["bonferroni", "sidak"]
Alpha = float | Sequence[float] | Mapping[str, float]

# Twice the usual 5%, because the test rejects too seldom in samples as small as those that need it.
_NORMALITY_LEVEL = 0.1


@dataclass(frozen=True)
class Limit:
    """One statistic's limits, and how they were set.

    Attributes:
        alpha: Its share of the false alarms.
        rule: A `Rule`, or the name of the method's own.
        high: The upper limit; NaN where the method works it out for each observation.
        low: The lower limit, if there is one.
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
        # So far beyond its extremes, a sample says less about its tails than its mean and spread do.
        far_beyond_sample = not supports(4 * len(values), alpha / 2)
        if rule == "auto" and far_beyond_sample and _looks_normal(values):
            low, high = _student_limits(values, alpha)
            return cls(alpha, "student", high, low)
        low, high = two_sided_limits(values, alpha, rule)
        return cls(alpha, rule, high, low)

    def inside(self, other: "Limit") -> Self:
        """These limits, drawn in wherever they lie beyond the other's."""
        high = other.high if other.high < self.high else self.high
        low = self.low if self.low is None or other.low is None else max(self.low, other.low)
        return replace(self, high=high, low=low)

    def on(self, label: str, values: Array) -> Statistic:
        """Values against these limits."""
        return Statistic(label, values, self.high, self.low)


class Limits(NamedTuple):
    """A chart's limits, and the false alarms that they give.

    Attributes:
        by_statistic: The limits.
        rate: The probability that an in-control observation alarms.
        cluster: How many false alarms come together, if the rule knows; otherwise Phase I tells.
    """

    by_statistic: dict[str, Limit]
    rate: float
    cluster: float | None = None


LimitRule = Callable[[Any, Scores], Limits]  # from a method and its in-control scores


@dataclass(frozen=True)
class FromScores:
    """Each statistic's limit is read off its own in-control scores, at its share of alpha."""

    rule: Rule = "auto"
    correction: Correction = "bonferroni"

    def __call__(self, method: "Method", scores: Scores) -> Limits:
        shares = split_alpha(method.alpha, list(method._labels()), self.correction)
        two_sided = method._phase_one().two_sided
        limits = {
            name: Limit.of(scores[name], share, self.rule, two_sided=name in two_sided)
            for name, share in shares.items()
        }
        return Limits(limits, total_alpha(method.alpha))


def from_theory(method: "Method", scores: Scores) -> Limits:
    """The method works its limits out as it compares, from its model and each observation's size."""
    return Limits(dict.fromkeys(method._labels(), Limit(method.alpha, "parametric")), method.alpha)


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

    "parametric" here is the scaled chi-squared law with the sample's mean and variance (Box, 1954).
    """
    if rule == "auto":
        return rank_limit(values, alpha)
    if rule == "empirical" or np.ptp(values) == 0:
        return float(np.quantile(values, 1 - alpha))
    if rule == "kde":
        return kde_limit(values, alpha)
    scale = values.var(ddof=1) / (2 * values.mean())
    freedom = values.mean() / scale
    return float(scale * scipy.special.chdtri(freedom, alpha))


def two_sided_limits(values: Array, alpha: float, rule: Rule = "auto") -> tuple[float, float]:
    """The lower and upper limit, with half of `alpha` beyond each. "parametric" is the normal law."""
    if rule == "parametric":
        reach = -scipy.special.ndtri(alpha / 2) * values.std(ddof=1)
        return float(values.mean() - reach), float(values.mean() + reach)
    # The density rule expects positive values, so each tail is measured from well beyond the other.
    floor = values.min() - np.ptp(values)
    ceiling = values.max() + np.ptp(values)
    low = ceiling - upper_limit(ceiling - values, alpha / 2, rule)
    high = floor + upper_limit(values - floor, alpha / 2, rule)
    return low, high


def rank_limit(values: Array, alpha: float) -> float:
    """The value of rank (n + 1)(1 - alpha), which a new exchangeable value exceeds with probability alpha.

    Past the largest value, the fitted tail carries on.

    >>> rank_limit(np.arange(1.0, 100), 0.05)
    95.0
    """
    if supports(len(values), alpha):
        return float(np.quantile(values, 1 - alpha, method="weibull"))
    return Tail.of(values).height(alpha)


def supports(n: int, alpha: float) -> bool:
    """Whether n values reach far enough into the tail to place a limit without extrapolating."""
    return (n + 1) * alpha >= 1 - 1e-9


def _student_limits(values: Array, alpha: float) -> tuple[float, float]:
    """The prediction interval of a normal sample, widened if need be to hold the sample itself."""
    n = len(values)
    reach = -scipy.special.stdtrit(n - 1, alpha / 2) * values.std(ddof=1) * np.sqrt(1 + 1 / n)
    return float(min(values.mean() - reach, values.min())), float(max(values.mean() + reach, values.max()))


def _looks_normal(values: Array) -> bool:
    """Whether Jarque and Bera's (1980) test passes the sample. It reads moments, so rounding does not fail it."""
    if not np.ptp(values):
        return True
    z = (values - values.mean()) / values.std()
    skewness = np.mean(z**3)
    excess_kurtosis = np.mean(z**4) - 3
    statistic = len(values) / 6 * (skewness**2 + excess_kurtosis**2 / 4)
    return bool(scipy.special.chdtrc(2, statistic) > _NORMALITY_LEVEL)
