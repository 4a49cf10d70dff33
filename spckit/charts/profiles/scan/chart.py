"""The scan chart and its Phase I. The method is described in `model`, and its explanations are in `naming`."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.base.wording import label
from spckit.charts.profiles.curve_chart import CurveChart, costly_variable, durations
from spckit.charts.profiles.scan.model import KINDS, ScanModel, Surprises, members, score_of, surprises_of
from spckit.charts.profiles.scan.naming import Fault, name_faults, nearest, read_off, unlike_neighbours
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw, registered
from spckit.charts.profiles.stretch import Differences, joined
from spckit.core.assessment import (
    Assessment,
    Diagnostic,
    Diagnostics,
    Inputs,
    Sample,
    Scores,
    length,
    scatter,
    take,
)
from spckit.core.hold_out import HeldOut, cross_fit
from spckit.core.limits import Limit, Limits
from spckit.core.phase_one import Calibration, PhaseOne, at_warning_limits, compare_reference
from spckit.core.screening import held_out_scores
from spckit.data.columns import resolution
from spckit.data.curves import Curves

_CALENDAR = {
    "weekend": lambda days: np.where(days.day_of_week >= 5, "weekend", "weekday"),
    "weekday": lambda days: days.day_name(),
}
_FEWEST_IN_MODE = 4  # with one held out, three are left to give a centre


@dataclass(kw_only=True, repr=False, eq=False)
class CurveScanChart(CurveChart):
    """One `score` for many kinds of fault in curves: level, pattern, spike, dip, noise, ripple and duration.

    >>> import spckit as spc
    >>> chart = spc.CurveScanChart().fit(spc.simulate.profiles(100).data)
    >>> new = spc.simulate.profiles(1, random_state=1).data
    >>> new.values[0, 75, 1] += 2
    >>> chart.monitor(new).explain(0)
    0: A spike in X2 at t = 0.503: ... higher than ...
    """

    alpha: float = option(0.05, "False-alarm probability per curve.", share=True)
    mode: str | None = option(
        None,
        "A scalar, such as the product, whose values each have their own centre; or weekend, or weekday.",
    )

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=_by_departures_from_centre,
            groups="mode",
            hold_out=_cross_fit,
            limits=_limit_of_score,
            fewest=12,  # so that the top quarter, which gives the tails, holds three curves
            levels=_leading_scores,
            checks=[costly_variable],
        )

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        is_column = self.mode and self.mode not in _CALENDAR
        return None, [str(self.mode)] if is_column else []

    @cached_property
    def modes_(self) -> list[str]:
        """The modes that Phase I has enough curves of. Without `mode` there is one, whose name is empty."""
        if not self.mode:
            return [""]
        labels, counts = np.unique(_mode_labels(self.train_, self.mode), return_counts=True)
        return [str(name) for name in labels[counts >= _FEWEST_IN_MODE] if name]

    @cached_property
    def _resolution(self) -> Array:
        """Each variable's smallest step, which a hundred curves are enough to show."""
        readings = raw(self.train_).values[:: len(self.train_) // 100 + 1]
        return resolution(readings.reshape(-1, readings.shape[2]))

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        """The readings are judged as they are; a few stiff splines only serve to measure the gaps."""
        variables = raw(train).variables
        reference, template = registered(raw(train).as_reference(self.max_gap), variables, self.max_gap)
        return {"x": CurveSchema.of(reference, variables, 4, 1.0, self.max_gap, True, template)}

    def _reference_curves(self) -> dict[str, Curves]:
        """The readings with their gaps filled, since this chart does not smooth."""
        sample = self._reference_sample
        values = sample.inputs["x"][sample.usable].transpose(0, 2, 1)
        return {"x": replace(super()._reference_curves()["x"], t=self.schema_["x"].filler.t, values=values)}

    def _take(self, data: AnyCurves) -> Sample:
        """The inputs are the readings with their gaps filled, where those were, the modes and the durations."""
        sample = super()._take(raw(data))
        values, missing = self.schema_["x"].filler(sample.source["x"].raw)
        labels = _mode_labels(data, self.mode)
        modes = pd.Index(self.modes_).get_indexer(labels)
        notes = sample.notes.copy()
        for row in np.flatnonzero((modes < 0) & (notes == "")):
            if labels[row]:
                notes[row] = (
                    f"{self.mode} is {labels[row]}, of which Phase I has fewer than {_FEWEST_IN_MODE}"
                )
            else:
                notes[row] = f"{self.mode} is missing"
        # All that follows runs along the points, which is much quicker if they lie side by side in memory.
        inputs = {"x": np.ascontiguousarray(values), "missing": np.ascontiguousarray(missing), "mode": modes}
        return replace(sample, notes=notes, inputs=inputs | durations(sample.inputs))

    def _learn(self, inputs: Inputs, like: Any = None) -> "tuple[ScanModel, Scores]":
        """The model of the curves with those curves as its neighbours, and the usual durations of each mode."""
        scan, usual_durations = _learn_without_neighbours(self, inputs, like)
        everything = np.arange(length(inputs))
        return scan.with_neighbours(inputs["x"], inputs["mode"], everything), usual_durations

    def _score(self, model: "tuple[ScanModel, Scores]", inputs: Inputs) -> Scores:
        scan, usual_durations = model
        modes = inputs["mode"]
        overruns = {name: values - usual_durations[name][modes] for name, values in durations(inputs).items()}
        return scan.departures(scan.centred(inputs["x"], modes), inputs["missing"]) | overruns

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        departures = {
            name: Diagnostic(scores[kind].max(axis=1)) for kind, name in KINDS.items() if kind in scores
        }
        overruns = {f"the {name}": Diagnostic(values, True) for name, values in durations(scores).items()}
        return departures | overruns

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        return self._against_limit(sample, scores, in_reference=False)

    def _against_limit(self, sample: Sample, scores: Scores, in_reference: Array | bool) -> Assessment:
        """The details are the surprises of each kind."""
        surprises = _tempered(self, surprises_of(scores, self.calibration_.scores, in_reference))
        statistics = {"score": self.calibration_.limits["score"].on("Score", score_of(surprises))}
        columns = {}
        if self.mode:
            labels = np.array([*self.modes_, None], dtype=object)  # an unknown mode has the position -1
            columns["mode"] = labels[sample.inputs["mode"]]
        return Assessment(sample, scores, statistics, sample.notes, columns=columns, details=surprises)

    def _judge_reference(self, train: Sample) -> Assessment:
        """A curve that helped to fit the tails is left out of them, as it was when the limit was set."""
        if self.calibration_.source != "cross-fitted":
            return super()._judge_reference(train)
        # Each curve is scored by itself, so those that have held-out scores need no others.
        positions = np.arange(len(train.ids))
        unscored = train.usable & ~np.isin(positions, self.calibration_.behind_action_limits.rows)
        scores = self._score(self.model_, take(train.inputs, unscored))
        found = compare_reference(
            self, train, {name: scatter(values, unscored) for name, values in scores.items()}
        )
        in_reference = np.isin(positions, self.calibration_.rows)
        again = self._against_limit(train, found.scores, in_reference)
        warning = None
        if found.warning is not None:
            warning = at_warning_limits(self)._against_limit(train, found.scores, in_reference)
        return replace(found, statistics=again.statistics, details=again.details, warning=warning)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """One row a variable. Those at fault come first, with a `kind` and the `surprise` when they were named.

        Where only the distance to the nearest curve is unusual, a column names the `neighbours`.
        """
        schema = self.schema_["x"]
        neighbours = telling_neighbours(self, found, position)
        faults = faults_of(self, found, position)
        rows = {
            schema.variables[v]: {"surprise": surprise, "than": fault.than, **fault._asdict()}
            for v, (surprise, fault) in faults.items()
        }
        sound = [name for name in schema.variables if name not in rows]
        table = pd.DataFrame.from_dict(rows, orient="index").reindex(
            pd.Index([*rows, *sound], name="variable")
        )
        table = table.fillna({"kind": "", "than": ""})[
            ["kind", "surprise", "start", "end", "peak", "difference", "usual", "than"]
        ]
        if len(neighbours):
            names = listing(label(self._phase1.ids, int(row)) for row in neighbours)
            table["neighbours"] = np.where(table["kind"] == "neighbours", names, "")
        return table


def faults_of(chart: CurveScanChart, found: Assessment, position: int) -> dict[int, tuple[float, Fault]]:
    """By variable, one curve's faults with their surprises. Their sizes are those of its readings."""
    scan, _ = chart.model_
    grid = chart.schema_["x"].filler.t
    curve = take(found.sample.inputs, np.array([position]))
    centre = scan.centres[curve["mode"][0]]
    neighbours = telling_neighbours(chart, found, position)
    if len(neighbours):
        their_curves = chart._phase1.sample.inputs["x"][neighbours]
        variable, fault = unlike_neighbours(scan, grid, curve["x"][0] - centre, their_curves - centre)
        fitted = {variable: (float(found.details["neighbours"][position, 0]), fault)}
    else:
        fitted = name_faults(scan, grid, curve, chart.calibration_.scores, lowest_limit(chart))

    faults = {}
    for variable, (surprise, fault) in fitted.items():
        baseline = centre[variable] if fault.expected is None else centre[variable] + fault.expected
        expected = joined(grid, baseline)
        differences = Differences.of(found.sample.source["x"].raw, position, variable, expected)
        faults[variable] = (surprise, read_off(fault, differences))
    return faults


def lowest_limit(chart: CurveScanChart) -> float:
    """The warning limit if there is one, or else the action limit."""
    calibration = chart.calibration_
    return (calibration.warning or calibration.limits)["score"].high


def telling_neighbours(chart: CurveScanChart, found: Assessment, position: int) -> Array:
    """The positions in Phase I of the curves that one is explained against. There are none if another kind will do."""
    by_kind = {kind: values[[position]] for kind, values in found.details.items()}
    if "neighbours" not in by_kind:
        return np.array([], dtype=int)
    distance_score = score_of({"neighbours": by_kind.pop("neighbours")})[0]
    limit = chart.calibration_.limits["score"].high if found.alarmed[position] else lowest_limit(chart)
    if score_of(by_kind)[0] > min(limit, distance_score):
        return np.array([], dtype=int)

    calibration = chart.calibration_
    rows = calibration.learnt if calibration.source == "tuning" else calibration.behind_action_limits.rows
    reference = chart._phase1.sample.inputs
    curve = found.sample.inputs["x"][position]
    same_mode = reference["mode"][rows] == found.sample.inputs["mode"][position]
    is_itself = (reference["x"][rows] == curve).all(axis=(1, 2))
    rows = rows[same_mode & ~is_itself]
    scan, _ = chart.model_
    return rows[nearest(scan, curve, reference["x"][rows])]


def _mode_labels(curves: AnyCurves, mode: str | None) -> Array:
    """Each curve's mode as text; empty where it is missing."""
    if not mode:
        return np.full(len(curves), "")
    from_calendar = mode in _CALENDAR and mode not in curves.scalars
    if from_calendar and isinstance(curves.ids, pd.DatetimeIndex):
        return np.asarray(_CALENDAR[mode](curves.ids), dtype=str)
    try:
        cells = curves.scalars[find_name(mode, curves.scalars, "scalar")]
    except DataError as error:
        raise DataError(f"{error} Name the mode among the scalars of the curves.") from None
    # One empty cell turns a column of whole numbers into floats, and product 2.0 is still product 2.
    return np.array(["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in cells], dtype=str)


# Phase I.


def _learn_without_neighbours(chart: CurveScanChart, inputs: Inputs, like: Any) -> tuple[ScanModel, Scores]:
    """The model of the curves, and the usual durations of each mode."""
    if like is None:
        chart.schema_["x"].require_variation(inputs["x"], each=False)
    masks = members(inputs["mode"], len(chart.modes_))
    usual_durations = {
        name: np.array([np.median(values[rows]) for rows in masks])
        for name, values in durations(inputs).items()
    }
    earlier = None if like is None else like[0]
    scan = ScanModel.of(inputs["x"], inputs["mode"], len(chart.modes_), chart._resolution, earlier)
    return scan, usual_durations


def _by_departures_from_centre(chart: CurveScanChart, inputs: Inputs, trusted: Array) -> Diagnostics:
    """The neighbours do not screen. Only trusted curves could serve as such, and a sparse mode would lose its own."""
    learn = partial(_learn_without_neighbours, chart)
    return chart._diagnostics(held_out_scores(inputs, trusted, learn, chart._score))


def _cross_fit(chart: CurveScanChart, inputs: Inputs, trusted: Array) -> HeldOut:
    """The trusted curves are learnt. Recurring outliers are neighbours too, since they may be a small mode."""

    def learn(rows: Array, like: Any) -> tuple[ScanModel, Scores]:
        scan, usual_durations = _learn_without_neighbours(chart, take(inputs, rows[trusted[rows]]), like)
        return scan.with_neighbours(inputs["x"], inputs["mode"], rows), usual_durations

    everything = np.arange(len(trusted))
    model = learn(everything, None)

    # Each fold takes a stretch of every mode, so that no fold's model lacks one.
    progress = pd.Series(inputs["mode"]).groupby(inputs["mode"]).rank(method="first", pct=True)
    order = np.argsort(progress.to_numpy(), kind="stable")

    def score_fold(fitting: Array, held_out: Array) -> Scores:
        return chart._score(learn(order[fitting], model), take(inputs, order[held_out]))

    scores = take(cross_fit(len(order), score_fold), np.argsort(order))
    return HeldOut(model, scores, everything, "cross-fitted")


def _limit_of_score(chart: CurveScanChart, reference: Scores) -> Limits:
    """By rank, from either the screened curves or those with the recurring outliers among them."""
    calibration = chart.calibration_
    if reference is calibration.scores:
        limit = _screened_limit(chart)
    else:
        limit = Limit.of(score_of(_tempered(chart, _unscreened_surprises(calibration))), chart.alpha, "auto")
    return Limits({"score": limit}, chart.alpha)


def _screened_limit(chart: CurveScanChart) -> Limit:
    screened = chart.calibration_.scores
    return Limit.of(score_of(surprises_of(screened, screened, in_reference=True)), chart.alpha, "auto")


def _unscreened_surprises(calibration: Calibration) -> Surprises:
    unscreened = calibration.behind_action_limits
    return surprises_of(unscreened.scores, calibration.scores, np.isin(unscreened.rows, calibration.rows))


def _tempered(chart: CurveScanChart, surprises: Surprises) -> Surprises:
    """Beyond the warning limit, each kind is measured by how far Phase I went there, recurring outliers included.

    Otherwise outliers of one kind, such as spikes, would raise the action limit for all kinds. A true surprise
    is exponential, and passes any height by 1 on average, so each kind's excess is divided by its mean.
    """
    if chart.calibration_.unscreened is None:
        return surprises
    warning = _screened_limit(chart).high
    tempered = {}
    for kind, reference in _unscreened_surprises(chart.calibration_).items():
        excesses = reference.max(axis=1) - warning
        mean_excess = excesses[excesses > 0].mean() if (excesses > 0).any() else 1
        values = surprises[kind]
        tempered[kind] = np.minimum(values, warning + (values - warning) / max(mean_excess, 1))
    return tempered


def _leading_scores(chart: CurveScanChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    scan, _ = chart.model_
    component_scores, _ = scan.split(scan.centred(inputs["x"], inputs["mode"]) / scan.sd)
    return scan.joint.leading(component_scores, "curves'")
