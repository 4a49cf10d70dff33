"""The scalar regression chart in words and pictures."""

from spckit.charts.profiles.adjusted_display import ScalarPresentation
from spckit.charts.profiles.display import (
    component_control,
    components_fact,
    grid_over,
)
from spckit.charts.profiles.scalar_regression import ScalarRegressionChart
from spckit.display.controls import Control
from spckit.display.departure import Statement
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

    def statements(self, position: int) -> list[Statement]:
        statements = super().statements(position)
        if self.chart.chart_covariates:
            statements += self.blame(position, "conditions")
        return statements

    def panels(self, position: int) -> list[Panel]:
        panels = super().panels(position)
        if self.chart.chart_covariates and not self.found.notes[position]:
            panels += self.covariate_panels(position)
        return panels

    def _coefficients(self) -> View:
        schema = self.chart.schema_["x"]
        grid = grid_over(schema)
        beta = self.chart.coefficients(grid)
        low, high = self.chart.coefficient_bands(grid)
        panels = []
        for n, name in enumerate(schema.variables):
            layers: list[Layer] = [
                Band(grid, low[:, n], high[:, n], "95% band"),
                Line([], [0], style="expected"),
            ]
            panels.append(
                Panel(f"Coefficient of {name}", [*layers, Line(grid, beta[:, n])], schema.axis.label)
            )
        return grid_of(panels)

    def pictures(self) -> Pictures:
        return {
            "coefficients": self._coefficients,
            **super().pictures(),
            **self.component_pictures(self.chart.model_.x),
        }

    def controls(self) -> list[Control]:
        return [*super().controls(), component_control(self.chart.model_.x)]
