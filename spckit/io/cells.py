"""What a cell's text looks like, and the numbers in a column of text."""

import re
from collections.abc import Collection, Iterable

import pyarrow as pa
import pyarrow.compute as pc

from spckit.io.stamps import CLOCK, is_stamp

# What historians, spreadsheets and statistics programs write among numbers in place of one.
NO_VALUE = {
    *(
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "nil",
        "<na>",
        "missing",
        "nd",
        "n.d.",
    ),
    *("-", "--", "---", "–", "—", "?", "??", "???", ".", "*", "\\n", "error", "err", "invalid", "no value"),
    *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "#name?", "#null!", "#wert!"),
    *(
        "bad",
        "bad input",
        "bad data",
        "bad total",
        "bad quality",
        "no data",
        "nodata",
        "no result",
        "no sample",
    ),
    *("inp outrange", "out of range", "over range", "under range", "overrange", "underrange", "out of serv"),
    *("scan timeout", "scan off", "i/o timeout", "timeout", "comm fail", "calc failed", "calc off", "failed"),
    *("shutdown", "intf shut", "pt created", "configure", "not connect", "arc off-line", "unit down"),
}
_GROUPING = " '’\u00a0\u202f"
_NEGATIVE = r"^\((\d[\d., ]*)\)$|^(\d[\d., ]*)-$"

BOUND = r"^(?:[<>]=?|[≤≥＜＞])\s*"  # before a limit of detection or the end of a range, as in <0.05
_RULE = re.compile(r"-|[-=_~+:─━═┼ ]{2,}")


def _number_pattern(mark: str) -> str:
    grouping = "[" + _GROUPING + ("," if mark == "." else ".") + "]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d+)"
    return rf"^[-+−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$|^[-+]?[Ii]nf$"


_NUMBER = {mark: _number_pattern(mark) for mark in ".,"}
_ANY_NUMBER = re.compile("|".join([*_NUMBER.values(), _NEGATIVE]))


def kind(cell: str, declared: Collection[str] = ()) -> str:
    """'number', 'stamp', 'clock', 'text', or '' for a cell without a value.

    >>> [kind(cell) for cell in ("1.234,5", "10/03/2004", "18:00", "VN0517", "Bad")]
    ['number', 'stamp', 'clock', 'text', '']
    """
    if not cell or cell.lower() in NO_VALUE or cell.lower() in declared:
        return ""
    if _ANY_NUMBER.match(cell.replace("．", ".")):
        return "number"
    if _ANY_NUMBER.match(re.sub(BOUND, "", cell)):
        return ""  # <10 may as well name a column as stand among its numbers
    return "clock" if re.fullmatch(CLOCK, cell) else "stamp" if is_stamp(cell) else "text"


def is_rule(row: Iterable[str | None]) -> bool:
    """Whether the row is a line drawn with dashes or the like."""
    cells = list(filter(None, row))
    return bool(cells) and all(map(_RULE.fullmatch, cells))


def are_numbers(cells: pa.Array, mark: str) -> pa.Array:
    """Which cells are numbers with this decimal mark."""
    return pc.match_substring_regex(cells, _NUMBER[mark])


def decimal_mark(cells: pa.Array) -> str | None:
    """The mark that more cells need, or None if they read both ways, as 12 and 1,234 do."""
    cells = pc.replace_substring_regex(cells, BOUND, "")
    point, comma = (pc.sum(are_numbers(cells, mark)).as_py() or 0 for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def with_leading_minus(cells: pa.Array) -> pa.Array:
    """The accountant's (1.5) and 1.5- as -1.5, and full-width digits as plain ones."""
    return pc.replace_substring_regex(pc.utf8_normalize(cells, "NFKC"), _NEGATIVE, r"-\1\2")


def plain(cells: pa.Array, mark: str) -> pa.Array:
    """Numbers as a program writes them."""
    cells = pc.replace_substring_regex(cells, rf"^\+|[{_GROUPING}{',' if mark == '.' else '.'}]", "")
    return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-")


def cast_numbers(cells: pa.Array) -> pa.Array | None:
    """Plainly written numbers as integers or floats; None if any cell is something else."""
    for numeric in (pa.int64(), pa.float64()):
        try:
            cells[:20].cast(numeric)  # a failing cast is slow, so a few cells go first
            return cells.cast(numeric)
        except pa.ArrowInvalid:
            continue
    return None
