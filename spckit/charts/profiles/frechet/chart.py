"""The Fréchet EWMA chart (Papayiannis, Psarakis and Yannacopoulos, 2021).

The pointwise mean of curves whose peaks move about is blurred, and resembles none of them. The Fréchet mean is the
curve with the least mean squared distance to them all, once their deformations are allowed for. That of Phase I
is the template, f₀. With the weight λ, each new curve f_j moves an average that starts at the template:

    m_j = the Fréchet mean of f_j and m_{j-1}, with weights λ and 1 - λ        (equations 11 and 27)
    deviance_j = λ ‖f_j - m_{j-1}‖² + (1 - λ) deviance_{j-1}                    (equation 13)
    distance_j = the squared distance from m_j to f₀.

The paper charts only the deviance, which returns to normal after a lasting step, so the distance is charted too.
Either raises an alarm. Moving averages of the level, amplitude, shift and scale then say what has changed. With
`deformations`, the amplitude deformation Λ and the phase deformation Π take their place. Each has a deviance and a
distance of its own (section 3.2.2), and those raise alarms too.

`models` has the three meanings of mean and distance, `registration` the shape-invariant one in full, `norms` the
choices of ‖·‖, and `moving_average` the recursion and its limits.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.base.wording import percent
from spckit.charts.profiles.curve_chart import CurveChart, duration_labels, durations
from spckit.charts.profiles.elastic import refuse_elastic
from spckit.charts.profiles.frechet.models import Elastic, Pointwise, ShapeInvariant
from spckit.charts.profiles.frechet.moving_average import OF_CURVES, Ewma, Shape, Track, quickest_weight
from spckit.charts.profiles.frechet.norms import Norm
from spckit.charts.profiles.frechet.registration import PARAMETERS, frechet_mean, parameter_bounds
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, Penalty, as_reference, raw
from spckit.charts.profiles.stretch import Differences, Stretch, joined
from spckit.core.assessment import (
    Assessment,
    Diagnostic,
    Diagnostics,
    Inputs,
    Sample,
    Scores,
    Statistic,
    scatter,
)
from spckit.core.chart import require_fit
from spckit.core.checks import Check
from spckit.core.hold_out import in_sample
from spckit.core.limits import Limit, Limits, split_alpha, total_alpha
from spckit.core.phase_one import Dependence, PhaseOne, at_warning_limits, scores_of, with_warning
from spckit.data.curves import Curves

_FEWEST = 10  # curves of each variable; fewer give no covariance of the four parameters to speak of
_POINTS = 97  # on which curves are compared: every quarter of an hour of a day's curve
_ELASTIC_POINTS = 49  # the time that warping takes grows with the square of this
_LIGHT_PENALTY = 1e-7  # on a domain of length 1; a roughness penalty scales with the cube of the length


@dataclass(kw_only=True, repr=False, eq=False)
class FrechetEWMAChart(CurveChart):
    """A moving average of curves that respects their shifts and stretches, and says which has changed.

    Each variable has a chart of its own; with several, a statistic is named like "distance_ozone".

    >>> import spckit as spc
    >>> chart = spc.FrechetEWMAChart(alpha=0.01).fit(spc.simulate.deformed_curves(200).data)
    >>> later = spc.simulate.deformed_curves(30, shift=2, random_state=1).data
    >>> chart.monitor(later).explain(29)
    29: The peaks come 0.0... later; level, amplitude and scale are unchanged, going by the moving average. This ...
    """

    starts_afresh = False
    pace = 1_000  # each curve is registered
    _limit_options: ClassVar[set[str]] = {"alpha", "weight"}

    weight: float = option(0.2, "The newest curve's weight in the moving average.", share=True, least=0.01)
    model: Literal["shape_invariant", "l2", "elastic"] = option(
        "shape_invariant", "shape_invariant, l2 or elastic."
    )
    fixed: Sequence[Literal["level", "amplitude", "shift", "scale"]] = option((), "Deformations to rule out.")
    pivot: Literal["mean", "zero"] = option(
        "mean", "What amplitude scales about: the reference's mean, or zero as published."
    )
    extension: Literal["constant", "periodic"] = option(
        "constant", "The template beyond its domain: constant or periodic."
    )
    max_shift: float = option(0.25, "The largest time shift, as a share of the domain.", share=True)
    max_scale: float = option(1.25, "The largest stretch, or squeeze, of time.", least=1)
    metric: Literal["standardised", "l2", "lq", "sobolev"] = option(
        "standardised", "How distance is measured: standardised, l2, lq or sobolev."
    )
    exponent: float = option(2.0, "The power q of the metrics lq and sobolev.", least=1)
    deformations: bool = option(False, "Chart the amplitude and phase deformations as wholes.")
    moving_parameters: Literal["averaged", "fitted"] = option(
        "averaged", "The curves' own, averaged; or those fitted to the moving curve, as published."
    )
    deviance: Literal["observation", "frechet_function"] = option(
        "observation", "observation or frechet_function."
    )
    enrich: bool = option(False, "Add curves without an alarm to the in-control bank.")
    enrich_every: int = option(25, "Renew the limits after this many have been added.", least=1)
    n_basis: int | None = option(None, "Number of B-splines.", least=4)
    penalty: Penalty = option(None, "Roughness penalty.", least=0)
    fill_gaps: bool = option(True, "Fill gaps as the reference curves suggest.")
    random_state: int = option(0, "Seed of the resampling.", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.exponent != 2 and self.metric not in ("lq", "sobolev"):
            raise DataError(
                f"exponent={self.exponent:g} needs metric='lq' or 'sobolev', not {self.metric!r}."
            )
        if self.deformations and self.model == "l2":
            raise DataError("deformations=True needs model='shape_invariant' or 'elastic', not 'l2'.")
        if self.moving_parameters == "fitted" and self.model != "shape_invariant":
            raise DataError(f"moving_parameters='fitted' needs model='shape_invariant', not {self.model!r}.")

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=_screen_by_median,
            hold_out=in_sample,  # the resampling allows for the error of the fit
            limits=_resampled_limits,
            dependence=Dependence.SERIAL,
            fewest=_FEWEST,
            advisable=round(20 / self.weight),  # ten separate averages, each of about 2 / weight curves
            checks=[_registration_checks],
        )

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        """Each variable has its own, under its name."""
        refuse_elastic(raw(train), "It registers curves by itself: give it model='elastic'.")
        reference = as_reference(train, self.max_gap)
        schemas = {}
        for name in reference.variables:
            penalty = self.penalty
            if penalty is None and isinstance(train, Curves):
                # Averaging removes the noise. Smoothing each curve by GCV as well would blunt the template's peaks.
                length = float(np.ptp(reference.select(variables=[name]).domain))
                penalty = _LIGHT_PENALTY * length**3
            schemas[name] = CurveSchema.of(
                reference, [name], self.n_basis, penalty, self.max_gap, self.fill_gaps
            )
        return schemas

    def _take(self, data: AnyCurves) -> Sample:
        """Each variable's inputs are its curves on the mesh; NaN where that variable cannot be judged."""
        sample = super()._take(data)
        inputs = {}
        for name, schema in self.schema_.items():
            u, _, unit = _mesh(self, schema)
            basis = schema.smoother.basis
            values = sample.inputs[name][:, 0] @ basis(basis.start + unit * u).T
            usable = schema.notes(sample.source[name]) == ""
            inputs[name] = np.where(usable[:, None], values, np.nan)
        partial = np.any([_present(curves) for curves in inputs.values()], axis=0)
        return replace(sample, inputs=inputs | durations(sample.inputs), partial=np.asarray(partial))

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, Shape]:
        shapes = {}
        for name, schema in self.schema_.items():
            curves = _bank(name, inputs[name])
            schema.require_variation(curves[:, None])
            shapes[name] = _learn_shape(self, schema, curves)
        return shapes

    def _score(self, model: dict[str, Shape], inputs: Inputs) -> Scores:
        """What can be said of each curve by itself. The moving averages come in `_compare`."""
        scores = durations(inputs)
        for name in self.schema_:
            own = model[name].model
            curves = inputs[name]
            present = _present(curves)
            scores[f"{name} curves"] = curves
            scores[f"{name} features"] = scatter(own.features(curves[present]), present)
            scores[f"{name} gap"] = (curves - own.mean) ** 2 @ own.weights
            scores[f"{name} mean"] = curves @ own.weights
        return scores

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        diagnostics = {f"the {name}": Diagnostic(values, True) for name, values in durations(scores).items()}
        for name in self.schema_:
            own = {
                "the distance from the template": Diagnostic(scores[f"{name} gap"]),
                "the mean": Diagnostic(scores[f"{name} mean"], True),
            }
            if self.model == "shape_invariant":
                for parameter, values in zip(PARAMETERS, scores[f"{name} features"].T, strict=True):
                    if parameter not in self.fixed:
                        own[f"the {parameter}"] = Diagnostic(values, True)
            diagnostics |= {self.named(label, name, " of "): diagnostic for label, diagnostic in own.items()}
        return diagnostics

    def _assess(self, data: AnyCurves, *, learn: bool) -> Assessment:
        """New data start from the template, and not from where Phase I left the average."""
        sample = self._take(data)
        found = self._compare(sample, scores_of(self, sample), self.memory_ or self.tracks_)
        if not self.calibration_.warning:
            return found
        return with_warning(self, found, self.warning_memory_ or at_warning_limits(self).tracks_)

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The memory is each variable's track, and the details are its moving curves."""
        in_phase_one = not memory  # whose curves are in the bank already
        enrich_every = self.enrich_every if self.enrich and not in_phase_one else 0
        alphas = _alphas(self)
        statistics = {}
        moving = {}
        after = {}
        remarks = []
        for name, track in (self.tracks_ if in_phase_one else memory).items():
            present = _present(scores[f"{name} curves"])
            curves = scores[f"{name} curves"][present]
            features = scores[f"{name} features"][present]
            path, charted, after[name] = track.follow(curves, features, alphas, enrich_every)
            moving[name] = scatter(path, present)
            for parameter, share in track.ewma.model.on_bounds(features).items():
                remarks.append(f"For {percent(share)} of the curves of {name}, {parameter} is on its bound.")
            for key, (values, lcl, ucl) in charted.items():
                two_sided = np.isfinite(track.limits[key][0])
                statistics[self.named(key, name)] = Statistic(
                    label=self.named(key.replace("_", " ").capitalize(), name, " of "),
                    values=scatter(values, present),
                    ucl=scatter(ucl, present),
                    lcl=scatter(lcl, present) if two_sided else None,
                    decides=key in alphas,
                )
        for name, label in duration_labels(self.schema_).items():
            statistics[name] = self.calibration_.limits[name].on(label, scores[name])
        found = Assessment(
            sample, scores, statistics, sample.notes, remarks=remarks, details=moving, memory=after
        )
        return found.despite_gaps()

    def _for_trials(self) -> Self:
        twin = super()._for_trials()
        twin.enrich = False
        twin.calibration_ = replace(self.calibration_, warning={})  # which would double the work
        return twin

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """Each variable's parts. Its stretch, which belongs to no one part, stands beside them all."""
        tables = {}
        for name in self.ranked(found, position):
            parts = self.changes(found, position, name)
            if np.isfinite(found.scores[f"{name} curves"][position]).all():
                if parts.empty:
                    parts = parts.reindex(["readings"]).assign(signal=False)
                parts = parts.assign(**asdict(stretch_of(self, found, position, name)))
            tables[name] = parts
        return pd.concat(tables, names=["variable"]) if len(tables) > 1 else next(iter(tables.values()))

    def named(self, statistic: str, variable: str, joint: str = "_") -> str:
        # One variable's statistic, such as "distance_ozone"; just the statistic, if the chart has one variable.
        return statistic if len(self.schema_) == 1 else f"{statistic}{joint}{variable}"

    def ranked(self, found: Assessment, position: int) -> dict[str, float]:
        # Each variable's largest deviance or distance at one curve, as a multiple of the limit; the farthest first.
        severities = {
            name: max(found.statistics[self.named(key, name)].severity[position] for key in _deciding(self))
            for name in self.schema_
        }
        return dict(sorted(severities.items(), key=lambda item: -item[1]))

    def changes(self, found: Assessment, position: int, variable: str) -> pd.DataFrame:
        # What has changed in one variable at one curve: a row for level, shift and so on, the farthest out first.
        track = self.tracks_[variable]
        rows = {}
        for key in track.limits:
            if key not in OF_CURVES:
                statistic = found.statistics[self.named(key, variable)]
                value = statistic.values[position]
                change = value - track.usual(key)
                rows[key] = (value, change, statistic.severity[position], statistic.signals[position])
        table = pd.DataFrame.from_dict(
            rows, "index", columns=["value", "change", "times the limit", "signal"]
        )
        return table.astype({"signal": bool}).sort_values(["signal", "times the limit"], ascending=False)

    @cached_property
    def tracks_(self) -> dict[str, Track]:
        """By variable, its template, limits and moving average, as they stand before any new curve."""
        tracks = {}
        for name, schema in self.schema_.items():
            ewma = _moving_average(self, name, self.calibration_.behind_action_limits.scores)
            limits = {}
            for full_name, limit in self.calibration_.limits.items():
                key, _, variable = full_name.partition(" of ")
                if variable == name and key != "duration":
                    limits[key] = (np.nan if limit.low is None else limit.low, limit.high)
            waiting = np.empty((0, ewma.curves.shape[1] + ewma.features.shape[1]))
            tracks[name] = Track(schema, self.model_[name].unit, ewma, limits, ewma.start(), waiting)
        return tracks

    def template_(self, grid: ArrayLike) -> Array:
        """The Fréchet mean of Phase I.

        Args:
            grid: The points, in the units of t.

        Returns:
            Its values there; with several variables, as array[point, variable].
        """
        require_fit(self, "template_")
        t = np.asarray(grid, dtype=float)
        curves = [track.ewma.model.template((t - track.t[0]) / track.unit) for track in self.tracks_.values()]
        return curves[0] if len(curves) == 1 else np.stack(curves, axis=-1)

    def register(self, curves: AnyCurves) -> pd.DataFrame:
        """Find the deformation of the template that is nearest to each curve.

        Args:
            curves: With the variables of the reference.

        Returns:
            By id, the level, amplitude, shift and scale. Time is counted from the start of the domain.
        """
        _require_parameters(self, "register")
        scores = scores_of(self, self._take(curves))
        columns = {}
        for name, track in self.tracks_.items():
            for parameter, values in zip(PARAMETERS, scores[f"{name} features"].T, strict=True):
                columns[self.named(parameter, name)] = track.in_units(parameter, values)
        return pd.DataFrame(columns, index=raw(curves).ids)

    @property
    def parameters_(self) -> pd.DataFrame:
        """The registration of the reference curves, as `register` gives it."""
        return self.register(self.train_)

    def deform(
        self,
        curves: AnyCurves,
        *,
        level: float = 0,
        amplitude: float = 0,
        shift: float = 0,
        scale: float = 0,
        start: int = 0,
    ) -> Curves:
        """Put a lasting step into curves. Its sizes are in standard deviations of Phase I's parameters.

        Args:
            curves: With the variables of the reference.
            level: How much higher they become.
            amplitude: How much larger their swing becomes.
            shift: How much later they come.
            scale: How much they are stretched in time.
            start: The position of the first curve to change.

        Returns:
            New curves, with the step.
        """
        _require_parameters(self, "deform")
        curves = raw(curves)
        values = curves.values.copy()
        steps = [level, amplitude, shift, scale]
        periodic = self.extension == "periodic"
        for name, track in self.tracks_.items():
            variable = curves.variables.index(find_name(name, curves.variables, "variable"))
            for row in range(start, len(curves)):
                values[row, :, variable] = track.stepped(
                    curves.grids[row], values[row, :, variable], steps, periodic
                )
        return replace(curves, values=values)

    @staticmethod
    def choose_weight(step: float = 1.0, *, run_length: float = 370) -> float:
        """Choose the weight that soonest finds a lasting step in one parameter.

        Args:
            step: Its size, in standard deviations.
            run_length: The mean number of in-control curves from one false alarm to the next.

        Returns:
            The weight, to two decimals.

        >>> FrechetEWMAChart.choose_weight(1), FrechetEWMAChart.choose_weight(2)
        (0.14, 0.38)
        """
        if not (step > 0 and 2 <= run_length <= 1e6):
            raise DataError("step must be positive, and run_length between 2 and a million.")
        return quickest_weight(step, run_length)


