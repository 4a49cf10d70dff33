"""Taking over from a chart that was fitted or updated in Python, or saved in format 1."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.service.fingerprints import fingerprints
from spckit.service.layout import Layout
from spckit.service.ledger import Ledger
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_by_row


def taken_over(ledger: Ledger, study: Settings, table: pd.DataFrame) -> Ledger:
    """The ledger, knowing the rows of the table that the chart had before it."""
    record, latest, layout = ledger.earlier or {}, study.chart().service_.latest, Layout.of(study, table)
    if layout.id:
        labels = pd.DataFrame({"id": record.get("labels", [])}, dtype=object)
        if table[layout.id].dtype.kind == "M":
            labels["id"] = pd.to_datetime(labels["id"], errors="coerce")
        ledger = replace(ledger, closed=np.concatenate([ledger.closed, fingerprints(labels, ["id"])]))
        done = np.isin(fingerprints(table, [layout.id]), ledger.closed)
    else:
        done = _done(record, latest, study, table)
    ledger = replace(ledger.with_done(study, table, done), earlier=None)
    if layout.id or layout.time is None or not isinstance(latest, pd.Timestamp):
        return ledger
    stamps = [stamp for stamp in (ledger.time, record.get("time"), latest) if stamp is not None]
    # The starts of days have no zone, though their rows may.
    time = max(stamp for stamp in stamps if (stamp.tz is None) == (stamps[0].tz is None))
    return replace(ledger, time=time, period=latest if layout.windowed else None)


def _done(record: dict, latest: object, study: Settings, table: pd.DataFrame) -> Array:
    """By the record of format 1: the rows that the file began with, or else the last stamp and its ties."""
    layout, rows, time = Layout.of(study, table), record.get("rows", 0), record.get("time")
    periods = study.chart().takes == "curves"
    if not periods and 0 < rows <= len(table) and record["digest"] in _digests(table[:rows]):
        return np.arange(len(table)) < rows
    if layout.time is None or not isinstance(latest, pd.Timestamp):
        return np.zeros(len(table), dtype=bool)
    if periods or time is None or time < latest:
        return np.asarray(ids_by_row(study, table) <= latest)
    tied = (table[layout.time] == time).to_numpy()
    return (table[layout.time] < time).to_numpy() | (tied & (np.cumsum(tied) <= record["ties"]))


def _digests(table: pd.DataFrame) -> list[int]:
    """As format 1 took it, and also with the columns that have turned to text since as the numbers they were."""
    numbers = {
        name: pd.to_numeric(cells, errors="coerce")
        for name, cells in table.items()
        if cells.dtype.kind == "O"
    }
    restored = table.assign(**{name: n for name, n in numbers.items() if n.count() == table[name].count()})
    floats = (t.astype(dict.fromkeys(t.select_dtypes("number").columns, float)) for t in (table, restored))
    return [int(pd.util.hash_pandas_object(cells, index=False).to_numpy().sum()) for cells in floats]
