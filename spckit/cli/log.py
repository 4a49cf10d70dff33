"""The log of a scheduled monitor: a CSV file that has each judged row once, and keeps the columns it began with."""

import codecs
import csv
import io
import os
import zlib
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, count, listing
from spckit.cli.output import as_csv
from spckit.core.result import Result
from spckit.display.presentation import present
from spckit.io.files import is_stream, patiently, write_atomically
from spckit.service.baselines import now, present_entry
from spckit.service.ledger import LogMark

# The time comes last, so that the beginning of a line is the same whenever it is written.
PROVENANCE = ["blamed", "baseline", "chart", "judged_at"]
_OPTIONAL = {"suspect", "out_of_spec", *PROVENANCE}  # which the logs of earlier releases lack
_WITNESS = 256  # bytes before a mark, by which it is known that the log is still the same file
_LONGEST_LINE = 2**20  # bytes

Row = dict[str, str]


@dataclass(frozen=True)
class Circumstances:
    """What a run knows of the log and of its own rows.

    Attributes:
        mark: Where the log ended when the chart last wrote to it.
        is_named: Whether the rows' ids are times or names that the chart judges once, and not places in a file.
        is_resumed: Whether a run that was cut short had these rows.
        is_refitted: Whether the chart has had other baselines, which may have had other statistics.
    """

    mark: LogMark | None = None
    is_named: bool = False
    is_resumed: bool = False
    is_refitted: bool = False


@dataclass(frozen=True)
class Written:
    """The `mark` for the next run, how many rows the log had `already`, and the columns that it has `no_room` for."""

    mark: LogMark | None = None
    already: int = 0
    no_room: list[str] = field(default_factory=list)

    def warnings(self, log: Path, *, expects_repeats: bool) -> list[str]:
        """What the user should know of it."""
        said = []
        if self.already and not expects_repeats:
            said.append(
                f"{log} had {count(self.already, 'row')} of this run already, as after a chart is restored "
                "from a copy. Nothing is logged twice."
            )
        if self.no_room:
            said.append(
                f"{log} keeps its columns, and has none for {listing(self.no_room)}. The alarms are logged; "
                "start a new log to have these figures too."
            )
        return said


def for_log(result: Result, model: Path) -> pd.DataFrame:
    """The result table, with the variables blamed for each alarm, and by what and when the row was judged."""
    segments = result.assessment.segments
    parts = [Result(each.baseline.chart, each.found) for each in segments] or [result]
    names = [np.full(len(part), present_entry(part.chart).name) for part in parts]
    return result.table.drop(columns=["stage"] if segments else []).assign(
        blamed=[variables for part in parts for variables in _blamed(part)],
        baseline=np.concatenate(names),
        chart=model.name,
        judged_at=now(),
    )


def _blamed(result: Result) -> list[str]:
    """Those that the alarm's reason names, the weightiest first."""
    found = result.assessment
    blamed = [""] * len(result)
    if not found.alarmed.any():
        return blamed
    variables = [name for name, readings in found.sample.readings().items() if readings.watched]
    shown = present(result.chart, found)
    for position in np.flatnonzero(found.alarmed).tolist():
        subjects = variables if len(variables) == 1 else [each.subject for each in shown.departures(position)]
        blamed[position] = "; ".join(dict.fromkeys(str(name) for name in subjects if name != ""))
    return blamed


def append(log: Path, table: pd.DataFrame, known: Circumstances) -> Written:
    """Add those rows of a table that the log lacks. With a mark, only what lies beyond it is read."""
    if is_stream(log):
        write_atomically(log, as_csv(table).encode())
        return Written()
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        with patiently(lambda: log.open("a+b")) as file:
            written = _append(file, log, table, known)
            os.fsync(file.fileno())
    except OSError as error:
        raise DataError(f"Cannot add to {log}: {error.strerror}.") from error
    except csv.Error as error:
        raise DataError(f"{log} is not a log of results ({error}). Choose another file.") from error
    return written


def _append(file: BinaryIO, log: Path, table: pd.DataFrame, known: Circumstances) -> Written:
    own = _cells(as_csv(table[:0]))
    header = _header(file, own)
    body = file.tell()
    levels = table.index.nlevels
    is_same_kind = [n for n in header if n not in _OPTIONAL] == [n for n in own if n not in _OPTIONAL]
    if not (is_same_kind or (known.is_refitted and {"alarm", "note"} <= set(header))):
        raise DataError(f"{log} has other columns than this chart's results. Choose another file.")
    ids = header[:1] + [name for name in own[1:levels] if name in header]
    text = _in_columns(table, header, own)
    is_marked = known.mark is not None and known.mark == _mark(file, known.mark[0])
    begin = known.mark[0] if known.mark and is_marked else body
    _end_last_line(file, begin, text, is_own=is_marked and known.is_resumed)
    end = file.seek(0, os.SEEK_END)

    already = 0
    is_caught_up = True
    if begin < end:
        lines = list(csv.reader(io.StringIO(text, newline="")))
        rows = [dict(zip(header, cells, strict=True)) for cells in lines]
        figures = [name for name in header if f"{name}_ucl" in own]
        if known.is_named:
            there, is_last_ours = _by_id(_rows(file, begin, header), rows, ids, figures, known)
            is_caught_up = is_last_ours or not all(there)
        else:
            # Lines of the same rows cannot be much longer than these.
            tail = _rows(file, max(begin, end - 2 * len(text.encode()) - _WITNESS), header)
            key = _sequence_key(header, ids, figures, is_marked, known.is_resumed)
            overlap = _overlap(tail, rows, key)
            there = [place < overlap for place in range(len(rows))]
        already = sum(there)
        text = _lines([cells for cells, is_there in zip(lines, there, strict=True) if not is_there])
    file.write(text.encode())
    file.flush()
    # Rows beyond the mark that this run did not meet may come in the next.
    mark = _mark(file, file.seek(0, os.SEEK_END)) if is_caught_up else known.mark
    return Written(mark, already, [name for name in own[1:] if name not in {*header, *_OPTIONAL}])


