"""The forecast error chart's Phase I: how it is screened, held out and given limits.

Its rows depend on one another and its statistics are moving averages, so each step has a rule of its own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.model import (
    Errors,
    Forecasts,
    forecast_errors,
    moving_averages,
)
from spckit.core.assessment import Diagnostic, Diagnostics, Inputs, Scores, length, take
from spckit.core.dependence import autocorrelation_time
from spckit.core.hold_out import HeldOut
from spckit.core.limits import Limit, Limits, split_alpha
from spckit.core.tail import Tail

_FOLDS = 10
_SCREENING_FOLDS = 5
_MOST_IN_FOLD = 10_000  # rows that a fold's model learns from; more would hardly change it


def held_out_in_folds(chart: Any, inputs: Inputs, trusted: Array, folds: int = _FOLDS) -> HeldOut:
    """The errors are held out fold by fold, and then averaged as one series."""
    whole = chart._learn(take(inputs, trusted))
    pieces = list(_held_out_errors(chart, inputs, trusted, whole, folds))
    errors, sizes = (np.concatenate(part) for part in zip(*pieces, strict=True))
    model = Forecasts.of(whole.by_state, sizes[trusted])
    scores, _ = moving_averages(model, [Errors(errors, sizes)], chart.weight)
    trusted_scores, _ = moving_averages(model, [Errors(errors[trusted], sizes[trusted])], chart.weight)
    return HeldOut(model, scores, np.arange(length(inputs)), "cross-fitted", trusted_scores)


def by_held_out_errors(chart: Any, inputs: Inputs, trusted: Array) -> Diagnostics:
    """A jump shows in one row's error, and a lasting excursion in the shift of the errors."""
    scores = held_out_in_folds(chart, inputs, trusted, _SCREENING_FOLDS).scores
    return {**chart._diagnostics(scores), "the shift of the errors": Diagnostic(scores["shift"])}


def _held_out_errors(
    chart: Any, inputs: Inputs, trusted: Array, whole: Forecasts, folds: int
) -> Iterator[Errors]:
    n = length(inputs)
    for fold, learnt in split(n, folds):
        model = chart._learn(take(inputs, _thinned(n) & learnt & trusted), like=whole)
        first = max(fold[0] - chart.lags - 1, 0)  # the rows before a fold lead up to it
        with_past = take(inputs, np.arange(first, fold[-1] + 1))
        yield from forecast_errors(model.by_state, with_past, skip=fold[0] - first)


def split(n: int, folds: int) -> list[tuple[Array, Array]]:
    """For each contiguous fold of n rows: its positions, and a mask of the rows that its model is learnt from."""
    places = np.arange(n)
    gap = int(np.clip(n // 60, 1, 50))  # a fold's neighbours resemble it, so they are held out too
    return [
        (fold, (places < fold[0] - gap) | (places > fold[-1] + gap)) for fold in np.array_split(places, folds)
    ]


def _thinned(n: int) -> Array:
    """A mask of all of a short history; of a long one, a hundred stretches from all over it."""
    return np.arange(n) % (n // 100 + 1) <= _MOST_IN_FOLD // 100


def limits_of_averages(chart: Any, scores: Scores) -> Limits:
    """Each average's limit by rank. Its values follow one another closely, so they hold few independent ones."""
    # With weight 1 the two statistics are one, so they need not share alpha.
    shares = split_alpha(chart.alpha * (2 if chart.weight == 1 else 1), list(chart._labels()))
    times = {name: autocorrelation_time(scores[name]) for name in shares}
    limits = {
        name: Limit(share, "series", Tail.of(scores[name], times[name]).height(share))
        for name, share in shares.items()
    }
    return Limits(limits, rate=chart.alpha, cluster=max(times.values()))
