"""How far a sheet's cells reach, found before it is loaded.

The spreadsheet library sets memory aside for every cell up to the last row and column, and ends the
process if there is not enough. So one stray cell far away makes a vast sheet of a small file.
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.parsers import expat

from spckit.base.errors import DataError
from spckit.io import content

_BYTES_A_CELL = 80  # in the library, and in the lists made from it
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)[^>]*+(?<!/)>(?!</)""")


def cell_name(row: int, column: int) -> str:
    """As a spreadsheet calls it; both count from 1.

    >>> cell_name(6000, 16384)
    'XFD6000'
    """
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


@dataclass
class _Extent:
    sheet: str
    filled: int = 0
    lowest: tuple[int, int] = (0, 0)  # each a row and a column
    rightmost: tuple[int, int] = (0, 0)

    def add(self, row: int, column: int, cells: int = 1) -> None:
        self.filled += cells
        if row >= self.lowest[0]:
            self.lowest = row, column
        if column >= self.rightmost[1]:
            self.rightmost = row, column

    def check(self) -> None:
        area = self.lowest[0] * self.rightmost[1]
        if area > 10 * self.filled and _BYTES_A_CELL * area > content.MOST_BYTES:
            far = " and ".join(dict.fromkeys(cell_name(*cell) for cell in (self.lowest, self.rightmost)))
            raise DataError(
                f"Sheet {self.sheet!r} reaches to {far}, which makes {area:,} cells, nearly all empty. "
                "Delete what stands outside the table, or export the table as CSV."
            )
        content.check_size(8 * area)


def check_xlsx_sheet(data: bytes, sheet: str) -> None:
    """Refuse a sheet that is too large to load. Files of other formats pass."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        part = _part_of(archive, sheet)
        xml = archive.read(part) if part else b""
    extent = _Extent(sheet)
    last_rows: dict[bytes, bytes] = {}  # by column; the rows come in order
    for cell in _FILLED_CELL.finditer(xml):
        last_rows[cell[1]] = cell[2]
        extent.filled += 1
    for letters, row in last_rows.items():
        column = sum((letter - ord("A") + 1) * 26**n for n, letter in enumerate(reversed(letters)))
        extent.add(int(row), column, 0)
    extent.check()


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """The member of an xlsx archive that holds a sheet."""
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    parts = [members.get(name) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")]
    if not all(parts):
        return None
    book, links = (ElementTree.fromstring(archive.read(str(part))) for part in parts)
    entries = (entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    ids = [value for entry in entries for key, value in entry.items() if key.endswith("}id")]
    target = next((link.get("Target", "") for link in links if link.get("Id") in ids), "")
    return members.get(posixpath.join("" if target.startswith("xl/") else "xl", target).lstrip("/").lower())


def check_ods_sheets(data: bytes) -> None:
    """The same for all sheets of an ods file, since opening it loads them all."""
    if not data.startswith(b"PK"):
        return
    extents: list[_Extent] = []
    row = column = height = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height
        if tag in ("table:table-cell", "table:covered-table-cell"):
            column += (width := int(attributes.get("table:number-columns-repeated", 1)))
            if "office:value-type" in attributes or "table:formula" in attributes:
                extents[-1].add(row, column, width * height)
        elif tag == "table:table-row":
            height = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + height, 0
        elif tag == "table:table":
            extents.append(_Extent(attributes.get("table:name", "")))
            row = 0

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            parser = expat.ParserCreate()
            parser.StartElementHandler = start
            with archive.open("content.xml") as xml:
                parser.ParseFile(xml)
    for extent in extents:
        extent.check()
