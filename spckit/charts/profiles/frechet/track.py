"""One variable of a Fréchet chart: its template, its limits and its memory, in the user's units."""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.frechet.ewma import Ewma, State
from spckit.charts.profiles.frechet.models import ShapeInvariant
from spckit.charts.profiles.frechet.template import IDENTITY, PARAMETERS
from spckit.charts.profiles.schema import CurveSchema


@dataclass(frozen=True)
class Track:
    """t = start of the domain + `unit` × u.

    Attributes:
        waiting: In-control curves, each followed by its features, that have yet to join the bank.
    """

    form: CurveSchema
    unit: float
    ewma: Ewma
    limits: dict[str, tuple[float, float]]
    state: State
    waiting: Array

    @property
    def t(self) -> Array:
        """The points on which curves are compared."""
        return self.form.smoother.basis.start + self.unit * self.ewma.model.u

    def in_units(self, name: str, values: Array) -> Array:
        """A statistic or parameter in the units of t."""
        return values * {"shift": self.unit, "phase": self.unit**2}.get(name, 1)

    def usual(self, name: str) -> float:
        """A parameter's mean in the bank, in the units of t; 0 for any other statistic."""
        if not isinstance(self.ewma.model, ShapeInvariant) or name not in PARAMETERS:
            return 0.0
        return float(self.in_units(name, self.ewma.features[:, PARAMETERS.index(name)]).mean())

    def stepped(self, t: Array, readings: Array, steps: list[float], periodic: bool) -> Array:
        """One curve's readings, deformed by so many standard deviations of each parameter."""
        level, amplitude, shift, scale = IDENTITY + self.ewma.features.std(axis=0) * steps
        read, origin = ~np.isnan(readings), self.form.smoother.basis.start
        if not read.any():
            return readings
        source = origin + (t - origin - shift * self.unit) / max(scale, 0.1)
        period = self.unit if periodic else None
        pivot = cast(ShapeInvariant, self.ewma.model).registration.template.pivot
        heights = np.interp(source, t[read], readings[read], period=period) - pivot
        return np.where(read, pivot + level + max(amplitude, 0) * heights, np.nan)

    def follow(
        self, curves: Array, features: Array, alphas: dict[str, float], enrich_every: int
    ) -> tuple[Array, dict[str, Array], Self]:
        """Judge curves[curve, point] in order. With `enrich_every`, so many quiet ones renew the limits.

        Returns the moving curves, each statistic as columns of values, lcl and ucl, and the track after them.
        """
        track, done = self, 0
        pieces: list[tuple[Array, dict[str, Array]]] = []
        while not pieces or done < len(curves):
            # No piece is long enough to hold a renewal, so the result does not depend on how data arrive.
            rows = slice(done, done + (enrich_every - len(track.waiting) if enrich_every else len(curves)))
            states, last = track.ewma.run(track.state, curves[rows, None], features[rows, None])
            found = track._with_limits(states)
            pieces.append((states.moving[:, 0], found))
            track, done = replace(track, state=last), rows.stop
            if enrich_every:
                quiet = np.all([found[name][:, 0] <= found[name][:, 2] for name in alphas], axis=0)
                track = track._taking(np.hstack([curves[rows], features[rows]])[quiet], enrich_every, alphas)
        statistics = {name: np.vstack([found[name] for _, found in pieces]) for name in pieces[0][1]}
        return np.vstack([moving for moving, _ in pieces]), statistics, track

    def _with_limits(self, states: State) -> dict[str, Array]:
        return {
            name: self.usual(name)
            + self.in_units(name, np.column_stack(np.broadcast_arrays(values[:, 0], *self.limits[name])))
            for name, values in self.ewma.statistics(states).items()
        }

    def _taking(self, rows: Array, every: int, alphas: dict[str, float]) -> Self:
        waiting = np.vstack([self.waiting, rows])
        if len(waiting) < every:
            return replace(self, waiting=waiting)
        ewma = self.ewma.enriched(*np.hsplit(waiting, [len(self.t)]))
        return replace(self, ewma=ewma, limits=ewma.limits(alphas), waiting=waiting[:0])
