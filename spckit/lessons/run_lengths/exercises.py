"""Run lengths, OC curves, EWMA and CUSUM."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from spckit.base.arrays import Array
from spckit.charts.classical.cumulative import CusumChart
from spckit.course.exercise import Exercise


class Data(NamedTuple):
    """A `shift` in standard deviations of one reading, a subgroup size `n`, and six standardised values `z`."""

    shift: float
    n: int
    z: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own fault and readings."""
    z = np.r_[rng.uniform(-1.5, -0.5), rng.uniform(0.6, 1.8, 5)].round(1)
    return Data(round(rng.uniform(0.6, 1.1), 2), int(rng.integers(3, 7)), z)


def _missed(data: Data, n: int) -> float:
    shift = data.shift * np.sqrt(n)
    return float(special.ndtr(3 - shift) - special.ndtr(-3 - shift))


def _ewma(data: Data, weight: float) -> float:
    return float(weight * (1 - weight) ** np.arange(len(data.z)) @ data.z[::-1])


def _cusum(data: Data, allowance: float) -> float:
    return list(itertools.accumulate(data.z, lambda total, z: max(0, total + z - allowance), initial=0.0))[-1]


EXERCISES = [
    Exercise(
        lambda d: _missed(d, d.n),
        ["In standard errors, the shift is shift × √n.", "β is norm.cdf(3 − that) − norm.cdf(−3 − that)."],
        {
            "That is the chance of an alarm. β is the chance of a miss.": lambda d: 1 - _missed(d, d.n),
            "That is for single readings. Multiply the shift by √n.": lambda d: _missed(d, 1),
        },
    ),
    Exercise(
        lambda d: 1 - _missed(d, d.n) ** 4,
        ["First find the chance that all four subgroups miss it.", "That is β⁴; you want the opposite."],
        {
            "That is the chance that all four miss it.": lambda d: _missed(d, d.n) ** 4,
            "That is the chance that the fourth is the first to alarm.": lambda d: (
                _missed(d, d.n) ** 3 * (1 - _missed(d, d.n))
            ),
        },
    ),
    Exercise(
        lambda d: _ewma(d, 0.2),
        ["Start at 0, and take the values in order.", "Each step is average = 0.2 × value + 0.8 × average."],
        {
            "The newest value gets the weight 0.2, and the old average 0.8.": lambda d: _ewma(d, 0.8),
            "That is the ordinary mean.": lambda d: d.z.mean(),
        },
    ),
    Exercise(
        lambda d: _cusum(d, 0.5),
        ["Start at 0, and take the values in order.", "Each step is total = max(0, total + value − 0.5)."],
        {
            "The sum may never fall below 0.": lambda d: (d.z - 0.5).sum(),
            "Take the allowance from each value.": lambda d: _cusum(d, 0),
        },
    ),
    Exercise(
        lambda d: CusumChart(shift=d.shift).run_length(d.shift),
        [
            "CusumChart(shift=...) is tuned to a shift. It needs no fit for this.",
            "Then call its run_length(...).",
        ],
        {
            "That is the wait for a false alarm. Give run_length the shift.": lambda d: CusumChart(
                shift=d.shift
            ).run_length(),
            "That is the Shewhart chart's.": lambda d: 1 / (1 - _missed(d, 1)),
        },
    ),
    Exercise(
        lambda d: "shewhart",
        [
            "Look at the right end of the picture of run lengths.",
            "An EWMA gives the newest point only part of its weight.",
        ],
        {"An EWMA with weight 0.1 sees only a tenth of a lone spike.": lambda d: "ewma"},
        choices=["shewhart", "ewma"],
    ),
]
