"""What the presentations of a scalar response share."""

import numpy as np

from spckit.base.wording import number, told_apart
from spckit.charts.profiles.display import CurvePresentation
from spckit.display.curves import evenly
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures
from spckit.display.views import Layer, Line, Panel, Points, Style, View


class ScalarPresentation(CurvePresentation):
    """The response against its prediction."""

    def facts(self) -> dict[str, str]:
        error, fit = (self.chart.calibration_.scores[name] for name in ("error", "fit"))
        explained = 1 - np.mean(error**2) / np.var(fit + error)
        return {"Fit": f"R² = {explained:.2f}, typical error {number(error.std())}", **super().facts()}

    def curve_reason(self, position: int) -> str:
        if not self.signalling(position, "error"):
            return f"{self.chart.response} is as expected."
        observed, predicted = (self.found.columns[name][position] for name in ("observed", "predicted"))
        both = " against ".join(told_apart([observed, predicted]))
        return (
            f"{self.chart.response} is {'higher' if observed > predicted else 'lower'} than expected in these "
            f"conditions, by {number(abs(observed - predicted))}: {both}."
        )

    def curve_departures(self, position: int) -> list[Departure]:
        if not self.signalling(position, "error"):
            return []
        observed, predicted = (self.found.columns[name][position] for name in ("observed", "predicted"))
        return [Departure.by(self.chart.response, observed - predicted, "expected")]

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return self.unjudged_panels(position, "x")
        x, y = ([self.found.columns[name][position]] for name in ("predicted", "observed"))
        style: Style = "alarm" if self.signalling(position, "error") else "chosen"
        return [self._predictions(Points(x, y, f"this {self.noun}", style))]

    def _predictions(self, *more: Layer) -> Panel:
        """Observed against predicted, for Phase I."""
        learnt, columns = self.chart.calibration_.learnt, self.chart.phase1_.assessment.columns
        predicted, observed = (
            columns[name][learnt[evenly(len(learnt), 500)]] for name in ("predicted", "observed")
        )
        ends = np.array([predicted.min(), predicted.max()])
        layers = [
            Points(predicted, observed, "Phase I", "reference"),
            Line(ends, ends, style="expected"),
            *more,
        ]
        return Panel(self.chart.response, layers, "predicted", "observed")

    def pictures(self) -> Pictures:
        return {"predictions": lambda: View([self._predictions()])}
