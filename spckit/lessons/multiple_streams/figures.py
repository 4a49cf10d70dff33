"""Pictures for the lesson on multiple streams."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from spckit.base.arrays import Array
from spckit.charts.streams.normal_theory import range_limit
from spckit.data.streams import Streams
from spckit.display.scenes import Handle, Knob, Scene
from spckit.display.views import Band, Layer, Line, Panel, Points, Spans, View, Words
from spckit.lessons.control_charts.figures import judged
from spckit.widgets.toy import toy

_ALPHA = 1 / 370
# Three residuals sum to zero, so they lie in a plane. A point of it, times this, gives them back.
_PLANE = np.array([[2, -1, -1], [0, np.sqrt(3), -np.sqrt(3)]]) / np.sqrt(6)
_SHIFT = 2 * np.sqrt(5)  # two sigma, in standard errors of a mean of five
_NEURONS = [1, 2, 3, 12]
_EDGE = 6.0
_ANGLES = np.radians(np.arange(0, 361, 2))
_RAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def one_coach(train: Streams, new: Streams, coach: int, start: int) -> Scene:
    """The X̄ of one coach, which is faulty from `start`, against limits from its own past."""
    past, means = (streams.values[:, coach - 1].mean(axis=1) for streams in (train, new))
    layers, alarms = judged(means, past.mean() - 3 * past.std(), past.mean() + 3 * past.std())
    shade = Spans([start], [len(means) - 1], "too warm", "reference")
    panel = Panel(f"Coach {coach} on a chart of its own", [shade, *layers], "subgroup", "degrees")
    found = int((alarms >= start).sum())
    return Scene(
        View([panel]), f"Alarms in the {len(means) - start} faulty subgroups: {found}.", {"found": found}
    )


@functools.cache
def _simulated_ranges(streams: int) -> tuple[Array, Array]:
    draws = np.random.default_rng(0).normal(size=(streams, 40_000))
    heights, edges = np.histogram(np.ptp(draws, axis=0), np.linspace(0, 8, 65), density=True)
    return np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)


@toy(streams=Knob("streams", [2, 3, 6, 12, 24], 6))
def healthy_ranges(*, streams: int) -> Scene:
    """How far apart healthy streams lie by chance."""
    x, y = _simulated_ranges(streams)
    limit = range_limit(_ALPHA, streams, np.inf)
    layers: list[Layer] = [
        Band(x, 0 * y, y),
        Line(x, y),
        Line([limit] * 2, [0, 0.65], "passed once in 370", "limit"),
    ]
    title = f"The range of {streams} healthy streams, 40,000 times"
    panel = Panel(title, layers, "standard errors", "how common", frame=(0, 8, 0, 0.65))
    caption = f"Once in 370 subgroups, {streams} healthy streams span more than {limit:.2f} standard errors."
    return Scene(View([panel]), caption, {"limit": limit})


def _faulty(rng: np.random.Generator, rows: int) -> Array:
    """Points of the plane for subgroups in which one stream is too high or too low."""
    shifts = _SHIFT * rng.choice([-1, 1], (rows, 1)) * _PLANE.T[rng.integers(3, size=rows)]
    return shifts + rng.normal(size=(rows, 2))


def _examples() -> list[Layer]:
    rng = np.random.default_rng(0)
    good = rng.normal(size=(150, 2))
    faulty = _faulty(rng, 70)
    faulty = faulty[np.abs(faulty).max(axis=1) < _EDGE]
    ends = 0.85 * _EDGE * np.vstack([_PLANE.T, -_PLANE.T]) / np.sqrt(2 / 3)
    names = [f"{n} {way}" for way in ("warm", "cold") for n in (1, 2, 3)]
    return [
        Points(good[:, 0], good[:, 1], style="reference"),
        Points(faulty[:, 0], faulty[:, 1], style="missing"),
        Words(ends[:, 0], ends[:, 1], names),
    ]


def _plane(title: str, layers: list[Layer]) -> Panel:
    frame = (-_EDGE, _EDGE, -_EDGE, _EDGE)
    return Panel(title, layers, "coach 1 against 2 and 3", "coach 2 against 3", frame=frame, square=True)


def _hexagon() -> Line:
    x, y = _RAYS.T * range_limit(_ALPHA, 3, np.inf) / np.ptp(_RAYS @ _PLANE, axis=1)
    return Line(x, y, style="limit")


def three_coaches() -> Scene:
    """Healthy and faulty subgroups of three streams, and the range chart's boundary."""
    panel = _plane("Subgroups of three coaches", [*_examples(), _hexagon()])
    return Scene(
        View([panel]),
        "Dots are healthy subgroups, crosses faulty ones. The range chart alarms outside the hexagon.",
    )


