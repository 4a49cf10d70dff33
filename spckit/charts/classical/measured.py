"""One measured variable, singly or in subgroups: its centre, its short-term spread and its capability."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical import capability, checks, spreads
from spckit.charts.classical.chart import ClassicalChart, the_column
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, no_notes
from spckit.core.chart import as_fitted
from spckit.core.checks import Check
from spckit.core.tails import Diagnostic, Diagnostics, outliers
from spckit.data.columns import column, numbers
from spckit.data.rows import as_table, ids_of
from spckit.data.subgroups import subgroups_of

# Neighbouring moving ranges share a reading, so each is worth less than one degree of freedom.
_MOVING_FREEDOM = 0.5 / (2 * np.pi / 3 + np.sqrt(3) - 3)


@dataclass(kw_only=True, repr=False, eq=False)
class MeasuredChart(ClassicalChart):
    """A chart of means. A sample's source is its readings, and the position of each one's subgroup."""

    variable: str | None = option(None, "The column to chart; by default the only one that could be.")
    subgroup: int | str | None = option(
        None, "A count of readings, a time window such as 1h, or a column.", least=1
    )
    spread: spreads.Spread = option("range", "Measures the spread within subgroups: range or s.")
    spec: Sequence[float | None] | None = option(
        None, "The specification, for capability: low,high. Either may be None."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spread == "s" and self.individuals:
            raise DataError("spread='s' needs subgroups. Give subgroup, or leave spread out.")
        if self.spec is not None:
            ends = [end for end in self.spec if end is not None]
            if len(self.spec) != 2 or not ends or (len(ends) == 2 and ends[0] >= ends[1]):
                raise DataError(
                    f"spec must be the low end and then the high, or None for one; not {self.spec}."
                )

    @property
    def individuals(self) -> bool:
        """Whether each reading is charted by itself."""
        return self.subgroup in (None, 1)

    @property
    def sigma_(self) -> float:
        """The short-term standard deviation of one reading."""
        return self.model_["sigma"]

    @property
    def readings_(self) -> Array:
        """The readings of Phase I that were learnt."""
        readings, places = self.phase1_.assessment.sample.source
        return readings[np.isin(places, self.calibration_.learnt)]

    @property
    def capability_(self) -> pd.DataFrame:
        """Cp, Cpk, Pp and Ppk in Phase I: the `estimate`, and a 95% interval from `low` to `high`."""
        if (spec := as_fitted(self, "capability_").spec) is None:
            raise DataError("Capability needs a specification. Fit with spec=(low, high).")
        return capability.indices(self.readings_, self.sigma_, self.model_["freedom"], spec)

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return [self.variable] if self.variable else None, []

    def _schema(self, train: pd.DataFrame) -> Any:
        return the_column(train, self.variable, "variable", self.subgroup)

    def _take(self, data: pd.DataFrame) -> Sample:
        readings = numbers(column(as_table(data), self.schema_))
        if self.individuals:
            places, ids = np.arange(len(data)), ids_of(data)
            inputs = {"mean": readings, "size": np.ones(len(data)), "spread": np.full(len(data), np.nan)}
        else:
            places, ids = subgroups_of(data, self.subgroup or 1)
            groups = pd.Series(readings).groupby(places)
            size, spread = groups.count(), groups.std() if self.spread == "s" else groups.max() - groups.min()
            parts = {"mean": groups.mean(), "size": size, "spread": spread.where(size > 1)}
            inputs = {name: part.to_numpy(float) for name, part in parts.items()}
        notes, known = no_notes(len(ids)), ~np.isnan(readings)
        notes[np.isnan(inputs["mean"])] = f"no value of {self.schema_}"
        noun = "reading" if self.individuals else "subgroup"
        return Sample(ids, noun, notes, inputs, (readings[known], places[known]))

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, float]:
        means, sizes = inputs["mean"], inputs["size"]
        if self.individuals:
            sigma, freedom = spreads.moving_sigma(means), _MOVING_FREEDOM * (len(means) - 1)
        elif (several := sizes > 1).any():
            # Each subgroup's unbiased estimate, weighted by its precision: R̄/d2 or s̄/c4 if sizes are equal.
            mean, sd = spreads.moments(self.spread, sizes[several])
            weights = (mean / sd) ** 2
            sigma, freedom = np.average(inputs["spread"][several] / mean, weights=weights), weights.sum() / 2
        else:
            raise DataError(
                "Every subgroup has one reading. Leave subgroup out, to chart individual readings."
            )
        if sigma <= 1e-13 * np.abs(means).max():
            where = "in Phase I" if self.individuals else "within the subgroups of Phase I"
            raise DataError(
                f"{self.schema_} does not vary {where}, which gives no limits. Measure it more finely."
            )
        model = {"centre": np.average(means, weights=sizes), "sigma": sigma, "freedom": freedom}
        return {name: float(value) for name, value in (model | {"size": np.median(sizes)}).items()}

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        z = (inputs["mean"] - model["centre"]) / model["sigma"] * np.sqrt(inputs["size"])
        return {**inputs, "z": z}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        gauges = {str(self.schema_): Diagnostic(scores["z"], signed=True)}
        if not self.individuals:
            relative = scores["spread"] / spreads.moments(self.spread, scores["size"])[0]
            gauges[f"the spread of {self.schema_}"] = Diagnostic(relative**2)
        return gauges

    def _screen(self, inputs: Inputs) -> Array:
        return outliers(self._diagnostics(self._score(self._learn(inputs), inputs)))

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        readings, places = phase1.sample.source
        alarmed = phase1.alarmed & ~np.asarray(phase1.set_aside)
        found = [
            checks.in_control(phase1, alarmed, self._false_alarms(phase1)[0]),
            # A mean, or a long memory, is nearly normal whatever the readings are.
            checks.normality(
                readings[np.isin(places, self.calibration_.learnt)],
                undermines=self.individuals and "range" in phase1.statistics,
            ),
        ]
        if not self.individuals:
            remedy = "Chart the subgroups' means as individual readings."
            found.append(
                checks.dispersion(self.calibration_.scores["z"], "the spread within subgroups", remedy)
            )
        return found
