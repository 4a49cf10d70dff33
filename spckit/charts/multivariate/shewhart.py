"""The Shewhart chart of individual readings: the simplest control chart."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.multivariate.rows import Variables
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Inputs, Sample, Scores
from spckit.core.checks import Check
from spckit.core.tails import outliers


@dataclass(kw_only=True, repr=False, eq=False)
class ShewhartChart(Chart):
    """Each column of a table against its own limits, named "value_<column>". They share `alpha` equally.

    >>> chart = ShewhartChart(limits="parametric").fit(pd.DataFrame({"g": [9, 10, 11, 10, 9, 11, 10]}))
    >>> chart.monitor(pd.DataFrame({"g": [10, 13]})).table["alarm"].tolist()
    [False, True]
    """

    _folds = 1

    alpha: float = option(0.0027, "False-alarm probability per observation.", share=True)
    limits: Literal["auto", "empirical", "kde", "parametric"] = option("auto", "How limits are set.")

    @property
    def mean_(self) -> pd.Series:
        """The mean of each column in Phase I."""
        return pd.Series(self.model_["mean"], self.schema_.names)

    @property
    def sd_(self) -> pd.Series:
        """The standard deviation of each column in Phase I."""
        return pd.Series(self.model_["sd"], self.schema_.names)

    def _schema(self, train: pd.DataFrame) -> Variables:
        return Variables.learn(train)

    def _take(self, data: pd.DataFrame) -> Sample:
        return replace(self.schema_.read(data, "reading"), scored_with_blanks=True)

    def _labels(self) -> dict[str, str]:
        return {f"value_{name}": str(name) for name in self.schema_.names}

    def _is_two_sided(self, name: str) -> bool:
        return True

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, Array]:
        return {"mean": inputs["x"].mean(axis=0), "sd": inputs["x"].std(axis=0, ddof=1)}

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        return dict(zip(self._labels(), inputs["x"].T, strict=True))

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        values = pd.Series(found.sample.inputs["x"][position], self.schema_.names)
        return pd.DataFrame({"value": values, "standard deviations": (values - self.mean_) / self.sd_})

    def _screen(self, inputs: Inputs) -> Array:
        return outliers(self._diagnostics(self._score(None, inputs)))

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        return super()._compare(sample, scores, memory).despite_gaps()

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        return [self.schema_.check()]
