"""The autoencoder chart in words and pictures."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent
from spckit.charts.multivariate.autoencoder import AutoencoderChart
from spckit.charts.multivariate.rows_display import RowPresentation
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement
from spckit.display.panels import around, contribution_panel, row_panel, suspects, training_view
from spckit.display.presentation import Pictures
from spckit.display.views import Bars, Line, Panel, Points, View

_MOST_POINTS = 1500  # more would hide one another


class _Meaning(NamedTuple):
    """What a statistic's signal means, and what a reading is then compared with: a column, and its two wordings."""

    opening: str
    column: str
    in_sentence: str
    than: str


_MEANINGS = {
    "spe": _Meaning(
        "The readings do not fit together", "rebuilt", "what the model rebuilds", "the other readings suggest"
    ),
    "h2": _Meaning("The readings as a whole are far from usual", "mean", "its mean", "usual"),
}


class AutoencoderPresentation(RowPresentation, of=AutoencoderChart):
    title = "Autoencoder chart"
    about = (
        "A model learns from Phase I to squeeze each row of readings into a few numbers, its code, and to "
        "rebuild the row from them. H² is large when the readings move together as usual, but unusually "
        "far. SPE is large when the row cannot be rebuilt, because the readings no longer agree."
    )
    continuous = True

    def model_facts(self) -> dict[str, str]:
        chart = self.chart
        error, baseline = chart.model_.errors
        network = chart.model_.coder.network
        model = f"PCA with {count(chart.code_size_, 'component')} of {len(chart.variables_)} variables"
        unexplained = f"{percent(error)} of the variance"
        if network:
            to_code = [len(chart.variables_), *chart.hidden]
            sizes = "–".join(map(str, [*to_code, chart.code_size_, *reversed(to_code)]))
            kind = "variational network" if chart.encoder == "variational" else "network"
            activation = chart.settings_["activation"]
            model = f"a {sizes} {kind} of {'linear' if activation == 'identity' else activation} neurons"
            unexplained += f", where PCA leaves {percent(baseline)}"
        return {"Model": model, "Unexplained": unexplained, **super().model_facts()}

    def _suspects(self, table: pd.DataFrame, statistic: str) -> tuple[Array, int]:
        """As `suspects`. A row far outside Phase I gets an arbitrary code, so for H² the readings themselves decide."""
        if statistic == "spe":
            return suspects(table, [statistic])
        squares = ((table["value"] - table["mean"]) / self.chart.model_.scale) ** 2
        return suspects(pd.DataFrame({"h2": squares, "h2_ucl": 0}), [statistic])

    def model_statements(self, position: int) -> list[Statement]:
        table = self.finding(position)
        sentences = []
        departures: dict[str, list[Departure]] = {"h2": [], "spe": []}
        for statistic in self.signalling(position, *_MEANINGS):
            meaning = _MEANINGS[statistic]
            order, blamed = self._suspects(table, statistic)
            gaps = (table["value"] - table[meaning.column]).iloc[order[:blamed]]
            first, *others = (
                f"{name} is {number(abs(gap))} {'above' if gap > 0 else 'below'}"
                for name, gap in gaps.items()
            )
            sentences.append(f"{meaning.opening}: {listing([f'{first} {meaning.in_sentence}', *others])}.")
            departures[statistic] = [Departure.by(name, gap, meaning.than) for name, gap in gaps.items()]
        # A variable that both statistics blame departs once, and its distance from the mean is the plainer fact.
        far_from_mean = {departure.subject for departure in departures["h2"]}
        misfits = [departure for departure in departures["spe"] if departure.subject not in far_from_mean]
        return [Statement(" ".join(sentences), departures["h2"] + misfits)]

    def model_panels(self, position: int) -> list[Panel]:
        found = self.found
        if found.notes[position]:
            return []
        table = self.finding(position)
        near = around(position, 60)
        readings = found.sample.inputs["x"][near]
        rebuilt = self.chart.model_.rebuilt(readings)
        worse = max(_MEANINGS, key=lambda name: found.statistics[name].severity[position])
        order, _ = self._suspects(table, worse)
        variables = [
            row_panel(
                str(table.index[n]),
                found.ids[near],
                readings[:, n],
                position - near.start,
                found.alarmed[position],
                ("rebuilt", rebuilt[:, n]),
            )
            for n in order[:2]
        ]
        parts = [contribution_panel(table, name, found.statistics[name].label) for name in self.chart.limits_]
        return variables + parts

    def _errors(self) -> View:
        """The variables that the code describes worst; in these a small fault is hard to see."""
        lost = 100 * self.chart.usual_parts_["spe"].mean(axis=0)
        worst = np.argsort(-lost)[:15]
        bars = Bars([str(self.chart.variables_[n]) for n in worst], lost[worst])
        return View([Panel("What the code leaves unexplained", [bars], "% of variance, in the limits' rows")])

    def _code(self) -> View:
        """Where the reference rows lie in the first two units of the code."""
        rows = self.chart.calibration_.learnt[:: len(self.chart.calibration_.learnt) // _MOST_POINTS + 1]
        codes = self.chart.encode(self.chart.train_).iloc[rows].to_numpy()
        if codes.shape[1] == 1:
            return View([Panel("The code of Phase I", [Points(rows + 1, codes[:, 0])], "row", "code")])
        return View([Panel("The code of Phase I", [Points(codes[:, 0], codes[:, 1])], "unit 1", "unit 2")])

    def _training(self) -> View:
        """The loss by epoch. A variational network's is no squared error, so PCA's cannot stand beside it."""
        model = self.chart.model_
        if self.chart.encoder == "variational":
            return training_view(model.coder.network.losses)
        return training_view(model.coder.network.losses, Line([], [model.errors[1]], "PCA", "expected"))

    def pictures(self) -> Pictures:
        training = {"training": self._training} if self.chart.model_.coder.network else {}
        return {"errors": self._errors, "code": self._code, **training}

    def controls(self) -> list[Control]:
        chart = self.chart
        most = min(len(chart.variables_) - 1, len(chart.model_.coder.pca.eigenvalues), 6)
        return [
            *super().controls(),
            Control.over("code size", "code_size", range(1, most + 1), chart.code_size_),
            Control.over("encoder", "encoder", ("network", "variational", "pca"), chart.encoder),
        ]
