"""Action limits that count each recurring outlier once.

Bonferroni's rule gives each of k statistics alpha / k, as if no curve were beyond two limits. An outlier is mostly
beyond all of them, so the rule would spend alpha k times on the same curves, and the chart would be slow to alarm.
Instead, the statistics get the largest equal share at which alpha of the reference is beyond any limit. This is the
minimum-p method of Westfall and Young (1993).
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.curve_chart import ProfileChart
from spckit.core.assessment import Scores, length
from spckit.core.limits import FromScores, Limit, Limits, supports


def pooled_limits(chart: ProfileChart, in_control: Scores) -> Limits:
    """The limits of `FromScores`, with alpha pooled if there are recurring outliers among the scores."""
    from_scores = FromScores(chart.limits, chart.correction)
    separate = from_scores(chart, in_control)
    screened = chart.calibration_.scores
    n = length(in_control)
    has_outliers = n > length(screened)
    # Shares that the user gave stand, and ranks say nothing of limits beyond the sample.
    if not (has_outliers and chart.limits == "auto" and isinstance(chart.alpha, float)):
        return separate
    if not all(supports(n, limit.alpha) for limit in separate.by_statistic.values()):
        return separate

    warning = from_scores(chart, screened).by_statistic
    two_sided = [name for name, limit in warning.items() if limit.low is not None]
    share = _common_share({name: in_control[name] for name in warning}, two_sided, chart.alpha)
    limits = {
        name: _no_tighter(Limit.of(in_control[name], share, "auto", two_sided=name in two_sided), than=limit)
        for name, limit in warning.items()
    }
    return Limits(limits, separate.rate)


def _common_share(statistics: Scores, two_sided: Collection[str], alpha: float) -> float:
    """The false-alarm probability of each statistic at which that of them all is `alpha`."""
    n = length(statistics)
    ranks = []  # 1 is the farthest out
    for name, values in statistics.items():
        rank = _count_at_most(-values)
        if name in two_sided:
            rank = 2 * np.minimum(rank, _count_at_most(values))
        ranks.append(rank)
    least_ranks = np.sort(np.min(ranks, axis=0))
    candidates = np.arange(n + 1)
    alarms = np.searchsorted(least_ranks, candidates, side="right")
    return min(float(np.interp(alpha * (n + 1), alarms, candidates)) / (n + 1), alpha)


def _no_tighter(action: Limit, than: Limit) -> Limit:
    """An action limit that is nowhere inside the warning limit."""
    low = None if action.low is None or than.low is None else min(action.low, than.low)
    return replace(action, high=max(action.high, than.high), low=low)


def _count_at_most(values: Array) -> Array:
    """The ranks, with ties at their highest. Importing scipy.stats for them would take longer than most fits."""
    return np.searchsorted(np.sort(values), values, side="right")
