"""The stream network chart in words and pictures."""

from spckit.charts.streams.display import StreamPresentation, roc_view
from spckit.charts.streams.network_chart import StreamNetworkChart
from spckit.display.presentation import Pictures

_WATCHED = {"up": "upward shifts only", "down": "downward shifts only", "both": "shifts either way"}


class StreamNetworkPresentation(StreamPresentation, of=StreamNetworkChart):
    title = "Stream network chart"
    about = (
        "A neural network, trained on simulated subgroups, gives the probability that some streams have shifted. "
        "Its cut-off is set by simulation to give the false-alarm rate asked for. After an alarm, a second network "
        "gives each stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        """With what the network is fed, and how well it tells faults from good subgroups."""
        chart = self.chart
        fed = "residuals"
        if chart.inputs == "streams":
            fed = f"the streams, watching for {_WATCHED[chart.direction]}"
        return super().facts() | {"Network": f"fed {fed}; cut-off {chart.cutoff_:.4g}, AUC {chart.auc_:.3f}"}

    def pictures(self) -> Pictures:
        """With the network's ROC curve."""
        return super().pictures() | {"roc": lambda: roc_view(self.chart.model_.own, self.chart.random_state)}
