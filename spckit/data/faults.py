"""Planting a fault of known size in data. Simulators, fault hunts and a chart's sensitivity all do it here."""

import functools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeVar, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, unknown
from spckit.base.names import find_name
from spckit.data.columns import column, numbers
from spckit.data.curves import Curves
from spckit.data.streams import Streams

Data = TypeVar("Data", pd.DataFrame, Curves, Streams)
Fault = Literal["step", "spike", "drift", "noise"]
FAULTS: tuple[Fault, ...] = get_args(Fault)
SPIKE_WIDTH = 1 / 20  # of a curve's readings: about an hour of a day
_NORMAL_QUARTILE_RANGE = 1.349  # standard deviations


@dataclass(frozen=True)
class Variable:
    """A column, stream, curve or scalar that a fault can be planted in.

    Attributes:
        name: Its name in the data.
        spread: The standard deviation of a reading; for curves, about the mean curve.
        mean: The mean reading.
        kind: A "count" stays whole and not negative, and an "item" stays 0 or 1. Of a running
            "total", the faults, the spread and the mean are those of its increase.
        out_of: What a count cannot exceed: a number, or the name of the column that holds it.
    """

    name: Any
    spread: float
    mean: float
    kind: Literal["measurement", "count", "item", "total"] = "measurement"
    out_of: Any = None


def variables_of(data: Any, names: Iterable[Hashable] | None = None) -> list[Variable]:
    """Describe the variables of a table, Curves or Streams.

    Args:
        data: In-control data.
        names: The variables wanted; by default all that are numeric, the scalars of curves included.

    Returns:
        Each variable with its usual spread.

    >>> variables_of(pd.DataFrame({"flaws": [1, 3, 5]}))
    [Variable(name='flaws', spread=2.0, mean=3.0, kind='count', out_of=None)]
    """
    return [_described(data, name) for name in (_names(data) if names is None else names)]


def plant(
    data: Data,
    variable: Variable | Hashable,
    fault: Fault,
    size: ArrayLike,
    *,
    start: ArrayLike = 0,
    length: int | None = None,
    subgroups: Array | None = None,
    random_state: int | np.random.Generator = 0,
) -> Data:
    """Put a fault in one variable of a table, Curves or Streams.

    A step adds `size` to every reading. A spike adds it to one observation, and of a curve only to a twentieth
    of the readings, at a random place. A drift grows in equal steps, and reaches `size` in its last observation.
    Noise adds to every reading an independent normal error whose standard deviation is `size`.

    Counts are rounded up or down at random, so that they move by `size` on average, as far as they can.
    Of items that are 0 or 1, `size` is the change in the share of ones.

    Args:
        data: They are not changed.
        variable: A name, or one of `variables_of`. Given a name, these data decide whether it is a count.
        fault: "step", "spike", "drift" or "noise".
        size: In the variable's units; negative for a fall. Or array[reading], or array[observation, 1].
        start: The position of the first faulty observation. Several positions give the fault several times.
        length: How many observations it lasts; by default a spike lasts one, and the others to the end.
        subgroups: For a table in which several rows make an observation, the position of each row's.
        random_state: A seed, or a numpy generator.

    Returns:
        New data, of the same kind.

    >>> plant(pd.DataFrame({"x": [0.5] * 4}), "x", "drift", 2, start=1, length=2)["x"].tolist()
    [0.5, 1.5, 2.5, 0.5]
    """
    if fault not in FAULTS:
        raise unknown("fault", fault, FAULTS)
    starts = np.atleast_1d(start)
    if (starts < 0).any() or (length is not None and length < 1):
        raise DataError("A fault starts at position 0 or later, and lasts for at least one observation.")
    if not isinstance(variable, Variable):
        variable = _described(data, variable)
    plantings = [Planting(variable, fault, size, int(first), length) for first in np.unique(starts)]
    return Planter(data, subgroups).planted(plantings, np.random.default_rng(random_state))


