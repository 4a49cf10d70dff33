"""The scan chart."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.profiles.curve_chart import CurveChart, durations
from spckit.charts.profiles.scan.attribution import attribute
from spckit.charts.profiles.scan.model import ScanModel
from spckit.charts.profiles.scan.surprise import overrun, surprise
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, take
from spckit.core.hold_out import CrossFit, HeldOut
from spckit.core.limits import Limit, Limits
from spckit.core.phase_one import PhaseOne
from spckit.core.screening import screen
from spckit.core.tails import Diagnostic, Diagnostics
from spckit.data.columns import resolution

KINDS = {
    "pattern": "the overall pattern",
    "levels": "the levels together",
    "level": "one variable's level",
    "local": "a local departure",
    "noise": "the noise",
    "ripple": "the strongest wave",
}
_CALENDAR = {
    "weekend": lambda days: np.where(days.day_of_week >= 5, "weekend", "weekday"),
    "weekday": lambda days: days.day_name(),
}
_FEWEST_IN_MODE = 4


@dataclass(kw_only=True, repr=False, eq=False)
class CurveScanChart(CurveChart):
    """One `score` for many kinds of fault in curves: level, pattern, spike, dip, noise, ripple and duration.

    >>> import spckit as spc
    >>> chart = spc.CurveScanChart().fit(spc.simulate.profiles(100).data)
    >>> new = spc.simulate.profiles(1, random_state=1).data
    >>> new.values[0, 75, 1] += 2
    >>> chart.monitor(new).explain(0)
    0: A spike in X2 at t = 0.503: ... higher than expected.
    """

    alpha: float = option(0.05, "False-alarm probability per curve.", share=True)
    mode: str | None = option(
        None,
        "A scalar, such as the product, whose values each have their own centre; or weekend, or weekday.",
    )

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=_screen_within_modes,
            hold_out=_cross_fit_within_modes,
            limits=_limit_of_score,
            fewest=12,
            levels=_leading_scores,
            checks=[CurveChart._own_checks],
        )

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return None, [self.mode] if self.mode and self.mode not in _CALENDAR else []

    @cached_property
    def modes_(self) -> list[str]:
        """The modes that Phase I has enough curves of."""
        labels, counts = np.unique(self._mode_of(self.train_), return_counts=True)
        return [
            str(label)
            for label, n in zip(labels, counts, strict=True)
            if not self.mode or (label and n >= _FEWEST_IN_MODE)
        ]

    def _mode_of(self, curves: AnyCurves) -> Array:
        if not self.mode:
            return np.full(len(curves), "")
        if (
            self.mode in _CALENDAR
            and self.mode not in curves.scalars
            and isinstance(curves.ids, pd.DatetimeIndex)
        ):
            return np.asarray(_CALENDAR[self.mode](curves.ids), dtype=str)
        try:
            cells = curves.scalars[find_name(self.mode, curves.scalars, "scalar")]
        except DataError as error:
            raise DataError(f"{error} Name the mode among the scalars of the curves.") from None
        return np.array(["" if pd.isna(cell) else str(cell).removesuffix(".0") for cell in cells], dtype=str)

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        """The readings are judged as they are; a few stiff splines only serve to measure the gaps."""
        return {"x": self._form_of(self._reference(raw(train)), raw(train).variables, 4, 1.0)}

    def _take(self, data: AnyCurves) -> Sample:
        sample, labels = super()._take(raw(data)), self._mode_of(data)
        values, missing = self.schema_["x"].filler(sample.source["x"].raw)
        modes, notes = pd.Index(self.modes_).get_indexer(labels), sample.notes.copy()
        for row in np.flatnonzero((modes < 0) & (notes == "")):
            notes[row] = (
                f"{self.mode} is {labels[row]}, of which Phase I has fewer than {_FEWEST_IN_MODE}"
                if labels[row]
                else f"{self.mode} is missing"
            )
        inputs = {"x": values, "missing": missing, "mode": modes} | durations(sample.inputs)
        return replace(sample, notes=notes, inputs=inputs)

    @cached_property
    def _resolution(self) -> Array:
        readings = raw(self.train_).values[:: len(self.train_) // 100 + 1]
        return resolution(readings.reshape(-1, readings.shape[2]))

    def _learn(self, inputs: Inputs, like: Any = None) -> tuple[ScanModel, Scores]:
        """With the usual durations of each mode."""
        if like is None:
            self.schema_["x"].require_variation(inputs["x"], each=False)
        modes = [inputs["mode"] == mode for mode in range(len(self.modes_))]
        usual = {
            name: np.array([np.median(values[rows | ~rows.any()]) for rows in modes])
            for name, values in durations(inputs).items()
        }
        return ScanModel.of(
            inputs["x"], inputs["mode"], len(modes), self._resolution, like and like[0]
        ), usual

    def _score(self, model: tuple[ScanModel, Scores], inputs: Inputs) -> Scores:
        scan, usual = model
        lengths = {name: values - usual[name][inputs["mode"]] for name, values in durations(inputs).items()}
        return scan.departures(scan.centred(inputs["x"], inputs["mode"]), inputs["missing"]) | lengths

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        curve, limit = take(found.sample.inputs, np.array([position])), self.calibration_.limits["score"].high
        return attribute(self.model_[0], self.schema_["x"], curve, self._surprises, limit)

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        lengths = {f"the {name}": Diagnostic(values, True) for name, values in durations(scores).items()}
        return {label: Diagnostic(scores[kind].max(axis=1)) for kind, label in KINDS.items()} | lengths

    def _surprises(self, scores: Scores, *, own: bool = False) -> dict[str, Array]:
        reference = self.calibration_.scores
        found = {kind: surprise(scores[kind], reference[kind], own=own) for kind in KINDS}
        found["local"] += np.log(2)  # its windows overlap, so they are fewer looks than they seem
        for name in (names := durations(scores)):
            found[name] = overrun(scores[name], reference[name], own=own) - np.log(len(names))
        return found

    def _judge_reference(self, train: Sample) -> Assessment:
        found, calibration = super()._judge_reference(train), self.calibration_
        if calibration.source == "cross-fitted":
            found.statistics["score"].values[calibration.rows] = _score_of(
                self._surprises(calibration.scores, own=True)
            )
        return found

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The details are the surprises of each kind."""
        surprises = self._surprises(scores)
        statistic = self.calibration_.limits["score"].on("Score", _score_of(surprises))
        columns = (
            {"mode": np.array([*self.modes_, None], dtype=object)[sample.inputs["mode"]]} if self.mode else {}
        )
        return Assessment(
            sample, scores, {"score": statistic}, sample.notes, columns=columns, details=surprises
        )


