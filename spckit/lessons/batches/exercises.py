"""Batches and the scan chart."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.profiles.scan.chart import CurveScanChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.simulate.batch_process import tank_log


class Data(NamedTuple):
    """Logs of a tank with two products, with faults in `new`; a `minute` of batch 0; and four `residuals`."""

    reference: pd.DataFrame
    new: pd.DataFrame
    minute: int
    residuals: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own batches."""
    faults = np.full(12, "none", dtype=object)
    faults[rng.choice(range(0, 12, 2), 2, replace=False)] = "too hot"  # of product A, so they pass for B
    faults[rng.choice(range(1, 12, 2))] = "long hold"
    return Data(
        tank_log(["none"] * 80, products="AB", random_state=rng),
        tank_log(list(faults), products="AB", random_state=rng),
        int(rng.integers(20, 60)),
        np.round(rng.uniform(0.8, 2.4, 4), 1),
    )


def _batches(log: pd.DataFrame) -> Curves:
    return Curves.from_long(
        log, id="batch", t="minute", variables=["temperature"], align="step", scalars=["product"]
    )


def _last_minute(data: Data) -> int:
    return data.reference.query("batch == 0")["minute"].max()


def _alarms(data: Data, mode: str | None) -> set[int]:
    chart = CurveScanChart(mode=mode).fit(_batches(data.reference))
    return set(chart.monitor(_batches(data.new)).alarms.index)


EXERCISES = [
    Exercise(
        lambda d: 100 * d.minute / _last_minute(d),
        [
            'The rows of that batch are work.data.reference.query("batch == 0").',
            "It starts at minute 0, so divide by its last minute, and multiply by 100.",
        ],
        {
            "That is a share. Give it from 0 to 100.": lambda d: d.minute / _last_minute(d),
            "Divide by the last minute, not by the number of readings.": lambda d: (
                100 * d.minute / (_last_minute(d) + 1)
            ),
        },
    ),
    Exercise(
        lambda d: int(_batches(d.new).durations["duration of hold"].idxmax()),
        ['Make curves with align="step", and look at their durations.', "A column has the method idxmax."],
        {
            "That is how long it was held. Which batch was it?": lambda d: (
                _batches(d.new).durations["duration of hold"].max()
            )
        },
    ),
    Exercise(
        lambda d: d.residuals.sum() / 2,
        ["Add the residuals in the window.", "Divide their sum by the square root of how many there are."],
        {
            "That is their mean. Divide the sum by the root of 4, not by 4.": lambda d: d.residuals.mean(),
            "That is their sum, whose standard deviation is not 1.": lambda d: d.residuals.sum(),
        },
    ),
    Exercise(
        lambda d: _alarms(d, "product"),
        [
            'Make both sets of curves with align="step" and scalars=["product"].',
            'Fit CurveScanChart(mode="product"), and take the index of the result\'s alarms.',
        ],
        {"Without a mode, a hot batch of A passes for one of B.": lambda d: _alarms(d, None)},
    ),
    Exercise(
        lambda d: "duration",
        [
            "What does stretching do to a slow batch?",
            "Which of the three is not read from the aligned curve?",
        ],
        {"After alignment its readings are those of a good batch.": lambda d: "local"},
        choices=["level", "local", "duration"],
    ),
]
