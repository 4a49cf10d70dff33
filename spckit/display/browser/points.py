"""Numbers and words on their way to a browser: thinned, fit for JSON, and never read as markup."""

import html
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.data.times import Axis
from spckit.display.still.text import shortened

Window = tuple[float, float]

_FEWEST_DIGITS = 5
_MOST_DIGITS = 12  # beyond these, a difference is rounding error
_BUCKETS = 600  # about one for each pixel across
_MOST_MARKERS = 2000
_CELLS = (300, 30)  # each about the size of a small marker
# The titles that curves of a day give their axis, and that of a column of hours.
_CLOCK_TITLE = re.compile(r"hour( of (the )?day)?|hours since (?P<hour>\d\d):(?P<minute>\d\d)", re.IGNORECASE)


def escaped(text: str, most: int = 200) -> str:
    """Text that Plotly writes as it stands. It would read tags, `%{templates}` and `$formulas$`."""
    return html.escape(shortened(text, most), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def numbers(x: ArrayLike) -> Array:
    """Places on an axis as floats; times in milliseconds since 1970."""
    values = np.asarray(x)
    if values.dtype.kind == "M":
        return (values - np.datetime64(0, "ms")) / np.timedelta64(1, "ms")
    return values.astype(float, copy=False)


def listed(values: ArrayLike, dated: bool = False) -> list[Any]:
    """Floats as JSON has them, with None for a gap. Times are text: numbers would move with the time zone."""
    floats = np.asarray(values, dtype=float)
    finite = np.isfinite(floats)
    items: Any = floats
    if dated:
        items = np.datetime_as_string(np.where(finite, floats, 0).round().astype("int64").astype("M8[ms]"))
    if not finite.all():
        items = items.astype(object)
        items[~finite] = None
    return items.tolist()


def rounded(values: Array) -> Array:
    """To a millionth of their smallest size or spread, which halves the JSON and moves no pixel."""
    finite = values[np.isfinite(values) & (values != 0)]
    scale = min(np.abs(finite).min(), np.ptp(finite)) if finite.size else 0
    ordinary = scale > 1e-12 and np.abs(finite).max() < 1e15  # rounding multiplies, and could overflow
    return values.round(6 - int(np.log10(scale))) if ordinary else values


def value_format(values: ArrayLike) -> str:
    """A format, for Plotly or Python, with five digits, or enough for the whole number and three of the scatter.

    >>> value_format([73.991, 74.012, 74.003]), value_format([1e6 + 0.2, 1e6 + 0.5]), value_format([2e-9, 3e-9])
    ('.7g', '.10g', '.5g')
    """
    floats = np.asarray(values, dtype=float)
    distinct = np.unique(floats[np.isfinite(floats)])
    if not distinct.any():
        return f".{_FEWEST_DIGITS}g"
    whole_digits = _leading_place(np.abs(distinct).max()) + 1
    digits = whole_digits if whole_digits <= _MOST_DIGITS else 0
    if len(distinct) > 1:
        # Medians, so that one wild reading does not blur the others.
        centre = np.median(distinct)
        scatter = np.median(np.abs(distinct - centre))
        digits = max(digits, _leading_place(max(abs(centre), scatter)) - _leading_place(scatter) + 3)
    return f".{np.clip(digits, _FEWEST_DIGITS, _MOST_DIGITS)}g"


def place_format(x: ArrayLike) -> str:
    """A format for places along an axis: exact if they are round numbers, and otherwise as fine as their steps.

    >>> place_format([9, 9.25, 9.5]), place_format(np.linspace(0, 23, 121))
    ('.2f', '.1f')
    """
    floats = np.asarray(x, dtype=float)
    distinct = np.unique(floats[np.isfinite(floats)])
    if len(distinct) < 2:
        return value_format(distinct)
    step = np.median(np.diff(distinct))
    needed = max(-_leading_place(step), 0)
    if needed > _MOST_DIGITS:
        return value_format(distinct)
    for decimals in range(needed + 3):
        if np.allclose(distinct.round(decimals), distinct, rtol=0, atol=1e-6 * min(step, 1)):
            return f".{decimals}f"
    return f".{needed}f"


def clock_times(x: Array, title: str) -> list[str] | None:
    """Places as times of day, if the axis of that title counts the hours of one day.

    >>> clock_times(np.array([9.008333, 23.5]), "hour of the day"), clock_times(np.array([20]), "hours since 06:00")
    (['09:00', '23:30'], ['02:00'])
    """
    clock = _CLOCK_TITLE.fullmatch(title)
    hours = np.nan_to_num(x)  # the gaps between lines
    if clock is None or ((hours < 0) | (hours > 24)).any():
        return None
    start = int(clock["hour"] or 0) + int(clock["minute"] or 0) / 60
    return list(map(Axis(clock_start=start).at, hours.tolist()))


def read_out(axis: str, form: str) -> str:
    """The field of a hover template for "x" or "y" in one of those formats, without trailing zeros."""
    return f"%{{{axis}:{form[:-1]}~{form[-1]}}}"


def _leading_place(size: float) -> int:
    return int(np.floor(np.log10(size)))


def coarse(values: Array) -> Array:
    """To a ten-thousandth of their spread, for what is only looked at."""
    finite = values[np.isfinite(values)]
    spread = np.ptp(finite) if finite.size else 0
    return values.round(4 - int(np.floor(np.log10(spread)))) if 1e-12 < spread < 1e12 else values


def extremes(x: Array, y: Array, window: Window | None = None) -> Array:
    """The indices of both ends and of each bucket's lowest and highest; finer within the window."""
    if len(y) <= 2 * _BUCKETS:
        return np.arange(len(y))
    size = -(-len(y) // _BUCKETS)
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    gaps, starts = np.isnan(blocks), size * np.arange(len(blocks))
    low, high = np.where(gaps, np.inf, blocks).argmin(axis=1), np.where(gaps, -np.inf, blocks).argmax(axis=1)
    kept = [np.array([0, len(y) - 1]), starts + low, starts + high]
    if window and len(inside := np.flatnonzero((x >= window[0]) & (x <= window[1]))):
        near = slice(max(inside[0] - 1, 0), inside[-1] + 2)
        kept.append(near.start + extremes(x[near], y[near]))
    return np.unique(np.concatenate(kept))


def uncovered(x: Array, y: Array, window: Window | None = None) -> Array:
    """The indices of all markers; of thousands, of those that no other covers, and of the extremes."""
    drawn = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(drawn) <= _MOST_MARKERS:
        return drawn
    x, y = x[drawn], y[drawn]
    across, up = (
        ((values - values.min()) / (np.ptp(values) or 1) * (cells - 1)).astype(int)
        for values, cells in zip((x, y), _CELLS, strict=True)
    )
    owner = np.full(_CELLS, -1)
    owner[across, up] = np.arange(len(x))
    kept = [owner[owner >= 0], np.array([y.argmin(), y.argmax()])]
    if window:
        inside = np.flatnonzero((x >= window[0]) & (x <= window[1]))
        kept.append(inside[uncovered(x[inside], y[inside])])
    return drawn[np.unique(np.concatenate(kept))]
