"""The stream group chart in words."""

from spckit.charts.streams.display import StreamPresentation
from spckit.charts.streams.group_chart import StreamGroupChart


class GroupPresentation(StreamPresentation, of=StreamGroupChart):
    title = "Stream group chart"
    about = (
        "Only the highest and the lowest stream of each subgroup are charted. An alarm is raised when one is "
        "beyond the limits, or when the same stream is highest, or lowest, too many times in a row. A neural "
        "network then gives each stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        """With the run that raises an alarm."""
        run = self.chart.run_length_
        rule = f"one stream highest, or lowest, {run} times in a row" if run else "none"
        return super().facts() | {"Run rule": rule}
