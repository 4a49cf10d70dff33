"""Locating a fault in a curve, by generalised least squares (Aitken, 1935).

Residuals smear a fault along the curve and over correlated variables. So each candidate fault is instead taken
off the curve, and judged by how far that lowers the curve's squared Mahalanobis distance. Let x be the curve less
its mean, P its precision (the inverse covariance), and f a fault. The fall is twice a log likelihood ratio:

    x'Px - (x - f)'P(x - f) = 2 f'Px - f'Pf.

For a shape s of unknown height, f = h s, the best height and the fall that it gives are

    h = s'Px / s'Ps,        fall = (s'Px)² / s'Ps.

A family with many shapes would win by chance, so each pays a charge, as a model does under Akaike's criterion. The
gain is the fall less the charge, and the likeliest fault is the one that gains most.

`likeliest` is that search. A chart brings its precision and its candidates. Those of the charts that rest on
principal components are in `find_faults`, below; the scan chart has its own.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.profiles.fpca import FunctionalPCA

Precision = Callable[[Array], Array]  # multiplies each of shapes[shape, point] by P

MOST_FAULTS = 3  # that are named in one curve; a reader cannot follow up more


class Fit(NamedTuple):
    """A fitted fault, which is `height` times `shape`, with the `kind` of its family and its `gain`."""

    kind: str
    gain: float
    shape: Array
    height: float


@dataclass(frozen=True)
class OneOf:
    """Candidates that are each one of `shapes[shape, point]`, at any height. Each may have its own `charge`."""

    kind: str
    shapes: Array
    charge: float | Array

    def fit(self, precision: Precision, weighted: Array) -> Fit:
        """The best of these candidates. The arguments are those of `likeliest`."""
        projections = self.shapes @ weighted
        information = (precision(self.shapes) * self.shapes).sum(axis=1)
        # A shape that lies wholly in a gap has no information, and gets no height.
        heights = projections / np.maximum(information, 1e-300)
        gains = heights * projections - self.charge
        best = gains.argmax()
        return Fit(self.kind, float(gains[best]), self.shapes[best], heights[best])


@dataclass(frozen=True)
class SumOf:
    """Candidates that combine the first one, two or more of `shapes[shape, point]`, with a charge for each."""

    kind: str
    shapes: Array
    charge: float
    charge_per_shape: float

    def fit(self, precision: Precision, weighted: Array) -> Fit:
        """The best of these candidates. The arguments are those of `likeliest`."""
        # The Cholesky factor makes the shapes orthogonal in turn, so each adds its own square to the fall.
        root = np.linalg.cholesky(precision(self.shapes) @ self.shapes.T)
        effects = scipy.linalg.solve_triangular(root, self.shapes @ weighted, lower=True)
        gains = np.cumsum(effects**2 - self.charge_per_shape) - self.charge
        n = gains.argmax() + 1
        heights = scipy.linalg.solve_triangular(root[:n, :n].T, effects[:n])
        return Fit(self.kind, float(gains[n - 1]), heights @ self.shapes[:n], 1.0)


Family = OneOf | SumOf


def likeliest(families: Iterable[Family], precision: Precision, weighted: Array) -> Fit:
    """The fault in one variable that best accounts for a curve.

    Args:
        families: The candidates.
        precision: Multiplies shapes by this variable's block of P, which is its precision given the others.
        weighted: This variable's part of Px.

    Returns:
        The candidate with the largest gain; of equals, the first.
    """
    return max((family.fit(precision, weighted) for family in families), key=lambda fit: fit.gain)


def edges(size: int, parts: int) -> Array:
    """The positions that cut `size` points into at most so many nearly equal `parts`, with both ends."""
    return np.unique(np.linspace(0, size, parts + 1).round().astype(int))


def intervals(edges: Array, shortest: int) -> tuple[Array, Array]:
    """The starts and the ends, as columns, of all intervals between `edges` of at least `shortest` parts."""
    first, last = np.triu_indices(len(edges), shortest)
    return edges[first, None], edges[last, None]


# The precision and the candidates of the charts that rest on principal components. A point is a spline coefficient.

_PER_COEFFICIENT = 3.0  # chance alone gives a fall of 1 on average, and of more than 3 one time in twelve
_PER_PLACE = 6.0  # about 2 log(20), which chance gives to the best of twenty separate places
_CONVINCING = 15.0  # a gain that chance seldom gives to any candidate
_LEAST_SHARE = 0.1  # of the largest gain; less may be what an imperfect fit of that fault left over
_WAVES = 4  # more would mimic a local fault, and take in the ordinary variation with it
_PARTS = 40  # a candidate starts and ends at their edges; the usual 30 splines can each be one


def find_faults(model: FunctionalPCA, coefficients: Array) -> tuple[Array, Array]:
    """The faults that account for an unusual curve. The likeliest is taken off before the next is sought.

    Args:
        model: The principal components of the reference.
        coefficients: The curve, as array[variable, spline].

    Returns:
        The faults' coefficients, in the same layout, and each variable's gain. Those without a fault have zeros.
    """
    remainder = model.coordinates(coefficients[None])[0].reshape(coefficients.shape)
    n_variables, n_splines = remainder.shape
    to_coordinates = model.scaling @ model.basis.root

    # In the model's coordinates the covariance is VΛV' + ridge I. By Woodbury's identity its inverse is
    # (I - WW') / ridge, where W is V with each column scaled by the root of λ / (λ + ridge).
    ridge = _ridge(model, remainder.size)
    eigenvalues = model.components.eigenvalues
    scaled = model.components.vectors * np.sqrt(eigenvalues / (eigenvalues + ridge))
    scaled = scaled.reshape(n_variables, n_splines, -1)
    loadings = to_coordinates @ scaled
    precisions = (_outer(to_coordinates) - _outer(loadings)) / ridge

    families = list(_spline_families(n_splines))
    faults = np.zeros_like(remainder)
    evidence = np.zeros(n_variables)
    suspects = list(range(n_variables))
    for _ in range(min(MOST_FAULTS, n_variables)):
        whole = (to_coordinates @ remainder[..., None])[..., 0]
        explained = loadings @ np.tensordot(remainder, scaled)
        weighted = (whole - explained) / ridge
        fits = {v: likeliest(families, _times(precisions[v]), weighted[v]) for v in suspects}
        worst = max(fits, key=lambda v: fits[v].gain)
        fit = fits[worst]
        unconvincing = fit.gain < max(_CONVINCING, _LEAST_SHARE * evidence.max())
        if evidence.any() and unconvincing:
            break
        faults[worst] = fit.height * fit.shape
        evidence[worst] = max(fit.gain, 1e-9)  # the first fault is named, however little it gains
        remainder[worst] -= faults[worst] @ to_coordinates[worst]
        suspects.remove(worst)
    return faults, evidence


def _ridge(model: FunctionalPCA, dimensions: int) -> float:
    """Small eigenvalues are underestimated, or missing, so all get the mean variance of what SPE measures."""
    components = model.components
    total = components.eigenvalues.sum()
    left_out = max(total - components.variances.sum(), 1e-3 * total)  # positive even if all are kept
    return float(left_out / max(dimensions - len(components.kept), 1))


def _outer(matrices: Array) -> Array:
    return matrices @ matrices.transpose(0, 2, 1)


def _times(matrix: Array) -> Precision:
    return lambda shapes: shapes @ matrix


def _spline_families(size: int) -> Iterator[Family]:
    places = np.arange(size)
    cuts = edges(size, _PARTS)
    starts, ends = intervals(cuts, shortest=1)
    plateaus = ((places >= starts) & (places < ends)).astype(float)
    bumps = plateaus * np.sin(np.pi * (places - starts + 1) / (ends - starts + 1)) ** 2
    shapes = np.vstack([np.ones(size), plateaus, bumps])
    charges = np.full(len(shapes), _PER_COEFFICIENT + _PER_PLACE)
    charges[0] = _PER_COEFFICIENT  # a change of level has no place to choose
    yield OneOf("level, plateau or bump", shapes, charges)

    # Any other shape: slow waves over the whole domain, or free coefficients on a stretch of it.
    waves = np.cos(np.pi * np.outer(places[:_WAVES], places + 0.5) / size)
    yield SumOf("waves", waves, 0.0, _PER_COEFFICIENT)
    for start in cuts[:-1]:
        yield SumOf("stretch", np.eye(size)[start:], _PER_PLACE, _PER_COEFFICIENT)