def _require_parameters(chart: FrechetEWMAChart, wanted: str) -> None:
    require_fit(chart, wanted)
    if chart.model != "shape_invariant":
        raise DataError(f"{wanted} needs the parameters of model='shape_invariant', not {chart.model!r}.")


# Learning one variable's template.


def stretch_of(chart: FrechetEWMAChart, found: Assessment, position: int, variable: str) -> Stretch:
    """One curve's readings less the template: where the moving average has left that, or else where the curve has."""
    track = chart.tracks_[variable]
    template = track.ewma.model.mean
    has_left = found.statistics[chart.named("distance", variable)].signals[position]
    curves = found.details[variable] if has_left else found.scores[f"{variable} curves"]
    place = Stretch.of_fault(track.t, curves[position] - template)
    readings = found.sample.source[variable].raw
    return Differences.of(readings, position, 0, joined(track.t, template)).within(place)


def _present(values: Array) -> Array:
    """Which rows belong to curves that can be judged."""
    return ~np.isnan(values[:, 0])


def _bank(name: str, values: Array) -> Array:
    """Those rows of one variable's reference, if they are enough."""
    usable = values[_present(values)]
    if len(usable) < _FEWEST:
        raise DataError(
            f"The reference has {count(len(usable), 'usable curve')} of {name}; at least {_FEWEST} are needed."
        )
    return usable


