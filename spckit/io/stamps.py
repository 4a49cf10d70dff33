"""Time stamps from the ways people spell them."""

import contextlib
import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spckit.base.arrays import Array
from spckit.base.errors import DataError, DayOrderError
from spckit.io.year_order import begins_with_year, full_year

CLOCK = r"\d\d?[:.]\d\d(?:[:.]\d\d(?:[.,:]\d+)?)?(?:\s?[AaPp]\.?[Mm]\.?)?"
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE = rf"(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|{'|'.join(_ZONE_HOURS)}"
_TIME = rf"(?:[\s,]+|[T_])({CLOCK}|\d\d?\s?[AaPp][Mm]|\d{{6}}|[01]\d|2[0-3])\s?({_ZONE})?"
_STAMP = re.compile(rf"(.{{5,}}?)(?:{_TIME})?")
# By their first letters, in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = [
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic"),
]
_FILLERS = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|(?<=\d)(st|nd|rd|th)\b|\b(of|de|at)\b|日$"
)
_USUAL_ZONES = [
    *("Europe/Berlin", "Europe/London", "Europe/Athens", "Australia/Sydney"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
]
_SOME_LEAP_YEAR = 2000


class NotAStampError(DataError):
    """A cell that is no date at all, as against dates that can be read in two ways."""


@dataclass(frozen=True)
class Stamps:
    """Parsed stamps, the order of their parts in words, and what had to be assumed."""

    times: pd.Series
    order: str = "year first"
    doubt: str | None = None
    short_year_first: bool = False


@dataclass(frozen=True)
class _Date:
    year: int | None
    first: int  # the month, unless the order is open
    second: int
    order: str  # "open" where day and month could be either way round


def _date(text: str, has_clock: bool) -> _Date | None:
    text = _FILLERS.sub("", text.lower()).strip()
    if has_clock and re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if found := re.fullmatch(r"([12]\d{3})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)\.?", text):
        return _Date(int(found[1]), int(found[2]), int(found[3]), "year first")
    if found := re.fullmatch(r"((?:19|20)\d\d)(?:-(0[1-9]|1[0-2]))?", text):
        return _Date(int(found[1]), int(found[2] or 1), 1, "year first")
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)(?:\2 ?([12]\d{3}|\d\d)|\.?)", text):
        # 1.2.10 is more likely a version, and 3-4 a range.
        if has_clock or (found[4] and (found[2] == "/" or len(text) >= 8)):
            return _Date(
                _year(found[4]), int(found[1]), int(found[3]), "dotted" if found[2] == "." else "open"
            )
        return None
    words, digits = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    months = [n for n, names in enumerate(_MONTHS, 1) if len(words) == 1 and re.match(names, words[0])]
    if not months or len(digits) not in ((1, 2) if has_clock else (2,)):
        return None
    day, *year = sorted(digits, key=lambda part: len(part) > 2)
    if len(day) > 2 or (year and len(year[0]) not in (2, 4)):
        return None
    return _Date(_year(year[0] if year else None), months[0], int(day), "month by name")


def _year(text: str | None) -> int | None:
    return None if text is None else int(text) if len(text) > 2 else full_year(int(text))


def clock_seconds(text: str) -> float:
    """The seconds since midnight, or NaN if there is no such time of day.

    >>> clock_seconds("18.00.00"), clock_seconds("12:30 AM")
    (64800.0, 1800.0)
    """
    parts = [text[:2], text[2:4], text[4:]] if len(text) == 6 and text.isdigit() else re.findall(r"\d+", text)
    hour, minute, second = map(int, [*parts, "0", "0", "0"][:3])
    if half := re.search("[AaPp]", text):
        hour = hour % 12 + 12 * (half[0] in "Pp")
    seconds = 3600 * hour + 60 * minute + second + float(f"0.{parts[3]}" if parts[3:] else 0)
    return seconds if minute < 60 and second <= 60 and seconds <= 86400 else np.nan


def _zone_seconds(text: str) -> float:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return (3600 * int(found[2]) + 60 * int(found[3] or 0)) * (-1 if found[1] == "-" else 1)
    return 3600 * _ZONE_HOURS.get(text, np.nan)


