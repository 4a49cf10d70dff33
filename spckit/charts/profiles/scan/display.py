"""The scan chart in words and pictures."""

import numpy as np
import pandas as pd

from spckit.base.errors import listing, plural
from spckit.base.wording import number
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.depth_display import depth_pictures
from spckit.charts.profiles.display import clause, duration_statement, place, shaded, where
from spckit.charts.profiles.scan.chart import CurveScanChart, faults_of, lowest_limit, telling_neighbours
from spckit.charts.profiles.scan.model import KINDS
from spckit.charts.profiles.scan.naming import HAVE_A_PLACE
from spckit.charts.profiles.schema import CurveSchema
from spckit.display.curves import evenly
from spckit.display.departure import Departure, Statement
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Band, Bars, Layer, Line, Panel, View, grid_of

_SCORE_ABOVE_SURPRISE = 0.1  # a score is a little more than the largest surprise, which must still be named
# More than these would crowd a picture.
_MOST_REFERENCE_CURVES = 60
_MOST_UNJUDGED_PANELS = 4
_MOST_VARIABLES = 8
_MOST_MODES = 8


class ScanPresentation(Presentation, of=CurveScanChart):
    title = "Curve scan chart"
    about = (
        "Each curve is compared with those of Phase I in several ways at once: its overall pattern, the level of each "
        "variable, spikes and dips, noise, ripple, the distance to the curve most like it and, for a batch, its "
        "duration. The score is the most surprising of these, and one limit holds the false alarms of all of them "
        "together."
    )

    @property
    def _curves(self) -> CurveSchema:
        schema: CurveSchema = self.chart.schema_["x"]
        return schema

    def facts(self) -> dict[str, str]:
        if not self.chart.mode:
            return super().facts()
        return {"Modes": f"{listing(self.chart.modes_)} (by {self.chart.mode})", **super().facts()}

    def statements(self, position: int) -> list[Statement]:
        _, usual_durations = self.chart.model_
        inputs = self.found.sample.inputs
        statements = []
        for name, values in durations(inputs).items():
            if self.found.details[name][position, 0] > lowest_limit(self.chart) - _SCORE_ABOVE_SURPRISE:
                usual = usual_durations[name][inputs["mode"][position]]
                statements.append(duration_statement(name, values[position], usual, self._curves))
        faults = self._blamed(position)
        if faults.empty and not statements:
            faults = self.finding(position).iloc[:1]
        return statements + [_fault_statement(fault, self._curves) for _, fault in faults.iterrows()]

    def _blamed(self, position: int) -> pd.DataFrame:
        """The variables that are beyond the limit by themselves."""
        table = self.finding(position)
        return table[table["surprise"] > lowest_limit(self.chart) - _SCORE_ABOVE_SURPRISE]

    def panels(self, position: int) -> list[Panel]:
        if self.found.notes[position]:
            names = self._curves.variables[:_MOST_UNJUDGED_PANELS]
            return [self._curve_panel(position, name) for name in names]
        panels = [
            self._curve_panel(position, str(name), row) for name, row in self._blamed(position).iterrows()
        ]
        if not panels:
            panels = [self._curve_panel(position, self.finding(position).index[0])]
        labels = [KINDS.get(kind, kind) for kind in self.found.details]
        surprises = [max(values[position].max(), 0) for values in self.found.details.values()]
        bars = Bars(labels, surprises, np.full(len(labels), self.found.statistics["score"].ucl))
        return [*panels, Panel("What is unusual?", [bars], "score")]

    def _curve_panel(self, position: int, name: str, fault: pd.Series | None = None) -> Panel:
        """One variable of a curve, over the reference curves of its mode, and their centre or its neighbours."""
        scan, _ = self.chart.model_
        grid = self.chart.schema_["x"].filler.t
        variable = self._curves.variables.index(name)
        mode = max(self.found.sample.inputs["mode"][position], 0)  # the first stands in for an unknown one
        layers: list[Layer] = []
        if fault is not None and fault["kind"] in HAVE_A_PLACE:
            layers.append(shaded(fault, grid, "departure"))

        reference = self.chart.phase1_.assessment.sample.inputs
        learnt = self.chart.calibration_.learnt
        rows = learnt[reference["mode"][learnt] == mode]
        if len(rows):
            drawn = rows[evenly(len(rows), _MOST_REFERENCE_CURVES)]
            layers.append(Line(grid, reference["x"][drawn, variable], "Phase I", "reference"))
        if fault is not None and fault["kind"] == "neighbours":
            neighbours = telling_neighbours(self.chart, self.found, position)
            names = f"nearest: {fault['neighbours']}"
            layers.append(Line(grid, reference["x"][neighbours, variable], names, "expected"))
        else:
            layers.append(Line(grid, scan.centres[mode, variable], "usual", "expected"))
            faults = {} if self.found.notes[position] else faults_of(self.chart, self.found, position)
            _, named = faults.get(variable, (0, None))
            if named is not None and named.expected is not None:
                layers.append(Line(grid, scan.centres[mode, variable] + named.expected, "expected", "centre"))

        curves = self.found.sample.source["x"].raw
        t = curves.grids[position]
        values = curves.values[position, :, variable]
        # The line breaks only where a reading was due on a shared grid.
        due = np.isin(t, grid) & (curves.t.ndim == 1)
        shown = ~np.isnan(values) | due
        return Panel(name, [*layers, Line(t[shown], values[shown])], curves.axis.label)

    def pictures(self) -> Pictures:
        return {"usual": self._usual_view} | depth_pictures(self.chart)

    def _usual_view(self) -> View:
        scan, _ = self.chart.model_
        grid = self.chart.schema_["x"].filler.t
        panels = []
        for variable, name in enumerate(self._curves.variables[:_MOST_VARIABLES]):
            reach = 2 * scan.sd[variable]
            layers: list[Layer] = []
            for mode, mode_name in enumerate(self.chart.modes_[:_MOST_MODES]):
                centre = scan.centres[mode, variable]
                layers.append(Line(grid, centre, mode_name or "usual ± 2 sd", "series"))
                layers.append(Band(grid, centre - reach, centre + reach, style="series"))
            panels.append(Panel(name, layers, self._curves.axis.label))
        return grid_of(panels)


