"""What is usual of curves on a grid, and how far a curve departs from that in each of several ways."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.pca import Components

_SHARES = (0.8, 0.95, 0.995)  # of the variance, for T² on few, more and many components


@dataclass(frozen=True)
class Distance:
    """Mahalanobis's distance of centred features, with Ledoit and Wolf's shrunken covariance."""

    precision: Array

    @classmethod
    def of(cls, features: Array, floor: Array) -> Self:
        """No feature is taken to vary by less than `floor`."""
        n, sd = len(features), np.hypot(np.sqrt(np.mean(features**2, axis=0)), floor)
        z = features / sd
        sample, identity = z.T @ z / n, np.eye(len(sd))
        error = (np.mean(np.einsum("ij,ij->i", z, z) ** 2) - (sample**2).sum()) / n
        share = np.clip(error / max(((sample - identity) ** 2).sum(), 1e-300), 0.1 / n, 1)
        return cls(
            np.linalg.inv((1 - share) * sample + share * identity + np.diag((floor / sd) ** 2))
            / np.outer(sd, sd)
        )

    def __call__(self, features: Array) -> Array:
        return (features @ self.precision * features).sum(axis=1)

    def along(self, features: Array, directions: Array) -> tuple[Array, Array]:
        """The part of the distance that a move along each of directions[direction, feature] explains, and that move."""
        pull, stiffness = (
            features @ self.precision @ directions.T,
            (directions @ self.precision * directions).sum(axis=1),
        )
        return pull**2 / stiffness, pull / stiffness


def halves(values: Array) -> Array:
    """The mean of each variable over the first half of the points, and then over the second."""
    return np.hstack([half.mean(axis=2) for half in np.array_split(values, 2, axis=2)])


def moves(variables: int) -> Array:
    """The directions of `halves` in which one variable moves: throughout, in its first half, in its second."""
    return np.kron([[1, 1], [1, 0], [0, 1]], np.eye(variables))


def widths(points: int) -> list[float]:
    """The standard deviations, in points, of the windows that look for a local departure."""
    return sorted({0, max(points / 48, 0.8), max(points / 24, 1.6)})


def blurred(values: Array, width: float) -> Array:
    """A moving average along the points."""
    return scipy.ndimage.gaussian_filter1d(values, width, axis=-1) if width else values


def spectrum(values: Array) -> Array:
    """The power at twice as many frequencies as the points have, so that none falls between."""
    return np.abs(np.fft.rfft(values, 2 * values.shape[-1])) ** 2 / values.shape[-1]


@dataclass(frozen=True)
class ScanModel:
    """Curves are array[curve, variable, point], less the centre of their mode.

    Attributes:
        sd: Standardises them.
        shapes: For each variable, its principal components[component, point] above the noise.
        shrink: The share of each component's score that is signal. What the signals leave is the residual.
        joint: The components of all variables' scores together, and `sizes` the numbers of them for T².
        local: The standard deviation of the residual's moving average, by width, variable and point.
        power: The usual spectrum of the standardised residual.
    """

    centres: Array
    counts: Array
    sd: Array
    shapes: list[Array]
    shrink: list[Array]
    joint: Components
    sizes: Array
    levels: Distance
    local: Array
    power: Array

    @classmethod
    def of(
        cls, values: Array, modes: Array, n_modes: int, resolution: Array, like: "ScanModel | None"
    ) -> Self:
        """`resolution` is each variable's smallest step: a coarse sensor that seldom moves must not seem exact."""
        n, _, points = values.shape
        counts = np.bincount(modes, minlength=n_modes)
        centres = np.array(
            [values[(modes == mode) | (counts[mode] == 0)].mean(axis=0) for mode in range(n_modes)]
        )
        centred, floor = values - centres[modes], resolution[:, None] / 2
        sd = _steadied(np.mean(centred**2, axis=0), 0.02, floor)
        z = centred / sd
        shapes, shrink = (
            list(part) for part in zip(*(_signal(z[:, v]) for v in range(len(sd))), strict=True)
        )
        joint = Components.of(np.hstack([z[:, v] @ shape.T for v, shape in enumerate(shapes)]))
        sizes = (
            np.minimum(np.searchsorted(np.cumsum(joint.shares), _SHARES), n // 4)
            if like is None
            else like.sizes
        )
        levels = Distance.of(halves(centred), np.tile(resolution, 2) / np.sqrt(2 * points))
        model = cls(centres, counts, sd, shapes, shrink, joint, sizes, levels, np.empty(0), np.empty(0))
        residuals = model.split(z)[1]
        local = [
            _steadied(np.mean(blurred(residuals, w) ** 2, axis=0), 0.3, floor / sd / np.sqrt(1 + w))
            for w in widths(points)
        ]
        return replace(
            model,
            local=np.array(local),
            power=_steadied(spectrum(residuals / local[0]).mean(axis=0), 0.25, 0.5) ** 2,
        )

    def trust(self, modes: Array) -> Array:
        """A factor for each curve. The centre of a rare mode is uncertain, which must not count against its curves."""
        counts = np.maximum(self.counts, 1)
        return np.sqrt((1 + 1 / counts.max()) / (1 + 1 / counts[modes]))[:, None, None]

    def centred(self, values: Array, modes: Array) -> Array:
        """Curves less their centre, as far as that is known."""
        return (values - self.centres[modes]) * self.trust(modes)

    def split(self, z: Array) -> tuple[Array, Array]:
        """The scores of all variables side by side, and the residuals."""
        scores = [z[:, v] @ shape.T for v, shape in enumerate(self.shapes)]
        signals = [
            own * share @ shape for own, share, shape in zip(scores, self.shrink, self.shapes, strict=True)
        ]
        return np.hstack(scores), z - np.stack(signals, axis=1)

    def departures(self, centred: Array, missing: Array) -> dict[str, Array]:
        """Each kind as chi-squared-like values[curve, part]. The last three have their parts by variable."""
        scores, residuals = self.split(centred / self.sd)
        residuals, means = np.where(missing, 0, residuals), halves(centred)
        t2 = np.cumsum((scores @ self.joint.vectors) ** 2 / self.joint.eigenvalues, axis=1)
        noise, read = residuals / self.local[0], np.maximum((~missing).mean(axis=2), 1e-9)
        windows = zip(widths(centred.shape[2]), self.local, strict=True)
        return {
            "pattern": t2[:, np.minimum(self.sizes, t2.shape[1] - 1)],
            "levels": self.levels(means)[:, None],
            "level": self.levels.along(means, moves(len(self.sd)))[0].max(axis=1, keepdims=True),
            "local": np.hstack(
                [((blurred(residuals, width) / sd) ** 2).max(axis=2) for width, sd in windows]
            ),
            "noise": (noise**2).mean(axis=2) / read,
            "ripple": (spectrum(noise) / self.power).max(axis=2),
        }


def _steadied(variance: Array, pooled: float, floor: Array | float) -> Array:
    """A standard deviation along the points, from their neighbours too and in the share `pooled` from all."""
    near = np.maximum(scipy.ndimage.uniform_filter1d(variance, 3, axis=-1), 0)
    sd = np.sqrt((1 - pooled) * near + pooled * variance.mean(axis=-1, keepdims=True))
    return np.maximum(sd, np.maximum(floor, 1e-150))


def _signal(z: Array) -> tuple[Array, Array]:
    """The components larger than pure noise would give (Marchenko and Pastur), and their shares of signal."""
    (n, points), found = z.shape, Components.of(z)
    if not len(found.eigenvalues):
        return np.zeros((0, points)), np.zeros(0)
    ratio, spread = (
        min(n, points) / max(n, points),
        np.pad(found.eigenvalues, (0, max(min(n - 1, points) - len(found.eigenvalues), 0))),
    )
    edge = np.median(spread) * (1 + np.sqrt(ratio)) ** 2 / (1 - ratio / 3)
    k = int(np.clip((found.eigenvalues > edge).sum(), 1, max(min(n // 4, points // 2), 1)))
    noise = found.eigenvalues[k:].sum() / (points - k)
    return found.vectors[:, :k].T, np.clip(1 - noise / found.eigenvalues[:k], 0, 1)
