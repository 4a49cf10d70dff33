"""Process capability in words and pictures."""

import numpy as np
import pandas as pd

from spckit.base.errors import count, listing
from spckit.base.wording import percent
from spckit.charts.classical.capability import CONFIDENCE
from spckit.charts.classical.measured import MeasuredChart
from spckit.core.assessment import Assessment
from spckit.core.result import Result
from spckit.display import markup
from spckit.display.views import Layer, Line, Panel, View, histogram

_STABILITY = ("State of control", "Overdispersion", "One process", "Trend", "Alarms in Phase I")
_MEANINGS = {
    "Cp": "the specification's width over six short-term sigma",
    "Cpk": "the room to the nearer end over three short-term sigma",
    "Pp": "as Cp, with all the variation of Phase I",
    "Ppk": "as Cpk, with all the variation of Phase I",
}


class Capability:
    """What a chart with a specification says of Phase I, given what it has `found` since."""

    def __init__(self, chart: MeasuredChart, found: Assessment) -> None:
        self.chart, self.found, self.indices = chart, found, chart.capability_

    def specification(self) -> str:
        """The specification, and how many readings of Phase I miss it."""
        (low, high), readings = self.chart.spec or (None, None), self.chart.readings_
        outside = (readings < (-np.inf if low is None else low)) | (
            readings > (np.inf if high is None else high)
        )
        ends = " to ".join(_ends(self.chart))
        side = "at most " if low is None else "at least " if high is None else ""
        return f"{side}{ends}, missed by {outside.sum():,} of {count(len(readings), 'reading')} in Phase I"

    def warning(self) -> str:
        """Why the indices may not predict what the process will make; empty if nothing says so."""
        failed = [check.name for check in self.chart.checks_ if not check.ok]
        sentences = []
        if unstable := [name for name in failed if name in _STABILITY]:
            sentences.append(
                f"Phase I is not in control (see {listing(unstable)}), so the indices predict nothing."
            )
        elif self.found.set_aside is None and Result(self.chart, self.found).verdict.level == "act":
            sentences.append(
                "The process is not in control now, so the indices of Phase I may no longer hold."
            )
        if "Normality" in failed:
            sentences.append("The readings are not normal, so the indices and their intervals may mislead.")
        return " ".join(sentences)

    def facts(self) -> dict[str, str]:
        """The lines of a summary."""
        parts = [
            f"{name} {row[0]:.2f} ({row[1]:.2f} to {row[2]:.2f})" for name, *row in self.indices.itertuples()
        ]
        return {
            "Specification": self.specification(),
            "Capability": f"{', '.join(parts)}; in Phase I, with {percent(CONFIDENCE)} intervals",
        } | ({"Capability warning": warning} if (warning := self.warning()) else {})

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
    return [f"{end:,.12g}" for end in chart.spec or [] if end is not None]


def readings_panel(chart: MeasuredChart) -> Panel:
    """The histogram of Phase I, the normal law that the limits assume, and the specification."""
    readings, sigma = chart.readings_, chart.sigma_
    bars, z = histogram(readings, "Phase I"), np.linspace(-4, 4, 81)
    area = np.trapezoid(np.asarray(bars.y), np.asarray(bars.x))
    normal = area / sigma * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    layers: list[Layer] = [
        bars,
        Line(chart.centre_ + sigma * z, normal, "normal, short-term sigma", "expected"),
    ]
    if ends := [[end, end] for end in chart.spec or [] if end is not None]:
        heights = [[0, max(np.max(bars.y), normal.max())]] * len(ends)
        layers.append(Line(ends, heights, f"specification {', '.join(_ends(chart))}", "limit"))
    return Panel(str(chart.schema_), layers, ylabel="readings")
