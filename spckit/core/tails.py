"""Telling outliers from a heavy tail.

The tail of a sample is taken to fall off as a power, which is as slowly as Student's law does and more slowly
than the normal law. A value is surprising only if even that tail would seldom reach it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.data.columns import step_of

MOST_SET_ASIDE = 0.2
BULKS = (0.75, 0.84, 0.95, 0.995)  # the later tries look for strays beyond a second kind of observation
_EDGE = 3  # standard deviations within which nothing is an outlier; a little more on two sides, or among few
_DISCOVERIES = 1 / 3  # of the outliers, the share that may be no more than the tail
_PLAIN = 1e-4
# A short tail says little of its own slope, so it is drawn towards that of Student's law with 5 degrees.
_USUAL_SLOPE, _USUAL_WEIGHT = 0.4, 5


class Diagnostic(NamedTuple):
    """One number an observation: like a chi-squared value, or if `signed` like a normal one. NaN is none."""

    values: Array
    signed: bool = False


Diagnostics = Mapping[str, Diagnostic]


def outliers(diagnostics: Diagnostics) -> Array:
    """For each observation, the name of the diagnostic on which it is a gross outlier, or empty text.

    The tail is fitted to the bulk alone, so outliers cannot mask each other. Benjamini and Hochberg's rule
    then weighs them together: five values where the tail expects one are outliers, though one would not be.

    >>> readings = np.random.default_rng(0).normal(size=40) + 9 * (np.arange(40) < 3)
    >>> outliers({"weight": Diagnostic(readings, signed=True)})[:5].tolist()
    ['weight', 'weight', 'weight', '', '']
    """
    for bulk in BULKS:
        if not crowded(found := beyond_tail(diagnostics, bulk)):
            return found
    return np.full(len(found), "", dtype=object)


def beyond_tail(diagnostics: Diagnostics, bulk: float) -> Array:
    """As `outliers`, however many they are, if at least the share `bulk` of the sample is good."""
    expected = np.array([_expected_beyond(diagnostic, bulk) for diagnostic in diagnostics.values()])
    least = expected.min(axis=0) * sum(1 + diagnostic.signed for diagnostic in diagnostics.values())
    levels = np.unique(least[np.isfinite(least)])
    # Neighbours in time are one event, and an outlier beyond doubt says nothing about the lesser ones.
    joins = np.sort(np.maximum(least[1:], least[:-1]))
    events = np.searchsorted(np.sort(least), [_PLAIN, *levels], "right") - np.searchsorted(
        joins, [_PLAIN, *levels], "right"
    )
    cut = levels[levels <= _DISCOVERIES * np.maximum(events[1:] - events[0], 1)].max(initial=-1)
    return np.array([*diagnostics, ""], dtype=object)[np.where(least <= cut, expected.argmin(axis=0), -1)]


def beyond_bulk(diagnostics: Diagnostics, bulk: float) -> Array:
    """Which observations stand apart from the bulk at all."""
    return np.asarray(
        np.isfinite([_expected_beyond(diagnostic, bulk) for diagnostic in diagnostics.values()]).any(axis=0)
    )


def crowded(found: Array) -> bool:
    """Whether outliers are so many that they are a second kind of observation."""
    return bool((found != "").sum() > MOST_SET_ASIDE * len(found) + 1)


def _expected_beyond(diagnostic: Diagnostic, bulk: float) -> Array:
    """How many of the sample the tail expects beyond each value; infinite within the bulk."""
    values = (
        untied(diagnostic.values) if diagnostic.signed else np.cbrt(diagnostic.values)
    )  # now nearly normal
    ordered, expected = np.sort(values[~np.isnan(values)]), np.full(len(values), np.inf)
    for sign in (1, -1)[: 1 + diagnostic.signed] if len(ordered) >= 10 else ():
        side = sign * ordered[::sign]
        n, centre, edge = _bulk(side, bulk, sds := _EDGE * (1 + 0.1 * diagnostic.signed + 4 / len(side)))
        origin, power = (centre, 2) if diagnostic.signed else (0, 3)
        top = max(int(min(n / 4 / (1 + diagnostic.signed), 3 * np.sqrt(n))), 2)
        if n == len(side) or (foot := side[n - top - 1] - origin) <= 0 or edge - origin <= foot:
            continue
        reach = power * np.log((side[n - top :] - origin) / foot)
        # Each value beyond the edge is weighed against the tail of all those below it.
        below, room = np.arange(top, len(reach)), reach[top:]
        # A bulk that leans to this side promises a heavier tail.
        lean = (edge - centre) / sds / max(centre - side[int(0.16 * n)], 1e-300) if diagnostic.signed else 1
        usual = _USUAL_SLOPE * np.clip(lean, 1, 2.5) ** 1.5
        mean, slope = reach.cumsum()[top - 1 : -1] / below, np.full(len(room), usual)
        for _ in range(20):  # the likelihood of an exponential law that is cut off
            unseen = room / np.expm1(np.minimum(room / slope, 700))
            slope = (below * (mean + unseen) + _USUAL_WEIGHT * usual) / (below + _USUAL_WEIGHT)
            slope = np.minimum(slope, 2)  # Cauchy's law; no process is heavier
        counts, out = (
            np.minimum.accumulate(below / np.expm1(np.minimum(room / slope, 700))),
            sign * values > edge,
        )
        expected[out] = counts[np.searchsorted(side[n:], sign * values[out])]
    return expected


def _bulk(ordered: Array, share: float, sds: float) -> tuple[int, float, float]:
    """How many of the lowest values hang together, their centre, and their edge. It grows from a `share`."""
    n, places = int(share * len(ordered)), np.arange(len(ordered), dtype=float)
    while True:
        centre, high = np.interp([0.5 * (n - 1), 0.84 * (n - 1)], places, ordered)
        edge = centre + sds * (high - centre)
        if edge < ordered[n - 1]:  # the share ends within a second mode, which must not be cut in two
            edge = ordered[n - 1] + edge - centre
        if (within := int(np.searchsorted(ordered, edge, "right"))) <= n:
            return n, centre, edge
        n = within


def untied(values: Array) -> Array:
    """Coarse readings blurred by half their resolution, so that one step up is no surprise."""
    probe = values[:: len(values) // 200 + 1]
    if len(levels := np.unique(probe)) > len(probe) / 2 or (len(levels) == 1 and np.ptp(values) == 0):
        return values
    return values + step_of(values) / 2 * np.random.default_rng(0).standard_normal(len(values))


def conspicuous(diagnostics: Diagnostics) -> Array:
    """Which observations lie too far out for a normal process. In a heavy tail there are always some.

    Cube roots of chi-squared values are nearly normal. Their centre and spread come from the median and the
    84% point, which a few outliers hardly move.
    """
    far = []
    for values, signed in diagnostics.values():
        known = values[~np.isnan(values)]
        if not len(known):
            continue
        roots = np.cbrt((values - np.median(known)) ** 2 if signed else values)
        centre, high = np.quantile(roots[~np.isnan(roots)], [0.5, scipy.special.ndtr(1)])
        # Student's law allows for the error of the spread, which is about that of a quarter of the sample.
        reach = -scipy.special.stdtrit(max(len(known) / 4, 2), 0.002 / (len(known) * len(diagnostics)))
        far.append((roots > centre + reach * (high - centre)) & (high > centre))
    return np.asarray(np.any(far, axis=0))


@dataclass(frozen=True)
class Tail:
    """The far end of in-control positive values, by Lomax's law: a power tail, allowing for the error of its slope."""

    foot: float
    largest: float
    share: float
    total: float
    weight: float

    @classmethod
    def of(cls, values: Array, top: int, prior: int = 2 * _USUAL_WEIGHT) -> Self | None:
        """From the `top` largest values, and `prior` more with the usual slope; None if they show no tail."""
        tail = np.sort(values)[-top - 1 :]
        if len(tail) < 2 or tail[0] <= 0:
            return None
        total = np.log(tail / tail[0]).sum() + prior * _USUAL_SLOPE
        return cls(tail[0], tail[-1], len(tail) / (len(values) + 1), total, top + prior) if total else None

    def beyond(self, values: Array) -> Array:
        """The probability of exceeding each value, from the foot up."""
        return self.share * (1 + np.log(values / self.foot) / self.total) ** -self.weight

    def chance(self, values: Array) -> Array:
        """The probability of exceeding each value; 1 for those that the sample has reached."""
        chance, out = np.ones(len(values)), values > self.largest
        chance[out] = self.beyond(values[out])
        return chance

    def reach(self, chance: float) -> float:
        """The value that is exceeded with this probability."""
        return float(self.foot * np.exp(self.total * ((self.share / chance) ** (1 / self.weight) - 1)))


def gross_from(values: Array) -> float:
    """Where a new value becomes a gross outlier from these in-control ones."""
    tail = Tail.of(values, round(np.sqrt(len(values))))
    return tail.reach(_DISCOVERIES / 2 / len(values)) if tail else np.inf


def rarity(new: Diagnostics, reference: Diagnostics) -> Array:
    """The probability that an in-control observation is as far out as each new one, on any of the diagnostics."""
    chances = []
    for name, (values, signed) in new.items():
        usual = reference[name].values[~np.isnan(reference[name].values)]
        sides = [(usual, values)]
        if signed and len(usual):
            now, usual = values - np.median(usual), untied(usual) - np.median(usual)
            sides = [(sign * usual * np.abs(usual), sign * now * np.abs(now)) for sign in (1, -1)]
        for before, after in sides:
            tail = Tail.of(before, round(np.sqrt(len(before) / len(sides))))
            chances.append(tail.chance(after) if tail else np.ones(len(after)))
    return np.minimum(len(chances) * np.min(chances, axis=0), 1)
