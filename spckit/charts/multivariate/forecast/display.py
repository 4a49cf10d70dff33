"""The forecast error chart in words and pictures."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number
from spckit.charts.multivariate.forecast.chart import ForecastErrorChart
from spckit.core.assessment import runs
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.panels import row_panel
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Bars, Line, Panel, View

_BEFORE, _AFTER = 80, 60


class ForecastPresentation(Presentation, of=ForecastErrorChart):
    title = "Forecast error chart"
    about = (
        "Each row is forecast from the rows before it, by a model learnt from Phase I. The shift is large when some "
        "tags keep missing their forecast in one direction; the spread, when the misses are larger than usual. Either "
        "raises an alarm. Both are moving averages, so alarms come in runs, false ones too."
    )

    def facts(self) -> dict[str, str]:
        chart, rows = self.chart, count(len(self.chart.calibration_.rows), "row")
        tags = count(len(chart.variables_), "tag")
        states = {"States": listing(chart.schema_.states)} if chart.state else {}
        source = (
            "of the tuning set"
            if chart.tuning_ is not None
            else "of Phase I, each forecast by a model fitted without it"
        )
        return {
            "Model": f"{tags} from the last {count(chart.lags, 'row')}, weight {chart.weight:g}",
            **states,
            "Limits": f"from {rows} {source}, allowing for their likeness",
        }

    def reason(self, position: int) -> str:
        table = self.finding(position)
        return "; ".join(_clause(row) for _, row in table[table["blamed"]].iterrows()) + "."

    def departures(self, position: int) -> list[Departure]:
        table = self.finding(position)
        return [_departure(row) for _, row in table[table["blamed"]].iterrows()]

    def episodes(self) -> list[Array]:
        """An average near its limit flickers, so a lull within its memory does not end an episode."""
        return runs(self.found.alarmed, round(1 / self.chart.weight))

    def leading_row(self, episode: Array, worst: int) -> int:
        """A fault spreads through a plant, so its beginning says most about its cause."""
        early = episode[episode <= episode[0] + 2]
        return int(early[self.found.severity[early].argmax()])

    def episode_facts(self) -> dict[str, Callable[[Array, int], Any]]:
        return {"variables": lambda _, row: ", ".join(found.subject for found in self.departures(row))}

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return []
        table, before = self.finding(position), min(position + 1, _BEFORE)
        values, forecasts, _ = self.chart.forecasts(self.found, position, before, _AFTER)
        ids, panels = self.found.ids[position + 1 - before :][: len(values)], []
        for name, row in table.iloc[: 3 if table["blamed"].sum() > 1 else 1].iterrows():
            tag, alarm = self.chart.variables_.index(name), self.found.alarmed[position] and row["blamed"]
            panel = row_panel(
                str(name), ids, values[:, tag], before - 1, alarm, ("forecast", forecasts[:, tag])
            )
            panels.append(
                replace(panel, layers=[Line([], [row["usual"]], "usual", "reference"), *panel.layers])
            )
        top = table.iloc[:8]
        return [*panels, Panel("Which tag?", [Bars(list(map(str, top.index)), top["evidence"])], "evidence")]

    def _predictability(self) -> View:
        """In a tag that is forecast well, a small sudden fault shows."""
        model = self.chart.model_.by_state[0]
        left = 100 * model.typical_error / model.sd
        shown = np.argsort(left)[np.unique(np.linspace(0, len(left) - 1, 15).astype(int))]
        bars = Bars([str(self.chart.variables_[n]) for n in shown], left[shown])
        return View(
            [Panel("Typical forecast error, from best to worst", [bars], "% of the tag's standard deviation")]
        )

    def pictures(self) -> Pictures:
        return {"errors": self._predictability}

    def controls(self) -> list[Control]:
        weight = Control.over(
            "weight", "weight", (0.05, 0.1, 0.2, 0.5, 1.0), self.chart.weight, "{:g}".format
        )
        return [*super().controls(), Control.over("lags", "lags", range(5), self.chart.lags), weight]


def _swings(tag: pd.Series) -> bool:
    return bool(abs(tag["difference"]) < 0.5 * tag["swing"])


def _departure(tag: pd.Series) -> Departure:
    if _swings(tag):
        return Departure(str(tag.name), "swinging more than usual", max(tag["swing"] - tag["usual_swing"], 0))
    away = tag["value"] - tag["usual"]
    if away * tag["difference"] > 0:
        return Departure.by(tag.name, away)
    return Departure.by(tag.name, tag["difference"], "forecast")


def _clause(tag: pd.Series) -> str:
    def side(size: float) -> str:
        return f"{number(abs(size))} {'above' if size > 0 else 'below'}"

    if _swings(tag):
        swing, usual = number(tag["swing"]), number(tag["usual_swing"])
        return f"{tag.name} swings by {swing} about its forecast, where {usual} is usual"
    away = tag["value"] - tag["usual"]
    level = f", and {side(away)} its usual level" if away * tag["difference"] > 0 else ""
    return f"{tag.name} is {side(tag['difference'])} its forecast{level}"
