"""Tables kept otherwise than charts take them: a log of tags, subgroups across columns, outcomes in words."""

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, NoRowsError, listing
from spckit.data.columns import column, complete
from spckit.data.times import as_times
from spckit.study.settings import Settings
from spckit.study.shaping.groups import group_names
from spckit.study.shaping.shapes import time_column

_READING = "reading"  # what the readings from across columns are called, unless the study names them


def rearranged(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    """The table with one column a variable and one row a reading of them."""
    if study.keys:
        table = _spread(study, table)
    if study.across:
        table = _stacked(study, table)
    if study.event:
        table = _with_events_counted(study, table)
    return table


def columns_rearranged(study: Settings, table: pd.DataFrame) -> list[str]:
    """The file's columns that `rearranged` takes its readings and their names from."""
    names = [*study.keys, study.value] if study.keys else study.across or []
    return [column(table, name).name for name in names]


def series_names(table: pd.DataFrame, keys: list[str]) -> pd.Index:
    """For each row of a long table, the name of its series, such as 'north / jars'."""
    names, *others = (group_names(table, key) for key in keys)
    for other in others:
        names = names + " / " + other
    return names.where(names != "", "(empty)")


def nearest_times(times: pd.Series, every: str, offset: str | None) -> pd.Series:
    """Each stamp moved to the nearest of the times that come `every` so often, `offset` after the round ones."""
    try:
        step = pd.Timedelta(every)
        shift = pd.Timedelta(offset or 0)
    except ValueError:
        step = shift = pd.Timedelta(0)
    if not step >= pd.Timedelta("1ms"):
        raise DataError("every and every_offset must be spans of time, such as 10s or 1min.")
    # The distance is found on the wall clock, where an hour that comes twice needs no telling apart.
    clock = times.dt.tz_localize(None) - shift
    return times + ((clock + step / 2).dt.floor(step) - clock)


def _spread(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    """One column for each series of a long table, and one row for each time or id."""
    places = _places(study, table)
    names = series_names(table, list(study.keys or []))
    if places.name in names:
        raise DataError(f"A series is called {places.name!r}, as a column is. Rename that column.")
    # A row that repeats a series' time begins another turn, as in a table of columns it would be another row.
    turns = 0 if study.every else places.groupby([places, names]).cumcount()
    rows = pd.DataFrame({"place": places, "turn": turns}).groupby(["place", "turn"], sort=False).ngroup()
    values = column(table, study.value)
    cells = values.groupby([rows, names], sort=False)
    wide = (cells.mean() if values.dtype.kind in "iuf" else cells.last()).unstack(sort=True)
    wide = wide.reindex(columns=names.unique())
    if study.saved_chart:  # a tag that has fallen silent has no readings, which the result will say
        wide = wide.reindex(columns=list(dict.fromkeys([*wide, *(study.variables or [])])))
    # A label that all the series share, such as the product, can still give Phase I or the stages.
    taken = [places.name, *columns_rearranged(study, table), *wide]
    labels = table.drop(columns=taken, errors="ignore").select_dtypes(["object", "string", "bool"])
    shared = [name for name, label in labels.items() if label.groupby(rows).nunique().max() <= 1]
    spread = pd.concat([pd.concat([places, labels[shared]], axis=1).groupby(rows).first(), wide], axis=1)
    if study.new_only:
        newest = spread[places.name].idxmax() if places.dtype.kind == "M" else spread.index[-1]
        if wide.loc[newest, study.variables or wide.columns].isna().any():
            spread = spread.drop(index=newest)  # its other tags may not have been written yet
        if spread.empty:
            raise NoRowsError("The file has no complete row yet.")
    return spread.rename_axis(None)


def _places(study: Settings, table: pd.DataFrame) -> pd.Series:
    """What the rows of a long table that belong together have in common."""
    if study.id and not study.time and not study.every:
        return complete(column(table, study.id))
    time = time_column(study, table)
    if time is None:
        raise DataError("keys needs time or id, the column that says which rows belong together.")
    times = complete(as_times(column(table, time)))
    return nearest_times(times, study.every, study.every_offset) if study.every else times


def _stacked(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    """One row for each of the readings that lie across a row. An empty cell stays, so that rows stay whole."""
    readings = pd.concat([column(table, name) for name in study.across or []], axis=1)
    size = readings.shape[1]
    name, *_ = study.chart().named_columns()[0] or study.variables or [_READING]
    if name in table.columns.difference(readings.columns):
        raise DataError(f"The readings of across cannot be called {name!r}, as a column is. Give variable.")
    stacked = table.drop(columns=readings.columns).iloc[np.arange(len(table)).repeat(size)]
    stacked = stacked.set_axis(stacked.index * size + np.tile(np.arange(size), len(table)))
    return stacked.assign(**{name: readings.to_numpy().ravel()})


def _with_events_counted(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    """The table with its outcomes as 1 for the word of an event, and 0 for the other word."""
    named, _ = study.chart().named_columns()
    if not named:
        raise DataError("event needs variable, the column of outcomes.")
    cells = column(table, named[0])
    event = str(study.event).strip().casefold()
    words = cells.dropna().astype(str).str.strip().str.casefold()
    # A third word may be a misspelt event, which must not pass for a good case.
    if words[words != event].nunique() > 1:
        raise DataError(
            f"{cells.name} must hold {study.event!r} and one other word, but has {listing(cells.dropna().unique())}."
        )
    return table.assign(**{str(cells.name): (words == event).astype(float)})
