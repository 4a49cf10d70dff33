"""One column of readings, in subgroups."""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.data.columns import column, complete
from spckit.data.recurring import comes_back, stretches
from spckit.data.rows import ids_of
from spckit.data.streams import cut_subgroups

CUT = "subgroup"  # the name of an index that says already which subgroup each row is in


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
        return stretches(labels, rows)
    return codes, pd.Index(ids, name=labels.name)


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
