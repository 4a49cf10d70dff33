"""Columns of text from a spreadsheet."""

import datetime
import functools
import io
import itertools
import unicodedata
from typing import Any

import pandas as pd
import pyarrow as pa

from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, plain_name
from spckit.io.cells import decimal_mark
from spckit.io.extent import cell_name, check_ods_sheets, check_xlsx_sheet
from spckit.io.heading import TOP_ROWS, find_heading
from spckit.io.ids import names_ids
from spckit.io.record import Notes, Options
from spckit.io.sideways import turned_rows
from spckit.io.values import ambiguous_comma


def choose(names: list[str], wanted: str | int, noun: str) -> str:
    """A sheet or object by name, or else by position from 0."""
    if str(wanted).isdigit() and (isinstance(wanted, int) or wanted not in names):
        if int(wanted) >= len(names):
            raise DataError(f"There is no {noun} {wanted}; they count from 0. Choose from {listing(names)}.")
        return names[int(wanted)]
    return str(find_name(wanted, names, noun))


def read_sheet(
    content: bytes, options: Options, notes: Notes
) -> tuple[list[str], list[pa.Array], str, list[str]]:
    """The names, the columns as text, the decimal mark of that text, and the names of the columns of ids."""
    name, sheet = _sheet(content, options.sheet, notes)
    rows = _without_lone_cells(sheet.to_python(skip_empty_area=False), name, notes)
    if options.transpose:
        rows = turned_rows(rows, notes)
    top = [[_text(cell, ".") for cell in row] for row in rows[: TOP_ROWS + int(options.header or 0)]]
    heading = find_heading(top, options, notes)
    body = [row for row in rows[heading.start :] if row.count("") < len(row)]
    # Only numbers typed as text have a mark; true numbers are then written to match them.
    typed = pa.array([cell.strip() for cell in itertools.chain(*body) if isinstance(cell, str)], pa.string())
    mark = options.decimal or decimal_mark(typed)
    if mark is None:
        ambiguous_comma(typed, "The sheet")
    columns = [pa.array([_text(cell, mark or ".") for cell in cells]) for cells in zip(*body, strict=True)]
    return heading.names, columns, mark or ".", _ids_in_text(heading.names, body, options, notes)


def _ids_in_text(names: list[str], body: list[list[Any]], options: Options, notes: Notes) -> list[str]:
    """The columns that were stored as text on purpose, and in which numbers would make one of two cells."""
    has_numbers = any(isinstance(cell, float | int) for cell in itertools.chain(*body))
    ids = []
    for given, cells in zip(names, zip(*body, strict=True), strict=False):
        name = unicodedata.normalize("NFC", " ".join(given.split()))
        is_said = names_ids(name) or plain_name(name) in options.naming
        # Where every number is text, as some programs export them, text says nothing.
        is_on_purpose = has_numbers and all(isinstance(cell, str) for cell in cells)
        if not name or name in options.as_numbers or not (is_said or is_on_purpose):
            continue
        texts = pd.Series(sorted({cell.strip() for cell in cells if isinstance(cell, str)}), dtype=object)
        numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").dropna()
        twins = texts[numbers.index[numbers.duplicated(keep=False)]]
        if len(twins):
            ids.append(name)
        if len(twins) and not is_said:
            doubt = (
                f"Column {name!r} is kept as text, as the sheet stores it, because numbers would not keep "
                f"{listing(map(repr, twins), most=4)} apart. If it holds readings, store them as numbers."
            )
            notes.doubts.append((None, doubt))
    return ids


def _sheet(content: bytes, wanted: str | int | None, notes: Notes) -> tuple[str, Any]:
    """By default the first visible sheet with a table, past covers and empty ones."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    check_ods_sheets(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = book.sheet_names
    hidden = [about.name for about in book.sheets_metadata if about.visible != SheetVisibleEnum.Visible]
    visible = [name for name in names if name not in hidden]
    heights = {}

    @functools.lru_cache(maxsize=1)
    def load(name: str) -> Any:
        check_xlsx_sheet(content, name)
        sheet = book.get_sheet_by_name(name)
        heights[name] = sheet.height
        return sheet

    def first_table(among: list[str]) -> str | None:
        return next((name for name in among if load(name).height > 2 and load(name).width > 1), None)

    if wanted is not None:
        name = choose(names, wanted, "sheet")
    else:
        name = first_table(visible) or max(visible, key=heights.__getitem__, default=names[0])
        if heights.get(name, 0) < 2:
            name = first_table(hidden) or name
        if name in hidden:
            doubt = f"No visible sheet holds a table, so the hidden sheet {name!r} was read."
            notes.doubts.append((None, f"{doubt} To choose a sheet, give the option sheet."))
    listed = listing(f"{other} (hidden)" if other in hidden else other for other in names)
    notes.facts["sheet"] = name + (f", of {listed}" if names[1:] else "")
    return name, load(name)


def _without_lone_cells(rows: list[list[Any]], sheet: str, notes: Notes) -> list[list[Any]]:
    """Without the cells below and to the right of the table that share no row or column with another."""
    filled = [at for at, row in enumerate(rows) if row.count("") < len(row)]
    width, lone = len(rows[0]) if rows else 0, []
    while len(filled) > 2 and (last := rows[filled[-1]]).count("") == len(last) - 1:
        column = next(n for n, cell in enumerate(last) if cell != "")
        if any(rows[at][column:].count("") < len(last) - column for at in filled[:-1]):
            break
        width = column
        lone.append(cell_name(filled.pop() + 1, column + 1))
    if not lone:
        return rows
    doubt = f"What stands in {listing(lone[::-1])} of sheet {sheet!r} is outside the table, and was left out."
    notes.doubts.append((None, doubt))
    rows = rows[: filled[-1] + 1]
    while width and all(rows[at][width - 1] == "" for at in filled):
        width -= 1
    return [row[:width] for row in rows]


def _text(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    if isinstance(cell, datetime.timedelta):
        milliseconds = round(1000 * cell.total_seconds())  # the finest that a spreadsheet shows
        minutes, rest = divmod(abs(milliseconds), 60_000)
        sign = "-" if milliseconds < 0 else ""
        return f"{sign}{minutes // 60:02d}:{minutes % 60:02d}:{rest / 1000:06.3f}".removesuffix(".000")
    return str(cell).strip()
