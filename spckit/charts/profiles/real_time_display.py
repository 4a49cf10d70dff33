"""Curves in progress, in words and pictures. A look is the judging of a curve at one fraction."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing, plural
from spckit.base.wording import number, percent, told_apart
from spckit.charts.profiles.real_time import (
    DURATION,
    OVERRUN,
    RealTimeChart,
    forecast_column,
    fractions_of,
    is_of_batches,
)
from spckit.charts.profiles.real_time_progress import NO_OVERRUN, ByMatching, BySteps
from spckit.core.assessment import Assessment, Statistic
from spckit.display import markup
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement
from spckit.display.markup import Html
from spckit.display.presentation import Pictures, Presentation, present
from spckit.display.views import Band, Layer, Line, Panel, Points, View

_FORECAST = ("forecast", "forecast_low", "forecast_high")
_MOST_LISTED = 8


class RealTimePresentation(Presentation, of=RealTimeChart):
    """Each look is shown as its own chart would show it. The rows of one curve follow each other."""

    title = "Real-time chart"

    def __init__(self, chart: RealTimeChart, found: Assessment) -> None:
        super().__init__(chart, found)
        self.fractions = fractions_of(chart)
        parts = [chart.charts_[min(fraction, chart.fractions[-1])] for fraction in self.fractions]
        self.looks = [present(part, look) for part, look in zip(parts, found.details, strict=True)]
        self.last = self.looks[len(chart.fractions) - 1]
        self.quality = forecast_column(chart, of_batches=is_of_batches(chart))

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
        if is_of_batches(self.chart):
            refitting += (
                " A batch also alarms if it comes to a look too soon or too late, or does not end in time."
            )
        return f"{title} in real time", f"{about} {refitting}"

    def reference_noun(self) -> str:
        return self.last.noun

    def facts(self) -> dict[str, str]:
        noun = self.last.noun
        if self.chart.alpha_per == "curve":
            promise = "all of them together"
        else:
            promise = f"each, so more {plural(noun)} than that alarm"
        looks = (
            f"at {listing(map(percent, self.chart.fractions), 12)} of each {noun}, with alpha for {promise}"
        )
        facts = {"Looks": looks}
        if is_of_batches(self.chart):
            facts["Progress"] = self._gauge()
        if self.quality:
            first, last = (number(self.chart.model_.forecasts[look].half_width) for look in (0, -1))
            facts[f"Forecast of {self.quality}"] = (
                f"within {first} at the first look and {last} at the last, for {self._level()} of {plural(noun)}"
            )
        return facts | {f"{name} (last look)": fact for name, fact in self.last.facts().items()}

    def _gauge(self) -> str:
        course = self.chart.schema_
        if isinstance(course.gauge, ByMatching):
            return "by matching each batch to the start of the reference batches"
        column = course.made.align
        return f"by the steps in {column}" if isinstance(course.gauge, BySteps) else f"by {column}"

    def _level(self) -> str:
        return percent(1 - self.chart.calibration_.rate)

    def outlook(self, position: int) -> str:
        """The forecast at a look, or at the last one before it that had one."""
        rows = self._forecast_rows(position)
        if not len(rows):
            return ""
        columns = self.found.columns
        forecast, low, high = told_apart([columns[name][rows[-1]] for name in _FORECAST])
        at = percent(self.fractions[rows[-1] % len(self.looks)])
        return f"Forecast of {self.quality} at {at}: {forecast} ({self._level()} interval {low} to {high})."

    def _forecast_rows(self, position: int) -> Array:
        """A curve's looks that have a forecast, up to this one."""
        rows = self.steps(position)
        if not self.quality:
            return rows[:0]
        return rows[(rows <= position) & ~np.isnan(self.found.columns["forecast"][rows])]

    def supplement(self) -> Html:
        """The last few curves, which include any that are running: how far each is, and its forecast."""
        latest = np.flatnonzero(self.found.columns["latest"])[-_MOST_LISTED:]
        if not len(latest) or not (self.quality or is_of_batches(self.chart)):
            return Html()
        alarmed = self._by_curve(self.found.alarmed)[latest // len(self.looks)]
        table = {
            self.last.noun.capitalize(): [
                self.last.name(row // len(self.looks), row // len(self.looks)) for row in latest
            ],
            "Latest look": [_moment(self.fractions[row % len(self.looks)]) for row in latest],
            "First alarm": [
                _moment(self.fractions[own.argmax()]) if own.any() else "none" for own in alarmed
            ],
        }
        if self.quality:
            table["Forecast"] = [self.outlook(row).removeprefix("Forecast of ") for row in latest]
        heading = markup.tag("h2", f"The latest {plural(self.last.noun)}")
        return markup.join([heading, markup.table(pd.DataFrame(table))])

    def finding(self, position: int) -> pd.DataFrame:
        look, curve = self._look(position)
        return look.finding(curve)

    def statements(self, position: int) -> list[Statement]:
        look, curve = self._look(position)
        rows = self.steps(position)
        first = int(self.found.alarmed[rows].argmax())
        # A look's signal is an alarm, unless `alarms` picks out the suspects to be explained at the warning limits.
        opening = "First seen" if self.found.alarms is not None else "First alarm"
        statements = look.statements(curve) if look.found.signalled[curve] else []
        if is_of_batches(self.chart) and self.signalling(position, DURATION):
            statements.insert(0, self._timing(position))
        when = f"at {_moment(self.fractions[first])} of the {look.noun}"
        if is_of_batches(self.chart):
            after = f"after {self._time(self.found.statistics[DURATION].values[rows[first]])}"
            has_arrived = self.looks[first].found.assessed[curve]
            when = f"{when}, {after}" if has_arrived else after
        return [*statements, Statement(f"{opening} {when}.")]

    def _time(self, value: float) -> str:
        unit = self.chart.schema_.made.duration_unit
        return f"{number(value)} {unit}" if unit else f"t = {number(value)}"

    def unjudged(self) -> Array:
        """A batch that has not overrun has missed nothing."""
        return super().unjudged() & (self.found.notes != NO_OVERRUN)

    def _timing(self, position: int) -> Statement:
        """A batch that is out of time."""
        course = self.chart.schema_
        curve, look = divmod(position, len(self.looks))
        duration = self.found.statistics[DURATION]
        value = duration.values[position]
        usual = float(np.nanmedian(self.chart.model_.durations[:, look]))
        unit = f" {course.made.duration_unit}".rstrip()
        times = f"after {self._time(value)}, where {number(usual)} is usual"
        if self.fractions[look] == OVERRUN:
            text = f"The batch overran: it was still running {times}."
        else:
            place = course.made.at(course.ends[look]) if course.made.steps else percent(self.fractions[look])
            if value < usual:
                text = f"The batch is early: it reached {place} {times}."
            elif self.found.sample.source.arrivals[curve, look] <= value:
                text = f"The batch is late: it reached {place} {times}."
            else:
                text = f"The batch is slow or has stalled: it had not reached {place} {times}."
        change = "shorter than usual" if value < usual else "longer than usual"
        return Statement(text, [Departure(DURATION, change, abs(value - usual), unit)])

    def panels(self, position: int) -> list[Panel]:
        look, curve = self._look(position)
        domain = self.found.sample.source.parts[-1].domain
        leading = [_over_domain(panel, domain) for panel in look.panels(curve)[:1]]
        panels = [*leading, _path_panel(self.found, self.steps(position), position, *self._look_axis())]
        return [*panels, self._forecast_panel(position)] if self.quality else panels

    def _look_axis(self) -> tuple[Array, str]:
        """Where the looks are drawn, and the label. An overrun is put a little beyond the end."""
        x = np.minimum(100 * np.array(self.fractions), 110)
        return x, "% of the batch" if is_of_batches(self.chart) else "% of the domain"

    def _forecast_panel(self, position: int) -> Panel:
        """The forecasts up to a look, in their narrowing interval."""
        places, label = self._look_axis()
        rows = self._forecast_rows(position)
        x = places[rows % len(self.looks)]
        forecast, low, high = (self.found.columns[name][rows] for name in _FORECAST)
        layers: list[Layer] = [
            Band(x, low, high, f"{self._level()} interval"),
            Line(x, forecast, "forecast", "series"),
            Points(x, forecast, style="series"),
            Line(places[[0, -1]], [np.nan, np.nan]),
        ]
        return Panel(f"Forecast of {self.quality}", layers, label)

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
        start = _moment(self.fractions[first_look])
        end = _moment(self.fractions[last_look])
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


def _moment(fraction: float) -> str:
    return "overrun" if fraction == OVERRUN else percent(fraction)


def _path_panel(found: Assessment, rows: Array, position: int, x: Array, label: str) -> Panel:
    """One curve's statistics against the limits, up to the look at `position`; later looks are grey."""
    seen = found.assessed[rows] & (rows <= position)
    layers: list[Layer] = [Line(x[[0, -1]], [1, 1], "limit", "limit"), Line([], [0], style="reference")]
    for statistic in found.statistics.values():
        if not statistic.decides:
            continue
        has_value = found.assessed[rows] & ~np.isnan(statistic.values[rows])
        whole_path = np.where(has_value, statistic.severity[rows], np.nan)
        so_far = np.where(seen, whole_path, np.nan)
        beyond = seen & statistic.signals[rows]
        short_label = statistic.label.split(" (")[0].replace("of the ", "")
        layers += [
            Line(x, whole_path, style="reference"),
            Line(x, so_far, short_label, "series"),
            Points(x, so_far, style="series"),
            Points(x[beyond], so_far[beyond], style="alarm"),
        ]
    return Panel("Path", layers, label, "times the limit")


def _over_domain(panel: Panel, domain: tuple[float, float]) -> Panel:
    """A picture of a curve with room for the part still to come, so that a replay holds still."""
    shows_curves = any(isinstance(layer, Line) and np.ndim(layer.y) == 2 for layer in panel.layers)
    if not shows_curves:
        return panel
    return replace(panel, layers=[*panel.layers, Line(domain, [np.nan, np.nan])])
