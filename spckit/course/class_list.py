"""The students' ids, from a class list."""

import csv
import re
from collections import Counter
from pathlib import Path

from spckit.base.errors import DataError, listing
from spckit.base.seeds import plain

# The first is nbgrader's own, in `nbgrader db student import`.
_HEADINGS = ["id", "student id", "username", "login", "student", "name"]
_FORM = "Give a text file with one id on each line, or a CSV file with a column named id."


def read_class_list(file: Path) -> list[str]:
    """The ids, as text: `read_table` would take 007 for the number 7, and miss that student's folder."""
    rows = _rows(file)
    headings = [plain(cell.replace("_", " ")) for cell in rows[0]] if rows else []
    known = [heading for heading in _HEADINGS if heading in headings]
    if known:
        column = headings.index(known[0])
        rows = rows[1:]
    elif any(any(row[1:]) for row in rows):
        raise DataError(f"{file} has several columns, and none is named id. {_FORM}")
    else:
        column = 0
    if not rows:
        raise DataError(f"There are no students in {file}. {_FORM}")
    for row in rows:
        if len(row) <= column or not row[column]:
            raise DataError(f"In {file}, the student {' '.join(row).strip()!r} has no id.")
    ids = [row[column] for row in rows]
    times = Counter(map(plain, ids))
    if repeated := [student for student in ids if times[plain(student)] > 1]:
        raise DataError(f"{file} has an id more than once: {listing(dict.fromkeys(repeated))}.")
    if unusable := [student for student in ids if re.search(r"[/\\]", student)]:
        raise DataError(f"An id names a folder, so it has no slash, unlike {listing(unusable)} in {file}.")
    return ids


def _rows(file: Path) -> list[list[str]]:
    try:
        lines = file.read_text(encoding="utf-8-sig").strip().splitlines()
        separator = max(",;\t", key=lines[0].count) if lines else ","
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
    except OSError as error:
        raise DataError(f"Cannot read the class list {file}: {error.strerror}.") from error
    except (UnicodeDecodeError, csv.Error) as error:
        raise DataError(f"{file} is not text in UTF-8. {_FORM}") from error
    return [row for row in rows if any(row)]
