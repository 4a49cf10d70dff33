"""The Fréchet mean under the shape-invariant model."""

from dataclasses import replace

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.frechet.registration import Registration
from spckit.charts.profiles.frechet.template import IDENTITY, Template

_NODES = np.linspace(0, 1, 97)
_MOST_ROUNDS = 40
_TOLERANCE = 2e-3  # of the template's change, as a share of its own variation


def frechet_mean(
    curves: Array, u: Array, weights: Array, bounds: Array, periodic: bool, pivot: float = 0.0
) -> tuple[Registration, bool]:
    """The registration to the template that is nearest to all curves once deformed, and whether it settled.

    It alternates between registering the curves and averaging them with their deformations undone.
    """
    curves = curves - pivot
    values = np.interp(_NODES, u, curves.mean(axis=0), period=1 if periodic else None)
    registration = Registration(Template.through(values, periodic), u, weights, bounds)
    converged = False
    for _ in range(_MOST_ROUNDS):
        before, values = (
            values,
            _aligned_mean(curves, u, _centred(registration(curves, starts=1))[0], periodic),
        )
        registration = replace(registration, template=Template.through(values, periodic))
        if converged := bool(np.sqrt(np.mean((values - before) ** 2)) <= _TOLERANCE * values.std()):
            break
    # Averaging blurs the template a little, which moves the parameters off centre again.
    values = registration.template.deformed(_centred(registration(curves, starts=1))[1][None], _NODES)[0]
    template = replace(Template.through(values, periodic), pivot=pivot)
    return replace(registration, template=template), converged


def _centred(parameters: Array) -> tuple[Array, Array]:
    """The same fits with level and shift averaging 0 and the factors multiplying to 1.

    Also the deformation that the template must undergo for that.
    """
    level, amplitude, shift, scale = parameters.T
    present = amplitude > 0.01 * np.median(amplitude)  # one flat curve would make the product zero
    if not present.any():
        return np.tile(IDENTITY, (len(parameters), 1)), IDENTITY
    height, pace = np.exp(np.log(amplitude[present]).mean()), np.exp(np.log(scale).mean())
    amplitude, scale = amplitude / height, scale / pace
    base, delay = level.mean() / amplitude.mean(), shift.mean() / scale.mean()
    centred = np.column_stack([level - amplitude * base, amplitude, shift - scale * delay, scale])
    return centred, np.array([base, height, delay, pace])


def _aligned_mean(curves: Array, u: Array, parameters: Array, periodic: bool) -> Array:
    """The mean of (curve(scale × u + shift) − level) / amplitude, with the weights of least squares."""
    level, amplitude, shift, scale = parameters.T[..., None]
    where = scale * _NODES + shift
    if periodic:
        where %= 1
        u, curves = (np.append(u, 1), np.column_stack([curves, curves[:, 0]])) if u[-1] < 1 else (u, curves)
    place = np.interp(where, u, np.arange(len(u)))
    left = np.minimum(place.astype(int), len(u) - 2)
    below, above = (np.take_along_axis(curves, left + n, axis=1) for n in (0, 1))
    # Beyond its domain a curve has no say, unless no other curve reaches that far.
    say = scale * np.where((where >= 0) & (where <= 1), 1, 1e-6)
    aligned = below + (place - left) * (above - below) - level
    return (say * amplitude * aligned).sum(axis=0) / (say * amplitude**2).sum(axis=0)
