"""Curves in progress, in words and pictures. A look is the judging of a curve at one fraction."""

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
from spckit.display.departure import Statement
from spckit.display.presentation import Pictures, Presentation, present
from spckit.display.views import Layer, Line, Panel, Points, View


class RealTimePresentation(Presentation, of=RealTimeChart):
    """Each look is shown as its own chart would show it. The rows of one curve follow each other."""

    title = "Real-time chart"

    def __init__(self, chart: RealTimeChart, found: Assessment) -> None:
        super().__init__(chart, found)
        self.fractions = list(chart.fractions)
        self.looks = [
            present(part, look) for part, look in zip(chart.charts_.values(), found.details, strict=True)
        ]
        self.last = self.looks[-1]

    def _look(self, position: int) -> tuple[Presentation, int]:
        """A row's look, and its curve's position there."""
        curve, look = divmod(position, len(self.looks))
        return self.looks[look], curve

    def _by_curve(self, rows: Array) -> Array:
        """One value a row, as array[curve, look]."""
        return rows.reshape(-1, len(self.looks))

    def heading(self) -> tuple[str, str]:
        title, about = self.last.heading()
        refitting = "The chart is fitted anew to the early part of the curves, for each look."
        return f"{title} in real time", f"{about} {refitting}"

    def reference_noun(self) -> str:
        return self.last.noun

    def facts(self) -> dict[str, str]:
        noun = self.last.noun
        if self.chart.alpha_per == "curve":
            promise = "all of them together"
        else:
            promise = f"each, so more {plural(noun)} than that alarm"
        looks = f"at {listing(map(percent, self.fractions), 12)} of each {noun}, with alpha for {promise}"
        return {"Looks": looks} | {f"{name} (last look)": fact for name, fact in self.last.facts().items()}

    def finding(self, position: int) -> pd.DataFrame:
        look, curve = self._look(position)
        return look.finding(curve)

    def statements(self, position: int) -> list[Statement]:
        look, curve = self._look(position)
        first = self.fractions[int(self.found.alarmed[self.steps(position)].argmax())]
        # A look's signal is an alarm, unless `alarms` picks out the suspects to be explained at the warning limits.
        opening = "First seen" if self.found.alarms is not None else "First alarm"
        return [*look.statements(curve), Statement(f"{opening} at {percent(first)} of the {look.noun}.")]

    def panels(self, position: int) -> list[Panel]:
        look, curve = self._look(position)
        ends = self.chart.schema_[-1].domains
        leading = [_over_domain(panel, (ends.min(), ends.max())) for panel in look.panels(curve)[:1]]
        return [*leading, _path_panel(self.found, self.steps(position), position, self.fractions)]

    def control_view(self) -> View:
        """One point a curve. Limits differ from look to look, so values are shown as multiples of theirs."""
        found = self.found
        curves = self._worst_looks(found)
        if found.warning is not None:
            curves = replace(curves, warning=self._worst_looks(found.warning))
        view = control_view(curves)

        # A click on a curve's point opens its worst look.
        severity = self._by_curve(found.severity)
        if found.warning is not None:
            severity = np.where(curves.suspect[:, None], self._by_curve(found.warning.severity), severity)
        worst_rows = len(self.looks) * np.arange(len(severity)) + severity.argmax(axis=1)
        panels = [
            replace(panel, observations=(*panel.observations[:2], worst_rows))
            for panel in view.panels
            if panel.observations
        ]
        return replace(view, panels=panels)

    def _worst_looks(self, found: Assessment) -> Assessment:
        """One row a curve, with each statistic at its worst look."""
        statistics = {}
        for name, statistic in found.statistics.items():
            worst = self._by_curve(statistic.severity).max(axis=1)
            label = f"{statistic.label}: worst look ÷ limit"
            statistics[name] = Statistic(label, worst, ucl=1.0, decides=statistic.decides)
        notes = np.where(self._by_curve(found.assessed).any(axis=1), "", "not assessed")
        set_aside = (
            None if found.set_aside is None else np.asarray(self._by_curve(found.set_aside).any(axis=1))
        )
        return Assessment(self.last.found.sample, {}, statistics, notes, set_aside=set_aside)

    def pictures(self) -> Pictures:
        return self.last.pictures()

    def controls(self) -> list[Control]:
        alpha = self.last.controls()[0]
        return [alpha, Control.over("alpha per", "alpha_per", ("curve", "fraction"), self.chart.alpha_per)]

    def episodes(self) -> list[Array]:
        """The alarms of one curve are one event."""
        alarmed = self._by_curve(self.found.alarmed)
        curves = np.flatnonzero(alarmed.any(axis=1))
        return [curve * len(self.looks) + np.flatnonzero(alarmed[curve]) for curve in curves]

    def name(self, first: int, last: int) -> str:
        first_curve, first_look = divmod(first, len(self.looks))
        last_curve, last_look = divmod(last, len(self.looks))
        curves = self.last.name(first_curve, last_curve)
        if first_curve != last_curve:
            return curves
        start = percent(self.fractions[first_look])
        end = percent(self.fractions[last_look])
        return f"{curves} at {start}" if start == end else f"{curves} at {start} to {end}"

    def locate(self, id: Any) -> int:
        """An (id, fraction) is that row. An id is its curve's last alarm, suspect look or look, in that order."""
        curve_id, fraction = id if isinstance(id, tuple) else (id, None)
        rows = self.steps(self.last.locate(curve_id) * len(self.looks))
        if fraction is None:
            for wanted in (self.found.alarmed[rows], self.found.suspect[rows], self.found.assessed[rows]):
                if wanted.any():
                    return int(rows[wanted][-1])
            return int(rows[0])
        if fraction not in self.fractions:
            raise DataError(
                f"There is no look at fraction {fraction}; there are {listing(self.fractions, 20)}."
            )
        return int(rows[self.fractions.index(fraction)])

    def steps(self, position: int) -> Array:
        first = position - position % len(self.looks)
        return first + np.arange(len(self.looks))


def _path_panel(found: Assessment, rows: Array, position: int, fractions: Sequence[float]) -> Panel:
    """One curve's statistics against the limits, up to the look at `position`; later looks are grey."""
    x = 100 * np.array(fractions)
    seen = found.assessed[rows] & (rows <= position)
    layers: list[Layer] = [Line(x[[0, -1]], [1, 1], "limit", "limit"), Line([], [0], style="reference")]
    for statistic in found.statistics.values():
        if not statistic.decides:
            continue
        whole_path = np.where(found.assessed[rows], statistic.severity[rows], np.nan)
        so_far = np.where(seen, whole_path, np.nan)
        beyond = seen & statistic.signals[rows]
        short_label = statistic.label.split(" (")[0].replace("of the ", "")
        layers += [
            Line(x, whole_path, style="reference"),
            Line(x, so_far, short_label, "series"),
            Points(x, so_far, style="series"),
            Points(x[beyond], so_far[beyond], style="alarm"),
        ]
    return Panel("Path", layers, "% of the domain", "times the limit")


def _over_domain(panel: Panel, domain: tuple[float, float]) -> Panel:
    """A picture of a curve with room for the part still to come, so that a replay holds still."""
    shows_curves = any(isinstance(layer, Line) and np.ndim(layer.y) == 2 for layer in panel.layers)
    if not shows_curves:
        return panel
    return replace(panel, layers=[*panel.layers, Line(domain, [np.nan, np.nan])])
