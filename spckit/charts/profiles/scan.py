"""The scan chart: one score for many kinds of fault in curves.

The method is this kit's own, made of published parts. The readings of a curve are not smoothed. They are taken
less the centre of their mode, and standardised point by point, to z. Each variable's z is split into a signal, on
its principal components above the noise (Marchenko and Pastur, 1967), and a residual r. Then six kinds of departure
are measured:

    pattern   Hotelling's T² of all variables' scores, on few, more and many components
    levels    Mahalanobis's distance of the variables' means over each half (Ledoit and Wolf, 2004)
    level     the largest part of that distance that a move of one variable explains
    local     the largest squared moving average of r, for each variable and width: a scan statistic
    noise     the mean of r², for each variable
    ripple    the largest ratio of the periodogram of r to the usual one, for each variable (Fisher, 1929)

Each departure d becomes a surprise, which is about minus the logarithm of its probability in control. It comes from
a power tail through the largest k of n held-out values (Hill, 1975), which begins at u and has the slope γ. A kind
with m parts has m chances, which Bonferroni's rule allows for:

    surprise = (log d - log u) / γ + log(n / (k m)).

A batch's duration has a surprise too. The score is log(1 + exp(largest surprise)), and it has one limit, by rank.

Below are the chart, its Phase I, the model, the surprises, and last the naming of a fault.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.profiles.curve_chart import CurveChart, costly_variable, durations
from spckit.charts.profiles.fault import MOST_FAULTS, Fit, OneOf, edges, intervals, likeliest
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, raw
from spckit.charts.profiles.stretch import Stretch
from spckit.core.assessment import Assessment, Diagnostic, Diagnostics, Inputs, Sample, Scores, take
from spckit.core.hold_out import CrossFit, HeldOut
from spckit.core.limits import Limit, Limits
from spckit.core.pca import Components
from spckit.core.phase_one import PhaseOne
from spckit.data.columns import resolution

KINDS = {
    "pattern": "the overall pattern",
    "levels": "the levels together",
    "level": "one variable's level",
    "local": "a local departure",
    "noise": "the noise",
    "ripple": "the strongest wave",
}
_BY_VARIABLE = ("local", "noise", "ripple")  # the kinds that each variable has of its own
_CALENDAR = {
    "weekend": lambda days: np.where(days.day_of_week >= 5, "weekend", "weekday"),
    "weekday": lambda days: days.day_name(),
}
_FEWEST_IN_MODE = 4  # with one held out, three are left to give a centre
_TINY = 1e-300  # keeps a divisor from being zero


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
            groups="mode",
            hold_out=_cross_fit_within_modes,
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
        return [str(label) for label in labels[counts >= _FEWEST_IN_MODE] if label]

    @cached_property
    def _resolution(self) -> Array:
        """Each variable's smallest step, which a hundred curves are enough to show."""
        readings = raw(self.train_).values[:: len(self.train_) // 100 + 1]
        return resolution(readings.reshape(-1, readings.shape[2]))

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        """The readings are judged as they are; a few stiff splines only serve to measure the gaps."""
        reference = raw(train).as_reference(self.max_gap)
        return {"x": CurveSchema.of(reference, raw(train).variables, 4, 1.0, self.max_gap, True)}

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
        inputs = {"x": values, "missing": missing, "mode": modes} | durations(sample.inputs)
        return replace(sample, notes=notes, inputs=inputs)

    def _learn(self, inputs: Inputs, like: Any = None) -> "tuple[ScanModel, Scores]":
        """The model of the curves, and the usual durations of each mode."""
        if like is None:
            self.schema_["x"].require_variation(inputs["x"], each=False)
        members = _members(inputs["mode"], len(self.modes_))
        usual_durations = {
            name: np.array([np.median(values[rows]) for rows in members])
            for name, values in durations(inputs).items()
        }
        earlier = None if like is None else like[0]
        scan = ScanModel.of(inputs["x"], inputs["mode"], len(self.modes_), self._resolution, earlier)
        return scan, usual_durations

    def _score(self, model: "tuple[ScanModel, Scores]", inputs: Inputs) -> Scores:
        scan, usual_durations = model
        modes = inputs["mode"]
        overruns = {name: values - usual_durations[name][modes] for name, values in durations(inputs).items()}
        return scan.departures(scan.centred(inputs["x"], modes), inputs["missing"]) | overruns

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        departures = {label: Diagnostic(scores[kind].max(axis=1)) for kind, label in KINDS.items()}
        overruns = {f"the {name}": Diagnostic(values, True) for name, values in durations(scores).items()}
        return departures | overruns

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The details are the surprises of each kind."""
        surprises = _surprises(scores, self.calibration_.scores)
        statistics = {"score": self.calibration_.limits["score"].on("Score", _score_of(surprises))}
        columns = {}
        if self.mode:
            labels = np.array([*self.modes_, None], dtype=object)  # an unknown mode has the position -1
            columns["mode"] = labels[sample.inputs["mode"]]
        return Assessment(sample, scores, statistics, sample.notes, columns=columns, details=surprises)

    def _judge_reference(self, train: Sample) -> Assessment:
        """A curve that helped to fit the tails is left out of them, as it was when the limit was set."""
        found = super()._judge_reference(train)
        calibration = self.calibration_
        if calibration.source == "cross-fitted":
            found.statistics["score"].values[calibration.rows] = _in_control_scores(calibration.scores)
        return found

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """One row a variable. Those at fault come first, with a `kind` and the `surprise` when they were named."""
        scan, _ = self.model_
        schema = self.schema_["x"]
        curve = take(found.sample.inputs, np.array([position]))
        limit = self.calibration_.limits["score"].high
        faults = _name_faults(scan, schema.filler.t, curve, self.calibration_.scores, limit)
        rows = {
            schema.variables[v]: {"surprise": surprise, **fault._asdict()}
            for v, (surprise, fault) in faults.items()
        }
        sound = [name for name in schema.variables if name not in rows]
        table = pd.DataFrame.from_dict(rows, orient="index").reindex(
            pd.Index([*rows, *sound], name="variable")
        )
        return table.fillna({"kind": ""})[["kind", "surprise", "start", "end", "peak", "difference", "usual"]]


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


def _members(modes: Array, n_modes: int) -> list[Array]:
    """A mask of each mode's curves. All the curves stand in for a mode that has none here."""
    masks = [modes == mode for mode in range(n_modes)]
    return [mask if mask.any() else ~mask for mask in masks]


# Phase I.


def _cross_fit_within_modes(chart: CurveScanChart, inputs: Inputs, trusted: Array) -> HeldOut:
    """Each fold takes a stretch of every mode, so that no fold's model lacks one."""
    progress = pd.Series(inputs["mode"]).groupby(inputs["mode"]).rank(method="first", pct=True)
    order = np.argsort(progress.to_numpy(), kind="stable")
    held_out = CrossFit()(chart, take(inputs, order), trusted[order])
    return held_out._replace(scores=take(held_out.scores, np.argsort(order)))


def _limit_of_score(chart: CurveScanChart, reference: Scores) -> Limits:
    calibration = chart.calibration_
    values = _in_control_scores(calibration.scores)
    if reference is not calibration.scores:
        recurring = ~np.isin(calibration.behind_action_limits.rows, calibration.rows)
        values = np.r_[values, _score_of(_surprises(take(reference, recurring), calibration.scores))]
    return Limits({"score": Limit.of(values, chart.alpha, "auto")}, chart.alpha)


def _leading_scores(chart: CurveScanChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    scan, _ = chart.model_
    component_scores, _ = scan.split(scan.centred(inputs["x"], inputs["mode"]) / scan.sd)
    return scan.joint.leading(component_scores, "curves'")


# The model: what is usual of curves on a grid, and how far a curve departs from that.

_SHARES = (0.8, 0.95, 0.995)  # of the variance, for T² on few, more and many components
_CURVES_PER_COMPONENT = 4  # with fewer, a component is mostly sampling error
# The shares of a variance that come from all points. A curve's spread really varies along it; that of its
# residuals and their spectrum varies less, and a value that is small by chance would raise false alarms.
_POOLED_IN_CURVE = 0.02
_POOLED_IN_WINDOW = 0.3
_POOLED_IN_SPECTRUM = 0.25
_LEAST_AMPLITUDE = 0.5  # of the usual spectrum, where white noise has 1


@dataclass(frozen=True)
class Distance:
    """Mahalanobis's squared distance of centred features, with Ledoit and Wolf's (2004) shrunken covariance."""

    precision: Array

    @classmethod
    def of(cls, features: Array, floor: Array) -> Self:
        """Learn from features[curve, feature]. None is taken to have a standard deviation below its `floor`."""
        n = len(features)
        sd = np.hypot(np.sqrt(np.mean(features**2, axis=0)), floor)
        z = features / sd
        sample = z.T @ z / n
        identity = np.eye(len(sd))
        sampling_error = (np.mean(np.einsum("ij,ij->i", z, z) ** 2) - (sample**2).sum()) / n
        from_identity = max(((sample - identity) ** 2).sum(), _TINY)
        shrinkage = np.clip(sampling_error / from_identity, 0.1 / n, 1)  # a little keeps it invertible
        correlation = (1 - shrinkage) * sample + shrinkage * identity + np.diag((floor / sd) ** 2)
        return cls(np.linalg.inv(correlation) / np.outer(sd, sd))

    def __call__(self, features: Array) -> Array:
        return (features @ self.precision * features).sum(axis=1)

    def along(self, features: Array, directions: Array) -> Array:
        """The part of each curve's distance that a move along each of directions[direction, feature] explains."""
        projections = features @ self.precision @ directions.T
        return projections**2 / self(directions)


@dataclass(frozen=True)
class ScanModel:
    """The usual curves. Here curves are array[curve, variable, point].

    Attributes:
        centres: The mean curve of each mode.
        counts: The number of curves in each mode.
        sd: The standard deviation about the centres, by variable and point.
        shapes: For each variable, its principal components[component, point] above the noise.
        shrink: The share of each component's score that is signal. What the signals leave is the residual.
        joint: The components of all variables' scores together.
        sizes: For each T², the position of the last of those that it sums.
        levels: The distance of the variables' means over each half of the domain.
        local: The standard deviation of the residual's moving average, by width, variable and point.
        power: The usual spectrum of the standardised residual.
    """

    centres: Array
    counts: Array
    sd: Array
    shapes: list[Array]
    shrink: list[Array]
    joint: Components
    sizes: Array
    levels: Distance
    local: Array
    power: Array

    @classmethod
    def of(
        cls, values: Array, modes: Array, n_modes: int, resolution: Array, like: "ScanModel | None"
    ) -> Self:
        """Learn from reference curves.

        Args:
            values: The curves.
            modes: Each curve's mode, counted from 0.
            n_modes: The number of modes.
            resolution: Each variable's smallest step. A coarse sensor that seldom moves must not seem exact.
            like: A model whose numbers of components for T² are to be kept.

        Returns:
            The model.
        """
        n, n_variables, points = values.shape
        counts = np.bincount(modes, minlength=n_modes)
        centres = np.array([values[rows].mean(axis=0) for rows in _members(modes, n_modes)])
        centred = values - centres[modes]
        half_step = resolution[:, None] / 2
        sd = _pooled_sd(np.mean(centred**2, axis=0), _POOLED_IN_CURVE, half_step)
        z = centred / sd

        signals = [_signal(z[:, v]) for v in range(n_variables)]
        shapes = [shape for shape, _ in signals]
        shrink = [share for _, share in signals]
        scores, residuals = _split(z, shapes, shrink)
        joint = Components.of(scores)
        if like is None:
            sizes = np.minimum(np.searchsorted(np.cumsum(joint.shares), _SHARES), n // _CURVES_PER_COMPONENT)
        else:
            sizes = like.sizes

        # Half a step, averaged over half of the points.
        levels = Distance.of(_half_means(centred), floor=np.tile(resolution, 2) / np.sqrt(2 * points))
        local = []
        for width in _widths(points):
            variance = np.mean(_moving_average(residuals, width) ** 2, axis=0)
            local.append(_pooled_sd(variance, _POOLED_IN_WINDOW, half_step / sd / np.sqrt(1 + width)))
        spectrum = _periodogram(residuals / local[0]).mean(axis=0)
        power = _pooled_sd(spectrum, _POOLED_IN_SPECTRUM, _LEAST_AMPLITUDE) ** 2
        return cls(centres, counts, sd, shapes, shrink, joint, sizes, levels, np.array(local), power)

    def trust(self, modes: Array) -> Array:
        """A factor for each curve. The centre of a rare mode is uncertain, which must not count against it."""
        # A new curve less the mean of n others has 1 + 1/n times the variance.
        inflation = 1 + 1 / np.maximum(self.counts, 1)
        return np.sqrt(inflation.min() / inflation[modes])[:, None, None]

    def centred(self, values: Array, modes: Array) -> Array:
        """Curves less the centres of their modes, as far as those are known."""
        return (values - self.centres[modes]) * self.trust(modes)

    def split(self, z: Array) -> tuple[Array, Array]:
        """Of standardised curves, the scores of all variables side by side, and the residuals."""
        return _split(z, self.shapes, self.shrink)

    def departures(self, centred: Array, missing: Array) -> dict[str, Array]:
        """Measure curves in each of the six ways.

        Args:
            centred: The curves less their centres.
            missing: Which of their readings were filled in.

        Returns:
            For each of `KINDS`, values[curve, part] that are distributed somewhat like chi-squared.
        """
        _, n_variables, points = centred.shape
        scores, residuals = self.split(centred / self.sd)
        residuals = np.where(missing, 0, residuals)
        t2 = np.cumsum((scores @ self.joint.vectors) ** 2 / self.joint.eigenvalues, axis=1)
        means = _half_means(centred)
        windows = [
            ((_moving_average(residuals, width) / sd) ** 2).max(axis=2)
            for width, sd in zip(_widths(points), self.local, strict=True)
        ]
        noise = residuals / self.local[0]
        share_read = np.maximum((~missing).mean(axis=2), 1e-9)
        return {
            "pattern": t2[:, np.minimum(self.sizes, t2.shape[1] - 1)],
            "levels": self.levels(means)[:, None],
            "level": self.levels.along(means, _single_moves(n_variables)).max(axis=1, keepdims=True),
            "local": np.hstack(windows),
            "noise": (noise**2).mean(axis=2) / share_read,
            "ripple": (_periodogram(noise) / self.power).max(axis=2),
        }


def _signal(z: Array) -> tuple[Array, Array]:
    """One variable's components that are larger than pure noise would give, and their shares of signal."""
    n, points = z.shape
    components = Components.of(z)
    eigenvalues = components.eigenvalues
    if not len(eigenvalues):
        return np.zeros((0, points)), np.zeros(0)
    # By Marchenko and Pastur's law, the eigenvalues of noise with variance 1 reach (1 + √ratio)², and their
    # median is about 1 - ratio / 3. The observed median gives the variance (Gavish and Donoho, 2014).
    ratio = min(n, points) / max(n, points)
    zeros = max(min(n - 1, points) - len(eigenvalues), 0)
    median = np.median(np.pad(eigenvalues, (0, zeros)))
    largest_of_noise = median * (1 + np.sqrt(ratio)) ** 2 / (1 - ratio / 3)
    most = max(min(n // _CURVES_PER_COMPONENT, points // 2), 1)
    kept = int(np.clip((eigenvalues > largest_of_noise).sum(), 1, most))
    noise = eigenvalues[kept:].sum() / (points - kept)
    return components.vectors[:, :kept].T, np.clip(1 - noise / eigenvalues[:kept], 0, 1)


def _split(z: Array, shapes: list[Array], shrink: list[Array]) -> tuple[Array, Array]:
    scores = [z[:, v] @ shape.T for v, shape in enumerate(shapes)]
    signals = [own * share @ shape for own, share, shape in zip(scores, shrink, shapes, strict=True)]
    return np.hstack(scores), z - np.stack(signals, axis=1)


def _pooled_sd(variance: Array, pooled: float, floor: Array | float) -> Array:
    """A standard deviation at each point, from its two neighbours too, and in the share `pooled` from all."""
    near = np.maximum(scipy.ndimage.uniform_filter1d(variance, 3, axis=-1), 0)
    sd = np.sqrt((1 - pooled) * near + pooled * variance.mean(axis=-1, keepdims=True))
    return np.maximum(sd, np.maximum(floor, np.sqrt(_TINY)))


def _half_means(values: Array) -> Array:
    """The mean of each variable over the first half of the points, and then over the second."""
    return np.hstack([half.mean(axis=2) for half in np.array_split(values, 2, axis=2)])


def _single_moves(n_variables: int) -> Array:
    """The directions of `_half_means` in which one variable moves: throughout, or in either half."""
    return np.kron([[1, 1], [1, 0], [0, 1]], np.eye(n_variables))


def _widths(points: int) -> list[float]:
    """The windows' standard deviations in points: one reading, and half an hour and an hour of a day's curve."""
    narrow = max(points / 48, 0.8)  # a narrower window would be one reading again
    return [0, narrow, 2 * narrow]


def _moving_average(values: Array, width: float) -> Array:
    """Along the points, with Gaussian weights."""
    return scipy.ndimage.gaussian_filter1d(values, width, axis=-1) if width else values


def _periodogram(values: Array) -> Array:
    """The power at twice as many frequencies as the points have, so that no wave falls between two."""
    points = values.shape[-1]
    return np.abs(np.fft.rfft(values, 2 * points)) ** 2 / points


# Surprises: departures of different kinds on one scale.

_PRIOR_WEIGHT = 4  # a part's slope is drawn towards that of its kind, as by so many values
# The floors of a slope keep a reference that hardly varies from making every departure a surprise.
_LEAST_SLOPE_OF_KIND = 0.02
_LEAST_SLOPE_OF_DURATION = 0.2


def _surprises(scores: Scores, reference: Scores, *, leave_out: bool = False) -> dict[str, Array]:
    """For each kind and duration, surprises[curve, part].

    With `leave_out` the scores are the reference, and each is left out of its own tail, as a new one would be.
    """
    surprises = {kind: _departure_surprise(scores[kind], reference[kind], leave_out) for kind in KINDS}
    surprises["local"] += np.log(2)  # its windows overlap, so they count as half as many chances
    names = list(durations(scores))
    for name in names:
        surprises[name] = _duration_surprise(scores[name], reference[name], leave_out) - np.log(len(names))
    return surprises


def _score_of(surprises: dict[str, Array]) -> Array:
    """log(1 + exp(largest surprise)), which is positive, written so that it cannot overflow."""
    largest = np.hstack(list(surprises.values())).max(axis=1)
    return np.maximum(largest, 0) + np.log1p(np.exp(-np.abs(largest)))


def _in_control_scores(reference: Scores) -> Array:
    return _score_of(_surprises(reference, reference, leave_out=True))


def _departure_surprise(values: Array, reference: Array, leave_out: bool) -> Array:
    """By a power tail, which is an exponential one in the logarithm."""
    floor = np.maximum(1e-3 * reference.mean(axis=0), 1e-12)  # zero has no logarithm
    logs = np.log(np.maximum(values, floor))
    reference_logs = np.log(np.maximum(reference, floor))
    return _tail_surprise(logs, reference_logs, leave_out, least_typical=_LEAST_SLOPE_OF_KIND, least=0)


def _duration_surprise(values: Array, reference: Array, leave_out: bool) -> Array:
    """Of a duration less the usual one, by an exponential tail in the root of its size.

    A power tail would overlook six standard deviations, and a plain exponential one be startled by every hold-up.
    """
    # Durations that hardly vary are ticks of a clock, so one tick more or less is no surprise.
    smallest_step = np.diff(np.unique(reference)).min() if np.ptp(reference) else 0
    tick = max(smallest_step, 1e-6)

    def root(overruns: Array) -> Array:
        return np.sqrt(np.abs(overruns) / tick + 1)[:, None]

    least = _LEAST_SLOPE_OF_DURATION
    return _tail_surprise(root(values), root(reference), leave_out, least_typical=least, least=least)


def _tail_surprise(
    values: Array, reference: Array, leave_out: bool, *, least_typical: float, least: float
) -> Array:
    """Of values[curve, part], by an exponential tail through the top quarter of the reference.

    Each part has its own tail, so a sensor that often jumps cannot use up the false alarms of the others.
    """
    n, parts = reference.shape
    ordered = np.sort(reference, axis=0)
    top = max(n // 4, 2)
    threshold = ordered[-top - 1]
    total = (ordered[-top:] - threshold).sum(axis=0)
    typical_slope = max(float(np.median(total / top)), least_typical)

    excess = values - threshold
    in_own_tail = leave_out & (excess > 0)
    others_total = np.where(in_own_tail, total - excess, total)
    others = np.where(in_own_tail, top - 1, top)
    slope = (others_total + _PRIOR_WEIGHT * typical_slope) / (others + _PRIOR_WEIGHT)
    return excess / np.maximum(slope, least) + np.log(n / top / parts)


# Naming a fault: its variable, kind, place and size. The search itself is that of `fault.likeliest`.

# Roughly twice the logarithm of the number of separate shapes in a family, which is what its best gains by chance.
_CHARGES = {"level": 0, "slope": 2, "spike": 7, "bump": 8, "shift": 10, "ripple": 10}
_BUMP_WIDTHS = 12  # from about one point to an eighth of the domain
_PLACES = 20  # the most promising, at which a bump of each width is tried
_SHIFT_PARTS = 24  # a shift starts and ends at their edges: the hours of a day's curve
_FEWEST_CYCLES = 4  # a slower wave is a pattern
_PADDING = 8  # a ripple's frequency is found to an eighth of a cycle
_MOST_OF_IT = 0.6  # a shape that explains this share of the excess distance is the fault
_NEARLY_ALL = 0.85  # a shift over this share of the domain is a change of level
_OWN_SHARE = 0.4  # a variable that itself moved by less of the fitted change has not changed its level


class Fault(NamedTuple):
    """A fault in one variable, in that variable's units.

    Attributes:
        kind: level, relation, slope, spike, bump, shift, ripple, noise or pattern.
        evidence: Its gain in squared distance.
        start: Its first t.
        end: Its last t.
        peak: The t at which it is largest; for a ripple, the period.
        difference: From what was expected. For a slope it is the rise from start to end, for a ripple the
            amplitude, and for noise the standard deviation.
        usual: For noise, the usual standard deviation.
    """

    kind: str
    evidence: float
    start: float
    end: float
    peak: float
    difference: float
    usual: float = np.nan


def _name_faults(
    model: ScanModel, t: Array, curve: Inputs, reference: Scores, limit: float
) -> dict[int, tuple[float, Fault]]:
    """By variable, the faults of one curve, each with the surprise that was left when it was named.

    A large fault is surprising in several ways, and in its neighbours too. So the likeliest fault is named, its
    variable is put back to what the others suggest, and another is sought only if the curve would still alarm.
    """
    n_variables = len(model.sd)
    centred = curve["x"] - model.centres[curve["mode"]]
    missing = curve["missing"]
    score_precision = _score_precision(model)
    named: dict[int, tuple[float, Fault]] = {}
    while len(named) < min(MOST_FAULTS, n_variables):
        surprises = _surprises(model.departures(centred * model.trust(curve["mode"]), missing), reference)
        own = np.vstack([surprises[kind].reshape(-1, n_variables) for kind in _BY_VARIABLE]).max(axis=0)
        own[list(named)] = -np.inf
        shared = max(values.max() for kind, values in surprises.items() if kind not in _BY_VARIABLE)
        surprise = float(max(own.max(), shared))
        if named:
            # Putting a variable back is not exact, so a further fault must be clear, and not dwarfed.
            largest = max(earlier for earlier, _ in named.values())
            if surprise < max(limit + 1, largest / 2):
                break

        points_to_one = own.max() > shared
        unnamed = [v for v in range(n_variables) if v not in named]
        suspects = {
            v: _Suspect(model, score_precision, v, t, centred[0], read=~missing[0, v])
            for v in ([int(own.argmax())] if points_to_one else unnamed)
        }
        faults = {
            v: suspect.fault(fine=own[v] > min(limit, shared), broad=shared > min(limit, own[v]))
            for v, suspect in suspects.items()
        }
        worst = max(faults, key=lambda v: faults[v].evidence)
        named[worst] = (surprise, faults[worst])
        centred[0, worst] = suspects[worst].expected
    return named


def _score_precision(model: ScanModel) -> Array:
    """Of all variables' scores. Few curves overstate their correlations, which are shrunk accordingly."""
    covariance = model.joint.vectors * model.joint.eigenvalues @ model.joint.vectors.T
    shrinkage = len(covariance) / (len(covariance) + 2 * model.counts.sum())
    diagonal = np.diag(shrinkage * np.diag(covariance) + 1e-9)  # a variable may be constant
    return np.linalg.inv((1 - shrinkage) * covariance + diagonal)


class _Suspect:
    """Variable `v` of centred[variable, point]: scores that are correlated with the others', plus white noise."""

    def __init__(
        self, model: ScanModel, score_precision: Array, v: int, t: Array, centred: Array, read: Array
    ) -> None:
        self.t = t
        self.read = read
        self.sd = model.sd[v]
        self.components = model.shapes[v]
        self.centred = centred[v].copy()

        # The mean and the precision of this variable's scores, given those of the others.
        first = sum(len(shape) for shape in model.shapes[:v])
        own = slice(first, first + len(self.components))
        (scores,), _ = model.split(centred[None] / model.sd)
        self.score_precision = score_precision[own, own]
        suggested = scores[own] - np.linalg.solve(self.score_precision, score_precision[own] @ scores)
        self.expected = suggested @ self.components * self.sd
        self.difference = self.centred - self.expected

        # The components take up part of the noise, so the residuals understate it.
        absorbed = (1 - (1 - model.shrink[v]) ** 2).sum() / len(t)
        self.noise = model.local[0, v] / np.sqrt(1 - absorbed)

    def split(self, shapes: Array) -> tuple[Array, Array]:
        """The scores, and the residuals in standard deviations of the noise. A gap has no residual."""
        z = shapes / self.sd
        scores = z @ self.components.T
        return scores, np.where(self.read, z - scores @ self.components, 0) / self.noise

    def precision(self, shapes: Array) -> Array:
        """The inverse covariance times each shape."""
        scores, residuals = self.split(shapes)
        weighted = residuals / self.noise
        along_components = scores @ self.score_precision - weighted @ self.components.T
        return (along_components @ self.components + weighted) / self.sd

    def families(self, weighted: Array, *, fine: bool) -> Iterator[OneOf]:
        """The candidates, each of height 1. Spikes and ripples are tried only for a `fine` departure."""

        def family(kind: str, shapes: Array) -> OneOf:
            return OneOf(kind, shapes, _CHARGES[kind])

        n = len(self.t)
        points = np.arange(n)
        yield family("level", np.ones((1, n)))

        progress = (self.t - self.t[0]) / np.ptp(self.t)
        pivots = np.array([[0.5], [0], [1]])
        yield family("slope", progress - pivots)

        if fine:
            yield family("spike", (points == self._promising(weighted, 0)).astype(float))
        for width in np.geomspace(0.7, max(n / 8, 1), _BUMP_WIDTHS):
            offsets = (points - self._promising(weighted, width)) / width
            yield family("bump", np.exp(-(offsets**2) / 2))

        starts, ends = intervals(edges(n, _SHIFT_PARTS), shortest=2)
        yield family("shift", ((points >= starts) & (points < ends)).astype(float))

        can_show_cycles = n > 4 * _FEWEST_CYCLES  # a cycle takes four points to show
        if fine and can_show_cycles:
            waves = np.fft.rfft(weighted, _PADDING * n)
            slowest = _PADDING * _FEWEST_CYCLES
            strongest = slowest + np.abs(waves[slowest:]).argmax()
            angles = 2 * np.pi * strongest * points / _PADDING / n + np.angle(waves[strongest])
            yield family("ripple", np.cos(angles)[None])

    def _promising(self, weighted: Array, width: float) -> Array:
        """As a column, the points at which a window of this width finds most."""
        sizes = np.where(self.read, np.abs(_moving_average(weighted * self.noise * self.sd, width)), 0)
        places = np.arange(0, len(self.t), max(int(width / 2), 1))
        return places[np.argsort(-sizes[places])[:_PLACES], None]

    def fault(self, *, fine: bool, broad: bool) -> Fault:
        """A simple shape if one accounts for the departure, or else noise or a pattern.

        Args:
            fine: Whether the chart has seen a departure in this variable's residuals.
            broad: Whether it has seen one in the pattern or the levels.
        """
        weighted = self.precision(self.difference)
        fit = likeliest(self.families(weighted, fine=fine), self.precision, weighted)

        # The rival account is that the scores, or the residuals, only vary more than they did.
        scores, residuals = self.split(self.difference)
        score_distance = scores @ self.score_precision @ scores
        score_freedom = max(len(scores), 1)
        residual_distance = float(residuals @ residuals) if fine else 0.0
        residual_freedom = self.read.sum() * (1 - len(scores) / len(self.t)) if fine else 0.0
        pattern_gain = _gain_of_more_variance(score_distance, score_freedom)
        noise_gain = _gain_of_more_variance(residual_distance, residual_freedom)
        rival_gain = pattern_gain + noise_gain

        excess = score_distance + residual_distance - score_freedom - residual_freedom
        accounts_for_it = fit.gain > min(rival_gain, _MOST_OF_IT * excess)
        if accounts_for_it and not (broad and self._is_only_an_edge(fit)):
            return self._described(fit)

        if noise_gain > pattern_gain and _looks_like_noise(residuals, self.read):
            usual = np.sqrt(np.mean((self.noise * self.sd) ** 2))
            now = usual * np.sqrt(residual_distance / residual_freedom)
            # Noise often grows with the level. If that is three standard deviations out, the level is the news.
            level_is_usual = np.mean((self.centred / np.maximum(self.sd, now)) ** 2) < 3**2
            if level_is_usual or not broad:
                return Fault("noise", noise_gain, self.t[0], self.t[-1], np.nan, now, usual)

        stretch = Stretch.find(self.t, self.centred, self.sd)
        return Fault("pattern", rival_gain, stretch.start, stretch.end, stretch.peak, stretch.difference)

    def _is_only_an_edge(self, fit: Fit) -> bool:
        """The sharp edge of a wide departure can fit best as a small bump, which is not what anyone would see."""
        fitted = fit.height * fit.shape
        taken = np.mean((fitted / self.sd) ** 2)
        left = np.mean(((self.difference - fitted) / self.sd) ** 2)  # about 1 in control
        return fit.kind in ("bump", "shift") and bool(left > max(3, taken))

    def _described(self, fit: Fit) -> Fault:
        t = self.t
        kind, gain, shape, height = fit
        if kind == "level" or (kind == "shift" and shape.mean() > _NEARLY_ALL):
            moved = self.centred.mean()
            if (
                moved * height < _OWN_SHARE * height**2
            ):  # near its usual level, but not where the others put it
                return Fault("relation", gain, t[0], t[-1], np.nan, height)
            return Fault("level", gain, t[0], t[-1], np.nan, moved)
        if kind == "slope":
            return Fault(kind, gain, t[0], t[-1], np.nan, height)
        if kind == "ripple":
            frequency = np.abs(np.fft.rfft(shape, _PADDING * len(t))).argmax()
            period = _PADDING * len(t) / frequency * np.ptp(t) / (len(t) - 1)
            return Fault(kind, gain, t[0], t[-1], period, height)
        start, end = t[shape > 0.25][[0, -1]]  # a quarter of the peak, as in `Stretch.of_fault`
        peak = (start + end) / 2 if kind == "shift" else t[shape.argmax()]
        return Fault(kind, gain, start, end, peak, height)


def _gain_of_more_variance(distance: float, freedom: float) -> float:
    """Twice the log likelihood ratio of supposing only that the variance has grown, by distance / freedom."""
    if not distance > freedom > 0:
        return 0.0
    return distance - freedom - freedom * np.log(distance / freedom)


def _looks_like_noise(residuals: Array, read: Array) -> bool:
    """Whether residuals are large all along the curve, and hardly autocorrelated."""
    squares = residuals[read] ** 2
    widespread = np.median(squares) > 0.15 * np.mean(squares)  # a third of the 0.45 that normal noise has
    uncorrelated = residuals[1:] @ residuals[:-1] < 0.5 * (residuals @ residuals)
    return bool(widespread and uncorrelated)
