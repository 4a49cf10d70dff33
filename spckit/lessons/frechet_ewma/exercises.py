"""Fréchet EWMA."""

from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.frechet.chart import FrechetEWMAChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.simulate import deformed_curves

_PARAMETERS = ["level", "amplitude", "shift"]


class Data(NamedTuple):
    """Two-peak curves, with a step in one parameter of `new`; three `shifts`; and a `weight`."""

    train: Curves
    new: Curves
    shifts: Array
    weight: float


def data(rng: np.random.Generator) -> Data:
    """A student's own curves."""
    sd = (0.1, 0.15, 0.03, 0)
    step = {_PARAMETERS[rng.integers(3)]: 3}
    new = deformed_curves(30, sd=sd, start=10, random_state=rng, **step).data
    shifts = np.round(rng.uniform(1, 2, 3) * [1, 3, 6], 1)
    return Data(
        deformed_curves(100, sd=sd, random_state=rng).data,
        new,
        shifts,
        float(rng.choice([0.1, 0.15, 0.25, 0.3])),
    )


def _average(data: Data, weight: float) -> float:
    return float(weight * (1 - weight) ** np.arange(3)[::-1] @ data.shifts)


def _changed(data: Data) -> str:
    return FrechetEWMAChart(fixed=["scale"]).fit(data.train).monitor(data.new).explain(29).table.index[0]


EXERCISES = [
    Exercise(
        lambda d: _average(d, d.weight),
        [
            "Start at 0, and take the shifts one at a time.",
            "average = weight * shift + (1 - weight) * average",
        ],
        {
            "The weight belongs to the newest value, not to the old average.": lambda d: _average(
                d, 1 - d.weight
            ),
            "That is the plain mean, which weighs all three alike.": lambda d: d.shifts.mean(),
        },
    ),
    Exercise(
        lambda d: np.sqrt(d.weight / (2 - d.weight)),
        [
            "The variance of the average is weight / (2 - weight) times that of one value.",
            "You are asked for standard deviations.",
        ],
        {"That is the ratio of the variances. Take its root.": lambda d: d.weight / (2 - d.weight)},
    ),
    Exercise(
        _changed,
        [
            "Fit the chart, monitor work.data.new, and explain curve 29.",
            "The first row of explain(29).table is the farthest out.",
        ],
        choices=_PARAMETERS,
    ),
    Exercise(
        lambda d: "smaller",
        [
            "A small step is hidden in the noise of single curves.",
            "Compare choose_weight(0.5) with choose_weight(3).",
        ],
        {"A larger weight averages fewer curves, so more noise is left.": lambda d: "larger"},
        choices=["smaller", "larger"],
    ),
]
