"""The binomial stream chart in words and pictures."""

import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import listing
from spckit.base.wording import percent
from spckit.charts.streams.binomial import BinomialStreamChart
from spckit.charts.streams.display import StreamPresentation, likeliest_first, roc_view
from spckit.data.streams import Streams
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures
from spckit.display.streams import overview


class BinomialPresentation(StreamPresentation, of=BinomialStreamChart):
    title = "Binomial stream chart"
    about = (
        "Each stream's share of events in a subgroup is compared with the probability found in Phase I, with "
        "limits from the binomial law. After an alarm, a neural network gives each stream's probability of "
        "having shifted."
    )

    def facts(self) -> dict[str, str]:
        """The usual share, and where the limits come from."""
        from_phase1 = self.chart.calibration_.limits["counts"].allowance != 0
        return {
            "Streams": f"{len(self.chart.schema_)}, with an event in {percent(self.chart.p_)} of trials",
            "Limits": "from Phase I" if from_phase1 else "the binomial law",
        }

    def shifted(self, named: pd.DataFrame, others: pd.DataFrame) -> Statement:
        """Each named stream's count, against the usual share."""
        usual = self.chart.p_
        clauses = []
        for direction, streams in named.groupby("direction", sort=False):
            counts = [
                f"{stream.Index} ({stream.events} of {stream.trials})" for stream in streams.itertuples()
            ]
            clauses.append(f"{listing(counts)}, {direction}")
        departures = [
            Departure.by(name, 100 * (share - usual), unit=" percentage points")
            for name, share in likeliest_first(named)["share"].items()
        ]
        return Statement(f"Shifted: {'; '.join(clauses)}. The usual share is {percent(usual)}.", departures)

    def drawn(self, streams: Streams) -> tuple[str, Array]:
        """Counts are drawn as shares."""
        return "Share of events", streams.means / (self.chart.trials or 1)

    def pictures(self) -> Pictures:
        """Phase I's shares, and the network's ROC curve if there is a network."""
        train = self.chart.train_
        detector = self.chart.model_.detector
        title, shares = self.drawn(train)
        pictures: Pictures = {"shares": lambda: overview(title, train, shares)}
        if detector:
            pictures["roc"] = lambda: roc_view(detector, self.chart.random_state)
        return pictures
