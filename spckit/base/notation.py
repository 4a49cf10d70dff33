"""Percentages and ranges, as people write them. The sums are decimal, so that 0.27% is exactly 0.0027."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# Where a word parts two numbers, a comma can only be a decimal mark, or a mark of thousands as in 1,200.
_WITH_COMMA = r"(?:0,\d+|\d+,(?:\d{1,2}|\d{4,}))"
_NUMBER = rf"[-+]?(?:{_DIGITS}|{_WITH_COMMA})"
_END = rf"{_NUMBER}|[^,]+?"  # a number, or the name of a column


def without_percentages(given: Any) -> Any:
    """Text, or the texts in a list or mapping, with a share for each percentage.

    >>> without_percentages("0.27%"), without_percentages(["1 %", 0.02])
    ('0.0027', ['0.01', 0.02])
    """
    if isinstance(given, Mapping):
        return {name: without_percentages(item) for name, item in given.items()}
    if isinstance(given, list | tuple):
        return [without_percentages(item) for item in given]
    if not isinstance(given, str):
        return given
    if alone := re.fullmatch(rf"\s*({_WITH_COMMA})\s*%\s*", given):
        return str(_decimal(alone[1]) / 100)
    return re.sub(rf"({_DIGITS})\s*%", lambda found: str(_decimal(found[1]) / 100), given)


def two_ends(text: str) -> list[str | None] | None:
    """The low and the high end of a range in words, with None for an open end. None if the text is no such range.

    >>> two_ends("73.95 to 74.05"), two_ends("74 ± 0.05"), two_ends("at most USL")
    (['73.95', '74.05'], ['73.95', '74.05'], [None, 'USL'])
    """

    def match(pattern: str) -> re.Match[str] | None:
        return re.fullmatch(pattern, text.strip(), re.IGNORECASE)

    if found := match(rf"({_NUMBER})\s*(?:±|\+/?-)\s*({_NUMBER})"):
        nominal = _decimal(found[1])
        tolerance = _decimal(found[2])
        return [str(nominal - tolerance), str(nominal + tolerance)]
    if found := match(rf"({_END})\s+to\s+({_END})") or match(rf"({_NUMBER})\s*(?:\.\.|[-–])\s*({_NUMBER})"):
        return [_end(found[1]), _end(found[2])]
    if found := match(rf"(?:at most\s|<=|≤)\s*({_END})"):
        return [None, _end(found[1])]
    if found := match(rf"(?:at least\s|>=|≥)\s*({_END})"):
        return [_end(found[1]), None]
    return None


def _decimal(number: str) -> Decimal:
    return Decimal(_end(number))


def _end(text: str) -> str:
    """Only a number can hold a comma here."""
    return text.replace(",", ".")
