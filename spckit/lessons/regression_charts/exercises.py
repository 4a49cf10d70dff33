"""Regression charts."""

from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.functional_regression import FunctionalRegressionChart
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.charts.profiles.scalar_regression import ScalarRegressionChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.simulate import profiles

_COVARIATES = ["X1", "X2", "X3"]


class Data(NamedTuple):
    """Curves with the responses Y and y, both shifted in `new`; and the parts of one prediction."""

    train: Curves
    new: Curves
    intercept: float
    slopes: Array
    scores: Array
    observed: float


def data(rng: np.random.Generator) -> Data:
    """A student's own curves."""
    train = profiles(200, n_points=30, random_state=rng).data
    new = profiles(
        40,
        n_points=30,
        shifts={"Y": ("C", rng.uniform(1, 2))},
        y_shift=rng.uniform(0.8, 1.5),
        random_state=rng,
    ).data
    slopes, scores = np.round(rng.uniform(1, 3, (2, 2)), 1)
    return Data(train, new, float(rng.integers(20, 40)), slopes, scores, float(rng.integers(62, 80)))


def _error(data: Data) -> float:
    return data.observed - data.intercept - float(data.slopes @ data.scores)


def _errors(data: Data, curves: Curves) -> Array:
    chart = ScalarRegressionChart(response="y", covariates=_COVARIATES).fit(data.train)
    return chart.monitor(curves).table["error"].to_numpy()


def _alarms(data: Data) -> list[int]:
    plain = FunctionalPCAChart().fit(data.train.select(variables="Y"))
    return [
        len(chart.monitor(data.new).alarms)
        for chart in (plain, FunctionalRegressionChart(response="Y").fit(data.train))
    ]


EXERCISES = [
    Exercise(
        _error,
        [
            "First the prediction: the intercept plus each slope times its score.",
            "The error is observed minus predicted.",
        ],
        {
            "That is the prediction. The chart shows its error.": lambda d: d.observed - _error(d),
            "You left out the intercept.": lambda d: _error(d) + d.intercept,
        },
    ),
    Exercise(
        lambda d: _errors(d, d.new).mean(),
        [
            'Use response="y" and covariates=["X1", "X2", "X3"].',
            'The result\'s table has the column "error".',
        ],
        {"That is the mean of y itself, not of its error.": lambda d: d.new.scalars["y"].mean()},
    ),
    Exercise(
        _alarms,
        [
            'The plain chart is fitted to work.data.train.select(variables="Y").',
            'The other is FunctionalRegressionChart(response="Y").',
        ],
        {"The plain chart's count comes first.": lambda d: _alarms(d)[::-1]},
    ),
    Exercise(
        lambda d: "conditions",
        ["Which of the three statistics looks at the response?", "T² and SPE are of the covariates alone."],
        {
            "The error is within its limits, so the response is what these conditions predict.": lambda d: (
                "response"
            )
        },
        choices=["conditions", "response"],
    ),
]
