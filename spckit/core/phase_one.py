"""Phase I, once for all methods: screen, learn, score held out, set limits, check.

A method declares its part in a `PhaseOne` record. `calibrate` follows that record, and leaves a `Calibration`.
"""

import contextlib
import enum
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.core import checks, screening
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, length, no_notes, runs, scatter, take
from spckit.core.checks import Check
from spckit.core.hold_out import CrossFit, HoldOut, Source, in_sample
from spckit.core.limits import FromScores, Limit, LimitRule
from spckit.core.tails import MOST_SET_ASIDE, Diagnostics, conspicuous, outliers

if TYPE_CHECKING:
    from spckit.core.method import Method

_SETS = ("train", "tuning")
_REMOVED = "an outlier by the rule of remove_outliers"


class Dependence(enum.Enum):
    """How successive observations of a process in control are related."""

    INDEPENDENT = enum.auto()  # the limits assume so, and a check warns if Phase I disagrees
    SERIAL = enum.auto()  # the limits allow for autocorrelation


def signed_diagnostics(method: "Method", inputs: Inputs, scores: Scores) -> dict[str, Array]:
    """The diagnostics that can be too low as well as too high."""
    return {label: values for label, (values, signed) in method._diagnostics(scores).items() if signed}


@dataclass(frozen=True, kw_only=True)
class PhaseOne:
    """How a method's reference is used. Each function gets the method as its first argument.

    Attributes:
        screen: Finds the gross outliers, which are not learnt; None keeps them all.
        hold_out: Learns the model, and scores the reference as if it were new data.
        limits: Turns those scores into limits.
        two_sided: The statistics that have a lower limit too.
        dependence: Whether the limits allow for autocorrelation.
        fewest: The number of observations below which a fit is refused.
        advisable: The number below which a check warns that the model is rough.
        as_published: Follow the papers, which neither screen Phase I nor hold any of it out.
        takes_tuning: False if the limits come from theory, so that a tuning set would have no use.
        levels: Gives the signed values in which a step or a second mode of Phase I would show.
        checks: Each tests assumptions that only this method makes.
    """

    screen: screening.Screen | None = screening.by_held_out_scores
    hold_out: HoldOut = field(default_factory=CrossFit)
    limits: LimitRule = field(default_factory=FromScores)
    two_sided: Collection[str] = ()
    dependence: Dependence = Dependence.INDEPENDENT
    fewest: int = 5
    advisable: int = 30
    as_published: bool = False
    takes_tuning: bool = True
    levels: Callable[[Any, Inputs, Scores], dict[str, Array]] = signed_diagnostics
    checks: Sequence[Callable[[Any, Assessment], list[Check]]] = ()


@dataclass(frozen=True)
class Calibration:
    """What a chart's limits rest on. The checks, the verdict, reports and the explorer all read it.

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
        checks: The assumptions behind the limits, tested on Phase I.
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

    def was_learnt(self, n: int) -> Array:
        """`learnt` as a mask of the n training observations."""
        return np.isin(np.arange(n), self.learnt)


def calibrate(method: "Method", samples: list[Sample]) -> None:
    """Fit a method to its training sample, and to a tuning sample if there is one."""
    plan = method._phase_one()
    if len(samples) > 1 and not plan.takes_tuning:
        raise DataError("This chart's limits come from theory, not from a tuning set. Leave that out.")
    for sample, name in zip(samples, ("Phase I", "The tuning set"), strict=False):
        _require_enough(sample, name, plan)
    method.model_, method.calibration_ = _screen_and_learn(method, samples)
    set_limits(method, samples[0])


def set_limits(method: "Method", train: Sample) -> None:
    """The steps that depend on alpha: the limits, Phase I against them, and the checks."""
    limits = method._phase_one().limits(method, method.calibration_.scores)
    method.calibration_ = replace(method.calibration_, limits=limits.by_statistic, rate=limits.rate)
    method._phase1 = method._judge_reference(train)
    method.memory_ = method._first_memory(method._phase1)
    found, autocorrelated = _review(method, method._phase1, limits.cluster)
    cluster = limits.cluster
    if cluster is None:
        cluster = cluster_size(method._diagnostics(method.calibration_.scores)) if autocorrelated else 1.0
    method.calibration_ = replace(method.calibration_, checks=found, cluster=cluster)


def screens(method: "Method") -> bool:
    """Whether a method's reference is screened for gross outliers."""
    plan = method._phase_one()
    return plan.screen is not None and not plan.as_published and method.remove_outliers is not False


