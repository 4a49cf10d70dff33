"""From one variable's reference curves to its model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import listing
from spckit.base.wording import percent
from spckit.charts.profiles.frechet.ewma import Ewma
from spckit.charts.profiles.frechet.mean import frechet_mean
from spckit.charts.profiles.frechet.models import Elastic, Pointwise, ShapeInvariant
from spckit.charts.profiles.frechet.template import IDENTITY, PARAMETERS
from spckit.charts.profiles.schema import CurveSchema
from spckit.core.checks import Check


@dataclass(frozen=True)
class Shape:
    """One variable's model, the length of t that its u = 1 stands for, and whether its template converged."""

    model: Pointwise
    unit: float
    converged: bool

    @cached_property
    def averages(self) -> dict[float, Ewma]:
        """By weight, since resampling one is slow and serves every alpha."""
        return {}


def mesh(form: CurveSchema, model: str, periodic: bool) -> tuple[Array, float]:
    """The points u on which curves are compared, and the length of t that u = 1 stands for."""
    length = form.smoother.basis.length
    # Hourly readings span 23 hours, but the day repeats after 24.
    unit = max(form.axis.period or 0, length) if periodic and model == "shape_invariant" else length
    return np.linspace(0, length / unit, 49 if model == "elastic" else 97), unit


def _quadrature(u: Array) -> Array:
    return np.convolve(np.diff(u), [0.5, 0.5]) / u[-1]


def parameter_bounds(fixed: list[str], max_shift: float, max_scale: float) -> Array:
    """The lowest and the highest of each parameter."""
    bounds = np.array([[-np.inf, 0, -max_shift, 1 / max_scale], [np.inf, np.inf, max_shift, max_scale]])
    return np.where(np.isin(PARAMETERS, fixed), IDENTITY, bounds)


def learn(model: str, curves: Array, form: CurveSchema, bounds: Array, periodic: bool, pivot: str) -> Shape:
    """The model of curves[curve, point] on the mesh."""
    u, unit = mesh(form, model, periodic)
    weights = _quadrature(u)
    if model == "l2":
        return Shape(Pointwise(u, weights, curves.mean(axis=0)), unit, True)
    if model == "elastic":
        return Shape(Elastic.of(curves, u, weights), unit, True)
    about = float(curves.mean(axis=0) @ weights) if pivot == "mean" else 0.0
    registration, converged = frechet_mean(curves, u, weights, bounds, periodic, about)
    return Shape(ShapeInvariant(u, weights, registration.template(u), registration), unit, converged)


def rough(model: str, curves: Array, form: CurveSchema, bounds: Array, periodic: bool, pivot: str) -> Shape:
    """A model with the pointwise median as its template."""
    median = np.median(curves, axis=0)[None]
    if model == "shape_invariant":
        return learn(model, median, form, bounds, periodic, pivot)
    u, unit = mesh(form, model, periodic)
    return Shape(Pointwise(u, _quadrature(u), median[0]), unit, True)


def on_bounds(model: Pointwise, parameters: Array) -> dict[str, float]:
    """The share of the curves that sit on a bound, for each phase parameter where some do."""
    if not isinstance(model, ShapeInvariant) or not len(parameters):
        return {}
    low, high = model.registration.bounds
    shares = (((parameters <= low) | (parameters >= high)) & (low < high)).mean(axis=0)
    return {name: float(share) for name, share in zip(PARAMETERS[2:], shares[2:], strict=True) if share}


def registration_check(name: str, shape: Shape, parameters: Array) -> Check:
    """Whether the template settled, and the bounds left the curves room."""
    findings, advice = [] if shape.converged else [f"the template of {name} did not converge"], ""
    if not shape.converged:
        advice = "The curves may not share one shape: hold scale or shift fixed, or use the l2 model."
    if stuck := on_bounds(shape.model, parameters):
        findings += [
            f"{key} is on its bound for {percent(share)} of the curves of {name}"
            for key, share in stuck.items()
        ]
        advice = (
            advice
            or f"Raise {listing(f'max_{key}' for key in stuck)} if they really move so far, or hold it fixed."
        )
    text = listing(findings) or f"the template of {name} converged, and no parameter is on its bound"
    return Check("Registration", f"{text[0].upper()}{text[1:]}.", advice)
