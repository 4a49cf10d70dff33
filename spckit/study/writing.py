"""A study written out: as a study file, and as the Python that does the same."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from spckit import datasets
from spckit.base.options import changed
from spckit.core.chart import as_call
from spckit.data.columns import column
from spckit.data.curves import Curves
from spckit.data.streams import Streams
from spckit.io.database_url import is_url, relocated, shown
from spckit.study.phases.ids import weekday_numbers
from spckit.study.phases.periods import is_relative
from spckit.study.phases.selection import NothingToMonitorError, observations, phase1, phase2
from spckit.study.settings import FILE_SETTINGS, Settings
from spckit.study.shaping.dates import iso_date
from spckit.study.shaping.shapes import (
    ids_of,
    in_columns,
    in_subgroups,
    is_long,
    position_column,
    time_column,
)
from spckit.study.shaping.source import Source, reader_options

Rename = Callable[[str], str]


class _NoPlainCall(Exception):
    """The study does something that no plain call of the library does exactly."""


def as_toml(study: Settings, rename: Rename = str) -> str:
    """The study file. `rename` gives the name under which its reader will find each data file."""
    return tomli_w.dumps({name: _without_null(value) for name, value in _settings(study, rename).items()})


def _without_null(value: Any) -> Any:
    """TOML has no null; options take the word."""
    return list(map(_without_null, value)) if isinstance(value, list) else "None" if value is None else value


def as_python(study: Settings, rename: Rename = str) -> str:
    """A script that leaves the study's `chart` and `result`."""
    try:
        lines = _plain_calls(study, rename)
    except (_NoPlainCall, NothingToMonitorError):
        lines = [
            "study = " + _call("spc.Study.from_parameters", **_settings(study, rename)),
            "outcome = study.run()",
            "chart, result = outcome.chart, outcome.result",
        ]
    return "\n".join(["import spckit as spc", "", *lines, "print(result.summary())", ""])


def _bundled(name: str) -> bool:
    return name in datasets.names() and not Path(name).exists()


def _settings(study: Settings, rename: Rename) -> dict[str, Any]:
    # The method is spelt out even if it is the default, for whoever reads or edits the text.
    settings = {"data": study.data, **({} if study.saved_chart else {"method": study.method})}
    settings |= study.parameters()
    return {k: _written(v, rename) if k in FILE_SETTINGS else v for k, v in settings.items()}


def _written(name: str, rename: Rename) -> str:
    if is_url(name):
        return relocated(shown(name), rename)
    return name if _bundled(name) else rename(name)


def _call(function: str, *sources: str, **values: Any) -> str:
    arguments = [*sources, *(f"{name}={value!r}" for name, value in values.items())]
    if len(line := f"{function}({', '.join(arguments)})") <= 90:
        return line
    return "\n".join([f"{function}(", *(f"    {argument}," for argument in arguments), ")"])


