"""The distances between curves that Papayiannis, Psarakis and Yannacopoulos (2021) allow, in sections 3.1 and 3.2.1.

With means over the domain in place of integrals, the Lq norm and the first Sobolev norm are

    ‖f‖ = (mean |f|^q)^(1/q)        and        ‖f‖ = (mean |f|^q + mean |f′|^q)^(1/q).

Under any norm, λ f + (1 - λ) g is a Fréchet mean of f and g with those weights, by the triangle inequality. So
equation 12 solves equation 11 for every q, and not only for 2. The mean of many curves does depend on q.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from spckit.base.arrays import Array


@dataclass(frozen=True)
class Norm:
    """A norm of curves on equally spaced points, whose quadrature `weights` sum to 1.

    Attributes:
        exponent: q.
        with_slopes: Whether it is Sobolev's. A slope is the rise over the whole domain, so t's unit does not matter.
    """

    weights: Array
    exponent: float = 2.0
    with_slopes: bool = False

    def _terms(self, curves: Array) -> Array:
        """The values, followed by the slopes between them if those count."""
        if not self.with_slopes:
            return curves
        return np.concatenate([curves, np.diff(curves) * (len(self.weights) - 1)], axis=-1)

    @property
    def _term_weights(self) -> Array:
        if not self.with_slopes:
            return self.weights
        n_steps = len(self.weights) - 1
        return np.append(self.weights, np.full(n_steps, 1 / n_steps))

    def squared(self, curves: Array) -> Array:
        """‖f‖² of curves[..., point]."""
        terms = self._terms(curves)
        if self.exponent == 2:
            return terms**2 @ self._term_weights
        # Shares of the largest term cannot overflow, however high their power.
        sizes = np.abs(terms)
        largest = sizes.max(axis=-1)
        shares = sizes / np.where(largest > 0, largest, 1)[..., None]
        return largest**2 * (shares**self.exponent @ self._term_weights) ** (2 / self.exponent)

    def frechet_function(self, bank: Array) -> Callable[[Array], Array]:
        """The function of curves[curve, point] that gives their mean squared distances to a `bank` (equation 2)."""
        if self.exponent == 2:  # Pythagoras's theorem gives a closed form
            centre = bank.mean(axis=0)
            variance = self.squared(bank - centre).mean()
            return lambda curves: self.squared(curves - centre) + variance
        return lambda curves: np.array([self.squared(curve - bank).mean() for curve in curves])

    def mean(self, curves: Array) -> Array:
        """The Fréchet mean of curves[curve, point]: the curve that minimises their Fréchet function (equation 3)."""
        centre = curves.mean(axis=0)
        if self.exponent == 2:
            return centre
        # The function is convex. Standardising makes the search independent of the curves' units.
        spread = np.sqrt(self.squared(curves - centre).mean()) or 1.0
        standard = (curves - centre) / spread
        terms_of_points = self._terms(np.eye(len(centre)))

        def value_and_gradient(candidate: Array) -> tuple[float, Array]:
            differences = candidate - standard
            distances = np.sqrt(self.squared(differences))
            relative = self._terms(differences) / np.where(distances > 0, distances, 1)[:, None]
            pulls = np.sign(relative) * np.abs(relative) ** (self.exponent - 1) * self._term_weights
            return float(np.mean(distances**2)), terms_of_points @ (2 * distances @ pulls) / len(curves)

        best = scipy.optimize.minimize(value_and_gradient, np.zeros_like(centre), jac=True, method="L-BFGS-B")
        return centre + spread * best.x
