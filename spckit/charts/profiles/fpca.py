"""Multivariate functional principal components (Capezza et al. 2023, section 2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.core.pca import Components
from spckit.data.smoothing import Basis

# Where curves hardly differ, such as solar power at night, dividing by their spread would blow up noise.
_SD_FLOOR = 0.03


@dataclass(frozen=True)
class FunctionalPCA:
    """Standardisation and principal components of spline coefficients[curve, variable, function].

    Attributes:
        mean: The mean's coefficients[variable, function].
        sd: The pointwise standard deviation[variable, point] on the basis's mesh.
        scaling: For each variable, the matrix that takes centred coefficients to standardised ones.
    """

    basis: Basis
    mean: Array
    sd: Array
    scaling: Array
    components: Components

    @classmethod
    def of(cls, coefficients: Array, basis: Basis, *, scale: bool = True) -> Self:
        """All components of these curves."""
        mean = coefficients.mean(axis=0)
        centred = (coefficients - mean).transpose(1, 0, 2)
        covariance = centred.transpose(0, 2, 1) @ centred / (len(coefficients) - 1)
        sd = np.sqrt(np.maximum((basis.on_mesh @ covariance * basis.on_mesh).sum(axis=2), 0))
        sd = floored(sd)
        scaling = np.broadcast_to(np.eye(basis.size), covariance.shape)
        if scale:
            sd, inverse = _with_reciprocal(sd, basis)
            scaling = basis.project(basis.on_mesh.T * inverse[:, None])
        coordinates = (centred @ (scaling @ basis.root)).transpose(1, 0, 2).reshape(len(coefficients), -1)
        return cls(basis, mean, sd, scaling, Components.of(coordinates))

    def keep(self, variance: float, n_components: int | Sequence[int] | None = None) -> Self:
        """Keep components by their share of the variance, their number or a list."""
        return replace(self, components=self.components.keep(variance, n_components))

    def like(self, other: "FunctionalPCA") -> Self:
        """Keep the components that `other` keeps."""
        return replace(self, components=self.components.like(other.components))

    def coordinates(self, coefficients: Array) -> Array:
        """Standardised curves as rows whose dot products are the curves' inner products."""
        by_variable = (coefficients - self.mean).transpose(1, 0, 2) @ (self.scaling @ self.basis.root)
        return by_variable.transpose(1, 0, 2).reshape(len(coefficients), self.mean.size)

    def scores(self, coefficients: Array) -> Array:
        """The scores[curve, component] on the kept components."""
        return self.coordinates(coefficients) @ self.components.loadings

    def contributions(self, coefficients: Array) -> tuple[Array, Array]:
        """Each variable's part of T² and of SPE, as array[curve, variable] (equation 4)."""
        t2, spe = self.components.contributions(self.coordinates(coefficients))
        return t2.reshape(coefficients.shape).sum(axis=2), spe.reshape(coefficients.shape).sum(axis=2)

    def evaluate(self, coordinates: Array, grid: Array) -> Array:
        """The functions that rows of coordinates stand for, as array[row, point, variable]."""
        return (self.basis.from_coordinates(coordinates) @ self.basis(grid).T).transpose(0, 2, 1)


def floored(sd: Array) -> Array:
    """Standard deviations[variable, point] kept away from zero."""
    largest = sd.max(axis=-1, keepdims=True)
    return np.where(largest > 0, np.maximum(sd, _SD_FLOOR * largest), 1.0)


def _with_reciprocal(sd: Array, basis: Basis) -> tuple[Array, Array]:
    """The standard deviation and its reciprocal, each replaced by its nearest spline.

    These are funcharts's steps and meshes, so that results agree digit for digit. A function too sharp for
    a spline to follow is left as it is.
    """
    coefficients = basis.project(sd)
    coarse = coefficients @ basis.at_steps(max(101, 10 * basis.size + 1)).T
    inverse = basis.project(1 / np.maximum(coarse, sd.min(axis=1, keepdims=True) / 2)) @ basis.on_mesh.T
    spline = coefficients @ basis.on_mesh.T
    close = np.abs(np.hstack([spline / sd, inverse * sd]) - 1).max(axis=1, keepdims=True) < 0.5
    return np.where(close, spline, sd), np.where(close, inverse, 1 / sd)
