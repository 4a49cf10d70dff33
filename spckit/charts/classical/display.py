"""What all classical charts say and show, and the charts of measurements."""

from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent, told_apart
from spckit.charts.classical import rules as run_rules
from spckit.charts.classical import spreads
from spckit.charts.classical.capability_display import Capability, readings_panel
from spckit.charts.classical.cumulative import CusumChart, EWMAChart
from spckit.charts.classical.pictures import chart_panel
from spckit.charts.classical.xbar import XbarChart
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.markup import Html
from spckit.display.panels import around
from spckit.display.presentation import Pictures, Presentation, passed
from spckit.display.views import Layer, Line, Panel, Points, Style, View, histogram, x_axis

_PATTERNS = {
    "we2": "two of three beyond two sigma {side} the centre line",
    "we3": "four of five beyond one sigma {side} the centre line",
    "we4": "eight in a row {side} the centre line",
    "nelson2": "nine in a row {side} the centre line",
    "nelson3": "six in a row rising, or falling",
    "nelson4": "fourteen in a row alternating up and down",
    "nelson5": "two of three beyond two sigma {side} the centre line",
    "nelson6": "four of five beyond one sigma {side} the centre line",
    "nelson7": "fifteen in a row within one sigma of the centre line",
    "nelson8": "eight in a row beyond one sigma, on both sides",
}


def _rule_name(rule: str) -> str:
    return f"{'Western Electric' if rule.startswith('we') else 'Nelson'} rule {rule[-1]}"


class ClassicalPresentation(Presentation):
    continuous = True

    def centres(self) -> dict[str, Array | float]:
        """The centre line of each statistic that has one."""
        return {next(iter(self.found.statistics)): self.chart.centre_}

    def width(self) -> str:
        """Where the limits lie."""
        return f"{number(self.chart.sigmas)} standard errors from the centre line"

    def facts(self) -> dict[str, str]:
        calibration, centres = self.chart.calibration_, self.centres()
        facts = {"Limits": f"{self.width()}, from {count(len(calibration.rows), self.noun)} of Phase I"}
        for name, centre in centres.items():
            statistic = self.found.statistics[name]
            lines = statistic.lcl, statistic.ucl, centre
            parts = np.column_stack([np.full(len(statistic.values), line) for line in lines])
            levels = np.unique(parts[np.isfinite(parts).all(axis=1)], axis=0)
            if len(levels):
                low, high, middle = levels[0]
                low, high, middle = told_apart([low, high], middle)
                line = f"centre line {middle}, " if np.ndim(centre) == 0 or len(levels) == 1 else ""
                ends = f"{low} and {high}" if len(levels) == 1 else f"that follow each {self.noun}'s size"
                facts[f"Chart of {_lower(statistic.label, self.chart.schema_)}"] = f"{line}limits {ends}"
        rules = [_rule_name(rule) for rule in run_rules.chosen(getattr(self.chart, "rules", None) or [])]
        rate = f"{percent(calibration.rate)}, or one in {number(1 / calibration.rate)}"
        facts["False alarms"] = (
            f"{rate}{', run rules included' * bool(rules)}, if Phase I's estimates are exact"
        )
        return facts | ({"Run rules": listing(rules, len(rules))} if rules else {})

    def control_view(self) -> View:
        return View([self._panel(name, slice(None)) for name in self.found.statistics], stacked=True)

    def _panel(self, name: str, rows: slice) -> Panel:
        ruled = "rules" in self.found.columns and name == next(iter(self.found.statistics))
        return chart_panel(self.found, name, rows, self.centres().get(name), self.errors() if ruled else None)

    def errors(self) -> Array:
        """Each observation's standard error, which the run rules count in."""
        return self.chart.sigma_ / np.sqrt(self.found.scores["size"])

    def reason(self, position: int) -> str:
        beyond = [passed(s, position) for s in self.found.statistics.values() if s.signals[position]]
        sentences = [f"{listing(beyond)}."] if beyond else []
        side = "above" if self.found.scores["z"][position] > 0 else "below"
        for rule in self.found.columns["rules"][position].split() if "rules" in self.found.columns else []:
            sentences.append(f"{_rule_name(rule)}: {_PATTERNS[rule].format(side=side)}.")
        return " ".join(sentences)

    def departures(self, position: int) -> list[Departure]:
        statistics, centres = self.found.statistics, self.centres()
        names = {name: _lower(s.label, self.chart.schema_) for name, s in statistics.items()}
        first, beyond = next(iter(statistics)), self.signalling(position, *statistics)
        if not beyond and not any(
            "{side}" in _PATTERNS[r] for r in self.found.columns["rules"][position].split()
        ):
            return [Departure(names[first], "in a pattern that chance seldom gives")]
        gaps = {name: statistics[name].values - centres[name] for name in beyond or [first]}
        return [Departure.by(names[name], gap[position]) for name, gap in gaps.items()]

    def panels(self, position: int) -> list[Panel]:
        statistics, rows = self.found.statistics, around(position, 20, 5)
        name = next(iter(self.signalling(position, *statistics) or statistics))
        panel, x = self._panel(name, rows), x_axis(self.found.ids[rows])[0]
        this = Points(
            x[[position - rows.start]], statistics[name].values[[position]], f"this {self.noun}", "aside"
        )
        # The control chart has the legend, for which so small a panel has no room.
        layers = [replace(layer, label="") for layer in panel.layers if isinstance(layer, Line | Points)]
        return [replace(panel, layers=[*layers, this], observations=None)]


