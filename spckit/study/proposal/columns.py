"""What each column of a table seems to be."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.charts.multivariate.plant_columns import PlantColumn, recognise
from spckit.data.columns import numbers
from spckit.data.recurring import comes_back, stretch_numbers


def words(alternatives: str) -> re.Pattern[str]:
    """Finds one of these as a word of a name, as in batch_id, BatchID or 'batch 2'."""
    return re.compile(rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{alternatives})(?![a-z])")


ID = words("id|no|nr|number|index|batch|lot|run|sample|subgroup|group|cycle|part|curve|day|week|wafer")
STREAM = words("stream|head|nozzle|cavity|lane|spindle|station|coach|valve|strand")
_MARK = words("anomal(y|ous)|change_?point|fault(y)?|label|outlier|attack")
_PHASE = words("trial|phase|train(ing)?|ref(erence)?|calibration|baseline|set|split")
_CATEGORY = words("mode|state|recipe|product|grade|type|program|working|holiday")
_LOWER = words("lsl|ltl|lower|min(imum)?")
_UPPER = words("usl|utl|upper|max(imum)?")
_FARTHEST_LIMIT = 20  # standard deviations from the readings; a constant further off is something else
_MOST_REVISIONS = 3  # of a limit
_FEWEST_IN_PHASE = 10  # rows
_MOST_MODES = 8
_AS_MANY = 0.8  # restarts for each curve; a few may be missed
_SELDOM = 0.15  # of the rows


@dataclass(frozen=True)
class Columns:
    """A table's columns by role.

    Attributes:
        phase: The column that says which rows are the reference.
        marks: Columns in which someone has marked the faults.
        labels: Columns that could name observations, streams or machines.
        modes: Columns with few values, which could say how the process is run.
        unusable: Why each of the others that is no measurement cannot be monitored.
    """

    table: pd.DataFrame
    time: str | None
    phase: str | None
    marks: list[str]
    labels: list[str]
    modes: list[str]
    measurements: list[str]
    unusable: dict[str, str]

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """The roles in a table."""
        levels = table.nunique()
        whole = [name for name, cells in table.items() if cells.notna().all()]
        time = next((name for name in whole if table[name].dtype.kind == "M"), None)
        marks = [name for name in table if _MARK.search(name) and _is_flag(table[name])]
        phase = _phase(table, [name for name in whole if levels[name] == 2 and name not in marks], time)
        if not any(name not in (phase, *marks) and not _unusable(cells) for name, cells in table.items()):
            marks = []  # with nothing else to watch, they are the outcomes of cases
        others = [name for name in whole if name not in (phase, *marks) and levels[name] > 1]
        labels = [name for name in others if _is_label(table[name])]
        modes = [
            name
            for name in others
            if levels[name] <= _MOST_MODES and (table[name].dtype.kind in "Ob" or _CATEGORY.search(name))
        ]
        unusable = {name: why for name, cells in table.items() if (why := _unusable(cells))}
        unusable |= dict.fromkeys(modes, "a category, not a measurement")
        unusable |= dict.fromkeys(marks, "marks of known faults, not measurements")
        unusable |= {phase: "says which rows are the reference"} if phase else {}
        measurements = [name for name in table if name not in unusable]
        roles = cls(table, time, phase, marks, labels, modes, measurements, unusable)
        return roles._without_limits()._without_rounds()

    def _without_rounds(self) -> Self:
        """Beside a lone measurement, numbers that go round as shifts do are a label."""
        rounds = [name for name in self.measurements[:2] if _counts_round(self.table[name])]
        if len(self.measurements) != 2 or len(rounds) != 1 or not _recurs(self.table[rounds[0]]):
            return self
        unusable = self.unusable | dict.fromkeys(rounds, "a label that comes back, not a measurement")
        labels = list(dict.fromkeys([*self.labels, *rounds]))
        return replace(self, labels=labels, measurements=self.measured(*rounds), unusable=unusable)

    def _without_limits(self) -> Self:
        """The limits of a lone measurement are no measurements, even if they have been revised."""
        varying = [name for name in self.measurements if not _is_steady(self.table[name])]
        if len(varying) != 1 or varying == self.measurements:
            return self
        limits = [name for name in self.specification(varying) or [] if name]
        unusable = self.unusable | dict.fromkeys(limits, "a limit of the specification")
        return replace(self, measurements=self.measured(*limits), unusable=unusable)

    @cached_property
    def plant(self) -> dict[str, PlantColumn]:
        """The measurements that are running totals, held values and the like."""
        ids = pd.RangeIndex(len(self.table))
        found = (recognise(name, numbers(self.table[name]), ids) for name in self.measurements)
        return {column.column: column for column in found if column}

    def unlike_curves(self, curves: int) -> dict[str, str]:
        """Why some plant columns would make so many curves differ, though the process is steady."""
        reasons = {}
        for name, column in self.plant.items():
            cells = self.table[name].dropna()
            if column.total:
                restarts = (column.total.direction * cells.diff() < 0).sum()
                if not _AS_MANY * curves <= restarts <= curves / _AS_MANY:
                    reasons[name] = "a running total that does not start again with each curve"
            elif column.kind in ("intermittent", "flag") and _seldom_runs(cells):
                reasons[name] = "seldom on, so it draws no curve"
        return reasons

    def measured(self, *besides: str | None) -> list[str]:
        """The measurements, without these."""
        others = set(besides)
        return [name for name in self.measurements if name not in others]

    def families(self) -> list[list[str]]:
        """Numeric columns whose names differ only in a number or a last letter, the largest family first."""
        families: dict[str, list[str]] = {}
        for name in self.table.select_dtypes("number"):
            families.setdefault(re.sub(r"\d+([.:]\d+)*|(?<=[ _-])[A-Za-z]$", "#", name), []).append(name)
        return sorted(families.values(), key=len, reverse=True)

    def unique_label(self) -> str | None:
        """A column that names each row."""
        return next((name for name in self.labels if self.table[name].is_unique), None)

    def row_name(self) -> str | None:
        """A column that names or numbers each row. A count from 0 is a program's index, which nobody quotes."""
        numbering = (n for n in self.unusable if _numbers_rows(self.table[n]) and self.table[n].iloc[0] > 0)
        return self.unique_label() or next(numbering, None)

    def placed(self) -> dict[str, Any]:
        """The setting that gives each row its id."""
        return {"time": self.time} if self.time else {"id": self.row_name()}

    def is_total(self, name: str) -> bool:
        """Whether a measurement is a running total."""
        return name in self.plant and self.plant[name].kind == "total"

    def specification(self, readings: list[str]) -> list[str | None] | None:
        """The steady columns that lie either side of most readings. A single one must be named as a limit."""
        values = self.table[readings].stack().dropna()
        numeric = self.table.select_dtypes("number")
        constants = numeric[[name for name in numeric if _is_steady(numeric[name])]].median().sort_values()
        near = constants[(constants - values.median()).abs() <= _FARTHEST_LIMIT * values.std()]
        below = list(constants.index[constants < values.quantile(0.25)])
        above = list(constants.index[constants > values.quantile(0.75)])[::-1]
        low = next(filter(_LOWER.search, below), None)
        high = next(filter(_UPPER.search, above), None)
        either_side = [
            low or next((name for name in below if name in near), None),
            high or next((name for name in above if name in near), None),
        ]
        if all(either_side):
            return either_side
        return [low, high] if low or high else None

    def recurring_label(self) -> str | None:
        """A column such as the shift, whose values come back for short stretches of about one length."""
        return next((name for name in self.labels if _recurs(self.table[name])), None)

    def subgroup(self, *besides: str | None) -> str | None:
        """A column whose values each name a few neighbouring rows."""
        for name in self.labels:
            cells = self.table[name]
            if name not in besides and in_turn(cells) and 10 <= cells.nunique() <= len(cells) / 2:
                return name
        return None


