"""How a chart takes a table with one row an observation.

`Variables` reads the monitored columns, and `Rows` adds each row's operating state. A chart that looks back at
earlier rows then joins them to its past with `time_order.Series`.
"""

import contextlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, names_of
from spckit.core.assessment import Assessment, Sample, no_notes
from spckit.core.checks import Check
from spckit.data.columns import column, numbers, numeric_columns
from spckit.data.rows import as_table, ids_of

_FEW_ROWS = 16  # up to here, converting whole rows is quicker than selecting columns in pandas
_ROUNDING = 1e-12  # a column that varies by a smaller share of its size is constant
_LEAST_FILLED = 0.5  # an emptier column would cost most of the reference its rows


@dataclass(frozen=True)
class Variables:
    """The columns that a chart monitors.

    Attributes:
        names: The columns.
        left_out: In words, those that are not monitored, and why.
        lenient: For a chart that judges rows with blanks: a word among the numbers is then a blank.
    """

    names: list[Any]
    left_out: str = ""
    lenient: bool = False

    @classmethod
    def learn(
        cls,
        reference: pd.DataFrame,
        given: Iterable[Any] | None = None,
        *,
        besides: Iterable[Hashable] = (),
        lenient: bool = False,
    ) -> Self:
        """Choose the columns to monitor. Those that are mostly empty or constant are left out.

        Args:
            reference: The Phase I table.
            given: The columns to choose from; by default the numeric ones.
            besides: Columns that have another use, such as naming the state.
            lenient: Whether the chart judges rows with blanks.

        Returns:
            The variables.

        Raises:
            DataError: If no row or no column is left.
        """
        if not len(as_table(reference)):
            raise DataError("The reference table has no rows. Check how Phase I was selected.")
        excluded = [
            find_name(name, reference.columns) for name in besides if name not in reference.index.names
        ]
        aside: dict[str, list[Any]] = {}
        if given is None:
            names = numeric_columns(reference, besides=excluded)
            others = [(name, cells) for name, cells in reference.items() if name not in names + excluded]
            wordy = [name for name, cells in others if _mostly_numbers(cells)]
            if lenient:
                names = [name for name in reference if name in names or name in wordy]
            else:
                aside["text among the numbers"] = wordy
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
        low = np.fmin.reduce(whole)
        high = np.fmax.reduce(whole)
        varies = high - low > _ROUNDING * np.maximum(np.abs(low), np.abs(high))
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
        """Read the variables of a table. They are found by name, and other columns are ignored.

        Args:
            table: One row an observation.
            noun: What sentences call a row.

        Returns:
            A sample with the values as its input "x", the table as its source, and a note on each row with a blank.
        """
        values = self._values(as_table(table))
        finite = np.isfinite(values)
        whole = np.asarray(finite.all(axis=1))
        notes = no_notes(len(values))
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


def check_variables(chart: Any, phase1: Assessment) -> list[Check]:
    """For the `PhaseOne.checks` of a chart whose schema is its `Variables`."""
    return [chart.schema_.check()]


@dataclass(frozen=True)
class Rows:
    """A table's rows with their operating states.

    Attributes:
        sample: The rows, as `Variables.read` gives them.
        state: The column that names the state; None if the process has only one.
        labels: The states, with those that were not known before last.
        codes: Each row's place among the labels, or −1 if it names none.
    """

    sample: Sample
    state: str | None
    labels: list[Any]
    codes: Array

    @classmethod
    def of(cls, sample: Sample, state: str | None, known: Sequence[Any] = ()) -> Self:
        """Look up the states of a sample's rows. Those that are `known` keep their codes."""
        if state is None:
            return cls(sample, None, [None], np.zeros(len(sample.ids), dtype=int))
        places, found = pd.factorize(column(sample.source, state).to_numpy())
        met = [_as_label(value) for value in found.tolist()]
        labels = [*known, *(label for label in met if label not in known)]
        codes = np.array([*map(labels.index, met), -1])  # an empty cell has the place −1
        return cls(sample, state, labels, codes[places])

    def notes(self, readable: Array) -> Array:
        """Why each row cannot be judged, given which ones have readings enough for the chart."""
        notes = np.where(readable, "", self.sample.notes)
        notes[self.codes < 0] = f"no value of {self.state}"
        return notes


def _as_label(value: Any) -> Any:
    """One empty cell makes a column of whole numbers into floats, but state 2.0 is still state 2."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _mostly_numbers(cells: pd.Series) -> bool:
    return cells.dtype.kind == "O" and pd.to_numeric(cells.iloc[:1000], errors="coerce").notna().mean() > 0.5
