"""What the presentations of curve charts share."""

from typing import Any

import numpy as np
import pandas as pd

from spckit.base.wording import number, percent
from spckit.charts.profiles.curve_chart import durations
from spckit.charts.profiles.fpca import FunctionalPCA
from spckit.charts.profiles.schema import CurveSchema
from spckit.charts.profiles.stretch import Stretch
from spckit.data.smoothing import SmoothCurves
from spckit.display.controls import Control
from spckit.display.curves import drawing_grid, evenly, readings, within_readings
from spckit.display.departure import Departure, Place, Statement
from spckit.display.panels import contribution_panel, scree_view, suspects
from spckit.display.presentation import Pictures, Presentation
from spckit.display.views import Band, Layer, Line, Panel, Spans, View, grid_of

# T² sees a usual pattern in an unusual amount; SPE sees a pattern that the reference does not have.
KINDS = {"t2": "magnitude", "spe": "shape"}


def smoothing_fact(form: CurveSchema) -> str:
    """The smoothing in words."""
    candidates = form.smoother.candidates
    penalty = f"penalty {candidates[0]:.3g}" if len(candidates) == 1 else "penalty by GCV for each curve"
    return f"{form.smoother.basis.size} cubic B-splines, {penalty}"


def components_fact(model: FunctionalPCA) -> str:
    """The kept components in words."""
    kept = model.components.kept
    return f"{len(kept)}, with {percent(model.components.shares[kept].sum())} of the variance"


def component_control(model: FunctionalPCA) -> Control:
    """A slider for the number of components."""
    kept, available = len(model.components.kept), len(model.components.eigenvalues)
    return Control.over("components", "n_components", range(1, min(available, max(15, kept + 5)) + 1), kept)


def grid_over(form: CurveSchema) -> np.ndarray:
    """Points on which to draw a function of the domain."""
    return drawing_grid((form.smoother.basis.start, form.smoother.basis.end))


def where(form: CurveSchema, stretch: Any) -> str:
    """A stretch of the domain in words."""
    at = form.axis.at
    if stretch.end - stretch.start > 0.95 * form.smoother.basis.length:
        return "throughout"
    return (
        f"at {at(stretch.peak)}"
        if at(stretch.start) == at(stretch.end)
        else f"from {at(stretch.start).removesuffix(' of the batch')} to {at(stretch.end)}"
    )


def place(form: CurveSchema, stretch: Any) -> Place:
    """A stretch of the domain, for grouping."""
    return Place(stretch.start, stretch.end, lambda start, end: where(form, Stretch(start, end, start, 0)))


def curve_departure(form: CurveSchema, stretch: pd.Series, compared: str = "usual") -> Departure:
    """A row of a finding, for grouping."""
    return Departure.by(stretch.name, stretch["difference"], compared, place=place(form, stretch))


def duration_departure(name: str, excess: float, form: CurveSchema) -> Departure:
    """A batch, or one of its steps, that took too long or ended too soon."""
    change = "longer than usual" if excess > 0 else "shorter than usual"
    return Departure(name, change, abs(excess), f" {form.axis.duration_unit}".rstrip())


def duration_departures(shown: Presentation, position: int) -> list[Departure]:
    """The durations that are beyond their limits."""
    usual, form = shown.chart.calibration_.scores, next(iter(shown.chart.schema_.values()))
    return [
        duration_departure(name, shown.found.scores[name][position] - np.median(usual[name]), form)
        for name in shown.signalling(position, *durations(shown.found.scores))
    ]


def departure(form: CurveSchema, stretch: pd.Series, compared: str = "usual") -> str:
    """A row of a finding as a clause."""
    side, size = "higher" if stretch["difference"] > 0 else "lower", number(abs(stretch["difference"]))
    return f"{stretch.name} {side} than {compared} {where(form, stretch)}, by up to {size}"


def duration_sentence(name: str, value: float, usual: float, form: CurveSchema) -> str:
    """A batch, or one of its steps, that took too long or ended too soon."""
    subject = "The batch" if name == "duration" else name.removeprefix("duration of ")
    what, unit = "overran" if value > usual else "stopped early", f" {form.axis.duration_unit}".rstrip()
    return f"{subject[0].upper()}{subject[1:]} {what}: it lasted {number(value)}{unit}, where {number(usual)} is usual."


def duration_reason(shown: Presentation, position: int) -> str:
    """The durations that are beyond their limits, in words."""
    usual, form = shown.chart.calibration_.scores, next(iter(shown.chart.schema_.values()))
    return " ".join(
        duration_sentence(name, shown.found.scores[name][position], float(np.median(usual[name])), form)
        for name in shown.signalling(position, *durations(shown.found.scores))
    )


def duration_statement(name: str, value: float, usual: float, schema: CurveSchema) -> Statement:
    """A batch, or one of its steps, that took too long or ended too soon."""
    subject = "The batch" if name == "duration" else name.removeprefix("duration of ")
    subject = subject[0].upper() + subject[1:]
    unit = f" {schema.axis.duration_unit}".rstrip()
    overran = value > usual
    verb = "overran" if overran else "stopped early"
    change = "longer than usual" if overran else "shorter than usual"
    text = f"{subject} {verb}: it lasted {number(value)}{unit}, where {number(usual)} is usual."
    return Statement(text, [Departure(name, change, abs(value - usual), unit)])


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


