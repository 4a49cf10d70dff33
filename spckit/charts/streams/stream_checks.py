"""The assumptions of the stream model, checked on Phase I.

Each test asks two things of a departure: that it is too large for chance, and large enough to move the
false-alarm rate. Otherwise a long Phase I would fail on trifles.
"""

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.wording import number
from spckit.core.checks import SIGNIFICANCE, Check

# The smallest departures that matter.
_OFFSET = 0.3  # in standard deviations of a residual
_SPREAD_RATIO = 1.25
_EXCESS_KURTOSIS = 0.3
_ALARM_RATIO = 1.5

_FEWEST_FOR_KURTOSIS = 20  # values; the test's approximation needs so many


def alike(residuals: Array, names: list[str], offsets: bool) -> list[Check]:
    """Whether the streams have one mean and one spread, judged on residuals[sample, stream]."""
    n = (~np.isnan(residuals)).sum(axis=0)
    seen = n > 2
    if seen.sum() < 2:
        return []
    n = n[seen]
    labels = np.array(names)[seen]
    means = np.nanmean(residuals[:, seen], axis=0)
    spreads = np.nanstd(residuals[:, seen], axis=0, ddof=1)
    usual = np.sqrt(np.mean(spreads**2))
    critical = -scipy.special.ndtri(SIGNIFICANCE / (2 * len(n)))  # Bonferroni's, over the streams

    far = int(np.abs(means).argmax())
    if offsets:
        equal_means = Check("Equal means", "Each stream has its own offset.")
    elif abs(means[far]) > usual * max(critical / np.sqrt(n[far]), _OFFSET):
        side = "above" if means[far] > 0 else "below"
        finding = f"{labels[far]} is {number(abs(means[far]))} {side} the streams' mean on average."
        advice = "If that is normal, set offsets, so that each stream has its own mean."
        equal_means = Check("Equal means", finding, advice)
    else:
        equal_means = Check("Equal means", "The streams share one mean.")

    wide = int(spreads.argmax())
    if spreads[wide] > usual * max(1 + critical / np.sqrt(2 * n[wide]), _SPREAD_RATIO):
        ratio = spreads[wide] / usual
        finding = f"{labels[wide]} varies {ratio:.1f} times as much as the streams do on average."
        equal_spread = Check("Equal spread", finding, "It will raise most false alarms. Chart it on its own.")
    else:
        equal_spread = Check("Equal spread", "The streams vary alike.")
    return [equal_means, equal_spread]


def heavy_tailed(values: Array) -> bool:
    """Whether values have a kurtosis that matters, and is too high for a normal law (Anscombe and Glynn, 1983).

    This shows in a Phase I that is far too short for a count of its alarms to show anything.
    """
    seen = values[~np.isnan(values)]
    if len(seen) < _FEWEST_FOR_KURTOSIS or not seen.std():
        return False
    matters = scipy.stats.kurtosis(seen) > _EXCESS_KURTOSIS
    return bool(matters and scipy.stats.kurtosistest(seen, alternative="greater").pvalue < SIGNIFICANCE)


def theory_fails(signals: Array, alpha: float) -> bool:
    """Whether limits from theory signal on the reference too often."""
    seen = int(signals.sum())
    matters = seen > _ALARM_RATIO * alpha * len(signals)
    return matters and beyond_chance(seen, len(signals), alpha)


def beyond_chance(events: int, trials: int, p: float) -> bool:
    """Whether the binomial test, at 1%, finds so many events too many for the probability p."""
    return bool(scipy.special.bdtrc(events - 1, trials, p) <= 0.01)
