"""The autoencoder chart in words and pictures."""

import numpy as np

from spckit.base.errors import count, listing
from spckit.base.wording import number, percent
from spckit.charts.multivariate.autoencoder import AutoencoderChart
from spckit.display.controls import Control
from spckit.display.departure import Departure
from spckit.display.panels import around, contribution_panel, row_panel, suspects, training_view
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Bars, Line, Panel, Points, View

_MOST_POINTS = 1500
# For each statistic: what its signal means, and the column that a value is compared with, also in words.
_READINGS = {
    "spe": ("The readings do not fit together", "rebuilt", "what the model rebuilds"),
    "h2": ("The readings as a whole are far from usual", "mean", "its mean"),
}


class AutoencoderPresentation(Presentation, of=AutoencoderChart):
    title = "Autoencoder chart"
    about = (
        "A model learns from Phase I to squeeze each row of readings into a few numbers, its code, and to "
        "rebuild the row from them. H² is large when the readings move together as usual, but unusually "
        "far. SPE is large when the row cannot be rebuilt, because the readings no longer agree."
    )
    continuous = True

    def facts(self) -> dict[str, str]:
        chart, (error, baseline) = self.chart, self.chart.model_.errors
        model = f"PCA with {count(chart.code_size_, 'component')} of {len(chart.variables_)} variables"
        unexplained = f"{percent(error)} of the variance"
        if network := chart.model_.coder.network:
            sizes = "–".join(map(str, [len(chart.variables_), *map(len, network.biases)]))
            model = f"a {sizes} network of {network.activation} neurons"
            unexplained += f", where PCA leaves {percent(baseline)}"
        return {"Model": model, "Unexplained": unexplained, **super().facts()}

    def reason(self, position: int) -> str:
        table, sentences = self.finding(position), []
        for statistic in self.signalling(position, *_READINGS):
            (opening, compared, words), (order, blamed) = _READINGS[statistic], suspects(table, [statistic])
            gaps = (table["value"] - table[compared]).iloc[order[:blamed]].items()
            first, *others = (
                f"{name} is {number(abs(gap))} {'above' if gap > 0 else 'below'}" for name, gap in gaps
            )
            sentences.append(f"{opening}: {listing([f'{first} {words}', *others])}.")
        return " ".join(sentences)

    def departures(self, position: int) -> list[Departure]:
        table, found = self.finding(position), dict[str, Departure]()
        for statistic in self.signalling(position, "h2", "spe"):
            compared, (order, blamed) = _READINGS[statistic][1], suspects(table, [statistic])
            than = "usual" if compared == "mean" else "the other readings suggest"
            for name, gap in (table["value"] - table[compared]).iloc[order[:blamed]].items():
                found.setdefault(str(name), Departure.by(name, gap, than))
        return list(found.values())

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return []
        found, table, near = self.found, self.finding(position), around(position, 60)
        worse = max(found.statistics, key=lambda name: found.statistics[name].severity[position])
        rebuilt, alarm = (
            self.chart.model_.rebuilt(read := found.sample.inputs["x"][near]),
            found.alarmed[position],
        )
        return [
            row_panel(
                str(table.index[n]),
                found.ids[near],
                read[:, n],
                position - near.start,
                alarm,
                ("rebuilt", rebuilt[:, n]),
            )
            for n in suspects(table, [worse])[0][:2]
        ] + [contribution_panel(table, name, statistic.label) for name, statistic in found.statistics.items()]

    def _errors(self) -> View:
        """The variables that the code describes worst; in these a small fault is hard to see."""
        lost = 100 * self.chart.usual_parts_["spe"].mean(axis=0)
        worst = np.argsort(-lost)[:15]
        bars = Bars([str(self.chart.variables_[n]) for n in worst], lost[worst])
        return View([Panel("What the code leaves unexplained", [bars], "% of variance, in the limits' rows")])

    def _code(self) -> View:
        """Where the reference rows lie in the first two units of the code."""
        rows = self.chart.calibration_.learnt[:: len(self.chart.calibration_.learnt) // _MOST_POINTS + 1]
        codes = self.chart.encode(self.chart.train_.iloc[rows]).to_numpy()
        if codes.shape[1] == 1:
            return View([Panel("The code of Phase I", [Points(rows + 1, codes[:, 0])], "row", "code")])
        return View([Panel("The code of Phase I", [Points(codes[:, 0], codes[:, 1])], "unit 1", "unit 2")])

    def pictures(self) -> Pictures:
        network, baseline = (
            self.chart.model_.coder.network,
            Line([], [self.chart.model_.errors[1]], "PCA", "expected"),
        )
        training = {"training": lambda: training_view(network.losses, baseline)} if network else {}
        return {"errors": self._errors, "code": self._code, **training}

    def controls(self) -> list[Control]:
        chart = self.chart
        most = min(len(chart.variables_) - 1, len(chart.model_.coder.pca.eigenvalues), 6)
        return [
            *super().controls(),
            Control.over("code size", "code_size", range(1, most + 1), chart.code_size_),
            Control.over("encoder", "encoder", ("network", "pca"), chart.encoder),
        ]
