"""Curves as they were when a fraction of their domain had passed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.names import find_name
from spckit.data.curves import Curves

NOT_YET = "the curve has not reached this fraction"
_ROUNDING = 1e-12  # of the domain: a point that lies on a cut is kept, whatever the units of t
_SHARED_GRID = (
    1.25  # curves share a grid if together they have at most this multiple of the fullest one's points
)


@dataclass(frozen=True)
class SoFar:
    """Some curves at each look.

    Attributes:
        whole: All their readings, on the reference's axis.
        parts: For each fraction, the curves as they were then.
        waiting: Array[curve, look], why a curve has not come to a look; empty text where it has.
        clocks: For each batch, the time since its start at each reading. Curves of a fixed domain have none.
        arrivals: Array[batch, look], the time at which each batch came to a look; NaN if it has not.
    """

    whole: Curves
    parts: list[Curves]
    waiting: Array
    clocks: list[Array] | None = None
    arrivals: Array | None = None


@dataclass(frozen=True)
class Cut:
    """Where one fraction ends. Called with curves, it gives them without their later readings.

    Attributes:
        variables: The reference's variables.
        domains: What is left of each one's domain, as array[variable, 2].
        reached: For each, the t that a curve must have been read up to, before it is judged here.
    """

    variables: list[str]
    domains: Array
    reached: Array

    @classmethod
    def at(cls, fractions: Sequence[float], train: Curves) -> list[Self]:
        """The cuts at `fractions` of the reference curves. On a shared grid they fall on points of the grid."""
        grids = [_shared_grid(train, variable) for variable in range(len(train.variables))]
        starts, ends = train.domains.T
        cuts = []
        for fraction in fractions:
            reached = np.array([_due(fraction, train, variable, grid) for variable, grid in enumerate(grids)])
            domains = np.column_stack([starts, ends if fraction == 1 else reached])
            cuts.append(cls(train.variables, domains, reached))
        return cuts

    def __call__(self, curves: Curves) -> Curves:
        theirs, ours = _in_common(curves, self.variables)
        domains = curves.domains.copy()
        domains[theirs] = self.domains[ours]
        early = curves.t[..., None] <= domains[:, 1] + _ROUNDING * np.ptp(self.domains)
        # The points that are late in every curve and variable are dropped, and other late readings blanked.
        ever_early = early.reshape(-1, *early.shape[-2:]).any(axis=(0, 2))
        points = slice(np.flatnonzero(ever_early).max(initial=0) + 1)
        early = early[..., points, :]
        values = curves.values[:, points]
        if not early.all():
            values = np.where(early, values, np.nan)
        return replace(
            curves, t=curves.t[..., points], values=values, domains=domains, stated_domains=curves.variables
        )


def cut_at(cuts: list[Cut], curves: Curves) -> SoFar:
    """The curves at each of the cuts."""
    # Each look selects variables, which is several times quicker if the readings of each lie together.
    by_variable = np.ascontiguousarray(curves.values.transpose(2, 0, 1))
    arranged = replace(curves, values=by_variable.transpose(1, 2, 0))
    waiting = np.array([NOT_YET, ""], dtype=object)[_reached(cuts, arranged).astype(int)]
    return SoFar(curves, [cut(arranged) for cut in cuts], waiting)


def _shared_grid(train: Curves, variable: int) -> Array | None:
    """The points at which one variable is read; None if the curves have points of their own."""
    read = ~np.isnan(train.values[..., variable])
    grid = train.t[read.any(axis=0)] if train.t.ndim == 1 else np.unique(train.t[read])
    return grid if len(grid) <= _SHARED_GRID * read.sum(axis=1).max() else None


def _due(fraction: float, train: Curves, variable: int, grid: Array | None) -> float:
    """The t of one variable at which a fraction counts as reached."""
    start, end = train.domains[variable]
    cut = end if fraction == 1 else start + fraction * (end - start)
    if grid is not None:
        return float(grid[grid <= cut + _ROUNDING * (end - start)].max(initial=start))
    if fraction < 1:
        return float(cut)
    # Curves on their own grids stop a little short of the end. Twice what most of them lack is allowed.
    shortfalls = end - np.maximum(_last_readings(train)[:, variable], start)
    return float(end - 2 * np.quantile(shortfalls, 0.95))


def _reached(cuts: list[Cut], curves: Curves) -> Array:
    """Which cuts each curve has reached, in any of its variables, as array[curve, cut]."""
    theirs, ours = _in_common(curves, cuts[0].variables)
    slack = 1e-9 * np.ptp(cuts[-1].domains)  # new times may have been rounded in a file
    last = _last_readings(curves)[:, theirs] + slack
    return np.column_stack([(last >= cut.reached[ours]).any(axis=1) for cut in cuts])


def _in_common(curves: Curves, variables: list[str]) -> tuple[list[int], list[int]]:
    """The positions, in the curves and in the list, of the variables that both have."""
    theirs = []
    ours = []
    for position, name in enumerate(variables):
        try:
            theirs.append(curves.variables.index(find_name(name, curves.variables)))
        except ValueError:  # the wrapped chart will say so, if it needs that variable
            continue
        ours.append(position)
    return theirs, ours


def _last_readings(curves: Curves) -> Array:
    """The t of the last reading, as array[curve, variable]; minus infinity where there is none."""
    read = ~np.isnan(curves.values)
    last = read.shape[1] - 1 - read[:, ::-1].argmax(axis=1)
    return np.where(read.any(axis=1), np.take_along_axis(curves.grids, last, axis=1), -np.inf)
