"""A study's data file or database: read, fingerprinted and filtered."""

import hashlib
import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from spckit.base.errors import NoRowsError, count
from spckit.base.options import hints
from spckit.io.database import Database, fetched
from spckit.io.read import Reading, read_fetched, read_file, read_table
from spckit.io.record import Options
from spckit.study.settings import Settings
from spckit.study.shaping.dates import note_day_order
from spckit.study.shaping.fetching import for_reference, for_study
from spckit.study.shaping.filters import matching
from spckit.study.shaping.groups import in_group
from spckit.study.shaping.order import in_time_order
from spckit.study.shaping.rearranging import columns_rearranged, rearranged
from spckit.study.shaping.shapes import used_columns

READER_SETTINGS = [
    name
    for name in hints(Settings)
    if name in hints(Options) and name in inspect.signature(read_table).parameters
]


def reader_options(study: Settings) -> dict[str, Any]:
    """The settings for reading that differ from the defaults."""
    return {name: value for name, value in study.parameters().items() if name in READER_SETTINGS}


@dataclass(frozen=True)
class Source:
    """A data file, or the rows of a query, as they were read."""

    name: str
    checksum: str
    rows: int
    table: pd.DataFrame  # the rows that pass the study's filter, rearranged and in time order
    reading: Reading
    columns: list[str]  # those that the study uses
    left_out: Sequence[str] = ()  # in service, sentences on rows that were not judged

    @classmethod
    def read(cls, study: Settings, file: Path | Database, **defaults: Any) -> "Source":
        """Read and filter a file as the study says, or else with the reader's options in `defaults`."""
        given = {name: getattr(study, name, None) for name in hints(Options)}
        options = defaults | {name: value for name, value in given.items() if value is not None}
        if isinstance(file, Database):
            rows = fetched(file if file.parameters else for_study(study, file))
            reading = read_fetched(file, rows, **options)
            checksum = hashlib.sha256(rows).hexdigest()
        else:
            reading = read_file(file, **options)
            with file.open("rb") as content:
                checksum = hashlib.file_digest(content, "sha256").hexdigest()
        whole = reading.table
        note_day_order(
            whole,
            reading.notes.settled.get("dayfirst") if study.dayfirst is None else study.dayfirst,
            reading.notes.settled.get("yearfirst"),
        )
        columns = [*used_columns(study, whole), *columns_rearranged(study, whole)]
        return cls(file.name, checksum, len(whole), prepared(study, whole), reading, columns)

    @classmethod
    def of_reference(cls, study: Settings) -> "Source":
        """The data that hold Phase I. A database is asked for no more."""
        file = study.files()[0]
        return cls.read(study, for_reference(study, file) if isinstance(file, Database) else file)

    @property
    def warnings(self) -> list[str]:
        """The reader's warnings that bear on the study."""
        return [
            f"{self.name}: {warning}"
            for warning in (*self.reading.warnings_about(self.columns), *self.left_out)
        ]


def prepared(study: Settings, whole: pd.DataFrame) -> pd.DataFrame:
    """A file's table with the study's rows alone, one column a variable, and in time order."""
    chosen = in_group(filtered(whole, study.where), study.group)
    table = rearranged(study, chosen)
    table.attrs = chosen.attrs
    return in_time_order(study, table)


def filtered(table: pd.DataFrame, text: str | None) -> pd.DataFrame:
    """The rows that pass a filter, of which there must be some."""
    if not text:
        return table
    passing = matching(table, text)
    if not passing.any():
        raise NoRowsError(f"None of the {count(len(table), 'row')} passes the filter {text!r}.")
    return table[passing]