def runs(cells: pd.Series) -> int:
    """How many stretches of equal values there are."""
    return int((cells != cells.shift()).sum())


def in_turn(cells: pd.Series) -> bool:
    """Whether each value has one stretch of rows, but for a few slips."""
    return runs(cells) <= 1.02 * cells.nunique()


def explained(values: Array, groups: Array) -> float:
    """The share of the variance of `values` that their groups account for, beyond what chance gives."""
    cells = pd.Series(values).groupby(np.asarray(groups))
    read = cells.count().sum()
    used = (cells.count() > 0).sum()
    if read <= used or not (total := cells.obj.var()) > 0:
        return 0.0
    return float(1 - ((cells.obj - cells.transform("mean")) ** 2).sum() / (read - used) / total)


def alike(levels: pd.Series, spreads: pd.Series) -> bool:
    """Whether series with these levels and spreads could be one quantity."""
    return bool(levels.std() < 2 * spreads.median() and spreads.max() < 3 * spreads.min())


def _phase(table: pd.DataFrame, two_valued: list[str], time: str | None) -> str | None:
    """A column that changes once, as from before to after."""
    cutting = [name for name in two_valued if runs(table[name]) == 2]
    if named := next(filter(_PHASE.search, cutting), None):
        return named
    if time and not (table[time].is_monotonic_increasing or table[time].is_monotonic_decreasing):
        return None  # two machines, one after the other
    for name in cutting:
        cells = table[name]
        # Among a plant's tags, a number that changes once is a switch, and is watched.
        is_code = set(cells) in ({0, 1}, {1, 2}) and sum(not _unusable(table[n]) for n in table) == 2
        if (cells.dtype.kind == "O" or is_code) and cells.value_counts().min() >= _FEWEST_IN_PHASE:
            return name
    return None


