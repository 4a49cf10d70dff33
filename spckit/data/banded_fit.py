"""Penalised splines from their banded equations, for many splines and few curves on a grid.

With the design B and the roughness R, the coefficients solve (BᵀB + λR) c = Bᵀy. A cubic B-spline overlaps only
three others on either side, so the matrix is a band, and the cost is linear in the number of splines.

GCV also needs the trace of the smoother, which by Jacobi's formula is the derivative of log det(s BᵀB + λR) at
s = 1. Solving at s = 1 + ih, for a tiny h, leaves the solution as it is, and gives that derivative to full precision
as Im log det / h. This is the complex step of Squire and Trapp (1998).
"""

import numpy as np
import scipy

from spckit.base.arrays import Array

_OVERLAP = 3  # diagonals on either side of the main one
_STEP = 1e-20  # its square is far below rounding


def fit_banded(
    design: Array, roughness: Array, straight: Array, readings: Array, candidates: Array
) -> tuple[Array, Array]:
    """The coefficients of readings[curve, point], each at the candidate with the least GCV; and that penalty.

    The columns of `straight` are the coefficients of two straight lines.
    """
    curves, points = readings.shape
    size = len(roughness)
    # A straight line passes any penalty unchanged. Left in, it would be blurred by the rounding of a large one.
    lines = design @ straight
    weights = np.linalg.solve(lines.T @ lines, lines.T @ readings.T).T
    remainders = readings - weights @ lines.T

    # The candidates' equations follow each other along one band, so that one call solves them all.
    fit = _band(design.T @ design) * (1 + 1j * _STEP)
    equations = np.tile(fit, len(candidates))
    equations.real += np.kron(candidates, _band(roughness))
    right_sides = np.tile(remainders @ design, len(candidates)).T
    factors, _, solutions, _ = scipy.linalg.lapack.zgbsv(_OVERLAP, _OVERLAP, equations, right_sides)
    pivots = factors[2 * _OVERLAP].reshape(len(candidates), size)
    traces = (pivots.imag / pivots.real).sum(axis=1) / _STEP
    coefficients = solutions.real.T.copy().reshape(curves, len(candidates), size)

    residuals = (coefficients.reshape(-1, size) @ design.T).reshape(curves, len(candidates), points)
    residuals -= remainders[:, None]
    best = (np.vecdot(residuals, residuals) / (points - traces) ** 2).argmin(axis=1)
    return weights @ straight.T + coefficients[np.arange(curves), best], candidates[best]


def _band(matrix: Array) -> Array:
    """A symmetric band as LAPACK stores it: a row for each diagonal, below some rows to work in."""
    band = np.zeros((3 * _OVERLAP + 1, len(matrix)))
    for offset in range(_OVERLAP + 1):
        diagonal = matrix.diagonal(offset)
        band[2 * _OVERLAP - offset, offset:] = diagonal
        band[2 * _OVERLAP + offset, : len(diagonal)] = diagonal
    return band
