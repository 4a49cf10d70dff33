"""Forecasting each row from the last few: a ridge vector autoregression, with whitened errors."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.core.resampling import memory_length

ROOM = 10  # standard deviations of Phase I within which a wandering tag may go where it likes
_INDEPENDENT = 10  # a tag with fewer independent values than this has shown no level of its own
_DISCOUNT = 30  # a wandering tag's errors count this many times less towards a lasting shift
_RIDGE = 0.02  # even with rows to spare, or a lasting fault would soon be forecast too
_LEAST_ERROR = 0.03  # of a tag's standard deviation
_CHUNK = 16384


@dataclass(frozen=True)
class Forecaster:
    """One state's model. Rows are standardised, and a `wandering` tag is taken as its change from the row before.

    Attributes:
        bound: Earlier values are cut off here, so that no forecast follows a fault far beyond Phase I.
        coefficients: Array[1 + lag × tag, tag]; the first row is the constant.
        precision: The inverse covariance of the tags, which fills blanks.
        whiten: Takes errors to uncorrelated ones of variance 1; `whiten_slowly` discounts the wandering tags.
    """

    mean: Array
    sd: Array
    wandering: Array
    bound: Array
    ridge: float
    coefficients: Array
    precision: Array
    whiten: Array
    whiten_slowly: Array

    @classmethod
    def of(cls, values: Array, depth: Array, lags: int, resolution: Array, like: "Forecaster | None") -> Self:
        """From values[row, tag], where `depth` counts the rows before each that lead up to it without a break."""
        n, p = values.shape
        read = np.maximum((~np.isnan(values)).sum(axis=0), 1)
        mean = np.nansum(values, axis=0) / read
        z = np.nan_to_num(values - mean)
        sd = np.maximum(np.sqrt(np.einsum("ij,ij->j", z, z) / read), resolution / 2)
        sd = np.maximum(sd, like.sd / 2) if like else sd
        z /= sd
        # A coarse tag that seldom moves must not seem exact.
        floor, empty = (resolution / sd / 2) ** 2, np.zeros((1 + lags * p, p))
        static = _whitener(z.T @ z / n + 1e-3 * np.eye(p), n, floor)
        wandering = like.wandering if like else _wandering(z) & (lags > 0)
        ridge = like.ridge if like else _RIDGE + (lags * p / n) ** 2
        model = cls(mean, sd, wandering, np.full(p, np.inf), ridge, empty, static @ static, static, static)
        products, largest, rows = np.zeros((1 + (lags + 1) * p,) * 2), np.zeros(p), 0
        led = depth >= min(lags + wandering.any(), np.median(depth))
        for start in range(0, n, _CHUNK):
            first = max(start - lags - 1, 0)
            y, x, _ = model.design(values[first : start + _CHUNK], depth[first : start + _CHUNK])
            both = np.hstack([x, y])[start - first :][led[start : start + _CHUNK]]
            products, rows = products + both.T @ both, rows + len(both)
            largest = np.maximum(largest, np.abs(y).max(axis=0))
        coefficients, covariance = _regression(products, p, rows, ridge)
        # Nor must a tag that is interpolated, or that happens to stand still in this part of Phase I.
        least = np.maximum(_LEAST_ERROR**2, (like.typical_error / sd / 2) ** 2 if like else 0)
        covariance += np.diag(np.maximum(least - covariance.diagonal(), 0))
        whiten = _whitener(covariance, rows, floor)
        slowly = (
            _whitener(covariance + np.diag(_DISCOUNT * wandering * covariance.diagonal()), rows, floor)
            if wandering.any()
            else whiten
        )
        return replace(
            model, bound=2.5 * largest, coefficients=coefficients, whiten=whiten, whiten_slowly=slowly
        )

    @property
    def typical_error(self) -> Array:
        """The standard deviation of each tag's error, in its own units."""
        return np.linalg.norm(np.linalg.inv(self.whiten), axis=0) * self.sd

    def design(self, values: Array, depth: Array) -> tuple[Array, Array, Array]:
        """What is forecast, what it is forecast from, and the blanks. Where the past is unknown, the row stands in."""
        (n, p), blank = values.shape, np.isnan(values)
        gappy, places = blank.any(), np.arange(n)
        y = (
            _filled((values - self.mean) / self.sd, blank, self.precision)
            if gappy
            else (values - self.mean) / self.sd
        )

        def earlier(array: Array, lag: int) -> Array:
            rows = places - np.minimum(np.minimum(depth, places), lag)
            return np.where(blank[rows], array, array[rows]) if gappy else array[rows]

        if self.wandering.any():
            y = y - self.wandering * np.clip(earlier(y, 1), -ROOM, ROOM)
        x, bounded = np.ones((n, len(self.coefficients))), np.clip(y, -self.bound, self.bound)
        for lag, first in enumerate(range(1, x.shape[1], p), 1):
            x[:, first : first + p] = earlier(bounded, lag)
        return y, x, blank

    def errors(self, values: Array, depth: Array) -> Array:
        """In standard deviations of the tags. That of a blank is the likeliest given the others, so it adds nothing."""
        y, x, blank = self.design(values, depth)
        errors = y - x @ self.coefficients
        return _filled(errors, blank, self.whiten @ self.whiten) if blank.any() else errors