def scores_of(method: "Method", sample: Sample) -> Scores:
    """The fitted model's scores, with NaN for the observations that cannot be scored."""
    if sample.scored_with_blanks:
        return method._score(method.model_, sample.inputs)
    scores = method._score(method.model_, take(sample.inputs, sample.usable))
    return {name: scatter(values, sample.usable) for name, values in scores.items()}


def judge_reference(method: "Method", train: Sample) -> Assessment:
    """Phase I as the limits saw it, with what was set aside judged like new data."""
    calibration = method.calibration_
    scores = scores_of(method, train)
    if calibration.source == "cross-fitted":
        scores = {name: values.copy() for name, values in scores.items()}
        for name, held_out in calibration.scores.items():
            scores[name][calibration.rows] = held_out
    set_aside = train.usable & ~calibration.was_learnt(len(train.ids))
    return marked(method._compare(train, scores, None), set_aside, method)


def marked(phase1: Assessment, set_aside: Array, method: "Method") -> Assessment:
    """Phase I with a mark on the rows that were set aside."""
    column = {"removed": set_aside} if method.remove_outliers else {}
    return replace(phase1, set_aside=set_aside, columns=phase1.columns | column)


def gross_reasons(diagnostics: Array) -> Array:
    """The reasons for setting aside the observations that are gross outliers on these diagnostics."""
    reasons = no_notes(len(diagnostics))
    gross = diagnostics != ""
    reasons[gross] = "far beyond the others in " + diagnostics[gross]
    return reasons


def set_aside_table(ids: list[pd.Index], reasons: list[Array]) -> pd.DataFrame:
    """The observations that have a reason, of the training data and then of the tuning set."""
    records = [(name, why) for name, own in zip(_SETS, reasons, strict=False) for why in own[own != ""]]
    index = _joined([own[why != ""] for own, why in zip(ids, reasons, strict=True)])
    return pd.DataFrame(records, index, ["set", "reason"], dtype=object)


def _joined(ids: list[pd.Index]) -> pd.Index:
    first, *others = ids
    others = [part for part in others if len(part)]  # an empty part would change the type of the ids
    return first.append(others) if others else first


def _require_enough(sample: Sample, name: str, plan: PhaseOne) -> None:
    usable = int(sample.usable.sum())
    if usable >= plan.fewest:
        return
    message = (
        f"{name} has {count(usable, f'usable {sample.noun}')} of {len(sample.ids)}; at least {plan.fewest} are "
        f"needed, and {plan.advisable} or more are advisable."
    )
    if not sample.usable.all():
        commonest = pd.Series(sample.notes[~sample.usable]).mode().max()
        example = np.flatnonzero(~sample.usable & (sample.notes == commonest))[0]
        message += f" In {sample.noun} {sample.ids[example]}, {commonest}."
    raise DataError(message)


def _screen_and_learn(method: "Method", samples: list[Sample]) -> tuple[Any, Calibration]:
    train = samples[0]
    screen = method._phase_one().screen
    if screen and screens(method) and train.set_aside is None:
        # What is left may be too little or too uniform to learn from. Then nothing is set aside.
        with contextlib.suppress(DataError):
            return _learn(method, samples, screen(method, take(train.inputs, train.usable)))
    return _learn(method, samples, None)


