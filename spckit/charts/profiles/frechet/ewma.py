"""The moving averages of one variable, and their limits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.frechet.models import Elastic, Pointwise, ShapeInvariant
from spckit.core.limits import two_sided_limits, upper_limit
from spckit.core.resampling import block_bootstrap, block_length, resample_series

_SERIES, _STEPS = 80, 80  # resampled series, and the steps of each that count
_LONGEST = 1000  # the error of a longer mean is scaled down from that of one this long


@dataclass(frozen=True)
class State:
    """Where some series stand: their moving curve, average features and deviance. One row a series."""

    moving: Array
    average: Array
    deviance: Array


@dataclass(frozen=True)
class Ewma:
    """One variable's chart, with its bank of in-control `curves` and their `features`."""

    model: Pointwise
    weight: float
    metric: str
    deviance: str
    curves: Array
    features: Array
    random_state: int

    def enriched(self, curves: Array, features: Array) -> Self:
        """The chart with more curves in its bank."""
        return replace(
            self, curves=np.vstack([self.curves, curves]), features=np.vstack([self.features, features])
        )

    def _squares(self, difference: Array) -> Array:
        return difference**2 @ self.model.weights

    def start(self, series: int = 1) -> State:
        """Series that stand at the template."""
        deviance = self._squares(self.curves - self.model.mean).mean()
        moving, average = (np.tile(row, (series, 1)) for row in (self.model.mean, self.features.mean(axis=0)))
        return State(moving, average, np.full(series, deviance))

    def run(self, state: State, curves: Array, features: Array) -> tuple[State, State]:
        """The states after each of curves[step, series, point], stacked over the steps; and the last."""
        weight, states = self.weight, []
        centre = self.curves.mean(axis=0)
        spread = self._squares(self.curves - centre).mean()
        for curve, feature in zip(curves, features, strict=True):
            average = weight * feature + (1 - weight) * state.average
            moving = self.model.advance(state.moving, feature, average, weight)
            # The Fréchet function, the mean square distance to the whole bank, has this closed form.
            now = (
                self._squares(curve - state.moving)
                if self.deviance == "observation"
                else self._squares(moving - centre) + spread
            )
            state = State(moving, average, weight * now + (1 - weight) * state.deviance)
            states.append(state)
        fields = ("moving", "average", "deviance")
        return State(
            *(np.reshape([getattr(s, f) for s in states], (-1, *getattr(state, f).shape)) for f in fields)
        ), state

    def statistics(self, states: State, centre: Array | None = None) -> dict[str, Array]:
        """The charted values. The parts are departures from the bank's mean, or from `centre`."""
        mean = self.features.mean(axis=0)
        departure = states.average - (mean if centre is None else centre)
        distance = self.model.distance(departure, self.features - mean)
        if self.metric == "l2" and type(self.model) is not Pointwise:
            distance = self._squares(states.moving - self.model.mean)
        return {"deviance": states.deviance, "distance": distance, **self.model.parts(departure)}

    @cached_property
    def _resampled(self) -> dict[str, Array]:
        """Steady-state statistics of series resampled from the bank, in blocks that keep its dependence."""
        rng, n, warm_up = (
            np.random.default_rng(self.random_state),
            len(self.curves),
            int(np.ceil(2.5 / self.weight)),
        )
        centred = self.features - self.features.mean(axis=0)
        if isinstance(self.model, Elastic):  # heights have a unit, and warps have none
            centred = np.hstack([half / (half.std() or 1) for half in np.hsplit(centred, 2)])
        leading = centred if centred.shape[1] <= 4 else np.linalg.svd(centred, full_matrices=False).U[:, :3]
        squares = self._squares(self.curves - self.model.mean)
        length = block_length(np.column_stack([leading, squares]))
        order = block_bootstrap(n, length, resamples=_SERIES, size=warm_up + _STEPS, random_state=rng).T
        states, _ = self.run(self.start(_SERIES), self.curves[order], self.features[order])
        # The bank's own means are estimates, so each series is measured against those of another resample.
        others = block_bootstrap(n, length, resamples=_SERIES, random_state=rng)
        average = self.weight * resample_series(self.features, order)
        for step in range(1, len(average)):
            average[step] += (1 - self.weight) * average[step - 1]
        centres = resample_series(self.features, others[:, :_LONGEST].T).mean(axis=0) * np.sqrt(
            min(_LONGEST / n, 1)
        )
        found = self.statistics(replace(states, average=average), centres)
        found["deviance"] = found["deviance"] * squares.mean() / squares[others].mean(axis=1)
        found = {name: values[warm_up:].ravel() for name, values in found.items()}
        if isinstance(self.model, ShapeInvariant) and self.metric != "l2":
            found["distance"] *= n / max(
                n - self.model.registration._free.sum() - 2, 1
            )  # so is its covariance
        return found

    def limits(self, alphas: dict[str, float]) -> dict[str, tuple[float, float]]:
        """The lower limit (NaN if there is none) and the upper one. Parts have the smallest of the alphas."""
        signed, least = isinstance(self.model, ShapeInvariant), min(alphas.values())
        return {
            name: two_sided_limits(values, least)
            if signed and name not in alphas
            else (np.nan, upper_limit(values, alphas.get(name, least)))
            for name, values in self._resampled.items()
        }
