"""The chart of a scalar regressed on curves (Capezza et al. 2023, section 2.3.1).

The response y depends on the standardised covariates Z through a coefficient function β:

    y = β₀ + ∫ Z(t) β(t) dt + ε

With β(t) = Σₘ bₘ ψₘ(t) on some principal components of Z, this is a regression on their scores ξₘ. The scores are
uncorrelated, so each slope is found by itself: bₘ = Σᵢ yᵢ ξᵢₘ / Σᵢ ξᵢₘ².

The prediction error y − ŷ is charted, and beside it the T² and SPE of the covariates. For normal errors, with n
reference curves and M components, the error's limits are the prediction interval

    ± t(n − M − 1, 1 − α/2) σ √(1 + 1/n + T² / (n − 1))
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.profiles.adjusted import (
    ScalarResponseChart,
    beats_the_mean,
    covariate_names,
    require_varying_response,
)
from spckit.charts.profiles.contributions import contribution_table
from spckit.charts.profiles.curve_chart import (
    costly_variable,
    duration_labels,
    durations,
    schemas_of,
)
from spckit.charts.profiles.fpca import FunctionalPCA, chi_squared_t2, t2_and_spe
from spckit.charts.profiles.pooled_limits import pooled_limits
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, take
from spckit.core.chart import require_fit
from spckit.core.limits import FromScores, Limit, Limits
from spckit.core.pca import Components
from spckit.core.phase_one import PhaseOne

_PREDICTION_INTERVAL = "prediction interval"  # the rule of limits that vary with each curve's T²


@dataclass(frozen=True)
class ScalarModel:
    """`beta` is the coefficient function in the coordinates of `x`; `sigma` has `freedom` degrees."""

    x: FunctionalPCA
    intercept: float
    beta: Array
    sigma: float
    freedom: int


@dataclass(kw_only=True, repr=False, eq=False)
class ScalarRegressionChart(ScalarResponseChart):
    """The prediction error of a scalar response, with T² and SPE on its functional covariates.

    >>> import spckit as spc
    >>> train, tuning, new, truth = spc.simulate.profiles_example()
    >>> chart = spc.ScalarRegressionChart(response="y", covariates=["X1", "X2", "X3"]).fit(train, tuning)
    >>> bool(chart.monitor(new).table["alarm"][truth["group"] == "severe"].all())
    True
    """

    limits: Literal["auto", "empirical", "kde", "parametric", "student"] = option(  # type: ignore[assignment]
        "auto", "How limits are set; student is the prediction interval."
    )
    variance: float = option(0.9, "Share of the variance that the kept components must exceed.", share=True)
    n_components: int | Sequence[int] | None = option(None, "Components to keep: a count or a list.", least=1)
    selection: Literal["variance", "press", "gcv"] = option(
        "variance", "Choose components by variance, press or gcv."
    )
    min_share: float = option(
        0.0, "Never choose a component with this share of the variance or less.", least=0
    )
    chart_covariates: bool = option(True, "Also chart T² and SPE of the covariates.")

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            limits=_limits,
            as_published=self.limits != "auto",
            two_sided=["error", *duration_labels(self.schema_)],
            checks=[costly_variable, beats_the_mean],
        )

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        return schemas_of(self, train, x=covariate_names(self, raw(train)))

    def _labels(self) -> dict[str, str]:
        covariates = {"t2": "T² of the covariates", "spe": "SPE of the covariates"}
        return (covariates if self.chart_covariates else {}) | super()._labels()

    def _learn(self, inputs: Inputs, like: ScalarModel | None = None) -> ScalarModel:
        schema = self.schema_["x"]
        y = inputs["y"]
        if like is None:
            schema.require_variation(inputs["x"])
            require_varying_response(self.response, y)
        x = FunctionalPCA.of(inputs["x"], schema.smoother.basis)
        most = len(y) - 2  # leaves a degree of freedom for the intercept, and one for the error
        scores = (x.coordinates(inputs["x"]) @ x.components.vectors)[:, :most]
        slopes = y @ scores / (scores**2).sum(axis=0)

        # A choice that looks at the response is made anew in each fold, or held-out errors would be too small.
        looks_at_response = self.selection != "variance" and self.n_components is None
        if like is None or looks_at_response:
            used = _choose_components(self, x.components, scores, slopes, y)
        else:
            used = x.like(like.x).components.kept
        used = used[used < len(slopes)]

        errors = y - y.mean() - scores[:, used] @ slopes[used]
        freedom = len(y) - len(used) - 1
        sigma = float(np.sqrt(errors @ errors / freedom))
        # T² and SPE rest on the same components in every fold, whichever the regression uses.
        x = x.like(like.x) if like else replace(x, components=replace(x.components, kept=used))
        beta = x.components.vectors[:, used] @ slopes[used]
        return ScalarModel(x, float(y.mean()), beta, sigma, freedom)

    def _score(self, model: ScalarModel, inputs: Inputs) -> Scores:
        fit = model.intercept + model.x.coordinates(inputs["x"]) @ model.beta
        prediction = {"fit": fit, "error": inputs["y"] - fit}
        return prediction | t2_and_spe(model.x, inputs["x"]) | durations(inputs)

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        found = super()._compare(sample, scores, memory)
        limit = self.calibration_.limits["error"]
        if limit.rule != _PREDICTION_INTERVAL:
            return found
        half_width = _prediction_interval(self.model_, scores["t2"], limit.alpha)
        error = replace(found.statistics["error"], ucl=half_width, lcl=-half_width)
        return replace(found, statistics=found.statistics | {"error": error})

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """The response's row comes last, after those of the covariates if they are charted."""
        response = super()._attribute(found, position)
        if not self.chart_covariates:
            return response
        return pd.concat([contribution_table(self, found, position, self.model_.x), response])

    @property
    def components_(self) -> list[int]:
        """The components that are used, counted from 1."""
        return (self.model_.x.components.kept + 1).tolist()

    @property
    def intercept_(self) -> float:
        """The mean response of Phase I."""
        return self.model_.intercept

    @property
    def sigma_(self) -> float:
        """The standard deviation of the errors in Phase I."""
        return self.model_.sigma

    def coefficients(self, grid: ArrayLike) -> Array:
        """Evaluate the coefficient functions of the standardised covariates.

        Args:
            grid: Points of the domain.

        Returns:
            Array[point, variable].
        """
        require_fit(self, "coefficients")
        return self.model_.x.evaluate(self.model_.beta[None], np.atleast_1d(grid))[0]

    def coefficient_bands(
        self, grid: ArrayLike, *, level: float = 0.95, resamples: int = 100, random_state: int = 0
    ) -> tuple[Array, Array]:
        """Pointwise bootstrap bounds for `coefficients`, from refits on resampled reference curves.

        Args:
            grid: Points of the domain.
            level: The confidence at each point.
            resamples: The number of refits.
            random_state: The seed of the resampling.

        Returns:
            The lower and the upper bound, each as array[point, variable].
        """
        require_fit(self, "coefficient_bands")
        if not 0 < level < 1 or resamples < 2:
            raise DataError("level must lie between 0 and 1, and resamples must be at least 2.")
        rng = np.random.default_rng(random_state)
        inputs = self._phase1.sample.inputs
        learnt = self.calibration_.learnt
        betas = []
        for _ in range(resamples):
            resampled = take(inputs, rng.choice(learnt, len(learnt)))
            betas.append(self._learn(resampled, like=self.model_).beta)
        draws = self.model_.x.evaluate(np.array(betas), np.atleast_1d(grid))
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return low, high