def _learn(method: "Method", samples: list[Sample], gross: Array | None) -> tuple[Any, Calibration]:
    reasons = [no_notes(len(sample.ids)) for sample in samples]
    kept = [sample.usable.copy() for sample in samples]

    def set_aside(n: int, why: Array) -> None:
        reasons[n][kept[n]] = why
        kept[n][kept[n]] = why == ""

    for n, sample in enumerate(samples):
        if sample.set_aside is not None:
            set_aside(n, sample.set_aside[kept[n]])
    if gross is not None:
        set_aside(0, gross_reasons(gross))
    while True:
        inputs = [take(sample.inputs, rows) for sample, rows in zip(samples, kept, strict=True)]
        model, scores, rows, source = _score(method, inputs)
        if gross is not None and source == "tuning":
            gross = gross_reasons(outliers(method._diagnostics(scores[1])))
            set_aside(1, gross)
            scores[1] = take(scores[1], gross == "")
            rows = np.arange(kept[1].sum())
            gross = None
        far = [conspicuous(method._diagnostics(part)) for part in scores]
        # If removal would never end, the reference is not one process with a few strays.
        room = all(
            (~f).sum() >= (1 - MOST_SET_ASIDE) * s.usable.sum() for f, s in zip(far, samples, strict=True)
        )
        if not (method.remove_outliers and room and any(map(np.any, far))):
            break
        for n, out in enumerate(far):
            set_aside(n, np.where(out, _REMOVED, ""))
    noted = [why != "" for why in reasons]
    for mask, rest, out in zip(noted, kept, far, strict=True):
        mask[rest] = out
    return model, Calibration(
        learnt=np.flatnonzero(kept[0]),
        set_aside=set_aside_table([sample.ids for sample in samples], reasons),
        outliers=_joined([sample.ids[mask] for sample, mask in zip(samples, noted, strict=True)]),
        source=source,
        rows=np.flatnonzero(kept[-1])[rows],
        scores=take(scores[-1], rows),
    )


def _score(method: "Method", sets: list[Inputs]) -> tuple[Any, list[Scores], Array, Source]:
    """The model, the scores of each set, and which rows of the last set give the limits."""
    plan = method._phase_one()
    if len(sets) == 1:
        hold_out = in_sample if plan.as_published else plan.hold_out
        model, scores, rows, source = hold_out(method, sets[0])
        return model, [scores], rows, source
    model = method._learn(sets[0])
    rows = np.arange(length(sets[1]))
    return model, [method._score(model, inputs) for inputs in sets], rows, "tuning"


def _review(method: "Method", phase1: Assessment, cluster: float | None) -> tuple[list[Check], bool]:
    """The checks on the observations that were learnt, and whether those are autocorrelated."""
    plan = method._phase_one()
    calibration = method.calibration_
    noun = phase1.sample.noun
    learnt = calibration.was_learnt(len(phase1.ids))
    n = int(learnt.sum())
    inputs = take(phase1.sample.inputs, learnt)
    scores = take(phase1.scores, learnt)
    series = {label: diagnostic.values for label, diagnostic in method._diagnostics(scores).items()}

    found = [checks.enough_data(n, len(calibration.rows), calibration.limits.values(), noun, plan.advisable)]
    found += checks.left_out(phase1.sample)
    for own_checks in plan.checks:
        found += own_checks(method, phase1)
    found += [
        checks.outliers(calibration.outliers, calibration.set_aside.index, n, noun, screened=screens(method)),
        checks.steadiness(plan.levels(method, inputs, scores), phase1.ids[learnt]),
        checks.trend(series),
    ]
    independence = checks.independence(series)
    if plan.dependence is Dependence.INDEPENDENT:
        found.append(independence)
    held_out = calibration.source == "cross-fitted"
    found.append(
        checks.alarm_share(phase1.alarmed[learnt], calibration.rate, cluster or 1, in_sample=not held_out)
    )
    can_overfit = isinstance(plan.hold_out, CrossFit)
    if can_overfit and calibration.source == "in sample":
        found += checks.overfitting(n, noun)
    return found, not independence.ok


def cluster_size(diagnostics: Diagnostics) -> float:
    """How many false alarms count as one, where the diagnostics are autocorrelated."""
    # Phase I has too few alarms to show how they cluster, so its most extreme twentieth stands in.
    sizes = []
    for values, signed in diagnostics.values():
        size = np.abs(values - np.nanmedian(values)) if signed else values
        mean = np.mean([len(run) for run in runs(size > np.nanquantile(size, 0.95), 5)] or [1])
        correlation = min(pd.Series(values).rank().autocorr() if np.nanstd(values) else 0, 0.99)
        # Clusters of varying size inflate a count's variance by about twice their mean.
        sizes.append(np.nanmax([2 * mean - 1, (1 + correlation) / (1 - correlation)]))
    return float(max(sizes))
