"""The functional regression chart in words and pictures."""

import numpy as np

from spckit.base.wording import percent
from spckit.charts.profiles.depth_display import depth_pictures
from spckit.charts.profiles.display import (
    CurvePresentation,
    duration_statements,
    unusual,
)
from spckit.charts.profiles.functional_regression import FunctionalRegressionChart
from spckit.display.controls import Control
from spckit.display.departure import Statement
from spckit.display.presentation import Pictures
from spckit.display.views import Panel, Surface, View, grid_of


class RegressionPresentation(CurvePresentation, of=FunctionalRegressionChart):
    title = "Functional regression chart"
    about = (
        "A linear model, fitted in Phase I, predicts the response's curve from the curves of the covariates. "
        "T² (magnitude) and SPE (shape) then watch the difference between the observed and the predicted "
        "curve, so an alarm means that the response is not what the conditions explain."
    )

    def facts(self) -> dict[str, str]:
        regression, _ = self.chart.model_
        explained = percent(max(1 - regression.error_variance.mean(), 0))
        return {
            "Fit": f"the covariates explain {explained} of the variance of {self.chart.response} in Phase I",
            "Components": ", ".join(f"{n} of the {name}" for name, n in self.chart.n_components_.items()),
            **super().facts(),
        }

    def statements(self, position: int) -> list[Statement]:
        statements = duration_statements(self, position)
        kind = self.kind(position)
        if kind:
            response = self.finding(position).tail(1)
            statements.append(unusual(kind, self.chart.schema_["y"], response, "expected"))
        else:
            statements.append(Statement(f"{self.chart.response} is as expected."))
        if self.chart.chart_covariates:
            statements += self.blame(position, "conditions", "_x")
        return statements

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return self.unjudged_panels(position, "y", "x")
        regression, _ = self.chart.model_
        schemas = self.chart.schema_
        covariates = self.found.sample.inputs["x"][[position]]
        predicted = regression.predict(covariates)[0, 0]
        stretch = self.finding(position).iloc[-1] if self.kind(position) else None
        panel = self.curve_panel(position, "y", schemas["y"].variables[0], stretch, predicted)
        if self.chart.chart_covariates:
            return [panel, *self.covariate_panels(position, "_x")]
        standardised = regression.x.coordinates(covariates).reshape(regression.x.mean.shape)
        farthest = (standardised**2).sum(axis=1).argmax()
        return [panel, self.curve_panel(position, "x", schemas["x"].variables[farthest])]

    def _surfaces(self) -> View:
        x = self.chart.schema_["x"]
        y = self.chart.schema_["y"]
        s = np.linspace(x.smoother.basis.start, x.smoother.basis.end, 50)
        t = np.linspace(y.smoother.basis.start, y.smoother.basis.end, 50)
        ylabel = f"{y.axis.label} of {self.chart.response}"
        panels = [
            Panel(f"β of {name}", [Surface(s, t, beta)], f"{x.axis.label} of {name}", ylabel)
            for name, beta in zip(x.variables, self.chart.coefficients(s, t).T, strict=True)
        ]
        return grid_of(panels)

    def pictures(self) -> Pictures:
        _, residuals = self.chart.model_
        return {"coefficients": self._surfaces, **self.component_pictures(residuals, "y")} | depth_pictures(
            self.chart
        )

    def controls(self) -> list[Control]:
        shares = {0.5, 0.7, 0.8, 0.9, 0.95, 0.99}
        current = "as given"  # three shares have no stop of their own
        if isinstance(self.chart.variance, float):
            shares.add(self.chart.variance)
            current = percent(self.chart.variance)
        stops = {percent(share): {"variance": share} for share in sorted(shares)}
        kind = "standard" if self.chart.residuals == "standard" else "studentised"
        return [
            *super().controls(),
            Control.of("variance", stops, current),
            Control.over("residuals", "residuals", ("standard", "studentised"), kind),
        ]
