"""Subgroup labels that come back, as shifts and weekdays do."""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array

_STRAYS = 0.1  # the share of stretches that may be rows which were entered late
_MOST_TURNS = 10  # readings of a subgroup that is listed in turns; the textbook's have no more


def stretch_numbers(labels: pd.Series) -> Array:
    """For each row, the number of its stretch of equal labels, from 0."""
    codes = pd.factorize(labels)[0]
    return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)


def comes_back(labels: pd.Series) -> bool:
    """Whether labels are used again for later subgroups, as shifts and weekdays are.

    They are not if a few rows have strayed, or if the table lists every subgroup's first reading, then every
    second one, and so on.

    >>> comes_back(pd.Series(list("aabbaabb"))), comes_back(pd.Series(list("abcabc")))
    (True, False)
    """
    _, firsts, sizes = np.unique(stretch_numbers(labels), return_index=True, return_counts=True)
    is_return = labels.iloc[firsts].duplicated().to_numpy()
    if not is_return.any() or is_return.mean() < _STRAYS:
        return False
    turns = len(firsts) / labels.nunique()
    return bool(np.median(sizes[is_return]) > 1 or turns > max(labels.nunique(), _MOST_TURNS))


def stretches(labels: pd.Series, rows: pd.Index) -> tuple[Array, pd.Index]:
    """A subgroup for each stretch of a label, called by its first time stamp, or else as in 'Monday (2)'."""
    codes = stretch_numbers(labels)
    firsts = np.unique(codes, return_index=True)[1]
    if isinstance(rows, pd.DatetimeIndex) and rows[firsts].is_unique:
        return codes, rows[firsts].rename(labels.name)
    names = labels.iloc[firsts].astype(str).reset_index(drop=True)
    turns = names.groupby(names).cumcount() + 1
    return codes, pd.Index(names + " (" + turns.astype(str) + ")", name=labels.name)
