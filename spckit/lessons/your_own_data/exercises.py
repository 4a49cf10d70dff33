"""Your own data, and reports."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.course.exercise import Exercise
from spckit.data.curves import Curves


class Data(NamedTuple):
    """The `text` of a pump's export, its readings as a clean `table`, and a colleague's `alarms` in `days`."""

    text: str
    table: pd.DataFrame
    alarms: int
    days: int


def data(rng: np.random.Generator) -> Data:
    """A student's own pump: January to April, with a leak on some nights of April."""
    time = pd.date_range("2023-01-01", periods=120 * 24, freq="h")
    shape = rng.uniform(30, 60) + 20 * np.sin(np.pi * np.arange(24) / 24) ** 2
    flow = shape * rng.normal(1, 0.04, (120, 1)) + rng.normal(0, 1, (120, 24))
    flow[90 + rng.choice(30, rng.integers(3, 9), replace=False), :6] += 12
    flow = flow.ravel().round(1)
    flow[rng.choice(len(flow), rng.integers(15, 60), replace=False)] = np.nan
    table = pd.DataFrame({"time": time, "flow": flow})
    text = table.to_csv(
        sep=";", decimal=",", na_rep="-999", date_format="%d.%m.%Y %H:%M", index=False, lineterminator="\n"
    )
    return Data(f"Pump station export\n\n{text}", table, int(rng.integers(5, 13)), int(rng.integers(80, 121)))


def _alarms(data: Data, alpha: float) -> int:
    days = Curves.from_series(data.table, time="time", period="1D", variables=["flow"])
    return len(FunctionalPCAChart(alpha=alpha).fit(days[:90]).monitor(days[90:]).alarms)


def _at_least(data: Data, more: int = 0) -> float:
    return float(special.bdtrc(data.alarms + more - 1, data.days, 0.05))


EXERCISES = [
    Exercise(
        lambda d: int(d.table["flow"].isna().sum()),
        [
            "Read the file with spc.read_table, and declare the code with missing=[-999].",
            'Use ["flow"].isna().sum().',
        ],
        {"The code is still read as a number. Pass missing=[-999].": lambda d: 0},
    ),
    Exercise(
        lambda d: d.table["flow"].mean(),
        ["Use the table that you read with missing=[-999].", ".mean() skips missing values."],
        {
            "The −999s are in that mean. Pass missing=[-999].": lambda d: d.table["flow"].fillna(-999).mean(),
            "That counts missing readings as zero. Leave them out.": lambda d: (
                d.table["flow"].fillna(0).mean()
            ),
        },
        tolerance=0.002,
    ),
    Exercise(
        lambda d: _alarms(d, 0.3),
        [
            "Copy the lesson's study, with your file, variable, method, alpha and date. Leave out mode.",
            "study.run().result.alarms has a row for each alarm.",
        ],
        {"That is the count for the default alpha. Pass alpha=0.3.": lambda d: _alarms(d, 0.05)},
    ),
    Exercise(
        _at_least,
        [
            "In control, the number of alarms is binomial, with n = work.data.days and p = 0.05.",
            "binom.sf(k, n, p) is the probability of more than k. You want k or more.",
        ],
        {
            "That leaves out the count that was seen. Use binom.sf(k - 1, n, p).": lambda d: _at_least(d, 1),
            "That is exactly so many. Add the larger counts.": lambda d: _at_least(d) - _at_least(d, 1),
            "That is the probability of fewer alarms. Take it from 1.": lambda d: 1 - _at_least(d),
        },
        tolerance=0.01,
    ),
    Exercise(
        lambda d: "attention" if _at_least(d) < 0.05 else "chance",
        [
            "Use your answer to exercise 4.",
            "The count deserves attention when that probability is below 0.05.",
        ],
        choices=["attention", "chance"],
    ),
]
