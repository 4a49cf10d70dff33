"""The PCA model of one state, and the window of rows that it is fitted to."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.hold_out import cross_fit
from spckit.core.limits import Rule, upper_limit
from spckit.core.pca import Components
from spckit.core.tails import gross_from

_SAMPLE = 8192  # rows kept for limits by a window that never forgets, so that a refit's cost stays level
_GROSS = 10  # times the limit, at least; a row nearer than that may be the drift that the chart should follow
# Holding out a tenth of a drifting history in one piece tests extrapolation, and gives limits too wide.
_FOLDS, _BLOCKS = 5, 60
_SHORTEST_BLOCK = 10  # rows; in a shorter one, most rows have a neighbour that the model has seen


@dataclass(frozen=True)
class Moments:
    """The number of rows, their mean, and their sums of centred products."""

    n: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, rows: Array) -> Self:
        """The moments of rows[row, column]."""
        mean = rows.mean(axis=0)
        return cls(len(rows), mean, (centred := rows - mean).T @ centred)

    def plus(self, other: "Moments", sign: int = 1) -> Self:
        """With other rows added, or with `sign` −1 taken out."""
        n, gap = self.n + sign * other.n, other.mean - self.mean
        between = np.outer(gap, gap) * self.n * other.n / n
        return type(self)(
            n, self.mean + sign * gap * other.n / n, self.scatter + sign * (other.scatter + between)
        )


@dataclass(frozen=True)
class Window:
    """The moments of all rows in the window, and every `stride`-th row as a sample for its limits.

    The sample's rows at `flagged` alarmed by chance. They are not in the moments, but limits set without
    them would narrow at every refit.
    """

    moments: Moments
    sample: Array
    stride: int = 1
    flagged: Array = field(default_factory=lambda: np.arange(0))

    @property
    def learnt(self) -> Array:
        """Which rows of the sample are in the moments."""
        return ~np.isin(np.arange(len(self.sample)), self.flagged)

    def taking(self, rows: Array, flagged: Array, size: int | None) -> Self:
        """The window with more rows: only the last `size`, or with None all there have been."""
        order = np.argsort(np.r_[np.linspace(0, 1, len(rows)), np.linspace(0, 1, len(flagged) + 2)[1:-1]])
        order = order[-self.moments.n % self.stride :: self.stride]  # flagged rows are spread evenly
        sample = np.vstack([self.sample, np.vstack([rows, flagged])[order]])
        learnt, stride = np.r_[self.learnt, order < len(rows)], self.stride
        if size is not None:
            first = np.flatnonzero(learnt)[-size:][0]
            sample, learnt = sample[first:], learnt[first:]
            return type(self)(Moments.of(sample[learnt]), sample, 1, np.flatnonzero(~learnt))
        while len(sample) > _SAMPLE:
            sample, learnt, stride = sample[::2], learnt[::2], 2 * stride
        return type(self)(self.moments.plus(Moments.of(rows)), sample, stride, np.flatnonzero(~learnt))


@dataclass(frozen=True)
class Model:
    """Rows are standardised as (row − mean) × gain; the gain of a column that did not vary is 0."""

    mean: Array
    gain: Array
    components: Components
    limits: Array  # of T² and SPE
    gross: Array  # and the values beyond which a row is not learnt

    @classmethod
    def of(cls, moments: Moments, variance: float, like: "Model | None" = None) -> Self:
        """The components of the correlation matrix, with no limits yet."""
        sd = np.sqrt(np.maximum(moments.scatter.diagonal(), 0) / (moments.n - 1))
        varies = (sd > 1e-9 * np.abs(moments.mean)) & (True if like is None else sd * like.gain > 1e-6)
        gain = np.divide(1, sd, out=np.zeros(len(sd)), where=varies)
        found = Components.of_covariance(moments.scatter / (moments.n - 1) * np.outer(gain, gain))
        return cls(
            moments.mean,
            gain,
            found.keep(variance) if like is None else found.like(like.components),
            np.full(2, np.nan),
            np.full(2, np.inf),
        )

    @classmethod
    def fitted(cls, window: Window, variance: float, alpha: float, rule: Rule, *, screen: bool) -> Self:
        """The model of a window, with limits that each statistic passes with probability `alpha`."""
        model, rows = cls.of(window.moments, variance), window.sample

        learnt = window.learnt
        blocks = int(np.clip(len(rows) // _SHORTEST_BLOCK, _FOLDS, _BLOCKS)) if screen else _BLOCKS

        def held_out(_: Array, judged: Array) -> dict[str, Array]:
            seen = rows[judged[learnt[judged]]]
            rest = window.moments.plus(Moments.of(seen), -1) if len(seen) else window.moments
            return {"both": cls.of(rest, variance, model).statistics(rows[judged])}

        values = (
            cross_fit(len(rows), held_out, _FOLDS, blocks)["both"]
            if rule == "auto"
            else model.statistics(rows)
        )
        limits = np.array([upper_limit(column, alpha, rule) for column in values.T])
        if rule == "auto" and alpha < 0.01:
            # Held out, one sensor's rare blip can score in the millions, and a limit there would blind the
            # chart. Chi-squared laws stay well within this multiple of their 99% point.
            limits = np.minimum(limits, -np.log10(alpha) * np.quantile(values, 0.99, axis=0))
        if rule == "parametric":
            limits[0] = scipy.special.chdtri(max(len(model.components.kept), 1), alpha)
        gross = (
            np.maximum([gross_from(column) for column in values.T], _GROSS * limits)
            if screen
            else model.gross
        )
        return replace(model, limits=limits, gross=gross)

    def standardised(self, rows: Array) -> Array:
        """Rows in standard deviations from the mean."""
        return (rows - self.mean) * self.gain

    def statistics(self, rows: Array) -> Array:
        """T² and SPE as array[row, 2]."""
        return np.column_stack(self.components.statistics(self.standardised(rows)))

    def contributions(self, rows: Array, variables: int) -> Array:
        """Array[2, row, variable], each variable's part of T² and SPE with all its lags."""
        return (
            np.array(self.components.contributions(self.standardised(rows)))
            .reshape(2, len(rows), -1, variables)
            .sum(axis=2)
        )
