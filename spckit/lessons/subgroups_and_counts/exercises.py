"""Subgroups, counts, run rules and capability."""

from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.course.exercise import Exercise

_D2, _D3 = 2.326, 0.864  # for subgroups of five


class Data(NamedTuple):
    """25 subgroups of five `bottles` and their `spec`, `leaks` among `inspected` caps, and standardised means."""

    bottles: Array
    spec: tuple[float, float]
    leaks: Array
    inspected: int
    z: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own bottling line."""
    bottles = rng.normal(rng.uniform(32, 34), rng.uniform(0.8, 1.2), (25, 5)).round(2)
    inspected = int(rng.choice([100, 150, 200, 250]))
    leaks = rng.binomial(inspected, rng.uniform(0.08, 0.15), 30)
    z = rng.normal(size=40)
    start = rng.integers(10, 25)
    z[start:] = np.abs(z[start:]) + 0.1
    return Data(bottles, (26.0, 37.0), leaks, inspected, z.round(2))


def _mean_range(data: Data) -> float:
    return float(np.ptp(data.bottles, axis=1).mean())


def _sigma(data: Data) -> float:
    return _mean_range(data) / _D2


def _p_limit(data: Data, size: int) -> float:
    share = data.leaks.mean() / data.inspected
    return float(share + 3 * np.sqrt(share * (1 - share) / size))


def _eighth(data: Data) -> int:
    sides = np.convolve(np.sign(data.z), np.ones(8))[: len(data.z)]
    return int((np.abs(sides) == 8).argmax())


def _room(data: Data) -> tuple[float, float]:
    return data.bottles.mean() - data.spec[0], data.spec[1] - data.bottles.mean()


EXERCISES = [
    Exercise(
        _sigma,
        ["np.ptp(..., axis=1) gives each subgroup's range.", "Divide the mean range by d2, which is 2.326."],
        {
            "That is the mean range. Divide it by d2.": _mean_range,
            "That is the standard deviation of all the bottles. Use the ranges.": lambda d: d.bottles.std(
                ddof=1
            ),
        },
        tolerance=0.002,
    ),
    Exercise(
        lambda d: d.bottles.mean() + 3 * _sigma(d) / np.sqrt(5),
        [
            "The limit is three standard errors above the mean of all bottles.",
            "A standard error is sigma/√5.",
        ],
        {
            "That is the limit for one bottle. A mean of five varies less.": lambda d: (
                d.bottles.mean() + 3 * _sigma(d)
            ),
            "Divide sigma by √5, not by 5.": lambda d: d.bottles.mean() + 3 * _sigma(d) / 5,
        },
        tolerance=0.001,
    ),
    Exercise(
        lambda d: (_D2 + 3 * _D3) * _sigma(d),
        [
            "A range has mean d2 × sigma and standard deviation d3 × sigma.",
            "For five, d2 = 2.326 and d3 = 0.864.",
        ],
        {"The constants multiply sigma, not the mean range.": lambda d: (_D2 + 3 * _D3) * _mean_range(d)},
    ),
    Exercise(
        lambda d: _p_limit(d, d.inspected),
        ["The centre line p is the mean number of leaks over the number inspected.", "Add 3 √(p(1 − p)/n)."],
        {
            "n is the number of caps in a sample, not the number of samples.": lambda d: _p_limit(
                d, len(d.leaks)
            ),
            "That is a number of caps. Give their share.": lambda d: d.inspected * _p_limit(d, d.inspected),
        },
    ),
    Exercise(
        _eighth,
        [
            "Look at the signs of work.data.z.",
            "Find the first eight alike in a row, and give the last one's position.",
        ],
        {
            "That is where the run begins. The rule fires at its eighth point.": lambda d: _eighth(d) - 7,
            "Count positions from 0.": lambda d: _eighth(d) + 1,
        },
    ),
    Exercise(
        lambda d: min(_room(d)) / (3 * _sigma(d)),
        ["Which end of the specification is nearer to your mean?", "Divide the distance to it by 3 sigma."],
        {
            "That is Cp, which ignores where the mean is.": lambda d: sum(_room(d)) / (6 * _sigma(d)),
            "That is the farther end. The nearer one counts.": lambda d: max(_room(d)) / (3 * _sigma(d)),
        },
    ),
]
