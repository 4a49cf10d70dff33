"""Limits for all looks together, by the maximum statistic (Westfall and Young, 1993).

Each statistic j of each look is standardised over the held-out reference curves i, and

    c = the 1 - alpha quantile, over i, of max_j z_ij,        limit_j = mean_j + c sd_j.

That allows for the looks being correlated, which splitting alpha among them would not. A statistic with only an
upper limit is standardised as its cube root, which is nearly normal for T² and SPE (Wilson and Hilferty, 1931).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.assessment import Sample, take
from spckit.core.chart import Chart
from spckit.core.limits import Limit, rank_limit


class InControl(NamedTuple):
    """One statistic at one look, by the position of the reference curve.

    Attributes:
        has_lower: Whether it has a lower limit too.
        resolution: Its standard deviation is taken to be at least this. Times are known only to a reading.
        is_only_late: Whether, though it has two limits, only the upper one can ever be passed.
    """

    values: pd.Series
    has_lower: bool
    resolution: float = 0.0
    is_only_late: bool = False


def statistics_of(chart: Chart) -> dict[str, InControl]:
    """The deciding statistics of one look's chart."""
    return {
        name: InControl(_in_control(chart, name), statistic.lcl is not None)
        for name, statistic in chart.phase1_.assessment.statistics.items()
        if statistic.decides
    }


def joint_limits(statistics: dict[str, InControl], alpha: float) -> dict[str, Limit]:
    """Limits that alpha of the reference curves pass, in any of the statistics."""
    values = pd.DataFrame({name: each.values for name, each in statistics.items()}).to_numpy()
    two_sided = np.array([each.has_lower for each in statistics.values()])
    only_late = np.array([each.is_only_late for each in statistics.values()])
    resolution = np.array([each.resolution for each in statistics.values()])
    values = np.where(two_sided, values, np.cbrt(values))
    mean = np.nanmean(values, axis=0)
    sd = np.nanstd(values, axis=0, ddof=1)

    z = _externally_studentised(values, mean, sd, resolution)
    largest = np.where(two_sided & ~only_late, np.abs(z), z).max(axis=1)
    judged = ~np.isnan(values).all(axis=1)
    widths = rank_limit(largest[judged], alpha) * np.maximum(sd, resolution)

    limits = {}
    for name, centre, width, has_lower in zip(statistics, mean, widths, two_sided, strict=True):
        if has_lower:
            limits[name] = Limit(alpha, "joint", float(centre + width), float(centre - width))
        else:
            limits[name] = Limit(alpha, "joint", float((centre + width) ** 3))
    return limits


def _in_control(chart: Chart, name: str) -> pd.Series:
    """By position, a statistic of the curves that set a chart's limits."""
    reference = chart.calibration_.behind_action_limits
    if name in reference.scores:
        return pd.Series(reference.scores[name], reference.rows)
    # A statistic that is worked out from the scores, such as a moving average, is not among them.
    # Those curves are run as a series of their own, so that the ones set aside leave no trace in it.
    rows = reference.rows
    whole = chart.phase1_.assessment.sample if chart.tuning_ is None else chart._take(chart.tuning_)
    sample = Sample(whole.ids[rows], whole.noun, whole.notes[rows], take(whole.inputs, rows))
    return pd.Series(chart._compare(sample, reference.scores, None).statistics[name].values, rows)


def _externally_studentised(values: Array, mean: Array, sd: Array, least_sd: Array) -> Array:
    """Each of values[curve, statistic] by the mean and sd of the other curves, as a new one would be; 0 for NaN."""
    n = (~np.isnan(values)).sum(axis=0)
    deviation = (values - mean) * n / (n - 1)
    others_squares = (n - 1) * sd**2 - deviation**2 * (n - 1) / n
    others_sd = np.sqrt(np.maximum(others_squares / (n - 2), least_sd**2))
    return np.divide(deviation, others_sd, out=np.zeros_like(deviation), where=others_sd > 0)
