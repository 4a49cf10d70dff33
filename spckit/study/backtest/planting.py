"""The faults that a backtest plants. They are chosen once, so every method meets the same ones."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.names import find_name
from spckit.data.faults import FAULTS, SPIKE_WIDTH, Fault, Variable, plant, variables_of
from spckit.study.backtest.history import History
from spckit.study.backtest.methods import has_scalar_response, watched_variables
from spckit.study.phases.selection import observations
from spckit.study.shaping.shapes import in_columns, is_long

SIZES = (1.5, 3.0, 6.0)  # in standard deviations: from what few charts find to what nearly all should
_REPEATS = 4  # of each kind and size; with 48 faults, a share has a standard error of at most 0.07
# The observations that a fault lasts: enough for a chart with memory, and few enough that chance alarms are rare.
_LENGTHS = {"table": 10, "streams": 5, "curves": 3}


@dataclass(frozen=True)
class Planted:
    """One fault.

    Attributes:
        size: In standard deviations of the variable; negative for a fall.
        start: The position of its first observation among those that the study replays.
        places: The places of the table that its observations hold.
    """

    variable: Variable
    kind: Fault
    size: float
    start: int
    length: int
    places: Array
    seed: int


def planned_faults(history: History, in_incident: Array) -> list[Planted]:
    """Faults of every kind and size, spread over the variables and over the observations outside incidents."""
    variables = _targets(history)
    is_quiet = np.ones(len(history.ids), dtype=bool)
    is_quiet[history.touched_by(in_incident)] = False
    longest = min(_LENGTHS[history.study.chart().takes], len(is_quiet))
    starts = np.flatnonzero(np.lib.stride_tricks.sliding_window_view(is_quiet, longest).all(axis=1))
    if not variables or not len(starts):
        return []
    design = list(itertools.product(range(_REPEATS), FAULTS, SIZES))
    rng = np.random.default_rng(0)
    spread_out = starts[np.linspace(0, len(starts) - 1, len(design)).astype(int)]
    # Taken in turn, a variable would meet only one kind of fault whenever their numbers divide each other.
    turns = rng.permutation(np.resize(rng.permutation(len(variables)), len(design)))
    planned = []
    for seed, (repeat, kind, size) in enumerate(design):
        start = int(spread_out[seed])
        length = 1 if kind == "spike" else longest
        places = np.flatnonzero((history.positions >= start) & (history.positions < start + length))
        signed = -size if repeat % 2 else size
        planned.append(Planted(variables[turns[seed]], kind, signed, start, length, places, seed))
    return planned


def _targets(history: History) -> list[Variable]:
    """The watched variables that vary. Of a regression it is the response, since a covariate may move freely."""
    options = history.study.options
    names = [options["response"]] if "response" in options else watched_variables(history)
    is_out_of = history.study.method == "proportion"
    ceiling = options["size"] if is_out_of else options.get("trials")
    described = variables_of(history.reference, [str(name).rstrip("'") for name in names])
    return [replace(variable, out_of=ceiling) for variable in described if variable.spread > 0]


def with_fault(fault: Planted, history: History, own: History) -> Any:
    """The observations of a method's `own` history, with a fault that was planned for the study's `history`."""
    size = fault.size * fault.variable.spread
    if not _has_a_column_a_variable(history):
        # Only one kind of chart can read such a table, so all the methods have the same observations.
        timing: dict[str, Any] = {"start": fault.start, "length": fault.length, "random_state": fault.seed}
        return plant(own.replayed, fault.variable, fault.kind, size, **timing)
    table = history.tables[-1]
    rows = fault.places
    if fault.kind == "spike" and history.study.chart().takes == "curves":
        width = max(round(SPIKE_WIDTH * len(rows)), 1)
        first = np.random.default_rng(fault.seed).integers(len(rows) - width + 1)
        rows = rows[first : first + width]
    faulty = plant(
        table.iloc[rows],
        fault.variable,
        fault.kind,
        size,
        length=fault.length,
        subgroups=history.positions[rows] - fault.start,
        random_state=fault.seed,
    )
    name = find_name(fault.variable.name, table.columns)
    readings = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    readings[rows] = faulty[name]
    changed = table.copy(deep=False)
    changed[name] = readings
    return observations(own.study, changed)


def _has_a_column_a_variable(history: History) -> bool:
    """Whether the table has one row a moment, so that any kind of chart could read it."""
    study = history.study
    if study.chart().takes != "curves":
        return not study.stream
    has_a_row_a_curve = bool(study.id) and not is_long(study, history.tables[-1])
    return not (has_a_row_a_curve or in_columns(study) or has_scalar_response(study))
