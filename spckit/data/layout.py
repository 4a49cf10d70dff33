"""Arranging readings as array[curve, point, variable]."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.data.columns import numbers

Domain = Sequence[float] | Mapping[str, Sequence[float]] | None


def stack_rows(curve: Array, t: Array, readings: Array) -> tuple[Array, Array]:
    """The grid and values of rows that each hold a curve's number, a point and its readings."""
    if np.isnan(t).any():
        raise DataError(f"t is not a finite number in row {np.isnan(t).argmax() + 1}. Remove the row.")
    order = np.lexsort((t, curve))
    curve = curve[order]
    t = t[order]
    readings = readings[order]
    sizes = np.bincount(curve)
    grid, slot = np.unique(t, return_inverse=True)
    repeats = ((np.diff(t) == 0) & (np.diff(curve) == 0)).any()
    if repeats or len(grid) > 1.25 * sizes.max():
        slot = np.arange(len(t)) - (np.cumsum(sizes) - sizes)[curve]
        grid = np.full((len(sizes), sizes.max()), np.nan)
        grid[curve, slot] = t
    values = np.full((len(sizes), grid.shape[-1], readings.shape[1]), np.nan)
    values[curve, slot] = readings
    return grid, values


def stack_arrays(
    arrays: Mapping[str, ArrayLike], t: ArrayLike | Mapping[str, ArrayLike] | None
) -> tuple[Array, Array]:
    """The grid and values of one array[curve, point] for each variable."""
    if not isinstance(arrays, Mapping) or not arrays:
        raise DataError("Give the arrays by name, as in Curves.from_arrays({'X1': a}, t=grid).")
    blocks: list[Array] = []
    grids = []
    for name, array in arrays.items():
        block = np.atleast_2d(floats(array, f"Variable {name!r}"))
        given = t[find_name(name, t, "grid for")] if isinstance(t, Mapping) else t
        grid = np.linspace(0, 1, block.shape[1]) if given is None else floats(given, "t")
        if block.ndim != 2 or not block.size or grid.shape not in (block.shape, block.shape[1:]):
            raise DataError(
                f"Variable {name!r} has shape {block.shape} and t has shape {grid.shape}. "
                "Give one row a curve and one column a point of t."
            )
        if blocks and len(block) != len(blocks[0]):
            raise DataError(f"Variable {name!r} has {len(block)} curves; the first has {len(blocks[0])}.")
        if (np.isnan(grid) & ~np.isnan(block)).any():
            raise DataError(f"Variable {name!r} has a reading where t is missing.")
        blocks.append(block)
        grids.append(grid)
    if all(np.array_equal(grid, grids[0], equal_nan=True) for grid in grids):
        grid = grids[0]
        values = np.stack(blocks, axis=2)
    else:
        # Each variable keeps its own points, and is missing at those of the others.
        shape = (len(blocks[0]),) if max(grid.ndim for grid in grids) == 2 else ()
        grid = np.concatenate([np.broadcast_to(g, (*shape, g.shape[-1])) for g in grids], axis=-1)
        owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        values = np.where(owner[:, None] == np.arange(len(blocks)), np.hstack(blocks)[..., None], np.nan)
    if (np.diff(grid) < 0).any():
        order = np.argsort(grid, kind="stable")
        values = np.take_along_axis(values, np.atleast_2d(order)[..., None], axis=1)
        grid = np.take_along_axis(grid, order, axis=-1)
    return grid, values


def floats(array: Any, what: str) -> Array:
    """An array of floats, with NaN for what is not finite."""
    try:
        values = np.asarray(array, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} is not an array of numbers with rows of equal length.") from error
    return np.where(np.isfinite(values), values, np.nan)


def apply_domain(domain: Domain, variables: list[str], t: Array, values: Array) -> tuple[Array, Array]:
    """Each variable's (start, end), and the values without those outside."""
    if isinstance(domain, Mapping):
        domain = {find_name(name, variables, "variable"): ends for name, ends in domain.items()}
    domains = np.empty((len(variables), 2))
    for index, name in enumerate(variables):
        ends = domain.get(name) if isinstance(domain, Mapping) else domain
        if ends is None:
            read = ~np.isnan(values[..., index])
            seen = t[read.any(axis=0) if t.ndim == 1 else read] if read.any() else t
            domains[index] = np.nanmin(seen), np.nanmax(seen)
            continue
        if np.shape(ends) != (2,) or not np.diff(floats(ends, "domain"))[0] > 0:
            raise DataError(f"domain must be (start, end) with start before end, not {ends!r}.")
        domains[index] = ends
        values[..., index] = np.where((t < ends[0]) | (t > ends[1]), np.nan, values[..., index])
    return domains, values


def grid_from_names(names: Sequence[Any]) -> Array:
    """The points that column names stand for, or 0, 1, 2, ... if they do not each hold their own number.

    >>> grid_from_names(["h1", "h2.5"]), grid_from_names(["06:00", "06:30"]), grid_from_names(["a", "b"])
    (array([1. , 2.5]), array([6. , 6.5]), array([0., 1.]))
    """
    pattern = r"\D*?((?<![^\W_])-)?(\d+(?:[.,]\d+)?(?:e-?\d+)?)(?::(\d\d))?(?::(\d\d))?\D*"
    found = [match.groups("0") for name in names if (match := re.fullmatch(pattern, str(name)))]
    grid = [
        (-1 if sign == "-" else 1) * (float(number.replace(",", ".")) + int(minute) / 60 + int(second) / 3600)
        for sign, number, minute, second in found
    ]
    return np.array(grid if len(set(grid)) == len(names) else range(len(names)), dtype=float)


def one_a_curve(cells: pd.Series, curve: Array) -> Array:
    """Each curve's mean of a column of numbers, or its most common label."""
    groups = cells.reset_index(drop=True).groupby(curve)
    if not pd.api.types.is_numeric_dtype(cells) and cells.dtype.kind != "M":
        # Mostly numbers means a stray word, which `numbers` reports.
        filled = cells.dropna().astype(object)
        if pd.to_numeric(filled, errors="coerce").isna().mean() >= 0.5:
            return np.array([next(iter(own.mode()), None) for _, own in groups], dtype=object)
    values = pd.Series(numbers(cells)).groupby(curve)
    # The mean of equal numbers can be off in the last digit, which would split a label such as recipe 1.1.
    return values.mean().where(values.min() < values.max(), values.min()).to_numpy()


def scalars_by_id(scalars: pd.DataFrame | None, ids: pd.Index) -> pd.DataFrame | None:
    """The rows of `scalars` in the order of the curves."""
    if scalars is None:
        return None
    if ids.name is not None and ids.name in scalars.columns:
        scalars = scalars.set_index(ids.name)
    if isinstance(ids, pd.DatetimeIndex) and not pd.api.types.is_numeric_dtype(scalars.index):
        scalars = scalars.set_axis(pd.to_datetime(scalars.index, errors="coerce"))
    if scalars.index.has_duplicates:
        repeated = listing(scalars.index[scalars.index.duplicated()].unique())
        raise DataError(f"scalars has more than one row for id {repeated}. Give one row a curve.")
    absent = ids[~ids.isin(scalars.index)]
    if len(absent):
        raise DataError(
            f"scalars has no row for id {listing(absent)}. Index it by the curves' ids, "
            "with empty cells where a value is unknown."
        )
    return scalars.reindex(ids)
