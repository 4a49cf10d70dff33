"""Multivariate functional principal components, with their T² and SPE (Capezza et al. 2023, section 2.1).

The inner product of two curves is the integral of their product, summed over the variables. Spline coefficients
can be turned into *coordinates* whose dot product is that integral, and the functional PCA of the curves is
then the ordinary PCA of their coordinates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.assessment import Scores
from spckit.core.limits import Limit
from spckit.core.pca import Components
from spckit.data.smoothing import Basis

T2_AND_SPE = {"t2": "T² (magnitude)", "spe": "SPE (shape)"}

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
        centred = _centred(coefficients, mean)
        covariance = centred.transpose(0, 2, 1) @ centred / (len(coefficients) - 1)
        pointwise_variance = np.vecdot(basis.on_mesh @ covariance, basis.on_mesh)
        sd = floored(np.sqrt(np.maximum(pointwise_variance, 0)))
        scaling = np.broadcast_to(np.eye(basis.size), covariance.shape)
        if scale:
            sd, inverse = _with_reciprocal(sd, basis)
            scaling = basis.project(basis.on_mesh.T * inverse[:, None])
        coordinates = _side_by_side(centred, scaling @ basis.root)
        return cls(basis, mean, sd, scaling, Components.of(coordinates))

    def keep(self, variance: float, n_components: int | Sequence[int] | None = None) -> Self:
        """Keep components by their share of the variance, their number or a list."""
        return replace(self, components=self.components.keep(variance, n_components))

    def like(self, other: "FunctionalPCA") -> Self:
        """Keep the components that `other` keeps."""
        return replace(self, components=self.components.like(other.components))

    def coordinates(self, coefficients: Array) -> Array:
        """Standardised curves as rows whose dot products are the curves' inner products."""
        return _side_by_side(_centred(coefficients, self.mean), self.scaling @ self.basis.root)

    def scores(self, coefficients: Array) -> Array:
        """The scores[curve, component] on the kept components."""
        loadings = self.components.loadings
        # With few components, it is quicker to take the loadings back than the curves to coordinates.
        weights = self.scaling @ self.basis.root @ loadings.reshape(*self.mean.shape, loadings.shape[1])
        return (_centred(coefficients, self.mean) @ weights).sum(axis=0)

    def contributions(self, coefficients: Array) -> tuple[Array, Array]:
        """Each variable's part of T² and of SPE, as array[curve, variable] (equation 4)."""
        t2, spe = self.components.contributions(self.coordinates(coefficients))

        def by_variable(parts: Array) -> Array:
            return np.einsum("cvf->cv", parts.reshape(coefficients.shape))

        return by_variable(t2), by_variable(spe)

    def evaluate(self, coordinates: Array, grid: Array) -> Array:
        """The functions that rows of coordinates stand for, as array[row, point, variable]."""
        return (self.basis.from_coordinates(coordinates) @ self.basis(grid).T).transpose(0, 2, 1)


def t2_and_spe(model: FunctionalPCA, coefficients: Array, suffix: str = "") -> Scores:
    """Each curve's "t2" and "spe", and the variables' contributions to them as "t2 parts" and "spe parts".

    A chart with two sets of components tells them apart by a `suffix` to the names.
    """
    t2_parts, spe_parts = model.contributions(coefficients)
    return {
        f"t2{suffix}": t2_parts.sum(axis=1),
        f"spe{suffix}": spe_parts.sum(axis=1),
        f"t2{suffix} parts": t2_parts,
        f"spe{suffix} parts": spe_parts,
    }


def chi_squared_t2(limit: Limit, model: FunctionalPCA) -> Limit:
    """The limit of T² at the same alpha if the scores are normal: χ² with a degree for each kept component."""
    quantile = scipy.special.chdtri(len(model.components.kept), limit.alpha)
    return Limit(limit.alpha, "parametric", float(quantile))


def floored(sd: Array) -> Array:
    """Standard deviations[variable, point] kept away from zero."""
    largest = sd.max(axis=-1, keepdims=True)
    return np.where(largest > 0, np.maximum(sd, _SD_FLOOR * largest), 1.0)


def _centred(coefficients: Array, mean: Array) -> Array:
    """Coefficients[curve, variable, function] less their mean, as array[variable, curve, function]."""
    return (coefficients - mean).swapaxes(0, 1)


def _side_by_side(centred: Array, matrices: Array) -> Array:
    """Each variable's centred coefficients times its matrix, with all the variables of a curve in one row."""
    variables, curves, size = centred.shape
    rows = np.empty((curves, variables, size))
    np.matmul(centred, matrices, out=rows.swapaxes(0, 1))
    return rows.reshape(curves, variables * size)


def _with_reciprocal(sd: Array, basis: Basis) -> tuple[Array, Array]:
    """The standard deviation and its reciprocal, each replaced by its nearest spline.

    These are funcharts's steps and meshes, so that results agree digit for digit. A function too sharp for
    a spline to follow is left as it is.
    """
    coefficients = basis.project(sd)
    coarse = coefficients @ basis.at_steps(max(101, 10 * basis.size + 1)).T
    positive = np.maximum(coarse, sd.min(axis=1, keepdims=True) / 2)  # a spline may undershoot
    inverse = basis.project(1 / positive) @ basis.on_mesh.T
    spline = coefficients @ basis.on_mesh.T
    relative_error = np.abs(np.hstack([spline / sd, inverse * sd]) - 1)
    close = relative_error.max(axis=1, keepdims=True) < 0.5
    return np.where(close, spline, sd), np.where(close, inverse, 1 / sd)
