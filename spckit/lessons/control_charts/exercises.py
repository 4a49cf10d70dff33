"""Control charts, Phase I and II, and run length."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from spckit.course.exercise import Exercise


class Data(NamedTuple):
    """Weights of bags: an in-control `reference`, and `new` ones whose mean rises by `step` standard deviations."""

    reference: pd.DataFrame
    new: pd.DataFrame
    step: float


def data(rng: np.random.Generator) -> Data:
    """A student's own bags."""
    mean = rng.uniform(3, 7)
    sd = rng.uniform(0.4, 0.8)
    step = round(rng.uniform(1.5, 2.5), 1)
    new = rng.normal(mean, sd, 100) + step * sd * (np.arange(100) >= 30)
    return Data(pd.DataFrame({"weight": rng.normal(mean, sd, 25)}), pd.DataFrame({"weight": new}), step)


def _limit(data: Data, sigmas: float = 3) -> float:
    return float(data.reference["weight"].mean() + sigmas * data.reference["weight"].std())


def _power(data: Data) -> float:
    return float(special.ndtr(data.step - 3) + special.ndtr(-3 - data.step))


def _alarms(data: Data, alpha: float) -> int:
    z = (data.new["weight"] - data.reference["weight"].mean()) / data.reference["weight"].std()
    return int((z.abs() > -special.ndtri(alpha / 2)).sum())


EXERCISES = [
    Exercise(
        lambda d: d.reference["weight"].mean(),
        ["The centre line comes from Phase I alone.", 'work.data.reference["weight"] has a method for it.'],
        {"That is the mean of the new bags. Limits come from Phase I.": lambda d: d.new["weight"].mean()},
        tolerance=0.001,
    ),
    Exercise(
        _limit,
        [
            "The limit is the centre line plus three standard deviations.",
            "Use .mean() and .std() of the reference.",
        ],
        {
            "That divides by n. A sample's standard deviation divides by n − 1: ddof=1.": lambda d: _limit(
                d, 3 * np.sqrt(1 - 1 / len(d.reference))
            ),
            "That is the lower limit.": lambda d: _limit(d, -3),
            "That uses the variance, not the standard deviation.": lambda d: _limit(
                d, 3 * d.reference["weight"].std()
            ),
        },
        tolerance=0.001,
    ),
    Exercise(
        lambda d: _alarms(d, 0.05),
        [
            "Make the chart with both options, fit it to the reference, and monitor the new bags.",
            "len(result.alarms) counts the alarms.",
        ],
        {"That is the count for three-sigma limits. Pass alpha=0.05.": lambda d: _alarms(d, 0.0027)},
    ),
    Exercise(
        lambda d: 1 / _power(d),
        [
            "First find the probability p that one shifted bag is beyond a limit.",
            "The upper limit is now only 3 − step standard deviations away, and norm.sf gives the tail beyond that.",
            "The run length is 1/p.",
        ],
        {"That is the probability of an alarm. The run length is its reciprocal.": _power},
        tolerance=0.02,
    ),
    Exercise(
        lambda d: "chance",
        ["How many alarms would 1,000 good bags give at alpha = 0.0027?", "Compare 3 with 1000 × 0.0027."],
        {"A good process alarms too: 2.7 times in 1,000 on average.": lambda d: "fault"},
        choices=["fault", "chance"],
    ),
]
