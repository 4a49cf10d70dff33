"""The scan chart in words and pictures."""

import numpy as np
import pandas as pd

from spckit.base.errors import listing
from spckit.base.wording import number
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.display import (
    curve_departure,
    departure,
    duration_departure,
    duration_sentence,
    where,
)
from spckit.charts.profiles.scan.chart import KINDS, CurveScanChart
from spckit.display.curves import evenly
from spckit.display.departure import Departure
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Band, Bars, Layer, Line, Panel, Spans, View, grid_of


class ScanPresentation(Presentation, of=CurveScanChart):
    title = "Curve scan chart"
    about = (
        "Each curve is compared with those of Phase I in several ways at once: its overall pattern, the level of each "
        "variable, spikes and dips, noise, ripple and, for a batch, its duration. The score is the most surprising of "
        "these, and one limit holds the false alarms of all of them together."
    )

    def facts(self) -> dict[str, str]:
        modes = {"Modes": f"{self.chart.mode}: {listing(self.chart.modes_)}"} if self.chart.mode else {}
        return {**modes, **super().facts()}

    def _blamed(self, position: int) -> pd.DataFrame:
        """The variables that are beyond the limit by themselves."""
        table = self.finding(position)
        return table[table["surprise"] > self.chart.calibration_.limits["score"].high - 0.1]

    def _faults(self, position: int) -> tuple[list[tuple[str, float, float]], list[pd.Series]]:
        """The durations at fault, each with its value and the usual one; and the variables at fault."""
        inputs, limit = self.found.sample.inputs, self.chart.calibration_.limits["score"].high
        lengths = [
            (name, inputs[name][position], self.chart.model_[1][name][inputs["mode"][position]])
            for name in durations(inputs)
            if self.found.details[name][position, 0] > limit - 0.1
        ]
        blamed = self._blamed(position)
        rows = blamed if len(blamed) or lengths else self.finding(position).iloc[:1]
        return lengths, [row for _, row in rows.iterrows()]

    def reason(self, position: int) -> str:
        lengths, rows = self._faults(position)
        sentences = [duration_sentence(*length, self.chart.schema_["x"]) for length in lengths]
        return " ".join([*sentences, *map(self._sentence, rows)])

    def departures(self, position: int) -> list[Departure]:
        (lengths, rows), form = self._faults(position), self.chart.schema_["x"]
        overruns = [duration_departure(name, value - usual, form) for name, value, usual in lengths]
        return [*overruns, *map(self._departure, rows)]

    def _departure(self, row: pd.Series) -> Departure:
        name, difference = str(row.name), row["difference"]
        match row["kind"]:
            case "noise":
                return Departure(name, "noisier than usual", abs(difference) - row["usual"])
            case "ripple":
                return Departure(name, "rippling", abs(difference))
            case "relation":
                return Departure.by(name, difference, "the other variables suggest")
            case "slope":
                return Departure(
                    name, f"{'gaining' if difference > 0 else 'losing'} more than usual", abs(difference)
                )
        return curve_departure(self.chart.schema_["x"], row)

    def _sentence(self, row: pd.Series) -> str:
        form, name, size, up = (
            self.chart.schema_["x"],
            row.name,
            number(abs(row["difference"])),
            row["difference"] > 0,
        )
        side, unit = "higher" if up else "lower", form.axis.unit or f"units of {form.axis.label}"
        match row["kind"]:
            case "spike" | "bump" | "shift":
                what = row["kind"] if up or row["kind"] == "shift" else "dip"
                return f"A {what} in {name} {where(form, row)}: {size} {side} than expected."
            case "noise":
                return f"More noise in {name}: a standard deviation of {size}, where {number(row['usual'])} is usual."
            case "ripple":
                return f"A ripple in {name}: ±{size}, repeating every {number(row['peak'])} {unit}."
            case "level":
                return f"A change of level: {name} is {size} {side} than usual throughout."
            case "relation":
                return (
                    f"A broken relation: {name} is {size} {side} throughout than the other variables suggest."
                )
            case "slope":
                return f"A change of slope: {name} {'gains' if up else 'loses'} {size} more than usual."
        return f"An unusual pattern: {departure(form, row)}."

    def _curves(self, name: str, mode: int) -> tuple[list[Layer], int]:
        """The reference curves of one mode, and their centre."""
        form, phase1, learnt = (
            self.chart.schema_["x"],
            self.chart.phase1_.assessment.sample.inputs,
            self.chart.calibration_.learnt,
        )
        v, rows = form.variables.index(name), learnt[phase1["mode"][learnt] == mode]
        grey = Line(form.filler.t, phase1["x"][rows[evenly(len(rows), 60)], v], "Phase I", "reference")
        return [
            *([grey] if len(rows) else []),
            Line(form.filler.t, self.chart.model_[0].centres[mode, v], "usual", "expected"),
        ], v

    def _curve_panel(self, position: int, name: str, row: pd.Series | None) -> Panel:
        sample = self.found.sample
        layers, v = self._curves(name, max(sample.inputs["mode"][position], 0))
        curve = sample.source["x"].raw
        t, values = curve.grids[position], curve.values[position, :, v]
        shown = ~np.isnan(values) | (np.isin(t, self.chart.schema_["x"].filler.t) & (curve.t.ndim == 1))
        if row is not None and row["kind"] in ("spike", "bump", "shift", "pattern"):
            margin = 0.005 * np.ptp(self.chart.schema_["x"].filler.t)
            layers.insert(0, Spans([row["start"] - margin], [row["end"] + margin], "departure"))
        return Panel(name, [*layers, Line(t[shown], values[shown])], curve.axis.label)

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            return [self._curve_panel(position, name, None) for name in self.chart.schema_["x"].variables[:4]]
        blamed, limit = self._blamed(position), self.chart.calibration_.limits["score"].high
        names = self.finding(position).index[: max(len(blamed), 1)]
        curves = [
            self._curve_panel(position, name, blamed.loc[name] if name in blamed.index else None)
            for name in names
        ]
        kinds = {
            KINDS.get(kind, kind): max(values[position].max(), 0)
            for kind, values in self.found.details.items()
        }
        bars = Bars(list(kinds), list(kinds.values()), np.full(len(kinds), limit))
        return [*curves, Panel("What is unusual?", [bars], "score")]

    def _usual(self) -> View:
        form, model, panels = self.chart.schema_["x"], self.chart.model_[0], []
        for v, name in enumerate(form.variables[:8]):
            layers: list[Layer] = []
            for label, centre in list(zip(self.chart.modes_, model.centres[:, v], strict=True))[:8]:
                band = Band(form.filler.t, centre - 2 * model.sd[v], centre + 2 * model.sd[v], style="series")
                layers += [Line(form.filler.t, centre, label or "usual ± 2 sd", "series"), band]
            panels.append(Panel(name, layers, form.axis.label))
        return grid_of(panels)

    def pictures(self) -> Pictures:
        return {"usual": self._usual}
