"""The moving average of one variable's curves, its limits by resampling, and its course through new data.

The equations are in `chart`. The *bank* is the set of in-control curves that the limits rest on: those of Phase I,
and with `enrich` the later ones that raised no alarm. Limits are quantiles of the statistics in series that are
resampled from the bank in blocks, which keeps its autocorrelation (Künsch, 1989).

Recurring outliers of Phase I stay out of the bank, so that they do not blunt the statistics. For the action limits
they are put back into the series that is resampled.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np

from spckit.base.arrays import Array
from spckit.charts import earlier_limits
from spckit.charts.profiles.frechet.models import Elastic, Pointwise, ShapeInvariant
from spckit.charts.profiles.frechet.norms import Norm
from spckit.charts.profiles.frechet.registration import IDENTITY, PARAMETERS
from spckit.charts.profiles.schema import CurveSchema
from spckit.core.limits import two_sided_limits, upper_limit
from spckit.core.resampling import block_bootstrap, block_length, resample_series
from spckit.core.run_lengths import ewma_run_length

OF_CURVES = (
    "deviance",
    "distance",
)  # the statistics of the curves themselves; the others say what has changed

# Each step registers a curve for every series, so these trade the limits' precision against the time of a fit.
_SERIES = 80
_STEPS = 80
_WARM_UP = 2.5  # over the weight, in steps: by then the average has 99% of its steady variance
_LONGEST = 1000  # the error of a longer mean is scaled down from that of one this long
_LEAST_SCALE = 0.1  # of a planted deformation, so that time never runs backwards


@dataclass(frozen=True)
class State:
    """Where some series stand: their moving curve, average features and deviance. One row a series.

    `deformation_deviances` has a column for each deformation that is charted as a whole.
    """

    moving: Array
    average: Array
    deviance: Array
    deformation_deviances: Array


@dataclass(frozen=True)
class Ewma:
    """One variable's moving average, with the chart's options and its bank of `curves` and their `features`.

    If the limits are to allow for recurring outliers, `unscreened` has the bank with those in their places, each
    curve followed by its features. A chart that an `earlier_release` fitted keeps that release's rules for its limits.
    """

    model: Pointwise
    weight: float
    metric: str
    deviance: str
    curves: Array
    features: Array
    random_state: int
    unscreened: Array | None = None
    earlier_release: bool = False
    exponent: float = 2.0
    deformations: bool = False
    moving_parameters: str = "averaged"

    def enriched(self, curves: Array, features: Array) -> Self:
        """The same with more curves in its bank."""
        unscreened = self.unscreened
        if unscreened is not None:
            unscreened = np.vstack([unscreened, np.hstack([curves, features])])
        return replace(
            self,
            curves=np.vstack([self.curves, curves]),
            features=np.vstack([self.features, features]),
            unscreened=unscreened,
        )

    @cached_property
    def _norm(self) -> Norm:
        return Norm(self.model.weights, self.exponent, with_slopes=self.metric == "sobolev")

    @cached_property
    def _wholes(self) -> list[str]:
        """The deformations that are charted as wholes."""
        return self.model.deforms if self.deformations else []

    def _deformation_sizes(self, difference: Array) -> Array:
        """Array[..., deformation]: the squared norms of a difference of features."""
        if not self._wholes:
            return np.empty((*difference.shape[:-1], 0))
        # Without slopes, the root of a size is a height or a time that an explanation can state.
        norm = Norm(self.model.weights, self.exponent)
        return np.stack(
            [norm.squared(each) for each in self.model.deformations(difference).values()], axis=-1
        )

    @cached_property
    def _at_template(self) -> Array:
        """The features of the template. They are the bank's mean, unless it is a curve and q is not 2."""
        if type(self.model) is Pointwise and self.exponent != 2:
            return self.model.mean
        return self.features.mean(axis=0)

    def start(self, series: int = 1) -> State:
        """So many series that stand at the template."""
        usual_deviance = self._norm.squared(self.curves - self.model.mean).mean()
        usual_sizes = self._deformation_sizes(self.features - self._at_template).mean(axis=0)
        return State(
            moving=np.tile(self.model.mean, (series, 1)),
            average=np.tile(self._at_template, (series, 1)),
            deviance=np.full(series, usual_deviance),
            deformation_deviances=np.tile(usual_sizes, (series, 1)),
        )

    def run(self, state: State, curves: Array, features: Array) -> tuple[State, State]:
        """Move some series on.

        Args:
            state: Where they stand.
            curves: Array[step, series, point].
            features: Those curves' features.

        Returns:
            The states after each step, stacked; and the last state.
        """
        weight = self.weight
        frechet_function = self._norm.frechet_function(self.curves)
        states = []
        for curve, feature in zip(curves, features, strict=True):
            average = weight * feature + (1 - weight) * state.average
            moving, fitted = self.model.advance(state.moving, feature, average, weight)
            if self.deviance == "observation":
                deviance = self._norm.squared(curve - state.moving)
            else:
                deviance = frechet_function(moving)
            sizes = self._deformation_sizes(feature - state.average)
            state = State(
                moving=moving,
                average=fitted if self.moving_parameters == "fitted" else average,
                deviance=weight * deviance + (1 - weight) * state.deviance,
                deformation_deviances=weight * sizes + (1 - weight) * state.deformation_deviances,
            )
            states.append(state)
        stacked = State(
            np.reshape([each.moving for each in states], (-1, *state.moving.shape)),
            np.reshape([each.average for each in states], (-1, *state.average.shape)),
            np.reshape([each.deviance for each in states], (-1, *state.deviance.shape)),
            np.reshape(
                [each.deformation_deviances for each in states],
                (len(states), *state.deformation_deviances.shape),
            ),
        )
        return stacked, state

    def statistics(self, states: State, centre: Array | None = None) -> dict[str, Array]:
        """The charted values of some states. The parts are departures from the bank's mean, or from `centre`."""
        mean = self.features.mean(axis=0)
        departure = states.average - (mean if centre is None else centre)
        if type(self.model) is Pointwise:  # whose features are the curves
            distance = self._norm.squared(departure + (mean - self._at_template))
        elif self.metric == "standardised":
            distance = self.model.distance(departure, self.features - mean)
        else:
            distance = self._norm.squared(states.moving - self.model.mean)
        statistics = {"deviance": states.deviance, "distance": distance}
        if not self.deformations:
            return statistics | self.model.parts(departure)
        distances = self._deformation_sizes(departure)
        for column, name in enumerate(self._wholes):
            statistics[f"{name}_deviance"] = states.deformation_deviances[..., column]
            statistics[f"{name}_distance"] = distances[..., column]
        return statistics

    def limits(self, alphas: dict[str, float]) -> dict[str, tuple[float, float]]:
        """Set limits from the resampled series.

        Args:
            alphas: Of the deciding statistics. The others get the smallest of them.

        Returns:
            By statistic, the lower limit (NaN if there is none) and the upper one.
        """
        least = min(alphas.values())
        two_sided = earlier_limits.two_sided_limits if self.earlier_release else two_sided_limits
        upper = earlier_limits.upper_limit if self.earlier_release else upper_limit
        limits = {}
        for name, values in self._resampled.items():
            is_parameter = isinstance(self.model, ShapeInvariant) and name in PARAMETERS
            if is_parameter:
                limits[name] = two_sided(values, least)
            else:
                limits[name] = (np.nan, upper(values, alphas.get(name, least)))
        return limits

    @cached_property
    def _resampled(self) -> dict[str, Array]:
        """The statistics, in their steady state, of series resampled from the bank and any recurring outliers."""
        if self.unscreened is None:
            curves = self.curves
            features = self.features
        else:
            curves, features = np.hsplit(self.unscreened, [self.curves.shape[1]])
        rng = np.random.default_rng(self.random_state)
        n = len(curves)
        warm_up = int(np.ceil(_WARM_UP / self.weight))
        deviances = self._norm.squared(curves - self.model.mean)
        length_of = earlier_limits.block_length if self.earlier_release else block_length
        length = length_of(np.column_stack([self._leading(features), deviances]))
        order = block_bootstrap(n, length, resamples=_SERIES, size=warm_up + _STEPS, random_state=rng).T
        states, _ = self.run(self.start(_SERIES), curves[order], features[order])

        # The bank's own means are estimates, so each series is measured against those of another resample.
        others = block_bootstrap(n, length, resamples=_SERIES, random_state=rng)
        centres = resample_series(features, others[:, :_LONGEST].T).mean(axis=0)
        centres = centres * np.sqrt(min(_LONGEST / n, 1))
        if self.moving_parameters == "fitted":
            departures = states.average - self.features.mean(axis=0)
        else:
            departures = self._averaged_departures(features, order)
        sizes = self._deformation_sizes(features - self._at_template)
        # A deformation that never varied has sizes of zero, and so no error in their mean.
        other_sizes = sizes[others].mean(axis=1)
        errors = np.divide(
            sizes.mean(axis=0), other_sizes, out=np.ones_like(other_sizes), where=other_sizes > 0
        )
        states = replace(
            states, average=departures, deformation_deviances=states.deformation_deviances * errors
        )
        statistics = self.statistics(states, centres)
        statistics["deviance"] = statistics["deviance"] * deviances.mean() / deviances[others].mean(axis=1)
        steady = {name: values[warm_up:].ravel() for name, values in statistics.items()}
        if isinstance(self.model, ShapeInvariant) and self.metric == "standardised":
            # The covariance is an estimate too, and the mean of its inverse is too large by this (Wishart's law).
            banked = len(self.curves)
            steady["distance"] *= banked / max(banked - self.model.registration.free.sum() - 2, 1)
        return steady

    def _averaged_departures(self, features: Array, order: Array) -> Array:
        """The moving averages of features that are resampled with their autoregression, less the bank's mean."""
        average = self.weight * resample_series(features, order)
        for step in range(1, len(average)):
            average[step] += (1 - self.weight) * average[step - 1]
        # The resampled features are centred, whereas outliers pull the average away from the bank's mean.
        pull = features.mean(axis=0) - self.features.mean(axis=0)
        return average + pull

    def _leading(self, features: Array) -> Array:
        """A few series whose autocorrelation sets the blocks' length: the parameters, or three components."""
        centred = features - features.mean(axis=0)
        if isinstance(self.model, ShapeInvariant):
            return centred
        if isinstance(self.model, Elastic):  # heights have a unit, and warps have none
            centred = np.hstack([half / (half.std() or 1) for half in np.hsplit(centred, 2)])
        return np.linalg.svd(centred, full_matrices=False).U[:, :3]


