"""Cubic B-splines with equally spaced knots."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array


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
        return _unit_values(self.size, unit, derivative) / self.length**derivative

    @property
    def roughness(self) -> Array:
        """The integrals of the products of second derivatives."""
        return _unit_products(self.size, 2) / self.length**3

    @property
    def root(self) -> Array:
        """Takes coefficients to coordinates, in which a dot product is the integral of a product."""
        return _unit_root(self.size) * np.sqrt(self.length)

    def from_coordinates(self, coordinates: Array) -> Array:
        """Coefficients[..., variable, function] from coordinates[..., variable × function]."""
        blocks = coordinates.reshape(*coordinates.shape[:-1], coordinates.shape[-1] // self.size, self.size)
        return blocks @ np.linalg.inv(self.root)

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


def _unit_values(size: int, t: Array, derivative: int = 0) -> Array:
    from scipy.interpolate import BSpline

    knots = np.pad(np.linspace(0, 1, size - 2), 3, mode="edge")
    return BSpline(knots, np.eye(size), 3)(t, derivative)


@functools.cache
def _unit_products(size: int, derivative: int) -> Array:
    """Exact, since four Gauss points integrate a product of cubics between two knots."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    pieces = size - 3
    values = _unit_values(size, ((np.arange(pieces)[:, None] + (nodes + 1) / 2) / pieces).ravel(), derivative)
    return values.T * np.tile(weights / (2 * pieces), pieces) @ values


@functools.cache
def _unit_root(size: int) -> Array:
    return np.linalg.cholesky(_unit_products(size, 0))


@functools.cache
def _unit_mesh(size: int, points: int) -> tuple[Array, Array]:
    values = _unit_values(size, np.linspace(0, 1, points))
    return values, np.linalg.solve(values.T @ values, values.T)
