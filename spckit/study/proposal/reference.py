"""Which part of a table to propose as Phase I."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.wording import span
from spckit.study.proposal.columns import Columns
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_by_row, ids_of, in_columns, shaped

_CHECK = "Check that it was a time of normal running."
_FEWEST_ROWS, _LAG = 100, 10  # rows to learn from, and that a change may take to alarm


def references(
    study: Settings, columns: Columns, table: pd.DataFrame, fewest: int
) -> Iterator[tuple[dict[str, Any], str]]:
    """Settings for Phase I, each with a sentence on it, the best first. `table` is in time order."""
    data = shaped(study, table)
    ids = ids_of(data).unique()
    if len(ids) < fewest:
        return
    if columns.phase and "`" not in columns.phase:
        value = table[columns.phase].head(1).tolist()[0]
        said = f"Phase I is the rows in which {columns.phase} is {value}."
        yield {"phase1_where": f"`{columns.phase}` == {value!r}"}, said
    if columns.marks and not in_columns(study):
        marked = ids_by_row(study, table)[table[columns.marks].eq(1).any(axis=1)]
        first = np.flatnonzero(ids.isin(marked)).min(initial=len(ids))
        if fewest // 2 <= first <= len(ids) // 2:
            yield first_of(ids, first, whole_days=False), "Phase I ends before the first marked fault."
    if study.method == "forecast" and not columns.marks and (onset := _onset(study, data[: len(data) // 2])):
        said = f"Phase I ends before a lasting change at {span(ids_of(data), onset, onset)}. {_CHECK}"
        yield first_of(ids_of(data), onset - _LAG, whole_days=False), said
    yield first_of(ids, len(ids) // 2), f"Phase I is only a guess: the first half. {_CHECK}"
    yield first_of(ids, 3 * len(ids) // 4), f"Phase I is only a guess: the first three quarters. {_CHECK}"


def _onset(study: Settings, rows: pd.DataFrame) -> int | None:
    """Where the rows change for good, as their beginning judges it. Learnt, such a change would never alarm."""
    learnt = max(_FEWEST_ROWS, len(rows) // 4)
    if len(rows) < 2 * learnt:
        return None
    try:
        chart = study.chart().fit(rows[:learnt])
    except DataError:
        return None
    alarms = chart.monitor(rows[learnt:]).table["alarm"].fillna(False).to_numpy(float)
    # The best cut between a stretch of few alarms and one of many.
    gain = np.cumsum((alarms - 0.25)[::-1])[::-1]
    cut = int(gain.argmax())
    lasting = gain[cut] > len(alarms) / 10 and cut >= _LAG and alarms[:cut].mean() < 0.1
    return learnt + cut if lasting else None


def first_of(ids: pd.Index, count: int, *, whole_days: bool = True) -> dict[str, Any]:
    """Phase I by a date where there are dates, since a person can check that against the plant's log."""
    if not isinstance(ids, pd.DatetimeIndex):
        return {"phase1_count": int(count)}
    ids = ids.tz_localize(None).sort_values()
    last = ids[count - 1]
    by_day = (ids.normalize() <= last).sum() <= count * (1.2 if whole_days else 1)
    return {"phase1_end": f"{last:%Y-%m-%d}" if by_day else f"{last:%Y-%m-%d %H:%M:%S}"}
