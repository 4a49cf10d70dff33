"""The functional PCA chart of Colosimo and Pacella (2010), for one variable or several.

Curves in control differ from their mean in a few habitual ways: all a little higher, say, or with a later peak.
Principal component analysis finds those patterns, and the chart asks two questions of each new curve.

1. The readings are smoothed into a curve X(t), and standardised by the mean and standard deviation of Phase I:
   Z(t) = (X(t) − μ(t)) / σ(t).
2. The patterns are the eigenfunctions ψ₁, ψ₂, ... of the covariance of Z, and the eigenvalues λ₁ ≥ λ₂ ≥ ... are
   their variances. The first M are kept: by default, enough to hold more than 90% of the variance.
3. A curve's score ξₘ = ∫ Z(t) ψₘ(t) dt says how much of pattern m it has.
4. Has it an unusual amount of the usual patterns?    T² = Σₘ ξₘ² / λₘ
   Has it something that they cannot describe?        SPE = ∫ (Z(t) − Σₘ ξₘ ψₘ(t))² dt

Either statistic above its limit is an alarm, so each gets half of alpha; `pooled_limits.py` has the exception.
With several variables, the integrals are summed over them, and a variable's term is its contribution to an alarm.

The notation follows Capezza et al. (2023), section 2.1 and equations 3 and 4. The linear algebra is in `fpca.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.profiles.contributions import contribution_table
from spckit.charts.profiles.curve_chart import (
    ProfileChart,
    costly_variable,
    duration_labels,
    durations,
    schemas_of,
)
from spckit.charts.profiles.fpca import T2_AND_SPE, FunctionalPCA, chi_squared_t2, t2_and_spe
from spckit.charts.profiles.pooled_limits import pooled_limits
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw
from spckit.core.assessment import Assessment, Inputs, Scores
from spckit.core.chart import require_fit
from spckit.core.hold_out import CrossFit
from spckit.core.limits import Limits
from spckit.core.phase_one import PhaseOne


@dataclass(kw_only=True, repr=False, eq=False)
class FunctionalPCAChart(ProfileChart):
    """Hotelling's T² and SPE on the principal components of curves (Capezza et al. 2023, equations 3, 4).

    >>> import spckit as spc
    >>> days = spc.Curves.from_series(spc.datasets.i94_traffic_hourly(), variables=["vehicles"])
    >>> weekdays = days[days.ids.day_of_week < 5]
    >>> chart = spc.FunctionalPCAChart(alpha=0.05).fit(weekdays["2017":"2017"])
    >>> chart.monitor(weekdays["2018":]).explain("2018-01-22")
    2018-01-22: Unusual magnitude...: vehicles lower than usual from ...
    """

    variance: float = option(0.9, "Share of the variance that the kept components must exceed.", share=True)
    n_components: int | Sequence[int] | None = option(None, "Components to keep: a count or a list.", least=1)
    scale: bool = option(True, "Divide each variable by its pointwise standard deviation.")

    def _phase_one(self) -> PhaseOne:
        """Gross outliers are set aside. Then each tenth of the curves is scored by a model of the others."""
        return PhaseOne(
            hold_out=CrossFit(folds=10),
            limits=_limits,
            as_published=self.limits != "auto",
            two_sided=duration_labels(self.schema_),
            levels=_leading_scores,
            checks=[costly_variable],
        )

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        """All the variables are smoothed alike. Their spline coefficients[curve, variable, function] are "x"."""
        return schemas_of(self, train, x=raw(train).variables)

    def _labels(self) -> dict[str, str]:
        """Aligning batches hides how long they took, so their durations are charted too."""
        return T2_AND_SPE | duration_labels(self.schema_)

    def _learn(self, inputs: Inputs, like: FunctionalPCA | None = None) -> FunctionalPCA:
        """The mean, the standard deviation and the patterns (steps 1 and 2)."""
        schema = self.schema_["x"]
        if like is None:
            schema.require_variation(inputs["x"], each=self.scale)
        model = FunctionalPCA.of(inputs["x"], schema.smoother.basis, scale=self.scale)
        if like is not None:
            # A model of part of Phase I keeps the same components as the whole, so that their T² compare.
            return model.like(like)
        return model.keep(self.variance, self.n_components)

    def _score(self, model: FunctionalPCA, inputs: Inputs) -> Scores:
        """T² and SPE of each curve (steps 3 and 4)."""
        return t2_and_spe(model, inputs["x"]) | durations(inputs)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """Each variable's contributions, and where along the curve it departs."""
        return contribution_table(self, found, position, self.model_)

    @property
    def n_components_(self) -> int:
        """The number of components kept."""
        return len(self.model_.components.kept)

    @property
    def components_(self) -> list[int]:
        """The kept components, counted from 1."""
        return (self.model_.components.kept + 1).tolist()

    @property
    def eigenvalues_(self) -> Array:
        """The variance of every component, largest first."""
        return self.model_.components.eigenvalues

    def eigenfunctions(self, grid: ArrayLike) -> Array:
        """Evaluate the kept eigenfunctions.

        Args:
            grid: Points of the domain.

        Returns:
            Array[component, point, variable].
        """
        require_fit(self, "eigenfunctions")
        return self.model_.evaluate(self.model_.components.loadings.T, np.atleast_1d(grid))

    def scores(self, curves: AnyCurves) -> pd.DataFrame:
        """How much of each kept component some curves have.

        Args:
            curves: Curves with the variables of the reference.

        Returns:
            A row for each curve and a column for each component; missing where a curve cannot be assessed.
        """
        require_fit(self, "scores")
        sample = self._take(curves)
        scores = np.where(sample.usable[:, None], self.model_.scores(sample.inputs["x"]), np.nan)
        return pd.DataFrame(scores, index=sample.ids, columns=self.components_)


def _limits(chart: FunctionalPCAChart, in_control: Scores) -> Limits:
    """The limits are quantiles of the in-control statistics, except that a parametric T² has a law of its own."""
    limits = pooled_limits(chart, in_control)
    if chart.limits == "parametric":
        limits.by_statistic["t2"] = chi_squared_t2(limits.by_statistic["t2"], chart.model_)
    return limits


def _leading_scores(chart: FunctionalPCAChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    """A step or a second mode in Phase I becomes a leading component, so the checks look for it in those scores."""
    model = chart.model_
    return model.components.leading(model.coordinates(inputs["x"]), "curves'")