def _wandering(z: Array) -> Array:
    blocks = z[: len(z) - len(z) % (size := len(z) // 1000 + 1)].reshape(-1, size, z.shape[1]).mean(axis=1)
    return np.array([len(blocks) / memory_length(tag) < _INDEPENDENT for tag in blocks.T])


def _regression(products: Array, p: int, n: int, ridge: float) -> tuple[Array, Array]:
    """The coefficients and the errors' covariance, from the sums of products of [1, x, y]."""
    mean = products[0, 1:] / n
    moments, k = products[1:, 1:] / n - np.outer(mean, mean), len(mean) - p
    scale = np.sqrt(np.maximum(moments.diagonal()[:k], 1e-12))
    variances, axes = np.linalg.eigh(moments[:k, :k] / np.outer(scale, scale))
    variances, cross = np.maximum(variances, 0), axes.T @ (moments[:k, k:] / scale[:, None])
    slopes = axes @ (cross / (variances + ridge)[:, None]) / scale[:, None]
    covariance = moments[k:, k:] - cross.T * ((variances + 2 * ridge) / (variances + ridge) ** 2) @ cross
    return np.vstack([mean[k:] - mean[:k] @ slopes, slopes]), covariance * n / max(n - 1, 1)


def _whitener(covariance: Array, n: int, floor: Array) -> Array:
    """An inverse square root that stays sound with duplicated tags, or with too few rows for so many."""
    p, variances = len(floor), np.maximum(covariance.diagonal(), np.maximum(floor, 1e-12))
    correlation = covariance / np.sqrt(np.outer(variances, variances)) * (1 - np.clip(p / n - 0.2, 0, 0.8))
    np.fill_diagonal(correlation, 1)
    # Rounding is each tag's own, so no combination of tags is more exact than it allows.
    sizes, axes = np.linalg.eigh(correlation)
    sizes = np.maximum(sizes, np.maximum(axes.T**2 @ (floor / variances) / 3, 1e-4))
    inverse = (axes / sizes) @ axes.T / np.sqrt(np.outer(variances, variances))
    sizes, axes = np.linalg.eigh(
        inverse
    )  # the symmetric root, whose coordinates mean the same in every state and fold
    return (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T


def _filled(values: Array, blank: Array, precision: Array) -> Array:
    """Centred values with each blank at its conditional mean, given the rest of its row."""
    values, counts = np.where(blank, 0, values), blank.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, 1 + len(alike) * count**2 // 2**22):
            tags = np.nonzero(blank[rows])[1].reshape(-1, count)
            pull = np.take_along_axis(values[rows] @ precision, tags, axis=1)
            values[rows[:, None], tags] = -np.linalg.solve(
                precision[tags[..., None], tags[:, None]], pull[..., None]
            )[..., 0]
    return values
