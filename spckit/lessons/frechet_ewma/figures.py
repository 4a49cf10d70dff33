"""Pictures for the lesson on the Fréchet EWMA chart."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Line, Panel, Points, Spans, View
from spckit.simulate import deformed_curves, two_peaks
from spckit.widgets.toy import toy

_T = np.linspace(0, 1, 201)
_PIVOT = two_peaks(_T).mean()


def smeared(curves: Curves) -> Scene:
    """Some curves, and the mean of all at each point."""
    values = curves.values[..., 0]
    mean = values.mean(axis=0)
    typical = values.max(axis=1).mean()
    layers = [Line(curves.t, values[:25], "curves", "reference"), Line(curves.t, mean, "pointwise mean")]
    return Scene(
        View([Panel("The mean at each point", layers, "t")]),
        f"The curves' tallest peaks average {typical:.2f}, but the mean curve reaches only {mean.max():.2f}.",
        {"mean": mean.max(), "typical": typical},
    )


def _stray(t: Array) -> Array:
    """The curve that the reader registers."""
    return _PIVOT + 0.2 + 1.5 * (two_peaks((t - 0.15) / 0.8) - _PIVOT)


@toy(
    shift=Knob("shift", (np.arange(-4, 9) / 40).tolist(), 0),
    scale=Knob("scale", (np.arange(14, 25) / 20).tolist(), 1),
    level=Knob("level", (np.arange(-2, 5) / 10).tolist(), 0),
    amplitude=Knob("amplitude", (np.arange(3, 9) / 4).tolist(), 1),
)
def onto_template(*, shift: float, scale: float, level: float, amplitude: float) -> Scene:
    """A curve with the deformation of these parameters undone."""
    moved = _PIVOT + (_stray(scale * _T + shift) - _PIVOT - level) / amplitude
    distance = np.mean((moved - two_peaks(_T)) ** 2)
    layers = (
        Line(_T, _stray(_T), "as measured", "reference"),
        Line(_T, two_peaks(_T), "template", "expected"),
        Line(_T, moved, "the curve, moved"),
    )
    return Scene(
        View([Panel("A curve and its template", layers, "t", frame=(0, 1, -0.5, 2.2))]),
        f"The mean squared gap to the template is {distance:.3f}."
        + (" They match." if distance < 1e-9 else ""),
        {"distance": distance},
    )


@functools.cache
def _lined_up(jitter: float) -> tuple[Array, Array]:
    """Curves that differ in timing alone, before and after registering and averaging in turn."""
    values = deformed_curves(40, sd=(0, 0, jitter, 0), n_points=len(_T)).data.values[..., 0]
    tried = np.linspace(-0.25, 0.25, 101)
    moved = values
    for _ in range(4):
        shapes = np.interp(_T - tried[:, None], _T, moved.mean(axis=0))
        shifts = tried[((shapes**2).sum(axis=1) - 2 * values @ shapes.T).argmin(axis=1)]
        pairs = zip(shifts - shifts.mean(), values, strict=True)
        moved = np.array([np.interp(_T + shift, _T, curve) for shift, curve in pairs])
    return values, moved


@toy(jitter=Knob("standard deviation of the shifts", [0, 0.02, 0.04, 0.06, 0.08, 0.1], 0.06))
def two_means(*, jitter: float) -> Scene:
    """The pointwise mean beside the Fréchet mean."""
    panels = []
    peaks = {}
    for name, values in zip(("Pointwise", "Fréchet"), _lined_up(jitter), strict=True):
        layers = [Line(_T, values[:15], "curves", "reference"), Line(_T, values.mean(axis=0), "mean")]
        panels.append(Panel(f"{name} mean", layers, "t", frame=(0, 1, -0.15, 1.15)))
        peaks[name] = values.mean(axis=0).max()
    caption = (
        f"Every curve has a peak of 1. The pointwise mean reaches {peaks['Pointwise']:.2f}. "
        f"The mean of the registered curves, on the right, reaches {peaks['Fréchet']:.2f}."
    )
    return Scene(View(panels, columns=2), caption, peaks)


def averaged(shifts: ArrayLike, average: ArrayLike, start: int) -> Scene:
    """Single shifts and their moving average, with a step from `start` on."""
    order = np.arange(np.size(shifts))
    layers = (
        Spans([start - 0.5], [order[-1]], "after the step"),
        Points(order, shifts, "one curve"),
        Line(order, average, "EWMA"),
        Line([], [0], style="centre"),
    )
    return Scene(View([Panel("The shift of each new curve", layers, "curve", "shift")]))