@dataclass(frozen=True)
class Shape:
    """One variable's `model`, the length of t that is its `unit` of u, and whether its template `converged`."""

    model: Pointwise
    unit: float
    converged: bool
    earlier_release: bool = False  # as in `Ewma`

    @cached_property
    def averages(self) -> dict[tuple[float, bool], Ewma]:
        """The moving averages made so far, since resampling one is slow and serves every alpha.

        The key is the weight, and whether outliers are resampled too.
        """
        return {}


class Charted(NamedTuple):
    """A statistic of some curves, with the limits that each was judged by. `lcl` is NaN where there is none."""

    values: Array
    lcl: Array
    ucl: Array


@dataclass(frozen=True)
class Track:
    """One variable as it stands in the course of monitoring. It gives its results in the user's units.

    Attributes:
        form: The variable's schema, under the name that it has in saved charts.
        unit: t = start of the domain + unit × u.
        ewma: The moving average, with its bank.
        limits: As `Ewma.limits` gives them.
        state: Where the moving average stands.
        waiting: In-control curves, each followed by its features, that have yet to join the bank.
    """

    form: CurveSchema
    unit: float
    ewma: Ewma
    limits: dict[str, tuple[float, float]]
    state: State
    waiting: Array

    @property
    def schema(self) -> CurveSchema:
        """The variable's name, axis and smoothing."""
        return self.form

    @property
    def t(self) -> Array:
        """The points on which curves are compared."""
        return self.schema.smoother.basis.start + self.unit * self.ewma.model.u

    def in_units(self, name: str, values: Array) -> Array:
        """The values of a statistic or parameter, in the units of t."""
        if name.startswith("phase"):  # a squared time
            return values * self.unit**2
        return values * (self.unit if name == "shift" else 1)

    def usual(self, name: str) -> float:
        """A parameter's mean in the bank, in the units of t; 0 for any other statistic."""
        if not isinstance(self.ewma.model, ShapeInvariant) or name not in PARAMETERS:
            return 0.0
        return float(self.in_units(name, self.ewma.features[:, PARAMETERS.index(name)]).mean())

    def stepped(self, t: Array, readings: Array, steps: list[float], periodic: bool) -> Array:
        """One curve's readings at `t`, deformed by `steps` standard deviations of each parameter."""
        read = ~np.isnan(readings)
        if not read.any():
            return readings
        level, amplitude, shift, scale = IDENTITY + self.ewma.features.std(axis=0) * steps
        origin = self.schema.smoother.basis.start
        source = origin + (t - origin - shift * self.unit) / max(scale, _LEAST_SCALE)
        pivot = cast(ShapeInvariant, self.ewma.model).registration.template.pivot
        heights = np.interp(source, t[read], readings[read], period=self.unit if periodic else None) - pivot
        return np.where(read, pivot + level + max(amplitude, 0) * heights, np.nan)

    def follow(
        self, curves: Array, features: Array, alphas: dict[str, float], enrich_every: int
    ) -> tuple[Array, dict[str, Charted], Self]:
        """Judge curves in order.

        Args:
            curves: Array[curve, point].
            features: Their features.
            alphas: Of the deciding statistics.
            enrich_every: So many curves without an alarm join the bank and renew the limits; 0 for never.

        Returns:
            The moving curve after each, the statistics by name, and the track after the last.
        """
        track = self
        done = 0
        moving: list[Array] = []
        pieces = []
        while not moving or done < len(curves):
            # No piece is long enough to hold a renewal, so the result does not depend on how data arrive.
            size = enrich_every - len(track.waiting) if enrich_every else len(curves)
            rows = slice(done, done + size)
            done += size
            states, last = track.ewma.run(track.state, curves[rows, None], features[rows, None])
            piece = track._charted(states)
            moving.append(states.moving[:, 0])
            pieces.append(piece)
            track = replace(track, state=last)
            if enrich_every:
                quiet = np.all([piece[name].values <= piece[name].ucl for name in alphas], axis=0)
                track = track._banking(np.hstack([curves[rows], features[rows]])[quiet], enrich_every, alphas)
        statistics = {name: Charted(*np.hstack([piece[name] for piece in pieces])) for name in pieces[0]}
        return np.vstack(moving), statistics, track

    def _charted(self, states: State) -> dict[str, Charted]:
        charted = {}
        for name, values in self.ewma.statistics(states).items():
            with_limits = np.array(np.broadcast_arrays(values[:, 0], *self.limits[name]))
            charted[name] = Charted(*(self.usual(name) + self.in_units(name, with_limits)))
        return charted

    def _banking(self, rows: Array, every: int, alphas: dict[str, float]) -> Self:
        waiting = np.vstack([self.waiting, rows])
        if len(waiting) < every:
            return replace(self, waiting=waiting)
        curves, features = np.hsplit(waiting, [len(self.t)])
        ewma = self.ewma.enriched(curves, features)
        return replace(self, ewma=ewma, limits=ewma.limits(alphas), waiting=waiting[:0])


def quickest_weight(step: float, run_length: float) -> float:
    """The weight that finds a `step` soonest, at this in-control `run_length` (Lucas and Saccucci, 1990)."""
    from scipy.optimize import brentq, minimize_scalar

    def delay(weight: float) -> float:
        # Limits of up to 5.5 standard deviations cover run lengths of up to a million.
        limit = brentq(lambda limit: ewma_run_length(weight, limit, 0) - run_length, 1e-3, 5.5, xtol=1e-6)
        return ewma_run_length(weight, limit, step)

    best = minimize_scalar(delay, bounds=(0.02, 1), method="bounded", options={"xatol": 2e-3})
    return round(float(best.x), 2)
