"""Charts of counts: the p chart of defective items, and the c and u charts of defects."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical import checks
from spckit.charts.classical.chart import SigmaChart, the_column
from spckit.charts.classical.spreads import moving_sigma
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, Statistic, no_notes
from spckit.core.checks import Check
from spckit.core.tails import Diagnostic, Diagnostics, outliers
from spckit.data.columns import column, numbers
from spckit.data.rows import as_table, ids_of


@dataclass(kw_only=True, repr=False, eq=False)
class AttributeChart(SigmaChart):
    """A count over its sample's size, with limits that follow the size."""

    _most: ClassVar[float] = np.inf  # a unit of size
    law: ClassVar[str]

    count: str | None = option(None, "The column of counts; by default the only one that could be.")
    size: int | float | str | None = option(None, "How much each sample inspected: a column or a number.")
    laney: bool = option(False, "Scale the limits to the variation between samples, as Laney does.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.size, int | float) and self.size <= 0:
            raise DataError(f"size must be above 0, not {self.size:g}.")

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return [self.count] if self.count else None, [self.size] if isinstance(self.size, str) else []

    @abstractmethod
    def _at_most(self, counts: Array, sizes: Array) -> Array:
        """The in-control distribution function."""

    @abstractmethod
    def _draw(self, sizes: Array, rng: np.random.Generator) -> Array:
        """In-control counts."""

    def _schema(self, train: pd.DataFrame) -> Any:
        return the_column(train, self.count, "count", self.size)

    def _take(self, data: pd.DataFrame) -> Sample:
        counts, ids = numbers(column(as_table(data), self.schema_)), ids_of(data)
        named = isinstance(self.size, str)
        sizes = numbers(column(data, self.size)) if named else np.full(len(data), float(self.size or 1))
        faults = {
            "is negative": (counts < 0) | (sizes < 0),
            "is not a whole number": np.abs(counts - counts.round()) > 1e-6,
        }
        if self._most == 1:
            faults["exceeds its size"] = counts > sizes
            faults["is not a whole number"] |= np.abs(sizes - sizes.round()) > 1e-6
        for fault, rows in faults.items():
            if rows.any():
                row = int(rows.argmax())
                of = f" of {sizes[row]:g}" if self.size else ""
                raise DataError(
                    f"In sample {ids[row]}, {self.schema_} is {counts[row]:g}{of}, which {fault}. Give counts, "
                    "not shares, and declare a code for a missing value with the option missing."
                )
        notes = no_notes(len(data))
        notes[sizes == 0] = "nothing was inspected"
        notes[np.isnan(sizes)] = f"no value of {self.size}"
        notes[np.isnan(counts)] = f"no value of {self.schema_}"
        return Sample(ids, "sample", notes, {"count": counts, "size": sizes})

    def _error(self, model: Any, sizes: Array) -> Array:
        return model["widening"] * np.sqrt(model["centre"] * (1 - model["centre"] / self._most) / sizes)

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, float]:
        model = {"centre": float(inputs["count"].sum() / inputs["size"].sum()), "widening": 1.0}
        if not 0 < model["centre"] < self._most:
            state = "equals the size" if model["centre"] else "is 0"
            raise DataError(
                f"{self.schema_} {state} throughout Phase I, which gives no limits. Take a longer one."
            )
        if self.laney:
            model["widening"] = moving_sigma(self._score(model, inputs)["z"])
            if model["widening"] < 1e-9:
                raise DataError(f"{self.schema_} does not vary in Phase I, so Laney's limits have no width.")
        return model

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        value = inputs["count"] / inputs["size"]
        z = (value - model["centre"]) / self._error(model, inputs["size"])
        return {"value": value, "z": z, "size": inputs["size"]}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        return {str(self.schema_): Diagnostic(scores["z"], signed=True)}

    def _screen(self, inputs: Inputs) -> Array:
        return outliers(self._diagnostics(self._score(self._learn(inputs), inputs)))

    def _ends(self, sizes: Array) -> tuple[Array, Array]:
        reach = self.sigmas * self._error(self.model_, sizes)
        return np.maximum(self.centre_ - reach, 0), np.minimum(self.centre_ + reach, self._most)

    def _statistics(self, scores: Scores, memory: dict[str, Array]) -> dict[str, Statistic]:
        [(name, label)], (low, high) = self._labels().items(), self._ends(scores["size"])
        return {name: Statistic(label, scores["value"], high, low)}

    def _chance_beyond(self, sizes: Array) -> Array:
        low, high = self._ends(sizes)
        if self.laney:  # which gives up the law of the counts for the normal one
            return scipy.special.ndtr(-self.sigmas) * (1.0 * (low > 0) + (high < self._most))
        under, top = np.ceil(low * sizes - 1e-9) - 1, np.floor(high * sizes + 1e-9)
        return (under >= 0) * self._at_most(np.maximum(under, 0), sizes) + 1 - self._at_most(top, sizes)

    def _simulate(self, sizes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        error, (low, high) = self._error(self.model_, sizes), self._ends(sizes)
        drawn = rng.normal(self.centre_, error) if self.laney else self._draw(sizes, rng) / sizes
        values = np.clip(drawn, 0, self._most)
        return (values - self.centre_) / error, (values < low) | (values > high)

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        z, alarmed = self.calibration_.scores["z"], phase1.alarmed & ~np.asarray(phase1.set_aside)
        return [
            checks.in_control(phase1, alarmed, self._false_alarms(phase1)[0]),
            checks.normality(z, undermines=False)
            if self.laney
            else checks.dispersion(z, f"the {self.law} law", "Set laney to true, for Laney's limits."),
        ]


@dataclass(kw_only=True, repr=False, eq=False)
class ProportionChart(AttributeChart):
    """The p chart: the share of each sample's items that are defective.

    >>> chart = ProportionChart(size=50).fit(pd.DataFrame({"bad": [4, 6, 5, 3, 7, 5]}))
    >>> chart.monitor(pd.DataFrame({"bad": [6, 13]})).table["alarm"].tolist()
    [False, True]
    """

    _most = 1
    law = "binomial"

    size: int | str = option(help="How much each sample inspected: a column or a number.")

    def _labels(self) -> dict[str, str]:
        return {"proportion": f"Proportion of {self.schema_}"}

    def _at_most(self, counts: Array, sizes: Array) -> Array:
        return scipy.special.bdtr(counts, sizes.round().astype(int), self.centre_)

    def _draw(self, sizes: Array, rng: np.random.Generator) -> Array:
        return rng.binomial(sizes.round().astype(int), self.centre_)


@dataclass(kw_only=True, repr=False, eq=False)
class CountChart(AttributeChart):
    """The c chart of defects in each sample; with `size`, the u chart of their rate.

    >>> chart = CountChart().fit(pd.DataFrame({"flaws": [3, 5, 4, 2, 6, 4]}))
    >>> chart.phase1_.table[["count_lcl", "count_ucl"]].iloc[0].tolist()
    [0.0, 10.0]
    """

    law = "Poisson"

    def _labels(self) -> dict[str, str]:
        return {"rate": f"Rate of {self.schema_}"} if self.size else {"count": f"Count of {self.schema_}"}

    def _at_most(self, counts: Array, sizes: Array) -> Array:
        return scipy.special.pdtr(counts, self.centre_ * sizes)

    def _draw(self, sizes: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(self.centre_ * sizes)