def _lower(label: str, column: object) -> str:
    """A label inside a sentence. A column's name and an acronym keep their capitals."""
    return label if label == str(column) or label[:2].isupper() else label[0].lower() + label[1:]


def rules_slider(rules: list[str] | None) -> Control:
    """The choice among the sets of run rules."""
    stops = {"none": None, "western-electric": ["western-electric"], "nelson": ["nelson"]}
    changes = {label: {"rules": value} for label, value in stops.items()}
    return Control.of("run rules", changes, ", ".join(rules or ["none"]))


class MeasuredPresentation(ClassicalPresentation):
    def facts(self) -> dict[str, str]:
        chart = self.chart
        within = "ranges" if chart.spread == "range" else "standard deviations"
        source = "moving ranges" if chart.individuals else f"subgroups' {within}"
        facts = super().facts() | {"Short-term sigma": f"{number(chart.sigma_)}, from the {source}"}
        return facts | (Capability(chart, self.found).facts() if chart.spec else {})

    def supplement(self) -> Html:
        return Capability(self.chart, self.found).html() if self.chart.spec else Html()

    def panels(self, position: int) -> list[Panel]:
        readings, places = self.found.sample.source
        own = readings[places == position]
        style: Style = "alarm" if self.found.alarmed[position] else "chosen"
        marks = Points(own, np.zeros(len(own)), f"this {self.noun}", style)
        layers: list[Layer] = [histogram(self.chart.readings_, "Phase I"), marks]
        return [*super().panels(position), Panel(str(self.chart.schema_), layers, ylabel="readings")]

    def pictures(self) -> Pictures:
        return {"histogram": lambda: View([readings_panel(self.chart)])}


class XbarPresentation(MeasuredPresentation, of=XbarChart):
    def heading(self) -> tuple[str, str]:
        if self.chart.individuals:
            return "Individuals and moving range chart", (
                "Each reading, and its distance from the one before, is compared with limits set from the "
                "mean and the mean moving range of Phase I. The limits assume normal readings."
            )
        letter, spread = ("R", "range") if self.chart.spread == "range" else ("s", "standard deviation")
        return f"X-bar and {letter} chart", (
            f"Each subgroup's mean shows the level of the process, and its {spread} the spread. The limits of "
            "both come from the variation within the subgroups of Phase I."
        )

    def centres(self) -> dict[str, Array | float]:
        chart = self.chart
        usual = spreads.moments(chart.spread, self.found.scores["size"] + chart.individuals)[0]
        return {"mean": chart.centre_, chart.spread: chart.sigma_ * usual}

    def controls(self) -> list[Control]:
        return [*super().controls(), rules_slider(self.chart.rules)]


class CumulativePresentation(MeasuredPresentation):
    def facts(self) -> dict[str, str]:
        lengths = (number(self.chart.run_length(shift)) for shift in (0, 1, 2))
        sentence = "{} in control, {} after a shift of one standard error, {} after two"
        return super().facts() | {"Average run length": sentence.format(*lengths)}

    def departures(self, position: int) -> list[Departure]:
        return [Departure.by(self.chart.schema_, self.finding(position)["shift"].iloc[0])]


class EWMAPresentation(CumulativePresentation, of=EWMAChart):
    title = "EWMA chart"
    about = (
        "A moving average gives the newest observation the most weight, so a small lasting shift builds up "
        "until it passes a limit. After an alarm the average starts again from the centre line."
    )

    def width(self) -> str:
        return f"{number(self.chart.sigmas)} of the average's standard deviations from the centre line"

    def controls(self) -> list[Control]:
        weights = (0.05, 0.1, 0.2, 0.3, 0.5)
        return [*super().controls(), Control.over("weight", "weight", weights, self.chart.weight, number)]


class CusumPresentation(CumulativePresentation, of=CusumChart):
    title = "CUSUM chart"
    about = (
        "Two sums add up how far the observations lie above and below the mean of Phase I, in standard errors "
        "and less an allowance k. One that passes the limit h raises an alarm, and both start again from zero."
    )

    def centres(self) -> dict[str, Array | float]:
        return {}

    def width(self) -> str:
        return f"h = {number(self.chart.interval)} standard errors with k = {number(self.chart.shift / 2)}"

    def reason(self, position: int) -> str:
        level = self.finding(position)["level"].iloc[0]
        was, now = told_apart([self.chart.centre_, level])
        return f"{super().reason(position)} The level has moved from {was} to about {now}."

    def controls(self) -> list[Control]:
        shifts = (0.5, 1.0, 1.5, 2.0, 3.0)
        return [*super().controls(), Control.over("shift", "shift", shifts, self.chart.shift, number)]
