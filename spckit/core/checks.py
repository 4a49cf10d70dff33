"""The assumptions behind the limits, checked on Phase I and put in plain words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import count, listing, plural
from spckit.base.wording import percent, some_labels, span
from spckit.core.assessment import Sample
from spckit.core.dependence import autocorrelation_time, ranks_of
from spckit.core.limits import Limit, supports
from spckit.data.columns import step_of

AMOUNT_OF_DATA = "Amount of data"  # the check that says whether a baseline needs more

# Several checks run on every fit, so each must cry wolf rarely.
SIGNIFICANCE = 0.002
_STEP = 2.5  # standard deviations; a smaller step hides few faults
_CERTAIN_STEP = 4.5  # standard errors; high, because the best of all cuts is tested
_SLIGHT = 0.15  # a smaller correlation hardly changes the false alarms
_STEEP = 0.5  # a rank correlation with time beyond which the limits describe no one process
_TOO_MANY_TO_OVERFIT = 500  # observations
_RULES_WITH_A_MODEL = ("parametric", "prediction interval", "resampling", "series")  # these need no ranks


@dataclass(frozen=True)
class Check:
    """One assumption behind the limits, tested on Phase I.

    Attributes:
        name: What to call it in a list.
        finding: What was found, in a sentence or two.
        advice: What to do about it; empty if the assumption holds.
        undermines: Whether its failure puts the limits in doubt.
        of_stability: Whether its failure means that the process was not stable during Phase I.
    """

    name: str
    finding: str
    advice: str = ""
    undermines: bool = False
    of_stability: bool = False

    @property
    def ok(self) -> bool:
        """Whether the assumption holds."""
        return not self.advice

    def __str__(self) -> str:
        return f"{self.name}: {self.finding} {self.advice}".strip()


def enough_data(n: int, n_limits: int, limits: Iterable[Limit], noun: str, needed: int) -> Check:
    """Whether n observations can fit the model, and `n_limits` place each limit that is read off the data."""
    name = AMOUNT_OF_DATA
    tails = [
        (limit.alpha if limit.low is None else limit.alpha / 2, limit.rule)
        for limit in limits
        if limit.rule not in _RULES_WITH_A_MODEL and limit.alpha
    ]
    alpha, rule = min(tails, default=(1.0, ""))
    is_beyond_sample = not supports(n_limits, alpha)
    extrapolation = {"auto": "a fitted tail", "student": "the normal law"}.get(rule)
    if n < needed:
        finding = f"Phase I has only {count(n, noun)}, so the model and its limits are rough."
        if is_beyond_sample and extrapolation:
            finding += f" The limits come from {extrapolation}."
        return Check(name, finding, f"Collect at least {needed}.", undermines=True)
    if is_beyond_sample:
        effect = f"they come from {extrapolation}" if extrapolation else "expect more false alarms than that"
        finding = f"{count(n_limits, noun)} are too few to place limits passed {percent(alpha)} of the time"
        advice = f"Collect at least {np.ceil(1 / alpha - 1):,.0f}, or raise alpha."
        return Check(name, f"{finding}; {effect}.", advice, undermines=not extrapolation)
    return Check(name, f"{count(n, noun)} are enough for this alpha.")


def outliers(flagged: pd.Index, set_aside: pd.DataFrame, noun: str, *, screened: bool) -> Check:
    """Names the outliers of Phase I: the glitches, those that recur, and those that were kept."""
    recurs = set_aside["recurs"].to_numpy(bool)
    removed = set_aside.index[~recurs]
    recurring = set_aside.index[recurs]
    kept = flagged[~flagged.isin(set_aside.index)]
    findings = []
    advice = []
    if len(removed):
        findings.append(f"Set aside {count(len(removed), f'outlying {noun}')}: {some_labels(removed)}.")
    if len(recurring):
        findings.append(
            f"Phase I has {count(len(recurring), f'outlying {noun}')} that may be normal: {some_labels(recurring)}. "
            "Their like is suspect, and raises no alarm."
        )
        advice.append("If they were faults, set remove_outliers to true, and their like will alarm.")
    if len(kept) and not screened:
        findings.append(f"Phase I keeps {count(len(kept), f'outlying {noun}')}: {some_labels(kept)}.")
        advice.append(
            "Outliers widen the limits and can hide faults. Leave them out, or see remove_outliers."
        )
    finding = " ".join(findings) or f"No {noun} stands far from the others."
    return Check("Outliers", finding, " ".join(advice), undermines=bool(len(kept)) and not screened)


def steadiness(levels: Mapping[str, Array], ids: pd.Index, *, may_drift: bool = False) -> Check:
    """Whether Phase I is one process. T² and SPE cannot tell, since a model takes a step for variation.

    `may_drift` is for a chart that follows a drift, and so takes it for normal.
    """
    name = "One process"
    known = {label: np.flatnonzero(~np.isnan(values)) for label, values in levels.items()}
    # A series that stands still has no step, though rounding error would show one.
    known = {label: rows for label, rows in known.items() if len(rows) >= 20 and np.ptp(levels[label][rows])}
    series = {label: _untied(levels[label][rows]) for label, rows in known.items()}
    for label, values in series.items():
        cut, size = _best_split(values)
        has_moved = size > _STEP and size * np.sqrt(_effective_size(values, cut)) > _CERTAIN_STEP
        if not has_moved:
            continue
        when = span(ids, known[label][cut], known[label][cut])
        if not _is_gradual(values, cut):
            finding = f"{_opening(label)} steps by {size:.1f} standard deviations at {when}."
            advice = "The limits span both levels. Take Phase I from one side of the step, or give stages."
            return Check(name, finding, advice, undermines=True, of_stability=True)
        if not may_drift:
            finding = (
                f"{_opening(label)} drifts, by {size:.1f} standard deviations from before {when} to after."
            )
            advice = "The limits span the whole drift. Choose a steadier Phase I, or adjust for the cause."
            return Check(name, finding, advice, undermines=True, of_stability=True)
    for label, values in series.items():
        cut, size = _best_split(np.sort(values))
        share = cut / len(values)
        between = size**2 * share * (1 - share)
        # Cutting one normal, even or seasonal spread in two leaves a smaller part of the variance between them.
        if between / (1 + between) > 0.82 + 0.4 / np.sqrt(len(values)):
            shares = f"{percent(share)} and {percent(1 - share)}"
            finding = f"{_opening(label)} has two modes, with {shares} of Phase I."
            advice = "The limits span both. Give each mode a chart of its own."
            return Check(name, finding, advice, undermines=True, of_stability=True)
    return Check(name, "Phase I shows no step and no second mode.")


def _untied(values: Array) -> Array:
    """Coarse readings blurred by half their resolution, so that their levels are not taken for modes."""
    if np.ptp(values) == 0 or len(np.unique(values[:200])) > len(values[:200]) / 2:
        return values
    return values + step_of(values) / 2 * np.random.default_rng(0).standard_normal(len(values))


def _opening(label: str) -> str:
    """A label at the start of a sentence. A variable's own name keeps its letter case."""
    return f"T{label[1:]}" if label.startswith("the ") else label


