"""Phase I, once for all methods: screen, learn, score held out, set limits, check."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, plural
from spckit.core import checks
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, no_notes, runs, take
from spckit.core.calibration import Calibration, Source, set_aside_table
from spckit.core.method import Method
from spckit.core.tails import MOST_SET_ASIDE, conspicuous, outliers


def learn(method: Method, samples: list[Sample]) -> tuple[Any, Calibration]:
    """The model and its in-control scores, from the training sample and perhaps a tuning sample."""
    for sample, name in zip(samples, ("Phase I", "The tuning set"), strict=False):
        _require_enough(method, sample, name)
    if method._screens and samples[0].set_aside is None:
        # What is left may be too little or too uniform to learn from. Then nothing is set aside.
        with contextlib.suppress(DataError):
            return _learn(method, samples, method._screen(take(samples[0].inputs, samples[0].usable)))
    return _learn(method, samples, None)


def _require_enough(method: Method, sample: Sample, name: str) -> None:
    if (n := int(sample.usable.sum())) < method._fewest:
        lost, noun = np.flatnonzero(~sample.usable), sample.noun
        lost = lost[sample.notes[lost] == pd.Series(sample.notes[lost]).mode().max()][
            :1
        ]  # the commonest cause
        example = "".join(f" In {noun} {sample.ids[row]}, {sample.notes[row]}." for row in lost)
        raise DataError(
            f"{name} has {count(n, f'usable {noun}')} of {len(sample.ids)}; at least {method._fewest} are "
            f"needed, and {method._advisable()} or more are advisable.{example}"
        )


def _learn(method: Method, samples: list[Sample], gross: Array | None) -> tuple[Any, Calibration]:
    reasons, kept = [no_notes(len(s.ids)) for s in samples], [s.usable.copy() for s in samples]

    def set_aside(n: int, why: Array) -> None:
        reasons[n][kept[n]] = why
        kept[n][kept[n]] = why == ""

    for n, sample in enumerate(samples):
        if sample.set_aside is not None:
            set_aside(n, sample.set_aside[kept[n]])
    if gross is not None:
        set_aside(0, gross_reasons(gross))
    while True:
        model, scores, rows, source = _score(
            method, [take(s.inputs, k) for s, k in zip(samples, kept, strict=True)]
        )
        if gross is not None and source == "tuning":
            gross = gross_reasons(outliers(method._gauges(scores[1])))
            set_aside(1, gross)
            scores[1], rows, gross = take(scores[1], gross == ""), np.arange(kept[1].sum()), None
        far = [conspicuous(method._gauges(part)) for part in scores]
        # If removal would never end, the reference is not one process with a few strays.
        room = all(
            (~f).sum() >= (1 - MOST_SET_ASIDE) * s.usable.sum() for f, s in zip(far, samples, strict=True)
        )
        if not (method.remove_outliers and room and any(map(np.any, far))):
            break
        for n, out in enumerate(far):
            set_aside(n, np.where(out, "an outlier by the rule of remove_outliers", ""))
    noted = [why != "" for why in reasons]
    for mask, rest, out in zip(noted, kept, far, strict=True):
        mask[rest] = out
    first, *others = (sample.ids[mask] for sample, mask in zip(samples, noted, strict=True))
    return model, Calibration(
        np.flatnonzero(kept[0]),
        set_aside_table([sample.ids for sample in samples], reasons),
        first.append([ids for ids in others if len(ids)]) if any(map(len, others)) else first,
        source,
        np.flatnonzero(kept[-1])[rows],
        take(scores[-1], rows),
    )


def gross_reasons(gauges: Array) -> Array:
    """The reasons for setting aside the observations that are gross outliers on these gauges."""
    reasons, gross = no_notes(len(gauges)), gauges != ""
    reasons[gross] = "far beyond the others in " + gauges[gross]
    return reasons


def _score(method: Method, sets: list[Inputs]) -> tuple[Any, list[Scores], Array, Source]:
    """A model fits its own data better than new data, so by default their scores do not set the limits."""
    if len(sets) == 1 and getattr(method, "limits", "auto") == "auto":
        model, held_out, rows, source = method._hold_out(sets[0])
        return model, [held_out], rows, source
    model, n = method._learn(sets[0]), len(next(iter(sets[-1].values())))
    scores = [method._score(model, inputs) for inputs in sets]
    return model, scores, np.arange(n), "tuning" if len(sets) > 1 else "in sample"


def reference_scores(method: Method) -> tuple[Array, Scores]:
    """The usable rows of the tuning set, or else of the training data, and the fitted model's scores of them."""
    sample = method._take(method.train_ if method.tuning_ is None else method.tuning_)
    return np.flatnonzero(sample.usable), take(method._scores(sample), sample.usable)


