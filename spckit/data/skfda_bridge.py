"""Conversion to and from scikit-fda. It is slow to import, so this module is imported only where it is used."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from skfda.representation import FData, FDataBasis, FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis, VectorValuedBasis

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.data.layout import stack_rows

_FEWEST_POINTS = 201  # at which an FDataBasis is read
_POINTS_A_FUNCTION = 4  # of a large basis, so that its fastest wave is not missed


@dataclass(frozen=True)
class Unpacked:
    """What `Curves.from_arrays` needs, by variable; and the name of the argument."""

    arrays: dict[str, Array]
    t: dict[str, Array]
    domain: dict[str, tuple[float, float]]
    ids: Any
    scalars: pd.DataFrame | None
    label: str


def as_fdata(part: Any) -> Any:
    """The FData that this is, or that this column of a DataFrame holds; otherwise None."""
    held = part.array if isinstance(part, pd.Series) else part
    return held if isinstance(held, FData) else None


def unpack(data: Any) -> Unpacked:
    """An FData, or a dict or DataFrame of them and of scalars."""
    parts = dict(data.items()) if isinstance(data, Mapping | pd.DataFrame) else {None: data}
    functional = {key: as_fdata(part) for key, part in parts.items() if as_fdata(part) is not None}
    if not functional:
        raise DataError(
            f"Expected scikit-fda's FData, or a dict or DataFrame of them, not {type(data).__name__}."
        )
    size = len(next(iter(functional.values())))
    for key, part in parts.items():
        if key not in functional and np.shape(part) != (size,):
            raise DataError(f"{key!r} must be an FData, or one value for each of the {count(size, 'curve')}.")
        if len(part) != size:
            raise DataError(f"{key!r} has {count(len(part), 'curve')}, but the first FData has {size}.")

    arrays = {}
    grids = {}
    domains = {}
    for key, fdata in functional.items():
        t, values = _readings(fdata)
        for index, name in enumerate(_variable_names(fdata, key)):
            if name in arrays:
                raise DataError(f"Two coordinates are named {name!r}. The coordinate_names must differ.")
            arrays[name] = values[..., index]
            grids[name] = t
            domains[name] = fdata.domain_range[0]
    ids = _sample_names(list(functional.values()))
    is_indexed = isinstance(data, pd.DataFrame) and not data.index.equals(pd.RangeIndex(size))
    if is_indexed:
        ids = data.index
    scalars = {key: _in_order(part, ids) for key, part in parts.items() if key not in functional}
    label = next(iter(functional.values())).argument_names[0] or "t"
    return Unpacked(arrays, grids, domains, ids, pd.DataFrame(scalars) if scalars else None, label)


def _readings(fdata: Any) -> tuple[Array, Array]:
    """The grid, or one for each curve, and values[curve, point, coordinate]."""
    if fdata.dim_domain != 1:
        raise DataError(
            f"This {type(fdata).__name__} holds surfaces: its domain has {fdata.dim_domain} dimensions. "
            "Charts take curves, whose domain has one dimension. Chart a section, or a mean over one argument."
        )
    if not len(fdata):
        raise DataError(f"This {type(fdata).__name__} has no curves. Check how it was selected.")
    if isinstance(fdata, FDataGrid):
        return fdata.grid_points[0], fdata.data_matrix
    if isinstance(fdata, FDataIrregular):
        sizes = np.diff(fdata.start_indices, append=len(fdata.points))
        # A curve without readings is given one blank, so that it is reported and not lost.
        empty = np.flatnonzero(sizes == 0)
        curves = np.r_[np.repeat(np.arange(len(sizes)), sizes), empty]
        points = np.r_[fdata.points[:, 0], np.full(len(empty), fdata.domain_range[0][0])]
        blanks = np.full((len(empty), fdata.dim_codomain), np.nan)
        return stack_rows(curves, points, np.vstack([fdata.values, blanks]))
    functions = fdata.n_basis // fdata.dim_codomain if isinstance(fdata, FDataBasis) else 0
    start, end = fdata.domain_range[0]
    t = np.linspace(start, end, max(_FEWEST_POINTS, _POINTS_A_FUNCTION * functions + 1))
    return t, fdata(t)


def _variable_names(fdata: Any, key: Any) -> list[str]:
    """The key names a lone coordinate. Several keep their own names, or are numbered."""
    if key is not None and fdata.dim_codomain == 1:
        return [str(key)]
    stem = "X" if key is None else key
    return [name or f"{stem}{index + 1}" for index, name in enumerate(fdata.coordinate_names)]


def _sample_names(parts: list[Any]) -> list[Any] | None:
    """The names on which those parts agree that name all their curves."""
    named = [list(fdata.sample_names) for fdata in parts if None not in fdata.sample_names]
    if any(names != named[0] for names in named):
        raise DataError(
            "The FData objects have different sample_names. Give the same curves in the same order."
        )
    return named[0] if named else None


def _in_order(values: Any, ids: Any) -> Array:
    """Scalars in the order of the curves: by name if they are a Series that is indexed by those names."""
    is_by_name = isinstance(values, pd.Series) and ids is not None and values.index.is_unique
    if is_by_name and set(values.index) == set(ids):
        return np.asarray(values.loc[ids])
    return np.asarray(values)


def own_splines(data: Any) -> Array | None:
    """The coefficients[curve, variable, function] of an FDataBasis in cubic B-splines with even knots; else None."""
    if not isinstance(data, FDataBasis):
        return None
    bases = data.basis.basis_list if isinstance(data.basis, VectorValuedBasis) else [data.basis]
    first = bases[0]
    if not isinstance(first, BSplineBasis) or first.order != 4 or any(basis != first for basis in bases):
        return None
    start, end = data.domain_range[0]
    shares = (np.asarray(first.knots) - start) / (end - start)
    if not np.allclose(shares, np.linspace(0, 1, len(shares))) or np.isnan(data.coefficients).any():
        return None
    return np.array(data.coefficients, dtype=float).reshape(len(data), len(bases), -1)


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


def pack_surfaces(s: Array, t: Array, values: Array, **names: Any) -> Any:
    """Values[surface, s, t, variable] as an FDataGrid whose domain has two dimensions."""
    return FDataGrid(values, grid_points=(s, t), **names)
