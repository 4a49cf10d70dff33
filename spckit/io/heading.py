"""Where the names and the data are, among the first rows of a file or sheet."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from spckit.base.errors import DataError, NoRowsError, count
from spckit.io.cells import is_rule, kind
from spckit.io.record import Notes, Options

TOP_ROWS = 120
_JUDGED_COLUMNS = 60
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[°%µμ³²].*|\w{1,4}/\w{1,4}|[-1]|units?|deg ?[cf]?|[ymdhs]{2,4}([-/.: ]+[ymdhs]{2,4})+"
    r"|[mkc]?(m|g|l|s|v|a|w|wh|pa|bar|hz|n)|[cfkht]|min|ppm|ppb|rpm|psi|hpa|ntu|count",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Heading:
    """The column names (none if the file has none), and the positions of the first row of data and of the names."""

    names: list[str]
    start: int
    row: int = 0


def find_heading(rows: Sequence[Sequence[str]], options: Options, notes: Notes) -> Heading:
    """Pass over titles, take the names, and pass over units. `rows` are the first ones, trimmed."""
    # A ruled line counts as an empty one, unless it is said to hold the names.
    said = None if isinstance(options.header, bool) else options.header
    rules = {at for at, row in enumerate(rows) if at != said and is_rule(row)}
    top = _Top([[] if at in rules else row for at, row in enumerate(rows)], options.words)
    if not top.filled:
        raise NoRowsError("It is empty. Check the export.")
    header = options.header
    if header is None or header is True:
        at, named = top.first_row()
        named = named or header is True
    else:
        at, named = int(header), header is not False
        if not 0 <= at < len(rows):
            raise DataError(
                f"header={header} is not within the file. Give the number of rows above the names."
            )
        at = next((row for row in top.filled if row >= at), at)
    skipped = f", below {count(at, 'other row')}" if at else ""
    if not named:
        notes.facts["header row"] = f"none, so the columns are called c0, c1, ...{skipped}"
        return Heading([], at)
    notes.facts["header row"] = f"row {at + 1}"
    start = at + 1
    for row in itertools.takewhile(top.describes_columns, [row for row in top.filled if row > at][:3]):
        units = (f"{name}: {unit}" for name, unit in zip(rows[at], rows[row], strict=False) if unit)
        notes.facts["units" if "units" not in notes.facts else f"row {row + 1}"] = ", ".join(units)
        start = row + 1
    while start in rules:
        start += 1
    return Heading(list(rows[at]), start, at)


class _Top:
    """The first rows, judged against what the later ones among them hold."""

    def __init__(self, rows: Sequence[Sequence[str]], declared: Collection[str]) -> None:
        self.rows, self.declared = rows, declared
        self.filled = [at for at, row in enumerate(rows) if any(row)]
        body = self.filled[len(self.filled) // 2 :][-12:]
        self.width = max((self.breadth(at) for at in body), default=0)
        self.kinds = {}  # of the columns that hold values
        for column, cells in enumerate(itertools.zip_longest(*map(self.kinds_in, body), fillvalue="")):
            usual = Counter(filter(None, reversed(cells))).most_common(1)  # in a tie, the later
            if usual and usual[0][0] != "text":
                self.kinds[column] = usual[0][0]

    def kinds_in(self, at: int) -> list[str]:
        return [kind(cell, self.declared) for cell in self.rows[at][:_JUDGED_COLUMNS]]

    def breadth(self, at: int) -> int:
        """The filled cells, with an unnamed first column counted in."""
        row = self.rows[at]
        return sum(map(bool, row)) + (not row[0] and len(row) > 1 and bool(row[1]))

    def words(self, at: int) -> list[int]:
        """The columns of values in which this row has text."""
        return [n for n, found in enumerate(self.kinds_in(at)) if found == "text" and n in self.kinds]

    def is_data(self, at: int) -> bool:
        values = sum(found == self.kinds.get(n) for n, found in enumerate(self.kinds_in(at)))
        words = self.words(at)
        return values >= max(len(words), 1) and all(self.kinds[n] != "stamp" for n in words)

    def is_units(self, at: int) -> bool:
        cells = list(filter(None, self.rows[at]))
        return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells)

    def describes_columns(self, at: int) -> bool:
        words = self.words(at)
        if self.is_data(at):
            return False
        undated = "stamp" in self.kinds.values() and not {"number", "stamp"} & set(self.kinds_in(at))
        return len(words) > 1 or ((bool(words) or undated) and self.is_units(at))

    def is_grid(self, at: int) -> bool:
        """Whether the numbers rise along the row, as the names in a table with one row a curve do."""
        cells = zip(self.rows[at], self.kinds_in(at), strict=False)
        texts = [cell for cell, found in cells if found in ("number", "clock")]
        try:
            points = [float(re.sub("[,:]", ".", text, count=1).replace(":", "")) for text in texts]
        except ValueError:
            return False
        steps = [round(b - a, 9) for a, b in itertools.pairwise(points)]
        # A few readings may rise by chance, but hardly in even steps.
        return len(steps) >= 2 and min(steps) > 0 and (len(steps) >= 6 or len(set(steps)) == 1)

    def first_row(self) -> tuple[int, bool]:
        """The first row of the table, and whether it holds names."""
        full = [at for at in self.filled if 2 * self.breadth(at) > self.width]
        full = [at for at in full if not re.match(r"# |sep=", self.rows[at][0])] or full
        widest = next(at for at in self.filled if self.breadth(at) >= self.width)
        if (
            widest in full
            and len(self.words(widest)) > 1
            and not (self.is_data(widest) or self.is_units(widest))
        ):
            full = full[full.index(widest) :]  # past lines such as "Interval, 10"
        data = next((at for at in self.filled if at >= full[0] and self.is_data(at)), None)
        if data is None:
            return full[0], True
        above = [at for at in full if at < data]
        if not above:
            later = [at for at in self.filled if at > data][:5]
            grid = bool(later) and self.is_grid(data) and not any(map(self.is_grid, later))
            if grid or self.words(data):
                return data, True
            # Sparse rows of data may stand above the first full one, and so may a few names.
            first = next(at for at in self.filled if self.is_data(at))
            return (first - 1, True) if first and self.breadth_above(first) > 1 else (first, False)
        fullest = [at for at in above if self.breadth(at) >= min(self.width, max(map(self.breadth, above)))]
        if self.width <= 2:  # lines such as "Site, Athens" are as wide as the table
            named = [at for at in fullest if self.words(at) and not self.is_units(at)]
            return (named[-1] if named else fullest[0]), True
        gap = max((at for at in range(fullest[-1]) if not any(self.rows[at])), default=-1)
        after_gap = [at for at in fullest if at > gap and self.words(at) and not self.is_units(at)]
        return (after_gap or fullest)[0], True

    def breadth_above(self, at: int) -> int:
        return sum(map(bool, self.rows[at - 1]))
