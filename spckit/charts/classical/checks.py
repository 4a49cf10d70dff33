"""When the textbook's limits mislead."""

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.base.wording import some_labels
from spckit.core.assessment import Assessment
from spckit.core.checks import SIGNIFICANCE, Check

_MATTERS = 1.25  # times the standard error; three-sigma limits then alarm six times as often


def in_control(phase1: Assessment, alarmed: Array, rate: float) -> Check:
    """Names the alarms among the observations that the limits come from, unless chance often gives as many."""
    name, n, alarms = "State of control", int(phase1.assessed.sum()), int(alarmed.sum())
    if not alarms:
        return Check(name, "Nothing that the limits come from raises an alarm.")
    finding = f"The limits rest on {count(alarms, f'alarming {phase1.sample.noun}')}: "
    finding += f"{some_labels(phase1.ids[alarmed])}."
    if scipy.special.bdtrc(alarms - 1, n, rate) > 0.2:
        return Check(name, f"{finding} Chance often gives as many.")
    return Check(name, finding, "Look for causes, leave out those that have one, and fit again.")


def dispersion(z: Array, theory: str, remedy: str) -> Check:
    """Whether values in standard errors vary more than the theory behind the limits allows."""
    ratio, freedom = z.std(ddof=1), len(z) - 1
    finding = f"Phase I varies {ratio:.1f} times as much as {theory} implies."
    if ratio > _MATTERS and scipy.special.chdtrc(freedom, freedom * ratio**2) < SIGNIFICANCE:
        return Check(
            "Overdispersion",
            finding,
            f"Unless outliers explain it, the limits are too narrow. {remedy}",
            True,
        )
    return Check("Overdispersion", finding)


def normality(values: Array, *, undermines: bool) -> Check:
    """Whether values are skewed or heavy-tailed, both beyond chance and enough to matter."""
    from scipy import stats

    if len(values) >= 20 and np.ptp(values):
        z = (values - values.mean()) / values.std()
        skewness, excess = np.mean(z**3), np.mean(z**4) - 3
        lean = abs(skewness) > 0.5 and stats.skewtest(z).pvalue < SIGNIFICANCE
        if lean or (excess > 1 and stats.kurtosistest(z).pvalue < SIGNIFICANCE):
            shape = (
                f"skewed (skewness {skewness:.1f})"
                if lean
                else f"heavy-tailed (excess kurtosis {excess:.1f})"
            )
            advice = (
                "False alarms will be more frequent than stated, and capability indices mislead. Look for "
                "outliers, transform the values, or use method shewhart, which takes its limits from the data."
            )
            return Check("Normality", f"The values of Phase I are {shape}.", advice, undermines)
    return Check("Normality", "The values show no marked skewness or heavy tail.")
