"""What the charts of a response given covariates share: their options, and a scalar response's prediction error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name, names_of
from spckit.base.options import option
from spckit.charts.profiles.curve_chart import (
    ProfileChart,
    duration_labels,
)
from spckit.charts.profiles.schema import AnyCurves, raw
from spckit.core.assessment import Assessment, Sample, Scores
from spckit.core.chart import require_fit
from spckit.core.checks import Check
from spckit.core.phase_one import scores_of
from spckit.data.columns import numbers
from spckit.data.curves import Curves
from spckit.data.readings import ByVariable, of_columns


@dataclass(kw_only=True, repr=False, eq=False)
class AdjustedChart(ProfileChart):
    """Asks: given these conditions, is the response as expected?"""

    response: str = option(help="The variable to monitor.")
    covariates: Sequence[str] | None = option(None, "The variables that explain it; by default all others.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.response in names_of(self.covariates or []):
            raise DataError(f"{self.response!r} cannot be both the response and a covariate.")


@dataclass(kw_only=True, repr=False, eq=False)
class ScalarResponseChart(AdjustedChart):
    """Its inputs have the response as "y". Its scores have the prediction as "fit", and "error"."""

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        covariates = None if self.covariates is None else list(self.covariates)
        return covariates, [self.response]

    def _labels(self) -> dict[str, str]:
        return {"error": "Prediction error"} | duration_labels(self.schema_)

    def _take(self, data: AnyCurves) -> Sample:
        return with_scalars(super()._take(data), "y", [self.response], scalar(data, self.response))

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        columns = {"observed": scores["fit"] + scores["error"], "predicted": scores["fit"]}
        return replace(super()._compare(sample, scores, memory), columns=columns)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        row = {name: found.columns[name][position] for name in ("observed", "predicted")}
        row["difference"] = row["observed"] - row["predicted"]
        return pd.DataFrame(row, index=pd.Index([self.response], name="variable"))

    def predict(self, curves: AnyCurves) -> pd.Series:
        """The response to be expected in some conditions.

        Args:
            curves: The covariates. They need no response.

        Returns:
            The prediction by id; missing where the covariates cannot be used.
        """
        require_fit(self, "predict")
        readings = raw(curves)
        # A curve without a response would not be scored, so each is given one that the prediction ignores.
        stand_in = replace(readings, scalars=readings.scalars.assign(**{self.response: 0.0}))
        predicted = scores_of(self, self._take(stand_in))["fit"]
        return pd.Series(predicted, index=readings.ids, name=self.response)


def covariate_names(chart: AdjustedChart, train: Curves) -> list[str]:
    """The chart's covariates, all of which must be curves."""
    names = chart.covariates or [name for name in train.variables if name != chart.response]
    scalars = [name for name in names if name in train.scalars and name not in train.variables]
    if scalars:
        raise DataError(
            f"Covariate {listing(map(repr, scalars))} is a scalar, and this chart's covariates are curves. "
            "FunctionalNetworkChart takes both kinds."
        )
    if not names:
        raise DataError(f"There is no variable besides {chart.response!r} to serve as a covariate.")
    return [find_name(name, train.variables, "variable") for name in names]


def require_varying_response(name: str, values: Array) -> None:
    """Refuse a scalar response that is the same throughout Phase I."""
    if np.ptp(values) == 0:
        raise DataError(f"The response {name!r} is constant in Phase I, so there is nothing to predict.")


def scalar(curves: AnyCurves, name: str) -> Array:
    """One of the curves' scalars."""
    try:
        return numbers(curves.scalars[find_name(name, curves.scalars.columns, "scalar")])
    except DataError as error:
        advice = (
            f"Name it among the scalars of the curves, or give FData as {{'x': fdata, {name!r}: values}}."
        )
        raise DataError(f"{error} {advice}" if "no scalar" in str(error) else str(error)) from None


def with_scalars(sample: Sample, role: str, names: Sequence[str], values: Array) -> Sample:
    """The sample with values[curve] or values[curve, name] as an input. A curve that lacks one is noted."""
    notes = sample.notes.copy()
    columns = values.reshape(len(notes), len(names))
    for name, absent in zip(names, np.isnan(columns).T, strict=True):
        notes[absent & (notes == "")] = f"{name} is missing"

    def readings() -> ByVariable:
        return sample.readings() | of_columns(names, columns)

    return replace(sample, notes=notes, inputs=sample.inputs | {role: values}, readings=readings)


def r_squared(scores: Scores) -> float:
    """The share of the response's variance that the predictions explain; negative if the mean does better."""
    if "error squares" in scores:
        return float(1 - scores["error squares"].sum() / scores["total squares"].sum())
    observed = scores["fit"] + scores["error"]
    return float(1 - np.mean(scores["error"] ** 2) / np.var(observed))


def beats_the_mean(chart: AdjustedChart, phase1: Assessment) -> list[Check]:
    """A check that fails if the curves behind the limits are predicted worse than by the mean response."""
    scores = chart.calibration_.scores
    if "fit" not in scores and "error squares" not in scores:  # a chart saved by 0.2 did not keep them
        return []
    explained = r_squared(scores)
    if explained >= 0:
        return []
    finding = f"The model predicts {chart.response} no better than its mean does: R² is {explained:.2g}."
    advice = "The chart adjusts for nothing. Try other covariates, a simpler model or a longer Phase I."
    return [Check("Prediction", finding, advice, undermines=True)]
