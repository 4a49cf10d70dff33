"""From readings to curves."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.data.smoothing import Basis


class Data(NamedTuple):
    """An oven's temperatures `y` at the minutes `t` of one run, and a `log` of hourly power, with gaps."""

    t: Array
    y: Array
    log: pd.DataFrame


def data(rng: np.random.Generator) -> Data:
    """A student's own oven."""
    t = np.linspace(0, 30, 31)
    y = 20 + rng.uniform(150, 220) * np.sin(np.pi * t / rng.uniform(32, 40)) ** 2 + rng.normal(0, 6, len(t))
    days = int(rng.integers(45, 70))
    shape = 50 + 30 * np.sin(np.pi * np.arange(24) / 24) ** 2
    power = shape * rng.normal(1, 0.05, (days, 1)) + rng.normal(0, 1, (days, 24))
    kept = np.ones((days, 24), dtype=bool)
    long = rng.integers(2, 7)
    for place, day in enumerate(rng.choice(days, long + 4, replace=False)):
        start = rng.integers(4, 12)
        kept[day, start : start + (8 if place < long else 1)] = False
    time = pd.date_range("2024-03-01", periods=power.size, freq="h")
    return Data(
        t, y, pd.DataFrame({"time": time, "power": power.ravel()})[kept.ravel()].reset_index(drop=True)
    )


def _days(data: Data) -> Curves:
    return Curves.from_series(data.log, time="time", period="1D", variables=["power"])


def _hat(data: Data) -> Array:
    basis = Basis(0, 30, 12)
    design = basis(data.t)
    return design @ np.linalg.solve(design.T @ design + 5 * basis.roughness, design.T)


def _squares(data: Data) -> float:
    return float(((data.y - _hat(data) @ data.y) ** 2).sum())


def _gcv(data: Data, freedom: float) -> float:
    return len(data.t) * _squares(data) / (len(data.t) - freedom) ** 2


def _at_eight(data: Data, derivative: int) -> float:
    smooth = Curves.from_arrays({"y": [data.y]}, t=data.t).smooth(n_basis=12, penalty=5)
    return float(smooth([8], derivative=derivative).item())


EXERCISES = [
    Exercise(
        lambda d: len(_days(d)),
        ["Curves.from_series cuts a log into periods.", 'Use period="1D", and len() of the result.'],
        {"That counts the readings. A curve is a whole day of them.": lambda d: len(d.log)},
    ),
    Exercise(
        lambda d: len(FunctionalPCAChart().fit(_days(d)).phase1_.not_assessed),
        [
            "Fit spc.FunctionalPCAChart() to the days. Its phase1_ is the result for those same days.",
            "A result's not_assessed has one entry for each such day.",
        ],
        {
            "That counts every day with a missing reading. A short gap is bridged.": lambda d: int(
                np.isnan(_days(d).values).any(axis=(1, 2)).sum()
            ),
            "That counts the missing readings, not the days.": lambda d: 24 * len(_days(d)) - len(d.log),
        },
    ),
    Exercise(
        _squares,
        [
            "A residual is a reading minus the smooth curve at the same time.",
            "hat(work.data.t, 12, 5) @ work.data.y gives the curve at those times.",
        ],
        {"That is the mean of the squares. Add them up.": lambda d: _squares(d) / len(d.t)},
    ),
    Exercise(
        lambda d: _gcv(d, np.trace(_hat(d))),
        [
            "You need n, the sum of squares from exercise 3, and the degrees of freedom.",
            "The degrees of freedom are np.trace(hat(work.data.t, 12, 5)).",
            "GCV is n × RSS / (n − df)².",
        ],
        {
            "The penalty leaves fewer degrees of freedom than the 12 B-splines. Take the trace.": lambda d: (
                _gcv(d, 12)
            ),
            "That is RSS / n, which ignores the degrees of freedom.": lambda d: _gcv(d, 0),
            "The factor n is missing.": lambda d: _gcv(d, np.trace(_hat(d))) / len(d.t),
        },
    ),
    Exercise(
        lambda d: _at_eight(d, 1),
        [
            'Make Curves.from_arrays({"y": [work.data.y]}, t=work.data.t), and smooth it with both options.',
            "Call the smooth curve with [8] and derivative=1.",
        ],
        {
            "That is the temperature. The rate is its derivative.": lambda d: _at_eight(d, 0),
            "That is the second derivative. The rate is the first.": lambda d: _at_eight(d, 2),
            "That is a difference of raw readings. Use the smooth curve.": lambda d: d.y[9] - d.y[8],
        },
    ),
    Exercise(
        lambda d: "smaller",
        ["Is the peak noise, or is it real?", "The penalty charges for bending, and a peak bends sharply."],
        {
            "A larger penalty flattens the peak further.": lambda d: "larger",
            "GCV takes a peak in one reading for noise. You know better.": lambda d: "keep",
        },
        choices=["smaller", "larger", "keep"],
    ),
]
