"""Phase I, once for all methods: screen, learn, score held out, set limits, check.

A method declares its part in a `PhaseOne` record. `calibrate` follows that record, and leaves a `Calibration`.

We cannot know whether the outliers of Phase I are faults or habits, such as a nightly job. The model is learnt
without them, and a few isolated glitches leave the limits too. If other outliers remain, there are two limits.
The action limit rests on those as well, so it keeps alpha whatever they are. The warning limit rests on the
screened data alone, so it shows their like if they were faults.
"""

import copy
import enum
import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.core import checks, screening
from spckit.core.assessment import Assessment, Diagnostics, Inputs, Sample, Scores, Screened, scatter, take
from spckit.core.checks import Check
from spckit.core.dependence import autocorrelation_time
from spckit.core.hold_out import CrossFit, HeldOut, HoldOut, Source, in_sample
from spckit.core.limits import FromScores, Limit, LimitRule

if TYPE_CHECKING:
    from spckit.core.method import Method

AnyMethod = TypeVar("AnyMethod", bound="Method")

_SETS = ("train", "tuning")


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
        screen: The model that judges which observations are outliers.
        groups: The input that holds each observation's mode or state, if there are several kinds of normal.
        hold_out: Learns the model, and scores the reference as if it were new data.
        limits: Turns those scores into limits.
        two_sided: The statistics that have a lower limit too.
        dependence: Whether the limits allow for autocorrelation.
        fewest: The number of observations below which a fit is refused.
        advisable: The number below which a check warns that the model is rough.
        as_published: Follow the papers, which neither screen Phase I nor hold any of it out.
        takes_tuning: False if the limits come from theory, so that a tuning set would have no use.
        is_given: Whether the limits come from standards that are given, so that Phase I estimates nothing.
        levels: Gives the signed values in which a step or a second mode of Phase I would show.
        checks: Each tests assumptions that only this method makes.
    """

    screen: screening.Judge = screening.by_held_out_scores
    groups: str | None = None
    hold_out: HoldOut = field(default_factory=CrossFit)
    limits: LimitRule = field(default_factory=FromScores)
    two_sided: Collection[str] = ()
    dependence: Dependence = Dependence.INDEPENDENT
    fewest: int = 5
    advisable: int = 30
    as_published: bool = False
    takes_tuning: bool = True
    is_given: bool = False
    levels: Callable[[Any, Inputs, Scores], dict[str, Array]] = signed_diagnostics
    checks: Sequence[Callable[[Any, Assessment], list[Check]]] = ()


@dataclass(frozen=True)
class Reference:
    """In-control `scores`, and their `rows` in the tuning set if there is one, or else in the training data."""

    rows: Array
    scores: Scores


@dataclass(frozen=True)
class Calibration:
    """What a chart's limits rest on. The checks, the verdict, reports and the explorer all read it.

    Attributes:
        learnt: The positions, in the training data, of the observations that the model stands for.
        set_aside: By id, the outliers that were not learnt: their `set`, the `reason`, and whether each `recurs`.
        outliers: The ids of those, and of the conspicuous observations that were kept.
        source: Where the scores behind the limits come from.
        rows: Their positions in the tuning set if there is one, or else in the training data.
        scores: Those scores, without the outliers.
        limits: The action limits, by statistic.
        rate: How often an in-control observation is expected to alarm.
        cluster: How many false alarms count as one, because they come together.
        checks: The assumptions behind the limits, tested on Phase I.
        unscreened: The scores with the recurring outliers among them; None if there are no such outliers.
        warning: The warning limits; empty if there are no such outliers.
        alarm_share: The share of Phase I, less its glitches, that alarms.
        suspect_share: And the share that is suspect.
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
    unscreened: Reference | None = None
    warning: dict[str, Limit] = field(default_factory=dict)
    alarm_share: float = 0.0
    suspect_share: float = 0.0

    @property
    def behind_action_limits(self) -> Reference:
        """The scores that the action limits rest on."""
        return self.unscreened or Reference(self.rows, self.scores)

    @property
    def recurring(self) -> pd.Index:
        """The ids of the outliers that count towards the action limits."""
        return self.set_aside.index[self.set_aside["recurs"].to_numpy(bool)]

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
    try:
        method.model_, method.calibration_ = _learn(method, samples, screened=screens(method))
    except DataError:
        # What the screen leaves may be too little or too uniform to learn from. Then nothing is set aside.
        method.model_, method.calibration_ = _learn(method, samples, screened=False)
    set_limits(method, samples[0])