def _header(file: BinaryIO, own: list[str]) -> list[str]:
    """The log's columns, leaving the file after them. One that has none yet, or only a part, gets its `own`."""
    file.seek(0)
    first = file.readline(_LONGEST_LINE).removeprefix(codecs.BOM_UTF8)
    while first.count(b'"') % 2 and (more := file.readline(_LONGEST_LINE)):  # a name with a line break
        first += more
    line = _lines([own]).encode()
    if first.endswith(b"\n") or not line.startswith(first):
        return _cells(first.decode(errors="replace"))
    file.write(line[len(first) :])
    file.flush()
    return own


def _in_columns(table: pd.DataFrame, header: list[str], own: list[str]) -> str:
    """The table's lines in the log's columns, of which the first holds the ids whatever its name."""
    text = as_csv(table)[len(_lines([own])) :]
    if header == own:
        return text
    places = [0, *(own.index(name) if name in own[1:] else None for name in header[1:])]
    rows = csv.reader(io.StringIO(text, newline=""))
    return _lines([["" if place is None else cells[place] for place in places] for cells in rows])


def _end_last_line(file: BinaryIO, begin: int, text: str, *, is_own: bool) -> None:
    """Take away what a killed run wrote of one of these lines. Any other last line gets its line break."""
    end = file.seek(0, os.SEEK_END)
    file.seek(end - 1)
    if file.read(1) == b"\n":
        return
    file.seek(max(begin, end - _LONGEST_LINE))
    part = file.read().rpartition(b"\n")[2]
    # A line's last cell may be the time at which it was judged, which is another now.
    if part and (is_own or b"\n" + (part.rpartition(b",")[0] or part) in b"\n" + text.encode()):
        file.truncate(end - len(part))
    else:
        file.write(b"\n")
        file.flush()


def _by_id(
    logged: Iterator[Row], rows: list[Row], ids: list[str], figures: list[str], known: Circumstances
) -> tuple[list[bool], bool]:
    """Which rows are among the logged ones, and whether the last of those is one of them.

    Charts may share a log, so a row with the same id must also be of this chart, or have the same figures.
    """
    by_id = {_key(row, ids): row for row in rows}
    found: Counter[tuple[str, ...]] = Counter()
    is_ours = False
    for old in logged:
        row = by_id.get(_key(old, ids))
        is_ours = row is not None and (
            (row["chart"] == old.get("chart") if "chart" in row else known.is_resumed)
            or _key(row, figures) == _key(old, figures)
        )
        if is_ours:
            found[_key(old, ids)] += 1
    there = []
    for row in rows:  # equal stamps are counted, since an hour can be run through twice
        there.append(found[_key(row, ids)] > 0)
        found[_key(row, ids)] -= 1
    return there, is_ours


def _sequence_key(
    header: list[str], ids: list[str], figures: list[str], is_marked: bool, is_resumed: bool
) -> list[str]:
    """The columns in which a row without a name must agree with a logged one."""
    chart = ["chart"] if "chart" in header else []
    if is_marked and is_resumed:
        return [*chart, *ids]  # the very same rows, though a new baseline may judge them
    if is_marked and chart and figures:
        return [*chart, *figures]  # a row's place changes with the file
    return [*ids, *figures]


def _overlap(logged: Iterator[Row], rows: list[Row], key: list[str]) -> int:
    """How many of the first rows the log ends with."""
    new = [_key(row, key) for row in rows]
    old = list(deque((_key(row, key) for row in logged), maxlen=len(new)))
    starts = (start for start, cells in enumerate(old) if cells == new[0])
    return next((len(old) - start for start in starts if old[start:] == new[: len(old) - start]), 0)


def _key(row: Row, names: list[str]) -> tuple[str, ...]:
    return tuple(row.get(name, "") for name in names)


def _rows(file: BinaryIO, begin: int, header: list[str]) -> Iterator[Row]:
    """From the first line that starts at `begin` or later."""
    file.seek(begin - 1)
    file.readline()
    for cells in csv.reader(line.decode(errors="replace") for line in file):
        if cells:
            yield dict(zip(header, cells, strict=False))


def _mark(file: BinaryIO, size: int) -> LogMark:
    file.seek(max(size - _WITNESS, 0))
    return size, zlib.crc32(file.read(min(size, _WITNESS)))


def _cells(text: str) -> list[str]:
    return next(csv.reader(io.StringIO(text, newline="")), [])


def _lines(rows: list[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
