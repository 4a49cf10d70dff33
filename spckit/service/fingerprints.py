"""Recognising rows that were seen before, whatever type their columns now seem to have."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.study.shaping.groups import cell_text

_MIX = np.uint64(0x9E3779B97F4A7C15)
_LONGEST_MATCH = 64  # rows; more agreement proves nothing more
_COINCIDENCE = 1e-4


def fingerprints(table: pd.DataFrame, names: Sequence[str]) -> Array:
    """A number for each row, from its cells in these columns. A column that is absent counts as empty."""
    total = np.zeros(len(table), dtype=np.uint64)
    for name in names:
        total = total * _MIX + _of_cells(table[name] if name in table else pd.Series(np.nan, table.index))
    return total


def _of_cells(cells: pd.Series) -> Array:
    if cells.dtype.kind == "M":
        return pd.util.hash_array(pd.DatetimeIndex(cells).as_unit("us").asi8)
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(float, na_value=np.nan) + 0.0  # no minus zero
        prints = pd.util.hash_array(np.where(np.isnan(values), np.nan, values))
        if cells.dtype.kind != "f":  # serial numbers that a float would round
            prints = np.where(np.abs(values) > 2**53, pd.util.hash_array(cells.to_numpy(np.int64)), prints)
        return prints
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series([cell_text(cell) for cell in distinct], dtype=object)
    # Only text that a number would print as is that number, so that 1.10 and 1.1 stay two names.
    plain = texts.str.fullmatch(r"|-?(0|[1-9]\d{0,14})(\.0+|\.\d*[1-9])?").to_numpy(bool)
    numbers = _of_cells(pd.to_numeric(texts.where(plain), errors="coerce").astype(float))
    return np.where(plain, numbers, pd.util.hash_array(texts.to_numpy()))[codes]


def among(prints: Array, known: Array) -> Array:
    """Which of the fingerprints are known."""
    return pd.Index(prints).isin(known)


def copies(prints: Array) -> Array:
    """Fingerprints that tell the first, second and third of equal rows apart."""
    if pd.Index(prints).is_unique:
        return prints
    return prints + pd.Series(prints).groupby(prints).cumcount().to_numpy(np.uint64) * _MIX


def resumes_at(prints: Array, seen: Array, file_rows: int) -> int:
    """Where the new rows begin, for rows that may be equal by chance and so are known by their sequence.

    Args:
        seen: The rows that came before, of which the last `file_rows` were the previous file.
    """
    previous = seen[len(seen) - file_rows :]
    if not len(seen) or not len(prints):
        return 0
    shared = min(len(prints), len(previous))
    same_start = int(np.append(prints[:shared] == previous[:shared], False).argmin())
    if same_start == len(previous) > 0:
        return same_start
    equal = _chance_of_equal(seen)
    ends, length = np.flatnonzero(prints == seen[-1]) + 1, 1
    while len(ends) and length < min(_LONGEST_MATCH, len(seen)):
        longer = ends[ends > length]
        if not len(longer := longer[prints[longer - length - 1] == seen[-length - 1]]):
            break
        ends, length = longer, length + 1
    if len(ends) and equal**length < _COINCIDENCE and (length > 2 or ends[0] == length):
        return int(ends[0])
    # The same file with its last rows changed or taken away.
    return shared if same_start and equal**same_start < _COINCIDENCE else 0


def begins_at(prints: Array, seen: Array) -> int | None:
    """Where among the rows `seen` a file of the past begins; None if it does not, or chance could explain it."""
    for begin in np.flatnonzero(seen == prints[0]).tolist() if len(prints) else ():
        length = min(len(prints), len(seen) - begin)
        if np.array_equal(seen[begin : begin + length], prints[:length]):
            return begin if _chance_of_equal(seen) ** length < _COINCIDENCE else None
    return None


def _chance_of_equal(seen: Array) -> float:
    """That two of the recent rows are equal."""
    counts = pd.Series(seen[-10_000:]).value_counts().to_numpy()
    return float((counts * (counts - 1)).sum() / max(counts.sum() * (counts.sum() - 1), 1))