def _score_of(surprises: dict[str, Array]) -> Array:
    """The largest surprise, bent so that it stays positive."""
    largest = np.hstack(list(surprises.values())).max(axis=1)
    return np.maximum(largest, 0) + np.log1p(np.exp(-np.abs(largest)))


def _screen_within_modes(chart: CurveScanChart, inputs: Inputs) -> Array:
    """Typical is judged within each mode, or a small mode would be left out whole."""
    centred = inputs["x"].copy()
    for mode in np.unique(inputs["mode"]):
        rows = inputs["mode"] == mode
        centred[rows] -= np.median(centred[rows][:: rows.sum() // 200 + 1], axis=0)
    return screen(inputs, chart._learn, chart._score, chart._diagnostics, {"x": centred})


def _cross_fit_within_modes(chart: CurveScanChart, inputs: Inputs) -> HeldOut:
    """Each fold takes a stretch of every mode, so that no fold's model lacks one."""
    progress = pd.Series(inputs["mode"]).groupby(inputs["mode"]).rank(method="first", pct=True)
    order = np.argsort(progress.to_numpy(), kind="stable")
    held_out = CrossFit()(chart, take(inputs, order))
    return held_out._replace(scores=take(held_out.scores, np.argsort(order)))


def _limit_of_score(chart: CurveScanChart, reference: Scores) -> Limits:
    in_control = _score_of(chart._surprises(reference, own=True))
    return Limits({"score": Limit.of(in_control, chart.alpha, "auto")}, chart.alpha)


def _leading_scores(chart: CurveScanChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    scan = chart.model_[0]
    return scan.joint.leading(scan.split(scan.centred(inputs["x"], inputs["mode"]) / scan.sd)[0], "curves'")
