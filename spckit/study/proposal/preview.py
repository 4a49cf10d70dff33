"""A first look at a file, before there is a study of it."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from spckit.base.errors import DayOrderError, listing
from spckit.base.wording import number, told_apart
from spckit.io.database import Database
from spckit.io.read import Reading, read_file
from spckit.study.description import Study
from spckit.study.shaping.fetching import for_study
from spckit.study.shaping.source import reader_options


def look_at(data: str, settings: Mapping[str, Any]) -> Reading:
    """Read a file, a bundled data set or a database as a study with these settings would."""
    study = Study.from_parameters(data=data, **settings)
    file = study.files()[0]
    return read_file(for_study(study, file) if isinstance(file, Database) else file, **reader_options(study))


def best_reading(data: str, given: Mapping[str, Any]) -> tuple[Reading, dict[str, Any], list[str]]:
    """Read a file with what it leaves in doubt settled. Gives the settings too, and a sentence on each guess."""
    settings = dict(given)
    assumed = []
    try:
        reading = look_at(data, settings)
    except DayOrderError:
        # Read the wrong way, days in a row come out months apart.
        first = min((True, False), key=lambda way: _time_spanned(look_at(data, settings | {"dayfirst": way})))
        reading = look_at(data, settings := settings | {"dayfirst": first})
        assumed.append(
            f"The dates can be read in two ways; the {'day' if first else 'month'} is taken first."
        )
    if "transpose" not in settings and lies_sideways(reading.table):
        reading = look_at(data, settings := settings | {"transpose": True})
        assumed.append("Each row of the file seems to be one variable, so it is transposed.")
    if codes := suspected_codes(reading):
        settings["missing"] = [*Study.from_parameters(data=data, **settings).missing, *codes]
        reading = look_at(data, settings)
        assumed.append(f"Far from all other values, {listing(codes)} is taken for a missing value.")
    return reading, settings, assumed


def _time_spanned(reading: Reading) -> pd.Timedelta:
    stamps = reading.table.select_dtypes(["datetime", "datetimetz"])
    return max((cells.diff().abs().sum() for _, cells in stamps.items()), default=pd.Timedelta(0))


def lies_sideways(table: pd.DataFrame) -> bool:
    """Whether the table is wide, and its rows are quantities of quite different sizes in no order."""
    numbers = table.select_dtypes("number")
    if len(table) < 2 or numbers.shape[1] < max(30, 2 * len(table)):
        return False
    spreads = numbers.std(axis=1).loc[lambda spread: spread > 0]
    sizes = numbers.abs().mean(axis=1).rank()
    return bool(spreads.max() > 30 * spreads.min() and not sizes.diff().var() < sizes.var() / 2)


def suspected_codes(reading: Reading) -> list[str]:
    """The extreme values that the reader's warnings take for undeclared missing-value codes."""
    numbers = reading.table.select_dtypes("number")
    extremes = {f"{value:.10g}" for value in (*numbers.min().dropna(), *numbers.max().dropna())}
    advice = " ".join(warning for warning in reading.warnings if "missing" in warning)
    # Not a count of cells that happens to be some column's extreme: codes are negative, or all nines.
    return sorted(extremes & set(re.findall(r"-\d+(?:\.\d+)?|\b9{3,}(?:\.9+)?\b", advice)))


def column_summary(table: pd.DataFrame) -> pd.DataFrame:
    """Each column's name, kind, range and number of missing cells, as text."""
    rows = [(str(name), *_kind_and_range(c.dropna()), f"{c.isna().sum():,}") for name, c in table.items()]
    return pd.DataFrame(rows, columns=["column", "kind", "range", "missing"])


def _kind_and_range(cells: pd.Series) -> tuple[str, str]:
    if cells.empty:
        return "empty", ""
    if cells.dtype.kind == "M":
        return "time", f"{cells.min():%Y-%m-%d %H:%M} to {cells.max():%Y-%m-%d %H:%M}".replace(" 00:00", "")
    if cells.dtype.kind in "iuf":
        low = float(cells.min())
        high = float(cells.max())
        return "number", f"always {number(low)}" if low == high else " to ".join(told_apart([low, high]))
    return "text", listing([repr(str(value)[:24]) for value in cells.unique()], most=3)
