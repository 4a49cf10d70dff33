"""From a table to the kind of data that a chart takes."""

import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name, plain_name
from spckit.charts.profiles.real_time import forecast_column
from spckit.data.alignment import ELASTIC, ROW_ORDER
from spckit.data.columns import column, complete, numeric_columns
from spckit.data.curves import Curves
from spckit.data.recurring import comes_back
from spckit.data.streams import Streams, cut_subgroups
from spckit.data.subgroups import subgroups_of
from spckit.data.times import as_times, cut_periods
from spckit.study.applicable import subgroup_of
from spckit.study.settings import Settings


def shaped(study: Settings, table: pd.DataFrame) -> Any:
    """The table as the study's chart takes it."""
    table = _without_stage_column(study, table)
    if in_subgroups(study):
        return subgrouped(study, table, time_column(study, table))
    return _SHAPES[study.chart().takes](study, table)


def stage_column(study: Settings, table: pd.DataFrame) -> Any:
    """The column that names the stages; None if the study gives dates or ids, or has no stages."""
    if len(study.stages) != 1 or in_columns(study):
        return None
    [name] = study.stages
    if name.replace(".", "", 1).isdigit():  # an id, even where a point of the curves has that name
        return None
    try:
        return find_name(name, table.columns)
    except DataError:
        return None


