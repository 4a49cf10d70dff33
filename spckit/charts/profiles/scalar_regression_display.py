"""The scalar regression chart in words and pictures."""

from spckit.charts.profiles.display import component_control, components_fact, grid_over
from spckit.charts.profiles.scalar_regression import ScalarRegressionChart
from spckit.charts.profiles.scalar_response_display import ScalarPresentation
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures
from spckit.display.views import Band, Layer, Line, Panel, View, grid_of


class ScalarRegressionPresentation(ScalarPresentation, of=ScalarRegressionChart):
    title = "Scalar regression chart"
    about = (
        "A linear model, fitted in Phase I, predicts the response from the curves of the covariates. An alarm "
        "on the prediction error means that the response is not what those conditions explain. T² and SPE, "
        "where they are shown, say whether the conditions themselves were unusual."
    )

    def facts(self) -> dict[str, str]:
        return {"Components": components_fact(self.chart.model_.x), **super().facts()}

    def curve_reason(self, position: int) -> str:
        conditions = self.sentence(position, "conditions") if self.chart.chart_covariates else ""
        return f"{super().curve_reason(position)} {conditions}".strip()

    def curve_departures(self, position: int) -> list[Departure]:
        conditions = self.blamed(position) if self.chart.chart_covariates else []
        return [*super().curve_departures(position), *conditions]

    def panels(self, position: int) -> list[Panel]:
        charted = self.chart.chart_covariates and not self.found.notes[position]
        return super().panels(position) + (self.covariate_panels(position) if charted else [])

    def _coefficients(self) -> View:
        form, panels = self.chart.schema_["x"], []
        beta, (low, high) = (
            self.chart.coefficients(grid := grid_over(form)),
            self.chart.coefficient_bands(grid),
        )
        for n, name in enumerate(form.variables):
            layers: list[Layer] = [
                Band(grid, low[:, n], high[:, n], "95% band"),
                Line([], [0], style="expected"),
            ]
            panels.append(Panel(f"Coefficient of {name}", [*layers, Line(grid, beta[:, n])], form.axis.label))
        return grid_of(panels)

    def pictures(self) -> Pictures:
        return {
            "coefficients": self._coefficients,
            **super().pictures(),
            **self.component_pictures(self.chart.model_.x),
        }

    def controls(self) -> list[Control]:
        return [*super().controls(), component_control(self.chart.model_.x)]
