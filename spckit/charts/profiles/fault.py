"""The faults, one variable at a time, that best account for an unusual curve.

Residuals smear a fault along the curve and over correlated variables. So each candidate fault is instead taken
off the curve, and judged by how far that lowers the curve's Mahalanobis distance: a likelihood ratio.
"""

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.profiles.fpca import FunctionalPCA

# What a candidate must gain, in squared distance, for each free coefficient and for the choice of its place.
_PER_COEFFICIENT, _PER_PLACE = 3.0, 6.0
_CONVINCING = 15.0  # a gain that chance seldom gives to any candidate
_MOST_FAULTS = 3
_WAVES = 4  # more would mimic a local fault, and take in the ordinary variation with it
_MOST_EDGES = 40  # at which a candidate may start or end


def find_faults(model: FunctionalPCA, coefficients: Array) -> tuple[Array, Array]:
    """For coefficients[variable, function], the faults' coefficients and the evidence for each.

    The likeliest fault is taken off before the next is sought. Variables without one have zeros.
    """
    to_coordinates, components = model.scaling @ model.basis.root, model.components
    left = model.coordinates(coefficients[None])[0].reshape(coefficients.shape)
    # Small eigenvalues are underestimated, or missing, so all get the mean variance of what SPE measures.
    total = components.eigenvalues.sum()
    ridge = max(total - components.variances.sum(), 1e-3 * total) / max(left.size - len(components.kept), 1)
    vectors = components.vectors * np.sqrt(components.eigenvalues / (components.eigenvalues + ridge))
    vectors = vectors.reshape(*left.shape, -1)
    seen = to_coordinates @ vectors
    precisions = (to_coordinates @ to_coordinates.transpose(0, 2, 1) - seen @ seen.transpose(0, 2, 1)) / ridge

    faults, evidence = np.zeros_like(left), np.zeros(len(left))
    suspects = list(range(len(left)))
    for _ in range(min(_MOST_FAULTS, len(left))):
        pulls = ((to_coordinates @ left[..., None])[..., 0] - seen @ np.tensordot(left, vectors)) / ridge
        found = {n: _likeliest(precisions[n], pulls[n]) for n in suspects}
        worst = max(found, key=lambda n: found[n][0])
        gain, fault = found[worst]
        if evidence.any() and gain < max(_CONVINCING, evidence.max() / 10):
            break
        faults[worst], evidence[worst] = fault, max(gain, 1e-9)
        left[worst] -= fault @ to_coordinates[worst]
        suspects.remove(worst)
    return faults, evidence


def _likeliest(precision: Array, pull: Array) -> tuple[float, Array]:
    """The net gain and coefficients of one variable's best fault f, which gains 2 f·pull − f·precision·f."""
    size = len(pull)
    places = np.arange(size)
    edges = np.unique(np.linspace(0, size, _MOST_EDGES + 1).round().astype(int))
    starts, ends = (edges[side][:, None] for side in np.triu_indices(len(edges), 1))
    inside = (places >= starts) & (places < ends)
    plateaus_and_bumps = np.vstack(
        [inside, inside * np.sin(np.pi * (places - starts + 1) / (ends - starts + 1)) ** 2]
    )
    shapes = np.vstack([np.ones(size), plateaus_and_bumps])
    heights = shapes @ pull / (shapes @ precision * shapes).sum(axis=1)
    gains = heights * (shapes @ pull) - _PER_COEFFICIENT - _PER_PLACE * (np.arange(len(shapes)) > 0)
    best = gains.argmax()
    candidates = [(float(gains[best]), heights[best] * shapes[best])]

    # Any other shape: slow waves over the whole domain, or free coefficients on a stretch of it.
    waves = np.cos(np.pi * np.outer(places[:_WAVES], places + 0.5) / size)
    families = [(waves, 0.0), *((np.eye(size)[start:], _PER_PLACE) for start in edges[:-1])]
    for family, cost in families:
        # One Cholesky factor gives the gain of every leading part of the family.
        root = np.linalg.cholesky(family @ precision @ family.T)
        steps = scipy.linalg.solve_triangular(root, family @ pull, lower=True)
        gains = np.cumsum(steps**2 - _PER_COEFFICIENT) - cost
        n = gains.argmax() + 1
        candidates.append(
            (float(gains[n - 1]), scipy.linalg.solve_triangular(root[:n, :n].T, steps[:n]) @ family[:n])
        )
    return max(candidates, key=lambda candidate: candidate[0])
