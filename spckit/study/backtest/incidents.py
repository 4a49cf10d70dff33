"""Known incidents: read from a table, and placed in a study's data."""

import os
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, NoRowsError, listing
from spckit.base.names import plain_name
from spckit.io.read import read_file
from spckit.study.backtest.history import ids_of_places
from spckit.study.description import Study
from spckit.study.phases.ids import between
from spckit.study.shaping.dates import iso_date, note_day_order
from spckit.study.shaping.shapes import in_columns, times_of

Incidents: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_COLUMNS = ("start", "end", "label")


@dataclass(frozen=True)
class Incident:
    """One row of the user's table. Its bounds are text, since "5 March" means more than an instant."""

    label: str
    start: str
    end: str


def read_incidents(source: Incidents | None) -> list[Incident]:
    """The incidents of a table or a file. One without an end lasts for the day or observation of its start."""
    if source is None:
        return []
    table = source if isinstance(source, pd.DataFrame) else _read_as_text(source)
    columns = {plain_name(name): cells for name, cells in table.items()}
    if table.empty:
        return []
    if "start" not in columns:
        raise DataError(
            f"The incidents need a column named start, and may have end and label; they have {listing(table)}."
        )
    starts, ends, labels = (
        [_text(cell) for cell in columns.get(name, [None] * len(table))] for name in _COLUMNS
    )
    # Spreadsheets and DataFrames hold a date as its midnight.
    if all(bound.endswith(" 00:00:00") for bound in [*starts, *ends] if bound):
        starts = [bound.removesuffix(" 00:00:00") for bound in starts]
        ends = [bound.removesuffix(" 00:00:00") for bound in ends]
    incidents = []
    for row, (start, end, label) in enumerate(zip(starts, ends, labels, strict=True), 1):
        if not start:
            raise DataError(f"Row {row} of the incidents has no start. Fill it in, or delete the row.")
        incidents.append(Incident(label or f"Incident {row}", start, end or start))
    return incidents


def _read_as_text(file: str | os.PathLike[str]) -> pd.DataFrame:
    spellings = [spelt for name in _COLUMNS for spelt in (name, name.title(), name.upper())]
    try:
        return read_file(file, as_text=spellings).table
    except NoRowsError:  # a log in which nothing has happened yet
        return pd.DataFrame()


def _text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    is_whole = isinstance(cell, float) and cell.is_integer()
    return str(int(cell) if is_whole else cell).strip()


def places_of(incidents: list[Incident], study: Study, table: pd.DataFrame) -> list[Array]:
    """For each incident, the places of the table that lie in it. Bounds are the observations' ids, or times."""
    ids = ids_of_places(study, table)
    times = None if in_columns(study) else times_of(study, table)
    scales = [ids] if times is None else [times] if isinstance(ids, pd.DatetimeIndex) else [ids, times]
    spelling = _spelling(incidents, table)
    return [_placed(incident, row, scales, spelling) for row, incident in enumerate(incidents, 1)]


def _spelling(incidents: list[Incident], table: pd.DataFrame) -> pd.DataFrame:
    """A table that carries the order of day and month: the only one that fits the incidents, or else the data's."""
    fitting = []
    for dayfirst in (True, False):
        carrier = pd.DataFrame()
        note_day_order(carrier, dayfirst)
        try:
            for incident in incidents:
                iso_date(incident.start, carrier)
                iso_date(incident.end, carrier)
        except DataError:
            continue
        fitting.append(carrier)
    return fitting[0] if len(fitting) == 1 else table


def _placed(incident: Incident, row: int, scales: list[pd.Index], spelling: pd.DataFrame) -> Array:
    complaints = []
    for scale in scales:
        try:
            inside = _inside(incident, scale, spelling)
        except DataError as error:
            complaints.append(str(error))
            continue
        if inside is None:
            raise DataError(
                f"Row {row} of the incidents ends ({incident.end}) before it starts ({incident.start}). "
                "Correct it."
            )
        return np.flatnonzero(inside)
    raise DataError(f"Row {row} of the incidents: {' '.join(complaints)}")


def _inside(incident: Incident, scale: pd.Index, spelling: pd.DataFrame) -> Array | None:
    """Which values of the scale lie in the incident; None if its ends are reversed."""

    def within(values: pd.Index, start: str | None, end: str | None) -> Array:
        return between(values, start, end, "incident", spelling)

    distinct = scale.unique()
    inside = within(distinct, incident.start, incident.end)
    if isinstance(distinct, pd.DatetimeIndex):
        begins = pd.Timestamp(iso_date(incident.start, spelling))
        start = pd.DatetimeIndex([begins])
        if not within(start, None, incident.end)[0]:
            return None
        if (distinct == distinct.normalize()).all():
            # Data that have only dates stand for whole days.
            inside = within(distinct, f"{begins:%Y-%m-%d}", incident.end)
        elif not inside.any():
            inside = _next_reading(distinct, within(distinct, incident.start, None))
    elif pd.api.types.is_numeric_dtype(distinct):
        if float(incident.end) < float(incident.start):
            return None
    elif not inside.any():
        return None
    return np.asarray(scale.isin(distinct[inside]))


def _next_reading(times: pd.DatetimeIndex, is_later: Array) -> Array:
    """For an incident between two readings, the second of them; none if it fell in a gap of the data."""
    steps = times.to_series().diff()
    follows_earlier = np.r_[False, ~is_later[:-1]]
    return np.asarray(is_later & follows_earlier & (steps <= steps.median()).to_numpy())
