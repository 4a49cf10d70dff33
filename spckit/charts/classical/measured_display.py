"""What the charts of measurements say and show: the readings, their sigma, and process capability."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.wording import number
from spckit.charts.classical.capability_display import (
    CapabilityAccount,
    phase_one_histogram,
    phase_one_probabilities,
)
from spckit.charts.classical.display import ClassicalPresentation
from spckit.display import markup
from spckit.display.presentation import Pictures
from spckit.display.views import Layer, Panel, Points, Style, View, histogram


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
            facts |= self._capability.facts()
        return facts

    def supplement(self) -> markup.Html:
        return self._capability.html() if self.chart.spec else markup.Html()

    def conformance(self) -> list[str]:
        return self._capability.answer() if self.chart.spec else []

    @cached_property
    def _capability(self) -> CapabilityAccount:
        return CapabilityAccount(self.chart, self.found)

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
        return {
            "histogram": lambda: View([phase_one_histogram(self.chart)]),
            "probability": lambda: View([phase_one_probabilities(self.chart)]),
        }