def _limits(chart: ScalarRegressionChart, in_control: Scores) -> Limits:
    """Quantiles of the in-control statistics, except where the options ask for normal theory."""
    if chart.limits == "auto":
        return pooled_limits(chart, in_control)
    rule = "empirical" if chart.limits == "student" else chart.limits
    limits = FromScores(rule, chart.correction)(chart, in_control)
    by_statistic = limits.by_statistic
    if chart.limits == "parametric" and chart.chart_covariates:
        by_statistic["t2"] = chi_squared_t2(by_statistic["t2"], chart.model_.x)
    if chart.limits in ("student", "parametric"):
        by_statistic["error"] = Limit(by_statistic["error"].alpha, _PREDICTION_INTERVAL)
    return limits


def _prediction_interval(model: ScalarModel, t2: Array, alpha: float) -> Array:
    """The half-width for each curve. It grows with T², since unusual conditions are predicted less well."""
    n = model.freedom + len(model.x.components.kept) + 1
    quantile = -scipy.special.stdtrit(model.freedom, alpha / 2)
    return quantile * model.sigma * np.sqrt(1 + 1 / n + t2 / (n - 1))


def _choose_components(
    chart: ScalarRegressionChart, components: Components, scores: Array, slopes: Array, y: Array
) -> Array:
    """The positions of the components to regress on; at least the first."""
    if chart.n_components is not None:
        return components.keep(chart.variance, chart.n_components).kept
    if chart.selection == "variance":
        chosen = components.keep(chart.variance).kept
    else:
        improves = np.diff(selection_criterion(chart.selection, scores, slopes, y)) < 0
        chosen = np.flatnonzero(improves)
    chosen = chosen[components.shares[chosen] > chart.min_share]
    return chosen if len(chosen) else np.arange(1)


def selection_criterion(name: str, scores: Array, slopes: Array, y: Array) -> Array:
    """PRESS or GCV of the models with the leading 0, 1, 2, ... components."""

    def running_total(terms: Array) -> Array:
        return np.pad(np.cumsum(terms, axis=1), ((0, 0), (1, 0)))

    errors = (y - y.mean())[:, None] - running_total(scores * slopes)
    leverage = 1 / len(y) + running_total(scores**2 / (scores**2).sum(axis=0))
    if name == "gcv":
        return (errors**2).mean(axis=0) / (1 - leverage.mean(axis=0)) ** 2
    left_out_errors = errors / np.maximum(1 - leverage, 1e-12)  # a leverage of 1 would divide by zero
    return (left_out_errors**2).sum(axis=0)
