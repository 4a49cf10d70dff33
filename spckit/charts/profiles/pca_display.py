"""The functional PCA chart in words and pictures."""

from spckit.charts.profiles.depth_display import depth_pictures
from spckit.charts.profiles.display import (
    CurvePresentation,
    component_control,
    components_fact,
    duration_statements,
)
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.display.controls import Control
from spckit.display.departure import Statement
from spckit.display.presentation import Pictures
from spckit.display.views import Panel


class PCAPresentation(CurvePresentation, of=FunctionalPCAChart):
    title = "Functional PCA chart"
    about = (
        "Each curve is smoothed and compared with the reference curves of Phase I. T² is large when a curve "
        "varies in a usual way but by an unusual amount (magnitude). SPE is large when it varies in a way "
        "that the reference curves do not (shape). Either one beyond its limit raises an alarm."
    )

    def facts(self) -> dict[str, str]:
        return {"Components": components_fact(self.chart.model_), **super().facts()}

    def statements(self, position: int) -> list[Statement]:
        return duration_statements(self, position) + self.blame(position, self.kind(position))

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return self.unjudged_panels(position, "x")
        return [*self.suspect_panels(position, 2), *self.contribution_panels(position)]

    def pictures(self) -> Pictures:
        return self.component_pictures(self.chart.model_) | depth_pictures(self.chart)

    def controls(self) -> list[Control]:
        alpha, *others = super().controls()
        return [alpha, component_control(self.chart.model_), *others]
