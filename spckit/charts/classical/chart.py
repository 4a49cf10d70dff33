"""What the textbook's charts share: one column, and limits from theory on all of Phase I."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.core import screening
from spckit.core.assessment import Assessment
from spckit.core.chart import Chart
from spckit.core.checks import Check
from spckit.core.hold_out import in_sample
from spckit.core.limits import LimitRule
from spckit.core.phase_one import PhaseOne
from spckit.data.columns import numbers, numeric_columns
from spckit.data.rows import as_table

THREE_SIGMA = 0.0027  # the probability that a normal value is over three standard deviations from its mean
LEAST_RATE = 1e-9  # stands in for limits that cannot be passed, so that the run length stays finite


@dataclass(kw_only=True, repr=False, eq=False)
class ClassicalChart(Chart):
    """A chart of one column, whose name is its `schema_`.

    Its scores hold each observation's `size`, and `z`, its distance from the centre line in standard errors.
    """

    alpha: float = option(THREE_SIGMA, "Sets the width of the limits; 0.0027 is three sigma.", share=True)
    remove_outliers: bool | None = option(None, "Set aside the conspicuous reference observations.")

    @property
    def centre_(self) -> float:
        """The centre line."""
        return self.model_["centre"]

    def _standards(self) -> dict[str, float | None]:
        """What the limits rest on, by name: its given value, or None if Phase I is to estimate it."""
        return {"centre": None}


def textbook_phase_one(
    chart: ClassicalChart, *, limits: LimitRule, checks: Callable[[Any, Assessment], list[Check]]
) -> PhaseOne:
    """The textbook's Phase I: every observation is learnt, unless the user asks to remove outliers."""
    is_given = None not in chart._standards().values()
    return PhaseOne(
        is_given=is_given,
        fewest=1 if is_given else PhaseOne.fewest,
        screen=screening.by_own_scores,
        as_published=True,
        hold_out=in_sample,
        limits=limits,
        advisable=20,  # Montgomery asks for 20 to 25 samples
        takes_tuning=False,
        checks=[checks],
    )


def sigmas_for(alpha: float) -> float:
    """The number of standard deviations, on either side, that a normal value passes with probability alpha."""
    if alpha == THREE_SIGMA:  # which is rounded, and would give 2.99998
        return 3.0
    return float(-scipy.special.ndtri(alpha / 2))


def values_and_limits(found: Assessment, position: int) -> pd.DataFrame:
    """One observation's statistics beside their limits, a row for each statistic."""
    size = found.scores["size"][position]
    rows = {
        name: (statistic.values[position], *statistic.limits_at(position), size)
        for name, statistic in found.statistics.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["value", "lcl", "ucl", "size"])


def the_column(table: pd.DataFrame, given: str | None, setting: str, besides: Any) -> Any:
    """The column to chart.

    Args:
        table: The reference data.
        given: The name that the user gave, if any.
        setting: The option that names the column, for the message if there are several to choose from.
        besides: The value of another option, which may name a column that is not to be charted.

    Returns:
        The column that is named, or else the only one of numbers that neither stands still nor numbers the rows.
    """
    if not len(as_table(table)):
        raise DataError("The reference table has no rows. Check how Phase I was selected.")
    if given is not None:
        return find_name(given, table.columns)
    try:
        taken = [find_name(besides, table.columns)] if isinstance(besides, str) else []
    except DataError:  # an index or a time window; if neither, reading the table says so
        taken = []
    numeric = numeric_columns(table, besides=taken)
    varying = [name for name in numeric if not is_constant_or_counter(table[name])]
    candidates = varying or numeric
    if len(candidates) > 1:
        raise DataError(
            f"This chart watches one column. Choose among {listing(candidates)} with {setting}. "
            "For a report on each of them, set each to variable."
        )
    return candidates[0]


def is_constant_or_counter(values: pd.Series) -> bool:
    """Whether a column of numbers stands still, or only numbers the rows or their subgroups."""
    steps = np.diff(numbers(values.dropna()))
    return bool(np.isin(steps, (0, 1)).all())
