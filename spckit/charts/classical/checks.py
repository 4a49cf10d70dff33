"""When the textbook's limits mislead."""

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.base.wording import some_labels
from spckit.core.assessment import Assessment
from spckit.core.checks import SIGNIFICANCE, Check

_OFTEN = 0.2  # a probability at which nobody would look for a cause
_MATTERS = 1.25  # times the standard error; three-sigma limits then alarm six times as often
_FEWEST_FOR_SHAPE = 20  # values; scipy's test of kurtosis is not valid for fewer
# Rules of thumb for a shape that is more than slightly unlike the normal.
_MARKED_SKEWNESS = 0.5
_MARKED_KURTOSIS = 1


def in_control(phase1: Assessment, rate: float) -> Check:
    """Names the alarms among the observations that the limits come from, unless chance often gives as many."""
    alarmed = phase1.alarmed & ~np.asarray(phase1.set_aside)
    alarms = int(alarmed.sum())
    if not alarms:
        return Check("State of control", "Nothing that the limits come from raises an alarm.")
    finding = f"The limits rest on {count(alarms, f'alarming {phase1.sample.noun}')}: "
    finding += f"{some_labels(phase1.ids[alarmed])}."
    chance_of_as_many = scipy.special.bdtrc(alarms - 1, int(phase1.assessed.sum()), rate)
    if chance_of_as_many > _OFTEN:
        return Check("State of control", f"{finding} Chance often gives as many.")
    return Check(
        "State of control",
        finding,
        "Look for causes, leave out those that have one, and fit again.",
        of_stability=True,
    )


def meets_standard(phase1: Assessment, rate: float) -> Check:
    """As `in_control`, for limits that are given and so do not rest on Phase I."""
    alarms = int(phase1.alarmed.sum())
    if not alarms:
        return Check("State of control", "Nothing in Phase I raises an alarm.")
    finding = f"Against the standard, Phase I has {count(alarms, 'alarm')}: {some_labels(phase1.ids[phase1.alarmed])}."
    if scipy.special.bdtrc(alarms - 1, int(phase1.assessed.sum()), rate) > _OFTEN:
        return Check("State of control", f"{finding} Chance often gives as many.")
    advice = "Look for causes, and check that the standard is one that this process can meet."
    return Check("State of control", finding, advice, of_stability=True)


def dispersion(z: Array, theory: str, remedy: str) -> Check:
    """Whether values in standard errors vary more than the theory behind the limits allows."""
    ratio = z.std(ddof=1)
    freedom = len(z) - 1
    p_value = scipy.special.chdtrc(freedom, freedom * ratio**2)
    finding = f"Phase I varies {ratio:.1f} times as much as {theory} implies."
    if ratio > _MATTERS and p_value < SIGNIFICANCE:
        advice = f"Unless outliers explain it, the limits are too narrow. {remedy}"
        return Check("Overdispersion", finding, advice, undermines=True, of_stability=True)
    return Check("Overdispersion", finding)


def normality(values: Array, *, undermines: bool) -> Check:
    """Whether values are skewed or heavy-tailed, both beyond chance and enough to matter."""
    shape = abnormal_shape(values)
    if not shape:
        return Check("Normality", "The values show no marked skewness or heavy tail.")
    advice = (
        "False alarms will be more frequent than stated, and capability indices mislead. Look for "
        "outliers, set distribution, or use method shewhart, which takes its limits from the data."
    )
    return Check("Normality", f"The values of Phase I are {shape}.", advice, undermines=undermines)


def abnormal_shape(values: Array) -> str:
    """How the values differ from a normal sample; empty if they do not."""
    from scipy import stats

    if len(values) < _FEWEST_FOR_SHAPE or not np.ptp(values):
        return ""
    z = (values - values.mean()) / values.std()
    skewness = np.mean(z**3)
    if abs(skewness) > _MARKED_SKEWNESS and stats.skewtest(z).pvalue < SIGNIFICANCE:
        return f"skewed (skewness {skewness:.1f})"
    excess_kurtosis = np.mean(z**4) - 3
    if excess_kurtosis > _MARKED_KURTOSIS and stats.kurtosistest(z).pvalue < SIGNIFICANCE:
        return f"heavy-tailed (excess kurtosis {excess_kurtosis:.1f})"
    return ""
