"""A study of one variable in subgroups. Its table keeps one row a reading, indexed by the subgroup's id."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.columns import column, complete
from spckit.data.subgroups import subgroups_of
from spckit.data.times import as_times
from spckit.study.settings import Settings


def in_subgroups(study: Settings) -> bool:
    """Whether the study's chart takes a table and judges several of its rows together."""
    return getattr(study.chart(), "subgroup", None) not in (None, 1)


def subgroup_by_row(study: Settings, table: pd.DataFrame, time: Any) -> pd.Index:
    """For each row, the id of its subgroup."""
    rows = pd.RangeIndex(len(table)) if time is None else pd.Index(complete(as_times(column(table, time))))
    codes, ids = subgroups_of(table.set_axis(rows), study.subgroup)
    return ids[codes]


def subgrouped(study: Settings, table: pd.DataFrame, time: Any) -> pd.DataFrame:
    """The table as the chart takes it."""
    ids = subgroup_by_row(study, table, time)
    names = study.chart().named_columns()[0] or study.variables
    if names:
        table = pd.concat([column(table, name) for name in names], axis=1)
    else:
        table = table.drop(columns=[column(table, name).name for name in (study.id, time) if name])
    table = table.drop(columns=ids.name, errors="ignore").set_axis(ids)
    return table.iloc[np.argsort(pd.factorize(ids)[0], kind="stable")]


def incomplete(ids: pd.Index, size: float) -> Array:
    """The rows of the last subgroup, if they are fewer than `size`."""
    last = np.asarray(ids == ids[-1])
    return last & (last.sum() < size)