def _fault_statement(fault: pd.Series, schema: CurveSchema) -> Statement:
    """A row of a finding in words."""
    name = str(fault.name)
    difference = fault["difference"]
    size = number(abs(difference))
    upward = difference > 0
    side = "higher" if upward else "lower"
    departure = Departure.by(name, difference, place=place(schema, fault))
    match fault["kind"]:
        case "spike" | "bump" | "shift" as kind:
            noun = kind if upward or kind == "shift" else "dip"
            departure = Departure.by(name, difference, fault["than"], place=place(schema, fault))
            amount = size if fault["start"] == fault["end"] else f"up to {size}"
            text = f"A {noun} in {name} {where(schema, fault)}: {amount} {departure.change}."
        case "level":
            text = f"A change of level: {name} is {size} {side} than usual throughout."
        case "relation":
            departure = Departure.by(name, difference, "the other variables suggest")
            text = f"A broken relation: {name} is {size} {side} throughout than the other variables suggest."
        case "slope":
            departure = Departure(
                name, f"{'gaining' if upward else 'losing'} more than expected", abs(difference)
            )
            text = f"A change of slope: {name} {'gains' if upward else 'loses'} {size} more than expected."
        case "noise":
            departure = Departure(name, "noisier than usual", abs(difference) - fault["usual"])
            text = f"More noise in {name}: a standard deviation of {size}, where {number(fault['usual'])} is usual."
        case "ripple":
            departure = Departure(name, "rippling", abs(difference))
            unit = schema.axis.unit or f"units of {schema.axis.label}"
            text = f"A ripple in {name}: ±{size}, repeating every {number(fault['peak'])} {unit}."
        case "neighbours":
            departure = Departure.by(
                name, difference, f"in the nearest {plural(schema.axis.noun)}", place=place(schema, fault)
            )
            text = (
                f"Unlike any {schema.axis.noun} of Phase I. Beside the nearest ({fault['neighbours']}), "
                f"{name} is {side} {where(schema, fault)}, by up to {size}."
            )
        case _:
            text = f"An unusual pattern: {clause(departure, schema, fault)}."
    return Statement(text, [departure])
