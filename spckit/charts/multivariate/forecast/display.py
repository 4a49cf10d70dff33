"""The forecast error chart in words and pictures."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number
from spckit.charts.multivariate.forecast.chart import ForecastErrorChart, forecasts_around
from spckit.charts.multivariate.rows import Variables
from spckit.charts.multivariate.rows_display import RowPresentation
from spckit.core.assessment import runs
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement
from spckit.display.panels import row_panel
from spckit.display.presentation import Pictures
from spckit.display.views import Bars, Line, Panel, View

_BEFORE = 80  # rows that a picture shows up to the chosen one
_AFTER = 60
_MOST_BARS = 15


class ForecastPresentation(RowPresentation, of=ForecastErrorChart):
    title = "Forecast error chart"
    about = (
        "Each row is forecast from the rows before it, by a model learnt from Phase I. The shift is large when some "
        "tags keep missing their forecast in one direction; the spread, when the misses are larger than usual; the "
        "jump, when one row misses by far. Any of them raises an alarm. The shift and the spread are moving averages, "
        "so alarms come in runs, false ones too."
    )

    @property
    def variables(self) -> Variables:
        return self.chart.schema_.variables

    def model_facts(self) -> dict[str, str]:
        chart = self.chart
        rows = count(len(chart.calibration_.rows), "row")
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

    def model_statements(self, position: int) -> list[Statement]:
        table = self.finding(position)
        clauses, departures = zip(*(_told(tag) for _, tag in table[table["blamed"]].iterrows()), strict=True)
        return [Statement("; ".join(clauses) + ".", departures)]

    def episodes(self) -> list[Array]:
        """An average near its limit flickers, so a lull within its memory does not end an episode."""
        return runs(self.found.alarmed, round(1 / self.chart.weight))

    def leading_row(self, episode: Array, worst: int) -> int:
        """A fault spreads through a plant, so its beginning says most about its cause."""
        early = episode[episode <= episode[0] + 2]
        return int(early[self.found.severity[early].argmax()])

    def episode_facts(self) -> dict[str, Callable[[Array, int], Any]]:
        return {"variables": lambda _, row: ", ".join(found.subject for found in self.departures(row))}

    def model_panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return []
        table = self.finding(position)
        before = min(position + 1, _BEFORE)
        values, forecasts, _ = forecasts_around(self.chart.model_, self.found, position, before, _AFTER)
        ids = self.found.ids[position + 1 - before :][: len(values)]
        shown = 3 if table["blamed"].sum() > 1 else 1
        panels = []
        for name, row in table.iloc[:shown].iterrows():
            tag = self.chart.variables_.index(name)
            alarm = self.found.alarmed[position] and row["blamed"]
            forecast = ("forecast", forecasts[:, tag])
            panel = row_panel(str(name), ids, values[:, tag], before - 1, alarm, forecast)
            usual = Line([], [row["usual"]], "usual", "reference")
            panels.append(replace(panel, layers=[usual, *panel.layers]))
        top = table.iloc[:8]
        return [*panels, Panel("Which tag?", [Bars(list(map(str, top.index)), top["evidence"])], "evidence")]

    def _predictability(self) -> View:
        """In a tag that is forecast well, a small sudden fault shows."""
        model = self.chart.model_.by_state[0]
        left = 100 * model.typical_error / model.sd
        ranks = np.unique(np.linspace(0, len(left) - 1, _MOST_BARS).astype(int))
        shown = np.argsort(left)[ranks]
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


def _told(tag: pd.Series) -> tuple[str, Departure]:
    """A blamed tag's clause in the sentence, and its departure."""
    swings = abs(tag["difference"]) < 0.5 * tag["swing"]
    if swings:
        clause = (
            f"{tag.name} swings by {number(tag['swing'])} about its forecast, "
            f"where {number(tag['usual_swing'])} is usual"
        )
        excess = max(tag["swing"] - tag["usual_swing"], 0)
        return clause, Departure(str(tag.name), "swinging more than usual", excess)
    clause = f"{tag.name} is {_gap(tag['difference'])} its forecast"
    from_usual = tag["value"] - tag["usual"]
    level_agrees = from_usual * tag["difference"] > 0
    if level_agrees:
        return f"{clause}, and {_gap(from_usual)} its usual level", Departure.by(tag.name, from_usual)
    return clause, Departure.by(tag.name, tag["difference"], "forecast")


def _gap(size: float) -> str:
    return f"{number(abs(size))} {'above' if size > 0 else 'below'}"
