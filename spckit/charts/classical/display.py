"""What all classical charts say and show: a centre line, limits in steps, and the run rules."""

from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent, told_apart
from spckit.core.assessment import Assessment, Statistic
from spckit.display.control_chart import set_aside_marks, statistic_layers, within_reach
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement
from spckit.display.panels import around
from spckit.display.presentation import Presentation, passed
from spckit.display.views import Layer, Line, Panel, Points, Style, View, x_axis

ZONES = (-2, -1, 1, 2)  # standard errors from the centre line
_PATTERNS = {
    "we2": "two of three beyond two sigma {side} the centre line",
    "we3": "four of five beyond one sigma {side} the centre line",
    "we4": "{run} in a row {side} the centre line",
    "nelson2": "{run} in a row {side} the centre line",
    "nelson3": "six in a row rising, or falling",
    "nelson4": "fourteen in a row alternating up and down",
    "nelson5": "two of three beyond two sigma {side} the centre line",
    "nelson6": "four of five beyond one sigma {side} the centre line",
    "nelson7": "fifteen in a row within one sigma of the centre line",
    "nelson8": "eight in a row beyond one sigma, on both sides",
}


_RUNS_IN_WORDS = {"we4": "eight", "nelson2": "nine"}


def _rule_name(rule: str) -> str:
    family = "Western Electric" if rule.startswith("we") else "Nelson"
    return f"{family} rule {rule[-1]}"


class ClassicalPresentation(Presentation):
    """A chart of one column. Its first statistic shows the level, and is the one that run rules watch."""

    continuous = True

    @property
    def level(self) -> str:
        """The name of the statistic that shows the level."""
        return next(iter(self.found.statistics))

    def rules(self) -> list[str]:
        """The run rules in force."""
        return []

    def centres(self) -> dict[str, Array | float]:
        """The centre line of each statistic that has one."""
        return {self.level: self.chart.centre_}

    def errors(self) -> Array:
        """Each observation's standard error, which the run rules count in."""
        return self.chart.sigma_ / np.sqrt(self.found.scores["size"])

    def standards_note(self) -> str:
        """A sentence on the standards that were given, to follow how the method works; empty if none were."""
        given = [name for name, value in self.chart._standards().items() if value is not None]
        return (
            f" Here the given {listing(given)} took the place of what Phase I would estimate."
            if given
            else ""
        )

    def heading(self) -> tuple[str, str]:
        return self.title, self.about + self.standards_note()

    def zones(self) -> Array:
        """The borders of the run rules' zones, as Array[border, observation]."""
        return self.centres()[self.level] + np.outer(
            ZONES, np.broadcast_to(self.errors(), len(self.found.ids))
        )

    def width(self) -> str:
        """Where the limits lie."""
        return f"{number(self.chart.sigmas)} standard errors from the centre line"

    def facts(self) -> dict[str, str]:
        calibration = self.chart.calibration_
        is_given = self.chart._phase_one().is_given
        given = [
            f"{name} {value:,.12g}" for name, value in self.chart._standards().items() if value is not None
        ]
        sources = [f"the given {listing(given)}"] if given else []
        if not is_given:
            sources.append(f"{count(len(calibration.rows), self.noun)} of Phase I")
        facts = {"Limits": f"{self.width()}, from {' and from '.join(sources)}"}
        for name, centre in self.centres().items():
            lines = _lines_in_words(self.found.statistics[name], centre, self.noun)
            if lines:
                facts[f"Chart of {self._subject(name)}"] = lines
        rules = [_rule_name(rule) for rule in self.rules()]
        rate = f"{percent(calibration.rate)}, or one in {number(1 / calibration.rate)}"
        if rules:
            rate += ", run rules included"
        facts["False alarms"] = rate if is_given else f"{rate}, if Phase I's estimates are exact"
        if rules:
            facts["Run rules"] = listing(rules, len(rules))
            if self.chart.run_length:
                facts["Run rules"] += f"; a run is {self.chart.run_length} in a row"
        return facts

    def statements(self, position: int) -> list[Statement]:
        beyond = self.signalling(position, *self.found.statistics)
        statements = []
        if beyond:
            departures = [self._departure(name, position) for name in beyond]
            statements.append(Statement(limits_passed(self.found, position), departures))

        broken = self.found.columns["rules"][position].split() if self.rules() else []
        level = self._departure(self.level, position)
        side = "above" if self.found.scores["z"][position] > 0 else "below"
        sentences = [f"{_rule_name(rule)}: {self._pattern(rule, side)}." for rule in broken]
        if beyond:  # a report groups the alarm by the limit that it passed, which outweighs a pattern
            departures = []
        elif any("{side}" in _PATTERNS[rule] for rule in broken):
            departures = [level]
        else:
            departures = [Departure(level.subject, "in a pattern that chance seldom gives")]
        if broken:
            statements.append(Statement(" ".join(sentences), departures))
        return statements

    def control_view(self) -> View:
        return View([self._panel(name, slice(None)) for name in self.found.statistics], stacked=True)

    def panels(self, position: int) -> list[Panel]:
        signalling = self.signalling(position, *self.found.statistics)
        name = signalling[0] if signalling else self.level
        rows = around(position, 20, 5)
        panel = self._panel(name, rows)
        x, _ = x_axis(self.found.ids[rows])
        values = self.found.statistics[name].values
        this = Points(x[[position - rows.start]], values[[position]], f"this {self.noun}", "aside")
        # The control chart has the legend, for which so small a panel has no room.
        layers = [replace(layer, label="") for layer in panel.layers if isinstance(layer, Line | Points)]
        return [replace(panel, layers=[*layers, this], observations=None)]

    def _pattern(self, rule: str, side: str) -> str:
        return _PATTERNS[rule].format(side=side, run=self.chart.run_length or _RUNS_IN_WORDS.get(rule))

    def _subject(self, name: str) -> str:
        """A statistic's label inside a sentence. A column's name and an acronym keep their capitals."""
        label = self.found.statistics[name].label
        keeps_capital = label == str(self.chart.schema_) or label[:2].isupper()
        return label if keeps_capital else label[0].lower() + label[1:]

    def _departure(self, name: str, position: int) -> Departure:
        """How far a statistic is from its centre line."""
        distances = self.found.statistics[name].values - self.centres()[name]
        return Departure.by(self._subject(name), distances[position])

    def _panel(self, name: str, rows: slice) -> Panel:
        has_zones = bool(self.rules()) and name == self.level
        zones = self.zones() if has_zones else None
        return _chart_panel(self.found, name, rows, self.centres().get(name), zones)


