"""Taking a historian's rows in: which can be judged, in what state, and after which others."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.charts.multivariate.forecast.averages import Averages
from spckit.charts.multivariate.lagging import Series, require_order, seconds
from spckit.charts.multivariate.rows import Variables
from spckit.core.assessment import Inputs, Sample, no_notes, run_counts
from spckit.data.columns import column, resolution
from spckit.data.rows import ids_of

_HOLE = 5  # usual steps in time, beyond which the past says nothing


@dataclass(frozen=True)
class Past:
    """The latest rows with their states, and the moving averages."""

    series: Series
    states: Array
    averages: Averages


@dataclass(frozen=True)
class Tags:
    """The monitored columns with their `resolution`, the states that have rows enough, and the usual time step."""

    variables: Variables
    resolution: Array
    states: list[Any]
    step: float

    @classmethod
    def learn(cls, train: pd.DataFrame, state: str | None, fewest: int) -> Self:
        """A value of the column `state` needs `fewest` rows to be a state."""
        variables = Variables.learn(train, besides=[] if state is None else [state], lenient=True)
        states: list[Any] = [None]
        if state is not None:
            counts = column(train, state).value_counts(sort=False)
            if not (states := counts.index[counts >= fewest].tolist()):
                raise DataError(
                    f"No value of {state} has the {fewest} rows that a model needs. Is it a state?"
                )
        steps = np.empty(0) if (times := seconds(ids_of(train))) is None else np.diff(times)
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
        some = variables.read(train[:: len(train) // 5000 + 1]).inputs["x"]
        return cls(variables, resolution(some), states, step)

    def take(self, data: pd.DataFrame, state: str | None, past: Past | None) -> Sample:
        """Rows are judged on the tags that they have, if those are half. The source is them after the past ones."""
        rows = self.variables.read(data)
        values, notes = rows.inputs["x"], no_notes(len(rows.ids))
        codes, read = np.zeros(len(values), dtype=int), rows.usable
        if not read.all():
            read = np.isnan(values).mean(axis=1) <= 0.5
            notes[~read] = rows.notes[~read]
        if state is not None:
            codes, reasons = self._state_codes(data, state)
            notes[codes < 0] = reasons
        codes = np.where(read, codes, -1)
        if (times := seconds(rows.ids)) is not None:
            require_order(rows.ids, times, self.step)
        before = past.series if past else Series(values[:0], np.arange(0))
        series = before.extended(values, codes, times, _HOLE * self.step, len(before.values))
        series = series if len(values) else replace(before, carried=len(before.values))
        own, states = slice(series.carried, None), np.concatenate([past.states, codes]) if past else codes
        inputs = as_inputs(series.values[own], series.depth[own], codes)
        return Sample(rows.ids, "row", notes, inputs, (series, states), codes >= 0)

    def _state_codes(self, data: pd.DataFrame, state: str) -> tuple[Array, Array]:
        """Each row's place in `states` or -1, and the reasons for the latter."""
        found, labels = pd.factorize(column(data, state).to_numpy())
        known = [self.states.index(label) if label in self.states else -1 for label in labels]
        reasons = [f"Phase I has too few rows in state {label}" for label in labels]
        codes = np.array([*known, -1])[found]
        return codes, np.array([*reasons, f"no value of {state}"], dtype=object)[found[codes < 0]]


def as_inputs(values: Array, depth: Array, states: Array) -> Inputs:
    """The rows are numbered, so that it shows where some have been taken out."""
    return {"x": values, "depth": depth, "state": states, "row": np.arange(len(states))}


def unbroken(inputs: Inputs) -> Array:
    """For each row, how many before it lead up to it: none has been taken out, and time and state run on."""
    rows = inputs["row"]
    if not len(rows) or rows[-1] - rows[0] == len(rows) - 1:
        return inputs["depth"]
    return np.minimum(inputs["depth"], run_counts(rows - np.arange(len(rows))) - 1)
