"""The Shewhart charts for each stream, in words and pictures."""

from dataclasses import replace

from spckit.charts.streams.display import StreamPresentation
from spckit.charts.streams.shewhart_chart import StreamShewhartChart
from spckit.display.control_chart import control_view
from spckit.display.views import View

_MOST_CHARTS = 6  # more would not fit on a page


class EachStreamPresentation(StreamPresentation, of=StreamShewhartChart):
    title = "Shewhart chart for each stream"
    about = (
        "Each stream's subgroup mean has a chart of its own, with limits wide enough for the variation that all "
        "streams share. After an alarm, a neural network gives each stream's probability of having shifted."
    )

    def control_view(self) -> View:
        """Of many streams, those that alarm most, and then those with most suspects."""
        statistics = self.found.statistics
        warning = (self.found.warning or self.found).statistics
        ranked = sorted(
            statistics, key=lambda name: (-statistics[name].signals.sum(), -warning[name].signals.sum())
        )
        shown = {name: statistic for name, statistic in statistics.items() if name in ranked[:_MOST_CHARTS]}
        return control_view(replace(self.found, statistics=shown, alarms=self.found.alarmed))
