"""Outlying curves by their depth, as scikit-fda finds them. It is slow to import, and so is this module."""

import warnings
from dataclasses import dataclass

import numpy as np
from skfda.exploratory.outliers import MSPlotOutlierDetector
from skfda.exploratory.visualization import Boxplot
from skfda.representation import FDataGrid

from spckit.base.arrays import Array


@dataclass(frozen=True)
class Box:
    """The functional boxplot of Sun and Genton (2011).

    Attributes:
        median: The deepest curve.
        central: The least and greatest values[2, point] of the deepest half of the curves.
        whiskers: The same of all the curves that are not `outlying`.
    """

    median: Array
    central: Array
    whiskers: Array
    outlying: Array


@dataclass(frozen=True)
class MagnitudeShape:
    """Each curve's directional outlyingness (Dai and Genton, 2018).

    Attributes:
        magnitude: Its mean along the curve.
        shape: Its variance along the curve.
        distance: The squared robust distance of that pair from the others, as a multiple of the cut-off.
        boundary: Points[2, point] of the ellipse on which that is 1.
    """

    magnitude: Array
    shape: Array
    distance: Array
    boundary: Array


def functional_boxplot(t: Array, values: Array) -> Box:
    """Of values[curve, point], by the modified band depth."""
    box = Boxplot(FDataGrid(values, t))
    central = np.array(box.central_envelope)[..., 0]
    return Box(box.median[:, 0], central, np.array(box.non_outlying_envelope)[..., 0], box.outliers)


def magnitude_shape(values: Array) -> MagnitudeShape:
    """Of values[curve, point]. The points count equally, and at each the curves must have some spread."""
    detector = MSPlotOutlierDetector(random_state=0)
    with warnings.catch_warnings():
        # Curves that differ only in level all have the same shape, and scikit-learn warns of a singular scatter.
        warnings.filterwarnings("ignore", module="sklearn.covariance")
        detector.fit_predict(FDataGrid(values))
    scatter = detector.cov_
    cut_off = detector.cutoff_value_ / detector.scaling_
    variances, axes = np.linalg.eigh(scatter.covariance_)
    angles = np.linspace(0, 2 * np.pi, 181)
    radii = np.sqrt(cut_off * np.maximum(variances, 0))
    boundary = scatter.location_[:, None] + (axes * radii) @ np.array([np.cos(angles), np.sin(angles)])
    magnitude, shape = detector.points_.T
    return MagnitudeShape(magnitude, shape, scatter.mahalanobis(detector.points_) / cut_off, boundary)
