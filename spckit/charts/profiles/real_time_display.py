"""Curves that are looked at several times, in words and pictures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing, plural
from spckit.base.wording import percent
from spckit.charts.profiles.real_time import RealTimeChart
from spckit.core.assessment import Assessment, Statistic
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures, Presentation, present
from spckit.display.views import Layer, Line, Panel, Points, View


class RealTimePresentation(Presentation, of=RealTimeChart):
    """Each look is shown as its own chart would show it."""

    title = "Real-time chart"

    def __init__(self, chart: RealTimeChart, found: Assessment) -> None:
        super().__init__(chart, found)
        self.rows_per_observation = [present(*pair) for pair in zip(chart.model_, found.details, strict=True)]
        self.fractions, self.last = list(chart.fractions), self.rows_per_observation[-1]

    def _look(self, position: int) -> tuple[Presentation, int]:
        curve, n = divmod(position, len(self.rows_per_observation))
        return self.rows_per_observation[n], curve

    def heading(self) -> tuple[str, str]:
        title, about = self.last.heading()
        return (
            f"{title} in real time",
            f"{about} The chart is fitted anew to the early part of the curves, for each look.",
        )

    def facts(self) -> dict[str, str]:
        noun, together = self.last.noun, self.chart.alpha_per == "curve"
        promise = "all of them together" if together else f"each, so more {plural(noun)} than that alarm"
        looks = f"at {listing(map(percent, self.fractions), 12)} of each {noun}, with alpha for {promise}"
        return {"Looks": looks} | {f"{name} (last look)": fact for name, fact in self.last.facts().items()}

    def finding(self, position: int) -> pd.DataFrame:
        look, curve = self._look(position)
        return look.finding(curve)

    def reason(self, position: int) -> str:
        (look, curve), first = self._look(position), int(self.found.alarmed[self.steps(position)].argmax())
        return f"{look.reason(curve)} First alarm at {percent(self.fractions[first])} of the {look.noun}."

    def departures(self, position: int) -> list[Departure]:
        look, curve = self._look(position)
        return look.departures(curve)

    def panels(self, position: int) -> list[Panel]:
        (look, curve), ends = self._look(position), self.chart.schema_[-1].domains
        curves = [over_domain(panel, (ends.min(), ends.max())) for panel in look.panels(curve)[:1]]
        return [*curves, path_panel(self.found, self.steps(position), position, self.fractions)]

    def control_view(self) -> View:
        """One point a curve. Limits differ from look to look, so values are shown as multiples of theirs."""
        found, shape = self.found, (-1, len(self.rows_per_observation))
        statistics = {
            name: Statistic(
                f"{s.label}: worst look ÷ limit", s.severity.reshape(shape).max(axis=1), 1.0, None, s.decides
            )
            for name, s in found.statistics.items()
        }
        notes = np.where(found.assessed.reshape(shape).any(axis=1), "", "not assessed")
        aside = None if found.set_aside is None else np.asarray(found.set_aside.reshape(shape).any(axis=1))
        view = control_view(Assessment(self.last.found.sample, {}, statistics, notes, set_aside=aside))
        rows = shape[1] * np.arange(len(notes)) + found.severity.reshape(shape).argmax(axis=1)
        panels = [replace(p, observations=(*p.observations[:2], rows)) for p in view.panels if p.observations]
        return replace(view, panels=panels)

    def pictures(self) -> Pictures:
        return self.last.pictures()

    def controls(self) -> list[Control]:
        per = Control.over("alpha per", "alpha_per", ("curve", "fraction"), self.chart.alpha_per)
        return [self.last.controls()[0], per]

    def episodes(self) -> list[Array]:
        alarmed = self.found.alarmed.reshape(-1, len(self.rows_per_observation))
        return [
            curve * len(self.rows_per_observation) + np.flatnonzero(alarmed[curve])
            for curve in np.flatnonzero(alarmed.any(axis=1))
        ]

    def name(self, first: int, last: int) -> str:
        (a, n), (b, m) = (divmod(position, len(self.rows_per_observation)) for position in (first, last))
        looks = " to ".join(dict.fromkeys(percent(self.fractions[look]) for look in (n, m)))
        return f"{self.last.name(a, b)} at {looks}" if a == b else self.last.name(a, b)

    def locate(self, id: Any) -> int:
        """An (id, fraction) is that row. An id is its curve's last alarm, or else its latest look."""
        id, fraction = id if isinstance(id, tuple) else (id, None)
        steps = self.steps(self.last.locate(id) * len(self.rows_per_observation))
        if fraction is None:
            choices = steps[self.found.alarmed[steps]], steps[self.found.assessed[steps]], steps[:1]
            return int(next(rows for rows in choices if len(rows))[-1])
        if fraction not in self.fractions:
            raise DataError(
                f"There is no look at fraction {fraction}; there are {listing(self.fractions, 20)}."
            )
        return int(steps[self.fractions.index(fraction)])

    def steps(self, position: int) -> Array:
        return (
            position - position % len(self.rows_per_observation) + np.arange(len(self.rows_per_observation))
        )


def path_panel(found: Assessment, steps: Array, position: int, fractions: Sequence[float]) -> Panel:
    """One curve's statistics against the limits, up to the look at `position`; later looks are grey."""
    x, seen = 100 * np.array(fractions), found.assessed[steps] & (steps <= position)
    layers: list[Layer] = [Line(x[[0, -1]], [1, 1], "limit", "limit"), Line([], [0], style="reference")]
    for statistic in found.statistics.values():
        if statistic.decides:
            y, out = np.where(seen, statistic.severity[steps], np.nan), seen & statistic.signals[steps]
            name = statistic.label.split(" (")[0].replace("of the ", "")
            layers += [
                Line(
                    x, np.where(found.assessed[steps], statistic.severity[steps], np.nan), style="reference"
                ),
                Line(x, y, name, "series"),
                Points(x, y, style="series"),
                Points(x[out], y[out], style="alarm"),
            ]
    return Panel("Path", layers, "% of the domain", "times the limit")


def over_domain(panel: Panel, domain: tuple[float, float]) -> Panel:
    """A picture of a curve with room for the part still to come, so that a replay holds still."""
    if not any(isinstance(layer, Line) and np.ndim(layer.y) == 2 for layer in panel.layers):
        return panel
    return replace(panel, layers=[*panel.layers, Line(domain, [np.nan, np.nan])])
