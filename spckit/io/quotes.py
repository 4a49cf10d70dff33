"""Quotation marks that open a cell by mistake, and would swallow the rows below."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from spckit.base.errors import DataError, listing, plural
from spckit.io.cells import kind
from spckit.io.heading import TOP_ROWS
from spckit.io.record import Notes

_ALL_ELSE = bytes(set(range(256)) - set(b'"\r\n'))


def row_reader(lines: Iterable[str], separator: str, *, strict: bool = False) -> Any:
    """The rows in these lines. A `strict` reader raises csv.Error on a cell that is not properly quoted."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def with_stray_quotes_as_text(content: bytes, separator: str, notes: Notes) -> bytes:
    """The content with such marks escaped. Cells that truly hold line breaks stay as they are."""
    if b'"' not in content or b'"' not in content.translate(None, _ALL_ELSE).replace(b'""', b""):
        return content
    lines = content.splitlines(keepends=True)
    paired = (line.decode() for line in lines if line.strip() and line.count(b'"') % 2 == 0)
    widths = Counter(len(_cells(line, separator)) for line in itertools.islice(paired, TOP_ROWS))
    width = max(widths, key=lambda cells: (widths[cells], cells), default=0)
    strays, done = [], 0
    for at, line in enumerate(lines):
        # A last line without its break may be half written, which is judged elsewhere.
        if at < done or line.count(b'"') % 2 == 0 or not line.endswith((b"\n", b"\r")):
            continue
        text = line.decode()
        spanned = _lines_of_row((lines[n].decode() for n in range(at, len(lines))), separator)
        if spanned == 1:
            continue
        below = [later.decode() for later in lines[at + 1 : at + min(spanned or 2, 4)] if later.strip()]
        rows = [_as_row(later, separator, width) for later in below]
        mended = next(_mendings(text, separator, width), None)
        if mended and (not spanned or _are_rows(_cells(mended, separator), rows)):
            lines[at] = mended.encode()
            strays.append(at + 1)
        elif not spanned and any(rows):
            raise DataError(f"A quotation mark in line {at + 1} is never closed. Close or remove it.")
        else:
            done = at + spanned
    if strays:
        where = f"{plural('line') if strays[1:] else 'line'} {listing(strays, most=4)}"
        doubt = f"A quotation mark opens a cell in {where} and does not close it, so it was read as text."
        notes.doubts.append((None, f"{doubt} If it is a slip, remove it."))
    return b"".join(lines)


def _cells(line: str, separator: str) -> list[str]:
    return next(row_reader([line], separator), [])


def _lines_of_row(lines: Iterable[str], separator: str) -> int:
    """How many lines the first row takes, or 0 if its quotation marks are not in order."""
    reader = row_reader(lines, separator, strict=True)
    try:
        next(reader)
    except csv.Error:
        return 0
    return int(reader.line_num)


def _mendings(line: str, separator: str, width: int) -> Iterator[str]:
    """The line with the marks of one cell as text, wherever that gives a row of the usual width."""
    mark = re.escape(separator)
    for cell in re.finditer(rf'(?<![^{mark}]) *"[^{mark}\r\n]*', line):
        escaped = cell[0].strip().replace('"', '""')
        mended = f'{line[: cell.start()]}"{escaped}"{line[cell.end() :]}'
        if _lines_of_row([mended], separator) and len(_cells(mended, separator)) == width:
            yield mended


def _as_row(line: str, separator: str, width: int) -> list[str]:
    """The cells of a line that could be a row by itself; else none."""
    cells = _cells(next(_mendings(line, separator, width), line), separator)
    return cells if len(cells) == width else []


def _are_rows(first: list[str], below: list[list[str]]) -> bool:
    """Whether the lines within a quoted cell are rows of the table, and not the lines of a remark."""
    if not below or not all(below) or len(first) < 2:
        return False
    pairs = ((kind(a.strip()), kind(b.strip())) for a, b in zip(first, below[0], strict=True))
    return len(below) > 2 or any(a == b and a not in ("", "text") for a, b in pairs)