class CurvePresentation(Presentation):
    """The variables "x" are shown through their principal components, whose statistics may have a suffix."""

    def facts(self) -> dict[str, str]:
        return {"Smoothing": smoothing_fact(self.chart.schema_["x"]), **super().facts()}

    def reason(self, position: int) -> str:
        return " ".join(filter(None, [duration_reason(self, position), self.curve_reason(position)]))

    def curve_reason(self, position: int) -> str:
        """Why the curve itself alarmed; empty if it did not."""
        raise NotImplementedError

    def departures(self, position: int) -> list[Departure]:
        return [*duration_departures(self, position), *self.curve_departures(position)]

    def curve_departures(self, position: int) -> list[Departure]:
        """What is unusual in the curve itself."""
        return self.blamed(position)

    def blamed(self, position: int, suffix: str = "") -> list[Departure]:
        """The variables that a signal of T² or SPE is put down to."""
        table, blamed = self.ranked(position, suffix)
        return [curve_departure(self.chart.schema_["x"], row) for _, row in table.iloc[:blamed].iterrows()]

    def controls(self) -> list[Control]:
        smoother = self.chart.schema_["x"].smoother
        fixed = [float(f"{10.0**power * smoother.basis.length**3:.1g}") for power in range(-8, 0)]
        given = smoother.candidates if len(smoother.candidates) == 1 else ()
        stops: dict[str, dict[str, Any]] = {"GCV": {"penalty": "gcv"}}
        stops |= {f"{penalty:.3g}": {"penalty": penalty} for penalty in sorted({*fixed, *given})}
        return [*super().controls(), Control.of("smoothing", stops, f"{given[0]:.3g}" if given else "GCV")]

    def ranked(self, position: int, suffix: str = "") -> tuple[pd.DataFrame, int]:
        """The finding's rows from most to least suspect, and how many of them to blame."""
        table, names = (
            self.finding(position).loc[self.chart.schema_["x"].variables],
            [k + suffix for k in KINDS],
        )
        order, blamed = suspects(table, self.signalling(position, *names) or names)
        if (evidence := table["evidence"].to_numpy()).any():  # contributions smear, so they only break ties
            order, blamed = order[np.argsort(-evidence[order], kind="stable")], int((evidence > 0).sum())
        return table.iloc[order], blamed if self.signalling(position, *names) else 0

    def sentence(self, position: int, subject: str, suffix: str = "") -> str:
        """A signal of T² or SPE in words; empty if there is none."""
        table, blamed = self.ranked(position, suffix)
        clauses = [departure(self.chart.schema_["x"], row) for _, row in table.iloc[:blamed].iterrows()]
        return f"Unusual {subject}: {'; '.join(clauses)}." if clauses else ""

    def kind(self, position: int) -> str:
        """Which of T² and SPE signal, in words."""
        return " and ".join(KINDS[name] for name in self.signalling(position, *KINDS))

    def curve_panel(
        self, position: int, role: str, name: str, stretch: Any = None, expected: Line | None = None
    ) -> Panel:
        """One variable of an observation over the grey reference."""
        smooth: SmoothCurves = self.found.sample.source[role]
        variable, grid = self.chart.schema_[role].variables.index(name), drawing_grid(smooth.domain)
        reference = self.chart.phase1_.assessment.sample.inputs[role][
            self.chart.calibration_.learnt, variable
        ]
        values = smooth.smoother.basis(grid).T
        layers: list[Layer] = [] if stretch is None else [Spans([stretch.start], [stretch.end], "deviation")]
        layers += [
            Line(grid, reference[evenly(len(reference), 100)] @ values, "Phase I", "reference"),
            expected or Line(grid, reference.mean(axis=0) @ values, "mean", "expected"),
            Line(grid, within_readings(smooth[position], variable, grid)),
            readings(smooth.raw, position, variable),
        ]
        return Panel(name, layers, smooth.raw.axis.label)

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
        statistics = {name + suffix: self.found.statistics[name + suffix] for name in KINDS}
        if len(variables := self.chart.schema_["x"].variables) > 1:
            return [
                contribution_panel(self.finding(position).loc[variables], k, s.label)
                for k, s in statistics.items()
            ]
        form, grid = self.chart.schema_["x"], grid_over(self.chart.schema_["x"])
        values = form.smoother.basis(grid).T
        reference = (
            self.chart.phase1_.assessment.sample.inputs["x"][self.chart.calibration_.learnt, 0] @ values
        )
        mean = reference.mean(axis=0)
        low, high = np.quantile(reference - mean, [0.025, 0.975], axis=0)
        layers: list[Layer] = [
            Band(grid, low, high, "95% of Phase I"),
            Line([], [0], style="expected"),
            Line(grid, self.found.sample.inputs["x"][position, 0] @ values - mean),
        ]
        return [Panel("Less the mean", layers, form.axis.label)]

    def covariate_panels(self, position: int, suffix: str = "") -> list[Panel]:
        """The most suspect covariate, and the contributions if the conditions were unusual."""
        unusual = self.ranked(position, suffix)[1]
        return self.suspect_panels(position, 1, suffix) + (
            self.contribution_panels(position, suffix) if unusual else []
        )

    def component_pictures(self, model: FunctionalPCA, role: str = "x") -> Pictures:
        """The first kept eigenfunctions, one panel a variable; and the variance of each component."""

        def eigenfunctions() -> View:
            form, shown, panels = self.chart.schema_[role], model.components.kept[:4], []
            values = model.evaluate(model.components.vectors[:, shown].T, grid := grid_over(form))
            for index, name in enumerate(form.variables):
                layers: list[Layer] = [Line([], [0], style="reference")]
                for n, function in zip(shown, values[..., index], strict=True):
                    layers.append(
                        Line(grid, function, f"{n + 1} ({percent(model.components.shares[n])})", "series")
                    )
                panels.append(Panel(f"Eigenfunctions: {name}", layers, form.axis.label))
            return grid_of(panels)

        return {
            "eigenfunctions": eigenfunctions,
            "scree": lambda: scree_view({"Variance by component": model.components}),
        }
