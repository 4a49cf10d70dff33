"""The small tests behind a verdict. Each gives the probability that a process in control would show as much."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.assessment import Diagnostics, runs
from spckit.core.dependence import autocorrelation_time
from spckit.core.tail import Tail

_LULL = 3  # alarms that are further apart than this are separate events
_MARKED_KURTOSIS = 1  # the excess of Student's law with 10 degrees of freedom
_ENOUGH_FOR_KURTOSIS = 200  # independent values, whose kurtosis then has a standard error of a third of that
_SHORTEST_RISE = 8  # observations
_SLIGHT_RISE = 0.5  # standard deviations; a smaller rise is not worth a word, however long it lasts
_MOST_VALUES = 20_000  # a lasting rise shows in every so many of a longer series


class Rate(NamedTuple):
    """How often in-control observations are flagged, as far as a reference of `size` observations can tell.

    Attributes:
        cluster: How many flags may count as one, because they come together.
    """

    mean: float
    size: int
    cluster: float

    def chance_of(self, flags: float, n: int, cluster: float) -> float:
        """The probability of so many flags or more among n observations, if so many count as one.

        A limit is an estimate, so its true rate follows a beta law, and the count a beta-binomial one.
        """
        if not flags:
            return 1.0
        independent = self.size / cluster + 1
        mean = float(np.clip(self.mean, 1e-9, 0.5))
        beyond = max(mean * independent, 1)
        edges = 1 - np.geomspace(
            1, 1e-9, 401
        )  # fine in the upper tail, where long runs get their probability
        rates = scipy.special.betaincinv(beyond, beyond * (1 - mean) / mean, (edges[1:] + edges[:-1]) / 2)
        return float(
            scipy.special.betainc(flags / cluster, (n - flags) / cluster + 1, rates) @ np.diff(edges)
        )


def chance_of_count(flagged: Array, rate: Rate) -> float:
    """The probability of so many flags. They count as clusters only as far as they do come in clusters."""
    sizes = np.array([len(event) for event in runs(flagged, _LULL)])
    if not len(sizes):
        return 1.0
    # Events of these sizes inflate the variance of a count by this much.
    seen = (sizes**2).sum() / sizes.sum()
    return rate.chance_of(int(sizes.sum()), len(flagged), min(seen, rate.cluster))


def longest_run(flagged: Array, rate: Rate) -> tuple[int, float]:
    """The length of the longest run of flags, and the probability of one so long."""
    longest = max(map(len, runs(flagged)), default=0)
    if longest < 2:
        return longest, 1.0
    return longest, len(flagged) * rate.chance_of(longest, longest, rate.cluster)


def densest_stretch(flagged: Array, rate: Rate) -> tuple[int, int, float]:
    """The first and last flag of the stretch where they crowd most, and the probability of such a crowd.

    This is a scan statistic. However many events there are, in control they fall evenly over time, so the
    span of j successive ones among k follows a beta law.
    """
    events = runs(flagged, round(rate.cluster))
    starts = np.array([event[0] for event in events])
    k = len(events)
    tried = _doubling(3, k)
    best = (0, 0, 1.0)
    for j in tried:
        spans = starts[j - 1 :] - starts[: k - j + 1] + 1
        first = int(spans.argmin())
        each = scipy.special.betainc(j - 1, k - j + 2, spans[first] / len(flagged))
        chance = float(each * len(spans) * len(tried))
        if chance < best[2]:
            best = (int(starts[first]), int(events[first + j - 1][-1]), chance)
    return best


def chance_of_sizes(rarities: Array) -> tuple[int, float]:
    """How many observations are far out, and the probability of that, by Simes's test (1986).

    One value with a tiny probability is evidence, and so are many with a small one. Only the peaks count, since
    a value beside a farther one may have the same cause.
    """
    padded = np.r_[1, rarities, 1]
    peaks = np.sort(rarities[(rarities < padded[:-2]) & (rarities <= padded[2:])])
    if not len(peaks):
        return 0, 1.0
    chances = len(rarities) * peaks / np.arange(1, len(peaks) + 1)
    return int((rarities <= peaks[chances.argmin()]).sum()), float(chances.min())


def rarity(new: Diagnostics, reference: Diagnostics) -> Array:
    """The probability that an in-control observation is as far out as each new one, on any of the diagnostics.

    It is 1 for an observation within the range of the reference.
    """
    least = np.ones(len(next(iter(new.values())).values))
    n_sides = 0
    for label, (values, signed) in new.items():
        usual = reference[label].values[~np.isnan(reference[label].values)]
        for side in (np.positive, np.negative) if signed else (_root,):
            n_sides += 1
            is_beyond = side(values) > side(usual).max(initial=-np.inf)
            if len(usual) and is_beyond.any():
                chances = _chance_beyond(side(values)[is_beyond], side(usual))
                least[is_beyond] = np.minimum(least[is_beyond], chances)
    # Any of the sides may have been the farthest out, which Bonferroni's bound allows for.
    return np.minimum(n_sides * least, 1)


def _chance_beyond(values: Array, usual: Array) -> Array:
    """The probability of exceeding each of some values that lie beyond a sample.

    The fitted tail knows only the top of the sample, so it can never rule out a heavy one, and would excuse a gross
    value. An ordinary kurtosis of the whole sample does rule out the heavier of Student's laws: the more of them,
    the larger the sample. Then the heaviest law that remains is a bound.
    """
    time = autocorrelation_time(usual)
    chances = Tail.of(usual, time).chance(values)
    sd = usual.std()
    excess_kurtosis = np.mean(((usual - usual.mean()) / sd) ** 4) - 3 if sd else np.inf
    if excess_kurtosis > _MARKED_KURTOSIS:
        return chances
    # The degrees of freedom run from 4, where the kurtosis is infinite, to 10, where it is just marked. They are
    # the fewer, the smaller the sample and the nearer its own kurtosis comes to that.
    by_size = len(usual) / time / _ENOUGH_FOR_KURTOSIS
    by_kurtosis = (_MARKED_KURTOSIS - excess_kurtosis) / (2 * np.sqrt(24 / _ENOUGH_FOR_KURTOSIS))
    freedom = np.interp(min(by_size, by_kurtosis), [0, 1], [4, 10])
    t = (values - usual.mean()) / sd * np.sqrt(freedom / (freedom - 2))
    return np.minimum(chances, scipy.special.stdtr(freedom, -t))


def _root(squares: Array) -> Array:
    return np.sqrt(np.maximum(squares, 0))


class Rise(NamedTuple):
    """A stretch of observations in which a diagnostic stays above, or below, its usual values.

    Its `size` is in standard deviations, as far as ranks tell.
    """

    label: Any
    first: int
    last: int
    is_upward: bool
    size: float
    chance: float


def lasting_rise(new: Diagnostics, reference: Diagnostics) -> Rise | None:
    """The most lasting departure of any diagnostic, by van der Waerden's rank test on windows of doubling length."""
    rises = []
    n_tests = 0.0
    for label, (values, signed) in new.items():
        places = np.flatnonzero(~np.isnan(values))
        stride = len(places) // _MOST_VALUES + 1
        places = places[::stride]
        usual = reference[label].values[~np.isnan(reference[label].values)][-_MOST_VALUES:]
        if len(places) < _SHORTEST_RISE or not len(usual):
            continue
        time = autocorrelation_time(usual)
        sums = np.cumsum(np.r_[0, _normal_scores(values[places], usual)])
        for width in _doubling(_SHORTEST_RISE, len(places)):
            means = (sums[width:] - sums[:-width]) / width
            sizes = np.abs(means) if signed else means
            start = int(sizes.argmax())
            # Windows that overlap by half or less count as separate tests.
            n_tests += (2 if signed else 1) * (2 * len(places) / width - 1)
            if sizes[start] > _SLIGHT_RISE:
                variance = max(time / stride, 1) / width + time / len(usual)
                chance = float(scipy.special.ndtr(-sizes[start] / np.sqrt(variance)))
                rises.append(
                    Rise(
                        label,
                        places[start],
                        places[start + width - 1],
                        means[start] > 0,
                        sizes[start],
                        chance,
                    )
                )
    if not rises:
        return None
    best = min(rises, key=lambda rise: rise.chance)
    return best._replace(chance=best.chance * n_tests)


def _normal_scores(values: Array, usual: Array) -> Array:
    """Each value's rank among the usual ones, as the quantile of a standard normal law. Ties share their ranks."""
    ordered = np.sort(usual)
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1) / 2
    return scipy.special.ndtri(ranks / (len(usual) + 1))


def _doubling(least: int, most: int) -> list[int]:
    """The least, twice that and so on, and then the most; none if that is below the least.

    >>> _doubling(3, 20)
    [3, 6, 12, 20]
    """
    if most <= least:
        return [most] if most == least else []
    doubled = _doubling(2 * least, most)
    return [least, *(doubled or [most])]
