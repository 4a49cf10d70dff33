"""Tables with one row an observation."""

from typing import Any

import pandas as pd

from spckit.base.errors import DataError
from spckit.data.columns import complete


def ids_of(table: pd.DataFrame) -> pd.Index:
    """The index; or, if that only numbers the rows, the table's one column of time stamps."""
    # A filter turns a RangeIndex into plain integers, and must not change what the ids are.
    if table.index.name is None and table.index.dtype.kind == "i":
        stamped = [place for place, dtype in enumerate(table.dtypes.tolist()) if dtype.kind == "M"]
        if len(stamped) == 1:
            cells = table[table.columns[stamped[0]]]
            times = pd.DatetimeIndex(cells.array, name=cells.name)
            if times.hasnans:
                complete(cells)
            return times
    return table.index


def as_table(data: Any) -> pd.DataFrame:
    """The data, which must be a table."""
    if not isinstance(data, pd.DataFrame):
        hint = "For one row, write table.iloc[[n]]." if isinstance(data, pd.Series) else "See read_table."
        raise DataError(f"This chart takes a table (a DataFrame), not {type(data).__name__}. {hint}")
    return data
