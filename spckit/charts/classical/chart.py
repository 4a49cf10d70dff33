"""What the classical charts share: limits from theory on all of Phase I, and run rules."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.classical import rules as run_rules
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Sample, Scores, Statistic, no_notes
from spckit.core.limits import Limit
from spckit.data.columns import numbers, numeric_columns
from spckit.data.rows import as_table

THREE_SIGMA = 0.0027
_SIMULATED = 500_000  # observations; the run rules' share of the false alarms is then known to about 2%


@dataclass(kw_only=True, repr=False, eq=False)
class ClassicalChart(Chart):
    """A chart of one column, whose name is its form. Its scores hold `z`, in standard errors from the centre."""

    _folds = 1

    alpha: float = option(THREE_SIGMA, "Sets the width of the limits; 0.0027 is three sigma.", share=True)
    remove_outliers: bool | None = option(None, "Set aside the conspicuous reference observations.")

    @property
    def centre_(self) -> float:
        """The centre line."""
        return self.model_["centre"]

    @property
    def _screens(self) -> bool:
        return bool(self.remove_outliers)

    def _advisable(self) -> int:
        return 20

    _takes_tuning = False

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        return {name: Limit(self.alpha, "parametric") for name in self._labels()}


@dataclass(kw_only=True, repr=False, eq=False)
class SigmaChart(ClassicalChart):
    """Limits so many standard errors from the centre line, and run rules on the first statistic."""

    rules: Sequence[str] | None = option(
        None, "Run rules: western-electric, nelson, or single ones such as we4,nelson3."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        run_rules.chosen(self.rules or [])

    @property
    def sigmas(self) -> float:
        """How many standard errors the limits lie from the centre line."""
        return 3.0 if self.alpha == THREE_SIGMA else float(-scipy.special.ndtri(self.alpha / 2))

    @abstractmethod
    def _statistics(self, scores: Scores, memory: dict[str, Array]) -> dict[str, Statistic]:
        """The statistics with their limits."""

    @abstractmethod
    def _chance_beyond(self, sizes: Array) -> Array:
        """For each size, the probability that an in-control observation passes any limit."""

    @abstractmethod
    def _simulate(self, sizes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """In-control observations of these sizes: their `z`, and which pass a limit."""

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        memory, usable = memory or {}, sample.usable
        before = memory.get("z", np.empty(0))
        z = np.concatenate([before, scores["z"][usable]])
        found = Assessment(
            sample,
            scores,
            self._statistics(scores, memory),
            sample.notes,
            memory=memory | {"z": z[-run_rules.HISTORY :]},
        )
        if not (names := run_rules.chosen(self.rules or [])):
            return found
        broken = no_notes(len(usable))
        for name in names:
            rows = np.flatnonzero(usable)[run_rules.RULES[name](z)[len(before) :]]
            broken[rows] += np.where(broken[rows] == "", name, f" {name}").astype(object)
        return replace(found, alarms=found.signalled | (broken != ""), columns={"rules": broken})

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        return self._rate_and_cluster

    @cached_property
    def _rate_and_cluster(self) -> tuple[float, float | None]:
        sizes = self.calibration_.scores["size"]
        rate = max(float(self._chance_beyond(sizes).mean()), 1e-9)
        if not (names := run_rules.chosen(self.rules or [])):
            return rate, None
        # No chain of workable size covers trends and unequal sizes, so what the rules add is simulated.
        z, beyond = self._simulate(np.resize(sizes, _SIMULATED), np.random.default_rng(0))
        alarms = beyond | np.any([run_rules.RULES[name](z) for name in names], axis=0)
        counts = alarms.reshape(-1, 100).sum(axis=1)
        cluster = counts.var() / counts.mean() if counts.any() else 1
        return rate + float((alarms & ~beyond).mean()), max(float(cluster), 1)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        rows = {
            name: (s.values[position], *s.limits_at(position), found.scores["size"][position])
            for name, s in found.statistics.items()
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "lcl", "ucl", "size"])


def the_column(table: pd.DataFrame, given: str | None, setting: str, besides: Any) -> Any:
    """The column that is named, or else the only one of numbers that neither stands still nor numbers the rows."""
    if not len(as_table(table)):
        raise DataError("The reference table has no rows. Check how Phase I was selected.")
    if given is not None:
        return find_name(given, table.columns)
    try:
        other = [find_name(besides, table.columns)] if isinstance(besides, str) else []
    except DataError:  # an index or a time window; if neither, reading the table says so
        other = []
    names = numeric_columns(table, besides=other)
    varying = [name for name in names if not np.isin(np.diff(numbers(table[name].dropna())), (0, 1)).all()]
    if len(candidates := varying or names) > 1:
        raise DataError(f"This chart watches one column. Choose among {listing(candidates)} with {setting}.")
    return candidates[0]
