"""Tables from Parquet files."""

import io
from typing import Any

import pandas as pd
import pyarrow as pa

from spckit.io.content import check_size
from spckit.io.record import Options


def read_parquet(content: bytes, options: Options) -> pd.DataFrame:
    """The table, with a named or dated index as columns."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    about = file.metadata
    check_size(8 * about.num_rows * about.num_columns)
    check_size(sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups)))
    batches, size = [], 0
    # Repeated text is stored once, so only reading shows its size.
    for batch in file.iter_batches(8192):
        check_size(size := size + batch.nbytes)
        batches.append(batch)
    stored = pa.Table.from_batches(batches, file.schema_arrow)
    columns = [_without_decimals(cells) for cells in stored.columns]
    # Without pandas' own notes on the types, Arrow-backed and nullable columns come as plain ones.
    table = pa.table(columns, names=stored.column_names).to_pandas(date_as_object=False)
    for name, cells in table.items():
        if isinstance(cells.dtype, pd.PeriodDtype) and name not in options.as_text:
            table[name] = cells.dt.start_time
    return _with_index_first(table, stored.schema.pandas_metadata or {})


def _without_decimals(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """A DECIMAL column as numbers. Whole ones are left as text, to be read as ids if they are too long."""
    if not pa.types.is_decimal(cells.type):
        return cells
    text = cells.cast(pa.string())  # by way of text, 50.10 becomes the float nearest to it
    return text if cells.type.scale == 0 else text.cast(pa.float64())


def _with_index_first(table: pd.DataFrame, about: dict[str, Any]) -> pd.DataFrame:
    """The levels of the index that pandas saved, as the first columns, if any has a name or dates."""
    names = {column.get("field_name"): column["name"] for column in about.get("columns", [])}
    levels = []
    for level in about.get("index_columns", []):
        if isinstance(level, dict):  # a range, of which only the ends are stored
            numbers = range(level["start"], level["stop"], level["step"])
            if len(numbers) == len(table):
                levels.append(pd.Series(numbers, name=level["name"]))
        elif level in table:
            levels.append(table.pop(level).rename(names.get(level)))
    if not any(cells.name is not None or cells.dtype.kind == "M" for cells in levels):
        return table
    for at, cells in reversed(list(enumerate(levels))):
        name = cells.name
        if name is None and cells.dtype.kind == "M":
            name = "stamp" if "time" in table else "time"
        is_a_column_too = any(cells.equals(table[same]) for same in (name, "time") if same in table)
        if not is_a_column_too:
            table.insert(0, f"level_{at}" if name is None else name, cells, allow_duplicates=True)
    return table
