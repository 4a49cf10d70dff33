"""Curves as penalised splines (Ramsay and Silverman 2005, chapter 5).

A curve is a sum of cubic B-splines, x(t) = Σ cₖ φₖ(t). Its coefficients weigh the fit to the readings against
roughness, by minimising

    Σⱼ (yⱼ − x(tⱼ))² + λ ∫ x″(t)² dt

Of several candidates for the penalty λ, each curve takes the one with the least generalised cross-validation
score, GCV = n SSE / (n − df)², where df is the trace of the smoother (Craven and Wahba, 1979).
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import conform_all, option
from spckit.data.banded_fit import fit_banded
from spckit.data.columns import locate, positions
from spckit.data.curve_making import Names
from spckit.data.curves import Curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from scipy.interpolate import BSpline


_ROUNDING = 1e-9  # of a share of the domain
# Diagonalising costs the cube of the number of splines, and pays unless they are many and the curves few.
_MANY_SPLINES = 50
_FEW_CURVES = 10
# Penalties, as multiples of the one that weighs fit and roughness alike, that leave the equations well conditioned.
_MODERATE_PENALTIES = (1e-6, 1e10)
_CANCELLATION = 1e-6  # a difference that is this share of its terms has ten digits left


@dataclass(frozen=True)
class Basis:
    """`size` cubic B-splines on [start, end]."""

    start: float
    end: float
    size: int

    @property
    def length(self) -> float:
        """The length of the domain."""
        return self.end - self.start

    def __call__(self, t: ArrayLike, derivative: int = 0) -> Array:
        """The functions, or a derivative of them, as array[point, function]."""
        unit = (np.asarray(t, dtype=float) - self.start) / self.length
        values = _unit_splines(self.size)(unit, derivative)
        return values / self.length**derivative if derivative else values

    def excludes(self, t: Array) -> Array:
        """Which points lie outside the domain, by more than rounding error."""
        middle = (self.start + self.end) / 2
        return np.abs(t - middle) > self.length * (0.5 + _ROUNDING)

    def gaps(self, t: Array) -> Array:
        """The intervals before, between and after some points. One at an end has one neighbour, so counts twice."""
        return np.diff(np.concatenate([[2 * self.start - t[0]], t, [2 * self.end - t[-1]]]))

    @property
    def roughness(self) -> Array:
        """The integrals of the products of second derivatives."""
        return _unit_products(self.size, 2) / self.length**3

    @property
    def straight(self) -> Array:
        """The coefficients[function, 2] of a constant and a slope. The slope's are Greville's means of the knots."""
        knots = _unit_splines(self.size).t
        return np.column_stack([np.ones(self.size), (knots[1:-3] + knots[2:-2] + knots[3:-1]) / 3])

    @property
    def root(self) -> Array:
        """Takes coefficients to coordinates, in which a dot product is the integral of a product."""
        return _unit_root(self.size) * np.sqrt(self.length)

    def from_coordinates(self, coordinates: Array) -> Array:
        """Coefficients[..., variable, function] from coordinates[..., variable × function]."""
        blocks = coordinates.reshape(*coordinates.shape[:-1], coordinates.shape[-1] // self.size, self.size)
        inverse = _unit_inverse_root(self.size) / np.sqrt(self.length)
        return (blocks.reshape(-1, self.size) @ inverse).reshape(blocks.shape)

    @property
    def mesh(self) -> Array:
        """Points close enough together to stand for the whole domain."""
        return np.linspace(self.start, self.end, len(self.on_mesh))

    @property
    def on_mesh(self) -> Array:
        """The functions on the mesh."""
        return self.at_steps(max(201, 10 * self.size + 1))

    def at_steps(self, points: int) -> Array:
        """The functions at so many equally spaced points."""
        return _unit_mesh(self.size, points)[0]

    def project(self, values: Array) -> Array:
        """The least-squares coefficients of values[..., point] at equal steps over the domain."""
        return values @ _unit_mesh(self.size, values.shape[-1])[1].T


@functools.cache
def _unit_splines(size: int) -> BSpline:
    from scipy.interpolate import BSpline

    knots = np.pad(np.linspace(0, 1, size - 2), 3, mode="edge")
    return BSpline(knots, np.eye(size), 3)


@functools.cache
def _unit_products(size: int, derivative: int) -> Array:
    """Exact, since four Gauss points integrate a product of cubics between two knots."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    pieces = size - 3
    values = _unit_splines(size)(
        ((np.arange(pieces)[:, None] + (nodes + 1) / 2) / pieces).ravel(), derivative
    )
    return values.T * np.tile(weights / (2 * pieces), pieces) @ values


