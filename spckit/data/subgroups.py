"""One column of readings, in subgroups."""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.data.columns import column, complete
from spckit.data.rows import ids_of
from spckit.data.streams import cut_subgroups

CUT = "subgroup"  # the name of an index that says already which subgroup each row is in
_STRAYS = 0.1  # the share of stretches that may be rows which were entered late
_MOST_TURNS = 10  # readings of a subgroup that is listed in turns; the textbook's have no more


def subgroups_of(table: pd.DataFrame, subgroup: int | str) -> tuple[Array, pd.Index]:
    """Each row's subgroup, and the subgroups' ids: their labels, first time stamps, or numbers from 1."""
    rows = ids_of(table)
    if table.empty:
        return np.zeros(0, dtype=int), rows
    if table.index.name == CUT and subgroup not in table.columns:
        labels = table.index.to_series()
    elif isinstance(subgroup, str) and (not subgroup[:1].isdigit() or subgroup in [*table, rows.name]):
        labels = column(table, find_name(subgroup, dict.fromkeys(filter(None, [*table, *table.index.names]))))
    else:
        return _cut(rows, subgroup)
    codes, ids = pd.factorize(complete(labels))
    if comes_back(labels):
        return _stretches(labels, rows)
    return codes, pd.Index(ids, name=labels.name)


def stretch_numbers(labels: pd.Series) -> Array:
    """For each row, the number of its stretch of equal labels, from 0."""
    codes = pd.factorize(labels)[0]
    return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)


def comes_back(labels: pd.Series) -> bool:
    """Whether labels are used again for later subgroups, as shifts and weekdays are.

    They are not if a few rows have strayed, or if the table lists every subgroup's first reading, then every
    second one, and so on.

    >>> comes_back(pd.Series(list("aabbaabb"))), comes_back(pd.Series(list("abcabc")))
    (True, False)
    """
    _, firsts, sizes = np.unique(stretch_numbers(labels), return_index=True, return_counts=True)
    is_return = labels.iloc[firsts].duplicated().to_numpy()
    if not is_return.any() or is_return.mean() < _STRAYS:
        return False
    turns = len(firsts) / labels.nunique()
    return bool(np.median(sizes[is_return]) > 1 or turns > max(labels.nunique(), _MOST_TURNS))


def _stretches(labels: pd.Series, rows: pd.Index) -> tuple[Array, pd.Index]:
    """A subgroup for each stretch of a label, called by its first time stamp, or else as in 'Monday (2)'."""
    codes = stretch_numbers(labels)
    firsts = np.unique(codes, return_index=True)[1]
    if isinstance(rows, pd.DatetimeIndex) and rows[firsts].is_unique:
        return codes, rows[firsts].rename(labels.name)
    names = labels.iloc[firsts].astype(str).reset_index(drop=True)
    turns = names.groupby(names).cumcount() + 1
    return codes, pd.Index(names + " (" + turns.astype(str) + ")", name=labels.name)


def _cut(rows: pd.Index, subgroup: int | str) -> tuple[Array, pd.Index]:
    time = "time" if isinstance(rows, pd.DatetimeIndex) else None
    if not time and isinstance(subgroup, str):
        raise DataError(f"There is no column {subgroup!r}, and no time stamps to cut into such windows.")
    codes, _, ids = cut_subgroups(
        pd.DataFrame({"time": rows}), subgroup, time, np.zeros(len(rows), dtype=int)
    )
    if time and ids.is_unique:
        return codes, ids
    # The later part of a table carries on the numbers of the earlier.
    first = 1 + (int(rows[0]) // int(subgroup) if rows.dtype.kind == "i" and rows.name is None else 0)
    return codes, pd.RangeIndex(first, first + len(ids), name=CUT)