def _without_stage_column(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    """Numbered stages are no variable. Their column stays only if it has another part to play, such as the id."""
    name = stage_column(study, table)
    if name is None:
        return table
    variables, scalars = study.chart().named_columns()
    watched = [*(variables or []), *(study.variables or []), *(study.streams or [])]
    if plain_name(name) in map(plain_name, watched):
        raise DataError(f"{name!r} names the stages, so it cannot be monitored too. Take it off the list.")
    parts = [
        study.id,
        time_column(study, table),
        study.stream,
        study.subgroup,
        *scalars,
        *(study.scalars or []),
    ]
    return table if plain_name(name) in map(plain_name, parts) else table.drop(columns=name)


def ids_of(data: Any) -> pd.Index:
    """The ids of observations of any kind."""
    return data.index if isinstance(data, pd.DataFrame) else data.ids


def times_of(study: Settings, table: pd.DataFrame) -> pd.DatetimeIndex | None:
    """Each row's time stamp, if the table has them."""
    time = time_column(study, table)
    return None if time is None else pd.DatetimeIndex(complete(as_times(column(table, time))))


def ids_by_row(study: Settings, table: pd.DataFrame) -> pd.Index:
    """For each row, the id of the observation that it belongs to."""
    if in_subgroups(study):
        return subgroup_by_row(study, table, time_column(study, table))
    kind = study.chart().takes
    times = times_of(study, table)
    if study.id or table.empty:
        return pd.Index(complete(column(table, study.id)) if study.id else [])
    if kind == "streams":
        stream = (
            pd.factorize(column(table, study.stream))[0] if study.stream else np.zeros(len(table), dtype=int)
        )
        sample, _, ids = cut_subgroups(table, study.subgroup, time_column(study, table), stream)
        return ids[sample]
    if times is None:
        return pd.Index(table.index + 1)
    return (
        pd.DatetimeIndex(cut_periods(times.to_series(), study.period, study.offset)[0])
        if kind == "curves"
        else times
    )


def used_columns(study: Settings, table: pd.DataFrame) -> list[str]:
    """The columns that the study names, or all where it leaves the choice to the table."""
    variables, scalars = study.chart().named_columns()
    variables = None if in_columns(study) else variables
    chosen = [*(variables or []), *(study.variables or []), *(study.streams or [])]
    one_row_a_curve = study.chart().takes == "curves" and study.id and not is_long(study, table)
    if not chosen or one_row_a_curve:
        return list(table.columns)
    filters = f"{study.where or ''} {study.phase1_where or ''}"
    used = {name for name in table.columns if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", filters)}
    placing = [study.time, study.id, study.t, study.align, stage_column(study, table)]
    for name in filter(None, [*chosen, *scalars, *(study.scalars or []), *placing]):
        with contextlib.suppress(DataError):  # shaping the table says what is wrong with a name
            used.add(find_name(name if name in table else name.rstrip("'"), table.columns))
    return [name for name in table.columns if name in used]


def time_column(study: Settings, table: pd.DataFrame) -> Any:
    """The column named as the time, or else the only one that holds time stamps."""
    stamped = table.select_dtypes(["datetime", "datetimetz"]).columns
    return study.time or (stamped[0] if len(stamped) == 1 else None)


def is_long(study: Settings, table: pd.DataFrame) -> bool:
    """Whether the table has an id and one row a reading, as opposed to one row a curve."""
    if not study.id or study.t or study.time or study.align not in (None, ELASTIC):
        return bool(study.id)
    # A few repeats are a slip in a table of one row a curve, and are reported as that.
    return bool(column(table, study.id).duplicated().mean() >= 0.5)


def in_columns(study: Settings) -> bool:
    """Whether the table has one column a curve, so that its rows are not observations."""
    return study.chart().takes == "curves" and bool(study.t) and not (study.id or study.time)


def curve_columns(study: Settings, table: pd.DataFrame) -> list[str]:
    """In a table of one column a curve, the columns that could be curves."""
    position = position_column(study, table)
    return numeric_columns(table, besides=[position and column(table, position).name])


def position_column(study: Settings, table: pd.DataFrame) -> str | None:
    """The column that orders the readings of a long table; None for the order of the rows."""
    return None if study.t == ROW_ORDER and ROW_ORDER not in table else study.t or study.time


def _curves_in_columns(study: Settings, table: pd.DataFrame) -> Curves:
    chart = study.chart()
    named, scalars = chart.named_columns()
    if study.align not in (None, ELASTIC) or study.scalars or scalars or study.phase1_where:
        raise DataError(
            "With t and no id each column is a curve, so there are no columns for align, scalars or "
            "phase1_where. If a column says which curve each row belongs to, name it with id."
        )
    names = ["value"] if not study.saved_chart else chart.train_.variables
    return Curves.from_columns(
        table,
        t=position_column(study, table),
        curves=study.variables,
        name=(named or names)[0].rstrip("'"),
        domain=study.domain,
        align=study.align,
    )


def final_quality(study: Settings, table: pd.DataFrame) -> Any:
    """The column that the study's chart forecasts; None if there is none, or the table lacks it."""
    name = forecast_column(study.chart(), of_batches=bool(study.align))
    try:
        return None if name is None else find_name(name, table.columns)
    except DataError:
        return None


def _curves(study: Settings, table: pd.DataFrame) -> Curves:
    if in_columns(study):
        return _curves_in_columns(study, table)
    variables, scalars = study.chart().named_columns()
    scalars = list(dict.fromkeys([*(study.scalars or []), *scalars]))
    # A prime asks for a derivative of the column.
    named = [name if name in table else name.rstrip("'") for name in variables or study.variables or []]
    variables = [name for name in dict.fromkeys(named) if name not in scalars]
    if final_quality(study, table) is None:  # running batches have none yet
        scalars = [
            name for name in scalars if name != forecast_column(study.chart(), of_batches=bool(study.align))
        ]
    common: dict[str, Any] = {
        "variables": variables or None,
        "domain": study.domain,
        "scalars": scalars or None,
    }
    if is_long(study, table):
        return Curves.from_long(
            table, id=study.id, t=position_column(study, table), align=study.align, **common
        )
    if study.align not in (None, ELASTIC):
        raise DataError("align needs id, the column that says which batch each row belongs to.")
    if study.id:
        if not study.saved_chart and (study.domain or len(study.variables or []) > 1):
            raise DataError(
                "With one row a curve, every column is a point of one variable, so domain and a list of "
                "variables have no effect. Leave them out, or give t if the table has one row a reading."
            )
        name = study.variables[0] if study.variables else "value"
        # Every other column would be taken for a point of the curve.
        table = table.drop(columns=[find_name(key, table.columns) for key in study.group or {}])
        return Curves.from_wide(table, id=study.id, name=name, scalars=scalars or None, align=study.align)
    if study.t or (time := time_column(study, table)) is None:
        raise DataError(
            "Say how the table holds curves: time (and period) for a time series, id and t for one row a "
            "reading, id alone for one row a curve, or t alone for one column a curve."
        )
    return Curves.from_series(
        table, time=time, period=study.period, offset=study.offset, align=study.align, **common
    )


def _streams(study: Settings, table: pd.DataFrame) -> Streams:
    common: dict[str, Any] = {"subgroup": study.id or study.subgroup, "time": time_column(study, table)}
    if not study.stream:
        return Streams.from_wide(table, streams=study.streams or study.variables, **common)
    value, *others = study.variables or numeric_columns(table, besides=[study.stream, common["subgroup"]])
    if others:
        raise DataError("A long table of streams has one column of readings. Name it with variables.")
    return Streams.from_long(table, stream=study.stream, value=value, **common)


def _table(study: Settings, table: pd.DataFrame) -> pd.DataFrame:
    if study.id:
        ids = complete(column(table, study.id))
    elif (time := time_column(study, table)) is not None:
        ids = complete(as_times(column(table, time)))
    else:
        ids = pd.Series(table.index + 1, name="row")
    if study.variables:
        table = pd.concat(
            [
                column(table, name)
                for name in dict.fromkeys([*study.variables, *study.chart().named_columns()[1]])
            ],
            axis=1,
        )
    return table.drop(columns=ids.name, errors="ignore").set_axis(pd.Index(ids))


_SHAPES: dict[str, Callable[[Settings, pd.DataFrame], Any]] = {
    "curves": _curves,
    "streams": _streams,
    "table": _table,
}


def in_subgroups(study: Settings) -> bool:
    """Whether the study's chart takes a table and judges several of its rows together."""
    return subgroup_of(study.chart()) not in (None, 1)


def subgroup_by_row(study: Settings, table: pd.DataFrame, time: Any) -> pd.Index:
    """For each row, the id of its subgroup."""
    rows = pd.RangeIndex(len(table)) if time is None else pd.Index(complete(as_times(column(table, time))))
    codes, ids = subgroups_of(table.set_axis(rows), study.subgroup)
    return ids[codes]


def subgrouped(study: Settings, table: pd.DataFrame, time: Any) -> pd.DataFrame:
    """The table as the chart takes it."""
    ids = subgroup_by_row(study, table, time)
    names = study.chart().named_columns()[0] or study.variables
    if names:
        needed = dict.fromkeys([*names, *study.chart().named_columns()[1]])
        table = pd.concat([column(table, name) for name in needed], axis=1)
    else:
        table = table.drop(columns=[column(table, name).name for name in (study.id, time) if name])
    table = table.drop(columns=ids.name, errors="ignore").set_axis(ids)
    return table.iloc[np.argsort(pd.factorize(ids)[0], kind="stable")]


def require_own_labels(study: Settings, table: pd.DataFrame) -> None:
    """Refuse subgroup labels that come back, by which a later file could not tell new subgroups from old."""
    if in_subgroups(study) and study.subgroup in table and comes_back(table[study.subgroup]):
        raise DataError(
            f"The labels in {study.subgroup} come back, so they cannot tell new subgroups from those that have "
            "been judged. Fit the chart with subgroup as a count, a time window such as 8h, or a column that "
            "names each subgroup once."
        )


def incomplete(ids: pd.Index, size: float) -> Array:
    """The rows of the last subgroup, if they are fewer than `size`."""
    last = np.asarray(ids == ids[-1])
    return last & (last.sum() < size)
