"""A table from a file, as people save them, or from a database."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from spckit.base.errors import DataError, DayOrderError, NoRowsError
from spckit.io.database import Database, facts_of, fetched, query_without_database, require_query
from spckit.io.database_url import is_url, without_secrets
from spckit.io.record import Notes, Options, Reading
from spckit.io.sideways import turned_table

__all__ = ["Reading", "read_fetched", "read_file", "read_table"]


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    missing: Sequence[str | float] | str | float = (),
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    header: int | bool | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    year: int | None = None,
    transpose: bool = False,
    query: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Read delimited text, a spreadsheet, Parquet, R or MATLAB data, compressed or not; or a database.

    What is not given is detected. A file that can be read in two ways raises a `DataError` that names
    the option to give, and doubts such as a likely code for missing values are issued as warnings.

    Args:
        path: The file to read, or the URL of a database, such as "sqlite:///plant.db".
        sheet: The name or position of a sheet, or of an object in an R or MATLAB file.
        missing: Words and codes that stand for a missing value, beside the usual words.
        dayfirst: Whether 01/02/2024 is 1 February.
        yearfirst: Whether 22-08-04 is in 2022.
        header: The number of rows above the column names, or False if there are no names.
        decimal: The decimal mark: "point" or "comma", or the mark itself.
        separator: "comma", "semicolon", "tab", "space", or any one character.
        encoding: The encoding of a text file, such as "cp1251".
        year: For dates without a year, that of the first row.
        transpose: Whether the table lies sideways, with one row a variable.
        query: For a database, the SQL that fetches the rows.
        parameters: A value for each `:name` in the query.

    Returns:
        The table, with its numbers and dates recognised.
    """
    origin: Path | Database
    if is_url(path):
        url = without_secrets(str(path))
        origin = Database(url, require_query(url, query), parameters or {})
    elif query or parameters:
        raise query_without_database()
    else:
        origin = Path(path)
    reading = read_file(
        origin, sheet=sheet, missing=missing, dayfirst=dayfirst, yearfirst=yearfirst, header=header,
        decimal=decimal, separator=separator, encoding=encoding, year=year, transpose=transpose,
    )  # fmt: skip
    for warning in reading.warnings:
        warnings.warn(f"{origin.name}: {warning}", stacklevel=2)
    return reading.table


def read_file(path: str | os.PathLike[str] | Database, **options: Any) -> Reading:
    """As `read_table`, with an account of how the file was read, and its warnings kept rather than issued."""
    from spckit.io.content import unpacked

    if isinstance(path, Database):
        return read_fetched(path, fetched(path), **options)
    file, settings, notes = Path(path), Options(**options), Notes({"format": "text"})
    if not file.is_file():
        raise DataError(f"There is no file {file}. Check the name and the folder.")
    with _naming(file):
        table = _table(unpacked(file, notes), settings, notes)
    return _reading(table, notes)


def read_fetched(database: Database, content: bytes, **options: Any) -> Reading:
    """As `read_file`, for what has been fetched from a database."""
    settings = Options(**options)
    notes = Notes()
    with _naming(database):
        table = _table(content, settings, notes)
    return _reading(table, notes)


def _reading(table: pd.DataFrame, notes: Notes) -> Reading:
    return Reading(table, notes.facts, notes.blanked, notes.warnings(table.columns), notes)


@contextlib.contextmanager
def _naming(origin: Path | Database) -> Iterator[None]:
    """Within this, every failure is a `DataError` that says what was being read."""
    try:
        yield
    except (DayOrderError, NoRowsError) as error:
        raise type(error)(f"Cannot read {origin}. {error}") from None
    except DataError as error:
        raise DataError(f"Cannot read {origin}. {error}") from None
    except Exception as error:  # each format's parser has its own family of errors
        raise DataError(
            f"Cannot read {origin} as a table ({error}). If it is damaged, export it again."
        ) from error


def _table(data: bytes, options: Options, notes: Notes) -> pd.DataFrame:
    """The format goes by the content, since exports called .xls are often text."""
    from spckit.io import assembly, content, delimited, matlab, parquet, r_data, sheets

    is_parquet = data.startswith(b"PAR1") and data.endswith(b"PAR1")
    if is_parquet or re.match(rb"RD[XAB][23]\n|X\n\0\0", data):
        notes.facts["format"] = "Parquet" if is_parquet else "R data"
        if is_parquet:
            notes.facts |= facts_of(data)
        table = (
            parquet.read_parquet(data, options) if is_parquet else r_data.read_r(data, options.sheet, notes)
        )
        return assembly.from_typed(turned_table(table) if options.transpose else table, options, notes)
    if matlab.is_matlab(data):
        notes.facts["format"] = "MATLAB data"
        return assembly.from_typed(matlab.read_matlab(data, options, notes), options, notes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        notes.facts["format"] = "spreadsheet"
        names, columns, mark, ids = sheets.read_sheet(data, options, notes)
        return assembly.from_text(
            names, columns, mark, replace(options, as_text=[*options.as_text, *ids]), notes
        )
    if data.startswith(b"SQLite format 3\0"):
        raise DataError("It is a SQLite database. Put sqlite:/// before its name, and give a query.")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)|%PDF|\s*\[?\s*\{\s*\"", data, re.IGNORECASE):
        raise DataError("It is a web page, XML, JSON or PDF. Export the table as CSV or xlsx.")
    data = content.as_utf8(data, options.encoding, notes)
    notes.ends_lines = data.endswith((b"\n", b"\r"))
    names, columns = delimited.read_delimited(data, options, notes)
    del data
    return assembly.from_text(names, columns, options.decimal, options, notes)
