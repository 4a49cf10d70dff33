"""The assumptions of the stream model, checked on Phase I."""

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.wording import number
from spckit.core.checks import SIGNIFICANCE, Check
from spckit.data.stream_estimates import single_readings


def alike(residuals: Array, names: list[str], offsets: bool) -> list[Check]:
    """Whether the streams have one mean and one spread, judged on residuals[sample, stream]."""
    n = (~np.isnan(residuals)).sum(axis=0)
    seen = n > 2
    residuals, n, labels = residuals[:, seen], n[seen], np.array(names)[seen]
    if seen.sum() < 2:
        return []
    means, spreads = np.nanmean(residuals, axis=0), np.nanstd(residuals, axis=0, ddof=1)
    usual = np.sqrt(np.mean(spreads**2))
    chance = -scipy.special.ndtri(SIGNIFICANCE / (2 * len(n)))
    far, wide = int(np.abs(means).argmax()), int(spreads.argmax())
    # A difference must be too large for chance, and also large enough to move the false-alarm rate.
    if not offsets and abs(means[far]) > usual * max(chance / np.sqrt(n[far]), 0.3):
        side = "above" if means[far] > 0 else "below"
        finding = f"{labels[far]} is {number(abs(means[far]))} {side} the streams' mean on average."
        level = Check(
            "Equal means", finding, "If that is normal, set offsets, so that each stream has its own mean."
        )
    else:
        level = Check(
            "Equal means", "Each stream has its own offset." if offsets else "The streams share one mean."
        )
    if spreads[wide] > usual * max(1 + chance / np.sqrt(2 * n[wide]), 1.25):
        finding = (
            f"{labels[wide]} varies {spreads[wide] / usual:.1f} times as much as the streams do on average."
        )
        return [
            level,
            Check("Equal spread", finding, "It will raise most false alarms. Chart it on its own."),
        ]
    return [level, Check("Equal spread", "The streams vary alike.")]


def heavy_tailed(values: Array, least: float = 0.3) -> bool:
    """Whether values[sample, stream] have too much kurtosis for the normal law, and by enough to matter.

    This shows in a Phase I that is far too short for a count of its alarms to show anything.
    """
    seen = values[~np.isnan(values)]
    if len(seen) < 20 or not seen.std():
        return False
    # Residuals sum to zero, so those of few streams repeat each other.
    independent = len(seen) / (1 + (values.shape[1] - 1) ** -3.0) if values.ndim > 1 else len(seen)
    excess = np.mean(np.square(np.square((seen - seen.mean()) / seen.std()))) - 3
    # A sample's kurtosis is skewed, which the second term allows for (Cornish and Fisher).
    z = -scipy.special.ndtri(SIGNIFICANCE)
    reach = z + (z**2 - 1) / 6 * np.sqrt(216 / independent)
    return bool(excess > max(reach * np.sqrt(24 / independent), least))


def heavy_readings(values: Array, offsets: Array, size: int) -> bool:
    """Whether the single readings show the heavy tails that too few of their means cannot."""
    if len(values) > 300:
        return False
    readings, present = single_readings(values - offsets[:, None])
    readings = readings[present.all(axis=1)]
    # A mean has its readings' excess kurtosis divided by their number.
    return heavy_tailed(readings - readings.mean(axis=1, keepdims=True), 0.15 * size)


def overdispersed(dispersion: float, trials: Array, p: float) -> bool:
    """Whether counts vary more than binomial ones, beyond chance and by enough to matter."""
    sizes, spread = trials[trials > 0], p * (1 - p)
    error = np.sqrt(np.sum(2 + (1 - 6 * spread) / (sizes * spread))) / len(sizes)
    return bool(dispersion - 1 > max(2.5 * error, 0.1))


def theory_fails(signals: Array, alpha: float) -> bool:
    """Whether limits from theory signal on the reference too often for chance, and by enough to matter."""
    seen, n = int(signals.sum()), len(signals)
    return seen > 1.5 * alpha * n and bool(scipy.special.bdtrc(seen - 1, n, alpha) <= 0.01)
