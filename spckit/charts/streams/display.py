"""What the stream charts share in words and pictures: after an alarm, which streams have shifted."""

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import listing
from spckit.base.wording import number, percent, told_apart
from spckit.charts.streams.detector import Detector
from spckit.data.streams import Streams
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures, Presentation
from spckit.display.streams import stream_panel, stream_view
from spckit.display.views import Bars, Line, Panel, View

# A stream is named from odds of four to one. Below that, a report's count of guesses would read as a finding.
_SURE = 0.8
_SUREST = 0.99  # a network's probabilities do not bear more digits

# What one picture has room for.
_SUBGROUPS_BEFORE = 20
_SUBGROUPS_AFTER = 10
_MOST_BARS = 8
_MOST_COLOURED = 4


class StreamPresentation(Presentation):
    """After an alarm, says which streams have shifted."""

    continuous = True

    def facts(self) -> dict[str, str]:
        """The estimates, and any widening of the limits."""
        model = self.chart.model_
        mean = told_apart([model.mu, model.mu + model.sigma_a + model.sigma_e])[0]
        sigmas = f"common part {number(model.sigma_a)}, own part {number(model.sigma_e)}"
        widenings = [
            f"{group} × {limit.widening:.2f}"
            for group, limit in self.chart.calibration_.limits.items()
            if limit.widening != 1
        ]
        limits = "normal theory"
        if widenings:
            limits += f", with sigma set by Phase I's alarms ({', '.join(widenings)})"
        return {
            "Streams": f"{len(self.chart.schema_)}, in subgroups of {model.size}",
            "Process": f"mean {mean}; standard deviations: {sigmas}",
            "Limits": limits,
        }

    def weighs_streams(self, position: int) -> bool:
        """Whether the finding gives the streams' probabilities of having shifted."""
        return bool(self.finding(position)["probability"].notna().any())

    def statements(self, position: int) -> list[Statement]:
        """The streams that have surely shifted, and then those in doubt."""
        table = self.finding(position)
        probability = table["probability"]
        sure = probability >= _SURE
        if not sure.any():
            # No stream is named, so a report has no departure to count this alarm under.
            limits_passed = [Statement(statement.text) for statement in super().statements(position)]
            doubt = (
                "The chart cannot tell which streams have shifted: "
                f"the likeliest, {probability.idxmax()}, has a probability of only {percent(probability.max())}."
            )
            return [*limits_passed, Statement(doubt)]
        statements = [self.shifted(table[sure], table[~sure])]
        doubtful = table.index[table["shifted"] & ~sure]
        if len(doubtful):
            statements.append(Statement(f"The chart cannot tell about {listing(doubtful)}."))
        return statements

    def shifted(self, named: pd.DataFrame, others: pd.DataFrame) -> Statement:
        """The statement that some streams have shifted.

        Args:
            named: Their rows of the finding.
            others: The remaining rows.

        Returns:
            The sentence, with how far the streams have gone.
        """
        all_together = others.empty and named["direction"].nunique() == 1
        if all_together:
            clauses = [f"all streams, {named['direction'].iloc[0]}"]
            departures = [Departure.by("all streams", named["mean"].mean() - self.chart.mu_)]
        else:
            by_direction = named.groupby("direction", sort=False)
            clauses = [f"{listing(streams.index)}, {direction}" for direction, streams in by_direction]
            departures = _against_the_others(named, others)
        probability = percent(min(named["probability"].min(), _SUREST))
        if len(named) > 1 or probability == percent(_SUREST):
            probability += " or more"
        return Statement(f"Shifted: {'; '.join(clauses)} (probability {probability}).", departures)

    def drawn(self, streams: Streams) -> tuple[str, Array]:
        """The title and the values[sample, stream] of a picture of these streams."""
        return "Subgroup means", streams.means

    def panels(self, position: int) -> list[Panel]:
        """The streams around one subgroup and, if it alarmed, their probabilities of having shifted."""
        streams = self.found.sample.source
        rows = slice(max(position - _SUBGROUPS_BEFORE, 0), position + _SUBGROUPS_AFTER + 1)
        title, values = self.drawn(streams)
        # The probabilities assume that some stream has shifted, so they would mislead where there is no alarm.
        if not self.found.alarmed[position] or not self.weighs_streams(position):
            return [stream_panel(title, streams, values, rows, [], position)]
        probability = self.finding(position)["probability"].fillna(0).to_numpy()
        ranked = np.argsort(-probability, kind="stable")
        coloured = [stream for stream in ranked[:_MOST_COLOURED] if probability[stream] >= _SURE]
        shown = np.sort(ranked[:_MOST_BARS])
        names = [streams.names[stream] for stream in shown]
        bars = Bars(names, probability[shown], np.full(len(shown), _SURE), "named", (0, 1))
        return [
            stream_panel(title, streams, values, rows, coloured, position),
            Panel("Which stream?", [bars], "probability of having shifted"),
        ]

    def pictures(self) -> Pictures:
        """Phase I's residuals and means."""
        train = self.chart.train_
        return {
            "residuals": lambda: stream_view(train, residuals=True),
            "means": lambda: stream_view(train, residuals=False),
        }


def likeliest_first(streams: pd.DataFrame) -> pd.DataFrame:
    """Rows of a finding, by falling probability of having shifted."""
    return streams.sort_values("probability", ascending=False)


def _against_the_others(named: pd.DataFrame, others: pd.DataFrame) -> list[Departure]:
    """How far each named stream is from the mean of those that are not named."""
    baseline = others["residual"].mean() if others["residual"].notna().any() else 0
    gaps = (likeliest_first(named)["residual"] - baseline).dropna()
    return [
        Departure(str(name), f"{'high' if gap > 0 else 'low'} against the others", abs(gap))
        for name, gap in gaps.items()
    ]


def roc_view(detector: Detector, seed: int) -> View:
    """A detector's ROC curve, on faults simulated from this seed."""
    layers = [Line([0, 1], [0, 1], "guessing", "reference"), Line(*detector.roc(seed), "network")]
    title = f"ROC on simulated faults: area {detector.auc(seed):.3f}"
    return View([Panel(title, layers, "false-alarm probability", "detection probability")])
