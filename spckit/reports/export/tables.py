"""Fitting an HTML table to the width of a page. Lengths are in em of the table's text."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from spckit.reports.export.fonts import text_width
from spckit.reports.export.tree import classes, text_of

PADDING = 1.1  # both insets of a cell in page.typ, and a little to spare
_BOLD = 1.15
_CODE_CHARACTER = 0.58
_LONGEST_WHOLE_WORD = 12.0
_LONGEST_WHOLE_LINE = 20.0
_SMALLEST_SCALE = 0.7


@dataclass(frozen=True)
class Panel:
    """The columns of a table that are printed side by side, and the scale of their text."""

    columns: list[int]
    widths: list[float]
    scale: float


def grid(table: Element) -> tuple[list[list[Element]], int]:
    """Rows of equal length, and how many are headers. A cell that spans others is followed by blanks."""
    rows = table.findall("*/tr")
    cells: dict[tuple[int, int], Element] = {}
    for y, row in enumerate(rows):
        x = 0
        for cell in row:
            while (y, x) in cells:
                x += 1
            for down in range(min(int(cell.get("rowspan", 1)), len(rows) - y)):
                for across in range(int(cell.get("colspan", 1))):
                    cells[y + down, x + across] = Element(cell.tag)
            cells[y, x] = cell
    n_columns = max((x + 1 for _, x in cells), default=0)
    filled = [[cells.get((y, x), Element("td")) for x in range(n_columns)] for y in range(len(rows))]
    return filled, len(table.findall("thead/tr"))


def panels(rows: list[list[Element]], room: float) -> list[Panel]:
    """Wrap the text; failing that, shrink it; failing that, continue below with the first column again."""
    columns = list(zip(*rows, strict=True))
    least = [PADDING + max(map(_least_width, column)) for column in columns]
    most = [PADDING + max(map(line_width, column)) for column in columns]
    if sum(most) > room:  # a long heading over short numbers should wrap before the sentences do
        for x, column in enumerate(columns):
            if all(map(_is_number, column)):
                most[x] = (least[x] + most[x]) / 2
    groups = [[0]]
    for x in range(1, len(columns)):
        if len(groups[-1]) > 1 and sum(least[i] for i in [*groups[-1], x]) * _SMALLEST_SCALE > room:
            groups.append([0])
        groups[-1].append(x)
    scale = min(1.0, *(room / sum(least[x] for x in group) for group in groups))
    wordy = [any(map(_is_wordy, column)) for column in columns]
    return [
        Panel(group, _share(room / scale, [(least[x], most[x], wordy[x]) for x in group]), scale)
        for group in groups
    ]


def line_width(cell: Element) -> float:
    """The width of a cell that is not wrapped."""
    formulas = sum(formula_size(image)[0] for image in cell.iter("img") if "style" in image.attrib)
    return styled_width(" ".join(text_of(cell).split()), cell) + formulas


def formula_size(image: Element) -> tuple[float, float]:
    """A formula's width, and how far it hangs below the baseline."""
    width, rise = (float(rule.split(":")[1].removesuffix("em")) for rule in image.attrib["style"].split(";"))
    return width, -rise


def styled_width(text: str, cell: Element) -> float:
    """The width of `text` in the widest type style that the cell uses."""
    tags = {element.tag for element in cell.iter()}
    width = max(text_width(text), _CODE_CHARACTER * len(text) if "code" in tags else 0)
    return width * (_BOLD if tags & {"th", "strong", "b"} or classes(cell) & {"warning", "ok"} else 1)


def _least_width(cell: Element) -> float:
    if (
        "nowrap" in classes(cell)
        or (cell.tag == "td" and "number" in classes(cell))
        or cell.findall(".//img")
    ):
        return min(line_width(cell), _LONGEST_WHOLE_LINE)
    return min(
        max((styled_width(word, cell) for word in text_of(cell).split()), default=0), _LONGEST_WHOLE_WORD
    )


def _is_number(cell: Element) -> bool:
    return "number" in classes(cell)


def _is_wordy(cell: Element) -> bool:
    return cell.tag == "td" and not classes(cell) and any(map(str.isalpha, text_of(cell)))


def _share(room: float, columns: list[tuple[float, float, bool]]) -> list[float]:
    """Widths that add up to `room`, for columns given as (least width, unwrapped width, is wordy)."""
    widths = [least for least, _, _ in columns]
    # Columns that lack little are served first, so that short labels do not wrap beside long sentences.
    order = sorted(range(len(columns)), key=lambda x: columns[x][1] - widths[x])
    for served, x in enumerate(order):
        widths[x] += min(columns[x][1] - widths[x], (room - sum(widths)) / (len(order) - served))
    weights = [most if wordy else 0 for _, most, wordy in columns]
    weights = weights if any(weights) else [1] * len(columns)
    slack = room - sum(widths)
    return [width + slack * weight / sum(weights) for width, weight in zip(widths, weights, strict=True)]
