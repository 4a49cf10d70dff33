"""What the presentations of curve charts share."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.wording import number, percent
from spckit.charts.profiles.curve_chart import as_readings, durations
from spckit.charts.profiles.elastic import DELAY, TIMING, ElasticTemplate
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.schema import CurveSchema
from spckit.charts.profiles.stretch import Differences, Stretch
from spckit.data.smoothing import SmoothCurves
from spckit.display.controls import Control
from spckit.display.curves import drawing_grid, evenly, readings, within_readings
from spckit.display.departure import Departure, Place, Statement
from spckit.display.panels import contribution_panel, scree_view, suspects
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Band, Layer, Line, Panel, Points, Spans, View, grid_of

# T² sees a usual pattern in an unusual amount; SPE sees a pattern that the reference does not have.
KINDS = {"t2": "magnitude", "spe": "shape"}


def smoothing_fact(schema: CurveSchema) -> str:
    """The smoothing in words."""
    candidates = schema.smoother.candidates
    penalty = f"penalty {number(candidates[0])}" if len(candidates) == 1 else "penalty by GCV for each curve"
    return f"{schema.smoother.basis.size} cubic B-splines, {penalty}"


def components_fact(model: FunctionalPCA) -> str:
    """The kept components in words."""
    kept = model.components.kept
    return f"{len(kept)}, with {percent(model.components.shares[kept].sum())} of the variance"


def component_control(model: FunctionalPCA) -> Control:
    """A slider for the number of components."""
    kept = len(model.components.kept)
    most = min(len(model.components.eigenvalues), max(15, kept + 5))
    return Control.over("components", "n_components", range(1, most + 1), kept)


def grid_over(schema: CurveSchema) -> np.ndarray:
    """Points on which to draw a function of the domain."""
    return drawing_grid((schema.smoother.basis.start, schema.smoother.basis.end))


def where(schema: CurveSchema, stretch: Any) -> str:
    """A stretch of the domain in words."""
    at = schema.axis.at
    if stretch.end - stretch.start > 0.95 * schema.smoother.basis.length:
        return "throughout"
    if at(stretch.start) == at(stretch.end):
        return f"at {at(stretch.peak)}"
    return f"from {at(stretch.start).removesuffix(' of the batch')} to {at(stretch.end)}"


def place(schema: CurveSchema, stretch: Any) -> Place:
    """A stretch of the domain, for grouping."""
    return Place(stretch.start, stretch.end, lambda start, end: where(schema, Stretch(start, end, start, 0)))


def shaded(stretch: Any, grid: np.ndarray, label: str) -> Spans:
    """A stretch in a picture, with a margin so that a single reading's can be seen."""
    margin = 0.005 * np.ptp(grid)
    return Spans([stretch.start - margin], [stretch.end + margin], label)


def curve_departure(schema: CurveSchema, stretch: pd.Series, compared: str = "usual") -> Departure:
    """A row of a finding, for grouping."""
    return Departure.by(stretch.name, stretch["difference"], compared, place=place(schema, stretch))


def duration_statement(name: str, value: float, usual: float, schema: CurveSchema) -> Statement:
    """A batch, or one of its steps, that took too long or ended too soon; or a registered curve's timing."""
    if schema.template is not None and name in TIMING:
        return _timing_statement(name, value - usual, schema.template, schema)
    subject = "The batch" if name == "duration" else name.removeprefix("duration of ")
    subject = subject[0].upper() + subject[1:]
    unit = f" {schema.axis.duration_unit}".rstrip()
    overran = value > usual
    verb = "overran" if overran else "stopped early"
    change = "longer than usual" if overran else "shorter than usual"
    text = f"{subject} {verb}: it lasted {number(value)}{unit}, where {number(usual)} is usual."
    return Statement(text, [Departure(name, change, abs(value - usual), unit)])


