"""Penalised least squares for many curves at once, with generalised cross-validation (GCV)."""

from collections.abc import Iterator

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.data.smoothing.splines import Basis


def default_penalties(basis: Basis) -> Array:
    """Ten candidates from interpolation to a straight line, the same whatever the units of t."""
    return np.logspace(-10, 1, 10) * basis.length**3


def smooth(t: Array, values: Array, basis: Basis, candidates: Array) -> tuple[Array, Array, Array]:
    """The coefficients, the chosen penalty and the largest gap of values[curve, point, variable].

    A gap is a share of the domain. One at either end counts twice, since it has a reading on one side
    only. With fewer than two points, all three are NaN.
    """
    curves, points, variables = values.shape
    rows = np.ascontiguousarray(values.transpose(0, 2, 1)).reshape(curves * variables, points)
    coefficients = np.full((len(rows), basis.size), np.nan)
    penalties, gaps = np.full((2, len(rows)), np.nan)
    for members, grid, readings in _same_points(t, rows, variables, basis):
        if len(grid) > 1 and grid[-1] > grid[0]:
            coefficients[members], penalties[members] = _fit(basis, grid, readings, candidates)
            mirrored = np.concatenate([[2 * basis.start - grid[0]], grid, [2 * basis.end - grid[-1]]])
            gaps[members] = np.diff(mirrored).max() / basis.length
    shape = (curves, variables)
    return coefficients.reshape(*shape, basis.size), penalties.reshape(shape), gaps.reshape(shape)


def _same_points(
    t: Array, rows: Array, variables: int, basis: Basis
) -> Iterator[tuple[list[int] | slice, Array, Array]]:
    """The rows in groups that were read at the same points, and so share one factorisation."""
    slack = 1e-9 * basis.length
    grids = np.where((t >= basis.start - slack) & (t <= basis.end + slack), t, np.nan)
    read = ~np.isnan(rows) & ~np.isnan(grids if t.ndim == 1 else np.repeat(grids, variables, axis=0))
    if t.ndim == 1 and len(rows) and (read == read[0]).all():
        yield slice(None), t[read[0]], rows if read[0].all() else rows[:, read[0]]
        return
    groups: dict[bytes, list[int]] = {}
    for row, mask in enumerate(read):
        groups.setdefault((t if t.ndim == 1 else t[row // variables])[mask].tobytes(), []).append(row)
    for points, members in groups.items():
        yield members, np.frombuffer(points), rows[members][read[members]].reshape(len(members), -1)


def _fit(basis: Basis, grid: Array, readings: Array, candidates: Array) -> tuple[Array, Array]:
    """Diagonalising fit and roughness together makes each penalty a mere shrinking of the same scores."""
    design, roughness = basis(grid), basis.roughness
    fit = design.T @ design
    balance = np.trace(fit) / np.trace(roughness)
    try:
        # Not scipy's eigh: its BLAS threads and numpy's take turns to spin, at ten times the cost.
        whiten = np.linalg.inv(np.linalg.cholesky(fit + balance * roughness)).T
    except np.linalg.LinAlgError:  # the points nearly coincide
        return np.full((len(readings), basis.size), np.nan), np.full(len(readings), np.nan)
    seen, directions = np.linalg.eigh(whiten.T @ fit @ whiten)
    seen[-2:] = 1  # straight lines have no roughness, exactly
    rank = min(int((seen > 1e-12).sum()), len(grid))
    if rank < basis.size and not candidates.all():
        raise DataError(
            f"A penalty of 0 needs readings throughout the domain, at least {basis.size} of them; "
            f"a curve has {len(grid)}. Lower n_basis or use a positive penalty."
        )
    seen, directions = np.minimum(seen[-rank:], 1), whiten @ directions[:, -rank:] / np.sqrt(seen[-rank:])
    orthonormal = design @ directions
    scores = readings @ orthonormal
    stiffness = candidates[:, None] / balance * (1 - seen)
    removed = stiffness / (seen + stiffness)
    best = np.zeros(len(readings), dtype=int)
    if len(candidates) > 1 and len(grid) > 2:
        squares = scores**2 @ (removed**2).T
        if rank < len(grid):
            outside = readings - scores @ orthonormal.T
            squares += np.einsum("ij,ij->i", outside, outside)[:, None]
        freedom = len(grid) - rank + removed.sum(axis=1)
        best = np.divide(squares, freedom**2, out=np.full_like(squares, np.inf), where=freedom > 0).argmin(
            axis=1
        )
    return (scores * (1 - removed[best])) @ directions.T, candidates[best]
