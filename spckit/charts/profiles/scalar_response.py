"""What the charts of a scalar response share: its prediction error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.charts.profiles.adjusted import AdjustedChart
from spckit.charts.profiles.schema import AnyCurves
from spckit.core.assessment import Assessment, Inputs, Sample, Scores
from spckit.core.chart import require_fit
from spckit.core.phase_one import scores_of
from spckit.data.columns import numbers


def scalar(curves: AnyCurves, name: str) -> Array:
    """One of the curves' scalars."""
    try:
        return numbers(curves.scalars[find_name(name, curves.scalars.columns, "scalar")])
    except DataError as error:
        advice = "Name it among the scalars of the curves."
        raise DataError(f"{error} {advice}" if "no scalar" in str(error) else str(error)) from None


def with_scalars(sample: Sample, role: str, names: Sequence[str], values: Array) -> Sample:
    """The sample with values[curve] or values[curve, name] as an input. A curve that lacks one is noted."""
    notes = sample.notes.copy()
    for name, absent in zip(names, np.isnan(values).reshape(len(notes), len(names)).T, strict=True):
        notes[absent & (notes == "")] = f"{name} is missing"
    return replace(sample, notes=notes, inputs=sample.inputs | {role: values})


@dataclass(kw_only=True, repr=False, eq=False)
class ScalarResponseChart(AdjustedChart):
    """Its inputs have the response as "y". Its scores have the prediction as "fit", and "error"."""

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return None if self.covariates is None else list(self.covariates), [self.response]

    def _roles(self, train: AnyCurves) -> dict[str, Sequence[str]]:
        return {"x": self._covariate_names(train)}

    def _labels(self) -> dict[str, str]:
        return {"error": "Prediction error"} | self._duration_labels()

    def _is_two_sided(self, name: str) -> bool:
        return name == "error" or super()._is_two_sided(name)

    def _take(self, data: AnyCurves) -> Sample:
        return with_scalars(super()._take(data), "y", [self.response], scalar(data, self.response))

    def _require_variation(self, inputs: Inputs) -> None:
        self.schema_["x"].require_variation(inputs["x"])
        if np.ptp(inputs["y"]) == 0:
            raise DataError(
                f"The response {self.response!r} is constant in Phase I, so there is nothing to predict."
            )

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        columns = {"observed": scores["fit"] + scores["error"], "predicted": scores["fit"]}
        return replace(super()._compare(sample, scores, memory), columns=columns)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        row = {name: found.columns[name][position] for name in ("observed", "predicted")}
        return pd.DataFrame(row, index=pd.Index([self.response], name="variable"))

    def predict(self, curves: AnyCurves) -> pd.Series:
        """The expected response; missing where the covariates cannot be used. The curves need no response."""
        require_fit(self, "predict")
        readings = getattr(curves, "raw", curves)
        stand_in = replace(readings, scalars=readings.scalars.assign(**{self.response: 0.0}))
        return pd.Series(scores_of(self, self._take(stand_in))["fit"], index=curves.ids, name=self.response)