class _Rival(NamedTuple):
    network: MLPClassifier
    cutoff: float
    boundary: Array
    found: float


def _trained(neurons: int, x: Array, y: Array) -> MLPClassifier:
    """The best of a few starts on the training examples, since so small a network easily gets stuck."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        tries = [
            MLPClassifier((neurons,), solver="lbfgs", max_iter=60, random_state=seed).fit(x, y)
            for seed in range(3)
        ]
    return min(tries, key=lambda network: network.loss_)


@functools.cache
def _rivals() -> tuple[dict[int, _Rival], float]:
    """A network of each size, and the share of faults that the range finds. Each is tried on fresh subgroups."""
    rng = np.random.default_rng(1)
    radii = np.linspace(0, _EDGE, 300)
    rivals = {}
    x = np.vstack([rng.normal(size=(3000, 2)), _faulty(rng, 3000)])
    y = np.repeat([0, 1], 3000)
    good = rng.normal(size=(200_000, 2))
    faulty = _faulty(rng, 50_000)
    along_rays = (_RAYS[:, None] * radii[:, None]).reshape(-1, 2)
    for neurons in _NEURONS:
        network = _trained(neurons, x, y)
        cutoff = float(np.quantile(network.predict_proba(good)[:, 1], 1 - _ALPHA))
        beyond = network.predict_proba(along_rays)[:, 1].reshape(len(_RAYS), -1) > cutoff
        boundary = _RAYS.T * np.where(beyond.any(axis=1), radii[beyond.argmax(axis=1)], np.nan)
        found = float(np.mean(network.predict_proba(faulty)[:, 1] > cutoff))
        rivals[neurons] = _Rival(network, cutoff, boundary, found)
    return rivals, float(np.mean(np.ptp(faulty @ _PLANE, axis=1) > range_limit(_ALPHA, 3, np.inf)))


@toy(neurons=Knob("neurons", _NEURONS, 12), point=Handle((3.65, 0.0)))
def boundaries(*, neurons: int, point: tuple[float, float]) -> Scene:
    """A small network's boundary beside the range chart's, at the same false-alarm rate."""
    rivals, by_range = _rivals()
    network, cutoff, boundary, found = rivals[neurons]
    width = float(np.ptp(np.array(point) @ _PLANE))
    limit = range_limit(_ALPHA, 3, np.inf)
    output = float(network.predict_proba([point])[0, 1])
    layers: list[Layer] = [
        *_examples(),
        _hexagon(),
        Line(boundary[0], boundary[1]),
        Points([point[0]], [point[1]], style="alarm"),
    ]
    says = {True: "alarm", False: "no alarm"}
    caption = (
        f"At the triangle the range is {width:.2f}, against a limit of {limit:.2f}: {says[width > limit]}. "
        f"The network's output is {output:.3f}, against {cutoff:.3f}: {says[output > cutoff]}. "
        f"Of all faulty subgroups, the range finds {by_range:.0%} and this network {found:.0%}."
    )
    facts = {"range finds": by_range, "network finds": found, "alarms": (width > limit, output > cutoff)}
    return Scene(View([_plane("Range (dashed) and network (solid)", layers)]), caption, facts)