def _best_split(values: Array) -> tuple[int, float]:
    """Where a series is best cut in two, and the difference there in standard deviations within the parts."""
    n = len(values)
    centred = values - values.mean()
    shortest = max(n // 20, 3)
    cuts = np.arange(shortest, n - shortest + 1)
    # The sum of squares between the two parts is their difference squared, times this.
    balance = cuts * (n - cuts) / n
    between = centred.cumsum()[cuts - 1] ** 2 / balance
    best = int(between.argmax())
    total = centred @ centred
    variance_within = max(total - between[best], 1e-12 * total, 1e-300) / n
    return int(cuts[best]), float(np.sqrt(between[best] / balance[best] / variance_within))


def _about_a_step(values: Array, cut: int) -> Array:
    """Each value less the mean of its side of the cut."""
    return np.concatenate([part - part.mean() for part in np.split(values, [cut])])


def _effective_size(values: Array, cut: int) -> float:
    """The weight of the evidence for a step, as a number of independent observations."""
    return cut * (len(values) - cut) / len(values) / autocorrelation_time(_about_a_step(values, cut))


def _is_gradual(values: Array, cut: int) -> bool:
    """Whether a parabola fits better than a step at the cut. Each has three parameters, so the race is fair."""
    time = np.arange(len(values))
    about_a_parabola = values - np.polynomial.Polynomial.fit(time, values, 2)(time)
    return bool(about_a_parabola.var() < _about_a_step(values, cut).var())


def trend(series: Mapping[str, Array]) -> Check:
    """Whether statistics given in time order rise or fall, by Spearman's correlation with time."""
    slopes = {}
    for label, ranks in _ranks(series).items():
        correlation = np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]
        if abs(correlation) > _notable_correlation(len(ranks)):
            slopes[label] = correlation
    if not slopes:
        return Check("Trend", "The statistics show no trend over Phase I.")
    trends = [
        f"{'a rise' if slope > 0 else 'a fall'} in {label} (rank correlation {slope:.2f})"
        for label, slope in slopes.items()
    ]
    advice = "The process was not steady. Choose a steadier or more recent Phase I, or adjust for the cause."
    is_steep = max(map(abs, slopes.values())) > _STEEP
    return Check(
        "Trend",
        f"Over Phase I there is {listing(trends)}.",
        advice,
        undermines=bool(is_steep),
        of_stability=True,
    )


