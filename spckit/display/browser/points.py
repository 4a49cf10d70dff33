"""Numbers and words on their way to a browser: thinned, fit for JSON, and never read as markup."""

import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.display.still.text import shortened

Window = tuple[float, float]

_BUCKETS = 600  # about one for each pixel across
_MOST_MARKERS = 2000
_CELLS = (300, 30)  # each about the size of a small marker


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
