"""Dates in settings and filters, spelled as the data file spells them."""

import contextlib
import re

import pandas as pd

from spckit.base.errors import DataError

_DAY_FIRST = "dayfirst"
_YEAR_FIRST = "yearfirst"


def note_day_order(table: pd.DataFrame, dayfirst: object, yearfirst: object = None) -> None:
    """Have the table, and every selection of its rows, carry whether its file puts the day or year first."""
    if yearfirst:
        table.attrs[_YEAR_FIRST] = True
    if dayfirst is not None:
        table.attrs[_DAY_FIRST] = bool(dayfirst)


def iso_date(text: str, table: pd.DataFrame) -> str:
    """The date with the year first and as precise as it was given, read as the table's own dates were.

    >>> [iso_date(text, pd.DataFrame()) for text in ("5 Apr 2024", "31/01/2024 2:30 PM", "2017")]
    ['2024-04-05', '2024-01-31 14:30', '2017']
    """
    import pyarrow as pa

    from spckit.io.stamps import NotAStampError, parse_stamps

    text = text.strip()
    with contextlib.suppress(ValueError):
        if text[:4].isdigit() and pd.Timestamp(text):
            return text
    unreadable = DataError(f"{text!r} is not a whole date. Write a date like 2017-12-31.")
    try:
        stamps = parse_stamps(
            pa.array([text]), "", table.attrs.get(_DAY_FIRST), yearfirst=_YEAR_FIRST in table.attrs
        )
    except NotAStampError:
        raise unreadable from None
    except DataError:
        raise DataError(
            f"{text!r} may have the day or the month first, and the data file does not show which. "
            "Write a date like 2017-12-31, or give dayfirst."
        ) from None
    if stamps.doubt:  # no year
        raise unreadable
    stamp = stamps.times.iloc[0]
    if stamp.tz or stamp.second or stamp.microsecond or re.search(r"[\sT]\d\d?([:.]\d\d){2}(?!\d)", text):
        return str(stamp)
    has_clock = stamp != stamp.normalize() or re.search(r"\d:\d\d|\s00?\.00$|\d\s?[Aa]\.?[Mm]", text)
    return f"{stamp:%Y-%m-%d %H:%M}" if has_clock else f"{stamp:%Y-%m-%d}"
