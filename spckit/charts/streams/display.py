"""The stream charts in words and pictures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import listing
from spckit.base.wording import number, percent, told_apart
from spckit.charts.streams.binomial import BinomialStreamChart
from spckit.charts.streams.detector import Detector
from spckit.charts.streams.group_chart import StreamGroupChart, StreamShewhartChart
from spckit.charts.streams.network_chart import StreamNetworkChart
from spckit.charts.streams.range_chart import StreamCusumChart, StreamRangeChart
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures, Presentation
from spckit.display.streams import stream_panel, stream_view
from spckit.display.views import Bars, Line, Panel, View

_SURE = 0.8  # a stream is named from odds of four to one


class StreamPresentation(Presentation):
    """After an alarm, says which streams have shifted."""

    continuous = True

    def facts(self) -> dict[str, str]:
        model, limits = self.chart.model_, self.chart.calibration_.limits
        mean = told_apart([model.mu, model.mu + model.sigma_a + model.sigma_e])[0]
        sigmas = f"common part {number(model.sigma_a)}, own part {number(model.sigma_e)}"
        factors = ", ".join(
            f"{group} × {limit.widening:.2f}" for group, limit in limits.items() if limit.widening != 1
        )
        return {
            "Streams": f"{len(self.chart.schema_)}, in subgroups of {model.size}",
            "Process": f"mean {mean}; standard deviations: {sigmas}",
            "Limits": "normal theory" + f", with sigma set by Phase I's alarms ({factors})" * bool(factors),
        }

    def reason(self, position: int) -> str:
        table = self.finding(position)
        if table["probability"].isna().all():
            s, widest = self.found.statistics["s"].values[position], table["spread"].idxmax()
            sizes = f"a standard deviation of {number(s)} against {number(self.chart.model_.own)}"
            return f"The readings scatter more than usual, with {sizes}; most of all in {widest}."
        sure = table["probability"] >= _SURE
        doubtful = table["probability"][table["shifted"] & ~sure]
        if not sure.any():
            likeliest, odds = table["probability"].idxmax(), percent(table["probability"].max())
            return (
                f"{super().reason(position)} The chart cannot tell which streams have shifted: "
                f"the likeliest, {likeliest}, has a probability of only {odds}."
            )
        doubt = f" The chart cannot tell about {listing(doubtful.index)}." if len(doubtful) else ""
        return self._shifted(table[sure]) + doubt

    def _shifted(self, named: pd.DataFrame) -> str:
        clauses = [
            f"{'all streams' if len(part) == len(self.chart.schema_) else listing(part.index)}, {direction}"
            for direction, part in named.groupby("direction", sort=False)
        ]
        odds = percent(min(named["probability"].min(), 0.99))
        return f"Shifted: {'; '.join(clauses)} (probability {odds}{' or more' * (len(named) > 1 or odds == '99%')})."

    def _drawn(self, means: Array) -> tuple[str, Array]:
        return "Subgroup means", means

    def panels(self, position: int) -> list[Panel]:
        streams, rows = self.found.sample.source, slice(max(position - 20, 0), position + 11)
        title, values = self._drawn(streams.means)
        # The probabilities assume that some stream has shifted, so they would mislead where there is no alarm.
        if not self.found.alarmed[position] or self.finding(position)["probability"].isna().all():
            return [stream_panel(title, streams, values, rows, [], position)]
        probability = self.finding(position)["probability"].fillna(0).to_numpy()
        likeliest = np.argsort(-probability, kind="stable")[:8]
        named, shown = [n for n in likeliest[:4] if probability[n] >= _SURE], np.sort(likeliest)
        bars = Bars(
            [streams.names[n] for n in shown], probability[shown], np.full(len(shown), _SURE), "named", (0, 1)
        )
        return [
            stream_panel(title, streams, values, rows, named, position),
            Panel("Which stream?", [bars], "probability of having shifted"),
        ]

    def departures(self, position: int) -> list[Departure]:
        table = self.finding(position)
        # At lower odds the network is guessing, and a count of guesses would read as a finding.
        named = table[table["probability"] >= _SURE].sort_values("probability", ascending=False)
        if "share" in table:
            gaps = 100 * (named["share"] - self.chart.p_)
            return [Departure.by(name, gap, unit=" percentage points") for name, gap in gaps.items()]
        if len(named) == len(table) and named["direction"].nunique() == 1:
            return [Departure.by("all streams", named["mean"].mean() - self.chart.model_.mu)]
        others = table["residual"].drop(named.index)
        gaps = (named["residual"] - (others.mean() if others.notna().any() else 0)).dropna()
        return [
            Departure(str(name), f"{'high' if gap > 0 else 'low'} against the others", abs(gap))
            for name, gap in gaps.items()
        ]

    def pictures(self) -> Pictures:
        streams = self.chart.train_
        return {"residuals": lambda: stream_view(streams, True), "means": lambda: stream_view(streams, False)}

    def _roc(self, detector: Detector) -> View:
        seed = self.chart.random_state
        layers = [Line([0, 1], [0, 1], "guessing", "reference"), Line(*detector.roc(seed), "network")]
        title = f"ROC on simulated faults: area {detector.auc(seed):.3f}"
        return View([Panel(title, layers, "false-alarm probability", "detection probability")])


class RangePresentation(StreamPresentation, of=StreamRangeChart):
    title = "Stream range chart"
    about = (
        "The streams should behave alike. The range of their subgroup means is large when some have moved "
        "away from the others, whatever they all have in common; the overall mean shows when all move together. "
        "After an alarm, a neural network gives each stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        n, rate = len(self.chart.calibration_.limits), percent(self.chart.calibration_.rate)
        why = f"alpha is {percent(self.chart.alpha)} for each of the {n} statistics, so {rate} for the chart"
        return ({"False alarms": why} if n > 1 else {}) | super().facts()


class CusumPresentation(StreamPresentation, of=StreamCusumChart):
    title = "Stream CUSUM chart"
    about = (
        "The range of the streams' subgroup means is added up over time, less an allowance, so that a small "
        "lasting difference builds up to an alarm. The sum then starts again. A neural network gives each "
        "stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        return super().facts() | {
            "CUSUM": f"k = {number(self.chart.reference_)}, h = {number(self.chart.interval_)}"
        }

    def controls(self) -> list[Control]:
        return [
            *super().controls(),
            Control.over("tuned for", "shift", (0.25, 0.5, 1.0, 1.5), self.chart.shift, "{:g}".format),
        ]


class GroupPresentation(StreamPresentation, of=StreamGroupChart):
    title = "Stream group chart"
    about = (
        "Only the highest and the lowest stream of each subgroup are charted. An alarm is raised when one is "
        "beyond the limits, or when the same stream is highest, or lowest, too many times in a row. A neural "
        "network then gives each stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        run = self.chart.run_length_
        return super().facts() | {
            "Run rule": f"one stream highest, or lowest, {run} times in a row" if run else "none"
        }


class EachStreamPresentation(StreamPresentation, of=StreamShewhartChart):
    title = "Shewhart chart for each stream"
    about = (
        "Each stream's subgroup mean has a chart of its own, with limits wide enough for the variation that all "
        "streams share. After an alarm, a neural network gives each stream's probability of having shifted."
    )

    def control_view(self) -> View:
        """Of many streams, the six that alarm most."""
        found = self.found
        most = sorted(found.statistics, key=lambda name: -found.statistics[name].signals.sum())[:6]
        shown = {name: statistic for name, statistic in found.statistics.items() if name in most}
        return control_view(replace(found, statistics=shown, alarms=found.alarmed))


class StreamNetworkPresentation(StreamPresentation, of=StreamNetworkChart):
    title = "Stream network chart"
    about = (
        "A neural network, trained on simulated subgroups, gives the probability that some streams have shifted. "
        "Its cut-off is set by simulation to give the false-alarm rate asked for. After an alarm, a second network "
        "gives each stream's probability of having shifted."
    )

    def facts(self) -> dict[str, str]:
        chart, ways = (
            self.chart,
            {"up": "upward shifts only", "down": "downward shifts only", "both": "shifts either way"},
        )
        fed = (
            "residuals"
            if chart.inputs == "residuals"
            else f"the streams, watching for {ways[chart.direction]}"
        )
        return super().facts() | {"Network": f"fed {fed}; cut-off {chart.cutoff_:.4g}, AUC {chart.auc_:.3f}"}

    def pictures(self) -> Pictures:
        return super().pictures() | {"roc": lambda: self._roc(self.chart.model_.own)}


class BinomialPresentation(StreamPresentation, of=BinomialStreamChart):
    title = "Binomial stream chart"
    about = (
        "Each stream's share of events in a subgroup is compared with the probability found in Phase I, with "
        "limits from the binomial law. After an alarm, a neural network gives each stream's probability of "
        "having shifted."
    )

    def facts(self) -> dict[str, str]:
        return {
            "Streams": f"{len(self.chart.schema_)}, with an event in {percent(self.chart.p_)} of trials",
            "Limits": "from Phase I"
            if self.chart.calibration_.limits["counts"].allowance
            else "the binomial law",
        }

    def _shifted(self, named: pd.DataFrame) -> str:
        clauses = [
            f"{listing([f'{row.Index} ({row.events} of {row.trials})' for row in part.itertuples()])}, {direction}"
            for direction, part in named.groupby("direction", sort=False)
        ]
        return f"Shifted: {'; '.join(clauses)}. The usual share is {percent(self.chart.p_)}."

    def _drawn(self, means: Array) -> tuple[str, Array]:
        return "Share of events", means / (self.chart.trials or 1)

    def pictures(self) -> Pictures:
        streams, detector = self.chart.train_, self.chart.model_.detector
        (title, values), first = self._drawn(streams.means), range(min(len(streams.names), 8))
        shares = {"shares": lambda: View([stream_panel(title, streams, values, slice(None), first)])}
        return shares | ({"roc": lambda: self._roc(detector)} if detector else {})
