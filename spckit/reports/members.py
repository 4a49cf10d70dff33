"""The studies of a fleet, by name: one for each group of rows, or for each set of parameters."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from spckit.base.errors import DataError
from spckit.base.names import find_name, names_of
from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.io.read import read_file, read_table
from spckit.study.description import Study
from spckit.study.settings import FILE_SETTINGS
from spckit.study.shaping.groups import cell_text, group_names
from spckit.study.shaping.source import Source

NO_NAME = "(empty)"


def by_group(study: Study, column: str) -> dict[str, Study]:
    """A study for each value that the column has in either data file, after the study's filter."""
    tables = [Source.read(study, file).table for file in study.files()]
    column = str(find_name(column, tables[0].columns))
    names = dict.fromkeys(name for table in tables for name in group_names(table, column).unique())
    return {
        name: _changed(
            study,
            group={**(study.group or {}), column: name},
            title=f"{study.heading} · {column} {name or NO_NAME}",
        )
        for name in names
    }


def by_set(
    study_with: Callable[[dict[str, Any]], Study], sets: str | os.PathLike[str] | pd.DataFrame
) -> dict[str, Study | DataError]:
    """A study for each row of a table of settings, or what is wrong with that row."""
    table = sets if isinstance(sets, pd.DataFrame) else _read_sets(sets)
    folder = Path() if isinstance(sets, pd.DataFrame) else Path(sets).parent
    known = {"name", *Study.own_names(), *(name for chart in METHODS.values() for name in hints(chart))}
    columns = names_of(find_name(str(name).replace("-", "_"), sorted(known), "parameter") for name in table)
    rows = [
        {key: cell if isinstance(cell, list | tuple | dict) else cell_text(cell) for key, cell in row.items()}
        for row in table.set_axis(columns, axis=1).to_dict("records")
    ]
    names = names_of(str(row.pop("name", "") or f"set-{number}") for number, row in enumerate(rows, 1))
    studies: dict[str, Study | DataError] = {}
    for name, row in zip(names, rows, strict=True):
        changes = {key: cell for key, cell in row.items() if cell != ""}
        for key in changes.keys() & FILE_SETTINGS:
            if (beside := folder / str(changes[key])).exists():
                changes[key] = str(beside)
        try:
            study = study_with(changes)
            studies[name] = (
                study if "title" in changes else _changed(study, title=f"{study.heading} · {name}")
            )
        except DataError as error:
            studies[name] = error
    return studies


def _read_sets(file: str | os.PathLike[str]) -> pd.DataFrame:
    """The table, with years and months as typed: as an end, 2017-06 means all of June and not its first day."""
    table = read_table(file)
    for name in table.select_dtypes("datetime"):
        # Below its name, a column stays text.
        typed = (
            read_file(file, header=False)
            .table.iloc[-len(table) :, table.columns.get_loc(name)]
            .map(cell_text)
        )
        table[name] = (
            table[name]
            .astype(object)
            .mask(typed.str.fullmatch(r"\d{4}(-\d\d)?").to_numpy(), typed.to_numpy())
        )
    return table


def _changed(study: Study, **changes: Any) -> Study:
    return Study.from_parameters(**{**study.parameters(), **changes})
