"""The rows of a table that share a value in one column."""

from collections.abc import Mapping

import pandas as pd

from spckit.base.errors import NoRowsError
from spckit.base.names import find_name
from spckit.data.columns import column


def cell_text(cell: object) -> str:
    """A cell as one would type it, whichever type its neighbours gave the column.

    >>> [cell_text(cell) for cell in (3.0, 0.25, None, pd.Timestamp("2024-05-01"))]
    ['3', '0.25', '', '2024-05-01']
    """
    if pd.isna(cell):
        return ""
    if isinstance(cell, pd.Timestamp):
        return str(cell).removesuffix(" 00:00:00")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def group_names(table: pd.DataFrame, name: str) -> pd.Index:
    """Each row's group. Rows with an empty cell make up the group ''."""
    codes, values = pd.factorize(column(table, name), use_na_sentinel=False)
    return pd.Index([cell_text(value) for value in values], dtype=object)[codes]


def in_group(table: pd.DataFrame, group: Mapping[str, str] | None) -> pd.DataFrame:
    """The rows of a group. Its column becomes a category: filters can still use it, but it is not monitored."""
    for name, value in (group or {}).items():
        members = group_names(table, name) == value
        if not members.any():
            raise NoRowsError(f"No row has {name} {repr(value) if value else 'empty'}.")
        table = table[members].astype({find_name(name, table.columns): "category"})
    return table
