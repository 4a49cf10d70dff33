"""Long tables, in which some columns say which of several series a row belongs to."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spckit.study.proposal.columns import Columns, alike, explained, in_turn
from spckit.study.shaping.rearranging import nearest_times, series_names

_FEWEST_ROWS = 20  # of a series, on average; a chart needs as many
_MOST_KEYS = 3
_MOST_CANDIDATES = 8  # columns tried as keys, since their combinations are many
_MOST_IN_LOG = 6  # numeric columns: the value, its limits, a quality code, a second clock and numbers as keys
_SLIPS = 0.01  # the share of rows that may repeat a series' time
_OWN_LEVELS = 0.8  # the share of the values' variance that makes series different quantities
_NO_LEVELS = 0.1  # and the share below which they may be one process
_ROUND_STEPS = [
    *(f"{n}ms" for n in (100, 200, 500)),
    *(f"{n}{unit}" for unit in ("s", "min") for n in (1, 2, 5, 10, 15, 20, 30)),
    *(f"{n}h" for n in (1, 2, 4, 6, 8, 12)),
    *("1D", "7D"),
]
_FULL = 0.8  # the share of rows that must have every tag


@dataclass(frozen=True)
class Series:
    """The series of a long table.

    Attributes:
        keys: The columns that together name a row's series, which `names` gives for each row.
        place: The column of times or ids, which the series share.
        values: The measurements that belong to a series and a place, and not to one of them alone.
    """

    table: pd.DataFrame
    keys: list[str]
    place: str
    names: pd.Index
    values: list[str]

    @property
    def are_machines(self) -> bool:
        """Whether they are like series that are listed one after another, as a fleet's are."""
        own = self.table[self.values[0]].groupby(self.names)
        return in_turn(self.names.to_series()) and alike(own.median(), own.std())

    @property
    def differ(self) -> bool:
        """Whether some measurement has another level in one series than in the next."""
        return any(
            explained(self.table[name].to_numpy(float), self.names) > _NO_LEVELS for name in self.values
        )

    def side_by_side(self) -> tuple[dict[str, Any], str]:
        """The settings that give each series a column, and a sentence on them."""
        places = self.table[self.place]
        settings = {"keys": self.keys, "value": self.values[0]}
        said = f" Each {' and '.join(self.keys)} has a series of {self.values[0]}, and all are watched side by side."
        if places.dtype.kind != "M":
            return settings | {"id": self.place}, said
        clock = _common_clock(places, self.names)
        if clock:
            said += f" Their stamps differ, so each is moved to the nearest {clock['every']}."
        return settings | {"time": self.place} | clock, said

    def review(self) -> str:
        """A sentence on how to review each series against its specification, if the table holds that."""
        first = Columns.of(self.table[self.names == self.names[0]])
        spec = first.specification(self.values[:1])
        if spec is None:
            return ""
        return (
            " The table also holds specifications. For the capability of each series, report with method xbar, "
            f"each {','.join(self.keys)}, variable {self.values[0]} and spec {spec[0]},{spec[1]}."
        )

    def first(self) -> tuple[dict[str, Any], str]:
        """A filter for the first series, and a sentence on it."""
        if any("`" in key for key in self.keys):
            return {"where": None}, ""
        where = " and ".join(f"`{key}` == {self.table[key].head(1).tolist()[0]!r}" for key in self.keys)
        return {"where": where}, (
            f" Each {' and '.join(self.keys)} has a series of its own; this is {self.names[0]}, and the others "
            "need studies of their own."
        )


def series_of(columns: Columns) -> Series | None:
    """The series that share the table, told apart by as few columns as possible; None if it is one series."""
    table = columns.table
    levels = table.nunique()
    whole = [name for name in table if name in columns.labels or table[name].dtype.kind in "iu"]
    few_valued = [name for name in whole if 2 <= levels[name] <= len(table) / _FEWEST_ROWS]
    candidates = sorted(few_valued, key=lambda name: name not in columns.labels)[:_MOST_CANDIDATES]
    ids = [name for name in whole if _FEWEST_ROWS <= levels[name] <= len(table) / 2]
    for place in [columns.time] if columns.time else ids:
        is_plain_clock = columns.time and table[place].is_unique and table[place].is_monotonic_increasing
        if (is_plain_clock or not columns.time) and len(columns.measurements) > _MOST_IN_LOG:
            return None
        for keys in _keys(table, place, [name for name in candidates if name != place]):
            names = series_names(table, keys)
            if names.nunique() <= len(table) / _FEWEST_ROWS:
                series = Series(table, keys, place, names, _values(columns, place, keys, names))
                if series.values and _run_together(series):
                    return series
    return None


