"""Taking curves into a chart: the same variables, smoothed the same way, or a reason why not."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.base.names import find_name
from spckit.base.wording import percent
from spckit.charts.profiles.fpca import floored
from spckit.core.assessment import no_notes
from spckit.core.pca import Components
from spckit.data.curves import Curves
from spckit.data.smoothing import SmoothCurves, Smoother, usual_gap
from spckit.data.times import Axis

_MOST_CURVES, _MOST_FACTORS = 200, 25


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
    def of(cls, curves: Curves) -> Self:
        """Learnt from the most complete of the reference curves."""
        curves = curves[:: len(curves) // _MOST_CURVES + 1]
        read, (start, end) = ~np.isnan(curves.values), curves.domain
        most = max(int(np.quantile(read.sum(axis=1), 0.75, axis=0).max()), 3)
        used = np.asarray(read.any(axis=(0, 2)))
        shared = curves.t.ndim == 1 and used.sum() <= 1.25 * most and (np.diff(curves.t) > 0).all()
        t = curves.t[used] if shared else np.linspace(start, end, most)
        shape, empty = (len(curves.variables), len(t)), np.empty(0)
        bare = cls(t, _tolerances(curves), np.zeros(shape, dtype=bool), np.zeros(shape), empty, [], empty)
        values, missing = bare.read(curves)
        unread, models = np.zeros(shape, dtype=bool), []
        for n in range(shape[0]):
            lacking = missing[:, n].sum(axis=1)
            seen = lacking < len(t) / 2
            unread[n] = missing[seen, n].mean(axis=0) > 0.85 if seen.any() else False
            lacking = (missing[:, n] & ~unread[n]).sum(axis=1)
            models.append(
                _factors(
                    values[lacking <= np.sort(lacking)[: max(seen.sum() // 4, 10)][: seen.sum() or 1][-1], n]
                )
            )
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
        missing, direct = np.ones(values.shape, dtype=bool), np.zeros(values.shape[:2], dtype=bool)
        if curves.t.ndim == 1 and (np.diff(curves.t) > 0).all() and np.isin(self.t, curves.t).all():
            values = curves.values[:, np.searchsorted(curves.t, self.t)].transpose(0, 2, 1)
            missing = np.isnan(values)
            direct = np.asarray(~missing.any(axis=2))
        exact = missing.copy() if direct.any() or not missing.all() else None
        for curve, n in np.argwhere(~direct):
            seen = ~np.isnan(curves.values[curve, :, n])
            if (t := curves.grids[curve, seen]).size:
                values[curve, n] = np.interp(self.t, t, curves.values[curve, seen, n])
                missing[curve, n] = self._in_gaps(t, self.tolerance[n]) if exact is None else exact[curve, n]
        return np.nan_to_num(values), missing & ~self.unread

    def _in_gaps(self, t: Array, tolerance: float) -> Array:
        ends = np.r_[2 * self.t[0] - t[0], t, 2 * self.t[-1] - t[-1]]  # a gap at an end counts twice
        after = np.searchsorted(t, self.t) + 1
        nearest = np.minimum(
            np.abs(self.t - ends[after - 1]) + 1e30 * (after == 1),
            np.abs(ends[after] - self.t) + 1e30 * (after > len(t)),
        )
        return (ends[after] - ends[after - 1] > tolerance) & (nearest > np.diff(self.t).min() / 2)

    def __call__(self, curves: Curves) -> tuple[Array, Array]:
        """As `read`, with the gaps filled."""
        values, missing = self.read(curves)
        for curve, n in np.argwhere(missing.any(axis=2)):
            gap, loadings = missing[curve, n], self.loadings[n]
            z, known = (values[curve, n] - self.mean[n]) / self.sd[n], loadings[:, ~gap]
            factors = np.linalg.solve(known @ known.T + self.noise[n] * np.eye(len(known)), known @ z[~gap])
            values[curve, n, gap] = (self.mean[n] + self.sd[n] * (factors @ loadings))[gap]
        return values, missing


def _tolerances(curves: Curves) -> Array:
    """Half again the widest interval that even the more complete curves have."""
    t = np.where(np.isnan(curves.values), np.nan, curves.grids[..., None])
    widest = np.fmax.reduce(t[:, 1:] - np.fmax.accumulate(t, axis=1)[:, :-1], axis=1, initial=0)
    return np.array([1.5 * np.quantile(own[own > 0], 0.15) if own.any() else np.inf for own in widest.T])


def _factors(values: Array) -> tuple[Array, Array, Array, float]:
    """Probabilistic PCA. Few curves span few of the shapes to come, so the noise has a floor that falls with them."""
    mean, sd = values.mean(axis=0), floored(values.std(axis=0))
    if len(values) < 3 or not np.ptp(values, axis=0).any():
        return mean, sd, np.zeros((0, len(mean))), 1.0
    found = Components.of((values - mean) / sd)
    k = min(_MOST_FACTORS, len(found.eigenvalues), len(values) // 3)
    noise = found.eigenvalues[k:].sum() / max(len(mean) - k, 1) + 0.3 / len(values)
    return mean, sd, (found.vectors[:, :k] * np.sqrt(found.eigenvalues[:k])).T, float(noise)


AnyCurves = Curves | SmoothCurves
Penalty = Literal["gcv"] | float | Sequence[float] | None

_FEWEST_READINGS = 3


def raw(curves: Any) -> Curves:
    """The readings of raw or smoothed curves; an error for anything else."""
    if isinstance(curves, SmoothCurves):
        return curves.raw
    if not isinstance(curves, Curves):
        raise DataError(
            f"This chart takes Curves, not {type(curves).__name__}. Make them with Curves.from_series, "
            "from_long, from_wide or from_arrays."
        )
    return curves


def as_reference(train: AnyCurves, max_gap: float) -> AnyCurves:
    """Phase I on its own domain and steps, whatever table it was cut from."""
    own = raw(train).as_reference(max_gap)
    return train if own is raw(train) else own


def smoother_for(chosen: AnyCurves, train: AnyCurves, n_basis: int | None, penalty: Penalty) -> Smoother:
    """How to smooth some variables of `train`. A setting left at None follows curves already smoothed."""
    if isinstance(train, SmoothCurves):
        used = train.smoother
        n_basis = n_basis or used.basis.size
        if penalty is None and used != Smoother.of(train.raw, used.basis.size, None):
            penalty = used.candidates
    return Smoother.of(raw(chosen), n_basis or 30, None if penalty == "gcv" else penalty)


@dataclass(frozen=True)
class CurveSchema:
    """What a chart remembers of the form of its reference curves, for variables that share a domain."""

    variables: list[str]
    smoother: Smoother
    allowed_gaps: Array
    axis: Axis
    filler: Filler | None  # None leaves gaps to the splines, as the papers do

    @classmethod
    def of(
        cls,
        train: AnyCurves,
        variables: Sequence[str],
        n_basis: int | None,
        penalty: Penalty,
        max_gap: float,
        fill: bool,
    ) -> Self:
        """The form of some variables of the reference."""
        if not len(raw(train)):
            raise DataError("Phase I has no curves. Check how it was selected.")
        chosen = raw(train).select(variables=list(variables))
        smoother = smoother_for(chosen, train, n_basis, penalty)
        return cls(
            chosen.variables,
            smoother,
            np.maximum(max_gap, usual_gap(chosen)),
            chosen.axis,
            Filler.of(chosen) if fill else None,
        )

    def allows(self, gaps: Array) -> Array:
        """Which of gaps[curve, variable] are short enough for the curve to be judged."""
        return gaps <= self.allowed_gaps + 1e-9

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
        smooth = self.smoother(curves.select(variables=names))
        return self._bridged(smooth, self.filler) if self.filler else smooth

    def _bridged(self, smooth: SmoothCurves, filler: Filler) -> SmoothCurves:
        """Smooth again, with its gaps filled, each curve that leaves a spline free to guess."""
        basis = self.smoother.basis
        harmless = np.maximum(1.5 * np.median(np.diff(filler.t)) / basis.length, 1.2 / (basis.size - 3))
        rows = np.flatnonzero(
            ((smooth.gaps > harmless) & (smooth.gaps <= self.allowed_gaps + 1e-9)).any(axis=1)
        )
        if not len(rows):
            return smooth
        values, missing = filler(gappy := smooth.raw[rows])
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
        basis, t = self.smoother.basis, smooth.raw.grids
        read = ~np.isnan(smooth.raw.values)
        beyond = np.abs(t - (basis.start + basis.end) / 2) > basis.length * (0.5 + 1e-9)
        readings, outside = read.sum(axis=1), (read & beyond[..., None]).sum(axis=1)
        few, astray = readings < _FEWEST_READINGS, outside > readings / 5
        lost = few | astray | ~(smooth.gaps <= self.allowed_gaps + 1e-9) | np.isnan(smooth.penalties)
        notes = no_notes(len(smooth))
        for curve in np.flatnonzero(lost.any(axis=1)):
            index = int(lost[curve].argmax())
            name, n = self.variables[index], int(readings[curve, index])
            # All the empty ones are named: the first may be down for a day, and another for good.
            if empty := [self.variables[v] for v in np.flatnonzero(readings[curve] == 0)]:
                notes[curve] = f"{listing(empty)} {'has' if len(empty) == 1 else 'have'} no readings"
            elif few[curve, index]:
                notes[curve] = f"{name} has only {count(n, 'reading')}"
            elif astray[curve, index]:
                share, ends = percent(outside[curve, index] / n), f"{basis.start:g} to {basis.end:g}"
                notes[curve] = f"{share} of the readings of {name} lie outside the reference's domain, {ends}"
            else:
                notes[curve] = (
                    f"{name} has no readings {self._gap(t[curve, read[curve, :, index] & ~beyond[curve]])}"
                )
        misfits = np.array(smooth.raw.misfits(), dtype=object)
        return np.where(misfits == "", notes, misfits)

    def _gap(self, t: Array) -> str:
        basis, at = self.smoother.basis, self.axis.at
        widest = int(np.diff([2 * basis.start - t[0], *t, 2 * basis.end - t[-1]]).argmax())
        if widest == 0:
            return f"before {at(t[0])}"
        return (
            f"after {at(t[-1])}" if widest == len(t) else f"between {at(t[widest - 1])} and {at(t[widest])}"
        )

    def require_variation(self, coefficients: Array, *, each: bool = True) -> None:
        """Refuse reference curves that are all alike: in any one variable if `each`, else in all."""
        flat = np.ptp(coefficients, axis=0).max(axis=1) <= 1e-10 * np.abs(coefficients).max(axis=(0, 2))
        if flat.all() or (each and flat.any()):
            names = listing(repr(name) for name, still in zip(self.variables, flat, strict=True) if still)
            raise DataError(
                f"Variable {names} is constant: it is the same in all reference curves, so there is no "
                "variation to set limits by. Leave it out."
            )
