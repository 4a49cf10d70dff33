"""Numbers and ids as a reader wants to see them."""

import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spckit.base.errors import listing


class Text(str):
    """Text that a notebook or prompt shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def number(value: float) -> str:
    """Three significant digits, or the whole number; a dash when missing.

    >>> [number(value) for value in (12345.6, 12.345, 0.00012345, 3.0, float("nan"))]
    ['12,346', '12.3', '0.000123', '3', '–']
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value + 0:.3g}"


def told_apart(limits: Sequence[float], *values: float) -> list[str]:
    """The limits and then the values, with two digits of the limits' distance and enough for all to differ.

    >>> told_apart([73.98805, 74.01430], 74.0196), told_apart([12.341], 12.344), told_apart([9.21], 140.2)
    (['73.988', '74.014', '74.020'], ['12.341', '12.344'], ['9.21', '140'])
    """
    everything = [float(value) for value in (*limits, *values)]
    finite = {value for value in everything if math.isfinite(value)}
    ends = [limit for limit in limits if math.isfinite(limit)]
    width = max(ends, default=0) - min(ends, default=0)
    size = max(map(abs, ends or finite), default=0)
    if not size:
        return [number(value) for value in everything]
    leading = math.floor(math.log10(size))
    usual = max(2 - leading, 0) if size < 1e9 else 2 - leading  # the decimals that `number` gives
    needed = 1 - math.floor(math.log10(width)) if width else usual
    if needed <= usual and len({number(value) for value in finite}) == len(finite):
        return [number(value) for value in everything]
    most = max(11 - leading, 0)  # beyond twelve digits, a difference is rounding error
    decimals = min(max(needed, usual, 0), most)
    while decimals < most and len({round(value, decimals) for value in finite}) < len(finite):
        decimals += 1
    return [f"{value:z,.{decimals}f}" if value in finite else number(value) for value in everything]


def level_in_words(level: float, sd: float) -> str:
    """A mean or a reading, with as many digits as its standard deviation makes worth reading.

    >>> level_in_words(-2.4933, 0.56), level_in_words(74.00213, 0.01)
    ('-2.49', '74.0021')
    """
    return told_apart([level - sd / 4, level + sd / 4], level)[-1] if sd > 0 else f"{level:,.6g}"


def expected_count(value: float) -> str:
    """A number of alarms expected by chance: to one decimal, unless that would make it zero.

    >>> [expected_count(value) for value in (9.75, 0.032)]
    ['9.8', '0.03']
    """
    return number(round(value, 1) or float(f"{value:.1g}"))


def percent(share: float) -> str:
    """A share as a percentage: '5%', '0.27%'."""
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{100 * share:.2g}%"


def label(ids: pd.Index, position: int) -> str:
    """An id in words. A time stamp has only the precision that it or its neighbours need."""
    value: Any = ids[position]
    if not isinstance(value, pd.Timestamp):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    near = [ids[n] for n in range(max(position - 1, 0), min(position + 2, len(ids)))]
    if value.second or value.microsecond:
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return f"{value:%Y-%m-%d %H:%M}" if any(t.hour or t.minute for t in near) else f"{value:%Y-%m-%d}"


def span(ids: pd.Index, first: int = 0, last: int = -1) -> str:
    """A run of ids in words."""
    last %= len(ids)
    return label(ids, first) if first == last else f"{label(ids, first)} to {label(ids, last)}"


def the_last(ids: pd.Index, position: int, noun: str) -> str:
    """What to call the last observation that was judged, which need not be the last of all.

    >>> [the_last(pd.Index(["a", "b"]), position, "batch") for position in (0, 1)]
    ['last batch that could be judged (a)', 'last batch (b)']
    """
    qualified = noun if position == len(ids) - 1 else f"{noun} that could be judged"
    return f"last {qualified} ({label(ids, position)})"


def labels(ids: pd.Index) -> list[str]:
    """Every id in words."""
    return [label(ids, position) for position in range(len(ids))]


def some_labels(ids: pd.Index, most: int = 8) -> str:
    """The first few ids as a phrase."""
    return listing([*labels(ids[: most + 1])[:most], *[""] * (len(ids) - most)], most)


# Control characters, the marks that reverse the text after them, and what is no character at all.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    r"""A user's text on one line, with escapes for whatever would steer a terminal or a page.

    >>> print(printable("pump\n\x1b[2J"))
    pump \x1b[2J
    """
    one_line = " ".join(re.split(r"[ \t\r\n]+", text.strip()))
    return UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], one_line)
