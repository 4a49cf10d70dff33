"""The multi-state chart in words and pictures."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import number, percent
from spckit.charts.multivariate.adaptive.chart import MultiStatePCAChart
from spckit.charts.multivariate.adaptive.reference import state_name
from spckit.charts.multivariate.rows import Variables
from spckit.charts.multivariate.rows_display import RowPresentation
from spckit.core.assessment import runs
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement
from spckit.display.panels import around, contribution_panel, row_panel, scree_view, suspects
from spckit.display.presentation import Pictures
from spckit.display.views import Layer, Panel, Spans, View, x_axis

_KINDS = {"t2": "values unusually far out", "spe": "the usual relations are broken"}
_LULL = 6  # run lengths; a fault near the limit flickers, so a shorter lull does not end an episode
_MOST_STAYS = 1000  # more would be thinner than a pixel


def state_spans(x: Array, codes: Array, labels: Sequence[Any]) -> list[Layer]:
    """Shading for the stays in each of the first few states."""
    starts = np.flatnonzero(np.diff(codes, prepend=-2))
    if len(labels) < 2 or not 0 < len(starts) <= _MOST_STAYS:
        return []
    ends = np.append(starts[1:], len(x) - 1)
    own = codes[starts]
    seen = range(min(len(labels), 8))  # also those not here, so that each keeps its colour
    return [
        Spans(x[starts[own == code]], x[ends[own == code]], f"state {labels[code]}", "series")
        for code in seen
    ]


class MultiStatePresentation(RowPresentation, of=MultiStatePCAChart):
    title = "Multi-state adaptive PCA chart"
    about = (
        "Each operating state has its own model of how the variables move together. T² is large when they move "
        "as usual but too far; SPE when their usual relations break. A value beyond its limit is a flag, and "
        "several flags in a row are an alarm. The models keep learning from rows that raise no alarm. The number "
        "of alarms expected by chance is taken from Phase I."
    )

    @property
    def variables(self) -> Variables:
        return self.chart.schema_.variables

    def model_facts(self) -> dict[str, str]:
        chart = self.chart
        window = "never refitted"
        if chart.adapt:
            kind = "rolling" if chart.forget else "growing"
            window = f"{kind}, refitted every {count(chart.update_every_, 'accepted row')}"
        sizes = chart.models_["components"].items()
        return {
            "Models": listing(f"{state_name(label)}: {count(n, 'component')}" for label, n in sizes),
            "Window": f"first {count(chart.window_, 'row')}; {window}",
            "Alarm": f"{count(chart.run_length, 'flag')} in a row, each with probability {percent(chart.alpha)}",
        }

    def _leading(self, position: int) -> pd.Series:
        """The variables that carry most of the statistics that flag, in standard deviations."""
        order, blamed = suspects(self.finding(position), self.signalling(position, *_KINDS) or list(_KINDS))
        return self.finding(position)["standard deviations"].iloc[order[:blamed]]

    def model_statements(self, position: int) -> list[Statement]:
        leading = self._leading(position)
        differences = self.finding(position)["difference"]
        departures = [Departure.by(name, differences[name]) for name in leading.index]

        kinds = listing(_KINDS[name] for name in self.signalling(position, *_KINDS))
        variables = listing(
            f"{name} ({z:+.1f} sd, or {number(abs(differences[name]))} {'above' if z > 0 else 'below'} usual)"
            for name, z in leading.items()
        )
        text = f"{kinds}, mostly in {variables}."
        if "state" in self.found.columns:
            text = f"in state {self.found.columns['state'][position]}, {text}"
        return [Statement(text[0].upper() + text[1:], departures)]

    def episodes(self) -> list[Array]:
        return runs(self.found.alarmed, _LULL * self.chart.run_length)

    def episode_facts(self) -> dict[str, Callable[[Array, int], Any]]:
        def states(episode: Array, _: int) -> str:
            return ", ".join(map(str, pd.unique(self.found.columns["state"][episode])))

        def variables(_: Array, row: int) -> str:
            return ", ".join(departure.subject for departure in self.departures(row))

        return ({"state": states} if "state" in self.found.columns else {}) | {"variables": variables}

    def _states(self, rows: slice) -> list[Layer]:
        return state_spans(
            x_axis(self.found.ids[rows])[0], self.found.details.codes[rows], self.found.memory.labels
        )

    def model_panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return []
        found = self.found
        name = self._leading(position).index[0]
        near = around(position, 150)
        values = found.sample.inputs["x"][near, list(map(str, self.chart.variables_)).index(name)]
        panel = row_panel(name, found.ids[near], values, position - near.start, found.alarmed[position])
        worse = max(_KINDS, key=lambda name: found.statistics[name].severity[position])
        return [
            replace(panel, layers=[*panel.layers, *self._states(near)]),
            contribution_panel(self.finding(position), worse, found.statistics[worse].label, most=6),
        ]

    def control_view(self) -> View:
        return control_view(self.found, self._states(slice(None)))

    def pictures(self) -> Pictures:
        states = list(zip(self.chart.memory_.labels, self.chart.memory_.states, strict=True))[:6]
        models = {
            f"Variance in {state_name(label)}": state.model.components
            for label, state in states
            if state.model
        }
        return {"scree": lambda: scree_view(models)} if models else {}

    def meaning_of_alpha(self) -> str:
        return "for a flag of one statistic"

    def controls(self) -> list[Control]:
        def switch(label: str, on: bool, name: str, values: tuple[Any, Any] = (False, True)) -> Control:
            return Control.of(
                label, {"off": {name: values[0]}, "on": {name: values[1]}}, "on" if on else "off"
            )

        chart = self.chart
        controls = super().controls()
        if chart.state is not None:
            controls.append(switch("states", not chart.pool_states, "pool_states", (True, False)))
        return [
            *controls,
            switch("lags", len(chart.schema_.rules.lags) > 1, "lags", (0, 1)),
            switch("adaptation", chart.adapt, "adapt"),
            switch("forgetting", chart.forget, "forget"),
        ]
