"""The three ways of averaging curves. Each turns a curve into features that can be averaged linearly.

Equations are those of Papayiannis, Psarakis and Yannacopoulos (2021). The elastic model is that of Srivastava et
al. (2011), as scikit-fda has it.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.frechet.registration import PARAMETERS, Registration

_KARCHER_ROUNDS = 5  # each warps every curve, which is slow, and the mean only has to fix the timing


@dataclass(frozen=True)
class Pointwise:
    """The non-parametric model (equation 12): the features are the curve itself.

    Attributes:
        mean: The template on the points `u`, which have the quadrature `weights`.
    """

    u: Array
    weights: Array
    mean: Array

    def template(self, u: Array) -> Array:
        """The template anywhere."""
        return np.interp(u, self.u, self.mean)

    def features(self, curves: Array) -> Array:
        """Array[curve, feature]."""
        return curves

    def advance(self, moving: Array, features: Array, average: Array, weight: float) -> tuple[Array, Array]:
        """The next moving curves and their features, from the last ones, the new features and their `average`."""
        return average, average

    @property
    def deforms(self) -> list[str]:
        """Which of amplitude and phase may be deformed."""
        return []

    def deformations(self, difference: Array) -> dict[str, Array]:
        """A difference of features as the differences of those deformations, each a function on the domain."""
        return {}

    def parts(self, departure: Array) -> dict[str, Array]:
        """The charts that explain an alarm, from the average features' departure from Phase I."""
        return {}

    def distance(self, departure: Array, reference: Array) -> Array:
        """The standardised squared size of a departure. `reference` holds the departures of the reference curves."""
        return departure**2 @ self.weights

    def on_bounds(self, features: Array) -> dict[str, float]:
        """The share of the curves that sit on a bound, for each parameter where some do."""
        return {}


@dataclass(frozen=True)
class ShapeInvariant(Pointwise):
    """The features are level, amplitude, shift and scale."""

    registration: Registration

    def template(self, u: Array) -> Array:
        return self.registration.template(u)

    def features(self, curves: Array) -> Array:
        return self.registration(curves)

    def fitted(self, parameters: Array) -> Array:
        """The deformed templates."""
        return self.registration.template.deformed(parameters, self.u)

    def on_bounds(self, features: Array) -> dict[str, float]:
        if not len(features):
            return {}
        low, high = self.registration.bounds
        stuck = ((features <= low) | (features >= high)) & self.registration.free
        shares = dict(zip(PARAMETERS, stuck.mean(axis=0), strict=True))
        return {name: float(shares[name]) for name in ("shift", "scale") if shares[name]}

    def advance(self, moving: Array, features: Array, average: Array, weight: float) -> tuple[Array, Array]:
        # Equation 27: the deformation nearest to two curves in least squares is that nearest to their blend.
        blend = weight * self.fitted(features) + (1 - weight) * moving
        nearest = self.registration(blend, starts=1)
        return self.fitted(nearest), nearest

    @property
    def deforms(self) -> list[str]:
        level, amplitude, shift, scale = self.registration.free
        is_free = {"amplitude": level or amplitude, "phase": shift or scale}
        return [name for name in is_free if is_free[name]]

    def deformations(self, difference: Array) -> dict[str, Array]:
        """Λ at the template's heights, as in example 3.2, and Π(u) = scale × u + shift on the domain."""
        level, amplitude, shift, scale = np.moveaxis(difference, -1, 0)[..., None]
        heights = self.mean - self.registration.template.pivot
        both = {"amplitude": level + amplitude * heights, "phase": shift + scale * self.u}
        return {name: both[name] for name in self.deforms}

    def parts(self, departure: Array) -> dict[str, Array]:
        return {name: departure[..., n] for n, name in enumerate(PARAMETERS) if self.registration.free[n]}

    def distance(self, departure: Array, reference: Array) -> Array:
        """Mahalanobis's, so that the parameter that varies most does not hide a change in the others."""
        spread = np.where(self.registration.free, reference.std(axis=0), np.inf)
        spread[spread == 0] = 1e-9  # any change in a parameter that never varied is far out
        scaled = reference / spread
        correlation = scaled.T @ scaled / len(scaled)
        precision = np.linalg.inv(correlation + 1e-9 * np.eye(4))  # a fixed parameter has a row of zeros
        return (departure / spread @ precision * departure / spread).sum(axis=-1)


@dataclass(frozen=True)
class Elastic(Pointwise):
    """The features are the curve aligned by a Fisher-Rao warp, and then that warp."""

    @classmethod
    def of(cls, curves: Array, u: Array, weights: Array) -> Self:
        """The model whose template is the curves' Karcher mean."""
        from skfda.exploratory.stats import fisher_rao_karcher_mean

        centre = curves.mean()
        spread = curves.std()
        karcher = fisher_rao_karcher_mean(_as_skfda((curves - centre) / spread, u), max_iter=_KARCHER_ROUNDS)
        model = cls(u, weights, centre + spread * karcher.data_matrix[0, :, 0])
        # The Karcher mean fixes the timing; the heights are those of the aligned curves.
        return cls(u, weights, model.features(curves)[:, : len(u)].mean(axis=0))

    def features(self, curves: Array) -> Array:
        from skfda.preprocessing.registration import FisherRaoElasticRegistration

        warps = np.tile(self.u, (len(curves), 1))
        spread = self.mean.std() or 1
        shaped = np.ptp(curves, axis=1) > 1e-9 * spread  # a flat curve has no timing
        if shaped.any():
            data = _as_skfda(curves[shaped] / spread, self.u)
            aligner = FisherRaoElasticRegistration(template=_as_skfda(self.mean[None] / spread, self.u))
            aligner.fit_transform(data)
            warps[shaped] = aligner.warping_.data_matrix[..., 0]
        aligned = [np.interp(warp, self.u, curve) for warp, curve in zip(warps, curves, strict=True)]
        return np.hstack([np.reshape(aligned, warps.shape), warps])

    def advance(self, moving: Array, features: Array, average: Array, weight: float) -> tuple[Array, Array]:
        pairs = average.reshape(len(average), 2, -1)
        return np.array([np.interp(self.u, warp, aligned) for aligned, warp in pairs]), average

    @property
    def deforms(self) -> list[str]:
        return ["amplitude", "phase"]

    def deformations(self, difference: Array) -> dict[str, Array]:
        heights, timing = np.split(difference, 2, axis=-1)
        return {"amplitude": heights, "phase": timing}

    def parts(self, departure: Array) -> dict[str, Array]:
        return {name: change**2 @ self.weights for name, change in self.deformations(departure).items()}

    def distance(self, departure: Array, reference: Array) -> Array:
        """Amplitude and phase, each as a multiple of its mean in the reference."""
        usual = self.parts(reference)
        multiples = [part / max(usual[name].mean(), 1e-12) for name, part in self.parts(departure).items()]
        return np.sum(multiples, axis=0)


def _as_skfda(curves: Array, u: Array) -> Any:
    from skfda import FDataGrid

    return FDataGrid(curves, u)
