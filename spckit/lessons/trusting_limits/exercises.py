"""Can you trust your limits?"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.shewhart import ShewhartChart
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.simulate import profiles


class Data(NamedTuple):
    """Values of a statistic, `held_out`; a small `alpha`; good curves, `train` and `good`; a `sensor`'s readings."""

    held_out: Array
    alpha: float
    train: Curves
    good: Curves
    sensor: pd.DataFrame


def data(rng: np.random.Generator) -> Data:
    """A student's own reference data."""
    held_out = rng.chisquare(3, 20 * rng.integers(2, 6) - 1)
    alpha = float(rng.choice([0.001, 0.002, 0.0025, 0.004, 0.005, 0.008]))
    curves = profiles(230, n_points=50, random_state=rng).data
    memory = rng.uniform(0.5, 0.8)
    level = rng.normal(size=300)
    for step in range(1, len(level)):
        level[step] += memory * level[step - 1]
    return Data(held_out, alpha, curves[:30], curves[30:], pd.DataFrame({"level": 50 + level}))


def _ranked(data: Data, offset: int = 0) -> float:
    return float(np.sort(data.held_out)[round((len(data.held_out) + 1) * 0.95) - 1 + offset])


def _share(data: Data, chart: FunctionalPCAChart, judged: Curves) -> float:
    return len(chart.fit(data.train).monitor(judged).alarms) / len(judged)


def _in_sample(data: Data) -> float:
    return _share(data, FunctionalPCAChart(alpha=0.05, limits="empirical"), data.good)


def _checks(data: Data, *, ok: bool) -> set[str]:
    return {check.name for check in ShewhartChart(alpha=0.005).fit(data.sensor).checks_ if check.ok == ok}


EXERCISES = [
    Exercise(
        _ranked,
        [
            "Find the rank (n + 1)(1 − alpha), where n is len(work.data.held_out).",
            "Sort the values with np.sort. Rank r is at position r − 1.",
        ],
        {
            "That is one place too high. Python counts from 0, so rank r is at r − 1.": lambda d: _ranked(
                d, 1
            ),
            "That is the plain quantile, which is too low. Use the rank.": lambda d: np.quantile(
                d.held_out, 0.95
            ),
        },
        tolerance=0.0005,
    ),
    Exercise(
        lambda d: round(1 / d.alpha) - 1,
        ["The rank must not be greater than n.", "Solve (n + 1) × alpha = 1 for n."],
        {"One fewer will do: n values make n + 1 spaces.": lambda d: round(1 / d.alpha)},
    ),
    Exercise(
        _in_sample,
        [
            "Make the chart with both options, fit it to work.data.train, and monitor work.data.good.",
            'The share is the mean of result.table["alarm"].',
        ],
        {
            "That is the count. Divide it by the number of curves.": lambda d: _in_sample(d) * len(d.good),
            'That is the share with cross-fitted limits. Pass limits="empirical".': lambda d: _share(
                d, FunctionalPCAChart(alpha=0.05), d.good
            ),
            "That is the share among the curves that fitted the chart. Monitor the others.": lambda d: _share(
                d, FunctionalPCAChart(alpha=0.05, limits="empirical"), d.train
            ),
        },
    ),
    Exercise(
        lambda d: _checks(d, ok=False),
        [
            "A fitted chart has checks_. Each has a name, and ok is False if it fails.",
            "Keep check.name for each check in chart.checks_ if not check.ok.",
        ],
        {"Those are the checks that pass.": lambda d: _checks(d, ok=True)},
    ),
    Exercise(
        lambda d: "misses",
        [
            "What do a few huge values do to the highest ranks?",
            "The limit rises. Which error does that make likelier?",
        ],
        {"Outliers raise the limit, so fewer observations pass it.": lambda d: "false alarms"},
        choices=["false alarms", "misses"],
    ),
]