def _keys(table: pd.DataFrame, place: str, candidates: list[str]) -> Iterator[list[str]]:
    """The smallest sets of columns that tell apart the rows of one time or id."""

    def tell_apart(keys: Sequence[str]) -> bool:
        return bool(table.duplicated([place, *keys]).mean() < _SLIPS)

    if not tell_apart(candidates):
        return
    for size in range(1, _MOST_KEYS + 1):
        found = list(filter(tell_apart, itertools.combinations(candidates, size)))
        yield from map(list, found)
        if found:
            return


def _values(columns: Columns, place: str, keys: list[str], names: pd.Index) -> list[str]:
    """Without a second clock, a series' limits and a quality code, which logs keep beside the value."""
    table = columns.table
    in_order = np.argsort(table[place].to_numpy(), kind="stable")
    values = [
        name
        for name in columns.measured(place, *keys)
        if table[name].groupby(names).nunique().max() > 1
        and not table[name].iloc[in_order].is_monotonic_increasing
    ]
    varied = [name for name in values if table[name].value_counts(normalize=True).iloc[0] < 0.9]
    return varied or values


def _run_together(series: Series) -> bool:
    """Whether the series run at the same time, and are not one series with a label such as the shift."""
    places = series.table[series.place]
    has_own_levels = len(series.values) == 1 and (
        explained(series.table[series.values[0]].to_numpy(float), series.names) >= _OWN_LEVELS
    )
    if places.dtype.kind != "M":  # at one level, the rows of an id are a subgroup's readings
        return has_own_levels and len(places) >= places.nunique() * series.names.nunique() / 2
    own = places.groupby(series.names)
    late_start = own.min().quantile(0.75, interpolation="higher")
    early_end = own.max().quantile(0.25, interpolation="lower")
    if late_start >= early_end:
        return False
    is_in_order = places.is_monotonic_increasing or places.is_monotonic_decreasing
    if not is_in_order and (own.is_monotonic_increasing | own.is_monotonic_decreasing).all():
        return True
    if places.duplicated().mean() >= 0.25:
        return True
    # A logger reads its tags one after another, and then rests.
    even_gap = _own_steps(places, series.names).min() / own.ngroups
    is_in_bursts = places.sort_values().diff().quantile(0.4) < even_gap / 3
    take_turns = (series.names[1:] != series.names[:-1]).mean() > 0.5
    return bool(take_turns and (has_own_levels or is_in_bursts))


def _own_steps(times: pd.Series, names: pd.Index) -> pd.Series:
    """The usual time between the readings of each series."""
    return times.groupby(names).agg(lambda own: own.sort_values().diff().median()).dropna()


def _common_clock(times: pd.Series, names: pd.Index) -> dict[str, Any]:
    """The shortest round step at which most rows have every tag; none if the stamps do as they are."""

    def filled(stamps: pd.Series) -> float:
        tags = pd.Series(names).groupby(stamps.array).nunique()
        return float((tags == names.nunique()).mean())

    if filled(times) >= _FULL:
        return {}
    slowest = _own_steps(times, names).max()
    steps = [step for step in _ROUND_STEPS if pd.Timedelta(step) >= 0.9 * slowest]
    for step in steps[:4]:
        # Readings that come halfway between round times would be rounded apart.
        offsets = [None, f"{pd.Timedelta(step).total_seconds() / 2:g}s"]
        shares = [filled(nearest_times(times, step, offset)) for offset in offsets]
        if max(shares) >= _FULL:
            return {"every": step, "every_offset": offsets[shares[1] > shares[0] + _SLIPS]}
    return {"every": steps[0]} if steps else {}
