"""A column of text as the numbers, stamps or words that it holds."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spckit.base.errors import DataError, count, listing
from spckit.io.cells import (
    BOUND,
    NO_VALUE,
    are_numbers,
    cast_numbers,
    decimal_mark,
    kind,
    plain,
    with_leading_minus,
)
from spckit.io.ids import are_ids
from spckit.io.record import Notes, Options
from spckit.io.stamps import NotAStampError, parse_stamps

_USUAL_CODES = {-99, -99.9, -99.99, -200, -999, -999.25, -999.9, -999.99, -9999, -9999.9, -99999, -999999}
_USUAL_CODES |= {999, 999.9, 9999, 9999.9, 99999, 999999, -32767, -32768, 32767, 65535}


def sample(cells: pa.Array, size: int) -> pa.Array:
    """Some filled cells from the start, the middle and the end."""
    cells = pa.chunked_array([cells]) if isinstance(cells, pa.Array) else cells
    if len(cells) <= size:
        return cells.drop_null().combine_chunks()
    cells, part = cells.drop_null(), size // 3
    starts = (0, len(cells) // 2, max(len(cells) - part, 0))
    return pa.chunked_array(
        [c for at in starts for c in cells[at : at + part].chunks], cells.type
    ).combine_chunks()


def ambiguous_comma(cells: pa.Array, where: str) -> None:
    """Refuse a number such as 1,234, for cells that show no decimal mark."""
    unclear = cells.filter(pc.match_substring_regex(cells, r"^[-+]?[1-9]\d{0,2},\d{3}$"))
    if len(unclear):
        raise DataError(
            f"{where} has {unclear[0].as_py()!r}, where the comma may mark decimals or thousands, and no "
            "other cell settles it. Give the option decimal: comma or point."
        )


def column_values(cells: pa.Array, name: str, mark: str | None, options: Options, notes: Notes) -> pd.Series:
    """Trimmed cells, null where empty, as values. `mark` is the decimal mark of the file, if it shows one."""
    filled = len(cells) - cells.null_count
    if any(word not in options.codes for word in options.words):
        cells = _without(cells, options.words)
    values = _values(cells, name, mark, options, notes)
    values = without_codes(values, name, options, notes)
    if are_ids(cells, values, name, options):
        values = cells.to_pandas().where(values.notna())
    if blanked := filled - int(values.count()):
        notes.blanked[name] = blanked
    return values


def _without(cells: pa.Array, words: set[str]) -> pa.Array:
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), pa.array(sorted(words), pa.string())), None, cells)


def _values(cells: pa.Array, name: str, mark: str | None, options: Options, notes: Notes) -> pd.Series:
    if name in options.as_text:
        return _as_text(cells, options)
    some = sample(cells, 30)
    if (numbers := _quick_numbers(cells, some, mark)) is not None:
        return (
            _serial_days(numbers, name, notes)
            if _are_serial(numbers, name)
            else _unless_labels(numbers, cells, name)
        )
    texts = some.to_pylist()
    kinds = [found for found in map(kind, texts) if found]
    if 2 * kinds.count("stamp") > len(kinds) or _are_dotted_dates(texts):
        return _stamps(cells, name, options, notes)
    if {text.lower() for text in texts} <= {"true", "false"} and not cells.null_count:
        lower = pc.utf8_lower(cells)
        if set(pc.unique(lower).to_pylist()) <= {"true", "false"}:
            return pc.equal(lower, "true").to_pandas()
    if 2 * kinds.count("number") >= len(kinds) and {text.lower() for text in texts} != {"none"}:
        return _spelled_numbers(cells, name, mark, options, notes)
    return _as_text(cells, options)


def _are_dotted_dates(texts: list[str]) -> bool:
    """Whether cells such as 13.01.24 are dates. Times of day are spelled alike, but their last part moves most."""
    dates = [re.fullmatch(r"(0[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.(\d\d)", text) for text in texts]
    days = {date[1] for date in dates if date}
    years = {date[3] for date in dates if date}
    return all(dates) and len(days) > len(years)


def _as_text(cells: pa.Array, options: Options) -> pd.Series:
    text = (_without(cells, options.words) if options.codes else cells).to_pandas()
    if pc.all(pc.string_is_ascii(cells)).as_py() is not False:
        return text
    # An accent may be part of its letter or follow it. A word written both ways is one category.
    words = set(text.dropna().unique())
    twins = {
        word: one for word in words if (one := unicodedata.normalize("NFC", word)) != word and one in words
    }
    return text.replace(twins) if twins else text


def _quick_numbers(cells: pa.Array, some: pa.Array, mark: str | None) -> pa.Array | None:
    """The numbers, if nothing but a decimal comma stands between them and a cast."""
    if mark == ",":
        if (
            cast_numbers(pc.replace_substring(some, ",", ".")) is None
            or pc.any(pc.match_substring(cells, ".")).as_py()
        ):
            return None
        return cast_numbers(pc.replace_substring(cells, ",", "."))
    return None if cast_numbers(some) is None else cast_numbers(cells)


def _are_serial(numbers: pa.Array, name: str) -> bool:
    """Whether a column named as the date has a spreadsheet's day numbers, of 1982 to 2064."""
    if not re.fullmatch(r"date|datum|date[ _/]?time|time([ _]?stamp)?", name, re.IGNORECASE):
        return False
    low, high = (end.as_py() or 0 for end in pc.min_max(numbers).values())
    # Whole numbers called "time" are more likely seconds.
    return 30_000 < low <= high < 60_000 and (name.lower() != "time" or pa.types.is_floating(numbers.type))


