"""Autocorrelation, forecast errors and the MEWMA."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.model import ewma
from spckit.course.exercise import Exercise


class Data(NamedTuple):
    """Four slow tags, one of which steps in `new`; a slope `phi`; and three rows of whitened `errors`."""

    history: pd.DataFrame
    new: pd.DataFrame
    phi: float
    errors: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own tags."""
    slow = ewma(rng.normal(size=(750, 4)) + rng.normal(size=(750, 1)), rng.uniform(0.2, 0.4), np.zeros(4))[
        50:
    ]
    slow[rng.integers(630, 670) :, rng.integers(4)] += 6 * slow.std()
    table = pd.DataFrame(slow * rng.uniform(2, 6, 4) + 50, columns=["flow", "level", "heat", "speed"]).round(
        2
    )
    return Data(
        table[:600], table[600:], int(rng.integers(60, 96)) / 100, rng.uniform(0.5, 2, (3, 2)).round(1)
    )


def _forecast(data: Data) -> float:
    flow = data.history["flow"]
    return float(flow.mean() + flow.autocorr() * (flow.iloc[-1] - flow.mean()))


def _average_squared(data: Data) -> float:
    return float((ewma(data.errors, 0.2, np.zeros(2))[-1] ** 2).sum())


def _culprit(data: Data) -> str:
    return str(((data.new[-30:].mean() - data.history.mean()) / data.history.std()).idxmax())


EXERCISES = [
    Exercise(
        lambda d: d.history["flow"].autocorr(),
        ["Correlate each reading with the one before it.", "A pandas Series has the method .autocorr()."],
        {"That is for readings two rows apart.": lambda d: d.history["flow"].autocorr(2)},
        tolerance=0.01,
    ),
    Exercise(
        _forecast,
        ["The tag keeps the share φ of its distance from the mean.", "mean + phi * (last reading - mean)"],
        {
            "That shrinks the reading itself. Shrink its distance from the mean.": lambda d: (
                d.history["flow"].autocorr() * d.history["flow"].iloc[-1]
            )
        },
        tolerance=0.0005,
    ),
    Exercise(
        lambda d: 10 * (1 - d.phi),
        ["The reading is 10 higher, and so was the one before.", "So the forecast is φ × 10 higher."],
        {
            "That is the first error only. After it, the forecast has moved too.": lambda d: 10.0,
            "That is how far the forecast moves. The error is the rest.": lambda d: 10 * d.phi,
        },
    ),
    Exercise(
        lambda d: _average_squared(d) * (2 - 0.2) / 0.2,
        [
            "Start with z = 0, and for each row e set z = 0.2 * e + 0.8 * z.",
            "S is the identity, so the statistic is (2 - w) / w times z @ z.",
        ],
        {"An average varies less than one error. Multiply by (2 − w) / w.": _average_squared},
    ),
    Exercise(
        _culprit,
        [
            "Fit a ForecastErrorChart to work.data.history, and monitor work.data.new.",
            "result.explain(id) names it. Ask about the row with the largest shift.",
        ],
        choices=["flow", "level", "heat", "speed"],
    ),
]