def is_stamp(text: str) -> bool:
    """Whether the text is spelled like a date, with or without a time.

    >>> is_stamp("31 Jan 2024 2:30 PM"), is_stamp("VN0517")
    (True, False)
    """
    found = _STAMP.fullmatch(text) if len(text) < 60 else None
    return bool(found and (_date(found[1], bool(found[2])) or _date(text, False)))


def parse_stamps(
    text: pa.Array,
    name: object,
    dayfirst: bool | None = None,
    year: int | None = None,
    yearfirst: bool | None = None,
) -> Stamps:
    """Trimmed text, null where empty, as time stamps. An error names the first cell that is not one."""
    with contextlib.suppress(pa.ArrowInvalid):
        # A failing cast is slow, so a few cells go first.
        text[:20].cast(pa.timestamp("us"))
        return Stamps(text.cast(pa.timestamp("us")).to_pandas())
    everything = pd.RangeIndex(len(text))
    rows = np.flatnonzero(text.is_valid().to_numpy(zero_copy_only=False))
    text = text.drop_null()

    def refuse(wrong: Array, why: str = "is not a date and time. Write it like 2024-01-31 14:30") -> None:
        if wrong.any():
            at = int(wrong.argmax())
            raise NotAStampError(f"Column {name!r}, row {rows[at] + 1}: {text[at].as_py()!r} {why}.")

    (dates, date_of), (clocks, clock_of), (zones, zone_of) = _parts(text)
    found = [_date(date, any(clocks)) for date in dates]
    refuse(np.array([date is None for date in found])[date_of])
    parsed = [date for date in found if date]
    short = {at: fields for at, date in enumerate(dates) if (fields := _two_digit_fields(date))}
    doubt = None
    if short and yearfirst is None and dayfirst is None:
        yearfirst = begins_with_year(list(short.values()), timed=len(set(clocks)) > 1)
        doubt = _year_in_doubt(dates[min(short)], name) if yearfirst is None else None
    if yearfirst:
        for at, fields in short.items():
            parsed[at] = _Date(full_year(fields[0]), fields[1], fields[2], "year first")
    swapped, order = _order(parsed, dates, name, dayfirst)
    month = np.where(swapped, [d.second for d in parsed], [d.first for d in parsed])
    day = np.where(swapped, [d.first for d in parsed], [d.second for d in parsed])
    years = np.array([d.year or 0 for d in parsed])[date_of]
    if not years.any():
        years = (year or _SOME_LEAP_YEAR) + _years_passed(month[date_of])
        doubt = None if year else (
            f"The dates in column {name!r} have no year, so {_SOME_LEAP_YEAR} stands in for it and the days "
            "of the week mean nothing. Give the year of the first row with the option year."
        )  # fmt: skip
    months = ((years - 1970) * 12 + month[date_of] - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day[date_of] - 1).astype("timedelta64[D]")
    seconds = np.array([clock_seconds(clock) for clock in clocks])[clock_of]
    impossible = (
        ((month < 1) | (month > 12))[date_of] | (days.astype("datetime64[M]") != months) | (years == 0)
    )
    refuse(impossible | np.isnan(seconds), f"is not a date and time, read with the {order}. Check dayfirst")
    times = pd.Series(days + np.rint(seconds * 1e6).astype("timedelta64[us]"), index=rows)
    if any(zones):
        offsets = np.array([_zone_seconds(zone) for zone in zones])[zone_of]
        refuse(np.isnan(offsets), "has no time zone, though other rows have. Give all or none a zone")
        times = _in_local_zone(times, offsets)
    return Stamps(times.reindex(everything), order, doubt, bool(short and yearfirst))


def _two_digit_fields(date: str) -> tuple[int, int, int] | None:
    """The numbers of a date that could begin or end with its year."""
    found = re.fullmatch(r"(\d\d)([-/.]) ?(\d\d?)\2 ?(\d\d?)", _FILLERS.sub("", date.lower()).strip())
    return (int(found[1]), int(found[3]), int(found[4])) if found else None


def _year_in_doubt(date: str, name: object) -> str:
    """With slashes or points the year is nearly always last, so a warning will do. With hyphens it is not."""
    doubt = f"Column {name!r}: {date!r} may have the year first or last, and the rows do not settle it."
    remedy = "Say which with the option yearfirst (--yearfirst or --no-yearfirst)."
    if "-" in date:
        raise DataError(f"{doubt} {remedy}")
    return f"{doubt} It was taken to be last. {remedy}"


