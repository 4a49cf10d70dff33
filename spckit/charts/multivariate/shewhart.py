"""The Shewhart chart of individual readings: the simplest control chart.

Each reading is its own statistic. With p columns, each has a lower and an upper limit with alpha / 2p beyond it.
By default these are read off Phase I. With `limits="parametric"` they are the textbook's

    mean ± z sd,    where a standard normal value exceeds z with probability alpha / 2p,

so that one column at alpha = 0.0027 has the three-sigma limits.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from spckit.base.arrays import Array
from spckit.base.options import option
from spckit.charts.multivariate.rows import RowSample, Variables, check_variables, with_own_limits
from spckit.core import screening
from spckit.core.assessment import Assessment, Inputs, Sample, Scores
from spckit.core.chart import Chart
from spckit.core.hold_out import in_sample
from spckit.core.limits import FromScores
from spckit.core.phase_one import PhaseOne, scores_of


@dataclass(kw_only=True, repr=False, eq=False)
class ShewhartChart(Chart):
    """Each column of a table against its own limits, named "value_<column>". They share `alpha` equally.

    >>> chart = ShewhartChart(limits="parametric").fit(pd.DataFrame({"g": [9, 10, 11, 10, 9, 11, 10]}))
    >>> chart.monitor(pd.DataFrame({"g": [10, 13]})).table["alarm"].tolist()
    [False, True]
    """

    alpha: float = option(0.0027, "False-alarm probability per observation.", share=True)
    limits: Literal["auto", "empirical", "kde", "parametric"] = option("auto", "How limits are set.")

    @property
    def mean_(self) -> pd.Series:
        """The mean of each column in Phase I."""
        return pd.Series(self.model_["mean"], self.schema_.charted)

    @property
    def sd_(self) -> pd.Series:
        """The standard deviation of each column in Phase I."""
        return pd.Series(self.model_["sd"], self.schema_.charted)

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=screening.by_own_scores,
            hold_out=in_sample,
            limits=FromScores(self.limits),
            two_sided=self._labels().keys(),
            as_published=self.limits != "auto",
            checks=[check_variables],
        )

    def _schema(self, train: pd.DataFrame) -> Variables:
        return Variables.learn(train)

    def _take(self, data: pd.DataFrame, totals: Array | None = None) -> RowSample:
        return replace(self.schema_.read(data, "reading", totals=totals), scored_with_blanks=True)

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        """All that the chart remembers is the last reading of each running total."""
        readings = self._take(data, self.memory_)
        found = self._compare(readings, scores_of(self, readings), None)
        return replace(found, memory=readings.totals)

    def _labels(self) -> dict[str, str]:
        columns = zip(self.schema_.names, self.schema_.charted, strict=True)
        return {f"value_{name}": str(charted) for name, charted in columns}

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, Array]:
        return {"mean": inputs["x"].mean(axis=0), "sd": inputs["x"].std(axis=0, ddof=1)}

    def _score(self, model: Any, inputs: Inputs) -> Scores:
        return dict(zip(self._labels(), inputs["x"].T, strict=True))

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        values = pd.Series(found.sample.inputs["x"][position], self.schema_.charted)
        differences = values - self.mean_
        return pd.DataFrame(
            {"value": values, "standard deviations": differences / self.sd_, "difference": differences}
        )

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """A reading beyond its limits alarms even if another column of its row is blank."""
        return with_own_limits(super()._compare(sample, scores, memory), sample).despite_gaps()
