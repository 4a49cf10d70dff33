"""What the charts of measurements say and show: the readings, their sigma, and process capability."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent
from spckit.charts.classical import checks
from spckit.charts.classical.capability import CONFIDENCE
from spckit.charts.classical.display import ClassicalPresentation
from spckit.charts.classical.measured import MeasuredChart
from spckit.core.assessment import Assessment
from spckit.core.result import Result
from spckit.display import markup
from spckit.display.presentation import Pictures
from spckit.display.views import Layer, Line, Panel, Points, Style, View, histogram

_MEANINGS = {
    "Cp": "the specification's width over six short-term sigma",
    "Cpk": "the room to the nearer end over three short-term sigma",
    "Pp": "as Cp, with all the variation of Phase I",
    "Ppk": "as Cpk, with all the variation of Phase I",
}


class MeasuredPresentation(ClassicalPresentation):
    """A chart of one measured variable."""

    def facts(self) -> dict[str, str]:
        chart = self.chart
        within = "ranges" if chart.spread == "range" else "standard deviations"
        source = "moving ranges" if chart.individuals else f"subgroups' {within}"
        facts = super().facts()
        facts["Short-term sigma"] = (
            f"{number(chart.sigma_)}, {f'from the {source}' if chart.sigma is None else 'as given'}"
        )
        if chart.spec:
            facts |= Capability(chart, self.found).facts()
        return facts

    def supplement(self) -> markup.Html:
        return Capability(self.chart, self.found).html() if self.chart.spec else markup.Html()

    def values_by_variable(self) -> dict[Any, Array]:
        readings, _ = self.found.sample.source
        return {self.chart.schema_: readings}

    def capability(self) -> pd.DataFrame | None:
        return self.chart.capability_ if self.chart.spec else None

    def panels(self, position: int) -> list[Panel]:
        readings, places = self.found.sample.source
        own = readings[places == position]
        style: Style = "alarm" if self.found.alarmed[position] else "chosen"
        marks = Points(own, np.zeros(len(own)), f"this {self.noun}", style)
        layers: list[Layer] = [histogram(self.chart.readings_, "Phase I"), marks]
        return [*super().panels(position), Panel(str(self.chart.schema_), layers, ylabel="readings")]

    def pictures(self) -> Pictures:
        return {"histogram": lambda: View([readings_panel(self.chart)])}


class Capability:
    """What a chart with a specification says of Phase I, given what it has `found` since."""

    def __init__(self, chart: MeasuredChart, found: Assessment) -> None:
        self.chart = chart
        self.found = found
        self.indices = chart.capability_

    def specification(self) -> str:
        """The specification, and how many readings of Phase I miss it."""
        parts = self.chart.phase1_.assessment.conformance.own.parts
        low, high = parts.ends
        readings = parts.readings
        missed = parts.outside.sum()
        ends = " to ".join(_ends(self.chart))
        if low is None:
            ends = f"at most {ends}"
        elif high is None:
            ends = f"at least {ends}"
        return f"{ends}, missed by {missed:,} of {count(len(readings), 'reading')} in Phase I"

    def warning(self) -> str:
        """Why the indices may not predict what the process will make; empty if nothing says so."""
        unstable = [check.name for check in self.chart.checks_ if check.of_stability and not check.ok]
        is_phase_two = self.found.set_aside is None
        sentences = []
        if unstable:
            sentences.append(
                f"Phase I is not in control (see {listing(unstable)}), so the indices predict nothing."
            )
        elif is_phase_two and Result(self.chart, self.found).verdict.stability == "act":
            sentences.append(
                "The process is not in control now, so the indices of Phase I may no longer hold."
            )
        if checks.abnormal_shape(self.chart.readings_):
            sentences.append("The readings are not normal, so the indices and their intervals may mislead.")
        return " ".join(sentences)

    def facts(self) -> dict[str, str]:
        """The lines of a summary."""
        parts = [
            f"{name} {estimate:.2f} ({low:.2f} to {high:.2f})"
            for name, estimate, low, high in self.indices.itertuples()
        ]
        facts = {
            "Specification": self.specification(),
            "Capability": f"{', '.join(parts)}; in Phase I, with {percent(CONFIDENCE)} intervals",
        }
        warning = self.warning()
        if warning:
            facts["Capability warning"] = warning
        return facts

    def html(self) -> markup.Html:
        """A section of the report."""
        rows = [
            (name, f"{estimate:.2f}", f"{low:.2f} to {high:.2f}", _MEANINGS[name])
            for name, estimate, low, high in self.indices.itertuples()
        ]
        table = pd.DataFrame(
            rows, columns=["Index", "Estimate", f"{percent(CONFIDENCE)} interval", "Meaning"]
        )
        warning = self.warning()
        return markup.join(
            [
                markup.tag("h2", "Process capability"),
                *([markup.tag("p", markup.tag("strong", "Warning. "), warning)] if warning else []),
                markup.tag("p", f"The specification is {self.specification()}."),
                markup.table(table, nowrap=table.columns[:3]),
                View([readings_panel(self.chart)]).html(150),
            ]
        )


def _ends(chart: MeasuredChart) -> list[str]:
    return [f"{end:,.12g}" for end in chart.phase1_.assessment.conformance.own.parts.ends if end is not None]


def readings_panel(chart: MeasuredChart) -> Panel:
    """The histogram of Phase I, the normal law that the limits assume, and the specification."""
    sigma = chart.sigma_
    bars = histogram(chart.readings_, "Phase I")
    z = np.linspace(-4, 4, 81)
    area = np.trapezoid(np.asarray(bars.y), np.asarray(bars.x))
    normal = area / sigma * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    layers: list[Layer] = [
        bars,
        Line(chart.centre_ + sigma * z, normal, "normal, short-term sigma", "expected"),
    ]
    specified = chart.phase1_.assessment.conformance.own.parts.ends if chart.spec else ()
    ends = [[end, end] for end in specified if end is not None]
    if ends:
        heights = [[0, max(np.max(bars.y), normal.max())]] * len(ends)
        layers.append(Line(ends, heights, f"specification {', '.join(_ends(chart))}", "limit"))
    return Panel(str(chart.schema_), layers, ylabel="readings")
