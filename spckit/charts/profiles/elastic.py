"""Lining curves up by their shape, for align="elastic".

Phase I gives a template g, the Karcher mean of one variable. For each curve f, the *warp* γ is the increasing
function for which f(γ(t)) is most like g(t) (Srivastava et al., 2011). Each reading of every variable is then moved
from γ(t) to t. A curve's warp depends on that curve and the template alone.

Registration hides the timing, so that is charted apart. The template is cut into quarters, each with the same share
of its rising and falling. In each, a curve is late by

    ∫ (γ(t) − t) |g′(t)| dt / ∫ |g′(t)| dt,

which gives no weight to flat stretches, where a curve has no timing. The mean of the four is the curve's *delay*.
The difference between two neighbours is a *stretch*: how much longer it took from the one quarter to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.data.curves import Curves
from spckit.data.smoothing import Smoother, usual_gap

# Quarters tell the rise of a peak from its fall, for up to two peaks. Each further part would take a share of alpha.
DELAY = "delay"
STRETCHES = ["stretch_1", "stretch_2", "stretch_3"]
TIMING = [DELAY, *STRETCHES]

_POINTS = 101  # on which curves are warped; the time taken grows with the square of this
_SPLINES = 30  # as charts smooth by default
_MOST_CURVES = 50  # behind the template, since it only has to fix the timing
_FEWEST_CURVES = 3
_HARMLESS_SPREADING = 0.25  # readings may move apart by this share of their distance before a point is added
_FLAT = 1e-9  # of a curve's size: a swing that is only rounding error


@dataclass(frozen=True)
class Registered:
    """Curves in the template's time, their timing by name, and why any could not be registered."""

    curves: Curves
    timing: dict[str, Array]
    notes: Array


@dataclass(frozen=True)
class ElasticTemplate:
    """What a chart remembers, to register new curves as it did its reference.

    Attributes:
        variable: The one whose shape sets the timing of all.
        values: The template on the points `t`, with that variable's usual level and swing.
        allowed_gap: The longest gap in it that a curve may have, as a share of the domain.
    """

    variable: str
    smoother: Smoother
    values: Array
    allowed_gap: float

    @classmethod
    def of(cls, reference: Curves, variables: Sequence[str], max_gap: float) -> Self:
        """The template of whichever of these variables has the clearest shape."""
        from spckit.data.skfda_registration import karcher_mean

        candidates = []
        for name in sorted(variables):
            own = reference.select(variables=[name])
            allowed_gap = float(max(max_gap, usual_gap(own)[0]))
            blank = cls(own.variables[0], Smoother.of(own, _SPLINES, None), np.empty(0), allowed_gap)
            shapes = blank._shapes(own)
            shapes = shapes[_has_timing(shapes)]
            if len(shapes) >= _FEWEST_CURVES:
                candidates.append((blank, shapes))
        if not candidates:
            raise DataError(
                f"align='elastic' needs at least {count(_FEWEST_CURVES, 'reference curve')} of "
                f"{listing(variables)} that are not flat and have no long gap. Leave align out."
            )
        blank, shapes = max(candidates, key=lambda candidate: _clarity(candidate[1]))
        shapes = shapes[np.linspace(0, len(shapes) - 1, min(len(shapes), _MOST_CURVES)).astype(int)]
        # Each is standardised by itself, so that a gross outlier has no more say than any other curve.
        shape = _standardised(karcher_mean(_standardised(shapes)))
        level = np.median(shapes.mean(axis=1))
        swing = np.median(shapes.std(axis=1))
        return replace(blank, values=level + swing * shape)

    @property
    def t(self) -> Array:
        """The points on which curves are compared."""
        return np.linspace(self.smoother.basis.start, self.smoother.basis.end, _POINTS)

    def span(self, stretch: str) -> tuple[float, float]:
        """The middles of the two quarters between which a stretch is measured."""
        middles = self._weights @ (self.t[1:] + self.t[:-1]) / 2
        first = STRETCHES.index(stretch)
        return float(middles[first]), float(middles[first + 1])

    def register(self, curves: Curves) -> Registered:
        """Each curve on the template's clock."""
        from spckit.data.skfda_registration import warps_onto

        t = self.t
        guide = curves.select(variables=[self.variable])
        shapes = self._shapes(guide)
        warps = np.tile(t, (len(curves), 1))
        timed = _has_timing(shapes)
        if timed.any():
            shares = warps_onto(_standardised(self.values), _standardised(shapes[timed]))
            warps[timed] = t[0] + shares * (t[-1] - t[0])

        lateness = warps - t
        between_points = (lateness[:, 1:] + lateness[:, :-1]) / 2
        by_quarter = (between_points[:, None] * self._weights).sum(axis=2)

        # Without its guide, a curve's other variables would be judged out of step, so they are not judged.
        is_lost = np.isnan(shapes).any(axis=1)
        by_quarter[is_lost] = np.nan
        notes = np.where(is_lost, f"{self.variable}, which sets the timing, is empty or has a long gap", "")
        stretches = dict(zip(STRETCHES, np.diff(by_quarter).T, strict=True))
        timing = {DELAY: by_quarter.mean(axis=1), **stretches}
        # A warp is known only to a step. Finer differences are noise, and would alarm where timing is steady.
        step = t[1] - t[0]
        timing = {name: step * np.round(values / step) for name, values in timing.items()}
        return Registered(_moved(curves, t, warps), timing, notes.astype(object))

    def _shapes(self, guide: Curves) -> Array:
        """The smoothed curves[curve, point] on `t`; NaN for one with too long a gap."""
        smooth = self.smoother(guide)
        too_long = smooth.gaps > self.allowed_gap * (1 + _FLAT)
        return np.where(too_long, np.nan, smooth(self.t)[..., 0])

    @property
    def _weights(self) -> Array:
        """Array[quarter, step]: how much of each quarter's rising and falling lies between neighbouring points."""
        travelled = np.r_[0, np.cumsum(np.abs(np.diff(self.values)))]
        progress = len(TIMING) * travelled / travelled[-1]
        through_quarter = np.clip(progress - np.arange(len(TIMING))[:, None], 0, 1)
        return np.diff(through_quarter, axis=1)


