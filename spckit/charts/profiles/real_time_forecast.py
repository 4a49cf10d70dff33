"""Forecasting a final quality from the part of a curve that has been read.

Each look has a ridge regression of the quality on the standardised curves so far, and on the times that a batch took
to the looks so far. Ridge's leave-one-out errors are eᵢ / (1 - hᵢᵢ), with no refitting. They choose the penalty,
and the 1 - alpha quantile of their sizes is the half-width of the interval (the jackknife).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.charts.profiles.adjusted import require_varying_response
from spckit.charts.profiles.curve_chart import ProfileChart
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.schema import CurveSchema
from spckit.core.limits import rank_limit
from spckit.data.curves import Curves

_SPLINES = 10  # a quality depends on levels and trends, and more detail would only add noise
_FEWEST = 10  # curves with a known quality
_ROUNDING = 1e-9
_PENALTIES = np.logspace(-4, 2, 19)  # times the largest eigenvalue: from least squares to the mean alone


@dataclass(frozen=True)
class QualityModel:
    """One look's forecast: the `intercept`, plus `slopes` on the coordinates of `x` and on the times taken."""

    schema: CurveSchema
    x: FunctionalPCA
    slopes: Array
    intercept: float
    half_width: float

    @classmethod
    def of(cls, name: str, sets: list[tuple[Curves, Array, Array]], alpha: float) -> Self:
        """Learn from sets of curves, each with its times[curve, look] and its qualities, NaN where unknown."""
        first = sets[0][0]
        schema = CurveSchema.of(first, first.variables, _SPLINES, None, ProfileChart.max_gap, fill=True)
        coefficients = np.concatenate([_coefficients(schema, curves) for curves, _, _ in sets])
        taken = np.concatenate([times for _, times, _ in sets])
        quality = np.concatenate([qualities for _, _, qualities in sets])
        known = ~np.isnan(quality + taken.sum(axis=1) + coefficients.sum(axis=(1, 2)))
        if known.sum() < _FEWEST:
            raise DataError(
                f"Phase I has {count(int(known.sum()), f'usable {first.axis.noun}')} with a value of {name!r}, "
                f"and a forecast needs at least {_FEWEST}."
            )
        quality = quality[known]
        require_varying_response(name, quality)
        x = FunctionalPCA.of(coefficients[known], schema.smoother.basis)
        features = np.column_stack([x.coordinates(coefficients[known]), taken[known]])
        # Each time weighs as much as one standardised variable does over the whole look.
        sd = taken[known].std(axis=0)
        sd[sd <= _ROUNDING * taken[known].mean(axis=0)] = np.inf  # the same in every batch
        scale = np.ones(features.shape[1])
        scale[-len(sd) :] = np.sqrt(schema.smoother.basis.length) / sd
        centre = features.mean(axis=0)
        slopes, errors = _ridge((features - centre) * scale, quality - quality.mean())
        slopes *= scale
        return cls(
            schema, x, slopes, float(quality.mean() - centre @ slopes), rank_limit(np.abs(errors), alpha)
        )

    def __call__(self, curves: Curves, taken: Array) -> Array:
        """The forecasts; NaN for a curve that cannot be used."""
        features = np.column_stack([self.x.coordinates(_coefficients(self.schema, curves)), taken])
        return self.intercept + features @ self.slopes


def narrowing(models: list[QualityModel]) -> list[QualityModel]:
    """The models of successive looks, each with an interval at least as wide as the later ones.

    A later look knows all that an earlier one did, so a narrower interval before it is the luck of the sample.
    """
    widths = np.maximum.accumulate([model.half_width for model in models[::-1]])[::-1]
    return [replace(model, half_width=float(width)) for model, width in zip(models, widths, strict=True)]


def _coefficients(schema: CurveSchema, curves: Curves) -> Array:
    smooth = schema.smooth(curves)
    return np.where((schema.notes(smooth) == "")[:, None, None], smooth.coefficients, np.nan)


def _ridge(x: Array, y: Array) -> tuple[Array, Array]:
    """The slopes and the leave-one-out errors of centred data, at the penalty with the least such errors."""
    u, d, vt = np.linalg.svd(x, full_matrices=False)
    penalties = _PENALTIES * (d[0] ** 2 or 1)
    shrinkage = d**2 / (d**2 + penalties[:, None])
    leverage = 1 / len(y) + shrinkage @ (u**2).T
    errors = (y - (shrinkage * (y @ u)) @ u.T) / (1 - leverage)
    best = (errors**2).sum(axis=1).argmin()
    return (y @ u * d / (d**2 + penalties[best])) @ vt, errors[best]