def _mesh(chart: FrechetEWMAChart, schema: CurveSchema) -> tuple[Array, Array, float]:
    """The points u on which curves are compared, their trapezoid weights, and the length of t that is u = 1."""
    length = schema.smoother.basis.length
    unit = length
    if chart.extension == "periodic" and chart.model == "shape_invariant":
        unit = max(
            schema.axis.period or 0, length
        )  # hourly readings span 23 hours, but the day repeats after 24
    u = np.linspace(0, length / unit, _ELASTIC_POINTS if chart.model == "elastic" else _POINTS)
    return u, np.convolve(np.diff(u), [0.5, 0.5]) / u[-1], unit


def _learn_shape(chart: FrechetEWMAChart, schema: CurveSchema, curves: Array) -> Shape:
    u, weights, unit = _mesh(chart, schema)
    if chart.model == "l2":
        norm = Norm(weights, chart.exponent, with_slopes=chart.metric == "sobolev")
        return Shape(Pointwise(u, weights, norm.mean(curves)), unit, converged=True)
    if chart.model == "elastic":
        return Shape(Elastic.of(curves, u, weights), unit, converged=True)
    pivot = float(curves.mean(axis=0) @ weights) if chart.pivot == "mean" else 0.0
    bounds = parameter_bounds(list(chart.fixed), chart.max_shift, chart.max_scale)
    registration, converged = frechet_mean(curves, u, weights, bounds, chart.extension == "periodic", pivot)
    return Shape(ShapeInvariant(u, weights, registration.template(u), registration), unit, converged)


