"""Scoring the reference with models that have not seen it.

A model fits its own data better than new data, so limits from its own scores would be too narrow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.core.assessment import Inputs, Scores, length, take

if TYPE_CHECKING:
    from spckit.core.method import Method

Source = Literal["tuning", "cross-fitted", "held out", "in sample"]


class HeldOut(NamedTuple):
    """A model, every observation's `scores`, the `rows` whose scores may set limits, and why they may."""

    model: Any
    scores: Scores
    rows: Array
    source: Source


HoldOut = Callable[[Any, Inputs], HeldOut]  # from a method and its inputs


def in_sample(method: "Method", inputs: Inputs) -> HeldOut:
    """Nothing is held out. This suits a model too simple to overfit, such as a mean and a standard deviation."""
    model = method._learn(inputs)
    return HeldOut(model, method._score(model, inputs), np.arange(length(inputs)), "in sample")


@dataclass(frozen=True)
class CrossFit:
    """Each of so many consecutive `folds` is scored by a model of the others."""

    folds: int = 10

    def __call__(self, method: "Method", inputs: Inputs) -> HeldOut:
        model = method._learn(inputs)

        def score_fold(fitting: Array, held_out: Array) -> Scores:
            fold_model = method._learn(take(inputs, fitting), like=model)
            return method._score(fold_model, take(inputs, held_out))

        n = length(inputs)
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
    parts = [score(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(fold.max() + 1)]
    original_order = np.argsort(np.argsort(fold, kind="stable"))
    return {name: np.concatenate([part[name] for part in parts])[original_order] for name in parts[0]}
