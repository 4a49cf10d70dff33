"""One table from columns of text or of values: which rows and columns count, and what they are called."""

import functools
import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spckit.base.errors import NoRowsError, count, listing
from spckit.io.cells import decimal_mark, is_rule, kind
from spckit.io.drift import without_drift
from spckit.io.record import Notes, Options
from spckit.io.stamps import CLOCK, clock_seconds, is_stamp
from spckit.io.unix import with_unix_times
from spckit.io.values import column_values, sample, without_codes

_SUMMARY = re.compile(r"(grand )?totals?:?|sum(me)?|average|mean|min(imum)?|max(imum)?", re.IGNORECASE)


def from_text(
    names: list[str], columns: list[pa.Array], mark: str | None, options: Options, notes: Notes
) -> pd.DataFrame:
    """The table of a text file or a sheet."""
    columns = [_trimmed(cells) for cells in columns]
    if not any(cells.null_count < len(cells) for cells in columns):
        raise NoRowsError("It has no rows of data. Check the export, and the option header.")
    columns += [pa.nulls(len(columns[0]), pa.string())] * (len(names) - len(columns))
    names = [*names, *[""] * (len(columns) - len(names))] if names else []
    columns = _rows_of_data(names, columns, notes)
    kept = [n for n, cells in enumerate(columns) if cells.null_count < len(cells) or (names and names[n])]
    columns, given = (
        [columns[n] for n in kept],
        [unicodedata.normalize("NFC", " ".join(names[n].split())) if names else "" for n in kept],
    )
    some = pa.concat_arrays([sample(cells, max(6000 // len(columns), 9)) for cells in columns])
    mark = mark or decimal_mark(some)
    if mark == ",":
        notes.settled["decimal"] = "comma"
    notes.facts["decimal mark"] = "comma" if mark == "," else "point"
    if mark is None and notes.facts.get("separator") == "semicolon":
        _doubt_points(some, notes)
    labels = _labels(given, columns, named=bool(names), notes=notes)
    values = {
        name: column_values(cells, name, mark, options, notes)
        for name, cells in zip(labels, columns, strict=True)
    }
    first = values[labels[0]]
    counter = names and not given[0] and labels[1:] and first.dtype.kind == "i" and first[0] in (0, 1)
    if counter and (np.diff(first) == 1).all():
        notes.facts["left out"] = "an unnamed column of row numbers"
        del values[labels[0]]
    return _table(values, options, notes)


def from_typed(table: pd.DataFrame, options: Options, notes: Notes) -> pd.DataFrame:
    """The table of a Parquet, R or MATLAB file, with its text and codes treated as in any other."""
    values = {}
    for name, (_, cells) in zip(
        _distinct([str(n).strip() for n in table], notes), table.items(), strict=True
    ):
        if pd.api.types.infer_dtype(cells) == "string":
            text = _trimmed(pa.array(cells.astype(object), pa.string(), from_pandas=True))
            values[name] = column_values(text, name, options.decimal, options, notes)
            continue
        if cells.dtype.kind in "iuf" and not isinstance(cells.dtype, np.dtype):
            cells = cells.astype(float if cells.hasnans else cells.dtype.numpy_dtype)
        values[name] = without_codes(cells, name, options, notes)
        if blanked := int(cells.count() - values[name].count()):
            notes.blanked[name] = blanked
    return _table(values, options, notes)


def _trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim_whitespace(cells)
    empty = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells


def _rows_of_data(names: list[str], columns: list[pa.Array], notes: Notes) -> list[pa.Array]:
    """Without empty rows, the repeated names of files that were joined, and notes or totals at the foot."""
    if all(cells.null_count for cells in columns):
        filled = functools.reduce(pc.or_, (cells.is_valid() for cells in columns))
        columns = [cells.filter(filled) for cells in columns]
    named = [(name, cells) for name, cells in zip(names, columns, strict=False) if kind(name) == "text"]
    if named[1:] and pc.any(pc.equal(named[0][1], named[0][0])).as_py():
        repeated = functools.reduce(
            pc.and_, (pc.equal(cells, name).fill_null(False) for name, cells in named)
        )
        columns = [cells.filter(pc.invert(repeated)) for cells in columns]
    lead = next((cells for cells in columns if len(cells) and cells[0].is_valid), None)
    end = size = len(columns[0])
    if lead is None or not names or kind(lead[0].as_py()) == "text":
        return columns
    while end > max(size - 10, 2) and kind(text := lead[end - 1].as_py() or "") == "text":
        alone = columns[1:] and sum(cells[end - 1].is_valid for cells in columns) == 1
        if not (alone or _SUMMARY.fullmatch(text) or is_rule(cells[end - 1].as_py() for cells in columns)):
            break
        end -= 1
    if end < size:
        notes.facts["foot"] = f"{count(size - end, 'row')} left out, from {lead[end].as_py()[:40]!r}"
    return [cells[:end] for cells in columns]


def _doubt_points(some: pa.Array, notes: Notes) -> None:
    """Where semicolons separate, a point before three digits often marks thousands."""
    unclear = some.filter(pc.match_substring_regex(some, r"^-?[1-9]\d{0,2}\.\d{3}$"))
    if len(unclear):
        text = f"The point in {unclear[0].as_py()!r} was read as a decimal mark."
        notes.doubts.append((None, f"{text} If it marks thousands, give the option decimal=comma."))


def _labels(given: list[str], columns: list[pa.Array], *, named: bool, notes: Notes) -> list[str]:
    labels = [name or f"c{n}" for n, name in enumerate(given)]
    dated = (n for n, cells in enumerate(columns) if not given[n] and is_stamp(cells[0].as_py() or ""))
    if named and "time" not in map(str.lower, given) and (at := next(dated, None)) is not None:
        labels[at] = "time"
    return _distinct(labels, notes)


def _distinct(names: list[str], notes: Notes) -> list[str]:
    labels, given = [], set(names)
    numbers: dict[str, int] = {}  # the last that each name was given
    renamed: dict[str, list[str]] = {}
    for name in names:
        label, number = name, numbers.get(name, 1)
        while name in numbers and label in given:
            label = f"{name}_{(number := number + 1)}"
        numbers[name] = number
        labels.append(label)
        if label != name:
            renamed.setdefault(name, []).append(label)
    for name, later in renamed.items():
        which = "the later ones are" if later[1:] else "a later one is"
        now = listing(map(repr, later), most=3)
        notes.doubts.append((name, f"More than one column is called {name!r}; {which} now {now}."))
    return labels


def _table(values: dict[str, pd.Series], options: Options, notes: Notes) -> pd.DataFrame:
    values = with_unix_times(_with_one_time(values, notes), options, notes)
    for name, cells in values.items():
        if cells.dtype.kind == "M" and (times := without_drift(cells)) is not cells:
            values[name] = times
            notes.facts[f"drift in {name}"] = (
                f"{count(int((times != cells)[cells.notna()].sum()), 'stamp')} rounded"
            )
    return pd.DataFrame(values, copy=True)  # Arrow lends its memory read-only


def _with_one_time(values: dict[str, pd.Series], notes: Notes) -> dict[str, pd.Series]:
    """Join a column of dates and its neighbour with the times of day."""
    names = list(values)
    for at, date in enumerate(names):
        days = values[date]
        for clock in [*names[at + 1 : at + 2], *names[max(at - 1, 0) : at]] if days.dtype.kind == "M" else []:
            if (seconds := _times_of_day(values[clock], clock)) is None or days.dt.normalize().lt(days).any():
                continue
            taken = any(name.lower() == "time" for name in names if name not in (date, clock))
            label = date if taken or re.fullmatch(r"c\d+", clock) else "time"
            notes.facts["time"] = f"{date} and {clock} joined as {label}"
            joined = days + pd.to_timedelta(seconds, unit="s").as_unit("us")
            return {
                label if n == date else n: joined if n == date else values[n] for n in names if n != clock
            }
    return values


def _times_of_day(cells: pd.Series, name: str) -> np.ndarray | None:
    if cells.dtype.kind != "O" or re.search("duration|elapsed|down|cycle|run", name, re.IGNORECASE):
        return None
    codes, texts = pd.factorize(cells)
    if not len(texts) or not all(re.fullmatch(CLOCK, str(text)) for text in texts):
        return None
    seconds = np.array([clock_seconds(str(text)) for text in texts])
    return None if np.isnan(seconds).any() else np.append(seconds, np.nan)[codes]