def independence(series: Mapping[str, Array]) -> Check:
    """Whether each value of a statistic resembles the one before, by the correlation of their ranks."""
    alike = []
    for label, ranks in _ranks(series).items():
        correlation = np.corrcoef(ranks[1:], ranks[:-1])[0, 1]
        if correlation > _notable_correlation(len(ranks)):
            alike.append(f"{label} (correlation {correlation:.2f})")
    if not alike:
        return Check("Autocorrelation", "Successive values look independent.")
    advice = (
        "False alarms will come in clusters: read a cluster as one event, and let Phase I cover "
        "all normal conditions."
    )
    return Check("Autocorrelation", f"Each value resembles the one before in {listing(alike)}.", advice)


def _ranks(series: Mapping[str, Array]) -> dict[str, Array]:
    """The ranks of each series that is long and varied enough for a correlation to mean something."""
    ranked = {label: ranks_of(values) for label, values in series.items()}
    return {
        label: ranks
        for label, ranks in ranked.items()
        if len(ranks) >= 10 and np.ptp(ranks[1:]) > 0 and np.ptp(ranks[:-1]) > 0
    }


def _notable_correlation(n: int) -> float:
    """The correlation among n values that is both significant and large enough to matter."""
    return max(-scipy.special.ndtri(SIGNIFICANCE / 2) / np.sqrt(n), _SLIGHT)


def overfitting(n: int, noun: str) -> list[Check]:
    """Warns of limits that come from the n observations that fitted a flexible model, unless those are many."""
    if n >= _TOO_MANY_TO_OVERFIT:
        return []
    finding = (
        f"The limits come from the {plural(noun)} that fitted the model, so false alarms will exceed alpha."
    )
    return [Check("Limits", finding, "Use limits='auto', or give a tuning set.", undermines=True)]


def alarm_share(alarmed: Array, alpha: float, cluster: float, *, in_sample: bool) -> Check:
    """Whether Phase I alarms about as often as `alpha` says. Judged in sample, it may alarm less."""
    name = "Alarms in Phase I"
    alarms = int(alarmed.sum())
    n = len(alarmed)
    expected = alpha * n
    finding = f"{alarms:,} of {n:,} ({percent(alarms / n)}) alarm, where {percent(alpha)} are expected."

    def are_too_many(together: float) -> bool:
        """By the binomial law, if so many observations count as one."""
        return scipy.special.betainc(alarms / together, (n - alarms) / together + 1, alpha) < SIGNIFICANCE

    if alarms > 1.5 * expected and are_too_many(cluster):
        advice = "The limits do not suit these data. Choose a more uniform Phase I."
        return Check(name, finding, advice, undermines=True, of_stability=True)
    if alarms > 3 * expected and are_too_many(1):
        # So few independent values cannot prove the limits wrong, but neither do they bear them out.
        advice = (
            "They come in runs, so chance may explain it, but Phase I does not bear out alpha. "
            "Look into those runs, and choose a calmer or longer Phase I."
        )
        return Check(name, finding, advice, of_stability=True)
    are_too_few = alarms < expected / 3 and scipy.special.bdtr(alarms, n, alpha) < SIGNIFICANCE
    if are_too_few and not in_sample:
        advice = "The limits are wider than they need be, so small faults will be missed."
        return Check(name, finding, advice, undermines=True)
    if alarms > 1.5 * expected:
        finding += " Chance can explain the excess."
    return Check(name, finding)


def left_out(train: Sample) -> list[Check]:
    """Says which reference observations could not be used, if any."""
    lost = train.notes != ""
    if not lost.any():
        return []
    finding = (
        f"{count(int(lost.sum()), train.noun)} of Phase I could not be used ({some_labels(train.ids[lost])})."
    )
    advice = "The rest may not show the whole process. Look into the gaps." if lost.mean() > 0.2 else ""
    return [Check("Missing data", finding, advice)]
