"""Columns of text from a file with separators."""

import io
import itertools
import re
from collections import Counter

import pyarrow as pa
import pyarrow.csv

from spckit.base.errors import DataError, listing
from spckit.io.aligned import aligned_names
from spckit.io.cells import kind
from spckit.io.heading import TOP_ROWS, find_heading
from spckit.io.quotes import row_reader, with_stray_quotes_as_text
from spckit.io.record import Notes, Options
from spckit.io.sideways import turned_rows

_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_LINE = re.compile(rb"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


def read_delimited(content: bytes, options: Options, notes: Notes) -> tuple[list[str], list[pa.Array]]:
    """The names, and the columns as text."""
    given = options.separator and _SEPARATORS.get(options.separator, options.separator.replace("\\t", "\t"))
    if given and len(given) != 1:
        raise DataError(f"separator must be one character, or one of {', '.join(_SEPARATORS)}.")
    separator = given or _separator(_top(content, options)[1])
    words = {mark: word for word, mark in _SEPARATORS.items()} | {"\x1f": "none (one column)"}
    notes.facts["separator"] = words.get(separator, separator)
    content = with_stray_quotes_as_text(content, separator, notes)
    if options.transpose:
        return _sideways(content, separator, options, notes)
    top, lines = _top(content, options)
    reader = row_reader(iter(lines), separator)
    rows, ends = [], [0]
    for row in reader:
        rows.append([cell.strip() for cell in row])
        ends.append(top[reader.line_num - 1].end())
    heading = find_heading(rows, options, notes)
    names, body = heading.names, [row for row in rows[heading.start :] if any(row)]
    width = Counter(map(len, body[:-1] or body)).most_common(1)[0][0] if body else len(names)
    if separator == " " and names and body:
        typical = next(at for at in range(heading.start, len(rows)) if len(rows[at]) == width)
        name_line, row_line = (content[ends[at] : ends[at + 1]].decode() for at in (heading.row, typical))
        names = aligned_names(name_line, row_line) or names
    if names and len(names) < width and any(body[0][len(names) :]):
        row_names = len(names) == width - 1 and content.startswith(b'"', ends[heading.start])
        if separator == "," and not row_names:
            raise DataError(
                f"The rows have {width} cells for {len(names)} names. Name every column; if the numbers have "
                "decimal commas, export with semicolons between the cells."
            )
        if len(names) == width - 1:
            names = _with_absent_name(names, body[0], separator)
    end = _end_of_whole_lines(
        content, ends[heading.start], separator, width if body[1:] else len(names), notes
    )
    data = memoryview(content)[ends[heading.start] : end]
    columns = _regular(data, separator, width) if separator != " " else None
    most = max(width, len(names))
    return names, columns or _ragged(bytes(data), separator, most, heading.start)


def _top(content: bytes, options: Options) -> tuple[list[re.Match[bytes]], list[str]]:
    """The first lines: where they are, and their text."""
    top = list(itertools.islice(_LINE.finditer(content), TOP_ROWS + int(options.header or 0)))
    return top, [line[0].decode().rstrip("\r\n") + "\n" for line in top]


def _sideways(
    content: bytes, separator: str, options: Options, notes: Notes
) -> tuple[list[str], list[pa.Array]]:
    lines = io.StringIO(content.decode(), newline=None)
    rows = [[cell.strip() for cell in row] for row in row_reader(lines, separator)]
    # Spaces cannot mark an empty cell, so nothing says where a short line has its gap.
    if separator == " " and len(widths := sorted({len(row) for row in rows if row[1:]})) > 1:
        raise DataError(
            f"The lines have {listing(widths)} cells, so they cannot be transposed. "
            "Export with commas or tabs between the cells."
        )
    rows = turned_rows(rows, notes)
    heading = find_heading(rows[: TOP_ROWS + int(options.header or 0)], options, notes)
    return heading.names, [pa.array(cells, pa.string()) for cells in zip(*rows[heading.start :], strict=True)]


def _separator(lines: list[str]) -> str:
    """The one that cuts the lines evenly, and into the most values."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0])):
        return declared[1]
    lines = [line for line in lines if line.strip(' \t\n,;"')]
    if lines[1:] and all(map(_is_one_stamp, lines[1:])):
        return "\x1f"
    if lines and "," not in lines[0] and all(re.fullmatch(r"-?\d+(,\d+)?\n", line) for line in lines[1:]):
        return "\x1f" if lines[1:] and not re.search("[;\t|]", lines[0]) else _evenest(lines)
    return _evenest(lines)


def _is_one_stamp(line: str) -> bool:
    """Whether a line is a date with its time of day, as in a list of events. Its space parts no cells."""
    return ":" in line and not re.search("[,;\t|]", line) and kind(line.strip()) == "stamp"


def _evenest(lines: list[str]) -> str:
    scores = {"\x1f": 0.0}
    for mark in _SEPARATORS.values():
        if not any(mark in line for line in lines):
            continue
        rows = list(row_reader(iter(lines), mark))
        rows = rows[len(rows) // 2 if len(rows) > 3 else 0 :][-12:]
        if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            continue
        cells = [cell.strip() for row in rows for cell in row[:12] if cell.strip()]
        values = sum(kind(cell) != "text" for cell in cells) / max(len(cells), 1)
        even = Counter(map(len, rows)).most_common(1)[0][1] / len(rows)
        # Spaces also stand within stamps and words, so they must do clearly better.
        scores[mark] = (values + even - 0.2) * (values > 0.2) if mark == " " else values + even
    # A quotation mark that is never closed hides the lines below it.
    if len(scores) == 1 and len(paired := [line for line in lines if line.count('"') % 2 == 0]) < len(lines):
        return _evenest(paired)
    return max(scores, key=lambda mark: scores[mark])


def _with_absent_name(names: list[str], row: list[str], separator: str) -> list[str]:
    """One name too few: a space has cut a stamp in two, or R has written row names."""
    kinds = [kind(cell) for cell in row]
    if separator == " " and ("stamp", "clock") in itertools.pairwise(kinds):
        at = kinds.index("clock")
        return [*names[:at], "", *names[at:]]
    return ["", *names]


def _end_of_whole_lines(content: bytes, start: int, separator: str, width: int, notes: Notes) -> int:
    """Where the data end, before a last line that its writer has visibly not finished."""
    if start >= len(content) or content.endswith((b"\n", b"\r")):
        return len(content)
    *earlier, last = content[max(start, len(content) - 100_000) :].splitlines()
    lines = (line.decode(errors="replace") for line in [*earlier[-20:], last] if line)
    rows: list[list[str]] = [next(row_reader(iter([line]), separator), []) for line in lines]
    *before, row = rows
    cut = len(row) < width or (
        last.count(b'"') % 2 == 1 and all(e.count(b'"') % 2 == 0 for e in earlier[-5:])
    )
    if not cut and row and len(before) >= 3:
        endings = [cells[-1] for cells in before if cells]
        shapes = {_shape(cell) for cell in endings}
        fixed = shapes.pop() if len(shapes) == 1 else ""
        short = bool(re.search(r"[.,:]0", fixed)) and row[-1] != "" and len(_shape(row[-1])) < len(fixed)
        broken = all(kind(cell) == "number" for cell in endings) and re.fullmatch(
            r"-?|[-\d.,]+([.,]|[eE][-+]?)", row[-1]
        )
        cut = short or bool(broken)
    if not cut or not any(row):
        notes.facts["last line"] = "has no line break, but looks complete"
        return len(content)
    text = last.decode(errors="replace")
    notes.doubts.append(
        (
            None,
            f"The last line, {text[:40]!r}, looks half written and was left out. "
            "If it is whole, end it with a line break.",
        )
    )
    return len(content) - len(last)


def _shape(cell: str) -> str:
    """A cell's format: '-12.50' and '3.25' have the same."""
    return re.sub(r"\d", "0", re.sub(r"^-?\d+", "0", cell.strip()))


def _regular(data: memoryview, separator: str, width: int) -> list[pa.Array] | None:
    """The fast way, for rows of one width."""
    names = [str(n) for n in range(width)]
    if f'{separator} "'.encode() in bytes(data[:10_000]):
        return None  # Arrow takes quotes only directly after the separator
    try:
        columns: list[pa.Array] = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
            ),
        ).columns
    except pa.ArrowInvalid:
        return None
    # An unclosed quote in the last column swallows the rest of the file.
    return None if "\n" in (columns[-1][-1].as_py() or "" if len(columns[-1]) else "") else columns


def _ragged(data: bytes, separator: str, width: int, above: int) -> list[pa.Array]:
    """Short rows are filled up; a long one would put values under the wrong names."""
    text = io.StringIO(data.decode(), newline=None)
    reader = row_reader(text, separator)
    batches = []
    while chunk := list(itertools.islice(((reader.line_num, row) for row in reader), 50_000)):
        for line, row in chunk:
            if row and row[-1].endswith("\n") and data.count(b'"') % 2:
                raise DataError(
                    f"A quotation mark is never closed, before line {above + line}. Close or remove it."
                )
            if any(map(str.strip, row[width:])):
                raise DataError(
                    f"Line {above + line} has {len(row)} cells where the others have {width}. "
                    "Mend the line, or give the option separator or header."
                )
        cells = zip(*((row + [""] * width)[:width] for _, row in chunk), strict=True)
        batches.append([pa.array(column, pa.string()) for column in cells])
    return [pa.chunked_array([batch[n] for batch in batches], pa.string()) for n in range(width)]
