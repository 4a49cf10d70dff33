"""Conversion to and from scikit-fda, which is slow to import and so is imported only here."""

from typing import Any

import numpy as np
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis, VectorValuedBasis

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.data.layout import stack_rows


def unpack(fdata: Any) -> tuple[dict[str, Array], Array, Any, tuple[float, float], str]:
    """The arrays by variable, the grid, the ids, the domain and the name of the argument."""
    if not isinstance(fdata, FData) or fdata.dim_domain != 1:
        raise DataError("Expected a scikit-fda FData object whose domain has one dimension.")
    domain = fdata.domain_range[0]
    if isinstance(fdata, FDataIrregular):
        sizes = np.diff(fdata.start_indices, append=len(fdata.points))
        t, values = stack_rows(np.repeat(np.arange(len(sizes)), sizes), fdata.points[:, 0], fdata.values)
    elif isinstance(fdata, FDataGrid):
        t = fdata.grid_points[0]
        values = fdata.data_matrix
    else:
        t = np.linspace(*domain, 201)
        values = fdata(t)
    names = [name or f"X{index + 1}" for index, name in enumerate(fdata.coordinate_names)]
    if len(set(names)) < len(names):
        raise DataError("The FData object's coordinate_names must differ from each other.")
    ids = None if None in fdata.sample_names else list(fdata.sample_names)
    arrays = {name: values[..., index] for index, name in enumerate(names)}
    return arrays, t, ids, domain, fdata.argument_names[0] or "t"


def pack(t: Array, values: Array, domain: tuple[float, float], **names: Any) -> Any:
    """Readings as an FDataGrid if they fill one, and otherwise as an FDataIrregular."""
    if t.ndim == 1 and not np.isnan(values).any():
        return FDataGrid(values, grid_points=t, domain_range=domain, **names)
    read = ~np.isnan(values).all(axis=2)
    sizes = read.sum(axis=1)
    if not sizes.all():
        empty = names["sample_names"][sizes.argmin()]
        raise DataError(f"Curve {empty} has no readings, which scikit-fda cannot hold. Leave it out.")
    points = np.broadcast_to(t, read.shape)[read]
    return FDataIrregular(np.cumsum(sizes) - sizes, points, values[read], domain_range=(domain,), **names)


def pack_splines(coefficients: Array, domain: tuple[float, float], **names: Any) -> Any:
    """Cubic B-spline coefficients[curve, variable, function] as an FDataBasis."""
    curves, variables, size = coefficients.shape
    splines = BSplineBasis(domain_range=domain, n_basis=size, order=4)
    basis = splines if variables == 1 else VectorValuedBasis([splines] * variables)
    return FDataBasis(basis, coefficients.reshape(curves, -1), **names)
