"""Planting a fault of known size in data. Simulators, fault hunts and a chart's sensitivity all do it here."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, unknown
from spckit.base.names import find_name
from spckit.data.columns import numbers
from spckit.data.curves import Curves
from spckit.data.streams import Streams

Data = TypeVar("Data", pd.DataFrame, Curves, Streams)
Fault = Literal["step", "spike", "drift", "noise"]
FAULTS: tuple[Fault, ...] = get_args(Fault)
SPIKE_WIDTH = 1 / 20  # of a curve's readings: about an hour of a day


@dataclass(frozen=True)
class Variable:
    """A column, stream, curve or scalar that a fault can be planted in.

    Attributes:
        name: Its name in the data.
        spread: The standard deviation of a reading; for curves, about the mean curve.
        mean: The mean reading.
        kind: A "count" stays whole and not negative, and an "item" stays 0 or 1.
        out_of: What a count cannot exceed: a number, or the name of the column that holds it.
    """

    name: Any
    spread: float
    mean: float
    kind: Literal["measurement", "count", "item"] = "measurement"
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
        size: In the variable's units; negative for a fall. An array is broadcast to [observation, reading].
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
    if not isinstance(variable, Variable):
        variable = _described(data, variable)
    rng = np.random.default_rng(random_state)
    readings = _readings(data, variable.name)
    n = len(readings) if subgroups is None else int(subgroups.max()) + 1

    amounts = _course(fault, n, np.atleast_1d(start), length)[:, None] * np.asarray(size, dtype=float)
    if subgroups is not None:
        amounts = amounts[subgroups]
    if fault == "spike" and isinstance(data, Curves):
        amounts = amounts * _short_stretches(~np.isnan(readings), rng)
    if fault == "noise":
        # An item is 0 or 1 whatever happens, so it is the share of ones in the subgroup that varies.
        amounts = amounts * rng.normal(size=(len(readings), 1) if variable.kind == "item" else readings.shape)

    if variable.kind == "item":
        faulty = _flipped(readings, amounts, variable.mean, rng)
    elif variable.kind == "count":
        whole_amounts = np.floor(amounts + rng.random(readings.shape))
        faulty = np.clip(readings + whole_amounts, 0, _ceiling(data, variable))
    else:
        faulty = readings + amounts
    return _with_readings(data, variable.name, faulty)


def _course(fault: Fault, n: int, starts: Array, length: int | None) -> Array:
    """The share of the fault's size that each of n observations gets."""
    if (starts < 0).any() or (length is not None and length < 1):
        raise DataError("A fault starts at position 0 or later, and lasts for at least one observation.")
    shares = np.zeros(n)
    for start in starts[starts < n]:
        lasts = length or (1 if fault == "spike" else n - start)
        elapsed = np.arange(1, min(lasts, n - start) + 1)
        shares[start : start + lasts] = elapsed / lasts if fault == "drift" else 1
    return shares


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


def _ceiling(data: Any, variable: Variable) -> Array | float:
    if variable.out_of is None:
        return np.inf
    return _readings(data, variable.out_of) if isinstance(variable.out_of, str) else float(variable.out_of)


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
        cells = data[find_name(name, data.columns)]
        return numbers(pd.to_numeric(cells, errors="coerce"))[:, None]
    if isinstance(data, Streams):
        return data.values[:, data.names.index(find_name(name, data.names, "stream"))]
    if not isinstance(data, Curves):
        raise DataError(f"Faults are planted in a table, Curves or Streams, not in {type(data).__name__}.")
    found = find_name(name, [*data.variables, *data.scalars], "variable")
    if found in data.variables:
        return data.values[..., data.variables.index(found)]
    return _readings(data.scalars, found)


def _with_readings(data: Any, name: Hashable, readings: Array) -> Any:
    """A copy of the data in which one variable has other readings."""
    if isinstance(data, pd.DataFrame):
        table = data.copy()
        table[find_name(name, data.columns)] = readings[:, 0]
        return table
    values = data.values.copy()
    if isinstance(data, Streams):
        values[:, data.names.index(find_name(name, data.names))] = readings
        return replace(data, values=values)
    found = find_name(name, [*data.variables, *data.scalars])
    if found not in data.variables:
        return replace(data, scalars=_with_readings(data.scalars, found, readings))
    values[..., data.variables.index(found)] = readings
    return replace(data, values=values)
