"""Elastic registration (Srivastava et al., 2011), as scikit-fda does it. It is slow to import, and so is this module.

Curves are rows of values at equal steps from 0 to 1, in units of about their own swing.
"""

import numpy as np
from skfda.exploratory.stats import fisher_rao_karcher_mean
from skfda.preprocessing.registration import FisherRaoElasticRegistration
from skfda.representation import FDataGrid

from spckit.base.arrays import Array

_STEEPEST = 4  # time runs at most this many times faster or slower, so warping opens no long gap
_PENALTY = 0.1  # on bending time; without one, flat stretches are warped wildly to match their noise
_KARCHER_ROUNDS = 5  # each warps every curve, and the mean only has to fix the timing


def karcher_mean(curves: Array) -> Array:
    """The curve that is nearest to them all after warping, with their mean timing."""
    mean = fisher_rao_karcher_mean(
        FDataGrid(curves), penalty=_PENALTY, grid_dim=_STEEPEST, max_iter=_KARCHER_ROUNDS
    )
    return mean.data_matrix[0, :, 0]


def warps_onto(template: Array, curves: Array) -> Array:
    """Array[curve, point]: when each curve does what the template does at each point."""
    aligner = FisherRaoElasticRegistration(
        template=FDataGrid(template[None]), penalty=_PENALTY, grid_dim=_STEEPEST
    )
    aligner.fit_transform(FDataGrid(curves))
    return np.asarray(aligner.warping_.data_matrix[..., 0])