# Phase I.


def _screen_by_median(chart: FrechetEWMAChart, inputs: Inputs, trusted: Array) -> Diagnostics:
    """The pointwise median stands in for the template, which is slow to find.

    Outliers hardly move a median, so it is taken of all the curves, `trusted` or not.
    """
    rough = {}
    for name, schema in chart.schema_.items():
        median = np.median(_bank(name, inputs[name]), axis=0)
        if chart.model == "shape_invariant":
            rough[name] = _learn_shape(chart, schema, median[None])
        else:
            u, weights, unit = _mesh(chart, schema)
            rough[name] = Shape(Pointwise(u, weights, median), unit, converged=True)
    return chart._diagnostics(chart._score(rough, inputs))


def _moving_average(chart: FrechetEWMAChart, name: str, reference: Scores) -> Ewma:
    """A variable's moving average. Its bank is the screened curves, and its limits rest on the `reference`."""
    shape: Shape = chart.model_[name]
    curves = _bank(name, chart.calibration_.scores[f"{name} curves"])
    features = _bank(name, chart.calibration_.scores[f"{name} features"])
    resampled = _bank(name, np.hstack([reference[f"{name} curves"], reference[f"{name} features"]]))
    has_outliers = len(resampled) > len(curves)
    ewma = Ewma(
        shape.model,
        chart.weight,
        chart.metric,
        chart.deviance,
        curves,
        features,
        chart.random_state,
        unscreened=resampled if has_outliers else None,
        earlier_release=shape.earlier_release,
        exponent=chart.exponent,
        deformations=chart.deformations,
        moving_parameters=chart.moving_parameters,
    )
    return shape.averages.setdefault((chart.weight, has_outliers), ewma)


