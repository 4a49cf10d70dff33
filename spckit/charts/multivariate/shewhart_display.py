"""The Shewhart chart in words and pictures."""

import numpy as np
import scipy

from spckit.base.errors import listing
from spckit.base.wording import number, told_apart
from spckit.charts.multivariate.rows_display import RowPresentation
from spckit.charts.multivariate.shewhart import ShewhartChart
from spckit.core.assessment import Statistic
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures, passed
from spckit.display.views import Layer, Line, Panel, Points, Style, grid_of, histogram


class ShewhartPresentation(RowPresentation, of=ShewhartChart):
    title = "Shewhart chart"
    about = "Each reading is compared with limits set from Phase I. One beyond them raises an alarm."
    continuous = True

    @property
    def _modelled(self) -> dict[str, Statistic]:
        """The statistics, without those of the plant columns that have limits of their own."""
        return {name: self.found.statistics[name] for name in self.chart.calibration_.limits}

    def model_facts(self) -> dict[str, str]:
        ranges = [
            f"{self.found.statistics[name].label} {' to '.join(told_apart([limit.low, limit.high]))}"
            for name, limit in self.chart.calibration_.limits.items()
        ]
        allowed = {"Lower to upper limit": listing(ranges)}
        if self.chart.limits != "parametric":
            return super().model_facts() | allowed
        reach = -scipy.special.ndtri(self.chart.alpha / len(self._modelled) / 2)
        return {"Limits": f"the mean ± {number(reach)} standard deviations"} | allowed

    def model_statements(self, position: int) -> list[Statement]:
        gaps = self.finding(position)["difference"]
        gap_of = dict(zip(self._modelled, gaps, strict=True))
        statistics = self._modelled
        beyond = self.signalling(position, *statistics)
        worst_first = sorted(beyond, key=lambda name: -statistics[name].severity[position])
        text = f"{listing(passed(statistics[name], position) for name in beyond)}."
        return [Statement(text, [Departure.by(statistics[name].label, gap_of[name]) for name in worst_first])]

    def _histogram(self, name: str, *more: Layer) -> Panel:
        calibration = self.chart.calibration_
        bars = histogram(calibration.scores[name], "Phase I")
        limit = calibration.limits[name]
        x = np.repeat([[limit.low], [limit.high]], 2, axis=1)
        limits = Line(x, [[0, np.max(bars.y)]] * 2, "limits", "limit")
        return Panel(self.found.statistics[name].label, [bars, limits, *more], ylabel="readings")

    def model_panels(self, position: int) -> list[Panel]:
        name, statistic = max(self._modelled.items(), key=lambda item: item[1].severity[position])
        style: Style = "alarm" if statistic.signals[position] else "chosen"
        return [self._histogram(name, Points(statistic.values[[position]], [0], "this reading", style))]

    def pictures(self) -> Pictures:
        return {"histograms": lambda: grid_of([self._histogram(name) for name in list(self._modelled)[:8]])}