def set_limits(method: "Method", train: Sample) -> None:
    """The steps that depend on alpha: the limits, Phase I against them, and the checks."""
    plan = method._phase_one()
    calibration = method.calibration_
    reference = calibration.behind_action_limits
    action = plan.limits(method, reference.scores)
    warning = plan.limits(method, calibration.scores).by_statistic if calibration.unscreened else {}
    warning = {name: limit.inside(action.by_statistic.get(name, limit)) for name, limit in warning.items()}
    method.calibration_ = replace(calibration, limits=action.by_statistic, warning=warning, rate=action.rate)

    method._phase1 = method._judge_reference(train)
    method.memory_ = method._first_memory(method._phase1)
    if method._phase1.warning is not None:
        method.warning_memory_ = at_warning_limits(method)._first_memory(method._phase1.warning)
    found = _review(method, method._phase1, action.cluster)
    cluster = action.cluster or cluster_size(method._diagnostics(reference.scores))
    method.calibration_ = replace(method.calibration_, checks=found, cluster=cluster)


def record_shares(method: "Method") -> None:
    """Note how often Phase I itself alarms and is suspect, for the verdict to compare new data with."""
    phase1 = method._phase1
    calibration = method.calibration_
    usual = phase1.examined
    if len(calibration.set_aside):
        glitches = calibration.set_aside.index.difference(calibration.recurring, sort=False)
        usual = usual & ~phase1.ids.get_level_values(0).isin(glitches)
    n = max(int(phase1.counted(usual).sum()), 1)
    alarms = phase1.counted(phase1.alarmed & usual)
    suspects = phase1.counted(phase1.suspect & usual) & ~alarms
    method.calibration_ = replace(
        calibration, alarm_share=float(alarms.sum() / n), suspect_share=float(suspects.sum() / n)
    )


def screens(method: "Method") -> bool:
    """Whether a method's reference is screened for outliers."""
    if method.remove_outliers is None:
        return not method._phase_one().as_published
    return method.remove_outliers


def at_warning_limits(method: AnyMethod) -> AnyMethod:
    """The same fitted method, with its warning limits in place of its action limits."""
    twin = copy.copy(method)
    for name in vars(method):
        if isinstance(inspect.getattr_static(type(method), name, None), cached_property):
            del vars(twin)[name]  # it may have been worked out from the action limits
    calibration = method.calibration_
    twin.calibration_ = replace(calibration, limits=calibration.warning, warning={}, unscreened=None)
    twin.memory_ = method.warning_memory_
    return twin


def with_warning(method: "Method", found: Assessment, memory: Any) -> Assessment:
    """An assessment with its comparison to the warning limits, which follows on from a `memory` of its own."""
    if not method.calibration_.warning or found.warning is not None:
        return found
    return replace(found, warning=at_warning_limits(method)._compare(found.sample, found.scores, memory))


def scores_of(method: "Method", sample: Sample) -> Scores:
    """The fitted model's scores, with NaN for the observations that cannot be scored."""
    if sample.scored_with_blanks:
        return method._score(method.model_, sample.inputs)
    scores = method._score(method.model_, take(sample.inputs, sample.usable))
    return {name: scatter(values, sample.usable) for name, values in scores.items()}


def judge_reference(method: "Method", train: Sample) -> Assessment:
    """Phase I as the limits saw it, with what was set aside judged like new data."""
    return compare_reference(method, train, scores_of(method, train))


def compare_reference(method: "Method", train: Sample, scores: Scores) -> Assessment:
    """Phase I against the limits, by the fitted model's `scores` where it has no held-out ones."""
    calibration = method.calibration_
    if calibration.source == "cross-fitted":
        scores = {name: values.copy() for name, values in scores.items()}
        reference = calibration.behind_action_limits
        for name, held_out in reference.scores.items():
            scores[name][reference.rows] = held_out
    found = with_warning(method, method._compare(train, scores, None), None)
    return marked(found, train.usable & ~calibration.was_learnt(len(train.ids)), method)


def marked(phase1: Assessment, set_aside: Array, method: "Method") -> Assessment:
    """Phase I with a mark on the rows that were set aside."""
    column = {"removed": set_aside} if method.remove_outliers else {}
    return replace(phase1, set_aside=set_aside, columns=phase1.columns | column)


def set_aside_table(ids: list[pd.Index], screened: list[Screened]) -> pd.DataFrame:
    """The observations that were set aside, of the training data and then of the tuning set."""
    index = _joined([own[~part.kept] for own, part in zip(ids, screened, strict=True)])
    sets = np.repeat(_SETS[: len(screened)], [np.count_nonzero(~part.kept) for part in screened])
    reasons = np.concatenate([part.reasons[~part.kept] for part in screened])
    table = pd.DataFrame(np.column_stack([sets, reasons]), index, ["set", "reason"], dtype=object)
    table["recurs"] = np.concatenate([part.recurs[~part.kept] for part in screened]).astype(bool)
    return table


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