def _serial_days(numbers: pa.Array, name: str, notes: Notes) -> pd.Series:
    times = pd.to_datetime(numbers.to_pandas(), unit="D", origin="1899-12-30").dt.round("s").dt.as_unit("us")
    doubt = f"The numbers in column {name!r} were read as a spreadsheet's dates, from {times.min():%Y-%m-%d}."
    notes.doubts.append((None, f"{doubt} If they are not, rename the column."))
    return times


def _unless_labels(numbers: pa.Array, cells: pa.Array, name: str) -> pd.Series:
    """Digits stay text where a number would lose some, as in 007; 20240131 is a date if the name says so."""
    low, high = (end.as_py() or 0 for end in pc.min_max(numbers).values())
    whole = pa.types.is_integer(numbers.type)
    if (
        whole
        and 19000101 <= low <= high <= 21001231
        and re.search("date|day|datum|time", name, re.IGNORECASE)
    ):
        days = pd.to_datetime(cells.to_pandas(), format="%Y%m%d", errors="coerce")
        if days.count() == len(cells) - cells.null_count:
            return days
    padded = (
        whole and pc.any(pc.and_(pc.starts_with(cells, "0"), pc.greater(pc.binary_length(cells), 1))).as_py()
    )
    long = high > 2**53 and (numbers.null_count or not whole) and pc.all(pc.utf8_is_digit(cells)).as_py()
    return (cells if padded or long else numbers).to_pandas()


def _spelled_numbers(
    cells: pa.Array, name: str, mark: str | None, options: Options, notes: Notes
) -> pd.Series:
    known = _without(cells, NO_VALUE)
    if (numbers := _quick_numbers(known, sample(known, 30), mark)) is not None:
        return _unless_labels(numbers, known, name)
    bounds = known.filter(pc.match_substring_regex(known, BOUND))
    if len(bounds) == len(known) - known.null_count and name not in options.as_numbers:
        return _as_text(cells, options)  # classes, such as <18 and >=18
    known = with_leading_minus(pc.replace_substring_regex(known, BOUND, ""))
    mark = options.decimal or decimal_mark(known) or mark
    if mark is None:
        ambiguous_comma(known, f"Column {name!r}")
    numeric = are_numbers(known, mark or ".")
    written = pc.if_else(numeric, plain(known, mark or "."), known)
    strays = known.filter(pc.invert(numeric))
    if not len(strays) and (numbers := cast_numbers(written)) is not None:
        _note_bounds(bounds, name, notes)
        return _unless_labels(numbers, written, name)
    if not len(strays) or 5 * len(strays) > len(known) - known.null_count + 5:
        return _as_text(cells, options)
    row = pc.index(numeric, False).as_py() + 1
    notes.doubts.append(
        (
            name,
            f"Column {name!r} is kept as text, because {strays[0].as_py()!r} in row {row} is not a number. "
            "If it stands for a missing value, declare it with the option missing.",
        )
    )
    _note_bounds(bounds, name, notes)
    return written.to_pandas()


def _note_bounds(bounds: pa.Array, name: str, notes: Notes) -> None:
    """A bound stands in for its reading: of all that the reading may be, it is the least extreme."""
    if len(bounds):
        spellings = listing(map(repr, pc.unique(bounds).to_pylist()), most=3)
        doubt = (
            f"Column {name!r} gives only a bound in {count(len(bounds), 'cell')} ({spellings}). The bound "
            "itself was taken as the reading, so the spread is understated if there are many."
        )
        notes.doubts.append((name, doubt))


def _stamps(cells: pa.Array, name: str, options: Options, notes: Notes) -> pd.Series:
    for words in (set(), NO_VALUE | options.words):
        try:
            stamps = parse_stamps(
                _without(cells, words) if words else cells,
                name,
                options.dayfirst,
                options.year,
                options.yearfirst,
            )
        except NotAStampError as error:
            reason = str(error)
            continue
        if stamps.order in ("day first", "month first"):
            notes.settled["dayfirst"] = stamps.order == "day first"
        if stamps.short_year_first:
            notes.settled["yearfirst"] = True
        notes.add_dates(name, stamps.order)
        if stamps.doubt:
            notes.doubts.append((None, stamps.doubt))
        return stamps.times
    notes.doubts.append((None, f"{reason} The column is kept as text."))
    return cells.to_pandas()


def _as_stored(values: pd.Series, codes: list[float]) -> dict[float, float]:
    """Each code as the column would hold it. In single precision, even if widened since, -999.9 is -999.90002."""
    numbers = values.to_numpy()
    with np.errstate(over="ignore"):
        is_single = numbers.dtype.kind == "f" and np.array_equal(
            numbers, numbers.astype(np.float32), equal_nan=True
        )
        return {code: float(np.float32(code)) if is_single else code for code in codes}


def without_codes(values: pd.Series, name: str, options: Options, notes: Notes) -> pd.Series:
    """Blank the declared codes in a column of numbers, and note likely ones that are not declared."""
    if values.dtype.kind not in "iuf":
        return values
    stored = _as_stored(values, [*options.codes.values(), *_USUAL_CODES])
    if options.codes and (coded := values.isin([stored[code] for code in options.codes.values()])).any():
        values = values.mask(coded)
    usual = {stored[code]: code for code in _USUAL_CODES}
    rest = values.to_numpy()
    while len(rest) and (ends := usual.keys() & {float(np.fmin.reduce(rest)), float(np.fmax.reduce(rest))}):
        code = usual[ends.pop()]
        size = len(rest)
        rest = rest[rest != stored[code]]
        others = rest[np.isfinite(rest)]
        if len(others):
            apart = np.abs(others - code).min() > np.ptp(others) / 2 + abs(code) / 10
            likely = apart or code < 0 <= others.min()
        else:
            likely = code < 0
        if likely:
            notes.codes.setdefault(code, {})[name] = size - len(rest)
    return values
