"""The likeliest fault in one variable of a curve, given the other variables.

Each candidate shape is fitted by generalised least squares, and gains the fall in the curve's squared Mahalanobis
distance, less a charge for the choices made in placing it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.scan.model import ScanModel, blurred
from spckit.charts.profiles.stretch import Stretch

_CHARGES = {"level": 0, "slope": 2, "spike": 7, "bump": 8, "shift": 10, "ripple": 10}
_PLACES = 20  # at which a window of each width is tried
_FEWEST_CYCLES = 4  # a slower wave is a pattern


class Fault(NamedTuple):
    """`difference` is from what was expected; for a slope, the gain from start to end.

    For noise it is the standard deviation, beside the `usual` one; for a ripple the amplitude, with the period
    as `peak`.
    """

    kind: str
    evidence: float
    start: float
    end: float
    peak: float
    difference: float
    usual: float = np.nan


class Suspect:
    """Variable `v` of centred[variable, point]: scores that are correlated with the others', plus white noise."""

    def __init__(
        self, model: ScanModel, precision: Array, v: int, t: Array, centred: Array, read: Array
    ) -> None:
        self.t, self.read, self.sd, self.components = t, read, model.sd[v], model.shapes[v]
        first = sum(len(shape) for shape in model.shapes[:v])
        own, scores = slice(first, first + len(self.components)), model.split(centred[None] / model.sd)[0][0]
        self.precision = precision[own, own]
        suggested = scores[own] - np.linalg.solve(self.precision, precision[own] @ scores)
        self.expected = suggested @ self.components * self.sd
        self.centred, self.difference = centred[v].copy(), centred[v] - self.expected
        # The components take up part of the noise, so the residuals understate it.
        self.free = 1 - len(self.components) / len(t)
        self.noise = model.local[0, v] / np.sqrt(1 - (1 - (1 - model.shrink[v]) ** 2).sum() / len(t))

    def _parts(self, shapes: Array) -> tuple[Array, Array]:
        """The scores, and the residuals in standard deviations of the noise."""
        scores = shapes / self.sd @ self.components.T
        return scores, (shapes / self.sd - scores @ self.components) * self.read / self.noise

    def _pull(self, shapes: Array) -> Array:
        """The inverse covariance times each shape."""
        scores, residuals = self._parts(shapes)
        residuals = residuals / self.noise
        return (
            (scores @ self.precision - residuals @ self.components.T) @ self.components + residuals
        ) / self.sd

    def _candidates(self, pull: Array) -> Iterator[tuple[str, Array]]:
        """Each kind with its shapes[shape, point], of height 1."""
        points, progress = np.arange(len(self.t)), (self.t - self.t[0]) / np.ptp(self.t)
        yield "level", np.ones((1, len(points)))
        yield "slope", progress - np.array([[0.5], [0], [1]])
        for width in (0, *np.geomspace(0.7, max(len(points) / 8, 1), 12)):
            size = np.abs(blurred(pull * self.noise * self.sd, width)) * self.read
            places = points[:: max(int(width / 2), 1)]
            offsets = points - places[np.argsort(-size[places])[:_PLACES], None]
            yield (
                ("bump", np.exp(-((offsets / width) ** 2) / 2)) if width else ("spike", 1.0 * (offsets == 0))
            )
        edges = np.unique(np.linspace(0, len(points), 25).round())
        starts, ends = (edges[side][:, None] for side in np.triu_indices(len(edges), 2))
        yield "shift", 1.0 * ((points >= starts) & (points < ends))
        waves = np.fft.rfft(pull, 8 * len(points))
        if len(points) > 4 * _FEWEST_CYCLES:
            wave = 8 * _FEWEST_CYCLES + np.abs(waves[8 * _FEWEST_CYCLES :]).argmax()
            yield "ripple", np.cos(np.pi * wave * points / 4 / len(points) + np.angle(waves[wave]))[None]

    def likeliest(self, *, fine: bool, broad: bool) -> Fault:
        """A simple shape if one accounts for the departure, else noise or a pattern.

        `fine` and `broad` say which sorts of departure the chart has seen.
        """
        pull, fits = self._pull(self.difference), []
        for kind, shapes in self._candidates(pull):
            if fine or kind not in ("spike", "ripple"):
                heights = shapes @ pull / np.maximum((self._pull(shapes) * shapes).sum(axis=1), 1e-300)
                gains = heights * (shapes @ pull) - _CHARGES[kind]
                fits.append((gains.max(), kind, shapes[gains.argmax()], heights[gains.argmax()]))
        gain, kind, shape, height = max(fits, key=lambda fit: fit[0])

        scores, residuals = self._parts(self.difference)
        smooth, rough = scores @ self.precision @ scores, fine * residuals @ residuals
        n_smooth, n_rough = max(len(scores), 1), fine * self.read.sum() * self.free
        pattern, noise = _inflation(smooth, n_smooth), _inflation(rough, n_rough)
        # The sharp edge of a wide departure can fit best as a small bump, which is not what anyone would see.
        fault, rest = np.abs(height * shape / self.sd), np.abs((self.difference - height * shape) / self.sd)
        edge = broad and kind in ("bump", "shift") and np.mean(rest**2) > max(3, np.mean(fault**2))
        if not edge and gain > min(pattern + noise, 0.6 * (smooth + rough - n_smooth - n_rough)):
            return self._described(kind, gain, shape, height)
        spread = np.median(residuals[self.read] ** 2) > 0.15 * np.mean(
            residuals[self.read] ** 2
        )  # 0.45 if normal
        if noise > pattern and spread and residuals[1:] @ residuals[:-1] < 0.5 * rough:
            usual = np.sqrt(np.mean((self.noise * self.sd) ** 2))
            now = usual * np.sqrt(rough / n_rough)
            # Noise often grows with the level, and then the level is the news.
            if not broad or np.mean((self.centred / np.maximum(self.sd, now)) ** 2) < 9:
                return Fault("noise", noise, self.t[0], self.t[-1], np.nan, now, usual)
        stretch = Stretch.find(self.t, self.centred, self.sd)
        return Fault("pattern", pattern + noise, stretch.start, stretch.end, stretch.peak, stretch.difference)

    def _described(self, kind: str, gain: float, shape: Array, height: float) -> Fault:
        t, peak = self.t, np.nan
        start, end = t[[0, -1]]
        if kind == "shift" and shape.mean() > 0.85:
            kind = "level"
        if kind in ("spike", "bump", "shift"):
            start, end = t[shape > 0.25][[0, -1]]
            peak = (start + end) / 2 if kind == "shift" else t[shape.argmax()]
        elif kind == "ripple":
            wave = np.abs(np.fft.rfft(shape, 8 * len(t))).argmax()
            peak = 8 * len(t) / wave * np.ptp(t) / (len(t) - 1)
        elif kind == "level" and self.centred.mean() * height < 0.4 * height**2:
            kind = "relation"  # near its usual level, but not where the others put it
        elif kind == "level":
            height = self.centred.mean()
        return Fault(kind, gain, start, end, peak, height)


def _inflation(distance: float, freedom: float) -> float:
    """The gain of supposing only that the variance has grown."""
    return distance - freedom - freedom * np.log(distance / freedom) if distance > freedom > 0 else 0.0
