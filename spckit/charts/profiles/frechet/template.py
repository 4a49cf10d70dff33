"""The template curve and its deformations.

A deformation is pivot + level + amplitude × (template((u − shift) / scale) − pivot).

Here u is t rescaled so that the domain, or the period, runs from 0 to 1.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array

PARAMETERS = ("level", "amplitude", "shift", "scale")
IDENTITY = np.array([0.0, 1.0, 0.0, 1.0])


@dataclass(frozen=True)
class Template:
    """A cubic spline on [0, 1], extended as a constant or periodically. Its slope has no jump at the ends.

    Attributes:
        pivot: The value that a change of amplitude leaves in place. The spline is the height above it.
    """

    pieces: Array  # [power, piece], highest power first
    periodic: bool
    pivot: float = 0.0

    @classmethod
    def through(cls, values: Array, periodic: bool) -> Self:
        """The spline through values at equal steps from 0 to 1."""
        from scipy.interpolate import CubicSpline

        if periodic:
            values = np.append(values[:-1], values[0])
        spline = CubicSpline(np.arange(len(values)), values, bc_type="periodic" if periodic else "clamped")
        return cls(spline.c, periodic)

    def _locate(self, u: Array) -> tuple[Array, Array]:
        size = self.pieces.shape[1]
        place = size * (u - np.floor(u) if self.periodic else np.minimum(np.maximum(u, 0), 1))
        piece = np.minimum(place.astype(np.intp), size - 1)
        return self.pieces.take(piece, axis=1), place - piece

    def __call__(self, u: Array) -> Array:
        return self.pivot + self.height(u)

    def height(self, u: Array) -> Array:
        """The values less the pivot."""
        (a, b, c, d), x = self._locate(u)
        return ((a * x + b) * x + c) * x + d

    def with_derivatives(self, u: Array) -> tuple[Array, Array, Array]:
        """The heights, slopes and second derivatives."""
        (a, b, c, d), x = self._locate(u)
        size, ax = self.pieces.shape[1], a * x
        bend = (6 * ax + 2 * b) * size**2
        if not self.periodic:
            bend *= (u > 0) & (u < 1)
        return ((ax + b) * x + c) * x + d, ((3 * ax + 2 * b) * x + c) * size, bend

    def deformed(self, parameters: Array, u: Array) -> Array:
        """Equation 23 for parameters[curve, 4], as array[curve, point]."""
        level, amplitude, shift, scale = parameters.T[..., None]
        return self.pivot + level + amplitude * self.height((u - shift) / scale)