def _is_steady(cells: pd.Series) -> bool:
    return 1 <= runs(cells.dropna()) <= _MOST_REVISIONS + 1


def _recurs(cells: pd.Series) -> bool:
    """Whether the values come back, for as many stretches as a chart needs and each as long as a subgroup."""
    sizes = np.bincount(stretch_numbers(cells))
    usual = np.median(sizes)
    is_regular = (np.abs(sizes - usual) <= usual / 3).mean() > 0.8
    return bool(is_regular and 2 <= usual <= 25 and len(sizes) >= 15 and comes_back(cells))


def _counts_round(cells: pd.Series) -> bool:
    """Whether whole numbers go up from 1 and start again, as shifts or a day's samples do."""
    changes = cells[cells != cells.shift()]
    return cells.dtype.kind in "iu" and bool(((changes.diff() == 1) | (changes == 1)).iloc[1:].all())


def _numbers_rows(cells: pd.Series) -> bool:
    """Whether whole numbers rise by one, but for a few that are skipped."""
    if cells.dtype.kind not in "iu" or len(cells) <= 4:
        return False
    steps = cells.diff().iloc[1:]
    return bool((steps > 0).all() and (steps == 1).mean() >= 0.8)


def _seldom_runs(cells: pd.Series) -> bool:
    return bool((cells.abs() > cells.abs().max() / 2).mean() < _SELDOM)


def _numbers_batches(cells: pd.Series) -> bool:
    """Whether each row has a number of its own, though some were logged out of turn."""
    if not (_is_label(cells) and cells.is_unique) or cells.is_monotonic_increasing:
        return False
    # Readings would tie long before they filled half of their range, and few rise at nine steps in ten.
    is_dense = cells.max() - cells.min() < 2 * len(cells)
    return bool(is_dense or (cells.diff().iloc[1:] > 0).mean() >= 0.9)


def _is_flag(cells: pd.Series) -> bool:
    return cells.dtype.kind in "iufb" and bool(cells.dropna().isin([0, 1]).all())


def _is_label(cells: pd.Series) -> bool:
    if cells.dtype.kind in "OM":
        return True
    if cells.dtype.kind not in "iuf" or (cells % 1 != 0).any():
        return False
    # Numbers that come one stretch each name batches, whatever their column is called.
    stretches = in_turn(cells) and 15 <= cells.nunique() <= len(cells) / 3
    return bool(stretches or ID.search(cells.name) or STREAM.search(cells.name))


def _unusable(cells: pd.Series) -> str:
    if cells.dtype.kind not in "iuf":
        return "time stamps" if cells.dtype.kind == "M" else "not numbers"
    if cells.notna().mean() < 0.5:
        return "mostly empty"
    if cells.nunique() < 2:
        return "always the same"
    if _numbers_batches(cells):
        return "names the rows"
    steps = cells.diff().iloc[1:]
    even = len(cells) > 4 and np.allclose(steps, steps.iloc[0], rtol=1e-3, atol=0)
    naming = ID.search(cells.name) and (cells % 1 == 0).all() and (steps >= 0).all()
    return "counts the rows or the time" if even or naming or _numbers_rows(cells) else ""