@functools.cache
def _unit_root(size: int) -> Array:
    return np.linalg.cholesky(_unit_products(size, 0))


@functools.cache
def _unit_inverse_root(size: int) -> Array:
    return np.linalg.inv(_unit_root(size))


@functools.cache
def _unit_mesh(size: int, points: int) -> tuple[Array, Array]:
    values = _unit_splines(size)(np.linspace(0, 1, points))
    return values, np.linalg.solve(values.T @ values, values.T)


def default_penalties(basis: Basis) -> Array:
    """Ten candidates from interpolation to a straight line, the same whatever the units of t."""
    return np.logspace(-10, 1, 10) * basis.length**3


def smooth(t: Array, values: Array, basis: Basis, candidates: Array) -> tuple[Array, Array, Array]:
    """The coefficients, the chosen penalty and the largest gap of values[curve, point, variable].

    A gap is a share of the domain. With fewer than two points, all three are NaN.
    """
    curves, points, variables = values.shape
    # Selecting variables leaves the readings of each together, so this order seldom needs a copy.
    rows = values.transpose(2, 0, 1).reshape(variables * curves, points)
    coefficients = np.full((len(rows), basis.size), np.nan)
    penalties = np.full(len(rows), np.nan)
    gaps = np.full(len(rows), np.nan)
    for members, grid, readings in _same_points(t, rows, variables, basis):
        if len(grid) > 1 and grid[-1] > grid[0]:
            coefficients[members], penalties[members] = _fit(basis, grid, readings, candidates)
            gaps[members] = basis.gaps(grid).max() / basis.length

    def by_curve(by_row: Array) -> Array:
        return by_row.reshape(variables, curves, *by_row.shape[1:]).swapaxes(0, 1)

    return by_curve(coefficients), by_curve(penalties), by_curve(gaps)


def _same_points(
    t: Array, rows: Array, variables: int, basis: Basis
) -> Iterator[tuple[list[int] | slice, Array, Array]]:
    """The rows in groups that were read at the same points, and so share one factorisation."""
    slack = _ROUNDING * basis.length
    inside = (t >= basis.start - slack) & (t <= basis.end + slack)
    unread = np.isnan(rows)
    if t.ndim == 1 and inside.all() and not unread.any():
        yield slice(None), t, rows
        return
    read = ~unread & (inside if t.ndim == 1 else np.tile(inside, (variables, 1)))
    groups: dict[bytes, list[int]] = {}
    if t.ndim == 1:
        # On a shared grid most rows are whole, and need no looking at one by one.
        is_whole = (read == inside).all(axis=1)
        if is_whole.any():
            groups[t[inside].tobytes()] = np.flatnonzero(is_whole).tolist()
    else:
        is_whole = np.zeros(len(rows), dtype=bool)
    for row in np.flatnonzero(~is_whole).tolist():
        grid = t if t.ndim == 1 else t[row % len(t)]
        groups.setdefault(grid[read[row]].tobytes(), []).append(row)
    for points, members in groups.items():
        yield members, np.frombuffer(points), rows[members][read[members]].reshape(len(members), -1)


def _fit(basis: Basis, grid: Array, readings: Array, candidates: Array) -> tuple[Array, Array]:
    """The coefficients and the penalties of readings[curve, point] on one grid."""
    design = basis(grid)
    if basis.size >= _MANY_SPLINES and len(readings) <= _FEW_CURVES:
        roughness = basis.roughness
        least, most = np.multiply(_MODERATE_PENALTIES, np.vdot(design, design) / np.trace(roughness))
        are_moderate = least <= candidates.min() and candidates.max() <= most
        # The band cannot tell which directions the readings leave open, so they must be many and spread out.
        are_ample = len(grid) > basis.size and grid[-1] - grid[0] > basis.length / 2
        if are_moderate and are_ample:
            return fit_banded(design, roughness, basis.straight, readings, candidates)
    return _fit_by_shrinking(basis, design, readings, candidates)