def limits_passed(found: Assessment, position: int) -> str:
    """A sentence on the statistics of one observation that are beyond their limits."""
    beyond = [statistic for statistic in found.statistics.values() if statistic.signals[position]]
    return f"{listing([passed(statistic, position) for statistic in beyond])}."


def _lines_in_words(statistic: Statistic, centre: Array | float, noun: str) -> str:
    """A statistic's centre line and limits; empty if no observation has them."""
    n = len(statistic.values)
    lines = np.column_stack([np.full(n, line) for line in (statistic.lcl, statistic.ucl, centre)])
    distinct = np.unique(lines[np.isfinite(lines).all(axis=1)], axis=0)
    if not len(distinct):
        return ""
    low, high, middle = told_apart(list(distinct[0, :2]), distinct[0, 2])
    if len(distinct) == 1:
        return f"centre line {middle}, limits {low} and {high}"
    limits = f"limits that follow each {noun}'s size"
    centre_is_constant = np.ndim(centre) == 0
    return f"centre line {middle}, {limits}" if centre_is_constant else limits


def rules_slider(rules: list[str] | None, run_length: int | None) -> Control:
    """The choice among the sets of run rules. A `run_length` keeps the rule of runs on."""
    fewest = "runs only" if run_length else "none"
    stops = {fewest: None, "western-electric": ["western-electric"], "nelson": ["nelson"]}
    changes = {label: {"rules": value} for label, value in stops.items()}
    return Control.of("run rules", changes, ", ".join(rules or [fewest]))


def _chart_panel(
    found: Assessment, name: str, rows: slice, centre: Array | float | None, zones: Array | None
) -> Panel:
    """Some rows of one statistic. It has `zones` if the run rules watch it."""

    def part(values: Array | float) -> Array:
        return np.broadcast_to(values, len(found.ids))[rows]

    whole = found.statistics[name]
    lcl = None if whole.lcl is None else part(whole.lcl)
    statistic = replace(whole, values=whole.values[rows], ucl=part(whole.ucl), lcl=lcl)
    assessed = found.assessed[rows]
    values = np.where(assessed, statistic.values, np.nan)
    x, names = x_axis(found.ids[rows])

    layers: list[Layer] = []
    if zones is not None:
        borders = zones[:, rows].copy()
        borders[(borders < lcl) | (borders > statistic.ucl)] = np.nan
        layers.append(_stepped(x, borders, "1 and 2 sigma", "reference"))
    if centre is not None and lcl is not None:
        layers.append(_centre_line(x, part(centre), lcl, part(whole.ucl)))
    for layer in statistic_layers(x, found, name, rows):
        if isinstance(layer, Line) and layer.style in ("limit", "warning") and np.size(layer.x):
            layers.append(_stepped(x, np.asarray(layer.y), layer.label, layer.style))
        else:
            layers.append(layer)
    if zones is not None:
        broken = found.columns["rules"][rows] != ""
        if broken.any():
            layers.append(Points(x[broken], values[broken], "run rule", "pattern"))
    if found.set_aside is not None and found.set_aside[rows].any():
        layers.append(set_aside_marks(x, values, found.set_aside[rows]))

    is_time = x.dtype.kind == "M"
    xlabel = "" if is_time else found.sample.noun
    panel = Panel(whole.label, layers, xlabel, names=names, observations=(x, values, np.arange(len(x))))
    return within_reach(panel, x, values, statistic)


def _centre_line(x: Array, centre: Array, lcl: Array, ucl: Array) -> Line:
    """A constant centre line is labelled with its value. One that follows the size goes in steps."""
    levels = np.unique(centre[np.isfinite(centre)])
    if len(levels) == 1 and np.isfinite(lcl).any():
        *_, text = told_apart([np.nanmin(lcl), np.nanmax(ucl)], levels[0])
        return Line([], levels, f"centre {text}", "centre")
    return _stepped(x, centre[None], "centre", "centre")


def _stepped(x: Array, levels: Array, label: str, style: Style) -> Line:
    """Lines that hold each observation's level until halfway to its neighbours."""
    places = x.astype("M8[us]") if x.dtype.kind == "M" else x.astype(float)
    edges = np.concatenate([places[:1], places[:-1] + np.diff(places) / 2, places[-1:]])
    return Line(np.repeat(edges, 2)[1:-1], np.repeat(levels, 2, axis=1), label, style)
