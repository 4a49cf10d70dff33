"""Taking curves into a chart: the same variables, smoothed the same way, or a reason why not.

A spline across a gap is a guess that no reference curve need resemble, and it raises alarms. So a gap is filled
by its conditional mean given the readings at hand. That is the most usual way for the curve to have gone on, and
so a gap neither raises an alarm nor teaches a shape.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.base.names import find_name
from spckit.base.wording import percent
from spckit.charts.profiles.elastic import ElasticTemplate
from spckit.charts.profiles.fpca import floored
from spckit.core.assessment import no_notes
from spckit.core.pca import Components
from spckit.data.curves import Curves
from spckit.data.fdata import as_curves
from spckit.data.smoothing import SmoothCurves, Smoother, count_readings, usual_gap
from spckit.data.times import Axis

AnyCurves = Curves | SmoothCurves
Penalty = Literal["gcv"] | float | Sequence[float] | None

_FEWEST_READINGS = 3  # two would give only a straight line
_DEFAULT_BASIS = 30  # B-splines, as in funcharts
_ROUNDING = 1e-9  # of a share of the domain
# These two bound the cost of learning to fill gaps.
_MOST_CURVES = 200
_MOST_FACTORS = 25


def raw(curves: Any) -> Curves:
    """The readings of raw or smoothed curves; an error for anything else."""
    curves = as_curves(curves)
    if isinstance(curves, SmoothCurves):
        return curves.raw
    if not isinstance(curves, Curves):
        raise DataError(
            f"This chart takes Curves, not {type(curves).__name__}. Make them with Curves.from_series, "
            "from_long, from_wide or from_arrays; or give scikit-fda's FData."
        )
    return curves


def as_reference(train: AnyCurves, max_gap: float) -> AnyCurves:
    """Phase I on its own domain and steps, whatever table it was cut from."""
    own = raw(train).as_reference(max_gap)
    return train if own is raw(train) else own


def registered(
    reference: AnyCurves, variables: Sequence[str], max_gap: float
) -> tuple[AnyCurves, ElasticTemplate | None]:
    """With align="elastic", Phase I on the clock of a template of one of these variables, and that template."""
    readings = raw(reference)
    if not readings.axis.elastic or not len(readings):
        return reference, None
    template = ElasticTemplate.of(readings, variables, max_gap)
    moved = template.register(readings).curves
    return (reference.smoother(moved) if isinstance(reference, SmoothCurves) else moved), template


def smoother_for(chosen: AnyCurves, train: AnyCurves, n_basis: int | None, penalty: Penalty) -> Smoother:
    """How to smooth some variables of `train`. A setting left at None follows curves already smoothed."""
    if isinstance(train, SmoothCurves):
        used = train.smoother
        n_basis = n_basis or used.basis.size
        if penalty is None and used != Smoother.of(train.raw, used.basis.size, None):
            penalty = used.candidates
    return Smoother.of(raw(chosen), n_basis or _DEFAULT_BASIS, None if penalty == "gcv" else penalty)


class _LearntOnFirstUse:
    """A dataclass field that takes a filler, or a function that learns one when the field is first read.

    Learning to fill gaps costs more than learning the chart, and many references have no gap.
    """

    def __set__(self, schema: "CurveSchema", filler: "Filler | Callable[[], Filler] | None") -> None:
        vars(schema)["filler"] = filler

    def __get__(self, schema: "CurveSchema | None", owner: type) -> "Filler | None":
        if schema is None:  # the dataclass asks for the default
            return None
        state = vars(schema)
        if not isinstance(state["filler"], Filler | None):
            state["filler"] = state["filler"]()
        return state["filler"]


@dataclass(frozen=True)
class CurveSchema:
    """What a chart remembers of its reference curves, for variables that share a domain.

    Attributes:
        allowed_gaps: For each variable, the longest gap that a curve may have, as a share of the domain.
    """

    variables: list[str]
    smoother: Smoother
    allowed_gaps: Array
    axis: Axis
    # None leaves gaps to the splines, as the papers do. Loading checks a saved filler against this annotation.
    filler: "Filler | None" = _LearntOnFirstUse()  # type: ignore[assignment]
    template: ElasticTemplate | None = None  # to which curves are registered first; all roles have the same

    @classmethod
    def of(
        cls,
        train: AnyCurves,
        variables: Sequence[str],
        n_basis: int | None,
        penalty: Penalty,
        max_gap: float,
        fill: bool,
        template: ElasticTemplate | None = None,
    ) -> Self:
        """The schema of some variables of the reference."""
        if not len(raw(train)):
            raise DataError("Phase I has no curves. Check how it was selected.")
        chosen = raw(train).select(variables=list(variables))
        smoother = smoother_for(chosen, train, n_basis, penalty)
        return cls(
            chosen.variables,
            smoother,
            np.maximum(max_gap, usual_gap(chosen)),
            chosen.axis,
            partial(Filler.of, raw(train), chosen.variables) if fill else None,  # type: ignore[arg-type]
            template,
        )

    def allows(self, gaps: Array) -> Array:
        """Which of gaps[curve, variable] are short enough for the curve to be judged."""
        return gaps <= self.allowed_gaps + _ROUNDING

    def smooth(self, curves: AnyCurves) -> SmoothCurves:
        """The chart's variables of these curves, smoothed its way."""
        have = raw(curves).variables
        try:
            names = [find_name(name, have) for name in self.variables]
        except DataError:
            raise DataError(
                f"The chart needs the variables {listing(map(repr, self.variables))}, but these curves have "
                f"{listing(map(repr, have))}. Add or rename the missing one."
            ) from None
        return self._bridged(self.smoother(curves.select(variables=names)))

    def _bridged(self, smooth: SmoothCurves) -> SmoothCurves:
        """Smooth again, with its gaps filled, each curve that leaves a spline free to guess."""
        basis = self.smoother.basis
        # A gap is harmless if it is hardly longer than the step between knots, or than that between readings.
        to_fill = (smooth.gaps > 1.2 / (basis.size - 3)) & self.allows(smooth.gaps)
        if not to_fill.any() or self.filler is None:
            return smooth
        filler = self.filler
        reading_step = np.median(np.diff(filler.t))
        to_fill &= smooth.gaps > 1.5 * reading_step / basis.length
        rows = np.flatnonzero(to_fill.any(axis=1))
        if not len(rows):
            return smooth
        gappy = smooth.raw[rows]
        values, missing = filler(gappy)
        if not missing.any():
            return smooth
        t = np.hstack([gappy.grids, np.broadcast_to(filler.t, (len(rows), len(filler.t)))])
        both = np.hstack([gappy.values, np.where(missing, values, np.nan).transpose(0, 2, 1)])
        order = np.argsort(t, axis=1, kind="stable")
        filled = replace(
            gappy, t=np.take_along_axis(t, order, 1), values=np.take_along_axis(both, order[..., None], 1)
        )
        coefficients = smooth.coefficients.copy()
        coefficients[rows] = self.smoother(filled).coefficients
        return replace(smooth, coefficients=coefficients)

    def notes(self, smooth: SmoothCurves) -> Array:
        """Why each curve cannot be judged; empty where it can."""
        basis = self.smoother.basis
        t = smooth.raw.grids
        values = smooth.raw.values
        is_excluded = basis.excludes(smooth.raw.t)
        beyond = np.broadcast_to(is_excluded, t.shape)
        readings = count_readings(smooth.raw)
        outside = np.zeros_like(readings)
        if is_excluded.any():
            outside = (~np.isnan(values) & beyond[..., None]).sum(axis=1)
        too_few = readings < _FEWEST_READINGS
        astray = outside > readings / 5
        not_smoothed = np.isnan(smooth.penalties)
        lost = too_few | astray | ~self.allows(smooth.gaps) | not_smoothed
        notes = no_notes(len(smooth))
        for curve in np.flatnonzero(lost.any(axis=1)):
            variable = int(lost[curve].argmax())
            name = self.variables[variable]
            n = int(readings[curve, variable])
            # All the empty ones are named: the first may be down for a day, and another for good.
            empty = [self.variables[v] for v in np.flatnonzero(readings[curve] == 0)]
            if empty:
                notes[curve] = f"{listing(empty)} {'has' if len(empty) == 1 else 'have'} no readings"
            elif too_few[curve, variable]:
                notes[curve] = f"{name} has only {count(n, 'reading')}"
            elif astray[curve, variable]:
                share = percent(outside[curve, variable] / n)
                ends = f"{basis.start:g} to {basis.end:g}"
                notes[curve] = f"{share} of the readings of {name} lie outside the reference's domain, {ends}"
            else:
                inside = ~np.isnan(values[curve, :, variable]) & ~beyond[curve]
                notes[curve] = f"{name} has no readings {self._widest_gap(t[curve, inside])}"
        misfits = np.array(smooth.raw.misfits(), dtype=object)
        return np.where(misfits == "", notes, misfits)

    def _widest_gap(self, t: Array) -> str:
        """Where the widest gap between readings at these points lies, in words."""
        at = self.axis.at
        widest = int(self.smoother.basis.gaps(t).argmax())
        if widest == 0:
            return f"before {at(t[0])}"
        if widest == len(t):
            return f"after {at(t[-1])}"
        return f"between {at(t[widest - 1])} and {at(t[widest])}"

    def require_variation(self, coefficients: Array, *, each: bool = True) -> None:
        """Refuse reference curves that are all alike: in any one variable if `each`, else in all."""
        highest = coefficients.max(axis=0)
        lowest = coefficients.min(axis=0)
        flat = (highest - lowest).max(axis=1) <= 1e-10 * np.maximum(highest, -lowest).max(axis=1)
        if flat.all() or (each and flat.any()):
            names = listing(repr(name) for name, still in zip(self.variables, flat, strict=True) if still)
            raise DataError(
                f"Variable {names} is constant: it is the same in all reference curves, so there is no "
                "variation to set limits by. Leave it out."
            )


