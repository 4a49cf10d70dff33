"""Reading an export that its writer may be busy with: once, in whole lines, and as the fit read its own."""

import contextlib
import os
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from spckit.base.errors import DataError, NoRowsError
from spckit.io.content import as_utf8, check_size
from spckit.io.database import Database, fetched
from spckit.io.record import Notes, Reading
from spckit.io.temporary import temporary_folder
from spckit.service.fetching import for_saved_chart, without_cut_row
from spckit.service.ledger import Ledger
from spckit.study.settings import Settings
from spckit.study.shaping.source import Source

_AT_REST = 60  # seconds untouched, after which a file is taken to be finished if nothing else tells
_PIECE = 1 << 20  # bytes copied at a time
_NOT_PLAIN = re.compile(
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|PK\x03\x04|PAR1|\xd0\xcf\x11\xe0|RD[XAB][23]\n|X\n\0\0|MATLAB"
)


@dataclass(frozen=True)
class Export:
    """A file, or the rows of a query, as they were at one moment.

    Attributes:
        copy: What was read, for a report to read too.
        source: None if there are no rows yet.
        unended: A last line that was left for later, since it has no line break.
        lost: Such a line of the previous file, which this one neither has nor has finished.
    """

    copy: Path
    source: Source | None
    unended: str = ""
    lost: str = ""


@contextlib.contextmanager
def exported(study: Settings) -> Iterator[Export]:
    """The file that a study's saved chart is to judge. The copy lasts as long as the block."""
    file, ledger = study.files()[-1], Ledger.of(study.chart())
    with temporary_folder() as folder:
        copy = folder / file.name
        if isinstance(file, Database):
            copy.write_bytes(fetched(for_saved_chart(study, file)))
            age = 0.0
        else:
            age = _copy(file, copy)
        try:
            waits = age < _AT_REST if ledger.ends_lines is None else ledger.ends_lines
            may_be_cut = study.new_only and isinstance(file, Path)
            unended, lost = _cut(copy, ledger.unended, study.encoding, waits) if may_be_cut else ("", "")
            export = Export(copy, _source(study, copy, ledger), unended, lost)
        except DataError as error:
            raise DataError(str(error).replace(str(copy), str(file))) from None
        yield export


def _copy(file: Path, copy: Path) -> float:
    """Copy a file that is within the reader's size limit. Gives the seconds since it was last changed."""
    try:
        content = file.open("rb")
    except OSError as error:
        raise DataError(f"Cannot read {file}: {error.strerror}.") from error
    with content, copy.open("wb") as target:
        status = os.fstat(content.fileno())
        age = time.time() - status.st_mtime
        try:
            check_size(status.st_size, "holds")
            while piece := content.read(_PIECE):
                check_size(target.tell() + len(piece), "holds")  # its writer may still be adding to it
                target.write(piece)
        except DataError as error:
            raise DataError(f"Cannot read {file}. {error}") from None
    return age


def _cut(copy: Path, earlier: str, encoding: str | None, waits: bool) -> tuple[str, str]:
    """Take an unfinished last line off a text file, if it `waits`. Gives it, and the `earlier` one if it is gone."""
    content, notes = copy.read_bytes(), Notes()
    if _NOT_PLAIN.match(content):
        return "", earlier
    try:
        text = as_utf8(content, encoding, notes)
    except DataError:  # the reader will say what is wrong
        return "", ""
    line = text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :].decode(errors="ignore") if waits else ""
    if line:
        whole = text[: max(text.rfind(b"\n"), text.rfind(b"\r")) + 1]
        copy.write_bytes(whole.decode().encode(notes.facts["encoding"]))
    return line.strip(), "" if earlier.encode() in text else earlier


def _source(study: Settings, copy: Path, ledger: Ledger) -> Source | None:
    """A short file may not show how it is to be read. Only then do the ways of the fit decide."""
    kinds = {
        option: [name for name, kind in ledger.kinds.items() if kind in letters]
        for option, letters in {"as_text": "O", "as_numbers": "iuf", "as_times": "M"}.items()
    }
    outcomes: list[Source | DataError] = []
    for ways in ({}, ledger.reading)[: 1 + bool(ledger.reading)]:
        try:
            source = Source.read(study, copy, **kinds, **ways)
        except DataError as error:
            outcomes.append(error)
            continue
        if set(ledger.columns) <= {*source.reading.table.columns, *source.table.columns}:
            return without_cut_row(study, source, ledger)
        outcomes.append(source)
    if study.new_only and any(isinstance(outcome, NoRowsError) for outcome in outcomes):
        return None
    if isinstance(outcomes[0], DataError):
        raise outcomes[0]
    return outcomes[0]  # what it lacks is named when it is shaped


def with_ways_of(ledger: Ledger, reading: Reading) -> Ledger:
    """The ledger, knowing how the reference file was read."""
    facts, row = reading.facts, re.fullmatch(r"row (\d+)", reading.facts.get("header row", ""))
    ways: dict[str, Any] = {
        "encoding": facts.get("encoding"),
        "separator": None if facts.get("separator", "none").startswith("none") else facts["separator"],
        "decimal": facts.get("decimal mark"),
        "header": int(row[1]) - 1 if row else False if "header row" in facts else None,
    }
    known = {name: way for name, way in ways.items() if way is not None}
    return replace(ledger, reading=known, ends_lines=reading.notes.ends_lines)