def judge_reference(method: Method, train: Sample) -> Assessment:
    """Phase I as the limits saw it, with what was set aside judged like new data."""
    calibration, scores = method.calibration_, method._scores(train)
    if calibration.source == "cross-fitted":
        scores = {name: values.copy() for name, values in scores.items()}
        for name, values in calibration.scores.items():
            scores[name][calibration.rows] = values
    return marked(method._compare(train, scores, None), train.usable & ~_learnt(calibration, train), method)


def marked(phase1: Assessment, set_aside: Array, method: Method) -> Assessment:
    """Phase I with a mark on the rows that were set aside."""
    column = {"removed": set_aside} if method.remove_outliers else {}
    return replace(phase1, set_aside=set_aside, columns=phase1.columns | column)


def _learnt(calibration: Calibration, train: Sample) -> Array:
    return np.bincount(calibration.learnt, minlength=len(train.ids)) > 0


def review(method: Method, phase1: Assessment) -> list[checks.Check]:
    """The assumption checks, on the observations that were learnt."""
    calibration, noun = method.calibration_, phase1.sample.noun
    learnt = _learnt(calibration, phase1.sample)
    n, scores, unseen = int(learnt.sum()), take(phase1.scores, learnt), calibration.source == "cross-fitted"
    found = [
        checks.enough_data(n, len(calibration.rows), calibration.limits.values(), noun, method._advisable()),
        *checks.left_out(phase1.sample),
        *method._own_checks(phase1),
        checks.outliers(calibration.outliers, calibration.set_aside.index, n, noun, screened=method._screens),
        checks.steadiness(method._levels(take(phase1.sample.inputs, learnt), scores), phase1.ids[learnt]),
        *checks.stability({label: gauge.values for label, gauge in method._gauges(scores).items()}),
    ]
    rate, cluster = method._false_alarms(phase1)
    found.append(checks.alarm_share(phase1.alarmed[learnt], rate, cluster or 1, in_sample=not unseen))
    if calibration.source == "in sample" and method._folds > 1 and n < 500:
        finding = f"The limits come from the {plural(noun)} that fitted the model, so false alarms will exceed alpha."
        found.append(checks.Check("Limits", finding, "Use limits='auto', or give a tuning set.", True))
    return found


def conclude(method: Method, phase1: Assessment, found: list[checks.Check]) -> Calibration:
    """The calibration with its checks, and the false alarms to expect."""
    rate, cluster = method._false_alarms(phase1)
    if cluster is None and not all(check.ok for check in found if check.name == "Autocorrelation"):
        # Phase I has too few alarms to show how they cluster, so its most extreme twentieth stands in.
        sizes = []
        for values, signed in method._gauges(method.calibration_.scores).values():
            size = np.abs(values - np.nanmedian(values)) if signed else values
            mean = np.mean([len(run) for run in runs(size > np.nanquantile(size, 0.95), 5)] or [1])
            memory = min(pd.Series(values).rank().autocorr() if np.nanstd(values) else 0, 0.99)
            # Clusters of varying size inflate a count's variance by about twice their mean.
            sizes.append(np.nanmax([2 * mean - 1, (1 + memory) / (1 - memory)]))
        cluster = float(max(sizes))
    return replace(method.calibration_, checks=found, rate=rate, cluster=cluster or 1.0)
