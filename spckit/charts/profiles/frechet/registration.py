"""The shape-invariant model: a template, the registration of curves to it, and the Fréchet mean.

Equations are those of Papayiannis, Psarakis and Yannacopoulos (2021). Here u is t rescaled so that the domain, or
the period, runs from 0 to 1. Each curve is a deformed template, plus noise (equation 23):

    f(u) = pivot + level + amplitude × (template((u - shift) / scale) - pivot).

The paper's pivot is 0. To register a curve is to find the four parameters by least squares (equation 26). For a
given phase, which is a shift and a scale, the level and amplitude have a closed form (equations 29 and 30). So only
the phase is searched for: on a grid, and then by Newton's method.

The Fréchet mean is the template that is nearest to all curves once it is deformed. The paper's equation 24 does not
invert 23, and its equation 25 is minimised by the pointwise mean. So curves are aligned here as
(f(scale × u + shift) - level) / amplitude, and the distances are those from each curve to its deformed template.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from spckit.base.arrays import Array

PARAMETERS = ("level", "amplitude", "shift", "scale")
IDENTITY = np.array([0.0, 1.0, 0.0, 1.0])
_LEVEL, _AMPLITUDE, _SHIFT, _SCALE = range(4)
_PHASE = slice(_SHIFT, None)
_TINY = 1e-300  # keeps a divisor from being zero


@dataclass(frozen=True)
class Template:
    """A cubic spline on [0, 1], extended as a constant or periodically. Its slope has no jump at the ends.

    Attributes:
        pieces: The coefficients[power, piece], highest power first.
        periodic: Whether it repeats.
        pivot: The value that a change of amplitude leaves in place. The spline is the height above it.
    """

    pieces: Array
    periodic: bool
    pivot: float = 0.0

    @classmethod
    def through(cls, values: Array, periodic: bool) -> Self:
        """The spline through values at equal steps from 0 to 1."""
        from scipy.interpolate import CubicSpline

        if periodic:
            values = np.append(values[:-1], values[0])
        spline = CubicSpline(np.arange(len(values)), values, bc_type="periodic" if periodic else "clamped")
        return cls(spline.c, periodic)

    def _locate(self, u: Array) -> tuple[Array, Array]:
        """The coefficients of the piece that holds each u, and how far into that piece it is."""
        size = self.pieces.shape[1]
        within = u - np.floor(u) if self.periodic else np.minimum(np.maximum(u, 0), 1)
        place = size * within
        piece = np.minimum(place.astype(np.intp), size - 1)
        return self.pieces.take(piece, axis=1), place - piece

    def __call__(self, u: Array) -> Array:
        return self.pivot + self.height(u)

    def height(self, u: Array) -> Array:
        """The values at `u`, less the pivot."""
        (a, b, c, d), x = self._locate(u)
        return ((a * x + b) * x + c) * x + d

    def with_derivatives(self, u: Array) -> tuple[Array, Array, Array]:
        """The heights, slopes and second derivatives at `u`."""
        (a, b, c, d), x = self._locate(u)
        size = self.pieces.shape[1]
        ax = a * x
        height = ((ax + b) * x + c) * x + d
        slope = ((3 * ax + 2 * b) * x + c) * size
        curvature = (6 * ax + 2 * b) * size**2
        if not self.periodic:
            curvature[(u <= 0) | (u >= 1)] = 0
        return height, slope, curvature

    def deformed(self, parameters: Array, u: Array) -> Array:
        """Equation 23 for parameters[curve, 4], as array[curve, point]."""
        level, amplitude, shift, scale = parameters.T[..., None]
        return self.pivot + level + amplitude * self.height((u - shift) / scale)


def parameter_bounds(fixed: list[str], max_shift: float, max_scale: float) -> Array:
    """Array[2, 4]: the lowest and the highest of each parameter. Those that are `fixed` have no room."""
    lowest = [-np.inf, 0, -max_shift, 1 / max_scale]
    highest = [np.inf, np.inf, max_shift, max_scale]
    return np.where(np.isin(PARAMETERS, fixed), IDENTITY, [lowest, highest])


_STARTS = 3  # the best valleys of the grid that are followed to their bottom
_GRID_STEPS = np.array([0.01, 0.02])  # in shift and scale; each moves mid-domain by 1% of the domain
_FIRST_REACH = 0.02  # the longest Newton step, so that it stays in its valley of the grid
_LAST_STEP = 1e-5  # Newton's error is about the square of its step, so one this short needs no checking
_MOST_STEPS = 60  # a safeguard; a handful is usual
_BATCH = 200  # curves whose arrays stay in the processor's cache


class _Grid(NamedTuple):
    """`phases[shift, scale, 2]`, and the template at each: its mean, variance and weighted centred values."""

    phases: Array
    mean: Array
    variance: Array
    centred: Array


class _Trial(NamedTuple):
    """For each curve: parameters, their loss, half its downhill gradient and half its Hessian."""

    parameters: Array
    loss: Array
    downhill: Array
    hessian: Array


@dataclass(frozen=True)
class Registration:
    """Least squares on the points `u` with quadrature `weights` that sum to 1.

    Attributes:
        bounds: Array[2, 4], the lowest and highest parameters. A parameter with no room is held fixed.
    """

    template: Template
    u: Array
    weights: Array
    bounds: Array

    @cached_property
    def free(self) -> Array:
        """Which of the four parameters are not held fixed."""
        return self.bounds[0] < self.bounds[1]

    def __call__(self, curves: Array, starts: int = _STARTS) -> Array:
        """The parameters[curve, 4] of curves[curve, point], from so many `starts` on the grid."""
        if not len(curves):
            return np.empty((0, 4))
        heights = curves - self.template.pivot
        batches = (heights[first : first + _BATCH] for first in range(0, len(curves), _BATCH))
        return np.concatenate([self._search(batch, starts) for batch in batches])

    @cached_property
    def _grid(self) -> _Grid:
        low, high = self.bounds[:, _PHASE]
        counts = 1 + 2 * np.ceil((high - low) / (2 * _GRID_STEPS)).astype(int)  # odd, to hold the middle
        phases = np.stack(np.meshgrid(*map(np.linspace, low, high, counts), indexing="ij"), axis=-1)
        shapes = self.template.height((self.u - phases[..., :1]) / phases[..., 1:]).reshape(-1, len(self.u))
        mean = shapes @ self.weights
        centred = shapes - mean[:, None]
        return _Grid(phases, mean, centred**2 @ self.weights, (centred * self.weights).T)

    def _search(self, curves: Array, starts: int) -> Array:
        phases, mean, variance, centred = self._grid
        own_mean = (curves @ self.weights)[:, None]
        covariance = curves @ centred
        level, amplitude = self._level_and_amplitude(own_mean, mean, variance, covariance)
        # The loss at each phase, less the curve's own variance, which is the same at all.
        bias = own_mean - level - amplitude * mean
        loss = amplitude * (amplitude * variance - 2 * covariance) + bias**2
        if starts > 1:
            loss = _valleys(loss.reshape(len(curves), *phases.shape[:2])).reshape(loss.shape)
            best = np.argsort(loss, axis=1)[:, :starts]
        else:
            best = loss.argmin(axis=1)[:, None]

        curve, start = np.nonzero(np.isfinite(np.take_along_axis(loss, best, axis=1)))
        polished = self._polish(curves[curve], phases.reshape(-1, 2)[best[curve, start]])
        candidates = np.zeros((*best.shape, 4))
        candidates[curve, start] = polished.parameters
        losses = np.full(best.shape, np.inf)
        losses[curve, start] = polished.loss
        parameters = candidates[np.arange(len(curves)), losses.argmin(axis=1)]
        # A curve with none of the template in it, such as a flat one, has no phase to speak of.
        parameters[parameters[:, _AMPLITUDE] < 1e-9, _PHASE] = IDENTITY[_PHASE]
        return parameters

    def _level_and_amplitude(
        self, own_mean: Array, mean: Array, variance: Array, covariance: Array
    ) -> tuple[Array, Array]:
        """The regression of a curve on the template at a given phase (equations 29 and 30)."""
        if not self.free[_LEVEL]:  # a regression through the origin takes the moments about zero
            variance = variance + mean**2
            covariance = covariance + own_mean * mean
        if self.free[_AMPLITUDE]:
            amplitude = np.maximum(covariance / np.maximum(variance, _TINY), 0)
        else:
            amplitude = np.ones_like(covariance)
        level = own_mean - amplitude * mean if self.free[_LEVEL] else np.zeros_like(amplitude)
        return level, amplitude

    def _evaluate(self, curves: Array, phase: Array) -> _Trial:
        """Each curve at its phase[curve, 2], with the best level and amplitude for that."""
        scale = phase[:, 1:]
        s = (self.u - phase[:, :1]) / scale
        shape, slope, curvature = self.template.with_derivatives(s)
        mean = shape @ self.weights
        centred = shape - mean[:, None]
        level, amplitude = self._level_and_amplitude(
            curves @ self.weights, mean, centred**2 @ self.weights, centred * curves @ self.weights
        )
        residual = curves - level[:, None] - amplitude[:, None] * shape
        weighted = residual * self.weights

        steepening = amplitude[:, None] / scale
        jacobian = np.empty((len(curves), 4, len(self.u)))
        jacobian[:, _LEVEL] = 1
        jacobian[:, _AMPLITUDE] = shape
        jacobian[:, _SHIFT] = -steepening * slope
        jacobian[:, _SCALE] = jacobian[:, _SHIFT] * s
        hessian = jacobian * self.weights @ jacobian.transpose(0, 2, 1)

        # That is Gauss and Newton's Hessian. Real curves lie far from the model, and without the residuals'
        # products with its second derivatives the last digits come slowly. The digit in a name is the power of s.
        by_slope = weighted * slope
        by_curvature = weighted * curvature
        products = np.array([by_slope, by_slope * s, by_curvature, by_curvature * s, by_curvature * s * s])
        slope0, slope1, curvature0, curvature1, curvature2 = products.sum(axis=2) / scale.T
        factor = -steepening[:, 0]
        second_order = {
            (_AMPLITUDE, _SHIFT): slope0,
            (_AMPLITUDE, _SCALE): slope1,
            (_SHIFT, _SHIFT): factor * curvature0,
            (_SHIFT, _SCALE): factor * (curvature1 + slope0),
            (_SCALE, _SCALE): factor * (curvature2 + 2 * slope1),
        }
        for (row, column), term in second_order.items():
            hessian[:, row, column] += term
            if row != column:
                hessian[:, column, row] += term

        parameters = np.column_stack([level, amplitude, phase])
        downhill = (jacobian @ weighted[..., None])[..., 0]
        return _Trial(parameters, (weighted * residual).sum(axis=1), downhill, hessian)

    def _polish(self, curves: Array, phase: Array) -> _Trial:
        """The nearest minimum to each phase[curve, 2], by Newton's method in a trust region within the bounds."""
        best = self._evaluate(curves, phase)
        low, high = self.bounds
        reach = np.full(len(curves), _FIRST_REACH)
        active = np.arange(len(curves))
        for _ in range(_MOST_STEPS):
            now = best.parameters[active]
            downhill = best.downhill[active]
            blocked = ((now <= low) & (downhill <= 0)) | ((now >= high) & (downhill >= 0))
            step = _newton_step(best.hessian[active], downhill, self.free & ~blocked)
            length = np.abs(step[:, _PHASE]).max(axis=1)
            arrived = length <= _LAST_STEP
            best.parameters[active[arrived]] = np.clip(now + step, low, high)[arrived]
            going_on = ~arrived & (reach[active] > 1e-9)
            if not going_on.any():
                break

            share = np.minimum(1, reach[active] / np.maximum(length, _TINY))
            proposed = np.clip(now + step * share[:, None], low, high)[going_on, _PHASE]
            active = active[going_on]
            trial = self._evaluate(curves[active], proposed)
            better = trial.loss <= best.loss[active] * (1 + 1e-12)  # no worse, up to rounding
            reach[active[~better]] = np.minimum(reach[active], length[going_on])[~better] / 4
            for kept, tried in zip(best, trial, strict=True):
                kept[active[better]] = tried[better]
        return best


