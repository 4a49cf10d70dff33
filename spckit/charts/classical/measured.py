"""One measured variable, singly or in subgroups: what the X̄, EWMA and CUSUM charts learn from Phase I.

The centre μ is the mean of all readings. The standard deviation σ of one reading comes from the variation
within subgroups, or between neighbouring readings, so that a shift during Phase I does not inflate it:

    σ = R̄ / d₂  or  s̄ / c₄     for subgroups
    σ = mean moving range / d₂   for single readings, with d₂ = 1.128

A subgroup of n readings with mean x̄ then lies z = (x̄ − μ) / (σ / √n) standard errors from the centre.
Either of μ and σ may instead be a standard that is given.

Source: Montgomery, Introduction to Statistical Quality Control, "Control Charts for Variables".
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.classical import checks, inflation, laws, specification, spreads
from spckit.charts.classical.capability import ROUNDING, Capability
from spckit.charts.classical.chart import ClassicalChart, the_column
from spckit.charts.classical.conformance import Conformance
from spckit.charts.classical.specification import Parts, Spec
from spckit.core.assessment import Assessment, Diagnostic, Diagnostics, Inputs, Sample, Scores, no_notes
from spckit.core.chart import as_fitted
from spckit.core.checks import Check
from spckit.data.columns import column, numbers
from spckit.data.readings import of_columns
from spckit.data.rows import as_table, ids_of
from spckit.data.subgroups import subgroups_of

# Neighbouring moving ranges share a reading, so each is worth less than one degree of freedom.
# An estimate of σ with relative variance v is worth 1 / 2v of them, and here v = (2π/3 + √3 − 3) / n.
_MOVING_FREEDOM = 0.5 / (2 * np.pi / 3 + np.sqrt(3) - 3)


@dataclass(kw_only=True, repr=False, eq=False)
class MeasuredChart(ClassicalChart):
    """A chart of means. A single reading counts as a subgroup of one.

    A sample's `source` is its readings, and the position of each one's subgroup.
    """

    variable: str | None = option(None, "The column to chart; by default the only one that could be.")
    subgroup: int | str | None = option(
        None, "A count of readings, a time window such as 1h, or a column.", least=1
    )
    spread: spreads.Spread = option("range", "Measures the spread within subgroups: range or s.")
    centre: float | None = option(None, "The centre line, if it is a given standard.")
    sigma: float | None = option(None, "The standard deviation of one reading, if it is a given standard.")
    spec: Spec | None = option(
        None, "The specification, in numbers or columns: 3 to 5, 4 ± 1, at most 5, or low,high.", ends=True
    )
    distribution: laws.Distribution | None = option(
        None, "The readings' law, for capability and an individuals chart's limits; auto takes the best."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spread == "s" and self.individuals:
            raise DataError("spread='s' needs subgroups. Give subgroup, or leave spread out.")
        if self.sigma is not None and self.sigma <= 0:
            raise DataError(f"sigma must be above 0, not {self.sigma:g}.")
        if self.spec is not None:
            specification.require_specification(self.spec)

    @property
    def individuals(self) -> bool:
        """Whether each reading is charted by itself."""
        return self.subgroup in (None, 1)

    @property
    def sigma_(self) -> float:
        """The short-term standard deviation of one reading."""
        return self.model_["sigma"]

    @property
    def law_(self) -> laws.Law | None:
        """The lognormal, gamma or Weibull law that sets the limits; None if they assume the normal one."""
        return law_of(self.model_)

    @property
    def readings_(self) -> Array:
        """The readings of Phase I that were learnt."""
        return _learnt_readings(self, self.phase1_.assessment)

    @property
    def capability_(self) -> pd.DataFrame:
        """Cp, Cpk, Pp and Ppk in Phase I: the `estimate`, and a 95% interval from `low` to `high`."""
        return as_fitted(self, "capability_").phase1_.capability

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        variables = [self.variable] if self.variable else None
        return variables, specification.columns_of(self.spec)

    def _standards(self) -> dict[str, float | None]:
        return {"centre": self.centre, "sigma": self.sigma}

    def _schema(self, train: pd.DataFrame) -> Any:
        ends = [column(as_table(train), name).name for name in specification.columns_of(self.spec)]
        others = as_table(train).drop(columns=ends, errors="ignore")
        return the_column(others, self.variable, "variable", besides=self.subgroup)

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        return _against_specification(self, data, super()._assess(data, learn=learn))

    def _judge_reference(self, train: Sample) -> Assessment:
        return _against_specification(self, self.train_, super()._judge_reference(train))

    def _take(self, data: pd.DataFrame) -> Sample:
        readings = numbers(column(as_table(data), self.schema_))
        if self.individuals:
            ids = ids_of(data)
            places = np.arange(len(data))
            inputs = {"mean": readings, "size": np.ones(len(data)), "spread": np.full(len(data), np.nan)}
        else:
            places, ids = subgroups_of(data, self.subgroup or 1)
            inputs = _subgroup_statistics(readings, places, self.spread)
        notes = no_notes(len(ids))
        notes[np.isnan(inputs["mean"])] = f"no value of {self.schema_}"
        known = ~np.isnan(readings)
        noun = "reading" if self.individuals else "subgroup"
        return Sample(
            ids,
            noun,
            notes,
            inputs,
            source=(readings[known], places[known]),
            subgroups=None if self.individuals else places,
            readings=lambda: of_columns([self.schema_], inputs["mean"][:, None]),
        )

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, float]:
        if self.sigma is not None:
            sigma = self.sigma
            freedom = np.inf
        elif self.individuals:
            sigma, freedom = _sigma_between_neighbours(inputs["mean"])
        else:
            sigma, freedom = _sigma_within_subgroups(inputs, self.spread)
        if sigma <= ROUNDING * np.abs(inputs["mean"]).max():
            where = "in Phase I" if self.individuals else "within the subgroups of Phase I"
            raise DataError(
                f"{self.schema_} does not vary {where}, which gives no limits. Measure it more finely."
            )
        mean = float(np.average(inputs["mean"], weights=inputs["size"]))
        return {
            "centre": mean if self.centre is None else self.centre,
            "sigma": sigma,
            "freedom": freedom,  # the degrees of freedom of sigma, for the intervals of Cp and Cpk
            "size": float(np.median(inputs["size"])),  # of a usual subgroup
        }

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        z = (inputs["mean"] - model["centre"]) / model["sigma"] * np.sqrt(inputs["size"])
        return {**inputs, "z": z}

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        diagnostics = {str(self.schema_): Diagnostic(scores["z"], signed=True)}
        if not self.individuals:
            # Each subgroup's own estimate of σ² can be compared with those of other sizes.
            expected_spread, _ = spreads.moments(self.spread, scores["size"])
            own_sigma = scores["spread"] / expected_spread
            diagnostics[f"the spread of {self.schema_}"] = Diagnostic(own_sigma**2)
        return diagnostics


def law_of(model: dict[str, Any]) -> laws.Law | None:
    """The skewed law that a model holds, if any."""
    if "law" not in model:
        return None
    name, *parameters = model["law"]
    return laws.LAWS[name](*parameters)


def _subgroup_statistics(readings: Array, places: Array, spread: spreads.Spread) -> Inputs:
    """The mean, size and spread of each subgroup. One with a single reading has no spread."""
    groups = pd.Series(readings).groupby(places)
    sizes = groups.count()
    widths = groups.std() if spread == "s" else groups.max() - groups.min()
    return {
        "mean": groups.mean().to_numpy(float),
        "size": sizes.to_numpy(float),
        "spread": widths.where(sizes > 1).to_numpy(float),
    }


def _sigma_between_neighbours(readings: Array) -> tuple[float, float]:
    """σ from the mean moving range, and its degrees of freedom."""
    return spreads.moving_sigma(readings), float(_MOVING_FREEDOM * (len(readings) - 1))


def _sigma_within_subgroups(subgroups: Inputs, spread: spreads.Spread) -> tuple[float, float]:
    """σ from the subgroups' spreads, and its degrees of freedom.

    Each subgroup gives an unbiased estimate, which is weighted by its precision. If the sizes are equal, the
    result is R̄ / d₂ or s̄ / c₄.
    """
    has_spread = subgroups["size"] > 1
    if not has_spread.any():
        raise DataError("Every subgroup has one reading. Leave subgroup out, to chart individual readings.")
    mean, sd = spreads.moments(spread, subgroups["size"][has_spread])
    estimates = subgroups["spread"][has_spread] / mean
    precisions = (mean / sd) ** 2
    return float(np.average(estimates, weights=precisions)), float(precisions.sum() / 2)


def _against_specification(chart: MeasuredChart, data: pd.DataFrame, found: Assessment) -> Assessment:
    """The assessment of some data, with the column `out_of_spec` and their conformance."""
    spec = chart.spec
    if spec is None:
        return found

    def parts_of(table: pd.DataFrame, sample: Sample) -> Parts:
        places = np.arange(len(table)) if sample.subgroups is None else sample.subgroups
        return Parts.of(table, chart.schema_, spec, places)

    parts = parts_of(data, found.sample)
    is_phase_one = found.set_aside is not None
    phase1 = parts if is_phase_one else parts_of(chart.train_, chart._reference_sample)
    learnt = phase1.where(np.isin(phase1.places, chart.calibration_.learnt))
    reference = Capability(learnt, partial(_short_term_sigma, chart), chart.distribution)
    if is_phase_one:
        conformance = Conformance(reference, None, found.ids)
    else:
        conformance = Conformance(replace(reference, parts=parts), reference, found.ids)
    is_outside = np.isin(np.arange(len(found.ids)), parts.places[parts.outside])
    columns = {"out_of_spec": pd.arrays.BooleanArray(is_outside, ~found.assessed)}
    return replace(found, columns=found.columns | columns, conformance=conformance)


def _short_term_sigma(chart: MeasuredChart, parts: Parts) -> tuple[float, float]:
    """σ as the chart would estimate it from these readings, and its degrees of freedom."""
    if chart.individuals:
        return _sigma_between_neighbours(parts.readings)
    subgroups = _subgroup_statistics(parts.readings, parts.places, chart.spread)
    if (subgroups["size"] == 1).all():
        return np.nan, np.nan
    return _sigma_within_subgroups(subgroups, chart.spread)


def _learnt_readings(chart: MeasuredChart, phase1: Assessment) -> Array:
    readings, places = phase1.sample.source
    return readings[np.isin(places, chart.calibration_.learnt)]


def rarity_by_standard(chart: MeasuredChart, scores: Scores) -> Array | None:
    """If the standards are given, the chance of each mean that is beyond alpha; 1 for the others."""
    if not chart._phase_one().is_given:
        return None
    chances = 2 * scipy.special.ndtr(-np.abs(scores["z"]))
    return np.where(chances < chart.alpha, chances, 1)


def measurement_checks(chart: MeasuredChart, phase1: Assessment) -> list[Check]:
    """Whether Phase I is in control and normal, and its means vary no more than its subgroups imply."""
    # The mean of a subgroup, an EWMA and a CUSUM are nearly normal whatever the readings are.
    charts_single_readings = chart.individuals and "mean" in phase1.statistics
    readings = _learnt_readings(chart, phase1)
    if chart._phase_one().is_given:
        normality = _follows_law(chart, readings, undermines=charts_single_readings)
        return [checks.meets_standard(phase1, chart.calibration_.rate), normality]
    # Outliers may be whole subgroups, or single readings that widen their subgroups' spreads.
    of_means = inflation.inflation_of(chart.calibration_.scores["z"], phase1.sample.noun)
    standardised = chart.law_.z(readings) if chart.law_ else (readings - chart.centre_) / chart.sigma_
    of_readings = inflation.inflation_of(standardised, "reading", size=chart.model_["size"])
    found = [
        checks.in_control(phase1, chart.calibration_.rate),
        inflation.check(of_means, of_readings),
        _follows_law(chart, readings, undermines=charts_single_readings),
    ]
    if not chart.individuals:
        remedy = "Chart the subgroups' means as individual readings."
        found.append(checks.dispersion(chart.calibration_.scores["z"], "the spread within subgroups", remedy))
    return found


def law_of_readings(chart: MeasuredChart, readings: Array) -> laws.Law:
    """The chart's `distribution`, fitted. Readings that are all equal, as a given sigma allows, have no shape."""
    if not np.ptp(readings):
        return laws.Normal(chart.centre_, chart.sigma_)
    return laws.fit(chart.distribution or "normal", readings)


def _follows_law(chart: MeasuredChart, readings: Array, *, undermines: bool) -> Check:
    """Whether the readings are normal or, with another `distribution`, their normal scores are."""
    law = law_of_readings(chart, readings)
    if law.name == "normal":
        return checks.normality(readings, undermines=undermines)
    shape = checks.abnormal_shape(law.z(readings))
    if not shape:
        return Check("Distribution", f"The readings do not depart markedly from the {law.title} law.")
    finding = f"Against the {law.title} law, the readings of Phase I are still {shape}."
    advice = "Look for outliers, try another distribution, or use method shewhart, whose limits need no law."
    return Check("Distribution", finding, advice, undermines=undermines)
