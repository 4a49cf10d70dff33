"""Tables from Parquet files."""

import io

import pandas as pd

from spckit.io.content import check_size


def read_parquet(content: bytes) -> pd.DataFrame:
    """The table, with a named or dated index as columns."""
    import pyarrow as pa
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
    table = pa.Table.from_batches(batches, file.schema_arrow).to_pandas(date_as_object=False)
    if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
        table.index.name = "time"
    return table.reset_index(drop=not any(table.index.names))
