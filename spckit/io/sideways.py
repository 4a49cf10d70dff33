"""Tables that lie sideways, with one row a variable."""

import itertools
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spckit.io.record import Notes


def turned_rows(rows: Sequence[Sequence[Any]], notes: Notes) -> list[list[Any]]:
    """The columns as rows, without empty lines and the titles above the table."""
    filled = [sum(cell != "" for cell in row) for row in rows]
    start = next((at for at, cells in enumerate(filled) if cells > 1), 0)
    notes.facts["transposed"] = "the file's columns are counted as rows"
    kept = itertools.compress(rows[start:], filled[start:])
    return [list(cells) for cells in itertools.zip_longest(*kept, fillvalue="")]


def turned_table(table: pd.DataFrame) -> pd.DataFrame:
    """A first column of text gives the names, and the former names, if there were any, the first column."""
    unnamed = list(table.columns) == [f"c{n}" for n in range(table.shape[1])]
    corner, names = "row", [f"c{n}" for n in range(len(table))]
    if pd.api.types.infer_dtype(table.iloc[:, 0].astype(object)) == "string":
        corner, names, table = str(table.columns[0]), table.iloc[:, 0].tolist(), table.iloc[:, 1:]
    turned = table.T.infer_objects().set_axis(names, axis=1).rename(index=str).rename_axis(corner)
    return turned.reset_index(drop=unnamed, allow_duplicates=True)
