"""Autoencoders."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.charts.multivariate.autoencoder import AutoencoderChart
from spckit.course.exercise import Exercise


class Data(NamedTuple):
    """Six sensors driven by two causes, one reading wrongly in `new`; and a `row` with its `rebuilt` copy."""

    train: pd.DataFrame
    new: pd.DataFrame
    row: pd.Series
    rebuilt: pd.Series


def data(rng: np.random.Generator) -> Data:
    """A student's own sensors."""
    angles = np.arange(6) * np.pi / 6 + rng.uniform(0, np.pi)
    values = rng.normal(size=(340, 2)) @ [np.cos(angles), np.sin(angles)] + rng.normal(0, 0.1, (340, 6))
    values[300:, rng.integers(6)] += 1
    table = pd.DataFrame(values * rng.uniform(2, 6, 6) + 20, columns=list("abcdef")).round(2)
    return Data(table[:300], table[300:], table.iloc[0], (table.iloc[0] + rng.normal(0, 1, 6)).round(2))


def _spe(data: Data, power: int = 1) -> float:
    return float((((data.row - data.rebuilt) / data.train.std() ** power) ** 2).sum())


def _chart(data: Data) -> AutoencoderChart:
    return AutoencoderChart(code_size=2, encoder="pca").fit(data.train)


def _culprit(data: Data) -> str:
    return (((data.new - _chart(data).reconstruct(data.new)) / data.train.std()) ** 2).sum().idxmax()


EXERCISES = [
    Exercise(
        _spe,
        [
            "Each error is measured in that sensor's standard deviations in Phase I.",
            "Divide by train.std(), square, and sum.",
        ],
        {
            "You did not divide by the standard deviations.": lambda d: _spe(d, 0),
            "That is the root of SPE.": lambda d: _spe(d) ** 0.5,
        },
    ),
    Exercise(
        lambda d: int(_chart(d).monitor(d.new).table["spe_signal"].sum()),
        ["Fit to work.data.train, and monitor work.data.new.", 'Sum the column "spe_signal" of the table.'],
        {
            "That counts H². A sensor that disagrees shows in SPE.": lambda d: int(
                _chart(d).monitor(d.new).table["h2_signal"].sum()
            )
        },
    ),
    Exercise(
        _culprit,
        ["Which sensor is rebuilt worst?", "result.explain(id) says it for one row; try a few."],
        choices=list("abcdef"),
    ),
    Exercise(
        lambda d: "fewer",
        [
            "With six numbers in the code, what stops the network from copying any row?",
            "A row that is copied exactly has SPE 0.",
        ],
        {"A wide code rebuilds faulty rows too, so their errors vanish.": lambda d: "more"},
        choices=["more", "fewer"],
    ),
]
