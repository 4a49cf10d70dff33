"""How a chart takes a table with one row an observation.

`Variables` reads the monitored columns, treating those of `plant_columns` each in its way, and `Rows` adds each
row's operating state. A chart that looks back at earlier rows then joins them to its past with `time_order.Series`.
"""

import contextlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, names_of
from spckit.charts.multivariate.plant_columns import PlantColumn, clock_of, recognise
from spckit.core.assessment import Assessment, Sample, Statistic, no_notes
from spckit.core.checks import Check
from spckit.data.columns import column, numbers, numeric_columns
from spckit.data.readings import of_columns
from spckit.data.rows import as_table, ids_of

_FEW_ROWS = 16  # up to here, converting whole rows is quicker than selecting columns in pandas
_ROUNDING = 1e-12  # a column that varies by a smaller share of its size is constant
_LEAST_FILLED = 0.5  # an emptier column would cost most of the reference its rows


@dataclass(frozen=True)
class RowSample(Sample):
    """A sample of rows.

    Attributes:
        apart: By name, the plant columns that have limits of their own, and so are not among the inputs.
        totals: Array[running total, (time, reading)] in the last row, which the next rows follow on from.
    """

    apart: dict[str, Statistic] = field(default_factory=dict)
    totals: Array | None = None


def with_own_limits(found: Assessment, readings: Sample) -> Assessment:
    """An assessment in which a plant column beyond its own limits alarms too."""
    if not isinstance(readings, RowSample) or not readings.apart:
        return found
    beyond = np.any([statistic.signals for statistic in readings.apart.values()], axis=0)
    alarms = None if found.alarms is None else found.alarms | beyond
    return replace(found, statistics=found.statistics | readings.apart, alarms=alarms)


@dataclass(frozen=True)
class Variables:
    """The columns that a chart monitors.

    Attributes:
        names: The columns that the chart's model takes.
        left_out: In words, those that are not monitored, and why.
        lenient: For a chart that judges rows with blanks: a word among the numbers is then a blank.
        plant: The columns that are no ordinary measurements.
    """

    names: list[Any]
    left_out: str = ""
    lenient: bool = False
    plant: list[PlantColumn] = field(default_factory=list)

    @property
    def charted(self) -> list[Any]:
        """The names as sentences give them. Of a running total, that is its increase."""
        totals = {column.column: column.charted for column in self.plant}
        return [totals.get(name, name) for name in self.names]

    @classmethod
    def learn(
        cls,
        reference: pd.DataFrame,
        given: Iterable[Any] | None = None,
        *,
        besides: Iterable[Hashable] = (),
        lenient: bool = False,
        fewest: int = 1,
    ) -> Self:
        """Choose the columns to monitor. Those that are mostly empty or constant are left out.

        Args:
            reference: The Phase I table.
            given: The columns to choose from; by default the numeric ones.
            besides: Columns that have another use, such as naming the state.
            lenient: Whether the chart judges rows with blanks.
            fewest: The variables that its model needs. Plant columns are not taken from so few.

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
        ids = ids_of(reference)
        recognised = (recognise(names[n], values[:, n], ids) for n in np.flatnonzero(filled & varies))
        plant = [column for column in recognised if column]
        outside_model = [column.column for column in plant if column.kind != "total"]
        if len(kept) - len(outside_model) >= fewest:
            kept = [name for name in kept if name not in outside_model]
        else:
            plant = [column for column in plant if column.kind == "total"]
        causes = "; ".join(f"{listing(them, most=len(them))} ({why})" for why, them in aside.items() if them)
        if not kept:
            raise DataError(f"No column is left to monitor: {causes or 'none is named'}. Give others.")
        return cls(kept, causes, lenient, plant)

    def check(self) -> Check:
        """Names the columns that are not monitored, and says what is done with each plant column."""
        told = [column.told for column in self.plant]
        if not self.left_out and all(column.is_watched for column in self.plant):
            return Check("Variables", " ".join(["Every variable is monitored.", *told]))
        if self.left_out:
            told.insert(0, f"Left out {self.left_out}.")
        advice = "A change in these will not be seen. Watch them separately, or mend the reference."
        return Check("Variables", " ".join(told), advice)

    def places_of(self, chosen: Iterable[Any]) -> Array:
        """The places of some columns among the names. Plant columns outside the model have none."""
        outside_model = [column.column for column in self.plant if column.column not in self.names]
        found = (find_name(name, self.names + outside_model, "varying column") for name in chosen)
        return np.array([self.names.index(name) for name in found if name in self.names], dtype=int)

    def read(self, table: pd.DataFrame, noun: str = "row", *, totals: Array | None = None) -> RowSample:
        """Read the variables of a table. They are found by name, and other columns are ignored.

        Args:
            table: One row an observation.
            noun: What sentences call a row.
            totals: Those of the readings before these. Without them, the first row has no increase.

        Returns:
            A sample with the values as its input "x", the table as its source, and a note on each row with a blank.
        """
        values = self._values(as_table(table))
        apart, totals = self._treat_plant_columns(table, values, totals)
        finite = np.isfinite(values)
        whole = np.asarray(finite.all(axis=1))
        notes = no_notes(len(values))
        if not whole.all():
            values[~finite] = np.nan
            notes[~whole] = self._gap_notes(~finite[~whole])
        own_limits = [column.column for column in self.plant if column.limits]
        return RowSample(
            ids_of(table),
            noun,
            notes,
            {"x": values},
            table,
            whole,
            apart=apart,
            totals=totals,
            readings=lambda: of_columns(self.names, values, table, own_limits),
            running_totals=tuple(column.column for column in self.plant if column.total),
        )

    def _treat_plant_columns(
        self, table: pd.DataFrame, values: Array, before: Array | None
    ) -> tuple[dict[str, Statistic], Array | None]:
        """Put increases in place of the totals among `values`, and give the `RowSample`' own fields."""
        watched = [column for column in self.plant if column.is_watched]
        if not watched:
            return {}, None
        ids = ids_of(table)
        readings = Variables([column.column for column in watched], lenient=self.lenient)._values(table)
        readings[np.isinf(readings)] = np.nan
        apart = {}
        latest: list[tuple[float, float]] = []
        for plant_column, charted in zip(watched, readings.T, strict=True):
            if plant_column.total and len(table):
                last = None if before is None else before[len(latest)]
                latest.append((clock_of(ids)[-1], charted[-1]))
                charted = plant_column.total.increases(charted, ids, last)
            if plant_column.limits:
                apart[plant_column.statistic_name] = plant_column.statistic(charted)
            else:
                values[:, self.names.index(plant_column.column)] = charted
        return apart, np.array(latest) if latest else before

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
        charted = self.charted
        lacking = (listing((charted[n] for n in np.flatnonzero(row)), most=4) for row in gaps[first])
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
