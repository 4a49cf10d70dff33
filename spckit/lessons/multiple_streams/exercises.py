"""Multiple streams and networks."""

from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.streams.range_chart import StreamRangeChart
from spckit.course.exercise import Exercise
from spckit.data.streams import Streams
from spckit.simulate import streams


class Data(NamedTuple):
    """Six streams in subgroups of five; in `new`, one or two have shifted."""

    train: Streams
    new: Streams


def data(rng: np.random.Generator) -> Data:
    """A student's own streams."""
    process = {
        "mu": rng.uniform(18, 24),
        "sigma_a": rng.uniform(2, 4),
        "sigma_e": rng.uniform(0.5, 0.9),
        "random_state": rng,
    }
    shifted = (rng.permutation(6)[: rng.integers(1, 3)] + 1).tolist()
    return Data(streams(200, **process).data, streams(20, shifted=shifted, shift=4, **process).data)  # type: ignore[arg-type]


def _first(data: Data) -> Array:
    return data.new.values[0].mean(axis=1)


def _named(data: Data) -> set[str]:
    result = StreamRangeChart().fit(data.train).monitor(data.new)
    table = result.explain(result.table["range"].idxmax()).table
    return set(table.index[table["shifted"]])


EXERCISES = [
    Exercise(
        lambda d: _first(d) - _first(d).mean(),
        [
            "values[0] has a row for each stream. Average its readings first.",
            "Then subtract the mean of those six.",
        ],
        {
            "Those are the means. Take away what they have in common.": _first,
            "Subtract this subgroup's own mean, not Phase I's.": lambda d: _first(d) - d.train.values.mean(),
        },
    ),
    Exercise(
        lambda d: np.ptp(_first(d)),
        ["The range is of the six subgroup means.", "np.ptp gives the highest less the lowest."],
        {
            "That is the range of all 30 readings. Average each stream first.": lambda d: np.ptp(
                d.new.values[0]
            )
        },
    ),
    Exercise(
        lambda d: d.train.estimate().sigma_e,
        ["A fitted chart keeps its estimates.", "See sigma_e_ of a fitted StreamRangeChart."],
        {
            "That is the common part, sigma_a.": lambda d: d.train.estimate().sigma_a,
            "That is the standard error of a mean of five readings.": lambda d: (
                d.train.estimate().sigma_e / np.sqrt(5)
            ),
            "That includes the common part.": lambda d: d.train.values.std(),
        },
        tolerance=0.05,
    ),
    Exercise(
        _named,
        [
            'result.table["range"].idxmax() is the id of that subgroup.',
            'result.explain(id) names them; answer like {"stream 2"}.',
        ],
        {"Those are the streams that have not shifted.": lambda d: set(d.new.names) - _named(d)},
    ),
    Exercise(
        lambda d: "mean",
        [
            "Do the differences between the streams change?",
            "The range and the residuals see only differences.",
        ],
        {"The range does not change when all streams move together.": lambda d: "range"},
        choices=["range", "mean"],
    ),
]
