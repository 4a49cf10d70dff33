"""Which observations may still grow."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.data.streams import Streams
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_by_row, in_subgroups, incomplete, is_long, shaped, times_of


def unfinished(study: Settings, table: pd.DataFrame, reference: Any) -> Array:
    """The rows of observations that may still grow: not as full as the reference's, and with none begun after."""
    if in_subgroups(study) and len(table):
        size = study.subgroup if isinstance(study.subgroup, int) else study.chart().model_["size"]
        return incomplete(ids_by_row(study, table), size)
    if (
        table.empty
        or isinstance(reference, pd.DataFrame)
        or (study.id and not is_long(study, table) and not isinstance(reference, Streams))
    ):
        return np.zeros(len(table), dtype=bool)
    data, ids, times = shaped(study, table), ids_by_row(study, table), times_of(study, table)
    if isinstance(data, Curves) and data.axis.align:
        full = np.zeros(len(data), dtype=bool)  # stretched, any part of a batch looks whole
    elif isinstance(data, Curves):
        full = (
            np.where(~np.isnan(data.values).all(axis=2), data.grids, -np.inf).max(axis=1)
            >= reference.domain[1]
        )
    else:
        usual = np.median(reference.counts.sum(axis=1))
        # A gap in a subgroup of counted rows will not be filled, so the rows are what must be there.
        full = ids.value_counts().reindex(data.ids).to_numpy() >= usual / (
            1 if study.stream else len(reference.names)
        )
    moments = pd.Series(np.arange(len(table)) if times is None else times).groupby(ids.to_numpy())
    open_ids = (last := moments.max()).index[last >= moments.min().max()]
    return np.asarray(ids.isin(open_ids) & ~ids.isin(data.ids[full]))
