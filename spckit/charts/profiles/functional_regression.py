"""The functional regression control chart (FRCC) of Centofanti et al. (2021).

The standardised response Y depends on the standardised covariates X through a coefficient surface β:

    Y(t) = ∫ X(s) β(s, t) ds + ε(t)

Both are reduced to their principal components, and the scores of Y are regressed on those of X. The residual
e(t) = Y(t) − Ŷ(t) is a curve, which is watched as in the functional PCA chart: by T² and SPE on its own components.

A prediction is less sure in unusual conditions. The studentised residual allows for that: it is e(t) divided by
its standard deviation, which grows with the T² of the covariates.

The equations are 11 to 17 of Capezza et al. (2023).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.profiles.adjusted import (
    AdjustedChart,
    beats_the_mean,
    covariate_names,
)
from spckit.charts.profiles.contributions import contribution_table, departure_row
from spckit.charts.profiles.curve_chart import (
    as_readings,
    costly_variable,
    duration_labels,
    durations,
    schemas_of,
)
from spckit.charts.profiles.fault import find_faults
from spckit.charts.profiles.fpca import T2_AND_SPE, FunctionalPCA, chi_squared_t2, floored, t2_and_spe
from spckit.charts.profiles.pooled_limits import pooled_limits
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw
from spckit.charts.profiles.stretch import Differences
from spckit.core.assessment import Assessment, Inputs, Scores, take
from spckit.core.chart import require_fit
from spckit.core.limits import Limits
from spckit.core.phase_one import PhaseOne
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves


@dataclass(frozen=True)
class FunctionalModel:
    """Response scores regressed on covariate scores (Capezza et al. 2023, equations 11 to 17).

    Attributes:
        slopes: Array[covariate component, response component].
        error_variance: The variance of the standardised residual, on the response's mesh.
        slope_variance: What one unit of a curve's T² adds to that, because the slopes are estimates.
    """

    x: FunctionalPCA
    y: FunctionalPCA
    slopes: Array
    error_variance: Array
    slope_variance: Array

    @classmethod
    def of(cls, x: FunctionalPCA, y: FunctionalPCA, covariates: Array, response: Array) -> Self:
        """Fit by least squares, on the components that `x` and `y` keep."""
        n = len(response)
        x_scores = x.scores(covariates)
        z = y.coordinates(response)
        loadings = y.components.loadings
        to_mesh = np.linalg.solve(y.basis.root, y.basis.on_mesh.T)
        slopes = x_scores.T @ z @ loadings / (x_scores**2).sum(axis=0)[:, None]
        errors = z - x_scores @ slopes @ loadings.T

        def squares_on_mesh(rows: Array) -> Array:
            return (rows.T @ rows @ to_mesh * to_mesh).sum(axis=0)

        error_variance = floored(np.sqrt(np.abs(squares_on_mesh(errors)) / (n - 1))) ** 2
        within_components = errors @ loadings @ loadings.T
        slope_variance = np.abs(squares_on_mesh(within_components)) / (n * (n - 1))
        return cls(x, y, slopes, error_variance, slope_variance)

    def _standardised_prediction(self, x_scores: Array) -> Array:
        return x_scores @ (self.slopes @ self.y.components.loadings.T)

    def predict(self, covariates: Array) -> Array:
        """The coefficients[curve, 1, function] of the expected response, in its own units."""
        basis = self.y.basis
        standardised = basis.from_coordinates(self._standardised_prediction(self.x.scores(covariates)))
        return self.y.mean + standardised @ basis.project(basis.on_mesh.T * self.y.sd)

    def residuals(self, covariates: Array, response: Array, *, studentised: bool) -> tuple[Array, Scores]:
        """What the covariates leave unexplained, on the standardised scale.

        Returns:
            The residuals' coefficients[curve, 1, function]; and each response's squared distance from its
            prediction, and from the mean.
        """
        basis = self.y.basis
        x_scores = self.x.scores(covariates)
        z = self.y.coordinates(response)
        errors = z - self._standardised_prediction(x_scores)
        squares = {"error squares": np.vecdot(errors, errors), "total squares": np.vecdot(z, z)}
        residuals = basis.from_coordinates(errors)
        if studentised:
            residuals = basis.project(residuals[:, 0] @ basis.on_mesh.T / self._error_sd(x_scores))[:, None]
        return residuals, squares

    def _error_sd(self, x_scores: Array) -> Array:
        t2 = (x_scores**2 / self.x.components.variances).sum(axis=1)
        return np.sqrt(self.error_variance + t2[:, None] * self.slope_variance)

    def residual_unit(self, covariates: Array, *, studentised: bool) -> Array:
        """What a residual of 1 is in the response's own units, as array[curve, point] on the mesh."""
        if studentised:
            return self.y.sd * self._error_sd(self.x.scores(covariates))
        return np.tile(self.y.sd, (len(covariates), 1))

    def surface(self, s: Array, t: Array) -> Array:
        """The coefficient β(s, t) between standardised curves, as array[s, t, covariate]."""
        x = self.x.evaluate(self.x.components.loadings.T, s)
        y = self.y.evaluate(self.y.components.loadings.T, t)
        return np.einsum("lsp,lm,mt->stp", x, self.slopes, y[..., 0], optimize=True)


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

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            limits=_limits,
            as_published=self.limits != "auto",
            two_sided=duration_labels(self.schema_),
            levels=_leading_scores,
            checks=[costly_variable, beats_the_mean],
        )

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        readings = raw(train)
        if self.response in readings.scalars and self.response not in readings.variables:
            raise DataError(f"The response {self.response!r} is a scalar. Use ScalarRegressionChart for it.")
        return schemas_of(self, train, x=covariate_names(self, readings), y=[self.response])

    def _labels(self) -> dict[str, str]:
        covariates = {"t2_x": "T² of the covariates", "spe_x": "SPE of the covariates"}
        return T2_AND_SPE | (covariates if self.chart_covariates else {}) | duration_labels(self.schema_)

    def _learn(self, inputs: Inputs, like: Model | None = None) -> Model:
        if like is None:
            for role, schema in self.schema_.items():
                schema.require_variation(inputs[role])
        x_share, y_share, residual_share = np.broadcast_to(self.variance, 3)
        x = FunctionalPCA.of(inputs["x"], self.schema_["x"].smoother.basis)
        y = FunctionalPCA.of(inputs["y"], self.schema_["y"].smoother.basis)
        like_regression, like_residuals = like or (None, None)
        x = x.like(like_regression.x) if like_regression else x.keep(x_share)
        y = y.like(like_regression.y) if like_regression else y.keep(y_share)
        regression = FunctionalModel.of(x, y, inputs["x"], inputs["y"])

        residuals = FunctionalPCA.of(_residuals(self, regression, inputs), y.basis, scale=False)
        residuals = residuals.like(like_residuals) if like_residuals else residuals.keep(residual_share)
        return regression, residuals

    def _score(self, model: Model, inputs: Inputs) -> Scores:
        regression, residuals = model
        errors, squares = regression.residuals(
            inputs["x"], inputs["y"], studentised=self.residuals != "standard"
        )
        scores = t2_and_spe(residuals, errors) | durations(inputs) | squares
        if self.chart_covariates:
            scores |= t2_and_spe(regression.x, inputs["x"], "_x")
        return scores

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """The response's row comes last, after those of the covariates if they are charted."""
        regression, residuals = self.model_
        basis = regression.y.basis
        curve = take(found.sample.inputs, np.array([position]))
        fault = np.zeros(len(basis.mesh))
        if found.statistics["spe"].signals[position]:
            faults, _ = find_faults(residuals, _residuals(self, regression, curve)[0])
            unit = regression.residual_unit(curve["x"], studentised=self.residuals != "standard")[0]
            fault = basis.on_mesh @ faults[0] * unit
        predicted = regression.predict(curve["x"])[0, 0]
        expected = as_readings(self, "y", 0, predicted)
        differences = Differences.of(found.sample.source["y"].raw, position, 0, expected)
        error = basis.on_mesh @ (curve["y"][0, 0] - predicted)
        sd = regression.y.sd[0] * np.sqrt(regression.error_variance)
        row = departure_row(differences, basis.mesh, error, sd, fault)
        table = pd.DataFrame([row], index=pd.Index([self.response], name="variable"))
        if not self.chart_covariates:
            return table
        return pd.concat([contribution_table(self, found, position, regression.x, "_x"), table])

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        variables = None if self.covariates is None else [*self.covariates, self.response]
        return variables, []

    @property
    def n_components_(self) -> dict[str, int]:
        """The number of components kept of the "covariates", "response" and "residuals"."""
        regression, residuals = self.model_
        parts = {"covariates": regression.x, "response": regression.y, "residuals": residuals}
        return {name: len(part.components.kept) for name, part in parts.items()}

    def predict(self, curves: AnyCurves) -> SmoothCurves:
        """The response to be expected in some conditions.

        Args:
            curves: The covariates. They need no response.

        Returns:
            The predicted curves, in the response's own units; NaN where the covariates cannot be used.
        """
        require_fit(self, "predict")
        regression, _ = self.model_
        lined_up, _, _ = self._lined_up(curves)
        covariates = self.schema_["x"].smooth(lined_up)
        coefficients = regression.predict(covariates.coefficients)
        coefficients[self.schema_["x"].notes(covariates) != ""] = np.nan

        # A prediction has no readings, so its values on the mesh stand in, with no penalty and no gaps.
        schema = self.schema_["y"]
        basis = schema.smoother.basis
        on_mesh = {self.response: coefficients[:, 0] @ basis.on_mesh.T}
        readings = replace(Curves.from_arrays(on_mesh, t=basis.mesh, ids=covariates.ids), axis=schema.axis)
        zeros = np.zeros((len(covariates), 1))
        return SmoothCurves(readings, coefficients, penalties=zeros, gaps=zeros, smoother=schema.smoother)

    def coefficients(self, s: ArrayLike, t: ArrayLike) -> Array:
        """The effect of each standardised covariate at `s` on the standardised response at `t`.

        Args:
            s: Points of the covariates' domain.
            t: Points of the response's domain.

        Returns:
            Array[s, t, covariate].
        """
        require_fit(self, "coefficients")
        regression, _ = self.model_
        return regression.surface(np.atleast_1d(s), np.atleast_1d(t))


def _residuals(chart: FunctionalRegressionChart, regression: FunctionalModel, inputs: Inputs) -> Array:
    """The residuals, of the kind that the chart watches."""
    residuals, _ = regression.residuals(inputs["x"], inputs["y"], studentised=chart.residuals != "standard")
    return residuals


def _limits(chart: FunctionalRegressionChart, in_control: Scores) -> Limits:
    """The limits are quantiles of the in-control statistics, except that a parametric T² has a law of its own."""
    limits = pooled_limits(chart, in_control)
    if chart.limits == "parametric":
        regression, residuals = chart.model_
        by_statistic = limits.by_statistic
        by_statistic["t2"] = chi_squared_t2(by_statistic["t2"], residuals)
        if chart.chart_covariates:
            by_statistic["t2_x"] = chi_squared_t2(by_statistic["t2_x"], regression.x)
    return limits


def _leading_scores(chart: FunctionalRegressionChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    """A step or a second mode that the covariates do not explain shows in the residuals' leading components."""
    regression, residuals = chart.model_
    coordinates = residuals.coordinates(_residuals(chart, regression, inputs))
    return residuals.components.leading(coordinates, "residuals'")