def _fit_by_shrinking(basis: Basis, design: Array, readings: Array, candidates: Array) -> tuple[Array, Array]:
    """Diagonalising fit and roughness together makes each penalty a mere shrinking of the same scores."""
    points = len(design)
    try:
        seen, directions, balance = _diagonalised(basis, (design.T @ design).tobytes())
    except np.linalg.LinAlgError:  # the points nearly coincide
        return np.full((len(readings), basis.size), np.nan), np.full(len(readings), np.nan)
    rank = min(int(np.count_nonzero(seen > 1e-12)), points)
    if rank < basis.size and not candidates.all():
        raise DataError(
            f"A penalty of 0 needs readings throughout the domain, at least {basis.size} of them; "
            f"a curve has {points}. Lower n_basis or use a positive penalty."
        )
    directions = directions[:, -rank:] / np.sqrt(seen[-rank:])
    seen = np.minimum(seen[-rank:], 1)
    orthonormal = design @ directions
    scores = readings @ orthonormal
    stiffness = candidates[:, None] / balance * (1 - seen)
    removed = stiffness / (seen + stiffness)  # the share of each score that each candidate smooths away
    best = np.zeros(len(readings), dtype=int)
    if len(candidates) > 1 and points > 2:
        squares = scores**2 @ (removed**2).T
        if rank < points:
            squares += _squares_outside(readings, scores, orthonormal)[:, None]
        freedom = points - rank + removed.sum(axis=1)
        gcv = np.divide(squares, freedom**2, out=np.full_like(squares, np.inf), where=freedom > 0)
        best = gcv.argmin(axis=1)
    scores *= (1 - removed)[best]
    return scores @ directions.T, candidates[best]


@functools.lru_cache(maxsize=128)  # the same gaps recur in other variables, in refits and in planted faults
def _diagonalised(basis: Basis, products: bytes) -> tuple[Array, Array, float]:
    """The directions in which both the design's `products` and the roughness are diagonal.

    Returns:
        How much of each direction the readings determine, from 0 to 1, the rest being roughness; the directions
        as columns; and the penalty at which the two are weighed alike.
    """
    fit = np.frombuffer(products).reshape(basis.size, basis.size)
    roughness = basis.roughness
    balance = np.trace(fit) / np.trace(roughness)
    # Not scipy's eigh: its BLAS threads and numpy's take turns to spin, at ten times the cost.
    whiten = np.linalg.inv(np.linalg.cholesky(fit + balance * roughness)).T
    seen, directions = np.linalg.eigh(whiten.T @ fit @ whiten)
    seen[-2:] = 1  # straight lines have no roughness, exactly
    return seen, whiten @ directions, balance


def _squares_outside(readings: Array, scores: Array, orthonormal: Array) -> Array:
    """Each curve's sum of squares that no spline can fit: by Pythagoras, unless too few digits would be left."""
    total = np.vecdot(readings, readings)
    squares = total - np.vecdot(scores, scores)
    is_imprecise = squares < _CANCELLATION * total
    if is_imprecise.any():
        residuals = readings[is_imprecise] - scores[is_imprecise] @ orthonormal.T
        squares[is_imprecise] = np.vecdot(residuals, residuals)
    return squares


def count_readings(curves: Curves) -> Array:
    """The number of readings, as array[curve, variable]."""
    n, points, variables = curves.values.shape
    unread = np.isnan(curves.values)
    return points - unread.sum(axis=1) if unread.any() else np.full((n, variables), points)


def usual_gap(curves: Curves) -> Array:
    """For each variable, a gap that is no more than coarse sampling: half again the usual step."""
    readings = count_readings(curves)
    # Curves with next to no readings say nothing of the sampling.
    usual = [_upper_quartile(n[n > 2]) if (n > 2).any() else 0 for n in readings.T]
    return 1.5 / np.maximum(np.array(usual) - 1, 1)


def _upper_quartile(counts: Array) -> float:
    """Mostly all curves have as many readings, and then no sorting is needed."""
    return counts[0] if (counts == counts[0]).all() else np.quantile(counts, 0.75)


@dataclass(frozen=True)
class _Settings:
    n_basis: int = option(least=4)
    penalty: Sequence[float] | None = option(least=0)


@dataclass(frozen=True)
class Smoother:
    """How curves are smoothed. A chart keeps it, to treat new curves as it treated the reference."""

    basis: Basis
    candidates: tuple[float, ...]

    @classmethod
    def of(cls, curves: Curves, n_basis: int, penalty: float | Sequence[float] | None) -> Smoother:
        """The smoother for these curves' domain."""
        settings = _Settings(n_basis, penalty)  # type: ignore[arg-type]
        conform_all(settings)
        basis = Basis(*curves.domain, settings.n_basis)
        if not basis.length > 0:
            raise DataError(
                f"All readings are at t = {basis.start:g}, so they do not form curves. "
                "Check the column for t, or choose a longer period."
            )
        return cls(basis, tuple(settings.penalty or default_penalties(basis).tolist()))

    def __call__(self, curves: Curves | SmoothCurves) -> SmoothCurves:
        """Smooth the curves, unless they are already smoothed this way."""
        if isinstance(curves, SmoothCurves):
            return curves if curves.smoother == self else self(curves.raw)
        coefficients, penalties, gaps = smooth(curves.t, curves.values, self.basis, np.array(self.candidates))
        return SmoothCurves(curves, coefficients, penalties, gaps, self)


