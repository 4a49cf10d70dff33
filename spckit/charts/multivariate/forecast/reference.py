"""The forecast error chart's Phase I: how it is screened, held out and given limits.

Two of its statistics are moving averages. So it is the errors that are held out, and they are averaged afterwards.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.model import (
    Errors,
    Forecasts,
    forecast_errors,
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
# The screen's average counts errors in full, so that an excursion stands out. Only one beyond so many standard
# deviations is cut down, or its trace would outlast a short Phase I.
_WILDEST = 100
_MOST_IN_FOLD = 10_000  # rows that a fold's model learns from; more would hardly change it


@dataclass(frozen=True)
class _Fold:
    """The rows from `start` up to `end`, and a `model` that has not seen them."""

    start: int
    end: int
    model: Forecasts

    def errors(self, inputs: Inputs, trusted: Array | None = None) -> Iterator[Errors]:
        """See `forecast_errors`. They are worked out when wanted, since a long history's would fill the memory."""
        by_state = self.model.by_state
        first = max(self.start - by_state[0].lags - 1, 0)  # the rows before a fold lead up to it
        rows = slice(first, self.end)
        with_past = {name: values[rows] for name, values in inputs.items()}
        return forecast_errors(
            by_state, with_past, self.start - first, None if trusted is None else trusted[rows]
        )

    def errors_among(self, chosen: Array, inputs: Inputs, trusted: Array | None = None) -> Iterator[Errors]:
        """Those of its errors that a mask of all the rows has chosen."""
        start = self.start
        for piece in self.errors(inputs, trusted):
            rows = chosen[start : start + len(piece.sizes)]
            start += len(piece.sizes)
            if rows.any():
                yield piece.of_rows(rows)


def by_held_out_errors(chart: Any, inputs: Inputs, trusted: Array) -> Diagnostics:
    """A jump shows in one row's error, and a lasting excursion in the shift of the errors."""
    model = chart._learn(take(inputs, trusted & _thinned(len(trusted))))
    folds = _folds(chart, inputs, trusted, model, _SCREENING_FOLDS)
    errors = (piece for fold in folds for piece in fold.errors(inputs, trusted))
    scores, _ = statistics(replace(model, largest=_WILDEST**2), errors, chart.weight)
    return {**chart._diagnostics(scores), "the shift of the errors": Diagnostic(scores["shift"])}


def held_out_in_folds(chart: Any, inputs: Inputs, trusted: Array) -> HeldOut:
    """The statistics of all the rows as one series, and of the trusted rows as another."""
    whole = chart._learn(take(inputs, trusted))
    folds = _folds(chart, inputs, trusted, whole, _FOLDS)
    sizes = sizes_of(piece for fold in folds for piece in fold.errors_among(trusted, inputs, trusted))
    model = Forecasts.of(whole.by_state, sizes)
    rows = np.arange(len(trusted))
    if trusted.all():
        scores = _held_out_scores(
            model, [(model.habits, fold.errors(inputs)) for fold in folds], chart.weight
        )
        return HeldOut(model, scores, rows, "cross-fitted")

    # An outlier must not excuse itself, so each fold is judged by the habits of the others.
    tags = inputs["x"].shape[1]
    products = np.zeros((len(folds), tags, tags))
    for number, fold in enumerate(folds):
        for outliers in fold.errors_among(~trusted, inputs):
            products[number] += outliers.whitened.T @ outliers.whitened
    total = products.sum(axis=0)
    all_rows = []
    trusted_rows = []
    for fold, own in zip(folds, products, strict=True):
        habits = (total - own) / (len(rows) - (fold.end - fold.start))
        all_rows.append((habits, fold.errors(inputs)))
        trusted_rows.append((habits, fold.errors_among(trusted, inputs, trusted)))
    scores = _held_out_scores(model, all_rows, chart.weight)
    trusted_scores = _held_out_scores(model, trusted_rows, chart.weight)
    return HeldOut(replace(model, habits=total / len(rows)), scores, rows, "cross-fitted", trusted_scores)


def _held_out_scores(
    model: Forecasts, by_fold: list[tuple[Array | None, Iterator[Errors]]], weight: float
) -> Scores:
    """From each fold's habits and errors. The averages run on from one fold to the next."""
    parts = []
    averages = None
    for habits, errors in by_fold:
        scores, averages = statistics(replace(model, habits=habits), errors, weight, averages)
        parts.append(scores)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _folds(chart: Any, inputs: Inputs, trusted: Array, whole: Forecasts, count: int) -> list[_Fold]:
    """Each fold is one stretch of time, so that a row's neighbours, which resemble it, are held out with it."""
    n = len(trusted)
    learnable = trusted & _thinned(n)
    folds = []
    for rows in np.array_split(np.arange(n), count):
        learnt = learnable.copy()
        learnt[rows] = False
        folds.append(_Fold(rows[0], rows[-1] + 1, chart._learn(take(inputs, learnt), like=whole)))
    return folds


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
        # A sum of squares can have a far heavier tail than `Tail` expects, so its root is read, as a distance.
        high = Tail.of(np.sqrt(scores[name]), time).height(share) ** 2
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