class Planting(NamedTuple):
    """One fault, as the arguments of `plant` describe it."""

    variable: Variable
    fault: Fault
    size: ArrayLike
    start: int
    length: int | None


class Planter:
    """Makes copies of the same data with many faults in each, and reads each variable only once for all."""

    def __init__(self, data: Any, subgroups: Array | None = None) -> None:
        self._data = data
        self._subgroups = subgroups
        self._n = len(data) if subgroups is None else int(subgroups.max()) + 1
        self._clean = functools.cache(functools.partial(_readings, data))

    def planted(self, plantings: Iterable[Planting], rng: np.random.Generator) -> Any:
        """New data with all these faults."""
        changed: dict[Any, Array] = {}
        for planting in plantings:
            variable = planting.variable
            if variable.name not in changed:
                changed[variable.name] = self._clean(variable.name).copy()
            readings = changed[variable.name]
            rows, amounts = self._amounts(planting, rng)
            if variable.kind == "total":
                increases = np.zeros(readings.shape)
                increases[rows] = amounts
                readings += increases.cumsum(axis=0)
            else:
                readings[rows] = self._moved(variable, readings[rows], rows, amounts, rng)
        return _with_readings(self._data, changed) if changed else self._data

    def _amounts(self, planting: Planting, rng: np.random.Generator) -> tuple[Array, Array]:
        """The rows that a fault reaches, and what it adds to their readings."""
        variable, fault, size, start, length = planting
        length = length or (1 if fault == "spike" else self._n - start)
        rows = observations = np.arange(start, min(start + length, self._n))
        if self._subgroups is not None:
            rows = np.flatnonzero((start <= self._subgroups) & (self._subgroups < start + length))
            observations = self._subgroups[rows]
        readings = self._clean(variable.name)[rows]

        amounts = np.asarray(size, dtype=float)
        if amounts.ndim == 2:
            amounts = amounts[observations]
        if fault == "drift":
            amounts = amounts * (observations[:, None] - start + 1) / length
        elif fault == "spike" and isinstance(self._data, Curves):
            amounts = amounts * _short_stretches(~np.isnan(readings), rng)
        elif fault == "noise":
            # An item is 0 or 1 whatever happens, so it is the share of ones in the subgroup that varies.
            amounts = amounts * rng.normal(size=(len(rows), 1) if variable.kind == "item" else readings.shape)
        return rows, amounts

    def _moved(
        self, variable: Variable, readings: Array, rows: Array, amounts: Array, rng: np.random.Generator
    ) -> Array:
        if variable.kind == "measurement":
            return readings + amounts
        if variable.kind == "item":
            return _flipped(readings, amounts, variable.mean, rng)
        ceiling = self._clean(variable.out_of)[rows] if isinstance(variable.out_of, str) else variable.out_of
        whole_amounts = np.floor(amounts + rng.random(readings.shape))
        return np.clip(readings + whole_amounts, 0, ceiling)


def as_total(data: Any, variable: Variable) -> Variable:
    """The variable as a running total. Quartiles describe its increases, since a reset is a huge fall."""
    low, usual, high = np.nanpercentile(np.diff(_readings(data, variable.name)[:, 0]), [25, 50, 75])
    return Variable(variable.name, float(high - low) / _NORMAL_QUARTILE_RANGE, float(usual), "total")


def room(data: Any, variable: Variable) -> tuple[float, float]:
    """How far a variable can rise from its mean, and how far it can fall."""
    if variable.kind in ("measurement", "total"):
        return np.inf, np.inf
    ceiling = 1 if variable.kind == "item" else variable.out_of or np.inf
    if isinstance(ceiling, str):
        ceiling = np.nanmean(_readings(data, ceiling))
    return float(ceiling - variable.mean), variable.mean


