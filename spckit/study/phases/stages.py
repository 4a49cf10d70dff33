"""Which stage each observation belongs to."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.wording import span
from spckit.study.phases.ids import between, called
from spckit.study.settings import Settings
from spckit.study.shaping.groups import cell_text
from spckit.study.shaping.shapes import ids_by_row, stage_column

_UNLABELLED = "unlabelled"  # the stage of the rows before the column's first label


class Stages(NamedTuple):
    """The stages' `names` in time order, and for each id the number of its stage, from 0."""

    names: list[Any]
    numbers: Array


def stages_of(study: Settings, table: pd.DataFrame, ids: pd.Index) -> Stages:
    """The stages of the observations that were made from a table. A study without any is one stage."""
    name = stage_column(study, table)
    if name is None:
        begins = np.zeros(len(ids), dtype=bool)
        begins[[0, *(_first_from(start, ids, table) for start in study.stages)]] = True
        return Stages(list(range(1, begins.sum() + 1)), np.cumsum(begins) - 1)
    labels = _labels(table[name], ids_by_row(study, table), ids)
    begins = np.r_[True, labels[1:] != labels[:-1]]
    return Stages(_told_apart(labels[begins]), np.cumsum(begins) - 1)


def _first_from(start: str, ids: pd.Index, table: pd.DataFrame) -> int:
    """The position of the observation that a date or id names, or else of the first after it."""
    try:
        meant = called(ids, start, table)
        if not meant.any():
            meant = between(ids, start, None, "stages", table)
    except ValueError:
        raise DataError(
            f"{start!r} in stages is no date or id of the observations, which run from {span(ids)}. "
            f"Give those at which a stage begins, or one column: {listing(table.columns)}."
        ) from None
    if not meant.any():
        raise DataError(f"No observation is in the stage from {start}; the data run from {span(ids)}.")
    return int(meant.argmax())


def _labels(cells: pd.Series, ids_of_rows: pd.Index, ids: pd.Index) -> Array:
    """Each observation's label, which is that of its first row. A blank goes on with the label before it."""
    codes, values = pd.factorize(cells)
    by_row = pd.Series(np.where(codes < 0, np.nan, codes), ids_of_rows).ffill()
    own = by_row[~ids_of_rows.duplicated()].reindex(ids).ffill()
    names = np.array([*map(_name, values), _UNLABELLED], dtype=object)
    return names[own.fillna(-1).to_numpy(int)]


def _name(cell: Any) -> Any:
    """A label as it was typed: a whole number as one, and anything else as text."""
    is_whole = pd.api.types.is_number(cell) and not pd.api.types.is_bool(cell) and float(cell).is_integer()
    return int(cell) if is_whole else cell_text(cell)


def _told_apart(labels: Array) -> list[Any]:
    """A label that comes back begins a stage of its own, since what came between may have changed the process.

    >>> _told_apart(np.array(["A", "B", "A"], dtype=object))
    ['A', 'B', 'A (2)']
    """
    taken = set(labels)
    seen: Counter[Any] = Counter()
    names = []
    for label in labels:
        seen[label] += 1
        name = label
        if seen[label] > 1:
            name = f"{label} ({seen[label]})"
        names.append(f"{name} again" if name != label and name in taken else name)
    return names
