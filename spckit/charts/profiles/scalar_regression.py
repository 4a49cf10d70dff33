"""The chart of a scalar regressed on curves (Capezza et al. 2023, section 2.3.1)."""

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
from spckit.charts.profiles.chart import pca_scores
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.scalar_response import ScalarResponseChart
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, take
from spckit.core.chart import require_fit
from spckit.core.limits import Limit, Rule
from spckit.core.pca import Components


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

    @property
    def _rule(self) -> Rule:
        return "empirical" if self.limits == "student" else self.limits

    def _labels(self) -> dict[str, str]:
        covariates = {"t2": "T² of the covariates", "spe": "SPE of the covariates"}
        return (covariates if self.chart_covariates else {}) | super()._labels()

    def _learn(self, inputs: Inputs, like: ScalarModel | None = None) -> ScalarModel:
        if like is None:
            self._require_variation(inputs)
        x, y = self._components(inputs, "x", check=False), inputs["y"]
        scores = (x.coordinates(inputs["x"]) @ x.components.vectors)[:, : len(y) - 2]
        slopes = y @ scores / (scores**2).sum(axis=0)
        # A choice that looks at the response is made anew in each fold, or held-out errors would be too small.
        copied = like is not None and (self.selection == "variance" or self.n_components is not None)
        used = (
            x.like(like.x).components.kept
            if like and copied
            else self._choose(x.components, scores, slopes, y)
        )
        used = used[used < len(slopes)]
        errors, freedom = y - y.mean() - scores[:, used] @ slopes[used], len(y) - len(used) - 1
        x = x.like(like.x) if like else replace(x, components=replace(x.components, kept=used))
        beta = x.components.vectors[:, used] @ slopes[used]
        return ScalarModel(x, float(y.mean()), beta, float(np.sqrt(errors @ errors / freedom)), freedom)

    def _choose(self, components: Components, scores: Array, slopes: Array, y: Array) -> Array:
        if self.n_components is not None:
            return components.keep(self.variance, self.n_components).kept
        if self.selection == "variance":
            chosen = components.keep(self.variance).kept
        else:
            chosen = np.flatnonzero(np.diff(selection_criterion(self.selection, scores, slopes, y)) < 0)
        chosen = chosen[components.shares[chosen] > self.min_share]
        return chosen if len(chosen) else np.arange(1)

    def _score(self, model: ScalarModel, inputs: Inputs) -> Scores:
        fit = model.intercept + model.x.coordinates(inputs["x"]) @ model.beta
        return {
            "fit": fit,
            "error": inputs["y"] - fit,
            **pca_scores(model.x, inputs["x"]),
            **durations(inputs),
        }

    def _kept_components(self, name: str) -> int:
        return len(self.components_)

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        limits = super()._limits(reference)
        if self.limits in ("student", "parametric"):
            limits["error"] = Limit(limits["error"].alpha, "prediction interval")
        return limits

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        found, limit, model = (
            super()._compare(sample, scores, memory),
            self.calibration_.limits["error"],
            self.model_,
        )
        if limit.rule != "prediction interval":
            return found
        n = model.freedom + len(self.components_) + 1
        reach = -scipy.special.stdtrit(model.freedom, limit.alpha / 2) * model.sigma
        reach = reach * np.sqrt(1 + 1 / n + scores["t2"] / (n - 1))
        error = replace(found.statistics["error"], ucl=reach, lcl=-reach)
        return replace(found, statistics=found.statistics | {"error": error})

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        if self.chart_covariates:
            return self._contributions(found, position, self.model_.x)
        return super()._attribute(found, position)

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
        """The coefficient functions of the standardised covariates, as array[point, variable]."""
        require_fit(self, "coefficients")
        return self.model_.x.evaluate(self.model_.beta[None], np.atleast_1d(grid))[0]

    def coefficient_bands(
        self, grid: ArrayLike, *, level: float = 0.95, resamples: int = 100, random_state: int = 0
    ) -> tuple[Array, Array]:
        """Pointwise bootstrap bounds for `coefficients`, from refits on resampled reference curves."""
        require_fit(self, "coefficient_bands")
        if not 0 < level < 1 or resamples < 2:
            raise DataError("level must lie between 0 and 1, and resamples must be at least 2.")
        sample, rng = self._phase1.sample, np.random.default_rng(random_state)
        learnt = self.calibration_.learnt
        models = (
            self._learn(take(sample.inputs, rng.choice(learnt, len(learnt))), self.model_)
            for _ in range(resamples)
        )
        draws = self.model_.x.evaluate(np.array([model.beta for model in models]), np.atleast_1d(grid))
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return low, high


def selection_criterion(name: str, scores: Array, slopes: Array, y: Array) -> Array:
    """PRESS or GCV of the models with the leading 0, 1, 2, ... components."""
    n = len(y)
    errors = (y - y.mean())[:, None] - np.pad(np.cumsum(scores * slopes, axis=1), ((0, 0), (1, 0)))
    leverage = 1 / n + np.pad(np.cumsum(scores**2 / (scores**2).sum(axis=0), axis=1), ((0, 0), (1, 0)))
    if name == "gcv":
        return (errors**2).mean(axis=0) / (1 - leverage.mean(axis=0)) ** 2
    return ((errors / np.maximum(1 - leverage, 1e-12)) ** 2).sum(axis=0)
