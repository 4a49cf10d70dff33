"""The forecast error chart's Phase I: how it is screened, held out and given limits.

Two of its statistics are moving averages. So it is the errors that are held out, and they are averaged afterwards.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.model import (
    Errors,
    Forecasts,
    forecast_errors,
    jumps,
    sizes_of,
    statistics,
)
from spckit.core.assessment import Diagnostic, Diagnostics, Inputs, Scores, take
from spckit.core.dependence import autocorrelation_time
from spckit.core.hold_out import HeldOut
from spckit.core.limits import Limit, Limits
from spckit.core.tail import Tail

_FOLDS = 10
_SCREENING_FOLDS = 5  # the screen runs up to three times, and needs less precision than the limits
_MOST_IN_FOLD = 10_000  # rows that a fold's model learns from; more would hardly change it


class _Piece(NamedTuple):
    """The held-out `errors` of consecutive rows of one `fold`, and a mask of those that are `trusted`."""

    fold: int
    errors: Errors
    trusted: Array


def by_held_out_errors(chart: Any, inputs: Inputs, trusted: Array) -> Diagnostics:
    """A jump shows in one row's error, and a lasting excursion in the shift of the errors."""
    model = chart._learn(take(inputs, trusted & _thinned(len(trusted))))
    pieces = _held_out_errors(chart, inputs, trusted, model, _SCREENING_FOLDS)
    scores, _ = statistics(model, (piece.errors for piece in pieces), chart.weight)
    return {**chart._diagnostics(scores), "the shift of the errors": Diagnostic(scores["shift"])}


def held_out_in_folds(chart: Any, inputs: Inputs, trusted: Array) -> HeldOut:
    """The statistics of all the rows as one series, and of the trusted rows as another."""
    whole = chart._learn(take(inputs, trusted))
    pieces = list(_held_out_errors(chart, inputs, trusted, whole, _FOLDS))
    errors = [piece.errors for piece in pieces]
    model = Forecasts.of(whole.by_state, sizes_of(errors)[trusted])
    scores, _ = statistics(model, errors, chart.weight)
    rows = np.arange(len(trusted))
    if trusted.all():
        return HeldOut(model, scores, rows, "cross-fitted")

    trusted_errors = (piece.errors.of_rows(piece.trusted) for piece in pieces if piece.trusted.any())
    trusted_scores, _ = statistics(model, trusted_errors, chart.weight)
    # An outlier must not excuse itself, so the habits are held out too.
    habits = [_habits([piece for piece in pieces if piece.fold != fold]) for fold in range(_FOLDS)]
    scores["jump"] = np.concatenate([jumps(piece.errors, habits[piece.fold]) for piece in pieces])
    trusted_scores["jump"] = scores["jump"][trusted]
    return HeldOut(replace(model, habits=_habits(pieces)), scores, rows, "cross-fitted", trusted_scores)


def _habits(pieces: list[_Piece]) -> Array:
    """What the outliers among these rows add to the covariance of their whitened errors."""
    outliers = np.concatenate([piece.errors.whitened[~piece.trusted] for piece in pieces])
    n = sum(len(piece.trusted) for piece in pieces)
    return np.asarray(outliers.T @ outliers / n)


def _held_out_errors(
    chart: Any, inputs: Inputs, trusted: Array, whole: Forecasts, folds: int
) -> Iterator[_Piece]:
    """The errors in time order. Each fold is one stretch of time, forecast by a model of the other folds."""
    n = len(trusted)
    learnable = trusted & _thinned(n)
    for fold, rows in enumerate(np.array_split(np.arange(n), folds)):
        start = rows[0]
        end = rows[-1] + 1
        learnt = learnable.copy()
        learnt[start:end] = False
        model = chart._learn(take(inputs, learnt), like=whole)
        first = max(start - chart.lags - 1, 0)  # the rows before a fold lead up to it
        with_past = {name: values[first:end] for name, values in inputs.items()}
        for errors in forecast_errors(model.by_state, with_past, skip=start - first):
            yield _Piece(fold, errors, trusted[start : start + len(errors.sizes)])
            start += len(errors.sizes)


def _thinned(n: int) -> Array:
    """A mask of all of a short history; of a long one, a hundred stretches from all over it."""
    return np.arange(n) % (n // 100 + 1) <= _MOST_IN_FOLD // 100


def joint_limits(chart: Any, scores: Scores) -> Limits:
    """Each statistic's limit is read off its own tail, at a share of alpha that is the same for all."""
    names = list(chart._labels())
    share = chart.alpha / _separate_chances([scores[name] for name in names], chart.alpha)
    time_of_errors = autocorrelation_time(scores["size"])
    # What each statistic keeps of its value one row later. The shift is the square of an average.
    decays = {"shift": (1 - chart.weight) ** 2, "spread": 1 - chart.weight, "jump": 0.0}
    limits = {}
    for name in names:
        # So many rows are worth one independent one: the statistic adds its own memory to that of the errors.
        time = time_of_errors + decays[name] / (1 - decays[name])
        if name == "jump":
            # One squared error can have a far heavier tail than `Tail` expects, so it is read as a distance.
            high = Tail.of(np.sqrt(scores[name]), time).height(share) ** 2
        else:
            high = Tail.of(scores[name], time).height(share)
        limits[name] = Limit(share, "series", high)
    cluster = max(autocorrelation_time(scores[name]) for name in names)
    return Limits(limits, rate=chart.alpha, cluster=cluster)


def _separate_chances(series: list[Array], alpha: float) -> float:
    """How many times more often any of the statistics is high than a given one: from 1 to their number.

    Bonferroni's rule takes their number, and so wastes alpha on statistics that signal together. Here the
    overlap is counted in Phase I, among the top alpha of each, or the top √n rows if those are more.
    """
    top_share = max(alpha, 1 / np.sqrt(len(series[0])))
    is_high = np.array([values >= np.quantile(values, 1 - top_share) for values in series])
    return float(is_high.any(axis=0).mean() / is_high.mean())
