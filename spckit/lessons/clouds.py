"""Clouds of points in the plane: how far a point is from one, and the ellipse around it."""

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.display.views import Line, Style


def squared_distance(offsets: Array, covariance: Array) -> Array:
    """T² of each offset from the centre."""
    return np.sum(offsets @ np.linalg.inv(covariance) * offsets, axis=-1)


def ellipse(centre: ArrayLike, covariance: Array, t2: float, label: str, style: Style = "limit") -> Line:
    """The points that have this T²."""
    angle = np.linspace(0, 2 * np.pi, 120)
    x, y = (np.c_[np.cos(angle), np.sin(angle)] @ np.linalg.cholesky(t2 * covariance).T + centre).T
    return Line(x, y, label, style)
