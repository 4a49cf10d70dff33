"""Capability in words and pictures."""

from typing import cast

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import percent
from spckit.charts.classical import laws
from spckit.charts.classical.capability import CONFIDENCE, LEAST_CAPABLE, Capability
from spckit.charts.classical.conformance import Conformance
from spckit.charts.classical.measured import MeasuredChart, law_of_readings
from spckit.core.assessment import Assessment
from spckit.core.result import Result
from spckit.display import markup
from spckit.display.views import Layer, Line, Panel, Points, View, histogram

_MEANINGS = {
    "Cp": "the specification's width over the process's, in the short term",
    "Cpk": "the room to the nearer end over the process's reach, in the short term",
    "Pp": "as Cp, with all the variation",
    "Ppk": "as Cpk, with all the variation",
}
_CUSTOMARY = 1.33  # the least Ppk for an existing process, in Montgomery's table of recommended values
_MOST_POINTS = 1000  # of a probability plot; more only hide each other
_Z = np.linspace(-4, 4, 161)  # the normal scores over which a density is drawn

Ends = tuple[float | None, float | None]


class CapabilityAccount:
    """What a chart with a specification says of Phase I, and of what it has `found` since."""

    def __init__(self, chart: MeasuredChart, found: Assessment) -> None:
        self.chart = chart
        self.found = found
        self.conformance = cast(Conformance, found.conformance)
        self.own = self.conformance.own
        self.telling = self.conformance.telling
        self.reference = self.conformance.reference or self.own
        # The capabilities whose indices are worth giving.
        self.shown = [self.reference] if self.telling is self.reference else [self.own, self.reference]

    def _period(self, capability: Capability) -> str:
        return "Phase I" if capability.parts is self.reference.parts else "the monitored data"

    def _missed(self, capability: Capability) -> str:
        parts = capability.parts
        return f"{parts.outside.sum():,} of {count(len(parts.readings), 'reading')} in {self._period(capability)}"

    def specification(self) -> str:
        """The specification, and how many readings miss it."""
        parts = (self.own if len(self.own.parts.readings) else self.reference).parts
        low, high = parts.ends
        ends = " to ".join(_figures(parts.ends)) or "blank"
        if low is None and high is not None:
            ends = f"at most {ends}"
        elif high is None and low is not None:
            ends = f"at least {ends}"
        if parts.ends_vary:
            ends += " where it is tightest"
        missed = self._missed(self.own)
        if self.own is not self.reference:
            missed += f" and by {self._missed(self.reference)}"
        return f"{ends}, missed by {missed}"

    def _instability(self) -> str:
        unstable = [check.name for check in self.chart.checks_ if check.of_stability and not check.ok]
        if unstable:
            return f"Phase I is not in control (see {listing(unstable)}), so the indices predict nothing."
        if self.own is not self.reference and Result(self.chart, self.found).verdict.stability == "act":
            return "The process is not in control now, so the indices predict nothing."
        return ""

    def _shape(self, capability: Capability) -> str:
        """A sentence on a law that does not suit the readings; empty if it does."""
        readings = f"The readings of {self._period(capability)}"
        if not laws.allows(capability.distribution or "normal", capability.parts.readings):
            return f"{readings} are not all above zero, so their distribution gives no indices."
        if capability.law is None or not capability.is_in_doubt:
            return ""
        other = capability.alternative
        if other and other.law:
            expected = _ppm(other.parts_per_million["expected"])
            doubt = ", though that law is in doubt too" if other.is_in_doubt else ""
            return (
                f"{readings} are not normal: by the {other.law.title} law{doubt}, Ppk is "
                f"{_with_interval(other.indices.loc['Ppk'])}, with {expected} expected."
            )
        misfit = (
            f"do not follow the {capability.law.title} law"
            if capability.is_by_percentiles
            else "are not normal"
        )
        return f"{readings} {misfit}, so the indices and their intervals may mislead."

    def warning(self) -> str:
        """Why the indices may not predict what the process will make; empty if nothing says so."""
        periods = [self.own] if self.own is self.reference else [self.own, self.reference]
        return " ".join(filter(None, [self._instability(), *map(self._shape, periods)]))

    def facts(self) -> dict[str, str]:
        """The lines of a summary."""
        facts = {"Specification": self.specification()}
        for capability in self.shown:
            figures = ", ".join(
                f"{name} {_with_interval(row)}" for name, row in capability.indices.iterrows()
            )
            name = "Capability" if capability is self.reference else "Capability now"
            facts[name] = (
                f"{figures}; in {self._period(capability)}{_by_law(capability)}, with {percent(CONFIDENCE)} "
                f"intervals; {_shares(capability)}"
            )
        warning = self.warning()
        if warning:
            facts["Capability warning"] = warning
        return facts

    def answer(self) -> list[str]:
        """Whether the process is capable, for the first page of a report."""
        least = self.conformance.least
        ppk = least.ppk
        specification = f"The specification is {self.specification()}."
        if np.isnan(ppk):
            return ["These readings give no index.", specification]
        if ppk < LEAST_CAPABLE:
            opening = "No."
        elif self.own.parts.outside.any():
            opening = "By its index it is, but parts missed the specification."
        elif ppk < _CUSTOMARY:
            opening = f"Barely: a Ppk of {_CUSTOMARY} is the customary least."
        else:
            opening = "Yes."
        index = (
            f"Ppk is {_with_interval(least.indices.loc['Ppk'])} in {self._period(least)}{_by_law(least)}, "
            f"with {_shares(least)}."
        )
        shape = self._shape(least)
        if least is not self.telling:
            shape += f" The readings are not normal, so normal theory's {self.telling.ppk:.2f} would mislead."
        first = " ".join(filter(None, [opening, index, shape.strip(), self._instability()]))
        return [first, specification]

    def html(self) -> markup.Html:
        """A section of the report."""
        columns = {
            f"In {self._period(capability)}{_by_law(capability)}": _cells(capability)
            for capability in self.shown
        }
        table = pd.DataFrame(columns).fillna("–")
        table["Meaning"] = pd.Series(
            _MEANINGS
            | {
                "Observed ppm": "parts per million outside the specification",
                "Expected ppm": "the same, of the fitted law",
            }
        )
        table = table.rename_axis("Index").reset_index()
        warning = self.warning()
        pictured = self.telling.alternative or self.telling
        picture = markup.Html()
        if pictured.law:
            readings = pictured.parts.readings
            period = self._period(pictured)
            panels = [
                _histogram(str(self.chart.schema_), readings, period, pictured.law, pictured.parts.ends),
                _probabilities(str(self.chart.schema_), readings, period, pictured.law),
            ]
            picture = View(panels, columns=2).html(150)
        return markup.join(
            [
                markup.tag("h2", "Process capability"),
                *([markup.tag("p", markup.tag("strong", "Warning. "), warning)] if warning else []),
                markup.tag(
                    "p",
                    f"The specification is {self.specification()}. "
                    f"Each index has its {percent(CONFIDENCE)} interval.",
                ),
                markup.table(table, nowrap=table.columns[:1]),
                picture,
            ]
        )


