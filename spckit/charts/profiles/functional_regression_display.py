"""The functional regression chart in words and pictures."""

import numpy as np

from spckit.base.wording import percent
from spckit.charts.profiles.display import CurvePresentation, curve_departure, departure, grid_over
from spckit.charts.profiles.functional_regression import FunctionalRegressionChart
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures
from spckit.display.views import Line, Panel, Surface, View, grid_of


class RegressionPresentation(CurvePresentation, of=FunctionalRegressionChart):
    title = "Functional regression chart"
    about = (
        "A linear model, fitted in Phase I, predicts the response's curve from the curves of the covariates. "
        "T² (magnitude) and SPE (shape) then watch the difference between the observed and the predicted "
        "curve, so an alarm means that the response is not what the conditions explain."
    )

    def facts(self) -> dict[str, str]:
        explained = percent(max(1 - self.chart.model_[0].error_variance.mean(), 0))
        return {
            "Fit": f"the covariates explain {explained} of the variance of {self.chart.response} in Phase I",
            "Components": ", ".join(f"{n} of the {name}" for name, n in self.chart.n_components_.items()),
            **super().facts(),
        }

    def curve_reason(self, position: int) -> str:
        sentence = f"{self.chart.response} is as expected."
        if kind := self.kind(position):
            clause = departure(self.chart.schema_["y"], self.finding(position).iloc[-1], "expected")
            sentence = f"Unusual {kind}: {clause}."
        conditions = self.sentence(position, "conditions", "_x") if self.chart.chart_covariates else ""
        return f"{sentence} {conditions}".strip()

    def curve_departures(self, position: int) -> list[Departure]:
        conditions = self.blamed(position, "_x") if self.chart.chart_covariates else []
        if not self.kind(position):
            return conditions
        return [
            curve_departure(self.chart.schema_["y"], self.finding(position).iloc[-1], "expected"),
            *conditions,
        ]

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return self.unjudged_panels(position, "y", "x")
        regression, forms, x = (
            self.chart.model_[0],
            self.chart.schema_,
            self.found.sample.inputs["x"][[position]],
        )
        grid = grid_over(forms["y"])
        expected = Line(grid, regression.y.basis(grid) @ regression.predict(x)[0, 0], "predicted", "expected")
        stretch = self.finding(position).iloc[-1] if self.kind(position) else None
        panel = self.curve_panel(position, "y", forms["y"].variables[0], stretch, expected)
        if self.chart.chart_covariates:
            return [panel, *self.covariate_panels(position, "_x")]
        farthest = (regression.x.coordinates(x).reshape(regression.x.mean.shape) ** 2).sum(axis=1).argmax()
        return [panel, self.curve_panel(position, "x", forms["x"].variables[farthest])]

    def _surfaces(self) -> View:
        x, y = self.chart.schema_["x"], self.chart.schema_["y"]
        s, t = (np.linspace(form.smoother.basis.start, form.smoother.basis.end, 50) for form in (x, y))
        surfaces, ylabel = self.chart.coefficients(s, t).T, f"{y.axis.label} of {self.chart.response}"
        return grid_of(
            [
                Panel(f"β of {name}", [Surface(s, t, beta)], f"{x.axis.label} of {name}", ylabel)
                for name, beta in zip(x.variables, surfaces, strict=True)
            ]
        )

    def pictures(self) -> Pictures:
        return {"coefficients": self._surfaces, **self.component_pictures(self.chart.model_[1], "y")}

    def controls(self) -> list[Control]:
        given, kinds = self.chart.variance, ("standard", "studentised")
        shares = {0.5, 0.7, 0.8, 0.9, 0.95, 0.99, *([given] if isinstance(given, float) else [])}
        stops = {percent(share): {"variance": share} for share in sorted(shares)}
        return [
            *super().controls(),
            Control.of("variance", stops, percent(given) if isinstance(given, float) else "as given"),
            Control.over("residuals", "residuals", kinds, kinds[self.chart.residuals != "standard"]),
        ]
