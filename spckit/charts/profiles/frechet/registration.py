"""The deformation of the template that is nearest to each curve (equation 26)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.frechet.template import IDENTITY, Template

_STARTS = 3  # the best valleys of the grid that are followed to their bottom
_LAST_STEP = 1e-5  # in shift or scale
_BATCH = 200  # curves whose arrays stay in the processor's cache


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
    def _free(self) -> Array:
        return self.bounds[0] < self.bounds[1]

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array, Array]:
        """Phases about 1% of the domain apart, with the mean, variance and centred values of each."""
        low, high = self.bounds[:, 2:]
        counts = 1 + 2 * np.ceil((high - low) / [0.02, 0.04]).astype(int)
        phases = np.stack(np.meshgrid(*map(np.linspace, low, high, counts), indexing="ij"), axis=-1)
        shapes = self.template.height((self.u - phases[..., :1]) / phases[..., 1:]).reshape(-1, len(self.u))
        mean = shapes @ self.weights
        return (
            phases,
            mean,
            (shapes - mean[:, None]) ** 2 @ self.weights,
            ((shapes - mean[:, None]) * self.weights).T,
        )

    def __call__(self, curves: Array, starts: int = _STARTS) -> Array:
        """The parameters[curve, 4] of curves[curve, point], by a global search."""
        heights = curves - self.template.pivot
        parts = [self._search(heights[n : n + _BATCH], starts) for n in range(0, len(curves), _BATCH)]
        return np.concatenate(parts) if parts else np.empty((0, 4))

    def _search(self, curves: Array, starts: int) -> Array:
        phases, mean, variance, centred = self._grid
        own_mean, covariance = (curves @ self.weights)[:, None], curves @ centred
        level, amplitude = self._amplitudes(own_mean, mean, variance, covariance)
        loss = (
            amplitude * (amplitude * variance - 2 * covariance) + (own_mean - level - amplitude * mean) ** 2
        )
        if starts > 1:
            loss = _valleys(loss.reshape(len(curves), *phases.shape[:2])).reshape(loss.shape)
            best = np.argsort(loss, axis=1)[:, :starts]
        else:
            best = loss.argmin(axis=1)[:, None]
        curve, start = np.nonzero(np.isfinite(np.take_along_axis(loss, best, axis=1)))
        found, losses = np.zeros((*best.shape, 4)), np.full(best.shape, np.inf)
        found[curve, start], losses[curve, start] = self._polish(
            curves[curve], phases.reshape(-1, 2)[best[curve, start]]
        )
        parameters = found[np.arange(len(curves)), losses.argmin(axis=1)]
        # A curve with none of the template in it, such as a flat one, has no phase to speak of.
        parameters[parameters[:, 1] < 1e-9, 2:] = IDENTITY[2:]
        return parameters

    def _amplitudes(
        self, own_mean: Array, mean: Array, variance: Array, covariance: Array
    ) -> tuple[Array, Array]:
        """The best level and amplitude for a phase, in closed form (equations 29 and 30)."""
        if not self._free[0]:
            variance, covariance = variance + mean**2, covariance + own_mean * mean
        amplitude = (
            np.maximum(covariance / np.maximum(variance, 1e-300), 0)
            if self._free[1]
            else np.ones_like(covariance)
        )
        return (own_mean - amplitude * mean) * self._free[0], amplitude

    def _evaluate(self, curves: Array, phase: Array) -> tuple[Array, Array, Array, Array]:
        """The parameters for a phase, and the loss with half its downhill gradient and half its Hessian."""
        scale = phase[:, 1:]
        s = (self.u - phase[:, :1]) / scale
        shape, slope, bend = self.template.with_derivatives(s)
        mean = shape @ self.weights
        centred = shape - mean[:, None]
        level, amplitude = self._amplitudes(
            curves @ self.weights, mean, centred**2 @ self.weights, centred * curves @ self.weights
        )
        residual = curves - level[:, None] - amplitude[:, None] * shape
        weighted, gain = residual * self.weights, amplitude[:, None] / scale
        jacobian = np.empty((len(curves), 4, len(self.u)))
        jacobian[:, 0], jacobian[:, 1], jacobian[:, 2] = 1, shape, -gain * slope
        jacobian[:, 3] = jacobian[:, 2] * s
        hessian = jacobian * self.weights @ jacobian.transpose(0, 2, 1)
        # Real curves lie far from the model, and without these terms the last digits come slowly.
        pull, curl = weighted * slope, weighted * bend
        p0, p1, c0, c1, c2 = np.array([pull, pull * s, curl, curl * s, curl * s * s]).sum(axis=2) / scale.T
        extra = np.array([p0, p1, c0, c1 + p0, c2 + 2 * p1]).T
        extra[:, 2:] *= -gain
        hessian[:, [1, 1, 2, 2, 3, 2, 3, 3], [2, 3, 2, 3, 3, 1, 1, 2]] += extra[:, [0, 1, 2, 3, 4, 0, 1, 3]]
        gradient = (jacobian @ weighted[..., None])[..., 0]
        return (
            np.column_stack([level, amplitude, phase]),
            (weighted * residual).sum(axis=1),
            gradient,
            hessian,
        )

    def _polish(self, curves: Array, phase: Array) -> tuple[Array, Array]:
        """The nearest minimum to each phase[curve, 2] and its loss, by Newton's method within the bounds."""
        parameters, loss, gradient, hessian = self._evaluate(curves, phase)
        low, high = self.bounds
        reach, busy = np.full(len(curves), 0.02), np.arange(len(curves))
        for _ in range(60):
            now, downhill = parameters[busy], gradient[busy]
            moving = self._free & ~((now <= low) & (downhill <= 0)) & ~((now >= high) & (downhill >= 0))
            step = _newton(hessian[busy], downhill, moving)
            size = np.abs(step[:, 2:]).max(axis=1)
            # Newton's error is about the square of its step, so a very short one needs no checking.
            last = size <= _LAST_STEP
            parameters[busy[last]] = np.clip(now + step, low, high)[last]
            going = ~last & (reach[busy] > 1e-9)
            if not going.any():
                break
            trial = now + step * np.minimum(1, reach[busy] / np.maximum(size, 1e-300))[:, None]
            busy, trial = busy[going], np.clip(trial, low, high)[going, 2:]
            tried = self._evaluate(curves[busy], trial)
            better = tried[1] <= loss[busy] * (1 + 1e-12)
            reach[busy[~better]] = np.minimum(reach[busy], size[going])[~better] / 4
            for kept, new in zip((parameters, loss, gradient, hessian), tried, strict=True):
                kept[busy[better]] = new[better]
        return parameters, loss


def _newton(hessian: Array, downhill: Array, moving: Array) -> Array:
    """Newton's step in the moving parameters, turned downhill where the surface curves the wrong way."""
    diagonal = np.sqrt(np.abs(hessian.diagonal(axis1=1, axis2=2)))
    unit = np.where(moving & (diagonal > 0), 1 / np.maximum(diagonal, 1e-150), 0)
    curvatures, axes = np.linalg.eigh(hessian * unit[:, :, None] * unit[:, None, :])
    along = ((downhill * unit)[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), 1e-10)
    return unit * (axes @ along[..., None])[..., 0]


def _valleys(loss: Array) -> Array:
    """loss[curve, shift, scale] where it is no higher than its four neighbours; elsewhere infinite."""
    lowest = np.ones(loss.shape, dtype=bool)
    lowest[:, 1:] &= loss[:, 1:] <= loss[:, :-1]
    lowest[:, :-1] &= loss[:, :-1] <= loss[:, 1:]
    lowest[:, :, 1:] &= loss[:, :, 1:] <= loss[:, :, :-1]
    lowest[:, :, :-1] &= loss[:, :, :-1] <= loss[:, :, 1:]
    return np.where(lowest, loss, np.inf)
