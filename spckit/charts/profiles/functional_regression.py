"""The functional regression control chart (FRCC) of Centofanti et al. (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.profiles.adjusted import AdjustedChart
from spckit.charts.profiles.chart import T2_AND_SPE, pca_scores
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.fault import find_faults
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.functional_regression_model import FunctionalModel
from spckit.charts.profiles.schema import AnyCurves
from spckit.charts.profiles.stretch import Stretch
from spckit.core.assessment import Assessment, Inputs, Scores
from spckit.core.chart import require_fit
from spckit.core.hold_out import Source
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves

Model = tuple[FunctionalModel, FunctionalPCA]  # the regression, and the components of its residuals


@dataclass(kw_only=True, repr=False, eq=False)
class FunctionalRegressionChart(AdjustedChart):
    """T² and SPE on what functional covariates leave unexplained of a functional response.

    >>> import spckit as spc
    >>> train, tuning, new, truth = spc.simulate.profiles_example()
    >>> chart = spc.FunctionalRegressionChart(response="Y", covariates=["X1", "X2", "X3"]).fit(train, tuning)
    >>> chart.monitor(new).explain(59)
    59: Unusual ...: Y higher than expected ...
    """

    variance: float | Sequence[float] = option(
        0.95, "Share of the variance to keep: one, or three for covariates, response, residuals.", share=True
    )
    residuals: Literal["standard", "studentised", "studentized"] = option(
        "standard", "Residuals: standard or studentised."
    )
    chart_covariates: bool = option(False, "Also chart T² and SPE of the covariates.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.size(self.variance) not in (1, 3):
            raise DataError("variance must be one share, or three: covariates, response and residuals.")

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return None if self.covariates is None else [*self.covariates, self.response], []

    def _roles(self, train: AnyCurves) -> dict[str, Sequence[str]]:
        if self.response in train.scalars and self.response not in train.variables:
            raise DataError(f"The response {self.response!r} is a scalar. Use ScalarRegressionChart for it.")
        return {"x": self._covariate_names(train), "y": [self.response]}

    def _labels(self) -> dict[str, str]:
        covariates = {"t2_x": "T² of the covariates", "spe_x": "SPE of the covariates"}
        return T2_AND_SPE | (covariates if self.chart_covariates else {}) | self._duration_labels()

    def _learn(self, inputs: Inputs, like: Model | None = None) -> Model:
        shares = np.broadcast_to(self.variance, 3)

        def kept(found: FunctionalPCA, part: int) -> FunctionalPCA:
            return found.like((like[0].x, like[0].y, like[1])[part]) if like else found.keep(shares[part])

        x, y = (
            kept(self._components(inputs, role, check=like is None), part) for part, role in enumerate("xy")
        )
        regression = FunctionalModel.of(x, y, inputs["x"], inputs["y"])
        return regression, kept(
            FunctionalPCA.of(self._residuals(regression, inputs), y.basis, scale=False), 2
        )

    def _residuals(self, regression: FunctionalModel, inputs: Inputs) -> Array:
        return regression.residuals(inputs["x"], inputs["y"], studentised=self.residuals != "standard")

    def _score(self, model: Model, inputs: Inputs) -> Scores:
        scores = pca_scores(model[1], self._residuals(model[0], inputs)) | durations(inputs)
        return scores | (pca_scores(model[0].x, inputs["x"], "_x") if self.chart_covariates else {})

    def _hold_out(self, inputs: Inputs) -> tuple[Model, Scores, Array, Source]:
        """A fold's model has fewer curves than the final one, which with so many parameters inflates its scores.

        Fitting a share x of the degrees of freedom shrinks in-sample squares by 1 − x, and inflates new ones by
        1 / (1 − x). The ratio of held-out to in-sample scores gives x, and so the part that the folds have added.
        """
        model, scores, rows, source = super()._hold_out(inputs)
        own, kept = self._score(model, inputs), 1 - 1 / self._folds
        for name in self._labels():
            if f"{name} parts" in scores and (typical := np.median(scores[name])) > 0:
                shrunk = np.clip(np.median(own[name]) / typical, 0.1, 1)
                x = (1 + kept - np.sqrt((1 - kept) ** 2 + 4 * kept * shrunk)) / 2
                scores |= {key: scores[key] * (1 - x / kept) / (1 - x) for key in (name, f"{name} parts")}
        return model, scores, rows, source

    def _kept_components(self, name: str) -> int:
        return self.n_components_["residuals" if name == "t2" else "covariates"]

    def _levels(self, inputs: Inputs, scores: Scores) -> dict[str, Array]:
        regression, residuals = self.model_
        return residuals.components.leading(
            residuals.coordinates(self._residuals(regression, inputs)), "residuals'"
        )

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        regression, inputs = self.model_[0], found.sample.inputs
        error = inputs["y"][position, 0] - regression.predict(inputs["x"][[position]])[0, 0]
        basis, sd = regression.y.basis, regression.y.sd[0] * np.sqrt(regression.error_variance)
        stretch = Stretch.find(basis.mesh, basis.on_mesh @ error, sd)
        if found.statistics["spe"].signals[position]:
            own = {role: values[[position]] for role, values in inputs.items()}
            fault = find_faults(self.model_[1], self._residuals(regression, own)[0])[0][0]
            unit = regression.residual_unit(own["x"], studentised=self.residuals != "standard")[0]
            stretch = Stretch.of_fault(basis.mesh, basis.on_mesh @ fault * unit)
        table = pd.DataFrame([stretch], index=pd.Index([self.response], name="variable"))
        if not self.chart_covariates:
            return table
        return pd.concat([self._contributions(found, position, regression.x, "_x"), table])

    @property
    def n_components_(self) -> dict[str, int]:
        """The number of components kept of the "covariates", "response" and "residuals"."""
        parts = {"covariates": self.model_[0].x, "response": self.model_[0].y, "residuals": self.model_[1]}
        return {name: len(part.components.kept) for name, part in parts.items()}

    def predict(self, curves: AnyCurves) -> SmoothCurves:
        """The expected response in its own units; NaN where the covariates cannot be used."""
        require_fit(self, "predict")
        x, y = self.schema_["x"], self.schema_["y"]
        covariates = x.smooth(curves)
        coefficients = self.model_[0].predict(covariates.coefficients)
        coefficients[x.notes(covariates) != ""] = np.nan
        basis, unsmoothed = y.smoother.basis, np.zeros((len(covariates), 1))
        readings = Curves.from_arrays(
            {self.response: coefficients[:, 0] @ basis.on_mesh.T}, t=basis.mesh, ids=curves.ids
        )
        return SmoothCurves(replace(readings, axis=y.axis), coefficients, unsmoothed, unsmoothed, y.smoother)

    def coefficients(self, s: ArrayLike, t: ArrayLike) -> Array:
        """The effect of each standardised covariate at `s` on the standardised response at `t`.

        The result is array[s, t, covariate].
        """
        require_fit(self, "coefficients")
        return self.model_[0].surface(np.atleast_1d(s), np.atleast_1d(t))
