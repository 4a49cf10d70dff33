"""The stream CUSUM chart's words and sliders."""

from spckit.base.wording import number
from spckit.charts.streams.cusum_chart import StreamCusumChart
from spckit.charts.streams.display import StreamPresentation
from spckit.display.controls import Control


class CusumPresentation(StreamPresentation, of=StreamCusumChart):
    title = "Stream CUSUM chart"
    about = (
        "The range of the streams' subgroup means is added up over time, less an allowance, so that a small "
        "lasting difference builds up to an alarm. The sum then starts again. A neural network gives each "
        "stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        """With the reference value and the decision interval."""
        design = f"k = {number(self.chart.reference_)}, h = {number(self.chart.interval_)}"
        return super().facts() | {"CUSUM": design}

    def controls(self) -> list[Control]:
        """With a slider for the shift that the chart is tuned for."""
        shift = Control.over("tuned for", "shift", (0.25, 0.5, 1.0, 1.5), self.chart.shift, "{:g}".format)
        return [*super().controls(), shift]