def _learn(method: "Method", samples: list[Sample], *, screened: bool) -> tuple[Any, Calibration]:
    """Screen the training sample, learn the model, and score the observations that are to set the limits."""
    plan = method._phase_one()
    train, *tuning = samples
    inputs = take(train.inputs, train.usable)
    faults = bool(method.remove_outliers)

    found = train.screened or Screened.none(int(train.usable.sum()))
    if screened and train.screened is None:
        first = screening.typical(inputs, inputs[plan.groups] if plan.groups else None)
        found = screening.screen(partial(plan.screen, method, inputs), first, faults=faults)
    parts = [found]

    if tuning:
        model = method._learn(take(inputs, found.kept))
        kept_scores = [method._score(model, take(inputs, found.kept))]
        inputs = take(tuning[0].inputs, tuning[0].usable)
        found = tuning[0].screened or Screened.none(int(tuning[0].usable.sum()))
        if screened and tuning[0].screened is None:
            diagnostics = method._diagnostics(method._score(model, inputs))
            found = screening.screen(lambda trusted: diagnostics, found.kept, faults=faults)
        parts.append(found)
        hold_out: HoldOut = partial(_all_of_tuning_set, model)
    else:
        kept_scores = []
        hold_out = in_sample if plan.as_published else plan.hold_out

    trusted = found.kept[found.counted]
    held_out = hold_out(method, take(inputs, found.counted), trusted)
    positions = np.flatnonzero(samples[-1].usable)[found.counted]
    sets_limits = np.isin(np.arange(len(trusted)), held_out.rows)
    kept_scores.append(held_out.trusted_scores or take(held_out.scores, trusted))
    unscreened = None
    if not trusted[sets_limits].all():
        unscreened = Reference(positions[sets_limits], take(held_out.scores, sets_limits))

    ids = [sample.ids[sample.usable] for sample in samples]
    noted = [
        _noted(part, method._diagnostics(scores)) for part, scores in zip(parts, kept_scores, strict=True)
    ]
    return held_out.model, Calibration(
        learnt=np.flatnonzero(train.usable)[parts[0].kept],
        set_aside=set_aside_table(ids, parts),
        outliers=_joined([own[mask] for own, mask in zip(ids, noted, strict=True)]),
        source=held_out.source,
        rows=positions[sets_limits & trusted],
        scores=take(kept_scores[-1], sets_limits[trusted]),
        unscreened=unscreened,
    )


def _all_of_tuning_set(model: Any, method: "Method", inputs: Inputs, trusted: Array) -> HeldOut:
    """A tuning set needs no holding out, since the model has seen none of it."""
    trusted_scores = None if trusted.all() else method._score(model, take(inputs, trusted))
    return HeldOut(model, method._score(model, inputs), np.arange(len(trusted)), "tuning", trusted_scores)


def _noted(screened: Screened, kept: Diagnostics) -> Array:
    """The observations that were set aside, and those kept that lie too far out for a normal process."""
    freedom = screening.normal_freedom(int(screened.kept.sum()))
    noted = ~screened.kept
    noted[screened.kept] = screening.outliers(kept, screening.Test(freedom, checks.SIGNIFICANCE)) != ""
    return noted


def _review(method: "Method", phase1: Assessment, cluster: float | None) -> list[Check]:
    """The checks on the observations that were learnt."""
    plan = method._phase_one()
    calibration = method.calibration_
    noun = phase1.sample.noun
    learnt = calibration.was_learnt(len(phase1.ids))
    n = int(learnt.sum())
    inputs = take(phase1.sample.inputs, learnt)
    scores = take(phase1.scores, learnt)
    series = {label: diagnostic.values for label, diagnostic in method._diagnostics(scores).items()}

    if plan.is_given:  # whatever Phase I was like, it has not moved the limits
        given = Check(checks.AMOUNT_OF_DATA, "The limits come from given standards, and are not estimates.")
        own = [check for own_checks in plan.checks for check in own_checks(method, phase1)]
        return [given, *checks.left_out(phase1.sample), *own, checks.independence(series)]

    found = [
        checks.enough_data(
            n, len(calibration.behind_action_limits.rows), calibration.limits.values(), noun, plan.advisable
        )
    ]
    found += checks.left_out(phase1.sample)
    for own_checks in plan.checks:
        found += own_checks(method, phase1)
    found += [
        checks.outliers(calibration.outliers, calibration.set_aside, noun, screened=screens(method)),
        checks.steadiness(plan.levels(method, inputs, scores), phase1.ids[learnt]),
        checks.trend(series),
    ]
    if plan.dependence is Dependence.INDEPENDENT:
        found.append(checks.independence(series))
    counted = learnt | phase1.ids.isin(calibration.recurring)
    held_out = calibration.source == "cross-fitted"
    found.append(
        checks.alarm_share(phase1.alarmed[counted], calibration.rate, cluster or 1, in_sample=not held_out)
    )
    can_overfit = isinstance(plan.hold_out, CrossFit)
    if can_overfit and calibration.source == "in sample":
        found += checks.overfitting(n, noun)
    return found


def cluster_size(diagnostics: Diagnostics) -> float:
    """How many false alarms count as one: the longest autocorrelation time of any diagnostic."""
    return max(autocorrelation_time(diagnostic.values) for diagnostic in diagnostics.values())
