"""Real-time monitoring."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.charts.profiles.real_time import RealTimeChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.simulate import profiles


class Data(NamedTuple):
    """Reference curves, more `good` ones, one `faulty` from some point on, and a number of `looks`."""

    train: Curves
    good: Curves
    faulty: Curves
    looks: int


def data(rng: np.random.Generator) -> Data:
    """A student's own curves."""
    curves = profiles(301, n_points=41, random_state=rng).data.select(variables="X2")
    faulty = curves[-1]
    faulty.values[:, faulty.t > rng.uniform(0.3, 0.85)] += 5
    return Data(curves[:150], curves[150:300], faulty, int(rng.integers(5, 13)))


def _alarms(data: Data, curves: Curves, **options: str) -> pd.Series:
    return RealTimeChart(FunctionalPCAChart(), **options).fit(data.train).monitor(curves).table["alarm"]  # type: ignore[arg-type]


def _share(data: Data, per: str) -> float:
    return _alarms(data, data.good, alpha_per=per).groupby("id").any().mean()


EXERCISES = [
    Exercise(
        lambda d: 1 - 0.95**d.looks,
        [
            "What is the probability that no look alarms?",
            "One minus 0.95 to the power of the number of looks.",
        ],
        {
            "Adding the alphas counts curves with several alarms more than once.": lambda d: 0.05 * d.looks,
            "That is the probability of no alarm.": lambda d: 0.95**d.looks,
        },
    ),
    Exercise(
        lambda d: _alarms(d, d.faulty).idxmax()[1],
        [
            "Wrap the chart in RealTimeChart, fit it, and monitor work.data.faulty.",
            "Look at result.alarms: its index is (id, fraction).",
        ],
        {"By then the curve is over. Which look alarms first?": lambda d: 1.0},
    ),
    Exercise(
        lambda d: _share(d, "fraction"),
        [
            'Pass alpha_per="fraction" to RealTimeChart.',
            'table["alarm"].groupby("id").any() has one value a curve.',
        ],
        {
            "That is the share of looks. Count a curve once if any of its looks alarms.": lambda d: _alarms(
                d, d.good, alpha_per="fraction"
            ).mean(),
            "That is the default rule, which holds alpha per curve.": lambda d: _share(d, "curve"),
        },
    ),
    Exercise(
        lambda d: "wider",
        ["Each look may now use only a part of alpha.", "A smaller alpha moves a limit which way?"],
        {"Narrower limits would give still more false alarms.": lambda d: "narrower"},
        choices=["wider", "narrower", "the same"],
    ),
]
