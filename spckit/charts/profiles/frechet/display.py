"""A Fréchet chart's findings in words and pictures."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent
from spckit.charts.profiles.depth_display import depth_pictures
from spckit.charts.profiles.display import clause, duration_statements, place, smoothing_fact
from spckit.charts.profiles.frechet.chart import FrechetEWMAChart, stretch_of
from spckit.charts.profiles.frechet.moving_average import Track
from spckit.charts.profiles.frechet.registration import IDENTITY, PARAMETERS
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.curves import evenly, readings
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Bars, Layer, Line, Panel, Points, View, grid_of, histogram

# More than these would crowd a picture.
_MOST_VARIABLES = 2
_MOST_REFERENCE_CURVES = 60

_NORMS = {"lq": "Lq", "sobolev": "Sobolev"}


class FrechetPresentation(Presentation, of=FrechetEWMAChart):
    title = "Fréchet EWMA chart"
    about = (
        "A template is learnt from Phase I, and a moving average of recent curves is compared with it. Deviance "
        "is large when new curves stray from that average; distance, when the average has left the template. "
        "A deviance or a distance raises an alarm, and any other charts say what changed. A moving average "
        "remembers, so alarms come in runs, false ones too."
    )
    continuous = True

    def facts(self) -> dict[str, str]:
        chart = self.chart
        tracks = chart.memory_ or chart.tracks_
        first = next(iter(tracks.values()))
        model = f"{chart.model.replace('_', '-')}, weight {chart.weight:g}"
        if chart.metric in _NORMS:
            model += f", {_NORMS[chart.metric]} distance with q = {chart.exponent:g}"
        return {
            "Model": model,
            "Smoothing": smoothing_fact(first.schema),
            "Limits": f"block resampling of {count(len(first.ewma.curves), self.noun)}",
        }

    def statements(self, position: int) -> list[Statement]:
        beyond = [name for name, severity in self.chart.ranked(self.found, position).items() if severity > 1]
        return duration_statements(self, position) + [self._statement(position, name) for name in beyond]

    def _statement(self, position: int, name: str) -> Statement:
        """What has changed in one variable."""
        track = self.chart.tracks_[name]
        parts = self.chart.changes(self.found, position, name)
        straying = bool(self.signalling(position, self.chart.named("deviance", name)))
        left_template = bool(self.signalling(position, self.chart.named("distance", name)))

        stretch = stretch_of(self.chart, self.found, position, name)
        departure = Departure.by(name, stretch.difference, place=place(track.schema, stretch))
        signalling = parts.index[parts["signal"]]
        has_moved = left_template or any(part.endswith("_distance") for part in signalling)
        departures = [departure if has_moved else Departure(name, "less steady than usual")]
        if "shift" in signalling:
            shift = parts["change"]["shift"]
            side = "later" if shift > 0 else "earlier"
            departures.append(
                Departure(name, f"peaking {side} than usual", abs(shift), f" {_time_unit(track)}")
            )
        if "phase_distance" in signalling:
            departures.append(Departure(name, "timed differently than usual"))

        if straying or parts["signal"].any():
            text = _changes_in_words(track, parts, straying)
        else:
            text = "the moving average has left the template"
        text += f". This {self.noun}: {clause(departure, track.schema, stretch)}"
        if len(self.chart.schema_) > 1:
            return Statement(f"{name}: {text}.", departures)
        return Statement(f"{text[0].upper()}{text[1:]}.", departures)

    def panels(self, position: int) -> list[Panel]:
        panels = []
        for name in list(self.chart.ranked(self.found, position))[:_MOST_VARIABLES]:
            moving = self.found.details[name][position]
            judged = np.isfinite(moving).all()
            observed = readings(self.found.sample.source[name].raw, position, 0)
            panels.append(_curve_panel(self.chart.tracks_[name], observed, moving if judged else None))
            parts = self.chart.changes(self.found, position, name)
            if judged and len(parts):
                names = [part.replace("_", " ") for part in parts.index]
                bars = Bars(names, parts["times the limit"], np.ones(len(parts)))
                panels.append(Panel("What changed?", [bars], "times the limit"))
        return panels

    def control_view(self) -> View:
        """One variable with the charts that explain it; several with one row each."""
        shown = self.found.statistics
        if len(self.chart.schema_) > 1:
            shown = {name: statistic for name, statistic in shown.items() if statistic.decides}
        view = control_view(replace(self.found, statistics=shown))
        return replace(view, columns=2 if len(shown) > 2 else 1)

    def _free_parameters(self) -> list[str]:
        if self.chart.model != "shape_invariant":
            return []
        return [name for name in PARAMETERS if name not in self.chart.fixed]

    def pictures(self) -> Pictures:
        pictures: Pictures = {"means": lambda: _means_view(self.chart.tracks_)}
        if self._free_parameters():
            pictures["parameters"] = lambda: _distributions_view(self.chart.parameters_)
        if self.chart.model == "shape_invariant" and self.chart.deformations:
            pictures["deformations"] = lambda: _deformations_view(self.chart.tracks_)
        return pictures | depth_pictures(self.chart)

    def controls(self) -> list[Control]:
        weights = (0.05, 0.1, 0.2, 0.3, 0.5, 1.0)
        weight = Control.over("weight", "weight", weights, self.chart.weight, "{:g}".format)
        return [*super().controls(), weight]

    def disturbance(self) -> tuple[str, list[Control]]:
        return "deform", [step_control(name, 0) for name in self._free_parameters()]


def step_control(name: str, current: float) -> Control:
    """A slider for a step in the parameter `name`, in standard deviations, that stands at `current`."""
    return Control.over(name, name, np.arange(-3, 3.1, 0.5).tolist(), current, "{:g} sd".format)


def _time_unit(track: Track) -> str:
    axis = track.schema.axis
    return axis.unit or f"units of {axis.label}"


def _time_in_words(track: Track, length: float) -> str:
    two_digits = float(f"{abs(length):.2g}")
    return f"{number(two_digits)} {_time_unit(track)}"


def _change_in_words(track: Track, part: str, change: float) -> str:
    """One part's change from Phase I, in the user's units. Those of whole deformations are squared sizes."""
    upward = change > 0
    elastic = "phase" in track.limits
    if part == "level":
        return f"the level is {number(abs(change))} {'higher' if upward else 'lower'}"
    if part == "shift":
        return f"the peaks come {_time_in_words(track, change)} {'later' if upward else 'earlier'}"
    if part == "scale":
        return f"the pattern is {'stretched' if upward else 'compressed'} by {percent(abs(change))}"
    if part == "amplitude_deviance":
        return "the heights vary more than usual from curve to curve"
    if part == "phase_deviance":
        return "the timing varies more than usual from curve to curve"
    if part in ("phase", "phase_distance"):
        return f"the timing differs by about {_time_in_words(track, np.sqrt(change))}"
    if elastic or part == "amplitude_distance":
        return f"the heights differ by about {number(np.sqrt(change))}"
    return f"the amplitude is {percent(abs(change))} {'larger' if upward else 'smaller'}"


def _changes_in_words(track: Track, parts: pd.DataFrame, straying: bool) -> str:
    """The parts that signal, the farthest out first, and then those that do not."""
    changes = parts.loc[parts["signal"], "change"]
    clauses = [_change_in_words(track, str(part), change) for part, change in changes.items()]
    if straying:
        strays = "recent curves stray from their moving average more than usual"
        clauses.append(f"and {strays}" if clauses else strays)
    text = ", ".join(clauses)
    # A deformation has two charts, and is unchanged if both are quiet.
    subjects = {part: part.partition("_")[0] for part in track.limits if part in parts.index}
    changed = {subjects[part] for part in changes.index}
    unchanged = [subject for subject in dict.fromkeys(subjects.values()) if subject not in changed]
    if unchanged:
        text += f"; {listing(unchanged)} {'is' if len(unchanged) == 1 else 'are'} unchanged"
    # The average lags behind a step and understates it, so the sentence says whose sizes these are.
    return f"{text}, going by the moving average" if len(changes) else text


def _bank_line(track: Track) -> Line:
    bank = track.ewma.curves
    return Line(track.t, bank[evenly(len(bank), _MOST_REFERENCE_CURVES)], style="reference")


def _curve_panel(track: Track, observed: Points, moving: Array | None) -> Panel:
    """One curve, with the moving average and the template."""
    layers: list[Layer] = [_bank_line(track), Line(track.t, track.ewma.model.mean, "template", "expected")]
    if moving is not None:
        layers.append(Line(track.t, moving, "moving average", "alarm"))
    return Panel(track.schema.variables[0], [*layers, observed], track.schema.axis.label)


def _means_view(tracks: Mapping[str, Track]) -> View:
    """The pointwise and the Fréchet mean, side by side."""
    panels = []
    for name, track in tracks.items():
        means = {"pointwise": track.ewma.curves.mean(axis=0), "Fréchet": track.ewma.model.mean}
        for kind, mean in means.items():
            layers: list[Layer] = [_bank_line(track), Line(track.t, mean, style="alarm")]
            panels.append(Panel(f"{name}: {kind} mean", layers, track.schema.axis.label))
    return View(panels, columns=2)


def _deformations_view(tracks: Mapping[str, Track]) -> View:
    """What each deformation of Phase I does to the template: how far it raises or delays each point."""
    panels = []
    for name, track in tracks.items():
        bank = track.ewma.features
        shown = bank[evenly(len(bank), _MOST_REFERENCE_CURVES)]
        for kind, changes in track.ewma.model.deformations(shown - IDENTITY).items():
            if kind == "phase":
                line = Line(track.t, track.unit * changes, style="reference")
                ylabel = f"later by ({_time_unit(track)})"
            else:
                line = Line(track.t, changes, style="reference")
                ylabel = "higher by"
            panels.append(Panel(f"{name}: {kind} deformations", [line], track.schema.axis.label, ylabel))
    return View(panels, columns=2)


def _distributions_view(parameters: pd.DataFrame) -> View:
    """A histogram of each parameter that varies in Phase I."""
    varying = {name: values for name, values in parameters.dropna().items() if np.ptp(values) > 0}
    return grid_of(
        [Panel(str(name), [histogram(values)], ylabel="curves") for name, values in varying.items()]
    )