def _figures(ends: Ends) -> list[str]:
    return [f"{end:,.12g}" for end in ends if end is not None]


def _with_interval(index: pd.Series) -> str:
    estimate, low, high = index
    if np.isnan(estimate):
        return "unknown"
    return f"{estimate:.2f}" if np.isnan(low) else f"{estimate:.2f} ({low:.2f} to {high:.2f})"


def _by_law(capability: Capability) -> str:
    return f" by the {capability.law.title} law" if capability.law and capability.is_by_percentiles else ""


def _ppm(share: float) -> str:
    if np.isnan(share):
        return "unknown ppm"
    return "under 1 ppm" if 0 < share < 1 else f"{share:,.0f} ppm"


def _shares(capability: Capability) -> str:
    observed, expected = capability.parts_per_million
    return f"{_ppm(observed)} observed outside and {_ppm(expected)} expected"


def _cells(capability: Capability) -> pd.Series:
    indices = {name: _with_interval(row) for name, row in capability.indices.iterrows()}
    shares = {
        f"{str(name).capitalize()} ppm": _ppm(share).removesuffix(" ppm")
        for name, share in capability.parts_per_million.items()
    }
    return pd.Series(indices | shares)


def phase_one_histogram(chart: MeasuredChart) -> Panel:
    """The histogram of Phase I, the law that the chart assumes, and the specification."""
    conformance = cast(Conformance | None, chart.phase1_.assessment.conformance)
    ends = conformance.own.parts.ends if conformance else (None, None)
    law = law_of_readings(chart, chart.readings_)
    if law.name != "normal":
        return _histogram(str(chart.schema_), chart.readings_, "Phase I", law, ends)
    assumed = laws.Normal(chart.centre_, chart.sigma_)
    return _histogram(
        str(chart.schema_), chart.readings_, "Phase I", assumed, ends, "normal, short-term sigma"
    )


def phase_one_probabilities(chart: MeasuredChart) -> Panel:
    """The probability plot of Phase I, for the chart's `distribution`."""
    law = law_of_readings(chart, chart.readings_)
    return _probabilities(str(chart.schema_), chart.readings_, "Phase I", law)


def _histogram(
    variable: str, readings: Array, period: str, law: laws.Law, ends: Ends, label: str = ""
) -> Panel:
    bars = histogram(readings, period.removeprefix("the "))
    area = np.trapezoid(np.asarray(bars.y), np.asarray(bars.x))
    x = law.reading(_Z)
    density = area * np.exp(law.log_density(x))
    # A skewed law's long tail, or its pole at zero, would leave no room for the bars.
    is_shown = (density < 2 * np.max(bars.y)) & (x < readings.max() + np.ptp(readings) / 2)
    is_shown |= law.name == "normal"
    layers: list[Layer] = [bars, Line(x[is_shown], density[is_shown], label or law.title, "expected")]
    uprights = [[end, end] for end in ends if end is not None]
    if uprights:
        heights = [[0, density[is_shown].max(initial=np.max(bars.y))]] * len(uprights)
        layers.append(Line(uprights, heights, f"specification {', '.join(_figures(ends))}", "limit"))
    return Panel(variable, layers, ylabel="readings")


def _probabilities(variable: str, readings: Array, period: str, law: laws.Law) -> Panel:
    """The sorted readings against those that the law expects. They follow the line if it suits them."""
    n = len(readings)
    ranks = np.linspace(0, n - 1, min(n, _MOST_POINTS)).round().astype(int)
    expected = law.reading(laws.expected_scores(n)[ranks])
    layers: list[Layer] = [
        Line(expected[[0, -1]], expected[[0, -1]], law.title, "expected"),
        Points(expected, np.sort(readings)[ranks], period.removeprefix("the ")),
    ]
    return Panel("Probability plot", layers, xlabel=f"expected of the {law.title} law", ylabel=variable)
