"""Recognising scikit-fda's objects without importing it, so that charts take them as they are."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves, Smoother


def as_curves(data: Any) -> Any:
    """Curves for an FData, or for a dict or DataFrame that holds some. All else is returned as it is."""
    if not _holds_fdata(data):
        return data
    from spckit.data import skfda_bridge

    curves = Curves.from_skfda(data)
    coefficients = skfda_bridge.own_splines(data)
    if coefficients is None:
        return curves
    # These curves are smoothed already, in the splines that charts use, and need not be smoothed again.
    zeros = np.zeros(coefficients.shape[:2])
    smoother = Smoother.of(curves, coefficients.shape[2], None)
    return SmoothCurves(curves, coefficients, penalties=zeros, gaps=zeros, smoother=smoother)


def is_source_of(data: Any, curves: Any) -> bool:
    """Whether `as_curves` makes these curves of `data`, which holds an FData."""
    if not isinstance(curves, Curves | SmoothCurves) or not _holds_fdata(data):
        return False
    try:
        made = as_curves(data)
    except DataError:
        return False
    if type(made) is not type(curves):
        return False
    first, second = (each.raw if isinstance(each, SmoothCurves) else each for each in (made, curves))
    return (
        first.ids.equals(second.ids)
        and first.variables == second.variables
        and first.scalars.equals(second.scalars)
        and np.array_equal(first.t, second.t, equal_nan=True)
        and np.array_equal(first.values, second.values, equal_nan=True)
    )


def _holds_fdata(data: Any) -> bool:
    # Whoever has an FData has imported scikit-fda.
    if "skfda.representation" not in sys.modules or isinstance(data, Curves | SmoothCurves):
        return False
    from spckit.data.skfda_bridge import as_fdata

    parts = [part for _, part in data.items()] if isinstance(data, Mapping | pd.DataFrame) else [data]
    return any(as_fdata(part) is not None for part in parts)
