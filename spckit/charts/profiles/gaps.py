"""Curves on one grid, with each gap filled by its conditional mean given the readings at hand.

A spline across a gap is a guess that no reference curve need resemble, and it raises alarms. The conditional
mean is the most usual way for the curve to have gone on, so a gap neither raises an alarm nor teaches a shape.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.fpca import floored
from spckit.core.pca import Components
from spckit.data.curves import Curves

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
