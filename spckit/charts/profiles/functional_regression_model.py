"""The linear model of one curve on others, through their principal components, and its residuals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.fpca import FunctionalPCA, floored


@dataclass(frozen=True)
class FunctionalModel:
    """Response scores regressed on covariate scores (Capezza et al. 2023, equations 11 to 17).

    Attributes:
        slopes: Array[covariate component, response component].
        error_variance: The variance of the standardised residual, on the response's mesh.
        slope_variance: What one unit of a curve's T² adds to that, because the slopes are estimates.
    """

    x: FunctionalPCA
    y: FunctionalPCA
    slopes: Array
    error_variance: Array
    slope_variance: Array

    @classmethod
    def of(cls, x: FunctionalPCA, y: FunctionalPCA, covariates: Array, response: Array) -> Self:
        """Fit by least squares, on the components that `x` and `y` keep."""
        n, x_scores, z = len(response), x.scores(covariates), y.coordinates(response)
        loadings, to_mesh = y.components.loadings, np.linalg.solve(y.basis.root, y.basis.on_mesh.T)
        slopes = x_scores.T @ z @ loadings / (x_scores**2).sum(axis=0)[:, None]
        errors = z - x_scores @ slopes @ loadings.T

        def squares_on_mesh(rows: Array) -> Array:
            return (rows.T @ rows @ to_mesh * to_mesh).sum(axis=0)

        variance = floored(np.sqrt(np.abs(squares_on_mesh(errors)) / (n - 1))) ** 2
        return cls(
            x, y, slopes, variance, np.abs(squares_on_mesh(errors @ loadings @ loadings.T)) / (n * (n - 1))
        )

    def _standardised_prediction(self, x_scores: Array) -> Array:
        return x_scores @ self.slopes @ self.y.components.loadings.T

    def predict(self, covariates: Array) -> Array:
        """The coefficients[curve, 1, function] of the expected response, in its own units."""
        basis = self.y.basis
        standardised = basis.from_coordinates(self._standardised_prediction(self.x.scores(covariates)))
        return self.y.mean + standardised @ basis.project(basis.on_mesh.T * self.y.sd)

    def residuals(self, covariates: Array, response: Array, *, studentised: bool) -> Array:
        """The coefficients[curve, 1, function] of the residuals, on the standardised scale."""
        basis, x_scores = self.y.basis, self.x.scores(covariates)
        errors = basis.from_coordinates(
            self.y.coordinates(response) - self._standardised_prediction(x_scores)
        )
        if not studentised:
            return errors
        return basis.project(errors[:, 0] @ basis.on_mesh.T / self._error_sd(x_scores))[:, None]

    def _error_sd(self, x_scores: Array) -> Array:
        t2 = (x_scores**2 / self.x.components.variances).sum(axis=1)
        return np.sqrt(self.error_variance + t2[:, None] * self.slope_variance)

    def residual_unit(self, covariates: Array, *, studentised: bool) -> Array:
        """What a residual of 1 is in the response's own units, as array[curve, point] on the mesh."""
        return self.y.sd * (
            self._error_sd(self.x.scores(covariates)) if studentised else np.ones((len(covariates), 1))
        )

    def surface(self, s: Array, t: Array) -> Array:
        """The coefficient β(s, t) between standardised curves, as array[s, t, covariate]."""
        x, y = (part.evaluate(part.components.loadings.T, grid) for part, grid in ((self.x, s), (self.y, t)))
        return np.einsum("lsp,lm,mt->stp", x, self.slopes, y[..., 0], optimize=True)
