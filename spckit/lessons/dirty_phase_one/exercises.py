"""When Phase I is dirty."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.shewhart import ShewhartChart
from spckit.course.exercise import Exercise


class Data(NamedTuple):
    """`eight` weights, one of them bad; a dirty reference, `past`; faulty bags, `new`; and another `line`."""

    eight: Array
    past: pd.DataFrame
    new: pd.DataFrame
    line: pd.DataFrame


def data(rng: np.random.Generator) -> Data:
    """A student's own bags."""
    eight = np.round(rng.permutation([*rng.normal(500, 3, 7), rng.uniform(540, 580)]), 2)
    past = rng.normal(500, 3, 300)
    past[rng.choice(300, rng.integers(8, 20), replace=False)] += 30
    new = rng.normal(rng.uniform(508, 511), 3, 200)
    line = rng.normal(500, 3, 200) + 18 * (np.arange(200) >= rng.integers(70, 130))
    return Data(eight, *(pd.DataFrame({"weight": weights}) for weights in (past, new, line)))


def _largest_z(data: Data, judges: Array, ddof: int = 1) -> float:
    return float((data.eight.max() - judges.mean()) / judges.std(ddof=ddof))


def _typical(data: Data, centre: float) -> Array:
    return data.eight[np.argsort(np.abs(data.eight - centre))[:6]]


def _spread(data: Data) -> float:
    return float(_typical(data, float(np.median(data.eight))).std(ddof=1))


def _set_aside(data: Data) -> int:
    return len(ShewhartChart(alpha=0.01).fit(data.past).set_aside_)


def _alarms(data: Data, *options: bool | None) -> list[int]:
    """The alarms among the new bags, for each value of `remove_outliers`."""
    charts = (ShewhartChart(alpha=0.01, remove_outliers=option).fit(data.past) for option in options)
    return [len(chart.monitor(data.new).alarms) for chart in charts]


class _AlarmsByOption(Exercise):
    """The notebook of release 0.2 asks for only the first two counts, and those still earn its mark."""

    def judge(self, given: Any, data: Data) -> tuple[bool, str]:
        if self.matches(given, self.answer(data)[:2]):
            return True, ""
        return super().judge(given, data)


EXERCISES = [
    Exercise(
        lambda d: _largest_z(d, d.eight),
        [
            "Subtract the mean of all eight from the largest, and divide by their standard deviation.",
            "For an array, the sample standard deviation is .std(ddof=1).",
        ],
        {
            "NumPy divides by n unless you pass ddof=1.": lambda d: _largest_z(d, d.eight, 0),
            "That judges it by the other seven. Use all eight, to see the masking.": lambda d: _largest_z(
                d, np.sort(d.eight)[:7]
            ),
        },
    ),
    Exercise(
        lambda d: _spread(d) / 0.61,
        [
            "Three quarters of eight are six: keep the six nearest the median.",
            "np.argsort(distance)[:6] gives their positions. Divide their .std(ddof=1) by 0.61.",
        ],
        {
            "The middle of a sample is too narrow. Divide by 0.61.": _spread,
            "Multiplying makes it narrower still. Divide by 0.61.": lambda d: _spread(d) * 0.61,
            "That uses all eight, the bad one too.": lambda d: d.eight.std(ddof=1) / 0.61,
        },
    ),
    Exercise(
        _set_aside,
        ["Fit spc.ShewhartChart(alpha=0.01) to work.data.past.", "Its set_aside_ has a row for each."],
        {"That counts the bags that were kept.": lambda d: len(d.past) - _set_aside(d)},
    ),
    _AlarmsByOption(
        lambda d: _alarms(d, None, False, True),
        [
            "Fit three charts to work.data.past, with remove_outliers=None (the default), False and True.",
            "Monitor work.data.new with each, and put the three values of len(result.alarms) in a list.",
        ],
        {
            "False learns from every bag. True, which comes last, says that the outliers were faults.": (
                lambda d: _alarms(d, None, True, False)
            ),
        },
    ),
    Exercise(
        lambda d: "step",
        [
            "Fit a chart to work.data.line, and print its checks_.",
            'Read the check named "One process", or look at phase1_.plot().',
        ],
        {
            "Outliers are few. Here a large part of the bags differs, and none is set aside.": lambda d: (
                "outliers"
            ),
            "There are two levels, but they do not take turns: look at the order in time.": lambda d: "modes",
        },
        choices=["outliers", "step", "modes"],
    ),
]
