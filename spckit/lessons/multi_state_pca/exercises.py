"""Multi-state adaptive PCA."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.adaptive.chart import MultiStatePCAChart
from spckit.course.exercise import Exercise
from spckit.simulate import plant


class Data(NamedTuple):
    """A plant's `history`, `new` rows with a step somewhere, and a standardised row `z` with a `direction`."""

    history: pd.DataFrame
    new: pd.DataFrame
    z: Array
    direction: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own plant."""
    rows = plant(3000, fault="B1", start=int(rng.integers(2450, 2900)), stay=20, random_state=rng).data
    direction = rng.permutation([2, -2, 1]) / 3
    return Data(
        rows[:2400], rows[2400:], np.round(3 * direction + rng.permutation([0.5, 1, 1.5]), 1), direction
    )


def _first_alarm(data: Data, **options: int) -> int:
    chart = MultiStatePCAChart(state="state", window=2400, **options).fit(data.history)  # type: ignore[arg-type]
    return int(chart.monitor(data.new).table["alarm"].argmax())


EXERCISES = [
    Exercise(
        lambda d: d.z @ d.z - (d.z @ d.direction) ** 2,
        ["The score is z @ direction.", "SPE is the squared length of z, less the squared score."],
        {
            "That is the part along the component. SPE is what is left.": lambda d: (d.z @ d.direction) ** 2,
            "That is the whole squared length. Take out the part along the component.": lambda d: d.z @ d.z,
        },
    ),
    Exercise(
        _first_alarm,
        [
            "Fit to work.data.history, and monitor work.data.new.",
            'result.table["alarm"].argmax() is the position of the first.',
        ],
        {"That is the first flag. An alarm needs five in a row.": lambda d: _first_alarm(d) - 4},
    ),
    Exercise(
        lambda d: len(d.history.columns.drop("state")) * 3,
        ["The state is not monitored.", "Each of x, y and z appears once for each lag."],
        {"Lag 0, the row itself, counts too.": lambda d: len(d.history.columns.drop("state")) * 2},
    ),
    Exercise(
        lambda d: "no",
        ["What happens to rows that raise no alarm?", "They are learnt, so the model moves with the drift."],
        {
            "The model is refitted on every quiet row, so it follows the drift and never sees it.": lambda d: (
                "yes"
            )
        },
        choices=["yes", "no"],
    ),
]
