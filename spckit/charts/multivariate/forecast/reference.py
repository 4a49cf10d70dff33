"""The forecast error chart's Phase I: how it is screened, held out and given limits.

Its rows depend on one another and its statistics are moving averages, so each step has a rule of its own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.model import (
    WIDEST,
    Errors,
    Forecasts,
    ewma,
    forecast_errors,
    moving_averages,
    sizes_of,
)
from spckit.core.assessment import Inputs, Scores, length, no_notes, runs, take
from spckit.core.hold_out import HeldOut
from spckit.core.limits import Limit, Limits, split_alpha
from spckit.core.resampling import memory_length, series_limit
from spckit.core.screening import screen_by_components
from spckit.core.tails import Tail, outliers

_FOLDS = 10
_MOST_IN_FOLD = 10_000  # rows that a fold's model learns from; more would hardly change it
_JUMP = 6  # times the usual squared error


def held_out_in_folds(chart: Any, inputs: Inputs) -> HeldOut:
    """The errors are held out fold by fold, and then averaged as one series."""
    whole = chart._learn(inputs)
    errors = list(_held_out_errors(chart, inputs, whole, _FOLDS))
    model = Forecasts.of(whole.by_state, sizes_of(errors))
    scores, _ = moving_averages(model, errors, chart.weight)
    return HeldOut(model, scores, np.arange(length(inputs)), "cross-fitted")


def _held_out_errors(chart: Any, inputs: Inputs, whole: Forecasts, folds: int) -> Iterator[Errors]:
    n = length(inputs)
    for fold, learnt in split(n, folds):
        model = chart._learn(take(inputs, _thinned(n) & learnt), like=whole)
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


def screen_for_jumps(chart: Any, inputs: Inputs) -> Array:
    """Rows far from the others are outliers if the plant jumped there; a slow excursion is its normal wandering."""
    n = length(inputs)
    far = _far_from_their_state(inputs, len(chart.schema_.states))
    model = chart._learn(take(inputs, ~far & _thinned(n)))
    found = no_notes(n)
    if far.any():
        sizes = sizes_of(forecast_errors(model.by_state, inputs))
        jump = _JUMP * np.quantile(sizes, 0.4)
        for run in runs(far):
            jumped = sizes[max(run[0] - 2, 0) : run[-1] + 2].max() > jump
            if jumped or not chart.lags:
                found[run] = "the tags' values"
    rest = found == ""
    sizes = sizes_of(_held_out_errors(chart, take(inputs, rest), model, 5))
    jumped = sizes > _JUMP * np.median(sizes)
    found[rest] = np.where(jumped, outliers(chart._diagnostics({"size": sizes})), "")
    return found


def _far_from_their_state(inputs: Inputs, states: int) -> Array:
    far = np.zeros(length(inputs), dtype=bool)
    for code in range(states):
        rows = inputs["state"] == code
        values = inputs["x"][rows]
        if np.isnan(values).any():
            values = pd.DataFrame(values).ffill().bfill().fillna(0).to_numpy()
        far[rows] = screen_by_components(values) != ""
    return far


def limits_of_averages(chart: Any, scores: Scores) -> Limits:
    """Each average's limit as that of a dependent series, allowing for the folds and for heavy tails."""
    weight = chart.weight
    sizes = scores["size"]
    # With weight 1 the two statistics are one, so they need not share alpha.
    shares = split_alpha(chart.alpha * (2 if weight == 1 else 1), list(chart._labels()))
    settled = slice(min(round(1 / weight) - 1, len(sizes) // 4), None)
    # What each statistic keeps of an error, one row later.
    decays = {"shift": (1 - weight) ** 2, "spread": 1 - weight}
    heavy_tailed = _heavy_tailed(sizes, len(chart.variables_))
    limits = {}
    for name, share in shares.items():
        values = scores[name][settled]
        if name == "shift" and chart.tuning_ is None:
            values = values * understatement(len(sizes), _FOLDS, weight, settled)
        high = series_limit(values, share)
        if heavy_tailed:
            decay = decays[name]
            spike = spike_reach(sizes, decay, chart.model_.largest, share)
            high = max(high, decay * float(values.mean()) + (1 - decay) * spike)
        limits[name] = Limit(share, "series", min(high, _widest_limit(values)))
    usual_cause = "spread" if heavy_tailed else "shift"
    return Limits(limits, rate=chart.alpha, cluster=memory_length(np.cbrt(scores[usual_cause])))


def _widest_limit(values: Array) -> float:
    return WIDEST * max(float(np.median(values)), 2.0)


def _heavy_tailed(sizes: Array, tags: int) -> bool:
    """Whether the squared errors vary half as much again as chi-squared does."""
    chi_squared_variance = 2 * sizes.mean() ** 2 / tags
    return bool(sizes.var() > 1.5 * chi_squared_variance)


def spike_reach(sizes: Array, decay: float, largest: float, alpha: float) -> float:
    """The squared error that a share `alpha` of rows exceed, or still remember, if memory fades by `decay` a row.

    With heavy tails, an average goes far through one large error, and Phase I holds few such events. So a
    power tail is fitted to the largest errors, and each counts for as many rows as it would alarm.
    """
    tail = Tail.of(sizes, round(np.sqrt(len(sizes))), prior=0)
    if decay == 0 or tail is None:
        return 0.0
    heights = np.linspace(0, 12, 1200)  # logarithms, above the foot
    tried = tail.foot * np.exp(heights)
    beyond = tail.beyond(tried)
    lingering = np.where(tried <= largest, beyond, 0)
    later = heights[:, None] - np.log(decay) * np.arange(1, 200)
    rate = beyond + np.interp(later, heights, lingering, right=0).sum(axis=1)
    return float(tail.foot * np.exp(np.interp(-alpha, -rate, heights)))


def understatement(n: int, folds: int, weight: float, rows: slice) -> float:
    """The mean `shift` of new rows, over that of these `rows` among n held out in folds, if errors are independent.

    New errors all share the error of the estimated mean. Those of Phase I add up to about zero instead, which
    shows when the average spans several folds.
    """
    member, mean = np.zeros((2, n, folds))
    for k, (fold, learnt) in enumerate(split(n, folds)):
        member[fold, k] = 1
        mean[learnt, k] = 1 / learnt.sum()
    # A held-out error is a value less its fold's mean, so its variance has these three parts.
    by_fold, by_mean = (ewma(part, weight, np.zeros(folds))[rows] for part in (member, mean))
    settled = weight / (2 - weight)
    total = by_fold.sum(axis=1)
    of_values = settled * total * (2 - total)
    shared = (by_fold * by_mean).sum(axis=1)
    of_means = (by_fold @ (mean.T @ mean) * by_fold).sum(axis=1)
    return float((settled + 1 / n) / (of_values - 2 * shared + of_means).mean())
