"""What the presentations of a scalar response share."""

import numpy as np

from spckit.base.wording import number, told_apart
from spckit.charts.profiles.adjusted import r_squared
from spckit.charts.profiles.depth_display import depth_pictures
from spckit.charts.profiles.display import CurvePresentation, duration_statements
from spckit.display.curves import evenly
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures
from spckit.display.views import Layer, Line, Panel, Points, Style, View


class ScalarPresentation(CurvePresentation):
    """The response against its prediction."""

    def facts(self) -> dict[str, str]:
        error = self.chart.calibration_.scores["error"]
        explained = r_squared(self.chart.calibration_.scores)
        return {"Fit": f"R² = {explained:.2f}, typical error {number(error.std())}", **super().facts()}

    def statements(self, position: int) -> list[Statement]:
        return [*duration_statements(self, position), self._response(position)]

    def _response(self, position: int) -> Statement:
        response = self.chart.response
        if not self.signalling(position, "error"):
            return Statement(f"{response} is as expected.")
        observed = self.found.columns["observed"][position]
        predicted = self.found.columns["predicted"][position]
        departure = Departure.by(response, observed - predicted, "expected")
        both = " against ".join(told_apart([observed, predicted]))
        text = f"{response} is {departure.change} in these conditions, by {number(departure.size)}: {both}."
        return Statement(text, [departure])

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return self.unjudged_panels(position, "x")
        predicted = self.found.columns["predicted"][position]
        observed = self.found.columns["observed"][position]
        style: Style = "alarm" if self.signalling(position, "error") else "chosen"
        return [self._predictions(Points([predicted], [observed], f"this {self.noun}", style))]

    def _predictions(self, *more: Layer) -> Panel:
        """Observed against predicted, for Phase I."""
        learnt = self.chart.calibration_.learnt
        shown = learnt[evenly(len(learnt), 500)]
        columns = self.chart.phase1_.assessment.columns
        predicted = columns["predicted"][shown]
        observed = columns["observed"][shown]
        ends = np.array([predicted.min(), predicted.max()])
        layers = [
            Points(predicted, observed, "Phase I", "reference"),
            Line(ends, ends, style="expected"),
            *more,
        ]
        return Panel(self.chart.response, layers, "predicted", "observed")

    def pictures(self) -> Pictures:
        return {"predictions": lambda: View([self._predictions()])} | depth_pictures(self.chart)
