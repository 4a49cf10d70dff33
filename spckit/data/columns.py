"""Finding a table's columns by name and taking their numbers."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name


def column(table: pd.DataFrame, name: Hashable) -> pd.Series:
    """A column, or the index if it has that name."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"Expected a table (a DataFrame, as from read_table), not {type(table).__name__}.")
    if name is not None and name in table.index.names and name not in table.columns:
        return pd.Series(table.index.get_level_values(name), index=table.index)
    return table[find_name(name, table.columns)]


def complete(cells: pd.Series) -> pd.Series:
    """The column, which must have no empty cell because it says where each row belongs."""
    if cells.isna().any():
        row = int(cells.isna().to_numpy().argmax()) + 1
        raise DataError(f"Column {cells.name!r} is empty in row {row}. Fill the cell or remove the row.")
    return cells


def numbers(cells: pd.Series) -> Array:
    """A column as floats, with NaN where a cell is empty or infinite."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        raise DataError(f"Column {cells.name!r} holds dates where numbers are needed.")
    converted = cells if pd.api.types.is_numeric_dtype(cells) else pd.to_numeric(cells, errors="coerce")
    if converted is not cells and (unread := (converted.isna() & cells.notna()).to_numpy()).any():
        row = int(unread.argmax())
        raise DataError(
            f"Column {cells.name!r}, row {row + 1}: {cells.iloc[row]!r} is not a number. "
            "If it stands for a missing value, declare it with the option missing."
        )
    values = converted.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def numeric_columns(table: pd.DataFrame, *, besides: Iterable[Hashable] = ()) -> list[Any]:
    """The names of the columns that hold numbers."""
    others = set(besides)
    names = [name for name in table.select_dtypes("number").columns if name not in others]
    if not names:
        raise DataError(f"The table has no column of numbers to monitor; it has {listing(table.columns)}.")
    return names


def positions(ids: pd.Index, key: Any) -> Array:
    """The positions meant by an integer, a slice, a mask, or a list of positions or ids."""
    everything = np.arange(len(ids))
    if isinstance(key, slice):
        by_position = all(isinstance(end, int | np.integer | None) for end in (key.start, key.stop))
        return everything[key if by_position else ids.slice_indexer(key.start, key.stop, key.step)]
    if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
        key = key.fillna(False).astype(bool)
    wanted = np.atleast_1d(key)
    if wanted.dtype == bool:
        if len(wanted) != len(ids):
            raise DataError(f"The mask has {len(wanted)} values for {len(ids)} observations.")
        return everything[wanted]
    if wanted.dtype.kind in "iu":
        return everything[wanted]
    return np.array([locate(ids, item) for item in (key if np.ndim(key) else [key])], dtype=int)


def locate(ids: pd.Index, key: Any) -> int:
    """The position of an id; a date may be given as text."""
    try:
        found = np.atleast_1d(np.arange(len(ids))[ids.get_loc(key)])
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        found = np.flatnonzero(ids.map(str) == str(key))
    if not len(found):
        span = f" The ids run from {ids[0]} to {ids[-1]}." if len(ids) else ""
        raise DataError(f"There is no observation with id {key!r}.{span}")
    return int(found[0])


def resolution(values: Array) -> Array:
    """The step of each variable's readings[row, variable]; at least a billionth of their size."""
    return np.array([step_of(own) for own in values[:: len(values) // 20_000 + 1].T])


def step_of(values: Array) -> float:
    """The smallest step between readings, passing over the jitter that averaging adds to a coarse sensor's levels.

    >>> step_of(np.array([32, 32, 32, 32.004, 33, 33, 32.996, 32])), step_of(np.array([1.0, 1.5, 4, 90]))
    (0.992, 0.5)
    """
    known = values[~np.isnan(values)]
    levels, ties = np.unique(known, return_counts=True)
    size = np.abs(levels).max(initial=0)
    gaps = np.diff(levels)
    gaps = np.sort(gaps[gaps > 1e-9 * size])
    if not len(gaps):
        return 1e-9 * size or 1.0
    if ties.max() <= len(known) / 10:
        return float(gaps[0])
    # Coarse: the readings tie, and the levels lie far apart for their jitter, though near for their size.
    jumps = gaps[1:][(gaps[1:] > 10 * gaps[:-1]) & (gaps[1:] < 0.1 * np.abs(np.median(known)))]
    return round(float(jumps[-1]), 12) if len(jumps) else float(gaps[0])