def _plain_calls(study: Settings, rename: Rename) -> list[str]:
    if study.where or study.group or study.phase1_where or study.saved_chart or in_subgroups(study):
        raise _NoPlainCall
    if study.stages or study.relearn or not study.bounds_phase1:
        raise _NoPlainCall
    if study.keys or study.event or study.reads_database:
        raise _NoPlainCall
    if is_relative(study):  # slices would stay where they are today
        raise _NoPlainCall
    if study.phase1_without:  # slices would hide what was left out
        raise _NoPlainCall
    tables = [Source.read(study, file).table for file in study.files()]
    if not all(table.index.is_monotonic_increasing for table in tables):  # the study put them in time order
        raise _NoPlainCall
    everything = [observations(study, table) for table in tables]
    train = phase1(study, tables[0])
    new = phase2(study, tables[-1], None if study.new_data else ids_of(train))
    names = ["data", "later"][: len(tables)]
    lines = []
    for name, file, table, data in zip(names, (study.data, study.new_data), tables, everything, strict=False):
        path = f"spc.datasets.path({file!r})" if _bundled(str(file)) else repr(rename(str(file)))
        lines.append("table = " + _call("spc.read_table", path, **reader_options(study)))
        lines.append(f"{name} = {_shaping(study, table, data)}")
        if study.weekdays:
            ids = "index" if isinstance(data, pd.DataFrame) else "ids"
            lines.append(f"{name} = {name}[{name}.{ids}.day_of_week.isin({weekday_numbers(study.weekdays)})]")
    rows = ".iloc" if isinstance(train, pd.DataFrame) else ""
    start, stop = _run_of(train, everything[0])
    first, last = _run_of(new, everything[-1])
    follows = not study.new_data and start == 0 and first == stop
    dated = isinstance(train, Curves) and isinstance(train.ids, pd.DatetimeIndex)
    end = dated and study.phase1_end and iso_date(study.phase1_end, tables[0])
    if end and not study.phase1_count and start == 0 and train.ids.tz is None:
        dated = everything[0].ids.is_monotonic_increasing and len(everything[0][:end]) == stop
    else:
        dated = False
    # An open end takes in whatever is added to the file later.
    lines += [
        "",
        f"train = data{rows}[{start or ''}:{end if dated else stop!r}]  # Phase I",
        f"new = {names[-1]}{rows}[{'len(train)' if follows else first or ''}:{last if study.phase2_end else ''}]",
    ]
    if study.tuning_share:
        cut = round(len(train) * (1 - study.tuning_share))
        lines.append(f"train, tuning = train{rows}[:{cut}], train{rows}[{cut}:]")
    chart = study.chart()
    return [
        *lines,
        "",
        f"chart = {as_call(chart, 'spc.')}.fit(train{', tuning=tuning' if study.tuning_share else ''})",
        f"result = chart.{'update' if chart.adapts else 'monitor'}(new)",
    ]


def _run_of(part: Any, whole: Any) -> tuple[int, int]:
    """Where a phase starts and stops among all the observations."""
    places = np.flatnonzero(ids_of(whole).isin(ids_of(part)))
    if not len(part) == len(places) == places[-1] - places[0] + 1:
        raise _NoPlainCall
    if not ids_of(whole)[places].equals(ids_of(part)):
        raise _NoPlainCall
    return int(places[0]), int(places[-1]) + 1


def _shaping(study: Settings, table: pd.DataFrame, data: Any) -> str:
    """The expression that makes `data` from `table`."""

    def call(function: str, **values: Any) -> str:
        return _call(function, "table", **{name: value for name, value in values.items() if value})

    time = time_column(study, table)
    if isinstance(data, Streams):
        common = {"subgroup": study.id or changed(study).get("subgroup"), "time": time}
        if study.stream:
            value = data.table_settings["variables"][0]
            return call("spc.Streams.from_long", stream=study.stream, value=value, **common)
        return call("spc.Streams.from_wide", streams=list(data.names), **common)
    if in_columns(study):
        given = {"curves": study.variables, "name": data.variables[0], "domain": study.domain}
        return call("spc.Curves.from_columns", t=position_column(study, table), align=study.align, **given)
    if isinstance(data, Curves):
        scalars = [str(name) for name in data.scalars]
        common = {"variables": list(data.variables), "domain": study.domain, "scalars": scalars}
        if is_long(study, table):
            given = {name: value for name, value in (common | {"align": study.align}).items() if value}
            return _call(
                "spc.Curves.from_long", "table", id=study.id, t=position_column(study, table), **given
            )
        if study.id:
            return call(
                "spc.Curves.from_wide",
                id=study.id,
                name=data.variables[0],
                scalars=scalars,
                align=study.align,
            )
        offset = changed(study).get("offset")
        return call(
            "spc.Curves.from_series",
            time=time,
            period=study.period,
            offset=offset,
            align=study.align,
            **common,
        )
    if not (study.id or time):
        indexed = 'table.set_axis(table.index + 1).rename_axis("row")'
    elif study.id or column(table, time).dtype.kind == "M":
        indexed = f"table.set_index({column(table, study.id or time).name!r})"
    else:
        raise _NoPlainCall
    return indexed + (f"[{data.columns.tolist()!r}]" if study.variables else "")
