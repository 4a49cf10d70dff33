"""A driver's values as the columns that a file would hold."""

import datetime
import decimal
from collections.abc import Sequence
from typing import Any

import pyarrow as pa


def as_column(values: Sequence[Any]) -> pa.Array:
    """Measurements and stamps keep their types. All else is text, which is then read as a file's is.

    So whole numbers may turn out to be dates or long ids, and SQLite's mixed columns lose nothing.
    """
    kinds = set(map(type, values)) - {type(None)}
    filled = (value for value in values if value is not None)
    if kinds <= {int, float, decimal.Decimal} and not (kinds and all(map(_is_written_whole, filled))):
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    if kinds == {datetime.timedelta}:
        return pa.array([None if value is None else value.total_seconds() for value in values], pa.float64())
    if kinds == {datetime.date}:
        return pa.array(values, pa.date32()).cast(pa.timestamp("us"))
    if kinds == {datetime.datetime} and len({value.tzinfo for value in filled}) == 1:
        return pa.array(values)
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _is_written_whole(number: int | float | decimal.Decimal) -> bool:
    if isinstance(number, decimal.Decimal):
        return number.as_tuple().exponent == 0
    return isinstance(number, int)


def _text(value: object) -> str:
    return value.hex() if isinstance(value, bytes | memoryview) else str(value)
