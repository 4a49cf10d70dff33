"""Functional PCA charts."""

from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves
from spckit.simulate import profiles


class Data(NamedTuple):
    """Curves of X1, X2 and X3, one of which is faulty in `new`; and one curve's scores on a small model."""

    train: Curves
    new: Curves
    scores: Array
    eigenvalues: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own curves."""
    name, size = [("X1", 4), ("X2", 3), ("X3", 40)][rng.integers(3)]
    parts = (
        profiles(150, n_points=30, random_state=rng),
        profiles(40, n_points=30, shifts={name: ("D", size)}, random_state=rng),
    )
    train, new = (part.data.select(variables=["X1", "X2", "X3"]) for part in parts)
    eigenvalues = np.round([rng.uniform(6, 9), rng.uniform(2, 4), rng.uniform(0.3, 0.7)], 1)
    return Data(train, new, np.round(rng.uniform(1.2, 3, 3) * [1, -1, 1], 1), eigenvalues)


def _components(data: Data, share: float) -> int:
    return FunctionalPCAChart(variance=share).fit(data.train).n_components_


def _alarms(data: Data, alpha: float) -> int:
    return len(FunctionalPCAChart(alpha=alpha).fit(data.train).monitor(data.new).alarms)


def _culprit(data: Data) -> str:
    result = FunctionalPCAChart(alpha=0.02).fit(data.train).monitor(data.new)
    return result.explain(result.table["spe"].idxmax()).table["spe"].idxmax()


EXERCISES = [
    Exercise(
        lambda d: (d.scores**2 / d.eigenvalues).sum(),
        ["Each score is squared, and measured against its own variance.", "Sum scores**2 / eigenvalues."],
        {
            "You left out the eigenvalues.": lambda d: (d.scores**2).sum(),
            "An eigenvalue is a variance already, so do not square it.": lambda d: (
                (d.scores / d.eigenvalues) ** 2
            ).sum(),
        },
    ),
    Exercise(
        lambda d: _components(d, 0.8),
        ["Fit a chart with the option variance.", "A fitted chart has the attribute n_components_."],
        {"That is the number for the default share, 90%.": lambda d: _components(d, 0.9)},
    ),
    Exercise(
        lambda d: _alarms(d, 0.02),
        ["Fit to work.data.train, and monitor work.data.new.", "len(result.alarms) counts the alarms."],
        {"That is the count at the default alpha.": lambda d: _alarms(d, 0.05)},
    ),
    Exercise(
        _culprit,
        [
            'result.table["spe"].idxmax() is the id of that curve.',
            "result.explain(id).table has a row for each variable.",
        ],
        choices=["X1", "X2", "X3"],
    ),
    Exercise(
        lambda d: "spe",
        [
            "Can the kept components, which are smooth, rebuild a narrow spike?",
            "What they cannot rebuild is the residual.",
        ],
        {"T² sees only what the components can describe, and none of them is a spike.": lambda d: "t2"},
        choices=["T2", "SPE"],
    ),
]
