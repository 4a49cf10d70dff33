"""The EWMA and CUSUM charts in words and pictures."""

from spckit.base.arrays import Array
from spckit.base.wording import number, told_apart
from spckit.charts.classical.cumulative import CusumChart, EWMAChart
from spckit.charts.classical.display import limits_passed
from spckit.charts.classical.measured_display import MeasuredPresentation
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement


class CumulativePresentation(MeasuredPresentation):
    """A chart that is judged by its run lengths, and estimates the shift that it finds."""

    def facts(self) -> dict[str, str]:
        in_control, after_one, after_two = (number(self.chart.run_length(shift)) for shift in (0, 1, 2))
        lengths = (
            f"{in_control} in control, {after_one} after a shift of one standard error, {after_two} after two"
        )
        return super().facts() | {"Average run length": lengths}


class EWMAPresentation(CumulativePresentation, of=EWMAChart):
    title = "EWMA chart"
    about = (
        "A moving average gives the newest observation the most weight, so a small lasting shift builds up "
        "until it passes a limit. After an alarm the average starts again from the centre line."
    )

    def width(self) -> str:
        return f"{number(self.chart.sigmas)} of the average's standard deviations from the centre line"

    def statements(self, position: int) -> list[Statement]:
        row = self.finding(position).iloc[0]
        usual, value = told_apart([self.chart.centre_, row["value"]])
        departure = Departure.by(self.chart.schema_, row["difference"])
        return [
            Statement(limits_passed(self.found, position)),
            Statement(f"This {self.noun} is at {value}, where {usual} is usual.", [departure]),
        ]

    def controls(self) -> list[Control]:
        weights = (0.05, 0.1, 0.2, 0.3, 0.5)
        return [*super().controls(), Control.over("weight", "weight", weights, self.chart.weight, number)]


class CusumPresentation(CumulativePresentation, of=CusumChart):
    title = "CUSUM chart"
    about = (
        "Two sums add up how far the observations lie above and below the mean of Phase I, in standard errors "
        "and less an allowance k. One that passes the limit h raises an alarm, and both start again from zero."
    )

    def centres(self) -> dict[str, Array | float]:
        return {}

    def width(self) -> str:
        return f"h = {number(self.chart.interval)} standard errors with k = {number(self.chart.shift / 2)}"

    def statements(self, position: int) -> list[Statement]:
        level = self.finding(position)["level"].iloc[0]
        was, now = told_apart([self.chart.centre_, level])
        departure = Departure.by(self.chart.schema_, self.finding(position)["shift"].iloc[0])
        return [
            Statement(limits_passed(self.found, position)),
            Statement(f"The level has moved from {was} to about {now}.", [departure]),
        ]

    def controls(self) -> list[Control]:
        shifts = (0.5, 1.0, 1.5, 2.0, 3.0)
        return [*super().controls(), Control.over("shift", "shift", shifts, self.chart.shift, number)]