def _timing_statement(name: str, excess: float, template: ElasticTemplate, schema: CurveSchema) -> Statement:
    """A registered curve that came late or early, or of which a part was slow or quick."""
    unit = f" {schema.axis.unit}".rstrip()
    size = f"{number(abs(excess))}{unit}"
    if name == DELAY:
        change = "later than usual" if excess > 0 else "earlier than usual"
        text = f"The pattern of {template.variable} came {size} {change}."
        return Statement(text, [Departure(template.variable, change, abs(excess), unit)])
    start, end = template.span(name)
    part = Stretch(start, end, start, 0)
    change = "slower than usual" if excess > 0 else "quicker than usual"
    took = f"{size} {'more' if excess > 0 else 'less'} than usual"
    text = f"The part of {template.variable} that belongs {where(schema, part)} took {took}."
    return Statement(text, [Departure(template.variable, change, abs(excess), unit, place(schema, part))])


def duration_statements(shown: Presentation, position: int) -> list[Statement]:
    """A statement for each duration that is beyond its limits."""
    schema = next(iter(shown.chart.schema_.values()))
    statements = []
    for name in shown.signalling(position, *durations(shown.found.scores)):
        usual = float(np.median(shown.chart.calibration_.scores[name]))
        statements.append(duration_statement(name, shown.found.scores[name][position], usual, schema))
    return statements


def clause(departure: Departure, schema: CurveSchema, stretch: Any) -> str:
    """A curve's departure in words, with the stretch in which it lies."""
    return f"{departure.text} {where(schema, stretch)}, by up to {number(departure.size)}"


def unusual(subject: str, schema: CurveSchema, rows: pd.DataFrame, compared: str = "usual") -> Statement:
    """A sentence with a clause for each of these rows of a finding."""
    departures = []
    clauses = []
    for _, row in rows.iterrows():
        found = curve_departure(schema, row, compared)
        departures.append(found)
        clauses.append(clause(found, schema, row))
    return Statement(f"Unusual {subject}: {'; '.join(clauses)}.", departures)