def _newton_step(hessian: Array, downhill: Array, moving: Array) -> Array:
    """Newton's step in the moving parameters, turned downhill where the surface curves the wrong way."""
    # Scaling to a unit diagonal makes the step independent of the curves' units.
    diagonal = np.sqrt(np.abs(hessian.diagonal(axis1=1, axis2=2)))
    scaling = np.where(moving & (diagonal > 0), 1 / np.maximum(diagonal, np.sqrt(_TINY)), 0)
    curvatures, axes = np.linalg.eigh(hessian * scaling[:, :, None] * scaling[:, None, :])
    along_axes = ((downhill * scaling)[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), 1e-10)
    return scaling * (axes @ along_axes[..., None])[..., 0]


def _valleys(loss: Array) -> Array:
    """loss[curve, shift, scale] where it is no higher than its four neighbours; elsewhere infinite."""
    lowest = np.ones(loss.shape, dtype=bool)
    lowest[:, 1:] &= loss[:, 1:] <= loss[:, :-1]
    lowest[:, :-1] &= loss[:, :-1] <= loss[:, 1:]
    lowest[:, :, 1:] &= loss[:, :, 1:] <= loss[:, :, :-1]
    lowest[:, :, :-1] &= loss[:, :, :-1] <= loss[:, :, 1:]
    return np.where(lowest, loss, np.inf)