@dataclass(frozen=True)
class Filler:
    """Each variable as mean + sd × (factors @ loadings + noise), on the points `t`.

    Attributes:
        tolerance: For each variable, the widest interval between readings that is only their sampling.
        unread: Array[variable, point], where hardly any reference curve has readings, so that none is expected.
    """

    t: Array
    tolerance: Array
    unread: Array
    mean: Array
    sd: Array
    loadings: list[Array]
    noise: Array

    @classmethod
    def of(cls, reference: Curves, variables: list[str]) -> Self:
        """Learnt from the most complete of the reference curves."""
        curves = reference[:: len(reference) // _MOST_CURVES + 1].select(variables=variables)
        t = common_grid(curves)
        shape = (len(curves.variables), len(t))
        # A filler that has learnt nothing can already read curves onto the grid.
        nothing = np.empty(0)
        bare = cls(t, _tolerances(curves), np.zeros(shape, dtype=bool), np.zeros(shape), nothing, [], nothing)
        values, missing = bare.read(curves)
        unread = np.zeros(shape, dtype=bool)
        models = []
        for n in range(len(curves.variables)):
            mostly_read = missing[:, n].sum(axis=1) < len(t) / 2
            if mostly_read.any():
                unread[n] = missing[mostly_read, n].mean(axis=0) > 0.85
            # The most complete quarter of those curves is learnt from, and at least ten if there are so many.
            available = max(mostly_read.sum(), 1)
            wanted = min(max(available // 4, 10), available)
            lacking = (missing[:, n] & ~unread[n]).sum(axis=1)
            most_complete = lacking <= np.sort(lacking)[wanted - 1]
            models.append(_factors(values[most_complete, n]))
        mean, sd, loadings, noise = zip(*models, strict=True)
        return replace(
            bare,
            unread=unread,
            mean=np.array(mean),
            sd=np.array(sd),
            loadings=list(loadings),
            noise=np.array(noise),
        )

    def read(self, curves: Curves) -> tuple[Array, Array]:
        """Array[curve, variable, point] of the readings joined by straight lines, and where that bridges a gap."""
        values = np.zeros((len(curves), *self.unread.shape))
        missing = np.ones(values.shape, dtype=bool)
        complete = np.zeros(values.shape[:2], dtype=bool)
        if _share_a_grid(curves) and np.isin(self.t, curves.t).all():
            values = curves.values[:, np.searchsorted(curves.t, self.t)].transpose(0, 2, 1)
            missing = np.isnan(values)
            complete = np.asarray(~missing.any(axis=2))
        # On the filler's own grid it is plain what is missing. On another, the intervals between readings tell.
        on_own_grid = not missing.all()
        grids = curves.grids
        read = ~np.isnan(curves.values)
        gaps_by_points: dict[tuple[bytes, float], Array] = {}  # a curve's variables mostly share their points
        for curve, n in np.argwhere(~complete & read.any(axis=1)).tolist():
            seen = read[curve, :, n]
            t = grids[curve][seen]
            values[curve, n] = np.interp(self.t, t, curves.values[curve, :, n][seen])
            if not on_own_grid:
                key = (t.tobytes(), self.tolerance[n])
                if key not in gaps_by_points:
                    gaps_by_points[key] = self._in_gaps(t, self.tolerance[n])
                missing[curve, n] = gaps_by_points[key]
        return np.nan_to_num(values), missing & ~self.unread

    def _in_gaps(self, t: Array, tolerance: float) -> Array:
        """Which points of the grid lie in too wide an interval between readings at `t`, and near none of those."""
        # A gap at an end counts twice.
        ends = np.concatenate([[2 * self.t[0] - t[0]], t, [2 * self.t[-1] - t[-1]]])
        interval = np.searchsorted(t, self.t)
        too_wide = np.diff(ends)[interval] > tolerance
        neighbours = np.concatenate([[-np.inf], t, [np.inf]])
        to_nearest = np.minimum(self.t - neighbours[interval], neighbours[interval + 1] - self.t)
        return too_wide & (to_nearest > np.diff(self.t).min() / 2)

    def __call__(self, curves: Curves) -> tuple[Array, Array]:
        """As `read`, with the gaps filled."""
        values, missing = self.read(curves)
        for curve, n in np.argwhere(missing.any(axis=2)):
            gap = missing[curve, n]
            loadings = self.loadings[n]
            known = loadings[:, ~gap]
            z = (values[curve, n] - self.mean[n]) / self.sd[n]
            factors = np.linalg.solve(known @ known.T + self.noise[n] * np.eye(len(known)), known @ z[~gap])
            values[curve, n, gap] = (self.mean[n] + self.sd[n] * (factors @ loadings))[gap]
        return values, missing


def _share_a_grid(curves: Curves) -> bool:
    return curves.t.ndim == 1 and bool((np.diff(curves.t) > 0).all())


def common_grid(curves: Curves) -> Array:
    """The curves' own grid if the more complete ones nearly fill it; otherwise as many equal steps as those have."""
    read = ~np.isnan(curves.values)
    points = max(int(np.quantile(read.sum(axis=1), 0.75, axis=0).max()), _FEWEST_READINGS)
    used = np.asarray(read.any(axis=(0, 2)))
    if _share_a_grid(curves) and used.sum() <= 1.25 * points:
        return curves.t[used]
    return np.linspace(*curves.domain, points)


def _tolerances(curves: Curves) -> Array:
    """Half again the widest interval that even the more complete curves have."""
    t = np.where(np.isnan(curves.values), np.nan, curves.grids[..., None])
    widest = np.fmax.reduce(t[:, 1:] - np.fmax.accumulate(t, axis=1)[:, :-1], axis=1, initial=0)
    return np.array([1.5 * np.quantile(own[own > 0], 0.15) if own.any() else np.inf for own in widest.T])


def _factors(values: Array) -> tuple[Array, Array, Array, float]:
    """Probabilistic PCA. Few curves span few of the shapes to come, so the noise has a floor that falls with them."""
    mean = values.mean(axis=0)
    sd = floored(values.std(axis=0))
    if len(values) < 3 or not np.ptp(values, axis=0).any():
        return mean, sd, np.zeros((0, len(mean))), 1.0
    found = Components.of((values - mean) / sd)
    k = min(_MOST_FACTORS, len(found.eigenvalues), len(values) // 3)
    noise = found.eigenvalues[k:].sum() / max(len(mean) - k, 1) + 0.3 / len(values)
    return mean, sd, (found.vectors[:, :k] * np.sqrt(found.eigenvalues[:k])).T, float(noise)
