"""What can your chart miss?"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from spckit.base.arrays import Array
from spckit.charts.multivariate.shewhart import ShewhartChart
from spckit.course.exercise import Exercise


class Data(NamedTuple):
    """A machine's `sd`, a `step` that lasts `within` jars, its `reference`, and a log's `incidents` and `alarms`."""

    sd: float
    step: float
    within: int
    reference: pd.DataFrame
    incidents: pd.DataFrame
    alarms: Array


def data(rng: np.random.Generator) -> Data:
    """A student's own jam filler. Each 100 hours of its log hold an incident, and then perhaps a false episode."""
    sd = round(rng.uniform(1.5, 5), 1)
    step = round(sd * rng.uniform(1.2, 1.8), 1)
    reference = pd.DataFrame({"weight": rng.normal(340, sd, 400)})

    starts = 100 * np.arange(8) + rng.integers(5, 30, 8)
    incidents = pd.DataFrame({"start": starts, "end": starts + rng.integers(8, 20, 8)})
    first_true = rng.choice(starts, rng.integers(3, 8), replace=False) + rng.integers(0, 5)
    first_false = 100 * rng.choice(8, rng.integers(2, 7), replace=False) + rng.integers(60, 90)
    # Alarms come in runs, so that counting them is not the same as counting incidents or episodes.
    runs = [first + np.arange(rng.integers(2, 4)) for first in (*first_true, *first_false)]
    return Data(sd, step, int(rng.integers(5, 13)), reference, incidents, np.sort(np.concatenate(runs)))


def _one_jar_alarms(data: Data) -> float:
    shift = data.step / data.sd
    return float(norm.sf(3 - shift) + norm.cdf(-3 - shift))


def _step_is_missed(data: Data) -> float:
    return (1 - _one_jar_alarms(data)) ** data.within


def _smallest(data: Data, fault: str) -> float:
    table = ShewhartChart(limits="parametric").fit(data.reference).sensitivity()
    return float(table.set_index("fault")["size"][fault])


def _is_within(data: Data) -> Array:
    """Whether each alarm (a column) lies in each incident (a row)."""
    starts = data.incidents[["start"]].to_numpy()
    ends = data.incidents[["end"]].to_numpy()
    return (data.alarms >= starts) & (data.alarms <= ends)


def _begins_episode(data: Data) -> Array:
    return ~np.isin(data.alarms - 1, data.alarms)


def _is_false(data: Data) -> Array:
    return _is_within(data).sum(axis=0) == 0


def _found_by_chance(hours: int) -> float:
    return 1 - 0.95**hours


def _first_length(data: Data) -> int:
    return int(data.incidents["end"].iloc[0] - data.incidents["start"].iloc[0]) + 1


EXERCISES = [
    Exercise(
        lambda d: (3 + norm.ppf(0.9)) * d.sd,
        [
            "The spike must carry the jar to the limit, and then far enough beyond for nine jars in ten.",
            "Add norm.ppf(0.9) to 3, and multiply by work.data.sd.",
        ],
        {
            "A spike that just reaches the limit is found only half the time.": lambda d: 3 * d.sd,
            "That is in standard deviations. Turn it into grams.": lambda d: 3 + norm.ppf(0.9),
            "That spike is found one time in ten. Go beyond the limit.": lambda d: (3 - norm.ppf(0.9)) * d.sd,
        },
    ),
    Exercise(
        lambda d: 1 - _step_is_missed(d),
        [
            "First find p, the probability that one jar alarms. The shift is step / sd standard deviations.",
            "The step is missed only if every jar is, which has the probability (1 - p) ** within.",
        ],
        {
            "That is for one jar. The step gives the chart several chances.": _one_jar_alarms,
            "That is the probability of a miss. Take it from 1.": _step_is_missed,
            "Adding the chances counts some trials twice. Multiply the chances of a miss.": lambda d: (
                d.within * _one_jar_alarms(d)
            ),
        },
    ),
    Exercise(
        lambda d: _smallest(d, "drift"),
        [
            'Fit spc.ShewhartChart(limits="parametric") to work.data.reference, and call sensitivity().',
            'Read the column "size" in the row whose fault is "drift".',
        ],
        {
            "That is the step. A drift must grow larger, since it starts from nothing.": lambda d: _smallest(
                d, "step"
            )
        },
        tolerance=0.01,
    ),
    Exercise(
        lambda d: int(_is_within(d).any(axis=1).sum()),
        [
            "An incident is found if at least one alarm lies from its start to its end.",
            "For each row of work.data.incidents, ask whether any alarm is >= start and <= end.",
        ],
        {"That counts alarms. An incident is found only once.": lambda d: int(_is_within(d).sum())},
    ),
    Exercise(
        lambda d: int((_begins_episode(d) & _is_false(d)).sum()),
        [
            "Alarms in successive hours are one episode. It is false if it begins outside every incident.",
            "An alarm begins an episode if the hour before it is not in work.data.alarms.",
        ],
        {
            "That counts alarms. Those in successive hours are one episode.": lambda d: int(
                _is_false(d).sum()
            ),
            "That counts the episodes in the incidents too.": lambda d: int(_begins_episode(d).sum()),
        },
    ),
    Exercise(
        lambda d: _found_by_chance(_first_length(d)),
        [
            "The incident is missed only if none of its hours alarms.",
            "It lasts end - start + 1 hours, and each is quiet with probability 0.95.",
        ],
        {
            "Both the first and the last hour count.": lambda d: _found_by_chance(_first_length(d) - 1),
            "That is the probability of a miss. Take it from 1.": lambda d: (
                1 - _found_by_chance(_first_length(d))
            ),
        },
    ),
]
