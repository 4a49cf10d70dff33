"""The functional PCA chart of Colosimo and Pacella (2010), for one variable or several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.profiles.chart import T2_AND_SPE, ProfileChart, pca_scores
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.schema import AnyCurves
from spckit.core.assessment import Assessment, Inputs, Scores
from spckit.core.chart import require_fit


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

    def _roles(self, train: AnyCurves) -> dict[str, Sequence[str]]:
        return {"x": train.variables}

    def _labels(self) -> dict[str, str]:
        return T2_AND_SPE | self._duration_labels()

    def _learn(self, inputs: Inputs, like: FunctionalPCA | None = None) -> FunctionalPCA:
        model = self._components(inputs, "x", scale=self.scale, check=like is None)
        return model.keep(self.variance, self.n_components) if like is None else model.like(like)

    def _score(self, model: FunctionalPCA, inputs: Inputs) -> Scores:
        return pca_scores(model, inputs["x"]) | durations(inputs)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        return self._contributions(found, position, self.model_)

    def _levels(self, inputs: Inputs, scores: Scores) -> dict[str, Array]:
        return self.model_.components.leading(self.model_.coordinates(inputs["x"]), "curves'")

    def _kept_components(self, name: str) -> int:
        return self.n_components_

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
        """The kept eigenfunctions as array[component, point, variable]."""
        require_fit(self, "eigenfunctions")
        return self.model_.evaluate(self.model_.components.loadings.T, np.atleast_1d(grid))

    def scores(self, curves: AnyCurves) -> pd.DataFrame:
        """Each curve's scores on the kept components; missing where it cannot be assessed."""
        require_fit(self, "scores")
        sample = self._take(curves)
        scores = np.where(sample.usable[:, None], self.model_.scores(sample.inputs["x"]), np.nan)
        return pd.DataFrame(scores, index=sample.ids, columns=self.components_)