@dataclass(frozen=True, eq=False, repr=False)
class SmoothCurves:
    """Curves that can be evaluated anywhere in their domain. `Curves.smooth` makes them.

    Attributes:
        raw: The readings.
        coefficients: Array[curve, variable, function]; NaN for a curve with fewer than two points.
        penalties: Array[curve, variable], the penalty each was smoothed with.
        gaps: Array[curve, variable], the longest interval without readings, as a share of the domain.
        smoother: The splines, and the candidates for the penalty.

    >>> line = Curves.from_arrays({"x": [[0, 2, 4, 6]]}, t=[0, 1, 2, 3]).smooth(n_basis=5)
    >>> line([1.5]).round(6), line([1.5], derivative=1).round(6)
    (array([[[3.]]]), array([[[2.]]]))
    """

    raw: Curves
    coefficients: Array
    penalties: Array
    gaps: Array
    smoother: Smoother

    @property
    def ids(self) -> pd.Index:
        """One label a curve."""
        return self.raw.ids

    @property
    def variables(self) -> list[str]:
        """The names of the variables."""
        return self.raw.variables

    @property
    def scalars(self) -> pd.DataFrame:
        """One row a curve."""
        return self.raw.scalars

    @property
    def domain(self) -> tuple[float, float]:
        """The start and end of t."""
        return self.smoother.basis.start, self.smoother.basis.end

    def __call__(self, grid: ArrayLike, *, derivative: int = 0) -> Array:
        """Evaluate the curves.

        Args:
            grid: Points of the domain.
            derivative: The order of a derivative to evaluate instead, up to 3.

        Returns:
            Array[curve, point, variable]; NaN outside the domain.
        """
        if derivative not in (0, 1, 2, 3):
            raise DataError(f"Cubic splines have derivatives 0 to 3, not {derivative!r}.")
        basis = self.smoother.basis
        t = np.atleast_1d(np.asarray(grid, dtype=float))
        values = basis(t, derivative)
        values[basis.excludes(t)] = np.nan
        return (self.coefficients @ values.T).transpose(0, 2, 1)

    def derivative(self, order: int = 1) -> Curves:
        """A derivative as curves of its own, to plot or chart.

        Args:
            order: 1 for the slope, 2 for the curvature; at most 3.

        Returns:
            Curves whose variables are named x', x'', ...
        """
        mesh = self.smoother.basis.mesh
        values = self(mesh, derivative=order)
        # A slope across a gap is a guess, so the gaps of the readings stay gaps.
        long_gap = self.gaps > np.maximum(0.2, usual_gap(self.raw))  # the charts' default max_gap
        values[np.broadcast_to(long_gap[:, None], values.shape)] = np.nan
        names = [name + "'" * order for name in self.variables]
        return replace(self.raw, variables=names, t=mesh, values=values)

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, key: Any) -> SmoothCurves:
        """Curves by position, slice, mask or id, as for `Curves`."""
        rows = positions(self.ids, key)
        return self._part(self.raw[rows], rows)

    def select(self, *, variables: Names = None, ids: Sequence[Any] | None = None) -> SmoothCurves:
        """Some of the variables or curves, in the order given.

        Args:
            variables: The names to keep; by default all.
            ids: The curves to keep; by default all.

        Returns:
            Those curves, smoothed as they were.
        """
        chosen = self if ids is None else self[np.array([locate(self.ids, i) for i in ids], dtype=int)]
        raw = chosen.raw.select(variables=variables)
        return chosen._part(raw, np.s_[:, [self.variables.index(name) for name in raw.variables]])

    def _part(self, raw: Curves, index: Any) -> SmoothCurves:
        return SmoothCurves(
            raw, self.coefficients[index], self.penalties[index], self.gaps[index], self.smoother
        )

    def to_skfda(self) -> Any:
        """Hand the curves to scikit-fda.

        Returns:
            An FDataBasis with the same splines.
        """
        from spckit.data import skfda_bridge

        return skfda_bridge.pack_splines(self.coefficients, self.domain, **self.raw._skfda_names())

    def plot(self, *, highlight: Sequence[Any] = ()) -> Figure:
        """Draw the splines, one panel a variable.

        Args:
            highlight: The ids of curves to draw in colour, over their readings.

        Returns:
            A matplotlib figure.
        """
        from spckit.display.curves import smooth_view

        return smooth_view(self, highlight).plot()

    def __repr__(self) -> str:
        return f"<Smooth{repr(self.raw)[1:-1]}; {self.smoother.basis.size} B-splines>"
