"""Tables that hold curves or batches."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.alignment import ROW_ORDER, STRETCH
from spckit.study.proposal.columns import ID, STREAM, Columns, explained, in_turn, words
from spckit.study.proposal.guess import Guess

_FEWEST_CURVES = 15
_FEWEST_PERIODS = 30
_FEWEST_POINTS = 7
_MOST_VARIABLES = 20  # a series with more is a plant's tags, which are better judged row by row
_SHAPE, _MODE = 0.2, 0.15  # the shares of variance that make a shape and a mode worth modelling
_PERIODS = {"1D": "day", "8h": "shift of 8 hours", "1h": "hour", "7D": "week"}
_POSITION = words("t|time|sec(ond)?s?|min(ute)?s?|hours?|step|depth|distance|position|percent|angle")
_STEP = words("step|stage|phase")
_SCAN = "the scan chart looks at each for shifts, bumps, spikes and noise"


def one_row_a_curve(columns: Columns) -> Iterator[Guess]:
    """Numbered columns, of which neighbours are more alike than distant ones or which trace one shape."""
    table = columns.table
    id = columns.unique_label()
    points = columns.families()[0]
    if id is None or len(points) < _FEWEST_POINTS or STREAM.search(points[0]):
        return
    some = table[points].head(500)
    near, far = (_likeness(some.rank(), step) for step in (1, len(points) // 2))
    if near < max(0.5, 1 - (1 - far) / 2) and not _one_smooth_shape(some.to_numpy(float).T):
        return
    scalars = [name for name in table if name != id and name not in some]
    values = table[points].to_numpy(float)
    modes = _modes(columns, table[id], table[id])
    point = np.tile(np.arange(len(points)), len(table))
    curve = np.repeat(np.arange(len(table)), len(points))
    mode, said = _best_mode([values.ravel()], point, {name: of[curve] for name, of in modes.items()})
    yield Guess(
        "scan",
        {"id": id, "scalars": scalars or None, "mode": mode},
        "each row as a curve",
        f"Each row is a curve, since {points[0]} to {points[-1]} change smoothly along it, and {_SCAN}.{said}",
        _FEWEST_CURVES,
        {name: "one value a curve" for name in scalars if name != mode},
    )


def _likeness(ranks: pd.DataFrame, step: int) -> float:
    """The lower quartile of the correlations of columns `step` apart, from at most some hundred pairs."""
    firsts = range(0, ranks.shape[1] - step, ranks.shape[1] // 400 + 1)
    pairs = [ranks.iloc[:, [n, n + step]].corr().iloc[0, 1] for n in firsts]
    return float(np.quantile(np.nan_to_num(pairs), 0.25))


def one_column_a_curve(columns: Columns) -> Iterator[Guess]:
    """Many columns that trace one shape, after a column of positions if there is one."""
    table = columns.table
    numbers = table.select_dtypes("number")
    if columns.time or numbers.shape[1] < _FEWEST_CURVES or len(table) < _FEWEST_POINTS:
        return
    first = numbers.iloc[:, 0]
    placed = first.is_unique and (first.is_monotonic_increasing or first.is_monotonic_decreasing)
    placed &= first.name not in columns.families()[0][1:] and (
        first.name not in columns.families()[0] or first.name not in columns.measurements
    )
    curves = numbers.drop(columns=first.name) if placed else numbers
    # Without positions, only the names tell curves from parallel streams that drift together.
    if STREAM.search(curves.columns[0]) or not (placed or ID.search(curves.columns[0])):
        return
    if _one_smooth_shape(curves.to_numpy(float)):
        along = first.name if placed else "the rows"
        yield Guess(
            "scan",
            {"t": first.name if placed else ROW_ORDER},
            "each column as a curve",
            f"Each column is a curve, since all trace one shape along {along}, and {_SCAN}.",
            _FEWEST_CURVES,
            dict.fromkeys(table.columns.difference(numbers.columns), "not numbers"),
        )


def _one_smooth_shape(values: Array) -> bool:
    """Whether the columns of `values` follow one smooth curve, on one scale."""
    frame = pd.DataFrame(values).dropna(axis=1, how="all")
    shape = frame.median(axis=1)
    spreads = frame.std()
    if not shape.std() > 0 or spreads.quantile(0.9) > 3 * spreads.quantile(0.1):
        return False
    point = np.repeat(np.arange(len(frame)), frame.shape[1])
    return shape.diff().var() < shape.var() / 2 and explained(frame.to_numpy().ravel(), point) > 0.3


def batches(columns: Columns) -> Iterator[Guess]:
    """One row a reading, with a column that says which batch it belongs to."""
    for id in columns.labels:
        sizes = columns.table[id].value_counts()
        if len(sizes) >= _FEWEST_CURVES and sizes.median() >= _FEWEST_POINTS:
            clock = _position(columns, id)
            # A clock that stops for long leaves gaps, which the order of the rows has not.
            for t in dict.fromkeys([clock, None]):
                yield from _batches(columns, id, t, clock)


def _batches(columns: Columns, id: str, t: str | None, clock: str | None) -> Iterator[Guess]:
    table = columns.table
    groups = columns.table.groupby(id, sort=False)
    if t is None and not in_turn(table[id]):
        return
    step = next((n for n in table if _STEP.search(n) and n != t and _has_steps(table[n], table[id])), None)
    variables = columns.measured(id, t, step, clock)
    scalars = [name for name in variables if groups[name].nunique().median() <= 1]
    unlike = {name: why for name, why in columns.unlike_curves(groups.ngroups).items() if name in variables}
    variables = [name for name in variables if name not in scalars and name not in unlike]
    if not variables:
        return
    place = groups.cumcount() / groups[id].transform("size")
    point = (place * min(20, groups.size().median())).astype(int).to_numpy()
    values = [table[name].to_numpy(float) for name in variables]
    # Without a clock, rows that follow no common course are a subgroup's readings.
    if (t is None or table[t].dtype.kind == "M") and not _shaped(values, point, table[id].to_numpy()):
        return
    mode, said = _best_mode(values, point, _modes(columns, table[id], None))
    lengths = groups.size() if t is None else groups[t].max() - groups[t].min()
    unequal = lengths.quantile(0.9) > 1.03 * lengths.quantile(0.1)
    align = (step or STRETCH) if unequal else None
    if align:
        how = f"lined up by {step}" if step else "stretched to 100%"
        said += f" Their lengths differ, so each is {how}, and its duration is watched too."
    settings = {"id": id, "t": t or ROW_ORDER, "align": align, "mode": mode}
    yield Guess(
        "scan",
        settings | {"variables": variables},
        f"the rows of each {id} as a curve",
        f"The rows of each {id} form a curve, {f'along {t}' if t else 'in the order of the file'}, "
        f"and {_SCAN}.{said}",
        _FEWEST_CURVES,
        unlike
        | dict.fromkeys(scalars, "one value a batch")
        | {name: "a position, not a measurement" for name in (step, clock) if name},
    )


def _has_steps(cells: pd.Series, batch: pd.Series) -> bool:
    """Whether the batches go through the same few values."""
    return cells.notna().all() and 2 <= cells.groupby(batch).nunique().median() == cells.nunique() <= 20


def _position(columns: Columns, id: str) -> str | None:
    """A column that rises within each batch: numbers that start again, or the clock if batches come in turn."""
    table = columns.table
    found = []
    for t, cells in table.drop(columns=id).select_dtypes(["number", "datetime", "datetimetz"]).items():
        groups = cells.groupby(table[id], sort=False)
        before = groups.shift()
        if cells.isna().any() or (cells > before).sum() < 0.5 * before.notna().sum():
            continue
        if (cells < before).mean() > 0.05:
            continue
        if cells.dtype.kind == "M":
            found += [(2, t)] * in_turn(table[id])
        elif _POSITION.search(t) and groups.min().quantile(0.9) < groups.max().quantile(0.1):
            found.append((0, t))
        # A measurement may rise throughout as well, but not through the same values each time.
        elif groups.min().nunique() == 1 and cells.nunique() <= 2 * groups.size().max():
            found.append((1, t))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def periods(columns: Columns) -> Iterator[Guess]:
    """A time series with enough days, shifts, hours or weeks, which share a shape."""
    table = columns.table
    time = columns.time
    if time is None or len(columns.measurements) > _MOST_VARIABLES:
        return
    shapeless = {
        name: why
        for name in columns.measurements
        if (why := _no_curve(table[name], table[columns.measurements]))
    }
    times = table[time].dt.tz_localize(None)
    for period, word in _PERIODS.items():
        starts = times.dt.floor(period)
        sizes = starts[~times.duplicated()].value_counts()
        if len(sizes) < _FEWEST_PERIODS or sizes.median() < _FEWEST_POINTS:
            continue
        left_out = columns.unlike_curves(len(sizes)) | shapeless
        variables = columns.measured(*left_out)
        values = [table[name].to_numpy(float) for name in variables]
        point = (
            ((times - starts) / pd.Timedelta(period) * min(24, sizes.median()) + 1e-9).astype(int).to_numpy()
        )
        if not _shaped(values, point, starts.to_numpy()):
            continue
        mode, said = _best_mode(values, point, _modes(columns, starts, starts if period != "7D" else None))
        yield Guess(
            "scan",
            {"time": time, "period": period.replace("7D", "1W"), "variables": variables, "mode": mode},
            f"each {word} as a curve",
            f"The readings repeat a shape every {word}, so each is a curve, and {_SCAN}.{said}",
            _FEWEST_PERIODS,
            left_out,
        )
        return


def _no_curve(cells: pd.Series, measurements: pd.DataFrame) -> str:
    if cells.value_counts(normalize=True).iloc[0] >= 0.9:
        return "nearly always the same, so it draws no curve"
    if cells.notna().mean() < 0.75 * measurements.notna().mean().max():
        return "so often empty that many curves would be lost"
    return ""


def _shaped(values: list[Array], point: Array, curve: Array) -> bool:
    """Whether some variable follows one course within the curves, whatever their levels."""
    within = (v - pd.Series(v).groupby(curve).transform("mean").to_numpy() for v in values)
    return any(explained(v, point) >= _SHAPE for v in within)


def _modes(columns: Columns, curve: pd.Series, dates: pd.Series | None) -> dict[str, Any]:
    """For each row, its value of whatever has one value a curve and shows all of them in the first half."""
    table = columns.table
    modes = {name: table[name] for name in columns.modes if table[name].groupby(curve).nunique().max() == 1}
    if dates is not None and dates.dtype.kind == "M" and "weekend" not in table:
        modes["weekend"] = dates.dt.day_of_week >= 5
    early = pd.factorize(curve)[0] < curve.nunique() / 2
    return {
        name: pd.factorize(of)[0]
        for name, of in modes.items()
        if (curve[early].groupby(of[early]).nunique() >= 3).sum() == of.nunique()
    }


def _best_mode(values: list[Array], point: Array, modes: dict[str, Array]) -> tuple[str | None, str]:
    """The mode that best tells the curves apart, if any does, and a sentence on it."""
    rest = [v - pd.Series(v).groupby(point).transform("mean").to_numpy() for v in values]
    shares = {
        name: max(explained(v, of * (point.max() + 1) + point) for v in rest) for name, of in modes.items()
    }
    best = max(shares, key=shares.__getitem__, default=None)
    if best is None or shares[best] < _MODE:
        return None, ""
    differ = "Weekends differ from weekdays" if best == "weekend" else f"The curves differ with {best}"
    return best, f" {differ}, so each kind is compared with its own usual curve."