def _short_stretches(present: Array, rng: np.random.Generator) -> Array:
    """A mask of a few consecutive readings in each curve, from a mask of all its readings."""
    n_readings = present.sum(axis=1, keepdims=True)
    width = np.maximum(np.round(SPIKE_WIDTH * n_readings), 1)
    first = np.floor(rng.random(width.shape) * (n_readings - width + 1))
    rank = present.cumsum(axis=1) - 1
    return (first <= rank) & (rank < first + width)


def _flipped(items: Array, change: Array, share: float, rng: np.random.Generator) -> Array:
    """Items of which enough are turned over, at random, to change the `share` of ones by so much."""
    draws = rng.random(items.shape)
    rises = (items == 0) & (draws * (1 - share) < change)
    falls = (items == 1) & (draws * share < -change)
    return np.where(rises | falls, 1 - items, items)


def _described(data: Any, name: Hashable) -> Variable:
    readings = _readings(data, name)
    present = np.isfinite(readings)
    values = readings[present]
    if len(values) < 2:
        return Variable(name, np.nan, np.nan)
    centres = np.full(readings.shape[1], values.mean())
    n_centres = 1
    if isinstance(data, Curves) and data.t.ndim == 1:
        centres = readings.sum(axis=0, where=present) / np.maximum(present.sum(axis=0), 1)
        n_centres = int(present.any(axis=0).sum())
    squares = np.square(readings - centres).sum(where=present)
    spread = float(np.sqrt(squares / max(len(values) - n_centres, 1)))
    described = Variable(name, spread, float(values.mean()))
    if (values % 1 != 0).any() or values.min() < 0 or np.ptp(values) == 0:
        return described
    return replace(described, kind="item" if isinstance(data, Streams) and values.max() == 1 else "count")


def _names(data: Any) -> list[Any]:
    if isinstance(data, Streams):
        return data.names
    if isinstance(data, Curves):
        return [*data.variables, *_names(data.scalars)]
    return [name for name, dtype in data.dtypes.items() if dtype.kind in "fiub"]


def _readings(data: Any, name: Hashable) -> Array:
    """One variable's array[observation, reading]."""
    if isinstance(data, pd.DataFrame):
        return numbers(pd.to_numeric(column(data, name), errors="coerce"))[:, None]
    if isinstance(data, Streams):
        return data.values[:, data.names.index(find_name(name, data.names, "stream"))]
    if not isinstance(data, Curves):
        raise DataError(f"Faults are planted in a table, Curves or Streams, not in {type(data).__name__}.")
    found = find_name(name, [*data.variables, *data.scalars], "variable")
    if found in data.variables:
        return data.values[..., data.variables.index(found)]
    return _readings(data.scalars, found)


def _with_readings(data: Any, changed: dict[Any, Array]) -> Any:
    """A copy of the data in which some variables have other readings."""
    if isinstance(data, pd.DataFrame):
        return _with_columns(data, changed)
    values = data.values.copy()
    if isinstance(data, Streams):
        for name, readings in changed.items():
            values[:, data.names.index(find_name(name, data.names))] = readings
        return replace(data, values=values)
    scalars = {}
    for name, readings in changed.items():
        found = find_name(name, [*data.variables, *data.scalars])
        if found in data.variables:
            values[..., data.variables.index(found)] = readings
        else:
            scalars[found] = readings
    return replace(data, values=values, scalars=_with_columns(data.scalars, scalars))


def _with_columns(table: pd.DataFrame, changed: dict[Any, Array]) -> pd.DataFrame:
    """The columns are replaced together, since pandas is slow to set them one by one."""
    if not changed:
        return table
    names = table.columns.tolist()
    places = [names.index(name if name in names else find_name(name, names)) for name in changed]
    others = np.setdiff1d(np.arange(len(names)), places)
    new = pd.DataFrame(np.hstack(list(changed.values())), table.index, table.columns[places])
    joined = pd.concat([new, table.take(others, axis=1)], axis=1)
    joined.attrs = table.attrs
    return joined.take(np.argsort([*places, *others]), axis=1)