def _deciding(chart: FrechetEWMAChart) -> list[str]:
    """The statistics of one variable that raise an alarm. All variables have the same."""
    shape: Shape = next(iter(chart.model_.values()))
    wholes = shape.model.deforms if chart.deformations else []
    return [*OF_CURVES, *(f"{whole}_{statistic}" for whole in wholes for statistic in OF_CURVES)]


def _shares_of_alpha(chart: FrechetEWMAChart) -> dict[str, float]:
    return split_alpha(chart.alpha, [*_deciding(chart), *duration_labels(chart.schema_)])


def _alphas(chart: FrechetEWMAChart) -> dict[str, float]:
    """Of one variable's deciding statistics. The variables share equally, by Bonferroni's rule."""
    shares = _shares_of_alpha(chart)
    return {name: shares[name] / len(chart.schema_) for name in _deciding(chart)}


def _resampled_limits(chart: FrechetEWMAChart, reference: Scores) -> Limits:
    """A variable's limits are named like "distance of ozone". Durations are not averaged, and have the usual ones."""
    shares = _shares_of_alpha(chart)
    limits = {
        name: Limit.of(values, shares[name], "auto", two_sided=True)
        for name, values in durations(reference).items()
    }
    alphas = _alphas(chart)
    for name in chart.schema_:
        for key, (low, high) in _moving_average(chart, name, reference).limits(alphas).items():
            lower = None if np.isnan(low) else low
            limits[f"{key} of {name}"] = Limit(alphas.get(key, 0), "resampling", high, lower)
    # The average varies as a plain mean of this many curves does, and its false alarms come in runs half as long.
    span = (2 - chart.weight) / chart.weight
    return Limits(limits, total_alpha(chart.alpha), cluster=max(span / 2, 1))


def _registration_checks(chart: FrechetEWMAChart, phase1: Assessment) -> list[Check]:
    """For each variable, whether the template converged, and the bounds left the curves room."""
    if chart.model != "shape_invariant":
        return []
    checks = []
    for name, shape in chart.model_.items():
        stuck = shape.model.on_bounds(_bank(name, chart.calibration_.scores[f"{name} features"]))
        findings = [
            f"{key} is on its bound for {percent(share)} of the curves of {name}"
            for key, share in stuck.items()
        ]
        if not shape.converged:
            findings.insert(0, f"the template of {name} did not converge")
            advice = "The curves may not share one shape: hold scale or shift fixed, or use the l2 model."
        elif stuck:
            advice = f"Raise {listing(f'max_{key}' for key in stuck)} if they really move so far, or hold it fixed."
        else:
            findings = [f"the template of {name} converged, and no parameter is on its bound"]
            advice = ""
        text = listing(findings)
        checks.append(Check("Registration", f"{text[0].upper()}{text[1:]}.", advice))
    return checks
