"""Finding the gross outliers of a reference sample, with models that they have had no part in."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import Inputs, Scores, take
from spckit.core.hold_out import cross_fit
from spckit.core.pca import Components
from spckit.core.tails import (
    BULKS,
    Diagnostic,
    Diagnostics,
    beyond_bulk,
    beyond_tail,
    crowded,
    outliers,
    untied,
)

if TYPE_CHECKING:
    from spckit.core.method import Method

_MOST_LEARNT = 3000  # observations; more would not change which are gross

# From a method and its inputs: for each observation, the diagnostic on which it is a gross outlier, or empty text.
Screen = Callable[[Any, Inputs], Array]


def by_held_out_scores(method: "Method", inputs: Inputs) -> Array:
    """The method's own models judge the observations that they have not seen."""
    return screen(inputs, method._learn, method._score, method._diagnostics)


def by_own_scores(method: "Method", inputs: Inputs) -> Array:
    """One model judges its own observations. This suits a model too simple for outliers to hide in."""
    return outliers(method._diagnostics(method._score(method._learn(inputs), inputs)))


def by_components(method: "Method", inputs: Inputs) -> Array:
    """Principal components of the rows "x" stand in for a model that is slow to learn."""
    return screen_by_components(inputs["x"])


def screen(
    inputs: Inputs,
    learn: Callable[[Inputs, Any], Any],
    score: Callable[[Any, Inputs], Scores],
    diagnostics: Callable[[Scores], Diagnostics],
    typical_in: Inputs | None = None,
) -> Array:
    """For each observation, the diagnostic on which it is a gross outlier, or empty text.

    Models learnt from the most typical three quarters score everything, and all but the gross outliers are
    taken back. Those models are too narrow, so models of what was taken back have the last word.
    """
    n, distance = len(next(iter(inputs.values()))), _distance(typical_in or inputs)

    def judged_by(trusted: Array, folds: int) -> Diagnostics:
        models: list[Any] = []

        def held_out(fitting: Array, judged: Array) -> Scores:
            rows = fitting[trusted[fitting]]
            models.append(
                learn(take(inputs, rows[:: len(rows) // _MOST_LEARNT + 1]), models[0] if models else None)
            )
            return score(models[-1], take(inputs, judged))

        # Folds take turns, so that a drift or a season is not mistaken for outliers.
        return diagnostics(cross_fit(n, held_out, folds, n))

    for bulk in BULKS:
        first = judged_by(distance <= np.quantile(distance, bulk), 3)
        if not crowded(found := beyond_tail(first, bulk)):
            break
    doubted = found != ""
    if not doubted.any() and (doubted := beyond_bulk(first, bulk)).mean() < 0.08:
        return found
    # Many that stand apart deserve a second look too: the first models may have missed a mode of the process.
    return outliers(
        judged_by(~doubted | (doubted.mean() > 0.3), 3 if n > 150 else 7)
    )  # few have little to spare


def _distance(inputs: Inputs) -> Array:
    """The distance from the median, on which no outlier has much influence. Each variable counts alike."""
    distance = np.zeros(len(next(iter(inputs.values()))))
    for array in (array for array in inputs.values() if array.size):
        values = array.reshape(len(array), array.shape[1] if array.ndim > 1 else 1, -1)
        probe = np.sort(values[:: len(values) // 200 + 1], axis=0)
        low, centre, high = probe[[len(probe) // 4, len(probe) // 2, -1 - len(probe) // 4]]
        spread = np.maximum(high - low, 0.03 * (high - low).max(axis=1, keepdims=True))
        distance = distance + (((values - centre) / np.where(spread > 0, spread, np.inf)) ** 2).mean(2).sum(1)
    return distance


def screen_by_components(rows: Array, *, thorough: bool = False) -> Array:
    """`screen` by T² and SPE of rows[row, column], for a method whose own model is slow to learn.

    Among correlated columns, a fault in one is no further from the median than many good rows are, and a few such
    faults in the first models mask the rest. If `thorough`, a rough model's scores say which rows are typical. That
    also takes more of a slow excursion for outliers.
    """

    def learn(inputs: Inputs, like: Any) -> tuple[Array, Array, Components]:
        mean, sd = inputs["x"].mean(axis=0), inputs["x"].std(axis=0)
        gain = np.divide(1, sd, out=np.zeros(len(sd)), where=sd > 1e-9 * np.abs(mean))
        found = Components.of((inputs["x"] - mean) * gain)
        return mean, gain, found.keep(0.9) if like is None else found.like(like[2])

    def score(model: tuple[Array, Array, Components], inputs: Inputs) -> Scores:
        mean, gain, components = model
        return dict(zip(("T²", "SPE"), components.statistics((inputs["x"] - mean) * gain), strict=True))

    if len(rows) < 10:
        return np.full(len(rows), "", dtype=object)
    blurred = np.column_stack([untied(column) for column in rows.T])
    inputs, rough = {"x": blurred}, None
    if thorough:
        near = blurred[(distance := _distance(inputs)) <= np.quantile(distance, BULKS[0])]
        rough = score(learn({"x": near[:: len(near) // _MOST_LEARNT + 1]}, None), inputs)
    return screen(inputs, learn, score, lambda scores: {k: Diagnostic(v) for k, v in scores.items()}, rough)