def refuse_elastic(reference: Curves, reason: str) -> None:
    """Refuse curves that ask for registration, for a chart that has this reason not to."""
    if reference.axis.elastic:
        raise DataError(f"This chart does not take align='elastic'. {reason}")


def _moved(curves: Curves, t: Array, warps: Array) -> Curves:
    """The readings at their times on the template's clock.

    Where that spreads them out, a spline would be free to swing between them. So points on the straight line
    between two neighbours are added, until they are about as close together as they were.
    """
    grids = []
    readings = []
    for grid, values, warp in zip(curves.grids, curves.values, warps, strict=True):
        has_time = ~np.isnan(grid)
        before = grid[has_time]
        # The ends do not move, and nor does what lies beyond them.
        after = before + np.interp(before, warp, t - warp)
        steps = np.diff(before)
        spreading = np.divide(np.diff(after), steps, out=np.ones(len(steps)), where=steps > 0)
        pieces = np.maximum(np.ceil(spreading - _HARMLESS_SPREADING), 1).astype(int)
        rows = np.column_stack([after, values[has_time]])
        interval = np.repeat(np.arange(len(steps)), pieces - 1)
        piece = np.arange(len(interval)) - np.searchsorted(interval, interval) + 1
        share = (piece / pieces[interval])[:, None]
        added = (1 - share) * rows[interval] + share * rows[interval + 1]
        rows = np.insert(rows, interval + 1, added, axis=0)
        grids.append(rows[:, 0])
        readings.append(rows[:, 1:])
    longest = max(map(len, grids), default=curves.values.shape[1])
    padded_t = np.full((len(curves), longest), np.nan)
    padded_values = np.full((len(curves), longest, len(curves.variables)), np.nan)
    for row, (grid, values) in enumerate(zip(grids, readings, strict=True)):
        padded_t[row, : len(grid)] = grid
        padded_values[row, : len(grid)] = values
    return replace(curves, t=padded_t, values=padded_values)


def _has_timing(shapes: Array) -> Array:
    """Which curves are neither flat nor missing."""
    return np.ptp(shapes, axis=1) > _FLAT * np.abs(shapes).max(axis=1)


def _standardised(shapes: Array) -> Array:
    """Each with mean 0 and standard deviation 1, so that its warp depends on neither units nor size."""
    return (shapes - shapes.mean(axis=-1, keepdims=True)) / shapes.std(axis=-1, keepdims=True)


def _clarity(shapes: Array) -> float:
    """The share of the curves' swing that they have in common: 1 if all have one shape, near 0 for noise."""
    return float(_standardised(shapes).mean(axis=0).var())