_NODES = np.linspace(0, 1, 97)  # of the template: every quarter of an hour of a day's curve
_MOST_ROUNDS = 40  # after which a check says that the template did not converge
_TOLERANCE = 2e-3  # of the template's change, as a share of its own variation


def frechet_mean(
    curves: Array, u: Array, weights: Array, bounds: Array, periodic: bool, pivot: float = 0.0
) -> tuple[Registration, bool]:
    """Find the template, by registering the curves and averaging them with their deformations undone, in turn.

    Args:
        curves: Array[curve, point].
        u: The points.
        weights: Their quadrature weights.
        bounds: As `parameter_bounds` gives them.
        periodic: Whether the template repeats.
        pivot: The value that a change of amplitude leaves in place.

    Returns:
        The registration to that template, and whether the template converged.
    """
    curves = curves - pivot
    values = np.interp(_NODES, u, curves.mean(axis=0), period=1 if periodic else None)
    registration = Registration(Template.through(values, periodic), u, weights, bounds)
    converged = False
    for _ in range(_MOST_ROUNDS):
        before = values
        parameters, _ = _centred(registration(curves, starts=1))
        values = _aligned_mean(curves, u, parameters, periodic)
        registration = replace(registration, template=Template.through(values, periodic))
        change = np.sqrt(np.mean((values - before) ** 2))
        converged = bool(change <= _TOLERANCE * values.std())
        if converged:
            break
    # Averaging blurs the template a little, which moves the parameters off centre again.
    _, correction = _centred(registration(curves, starts=1))
    values = registration.template.deformed(correction[None], _NODES)[0]
    template = replace(Template.through(values, periodic), pivot=pivot)
    return replace(registration, template=template), converged


