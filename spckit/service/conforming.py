"""A later file's columns as the fit read them, so that one odd cell costs one row and not the run."""

import contextlib

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.data.times import as_times
from spckit.service.ledger import Ledger
from spckit.study.settings import Settings


def conformed(table: pd.DataFrame, ledger: Ledger, labels: list[str | None], study: Settings) -> pd.DataFrame:
    """Cells that are not the numbers or stamps that their column held become empty. `labels` may be anything."""
    table = table.copy(deep=False)
    for name, kind in ledger.kinds.items():
        if name not in table:
            continue
        if kind == "M":
            table[name] = _stamps(table[name], study)
        elif kind in "iuf" and name not in labels and table[name].dtype.kind not in "iuf":
            table[name] = pd.to_numeric(table[name].astype(object), errors="coerce").astype(float)
    return table


def _stamps(cells: pd.Series, study: Settings) -> pd.Series:
    if cells.dtype.kind == "M":
        return cells
    return pd.Series(pd.DatetimeIndex(_readable(cells.astype("string"), study)), cells.index)


def _readable(cells: pd.Series, study: Settings) -> list[pd.Timestamp]:
    """Halving finds the few cells that are no stamps without reading each on its own."""
    from spckit.io.stamps import is_stamp

    with contextlib.suppress(DataError):
        return list(as_times(cells, study.dayfirst, study.yearfirst).dt.tz_localize(None))
    if len(cells) == 1 or not any(map(is_stamp, cells[:: len(cells) // 100 + 1].dropna())):
        return [pd.NaT] * len(cells)
    return _readable(cells[: len(cells) // 2], study) + _readable(cells[len(cells) // 2 :], study)


def in_zone_of(stamps: pd.Series, last: object) -> pd.Series:
    """The stamps with a zone if the `last` one judged had one, and otherwise as the clock showed them."""
    if not isinstance(last, pd.Timestamp):
        return stamps
    if last.tz is not None and stamps.dt.tz is not None:
        return stamps.dt.tz_convert(last.tz)
    return stamps.dt.tz_localize(
        last.tz, ambiguous=np.asarray(~stamps.duplicated()), nonexistent="shift_forward"
    )
