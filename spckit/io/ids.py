"""Ids that look like numbers, but that numbers would not keep apart."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spckit.base.names import plain_name
from spckit.io.record import Options

# The last word decides: "batch no" names batches, and "batch weight" measures them.
_NAME_OF_IDS = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))(?:(?i:id|batch|lot|subgroup|wafer|serial|version)"
    r"|(?i:(?:batch|lot|run|part|sample|serial|order)[ _-]?(?:no|nr|number|name|code|id)))[ .#]*$"
)


def names_ids(name: str) -> bool:
    """Whether the name ends like that of a column of ids."""
    return bool(_NAME_OF_IDS.search(name))


def are_ids(cells: pa.Array, numbers: pd.Series, name: str, options: Options) -> bool:
    """Whether the column names things, and its `numbers` would lose what tells them apart."""
    declared = plain_name(name) in options.naming
    if numbers.dtype.kind not in "iuf" or not (declared or names_ids(name)):
        return False
    written = pc.unique(cells.filter(pa.array(numbers.notna().to_numpy()))).to_pylist()
    spellings = {re.sub(r"[.,]0{1,2}$", "", text) for text in written}  # 2.0 is how programs write 2
    if len(spellings) > numbers.nunique():
        return True
    # In 1.9, 1.10, 1.11 the zero is no padding, though 1.1 may be in an earlier file.
    endings = [found[1] for text in spellings if (found := re.fullmatch(r"\d+[.,](\d+)", text))]
    return len(set(map(len, endings))) > 1 and any(re.search("[1-9]0+$", ending) for ending in endings)
