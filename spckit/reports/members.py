"""The studies of a fleet, by name: one for each group of rows, each variable, or each set of parameters."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, names_of, plain_name
from spckit.charts.classical.chart import is_constant_or_counter
from spckit.data.columns import numeric_columns
from spckit.io.database_url import is_url, relocated
from spckit.io.read import read_file
from spckit.reports.parameters import Parameter, setting_types
from spckit.reports.specifications import Key, Specifications
from spckit.study.description import Study
from spckit.study.settings import FILE_SETTINGS
from spckit.study.shaping.groups import cell_text, group_names
from spckit.study.shaping.shapes import stage_column, time_column
from spckit.study.shaping.source import Source

NO_NAME = "(empty)"
_SIDE_BY_SIDE = {"variable", "variables"}


@dataclass(frozen=True)
class Members:
    """The studies that one study is parted into.

    Attributes:
        labels: The columns that part it, or "variable" for columns side by side.
        studies: By their value for each of the labels.
        left_out: With columns side by side, those that have no study and play no other part.
    """

    labels: list[str]
    studies: dict[Key, Study]
    left_out: list[str]

    def named(self, specifications: Specifications | None = None) -> dict[str, Study | DataError]:
        """Each study by name, with its specification; or what is wrong with that."""
        studies: dict[str, Study | DataError] = {}
        for name, (key, study) in zip(
            names_of(map(name_of, self.studies)), self.studies.items(), strict=True
        ):
            try:
                studies[name] = (
                    _changed(study, spec=specifications.limits_for(key)) if specifications else study
                )
            except DataError as error:
                studies[name] = error
        return studies


def name_of(key: Key) -> str:
    """What a member is called in the index."""
    return key[0] if len(key) == 1 else " · ".join(value or NO_NAME for value in key)


def by_each(study: Study, each: str | Sequence[str]) -> Members:
    """A study for each combination of values that some columns have in either data file, after the filter.

    "variable" and "variables", unless a column is so called, stand for the columns that could be monitored.
    """
    tables = [Source.read(study, file).table for file in study.files()]
    headings = set(map(plain_name, tables[0].columns))
    if isinstance(each, str):
        each = [each] if plain_name(each) in headings else [word.strip() for word in each.split(",")]
    if not each:
        raise DataError("each needs the name of a column, or the word variable.")
    grouping = [word for word in each if plain_name(word) not in _SIDE_BY_SIDE - headings]
    columns = names_of(str(find_name(word, tables[0].columns)) for word in grouping)
    groups: dict[Key, Study] = _groups(study, tables, columns) if columns else {(): study}
    if len(grouping) == len(each):
        return Members(columns, groups, [])
    variables, left_out = _variables(study, tables, besides=columns)
    studies = {
        (*key, name): _changed(group, variables=[name], title=f"{group.heading} · {name}")
        for key, group in groups.items()
        for name in variables
    }
    return Members([*columns, "variable"], studies, left_out)


def _groups(study: Study, tables: list[pd.DataFrame], columns: list[str]) -> dict[Key, Study]:
    keys = dict.fromkeys(
        key for table in tables for key in zip(*(group_names(table, name) for name in columns), strict=True)
    )
    studies = {}
    for key in keys:
        group = dict(zip(columns, key, strict=True))
        title = " · ".join([study.heading, *(f"{name} {value or NO_NAME}" for name, value in group.items())])
        studies[key] = _changed(study, group={**(study.group or {}), **group}, title=title)
    return studies


def _variables(study: Study, tables: list[pd.DataFrame], besides: list[str]) -> tuple[list[str], list[str]]:
    """The study's variables, or else the columns of numbers that vary; and the columns that this leaves out."""
    table = tables[0]
    chosen, others = study.chart().named_columns()
    if chosen:
        raise DataError(
            f"The chart is told to watch only {listing(chosen)}. For a report each, use variables."
        )
    if study.variables:
        return names_of(find_name(name, table.columns) for name in study.variables), []
    parts = [
        *(study.id, study.t, study.align, study.stream, study.subgroup),
        *(time_column(study, table), stage_column(study, table)),
        *(study.scalars or []),
        *(study.group or {}),
        *others,
        *besides,
    ]
    taken = {plain_name(name) for name in parts if isinstance(name, str)}
    free = [name for name in table.columns if plain_name(name) not in taken]
    # Rows may be numbered afresh in each file and each group.
    pieces = tables
    if besides:
        pieces = [rows for own in tables for _, rows in own.groupby(besides, dropna=False, observed=True)]
    variables = [
        name
        for name in numeric_columns(table[free])
        if not all(is_constant_or_counter(piece[name]) for piece in pieces if name in piece)
    ]
    if not variables:
        raise DataError("No column of numbers varies, other than by counting. Name some with variables.")
    return variables, [name for name in free if name not in variables]


def by_set(
    sets: str | os.PathLike[str] | pd.DataFrame, own: Mapping[str, Parameter]
) -> dict[str, dict[str, Any]]:
    """The filled cells of each row of a table of settings. Its columns may also be a template's `own` parameters."""
    table = sets if isinstance(sets, pd.DataFrame) else _read_sets(sets, own)
    folder = Path() if isinstance(sets, pd.DataFrame) else Path(sets).parent
    known = {"name", *setting_types(), *own}
    columns = names_of(find_name(str(name).replace("-", "_"), sorted(known), "parameter") for name in table)
    rows = [
        {key: cell if isinstance(cell, list | tuple | dict) else cell_text(cell) for key, cell in row.items()}
        for row in table.set_axis(columns, axis=1).to_dict("records")
    ]
    names = names_of(str(row.get("name") or f"set-{number}") for number, row in enumerate(rows, 1))

    def beside(file: str) -> str:
        return str(folder / file) if (folder / file).exists() else file

    filled = {}
    for name, row in zip(names, rows, strict=True):
        changes = {key: cell for key, cell in row.items() if cell != ""}
        if "name" not in own:
            changes.pop("name", None)
        for key in changes.keys() & FILE_SETTINGS:
            given = str(changes[key])
            changes[key] = relocated(given, beside) if is_url(given) else beside(given)
        filled[name] = changes
    return filled


def _read_sets(file: str | os.PathLike[str], own: Mapping[str, Parameter]) -> pd.DataFrame:
    """The table, with a template's text as typed, so that customer 007 is not 7.

    So are years and months: as an end, 2017-06 means all of June and not its first day.
    """
    reading = read_file(file)
    table = reading.table
    textual = {plain_name(name) for name, parameter in own.items() if parameter.takes_text}
    texts = [name for name in table if plain_name(name.replace("-", "_")) in textual]
    for warning in reading.warnings_about(table.columns.difference(texts)):
        warnings.warn(f"{Path(file).name}: {warning}", stacklevel=2)
    for name in dict.fromkeys([*texts, *table.select_dtypes("datetime")]):
        # Below its name, a column stays text.
        cells = read_file(file, header=False).table.iloc[-len(table) :, table.columns.get_loc(name)]
        typed = cells.map(cell_text).set_axis(table.index)
        is_year_or_month = typed.str.fullmatch(r"\d{4}(-\d\d)?")
        table[name] = typed if name in texts else table[name].astype(object).mask(is_year_or_month, typed)
    return table


def _changed(study: Study, **changes: Any) -> Study:
    return Study.from_parameters(**{**study.parameters(), **changes})
