"""How a chart takes a table with one row an observation."""

import contextlib
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, names_of
from spckit.core.assessment import Sample, no_notes
from spckit.core.checks import Check
from spckit.data.columns import numbers, numeric_columns
from spckit.data.rows import as_table, ids_of

_FEW_ROWS = 16
_LEAST_FILLED = 0.5  # an emptier column would cost most of the reference its rows


@dataclass(frozen=True)
class Variables:
    """The columns that a chart monitors, and in words those `left_out`."""

    names: list[Any]
    left_out: str = ""
    lenient: bool = (
        False  # for a chart that judges rows with blanks: a word among the numbers is then a blank
    )

    @classmethod
    def learn(
        cls,
        reference: pd.DataFrame,
        given: Iterable[Any] | None = None,
        *,
        besides: Iterable[Hashable] = (),
        lenient: bool = False,
    ) -> Self:
        """The `given` or else the numeric columns, less `besides`."""
        if not len(as_table(reference)):
            raise DataError("The reference table has no rows. Check how Phase I was selected.")
        excluded = [
            find_name(name, reference.columns) for name in besides if name not in reference.index.names
        ]
        aside: dict[str, list[Any]] = {}
        if given is None:
            names = numeric_columns(reference, besides=excluded)
            others = [(name, cells) for name, cells in reference.items() if name not in names + excluded]
            aside["text among the numbers"] = [name for name, cells in others if _mostly_numbers(cells)]
            if lenient:
                wordy = aside.pop("text among the numbers")
                names = [name for name in reference if name in names or name in wordy]
        else:
            names = names_of([find_name(name, reference.columns) for name in names_of(given)])
            names = [name for name in names if name not in excluded]
        values = cls(names, lenient=lenient)._values(reference)
        values[np.isinf(values)] = np.nan
        filled = np.isfinite(values).mean(axis=0) >= _LEAST_FILLED
        whole = values if lenient else values[np.isfinite(values[:, filled]).all(axis=1)]
        if not len(whole):
            gappy = listing(names[n] for n in np.flatnonzero(filled & np.isnan(values).any(axis=0)))
            raise DataError(f"Every reference row lacks a value of {gappy}. Leave out the emptiest of these.")
        low, high = np.fmin.reduce(whole), np.fmax.reduce(whole)
        varies = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
        aside["mostly empty"] = [names[n] for n in np.flatnonzero(~filled)]
        aside["constant"] = [names[n] for n in np.flatnonzero(filled & ~varies)]
        kept = [names[n] for n in np.flatnonzero(filled & varies)]
        causes = "; ".join(f"{listing(them, most=len(them))} ({why})" for why, them in aside.items() if them)
        if not kept:
            raise DataError(f"No column is left to monitor: {causes or 'none is named'}. Give others.")
        return cls(kept, causes, lenient)

    def check(self) -> Check:
        """Names the columns that are not monitored."""
        if not self.left_out:
            return Check("Variables", "Every variable is monitored.")
        advice = "A change in these will not be seen. Watch them separately, or mend the reference."
        return Check("Variables", f"Left out {self.left_out}.", advice)

    def read(self, table: pd.DataFrame, noun: str = "row") -> Sample:
        """The variables of a table as the input "x"; they are found by name, and other columns are ignored."""
        values = self._values(as_table(table))
        finite = np.isfinite(values)
        whole, notes = np.asarray(finite.all(axis=1)), no_notes(len(values))
        if not whole.all():
            values[~finite] = np.nan
            notes[~whole] = self._gap_notes(~finite[~whole])
        return Sample(ids_of(table), noun, notes, {"x": values}, table, whole)

    def _values(self, table: pd.DataFrame) -> Array:
        columns = table.columns.tolist()
        if columns != self.names:
            places = {name: place for place, name in enumerate(columns)}
            exact = places if len(places) == len(columns) else {}
            found = [name if name in exact else find_name(name, columns) for name in self.names]
            wanted = [places[name] for name in found]
            if len(table) <= _FEW_ROWS:
                # Selecting columns in pandas costs more than converting a few whole rows.
                with contextlib.suppress(TypeError, ValueError):
                    cells = table.to_numpy()[:, wanted]
                    if cells.dtype.kind in "fiubO":
                        return cells.astype(float)
            table = table.take(wanted, axis=1)
        values = table.to_numpy()
        if values.dtype.kind in "fiub":
            return np.array(values, dtype=float, order="C")
        if self.lenient:
            table = table.apply(
                lambda cells: cells if cells.dtype.kind == "M" else pd.to_numeric(cells, errors="coerce")
            )
        return np.column_stack([numbers(cells) for _, cells in table.items()])

    def _gap_notes(self, gaps: Array) -> Array:
        """Gaps come in few patterns, so each is put in words once."""
        packed = np.ascontiguousarray(np.packbits(gaps, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, pattern = np.unique(keys, return_index=True, return_inverse=True)
        lacking = (listing((self.names[n] for n in np.flatnonzero(row)), most=4) for row in gaps[first])
        return np.array([f"no value of {names}" for names in lacking], dtype=object)[pattern]


def _mostly_numbers(cells: pd.Series) -> bool:
    return cells.dtype.kind == "O" and pd.to_numeric(cells.iloc[:1000], errors="coerce").notna().mean() > 0.5
