"""The stream range chart in words."""

from spckit.base.wording import number, percent
from spckit.charts.streams.display import StreamPresentation
from spckit.charts.streams.range_chart import StreamRangeChart
from spckit.display.departure import Statement


class RangePresentation(StreamPresentation, of=StreamRangeChart):
    title = "Stream range chart"
    about = (
        "The streams should behave alike. The range of their subgroup means is large when some have moved "
        "away from the others, whatever they all have in common; the overall mean shows when all move together. "
        "After an alarm, a neural network gives each stream's probability of having shifted."
    )

    def meaning_of_alpha(self) -> str:
        return f"for each of {len(self.chart.calibration_.limits)} statistics"

    def facts(self) -> dict[str, str]:
        """With the reason why the chart alarms more often than alpha."""
        calibration = self.chart.calibration_
        statistics = len(calibration.limits)
        if statistics == 1:
            return super().facts()
        each = percent(self.chart.alpha)
        whole = percent(calibration.rate)
        why = f"alpha is {each} for each of the {statistics} statistics, so {whole} for the chart"
        return {"False alarms": why} | super().facts()

    def statements(self, position: int) -> list[Statement]:
        """A signal of s alone is told as scatter, since it does not say that any mean has shifted."""
        if self.weighs_streams(position):
            return super().statements(position)
        seen = number(self.found.statistics["s"].values[position])
        usual = number(self.chart.model_.own)
        widest = self.finding(position)["spread"].idxmax()
        sizes = f"a standard deviation of {seen} against {usual}"
        return [Statement(f"The readings scatter more than usual, with {sizes}; most of all in {widest}.")]
