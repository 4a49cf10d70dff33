"""A Fréchet chart's findings in words and pictures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent
from spckit.charts.profiles.display import duration_departures, duration_reason, place, smoothing_fact
from spckit.charts.profiles.frechet.chart import FrechetEWMAChart
from spckit.charts.profiles.frechet.template import PARAMETERS
from spckit.charts.profiles.frechet.track import Track
from spckit.charts.profiles.stretch import Stretch
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.curves import evenly, readings
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Bars, Layer, Line, Panel, Points, View, grid_of, histogram


class FrechetPresentation(Presentation, of=FrechetEWMAChart):
    title = "Fréchet EWMA chart"
    about = (
        "A template is learnt from Phase I, and a moving average of recent curves is compared with it. Deviance "
        "is large when new curves stray from that average; distance, when the average has left the template. "
        "Either raises an alarm, and the other charts say what changed. A moving average remembers, so alarms "
        "come in runs, false ones too."
    )
    continuous = True

    def facts(self) -> dict[str, str]:
        chart, track = self.chart, next(iter((self.chart.memory_ or self.chart.tracks_).values()))
        return {
            "Model": f"{chart.model.replace('_', '-')}, weight {chart.weight:g}",
            "Smoothing": smoothing_fact(track.form),
            "Limits": f"block resampling of {count(len(track.ewma.curves), self.noun)}",
        }

    def reason(self, position: int) -> str:
        chart, found, sentences = self.chart, self.found, []
        for name in (name for name, severity in chart.ranked(found, position).items() if severity > 1):
            straying = bool(self.signalling(position, chart.named("deviance", name)))
            text = sentence(
                chart.tracks_[name],
                chart.changes(found, position, name),
                found.details[name][position],
                straying,
            )
            sentences.append(
                f"{name}: {text}." if len(chart.schema_) > 1 else f"{text[0].upper()}{text[1:]}."
            )
        return " ".join([duration_reason(self, position), *sentences]).strip()

    def departures(self, position: int) -> list[Departure]:
        chart, found = self.chart, duration_departures(self, position)
        for name in (name for name, severity in chart.ranked(self.found, position).items() if severity > 1):
            track = chart.tracks_[name]
            if self.signalling(position, chart.named("distance", name)):
                gap = Stretch.of_fault(track.t, self.found.details[name][position] - track.ewma.model.mean)
                found.append(Departure.by(name, gap.difference, place=place(track.form, gap)))
            else:
                found.append(Departure(name, "less steady than usual"))
            parts = chart.changes(self.found, position, name)
            if "shift" in parts.index[parts["signal"]]:
                change, axis = parts["change"]["shift"], track.form.axis
                side, unit = "later" if change > 0 else "earlier", axis.unit or f"units of {axis.label}"
                found.append(Departure(name, f"peaking {side} than usual", abs(change), f" {unit}"))
        return found

    def panels(self, position: int) -> list[Panel]:
        panels = []
        for name in list(self.chart.ranked(self.found, position))[:2]:
            moving, parts = self.found.details[name][position], self.chart.changes(self.found, position, name)
            judged, observed = (
                np.isfinite(moving).all(),
                readings(self.found.sample.source[name].raw, position, 0),
            )
            panels.append(curve_panel(self.chart.tracks_[name], observed, moving if judged else None))
            panels += [parts_panel(parts)] if judged and len(parts) else []
        return panels

    def control_view(self) -> View:
        """One variable with the charts that explain it; several with one row each."""
        shown = {
            name: s for name, s in self.found.statistics.items() if s.decides or len(self.chart.schema_) == 1
        }
        return replace(
            control_view(replace(self.found, statistics=shown)), columns=2 if len(shown) > 2 else 1
        )

    def _free(self) -> list[str]:
        return [
            name
            for name in PARAMETERS
            if name not in self.chart.fixed and self.chart.model == "shape_invariant"
        ]

    def pictures(self) -> Pictures:
        histograms = (
            {"parameters": lambda: distributions_view(self.chart.parameters_)} if self._free() else {}
        )
        return {"means": lambda: means_view(self.chart.tracks_), **histograms}

    def controls(self) -> list[Control]:
        weights = (0.05, 0.1, 0.2, 0.3, 0.5, 1.0)
        return [
            *super().controls(),
            Control.over("weight", "weight", weights, self.chart.weight, "{:g}".format),
        ]

    def disturbance(self) -> tuple[str, list[Control]]:
        return "deform", [step_control(name, 0) for name in self._free()]


def step_control(name: str, current: float) -> Control:
    """A slider for a step in one parameter, in standard deviations."""
    return Control.over(name, name, np.arange(-3, 3.1, 0.5).tolist(), current, "{:g} sd".format)


def _time(track: Track, length: float) -> str:
    axis = track.form.axis
    return f"{number(float(f'{abs(length):.2g}'))} {axis.unit or f'units of {axis.label}'}"


def clause(track: Track, name: str, change: float) -> str:
    """One part's change from Phase I, in the user's units."""
    up = change > 0
    if name == "level":
        return f"the level is {number(abs(change))} {'higher' if up else 'lower'}"
    if name == "shift":
        return f"the peaks come {_time(track, change)} {'later' if up else 'earlier'}"
    if name == "scale":
        return f"the pattern is {'stretched' if up else 'compressed'} by {percent(abs(change))}"
    if name == "phase":
        return f"the timing differs by about {_time(track, np.sqrt(change))}"
    if "phase" in track.limits:
        return f"the heights differ by about {number(np.sqrt(change))}"
    return f"the amplitude is {percent(abs(change))} {'larger' if up else 'smaller'}"


def sentence(track: Track, parts: pd.DataFrame, moving: Array, straying: bool) -> str:
    """The parts that signal, the farthest out first, and then those that do not."""
    changed = [
        clause(track, str(name), change) for name, change in parts.loc[parts["signal"], "change"].items()
    ]
    steady = [name for name in track.limits if name in parts.index[~parts["signal"]]]
    if not changed and not straying:
        gap = moving - track.ewma.model.mean
        peak = np.abs(gap).argmax()
        where = f"{number(abs(gap[peak]))} {'above' if gap[peak] > 0 else 'below'} it"
        where += f" at {track.form.axis.at(track.t[peak])}"
        return f"the moving average has left the template, and is up to {where}"
    if straying:
        changed.append(
            f"{'and ' * bool(changed)}recent curves stray from their moving average more than usual"
        )
    rest = f"; {listing(steady)} {'is' if len(steady) == 1 else 'are'} unchanged" if steady else ""
    return ", ".join(changed) + rest


def curve_panel(track: Track, observed: Points, moving: Array | None) -> Panel:
    """One curve, with the moving average and the template."""
    bank = track.ewma.curves
    layers: list[Layer] = [
        Line(track.t, bank[evenly(len(bank), 60)], style="reference"),
        Line(track.t, track.ewma.model.mean, "template", "expected"),
        *([] if moving is None else [Line(track.t, moving, "moving average", "alarm")]),
        observed,
    ]
    return Panel(track.form.variables[0], layers, track.form.axis.label)


def parts_panel(parts: pd.DataFrame) -> Panel:
    """How far each part is from Phase I."""
    bars = Bars(list(parts.index), parts["times the limit"], np.ones(len(parts)))
    return Panel("What changed?", [bars], "times the limit")


def means_view(tracks: Mapping[str, Track]) -> View:
    """The pointwise and the Fréchet mean, side by side."""
    panels = []
    for name, track in tracks.items():
        bank = track.ewma.curves
        grey = Line(track.t, bank[evenly(len(bank), 60)], style="reference")
        for kind, mean in (("pointwise", bank.mean(axis=0)), ("Fréchet", track.ewma.model.mean)):
            panels.append(
                Panel(
                    f"{name}: {kind} mean",
                    [grey, Line(track.t, mean, style="alarm")],
                    track.form.axis.label,
                )
            )
    return View(panels, columns=2)


def distributions_view(parameters: pd.DataFrame) -> View:
    """A histogram of each parameter in Phase I."""
    varying = {name: values for name, values in parameters.dropna().items() if np.ptp(values) > 0}
    return grid_of(
        [Panel(str(name), [histogram(values)], ylabel="curves") for name, values in varying.items()]
    )
