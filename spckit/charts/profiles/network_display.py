"""The functional neural network chart in words and pictures."""

from spckit.base.errors import count, listing
from spckit.charts.profiles.adjusted_display import ScalarPresentation
from spckit.charts.profiles.display import grid_over
from spckit.charts.profiles.network import FunctionalNetworkChart
from spckit.display.controls import Control
from spckit.display.panels import training_view
from spckit.display.presentation import Pictures
from spckit.display.views import Layer, Line, Panel, View, grid_of


class NetworkPresentation(ScalarPresentation, of=FunctionalNetworkChart):
    title = "Functional neural network chart"
    about = (
        "A small neural network, trained in Phase I, predicts the response from the covariates, and can follow "
        "a relation that is not a straight line. An alarm means that the response is not what those conditions "
        "explain, or that the conditions are unlike any that the network has seen."
    )

    def facts(self) -> dict[str, str]:
        chart = self.chart
        losses = chart.model_.network.losses
        return {
            "Covariates": listing(chart.functional_covariates_ + chart.scalar_covariates_),
            "Network": f"{' + '.join(map(str, chart.hidden))} {chart.activation} neurons, "
            f"as they were after {losses.argmin() + 1} of {count(len(losses), 'epoch')}",
            **super().facts(),
        }

    def _weights(self) -> View:
        schema = self.chart.schema_["x"]
        grid = grid_over(schema)
        functions = self.chart.weights(grid).transpose(2, 0, 1)
        panels = []
        for name, weights in zip(self.chart.functional_covariates_, functions, strict=True):
            layers: list[Layer] = [
                Line(grid, weights, "each neuron", "reference"),
                Line([], [0], style="expected"),
                Line(grid, weights.mean(axis=0), "mean"),
            ]
            panels.append(Panel(f"Weights of {name}", layers, schema.axis.label))
        return grid_of(panels)

    def pictures(self) -> Pictures:
        losses = self.chart.model_.network.losses
        return {"weights": self._weights, **super().pictures(), "training": lambda: training_view(losses)}

    def controls(self) -> list[Control]:
        first, *others = self.chart.hidden
        neurons = {str(n): {"hidden": [n, *others]} for n in sorted({1, 2, 4, 8, 16, 32, 64, first})}
        splines = Control.over("weight splines", "weight_basis", (4, 5, 7, 10, 15), self.chart.weight_basis)
        return [*super().controls(), Control.of("neurons", neurons, str(first)), splines]
