"""The charts of counts and proportions in words and pictures."""

from spckit.base.arrays import Array
from spckit.base.wording import number
from spckit.charts.classical.counts import (
    CountChart,
    ProportionChart,
    is_bound,
    rules_in_force,
    standard_errors,
)
from spckit.charts.classical.display import ClassicalPresentation, rules_slider
from spckit.display.controls import Control
from spckit.display.presentation import Pictures
from spckit.display.views import Panel, View, histogram


class AttributePresentation(ClassicalPresentation):
    """A chart of counts."""

    def rules(self) -> list[str]:
        return rules_in_force(self.chart)

    def errors(self) -> Array:
        return standard_errors(self.chart.law, self.chart.model_, self.found.scores["size"])

    def values_by_variable(self) -> dict[str, Array]:
        """The charted shares or rates, since a count grows with its sample."""
        charted = self.found.statistics[self.level]
        return {charted.label: charted.values}

    def _heading(self, letter: str, what: str, charted: str) -> tuple[str, str]:
        law = f"the {self.chart.law} law"
        source = f"{law}, scaled to the variation between samples" if self.chart.laney else law
        title = f"Laney's {letter}′ chart" if self.chart.laney else f"{letter} chart"
        return f"{title} of {what}", (
            f"{charted} is compared with limits around the average of Phase I. Their width comes from {source}, "
            "and they never go below zero."
        ) + self.standards_note()

    def facts(self) -> dict[str, str]:
        facts = super().facts()
        if is_bound(self.chart):
            facts["Reference of zeros"] = (
                "the centre line is an upper 95% bound on the rate; run rules and Laney's scale do not apply"
            )
        elif self.chart.laney:
            widening = number(self.chart.model_["widening"])
            facts["Laney's scale"] = f"{widening} times the {self.chart.law} standard error"
        return facts

    def pictures(self) -> Pictures:
        bars = histogram(self.chart.calibration_.scores["z"], "Phase I")
        title = self.found.statistics[self.level].label
        return {
            "histogram": lambda: View([Panel(title, [bars], "standard errors from the centre", "samples")])
        }

    def meaning_of_alpha(self) -> str:
        return "for normal data and no run rules"

    def controls(self) -> list[Control]:
        words = {False: self.chart.law, True: "Laney"}
        limits = Control.over("limits", "laney", words, self.chart.laney, words.__getitem__)
        return [*super().controls(), rules_slider(self.chart.rules, self.chart.run_length), limits]


class ProportionPresentation(AttributePresentation, of=ProportionChart):
    def heading(self) -> tuple[str, str]:
        return self._heading("p", "proportions", "The share of each sample that is defective")


class CountPresentation(AttributePresentation, of=CountChart):
    def heading(self) -> tuple[str, str]:
        if self.chart.size:
            return self._heading("u", "rates", "Each sample's count per unit inspected")
        return self._heading("c", "counts", "Each sample's count")
