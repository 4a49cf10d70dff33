"""Scoring the reference with models that have not seen it.

A model fits its own data better than new data, so limits from its own scores would be too narrow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import Inputs, Scores, take

if TYPE_CHECKING:
    from spckit.core.method import Method

Source = Literal["tuning", "cross-fitted", "held out", "in sample"]


class HeldOut(NamedTuple):
    """A model, and the reference as if it were new data.

    Attributes:
        model: Learnt from the trusted observations.
        scores: Of every observation.
        rows: The positions of those whose scores may set limits.
        source: Why they may.
        trusted_scores: For statistics that remember: the scores of the trusted observations as a series
            of their own, in which the others leave no trace.
    """

    model: Any
    scores: Scores
    rows: Array
    source: Source
    trusted_scores: Scores | None = None


# From a method, its inputs, and a mask of the trusted observations, which are the only ones learnt from.
HoldOut = Callable[[Any, Inputs, Array], HeldOut]


def in_sample(method: "Method", inputs: Inputs, trusted: Array) -> HeldOut:
    """Nothing is held out. This suits a model too simple to overfit, such as a mean and a standard deviation."""
    model = method._learn(take(inputs, trusted))
    return HeldOut(model, method._score(model, inputs), np.arange(len(trusted)), "in sample")


@dataclass(frozen=True)
class CrossFit:
    """Each of so many consecutive `folds` is scored by a model of the others."""

    folds: int = 10

    def __call__(self, method: "Method", inputs: Inputs, trusted: Array) -> HeldOut:
        model = method._learn(take(inputs, trusted))

        def score_fold(fitting: Array, held_out: Array) -> Scores:
            fold_model = method._learn(take(inputs, fitting[trusted[fitting]]), like=model)
            return method._score(fold_model, take(inputs, held_out))

        n = len(trusted)
        return HeldOut(model, cross_fit(n, score_fold, self.folds), np.arange(n), "cross-fitted")


def cross_fit(
    n: int, score: Callable[[Array, Array], Scores], folds: int = 10, blocks: int | None = None
) -> Scores:
    """The scores of n observations, each from a model that has not seen it.

    Args:
        n: The number of observations.
        score: Gets the positions to learn from, and the positions to score.
        folds: How many models are learnt. A fold is one stretch of time, so that an observation's
            neighbours, which resemble it, are held out with it.
        blocks: If given, the observations are cut into this many stretches, which the folds take in turn.
    """
    block = np.arange(n) * min(blocks or folds, n) // n
    fold = block % folds
    members = [np.flatnonzero(fold == k) for k in range(fold.max() + 1)]
    parts = [score(np.flatnonzero(fold != k), held_out) for k, held_out in enumerate(members)]
    original_order = np.empty(n, dtype=int)
    original_order[np.concatenate(members)] = np.arange(n)
    return {name: np.concatenate([part[name] for part in parts])[original_order] for name in parts[0]}
