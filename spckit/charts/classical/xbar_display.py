"""The X̄ chart and the individuals chart in words and pictures."""

import numpy as np

from spckit.base.arrays import Array
from spckit.base.wording import percent
from spckit.charts.classical import rules as run_rules
from spckit.charts.classical import spreads
from spckit.charts.classical.display import ZONES, rules_slider
from spckit.charts.classical.measured_display import MeasuredPresentation
from spckit.charts.classical.xbar import XbarChart, spread_sizes, spread_unit
from spckit.display.controls import Control


class XbarPresentation(MeasuredPresentation, of=XbarChart):
    def heading(self) -> tuple[str, str]:
        if self.chart.law_:
            return "Individuals and moving range chart", (
                f"Each reading is compared with percentiles of the {self.chart.law_.title} law that was fitted "
                "to Phase I, whose median is the centre line. The moving range is shown, but raises no alarm."
            )
        if self.chart.individuals:
            return "Individuals and moving range chart", (
                "Each reading, and its distance from the one before, is compared with limits set from the "
                "mean and the mean moving range of Phase I. The limits assume normal readings."
            ) + self.standards_note()
        letter = "R" if self.chart.spread == "range" else "s"
        spread = "range" if self.chart.spread == "range" else "standard deviation"
        return f"X-bar and {letter} chart", (
            f"Each subgroup's mean shows the level of the process, and its {spread} the spread. The limits of "
            "both come from the variation within the subgroups of Phase I."
        ) + self.standards_note()

    def centres(self) -> dict[str, Array | float]:
        chart = self.chart
        expected_spread, _ = spreads.moments(chart.spread, spread_sizes(chart, self.found.scores["size"]))
        return {"mean": chart.centre_, chart.spread: spread_unit(chart) * expected_spread}

    def zones(self) -> Array:
        law = self.chart.law_
        return law.reading(np.outer(ZONES, self.found.scores["size"])) if law else super().zones()

    def width(self) -> str:
        law = self.chart.law_
        if law is None:
            return super().width()
        return f"where the {law.title} law leaves {percent(self.chart.alpha / 2)} on each side"

    def rules(self) -> list[str]:
        return run_rules.chosen(self.chart.rules, self.chart.run_length)

    def meaning_of_alpha(self) -> str:
        return "for the first chart's limits alone"

    def controls(self) -> list[Control]:
        return [*super().controls(), rules_slider(self.chart.rules, self.chart.run_length)]