def _parts(text: pa.Array) -> list[tuple[list[str], Array]]:
    """The distinct dates, clock times and zones, which are few, each with the one that every row has."""
    first = text[0].as_py()
    head, space, _ = first.partition(" ")
    if space and _date(head, True) and pc.all(pc.match_substring(text, " ")).as_py():
        # Cutting at the space is several times faster than a pattern on every row.
        halves = pc.split_pattern(text, " ", max_splits=1)
        (dates, date_of), (rests, rest_of) = (_distinct(pc.list_element(halves, n)) for n in (0, 1))
        times = [found for rest in rests if (found := re.fullmatch(_TIME, f" {rest}"))]
        if len(times) == len(rests):
            return [(dates, date_of), *(([time[n] or "" for time in times], rest_of) for n in (1, 2))]
    # A lone hour is left out here: in "1 Jan 24" it is the year.
    clock = rf"{CLOCK}|\d\d?\s?[AaPp][Mm]|\d{{6}}"
    pattern = rf"(?s)^(?P<date>.*?)(?:(?:[\s,]+|[T_])(?P<clock>{clock})\s?(?P<zone>{_ZONE})?)?$"
    fields = pc.extract_regex(text, pattern)
    return [_distinct(pc.struct_field(fields, part)) for part in ("date", "clock", "zone")]


def _distinct(text: pa.Array) -> tuple[list[str], Array]:
    values = pc.unique(text)
    return values.to_pylist(), pc.index_in(text, values).to_numpy()


def _order(dates: list[_Date], texts: list[str], name: object, dayfirst: bool | None) -> tuple[Array, str]:
    """Which dates have the day first, and that in words."""
    unsettled = np.array([date.order in ("open", "dotted") for date in dates])
    if not unsettled.any():
        return unsettled, dates[0].order
    open_ones = [(date, text) for date, text, is_open in zip(dates, texts, unsettled, strict=True) if is_open]
    if dayfirst is None:
        days = next((text for date, text in open_ones if date.first > 12 >= date.second), None)
        months = next((text for date, text in open_ones if date.second > 12 >= date.first), None)
        either = next((text for date, text in open_ones if date.first != date.second), None)
        if days and months:
            raise NotAStampError(
                f"Column {name!r} has the day first in {days!r} and the month first in {months!r}. "
                "Write all dates in one way."
            )
        possible = all(max(date.first, date.second) <= 12 for date, _ in open_ones)
        if either and possible and open_ones[0][0].order == "open":
            raise DayOrderError(
                f"Column {name!r}: {either!r} may have the day or the month first, and no row settles it. "
                "Say which with the option dayfirst (--dayfirst or --no-dayfirst)."
            )
        dayfirst = not months
    return unsettled & dayfirst, "day first" if dayfirst else "month first"


def _years_passed(months: Array) -> Array:
    """For dates without a year, how often New Year has passed."""
    steps = np.diff(months, prepend=months[0])
    if not (steps == -11).any():
        return np.zeros_like(months)
    if len(np.unique(months)) == 12:
        return np.cumsum((steps == -11).astype(int) - (steps == 11))
    # Less than a year, perhaps run through once for each machine: it begins after the absent months.
    absent = min(set(range(1, 13)) - set(months))
    return (months < absent).astype(int)


def _in_local_zone(clock: pd.Series, offsets: Array) -> pd.Series:
    """A zone with the written offsets, so that both the instants and the local days are kept."""
    utc = (clock - offsets.astype("timedelta64[s]")).dt.tz_localize("UTC")
    changes = np.flatnonzero(np.diff(offsets))
    if not len(changes):
        return utc.dt.tz_convert(datetime.timezone(datetime.timedelta(seconds=int(offsets[0]))))
    edges = np.r_[0, changes, changes + 1, -1]
    instants, expected = pd.DatetimeIndex(utc.iloc[edges]), pd.DatetimeIndex(clock.iloc[edges])
    for zone in [*_USUAL_ZONES, *sorted(zoneinfo.available_timezones())]:
        if (instants.tz_convert(zone).tz_localize(None) == expected).all():
            return utc.dt.tz_convert(zone)
    return utc