def _centred(parameters: Array) -> tuple[Array, Array]:
    """The same fits under the centrality conditions, and the deformation of the template that this takes.

    The conditions are that level and shift average 0, and that amplitude and scale each multiply to 1.
    """
    level, amplitude, shift, scale = parameters.T
    not_flat = amplitude > 0.01 * np.median(amplitude)  # one flat curve would make the product zero
    if not not_flat.any():
        return np.tile(IDENTITY, (len(parameters), 1)), IDENTITY
    common_amplitude = np.exp(np.log(amplitude[not_flat]).mean())
    common_scale = np.exp(np.log(scale).mean())
    amplitude = amplitude / common_amplitude
    scale = scale / common_scale
    common_level = level.mean() / amplitude.mean()
    common_shift = shift.mean() / scale.mean()
    centred = np.column_stack(
        [level - amplitude * common_level, amplitude, shift - scale * common_shift, scale]
    )
    return centred, np.array([common_level, common_amplitude, common_shift, common_scale])


def _aligned_mean(curves: Array, u: Array, parameters: Array, periodic: bool) -> Array:
    """The mean of (curve(scale × u + shift) - level) / amplitude, with the weights of least squares."""
    level, amplitude, shift, scale = parameters.T[..., None]
    warped = scale * _NODES + shift
    if periodic:
        warped %= 1
    if periodic and u[-1] < 1:  # the first reading closes the period
        u = np.append(u, 1)
        curves = np.column_stack([curves, curves[:, 0]])
    place = np.interp(warped, u, np.arange(len(u)))
    left = np.minimum(place.astype(int), len(u) - 2)
    before = np.take_along_axis(curves, left, axis=1)
    after = np.take_along_axis(curves, left + 1, axis=1)
    aligned = before + (place - left) * (after - before) - level
    # Beyond its domain a curve has no weight, unless no other curve reaches that far.
    weights = scale * np.where((warped >= 0) & (warped <= 1), 1, 1e-6)
    return (weights * amplitude * aligned).sum(axis=0) / (weights * amplitude**2).sum(axis=0)
