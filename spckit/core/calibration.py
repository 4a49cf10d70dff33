"""The record of Phase I that checks, verdict, report and explorer all read."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from spckit.base.arrays import Array
from spckit.core.assessment import Scores
from spckit.core.checks import Check
from spckit.core.limits import Limit

Source = Literal["tuning", "cross-fitted", "held out", "in sample"]


@dataclass(frozen=True)
class Calibration:
    """What a chart's limits rest on.

    Attributes:
        learnt: The positions, in the training data, of the observations that the model stands for.
        set_aside: By id, the outliers that were not learnt: their `set` and the `reason`.
        outliers: The ids of those, and of the conspicuous observations that were kept.
        source: Where the scores behind the limits come from.
        rows: Their positions in the tuning set if there is one, or else in the training data.
        scores: Those scores.
        limits: By statistic.
        rate: How often an in-control observation is expected to alarm.
        cluster: How many false alarms count as one, because they come together.
    """

    learnt: Array
    set_aside: pd.DataFrame
    outliers: pd.Index
    source: Source
    rows: Array
    scores: Scores
    limits: dict[str, Limit] = field(default_factory=dict)
    rate: float = 0.0
    cluster: float = 1.0
    checks: list[Check] = field(default_factory=list)


def set_aside_table(ids: list[pd.Index], reasons: list[Array]) -> pd.DataFrame:
    """The observations that have a reason, of the training data and then of the tuning set."""
    places = [(why != "").nonzero()[0] for why in reasons]
    first, *rest = (labels[rows] for labels, rows in zip(ids, places, strict=True))
    records = [
        (name, why[row])
        for name, why, rows in zip(("train", "tuning"), reasons, places, strict=False)
        for row in rows
    ]
    index = first.append([part for part in rest if len(part)]) if any(map(len, rest)) else first
    return pd.DataFrame(records, index, ["set", "reason"], dtype=object)