class CurvePresentation(Presentation):
    """The variables "x" are shown through their principal components, whose statistics may have a suffix."""

    def facts(self) -> dict[str, str]:
        return {"Smoothing": smoothing_fact(self.chart.schema_["x"]), **super().facts()}

    def controls(self) -> list[Control]:
        smoother = self.chart.schema_["x"].smoother
        # The penalty has the units of t cubed, so these span the same range whatever the domain.
        penalties = {float(f"{10.0**power * smoother.basis.length**3:.1g}") for power in range(-8, 0)}
        current = "GCV"
        if len(smoother.candidates) == 1:
            penalties.add(smoother.candidates[0])
            current = number(smoother.candidates[0])
        stops: dict[str, dict[str, Any]] = {"GCV": {"penalty": "gcv"}}
        stops |= {number(penalty): {"penalty": penalty} for penalty in sorted(penalties)}
        return [*super().controls(), Control.of("smoothing", stops, current)]

    def ranked(self, position: int, suffix: str = "") -> tuple[pd.DataFrame, int]:
        """The finding's rows from most to least suspect, and how many of them to blame."""
        table = self.finding(position).loc[self.chart.schema_["x"].variables]
        names = [name + suffix for name in KINDS]
        signalling = self.signalling(position, *names)
        order, blamed = suspects(table, signalling or names)
        evidence = table["evidence"].to_numpy()
        if evidence.any():
            # Contributions smear over the variables, so they only break ties in the evidence of a fault.
            order = order[np.argsort(-evidence[order], kind="stable")]
            blamed = int((evidence > 0).sum())
        return table.iloc[order], blamed if signalling else 0

    def blame(self, position: int, subject: str, suffix: str = "") -> list[Statement]:
        """A statement of the variables that a signal of T² or SPE is put down to; none without a signal."""
        table, blamed = self.ranked(position, suffix)
        if not blamed:
            return []
        return [unusual(subject, self.chart.schema_["x"], table.iloc[:blamed])]

    def kind(self, position: int) -> str:
        """Which of T² and SPE signal, in words."""
        return " and ".join(KINDS[name] for name in self.signalling(position, *KINDS))

    def curve_panel(
        self, position: int, role: str, name: str, stretch: Any = None, predicted: np.ndarray | None = None
    ) -> Panel:
        """One variable of an observation over the grey reference, with the mean or a `predicted` spline."""
        smooth: SmoothCurves = self.found.sample.source[role]
        variable = self.chart.schema_[role].variables.index(name)
        grid = drawing_grid(smooth.domain)
        reference = self._reference(role, variable)
        values = smooth.smoother.basis(grid).T
        spline = reference.mean(axis=0) if predicted is None else predicted
        expected = as_readings(self.chart, role, variable, spline)
        # The line passes through the points of the stretch, so that the stated size can be read off the picture.
        points = grid if stretch is None else np.union1d(grid, [stretch.start, stretch.peak, stretch.end])
        layers: list[Layer] = [] if stretch is None else [shaded(stretch, grid, "deviation")]
        layers += [
            Line(grid, reference[evenly(len(reference), 100)] @ values, "Phase I", "reference"),
            Line(points, expected(points), "mean" if predicted is None else "predicted", "expected"),
            Line(grid, within_readings(smooth[position], variable, grid)),
            readings(smooth.raw, position, variable),
        ]
        return Panel(name, layers, smooth.raw.axis.label)

    def _reference(self, role: str, variable: int) -> np.ndarray:
        """The coefficients of one variable in the curves that were learnt."""
        inputs = self.chart.phase1_.assessment.sample.inputs
        return inputs[role][self.chart.calibration_.learnt, variable]

    def unjudged_panels(self, position: int, *roles: str) -> list[Panel]:
        """What there is of a curve that was not assessed."""
        places = [(role, name) for role in roles for name in self.chart.schema_[role].variables]
        return [self.curve_panel(position, role, name) for role, name in places[:4]]

    def suspect_panels(self, position: int, most: int, suffix: str = "") -> list[Panel]:
        """The most suspect variables over their reference."""
        table, blamed = self.ranked(position, suffix)
        rows = enumerate(table.iloc[:most].iterrows())
        return [
            self.curve_panel(position, "x", name, row if rank < blamed else None)
            for rank, (name, row) in rows
        ]

    def contribution_panels(self, position: int, suffix: str = "") -> list[Panel]:
        """The contributions of the variables. With one there is no other to blame, so how it differs."""
        schema = self.chart.schema_["x"]
        if len(schema.variables) > 1:
            table = self.finding(position).loc[schema.variables]
            names = [name + suffix for name in KINDS]
            return [contribution_panel(table, name, self.found.statistics[name].label) for name in names]
        grid = grid_over(schema)
        values = schema.smoother.basis(grid).T
        reference = self._reference("x", 0) @ values
        mean = reference.mean(axis=0)
        usual = as_readings(self.chart, "x", 0, self._reference("x", 0).mean(axis=0))
        differences = Differences.of(self.found.sample.source["x"].raw, position, 0, usual)
        low, high = np.quantile(reference - mean, [0.025, 0.975], axis=0)
        layers: list[Layer] = [
            Band(grid, low, high, "95% of Phase I"),
            Line([], [0], style="expected"),
            Line(grid, self.found.sample.inputs["x"][position, 0] @ values - mean),
            Points(differences.t, differences.values),
        ]
        return [Panel("Less the mean", layers, schema.axis.label)]

    def covariate_panels(self, position: int, suffix: str = "") -> list[Panel]:
        """The most suspect covariate, and the contributions if the conditions were unusual."""
        panels = self.suspect_panels(position, 1, suffix)
        _, blamed = self.ranked(position, suffix)
        if blamed:
            panels += self.contribution_panels(position, suffix)
        return panels

    def component_pictures(self, model: FunctionalPCA, role: str = "x") -> Pictures:
        """The first kept eigenfunctions, one panel a variable; and the variance of each component."""

        def eigenfunctions() -> View:
            schema = self.chart.schema_[role]
            shown = model.components.kept[:4]
            grid = grid_over(schema)
            values = model.evaluate(model.components.vectors[:, shown].T, grid)
            panels = []
            for index, name in enumerate(schema.variables):
                layers: list[Layer] = [Line([], [0], style="reference")]
                for n, function in zip(shown, values[..., index], strict=True):
                    layers.append(
                        Line(grid, function, f"{n + 1} ({percent(model.components.shares[n])})", "series")
                    )
                panels.append(Panel(f"Eigenfunctions: {name}", layers, schema.axis.label))
            return grid_of(panels)

        return {
            "eigenfunctions": eigenfunctions,
            "scree": lambda: scree_view({"Variance by component": model.components}),
        }
