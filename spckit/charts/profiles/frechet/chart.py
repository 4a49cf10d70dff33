"""The Fréchet EWMA chart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.base.wording import percent
from spckit.charts.profiles.curve_chart import CurveChart, durations
from spckit.charts.profiles.frechet import fitting
from spckit.charts.profiles.frechet.ewma import Ewma
from spckit.charts.profiles.frechet.template import PARAMETERS
from spckit.charts.profiles.frechet.track import Track
from spckit.charts.profiles.frechet.weight import quickest_weight
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, Penalty, raw
from spckit.core.assessment import Assessment, Inputs, Sample, Scores, Statistic, scatter
from spckit.core.chart import require_fit
from spckit.core.checks import Check
from spckit.core.hold_out import in_sample
from spckit.core.limits import Limit, Limits, split_alpha, total_alpha
from spckit.core.phase_one import Dependence, PhaseOne, scores_of
from spckit.core.tails import Diagnostic, Diagnostics, outliers
from spckit.data.curves import Curves

DECIDING = ("deviance", "distance")
_FEWEST = 10


@dataclass(kw_only=True, repr=False, eq=False)
class FrechetEWMAChart(CurveChart):
    """A moving average of curves that respects their shifts and stretches, and says which has changed.

    Each variable has a chart of its own; with several, a statistic is named like "distance_ozone".

    >>> import spckit as spc
    >>> chart = spc.FrechetEWMAChart(alpha=0.01).fit(spc.simulate.deformed_curves(200).data)
    >>> later = spc.simulate.deformed_curves(30, shift=2, random_state=1).data
    >>> chart.monitor(later).explain(29)
    29: The peaks come 0.0... later; level, amplitude and scale are unchanged.
    """

    starts_afresh = False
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
    metric: Literal["standardised", "l2"] = option(
        "standardised", "How distance is measured: standardised or l2."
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

    @staticmethod
    def choose_weight(step: float = 1.0, *, run_length: float = 370) -> float:
        """The weight that soonest finds a lasting step of so many standard deviations in one parameter.

        >>> FrechetEWMAChart.choose_weight(1), FrechetEWMAChart.choose_weight(2)
        (0.14, 0.38)
        """
        if not (step > 0 and 2 <= run_length <= 1e6):
            raise DataError("step must be positive, and run_length between 2 and a million.")
        return quickest_weight(step, run_length)

    def _phase_one(self) -> PhaseOne:
        cluster = max((2 - self.weight) / self.weight / 2, 1)
        return PhaseOne(
            screen=FrechetEWMAChart._rough_screen,
            hold_out=in_sample,
            limits=lambda chart, scores: Limits(
                chart._resampled_limits(scores), total_alpha(chart.alpha), cluster
            ),
            dependence=Dependence.SERIAL,
            fewest=_FEWEST,
            advisable=round(20 / self.weight),
            checks=[FrechetEWMAChart._registration_checks],
        )

    def _schema(self, train: AnyCurves) -> dict[str, CurveSchema]:
        forms, reference = {}, self._reference(train)
        for name in reference.variables:
            penalty = self.penalty
            if penalty is None and isinstance(train, Curves):
                # Averaging removes the noise. Smoothing each curve by GCV as well would blunt the template's peaks.
                penalty = 1e-7 * float(np.ptp(reference.select(variables=[name]).domain)) ** 3
            forms[name] = self._form_of(reference, [name], self.n_basis, penalty)
        return forms

    def _take(self, data: AnyCurves) -> Sample:
        """Each variable's inputs are its curves on the mesh; NaN where that variable cannot be judged."""
        sample, inputs = super()._take(data), {}
        for name, form in self.schema_.items():
            (u, unit), basis = (
                fitting.mesh(form, self.model, self.extension == "periodic"),
                form.smoother.basis,
            )
            values = sample.inputs[name][:, 0] @ basis(basis.start + unit * u).T
            inputs[name] = np.where((form.notes(sample.source[name]) == "")[:, None], values, np.nan)
        partial = np.any([_read(curves) for curves in inputs.values()], axis=0)
        return replace(sample, inputs=inputs | durations(sample.inputs), partial=np.asarray(partial))

    def named(self, statistic: str, variable: str, joint: str = "_") -> str:
        # With several variables, a statistic's name says whose it is.
        return statistic if len(self.schema_) == 1 else f"{statistic}{joint}{variable}"

    def _rough_screen(self, inputs: Inputs) -> Array:
        """The pointwise median stands in for the template, which is slow to find."""
        rough = {
            name: fitting.rough(
                self.model,
                self._bank(name, inputs[name]),
                form,
                self._bounds,
                self.extension == "periodic",
                self.pivot,
            )
            for name, form in self.schema_.items()
        }
        return outliers(self._diagnostics(self._score(rough, inputs)))

    @property
    def _bounds(self) -> Array:
        return fitting.parameter_bounds(list(self.fixed), self.max_shift, self.max_scale)

    def _bank(self, name: str, values: Array) -> Array:
        if (n := int(_read(values).sum())) < _FEWEST:
            raise DataError(
                f"The reference has {count(n, 'usable curve')} of {name}; at least {_FEWEST} are needed."
            )
        return values[_read(values)]

    def _learn(self, inputs: Inputs, like: Any = None) -> dict[str, fitting.Shape]:
        shapes = {}
        for name, form in self.schema_.items():
            form.require_variation((curves := self._bank(name, inputs[name]))[:, None])
            shapes[name] = fitting.learn(
                self.model, curves, form, self._bounds, self.extension == "periodic", self.pivot
            )
        return shapes

    def _score(self, model: dict[str, fitting.Shape], inputs: Inputs) -> Scores:
        scores = durations(inputs)
        for name in self.schema_:
            shape, curves = model[name].model, inputs[name]
            scores[f"{name} curves"] = curves
            scores[f"{name} features"] = scatter(shape.features(curves[_read(curves)]), _read(curves))
            scores[f"{name} gap"], scores[f"{name} mean"] = (
                (curves - shape.mean) ** 2 @ shape.weights,
                curves @ shape.weights,
            )
        return scores

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        gauges = {f"the {name}": Diagnostic(values, True) for name, values in durations(scores).items()}
        for name in self.schema_:
            own = {
                "the distance from the template": Diagnostic(scores[f"{name} gap"]),
                "the mean": Diagnostic(scores[f"{name} mean"], True),
            }
            if self.model == "shape_invariant":
                parameters = zip(PARAMETERS, scores[f"{name} features"].T, strict=True)
                own |= {
                    f"the {key}": Diagnostic(values, True)
                    for key, values in parameters
                    if key not in self.fixed
                }
            gauges |= {self.named(key, name, " of "): gauge for key, gauge in own.items()}
        return gauges

    def _average(self, name: str) -> Ewma:
        """A variable's moving average, with the in-control bank."""
        shape, scores = self.model_[name], self.calibration_.scores
        if self.weight not in shape.averages:
            bank = (self._bank(name, scores[f"{name} {part}"]) for part in ("curves", "features"))
            ewma = Ewma(
                shape.model,
                self.weight,
                self.metric,
                self.deviance,
                next(bank),
                next(bank),
                self.random_state,
            )
            shape.averages[self.weight] = ewma
        return shape.averages[self.weight]

    @property
    def _alphas(self) -> dict[str, float]:
        shares = split_alpha(self.alpha, [*DECIDING, *self._duration_labels()])
        return {name: shares[name] / len(self.schema_) for name in DECIDING}

    def _resampled_limits(self, reference: Scores) -> dict[str, Limit]:
        shares = split_alpha(self.alpha, [*DECIDING, *self._duration_labels()])
        lengths = durations(reference).items()
        return {name: Limit.of(values, shares[name], "auto", two_sided=True) for name, values in lengths} | {
            f"{key} of {name}": Limit(
                self._alphas.get(key, 0), "resampling", high, None if np.isnan(low) else low
            )
            for name in self.schema_
            for key, (low, high) in self._average(name).limits(self._alphas).items()
        }

    @cached_property
    def tracks_(self) -> dict[str, Track]:
        # Each variable as it stands at the start.
        tracks, limits = {}, self.calibration_.limits
        for name, form in self.schema_.items():
            ewma, keys = self._average(name), (key.partition(" of ") for key in limits)
            own = {
                key: limits[key + of + whose]
                for key, of, whose in keys
                if whose == name and key != "duration"
            }
            ends = {
                key: (np.nan if limit.low is None else limit.low, limit.high) for key, limit in own.items()
            }
            waiting = np.empty((0, ewma.curves.shape[1] + ewma.features.shape[1]))
            tracks[name] = Track(form, self.model_[name].unit, ewma, ends, ewma.start(), waiting)
        return tracks

    def _assess(self, data: AnyCurves, *, learn: bool) -> Assessment:
        sample = self._take(data)
        return self._compare(sample, scores_of(self, sample), self.memory_ or self.tracks_)

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        """The details are each variable's moving curves."""
        statistics, moving, after, remarks = {}, {}, {}, []
        every = self.enrich_every if self.enrich and memory else 0  # Phase I is in the bank already
        for name, track in (memory or self.tracks_).items():
            read = _read(scores[f"{name} curves"])
            curves, features = (scores[f"{name} {part}"][read] for part in ("curves", "features"))
            path, found, after[name] = track.follow(curves, features, self._alphas, every)
            moving[name] = scatter(path, read)
            for key, share in fitting.on_bounds(track.ewma.model, features).items():
                remarks.append(f"For {percent(share)} of the curves of {name}, {key} is on its bound.")
            for key, columns in found.items():
                (values, low, high), label = (
                    scatter(columns, read).T,
                    self.named(key.capitalize(), name, " of "),
                )
                lcl = low if np.isfinite(track.limits[key][0]) else None
                statistics[self.named(key, name)] = Statistic(label, values, high, lcl, key in DECIDING)
        for name, label in self._duration_labels().items():
            statistics[name] = self.calibration_.limits[name].on(label, scores[name])
        return Assessment(
            sample, scores, statistics, sample.notes, remarks=remarks, details=moving, memory=after
        ).despite_gaps()

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        tables = {name: self.changes(found, position, name) for name in self.ranked(found, position)}
        return pd.concat(tables, names=["variable"]) if len(tables) > 1 else next(iter(tables.values()))

    def changes(self, found: Assessment, position: int, variable: str) -> pd.DataFrame:
        # One variable's explaining charts at one curve, the farthest out first.
        track, rows = self.tracks_[variable], {}
        for key in list(track.limits)[len(DECIDING) :]:
            s = found.statistics[self.named(key, variable)]
            rows[key] = (
                s.values[position],
                s.values[position] - track.usual(key),
                s.severity[position],
                s.signals[position],
            )
        table = pd.DataFrame.from_dict(
            rows, "index", columns=["value", "change", "times the limit", "signal"]
        )
        return table.astype({"signal": bool}).sort_values(["signal", "times the limit"], ascending=False)

    def ranked(self, found: Assessment, position: int) -> dict[str, float]:
        # The variables with how far each is out, the farthest first.
        worst = {
            name: max(found.statistics[self.named(key, name)].severity[position] for key in DECIDING)
            for name in self.schema_
        }
        return dict(sorted(worst.items(), key=lambda item: -item[1]))

    def _registration_checks(self, phase1: Assessment) -> list[Check]:
        shapes = self.model_.items() if self.model == "shape_invariant" else ()
        return [
            fitting.registration_check(name, shape, self._average(name).features) for name, shape in shapes
        ]

    def template_(self, grid: ArrayLike) -> Array:
        """The Fréchet mean at these points; with several variables, as array[point, variable]."""
        require_fit(self, "template_")
        t = np.asarray(grid, dtype=float)
        curves = [track.ewma.model.template((t - track.t[0]) / track.unit) for track in self.tracks_.values()]
        return curves[0] if len(curves) == 1 else np.stack(curves, axis=-1)

    def register(self, curves: AnyCurves) -> pd.DataFrame:
        """Each curve's own level, amplitude, shift and scale. Time is counted from the start of the domain."""
        columns: dict[str, Array] = {}
        tracks, scores = self._deformable("register"), scores_of(self, self._take(curves))
        for name, track in tracks.items():
            parameters = zip(PARAMETERS, scores[f"{name} features"].T, strict=True)
            columns |= {self.named(key, name): track.in_units(key, values) for key, values in parameters}
        return pd.DataFrame(columns, index=curves.ids)

    @property
    def parameters_(self) -> pd.DataFrame:
        """The registration of the reference curves."""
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
        """The curves with a step from position `start` on, in standard deviations of Phase I's parameters."""
        changed, values = raw(curves), raw(curves).values.copy()
        for name, track in self._deformable("deform").items():
            index = changed.variables.index(find_name(name, changed.variables, "variable"))
            for row in range(start, len(changed)):
                values[row, :, index] = track.stepped(
                    changed.grids[row],
                    values[row, :, index],
                    [level, amplitude, shift, scale],
                    self.extension == "periodic",
                )
        return replace(changed, values=values)

    def _deformable(self, wanted: str) -> dict[str, Track]:
        require_fit(self, wanted)
        if self.model != "shape_invariant":
            raise DataError(f"{wanted} needs the parameters of model='shape_invariant', not {self.model!r}.")
        return self.tracks_


def _read(values: Array) -> Array:
    return ~np.isnan(values[:, 0])
