"""What is usual of curves on a grid, and how surprising a departure from that is.

The method is this kit's own, made of published parts. The readings of a curve are not smoothed. They are taken
less the centre of their mode, and standardised point by point, to z. Each variable's z is split into a signal, on
its principal components above the noise (Marchenko and Pastur, 1967), and a residual r. Then seven kinds of departure
are measured:

    pattern     Hotelling's T² of all variables' scores, on few, more and many components
    levels      Mahalanobis's distance of the variables' means over each half (Ledoit and Wolf, 2004)
    level       the largest part of that distance that a move of one variable explains
    local       the largest squared moving average of r, for each variable and width: a scan statistic
    noise       the mean of r², for each variable
    ripple      the largest ratio of the periodogram of r to the usual one, for each variable (Fisher, 1929)
    neighbours  the squared distance of z to the nearest reference curve (Ramaswamy et al., 2000)

Each departure d becomes a surprise, which is about minus the logarithm of its probability in control. It comes from
a power tail through the largest k of n held-out values (Hill, 1975), which begins at u and has the slope γ. A kind
has a weight w, which its m parts share by Bonferroni's rule:

    surprise = (log d - log u) / γ + log(w n / (k m)).

A batch's duration has a surprise too. The score is log(1 + exp(largest surprise)). These tails only put the kinds
on one scale; the limits come from the ranks of the score.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.profiles.curve_chart import durations
from spckit.core.assessment import Scores
from spckit.core.pca import Components

KINDS = {
    "pattern": "the overall pattern",
    "levels": "the levels together",
    "level": "one variable's level",
    "local": "a local departure",
    "noise": "the noise",
    "ripple": "the strongest wave",
    "neighbours": "the distance to the nearest curve",
}

_VARIANCE_SHARES = (0.8, 0.95, 0.995)  # for T² on few, more and many components
_CURVES_PER_COMPONENT = 4  # with fewer, a component is mostly sampling error
# The shares of a variance that come from all points. A curve's spread really varies along it; that of its
# residuals and their spectrum varies less, and a value that is small by chance would raise false alarms.
_POOLED_IN_CURVE = 0.02
_POOLED_IN_WINDOW = 0.3
_POOLED_IN_SPECTRUM = 0.25
_WINDOW_REACH = 4  # standard deviations, beyond which a Gaussian window has next to no weight
_LEAST_AMPLITUDE = 0.5  # of the usual spectrum, where white noise has 1
_MOST_NEIGHBOURS = 1000  # so that the time of a fit grows only linearly with the number of curves
_TINY = 1e-300  # keeps a divisor from being zero


@dataclass(frozen=True)
class Distance:
    """Mahalanobis's squared distance of centred features, with Ledoit and Wolf's (2004) shrunken covariance."""

    precision: Array

    @classmethod
    def of(cls, features: Array, floor: Array) -> Self:
        """Learn from features[curve, feature]. None is taken to have a standard deviation below its `floor`."""
        n = len(features)
        sd = np.hypot(np.sqrt(np.mean(features**2, axis=0)), floor)
        z = features / sd
        sample = z.T @ z / n
        identity = np.eye(len(sd))
        sampling_error = (np.mean(np.einsum("ij,ij->i", z, z) ** 2) - (sample**2).sum()) / n
        from_identity = max(((sample - identity) ** 2).sum(), _TINY)
        shrinkage = np.clip(sampling_error / from_identity, 0.1 / n, 1)  # a little keeps it invertible
        correlation = (1 - shrinkage) * sample + shrinkage * identity + np.diag((floor / sd) ** 2)
        return cls(np.linalg.inv(correlation) / np.outer(sd, sd))

    def __call__(self, features: Array) -> Array:
        return (features @ self.precision * features).sum(axis=1)

    def along(self, features: Array, directions: Array) -> Array:
        """The part of each curve's distance that a move along each of directions[direction, feature] explains."""
        projections = features @ self.precision @ directions.T
        return projections**2 / self(directions)


@dataclass(frozen=True)
class ScanModel:
    """The usual curves. Here curves are array[curve, variable, point].

    Attributes:
        centres: The mean curve of each mode.
        counts: The number of curves in each mode.
        sd: The standard deviation about the centres, by variable and point.
        shapes: For each variable, its principal components[component, point] above the noise.
        shrink: The share of each component's score that is signal. What the signals leave is the residual.
        joint: The components of all variables' scores together.
        sizes: For each T², the position of the last of those that it sums.
        levels: The distance of the variables' means over each half of the domain.
        local: The standard deviation of the residual's moving average, by width, variable and point.
        power: The usual spectrum of the standardised residual.
        neighbours: Reference curves, centred and standardised. A chart saved by release 0.2 has none.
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
    neighbours: Array | None = None

    @classmethod
    def of(
        cls, values: Array, modes: Array, n_modes: int, resolution: Array, like: "ScanModel | None"
    ) -> Self:
        """Learn from reference curves.

        Args:
            values: The curves.
            modes: Each curve's mode, counted from 0.
            n_modes: The number of modes.
            resolution: Each variable's smallest step. A coarse sensor that seldom moves must not seem exact.
            like: A model whose numbers of components for T² are to be kept.

        Returns:
            The model, as yet without neighbours.
        """
        n, n_variables, points = values.shape
        counts = np.bincount(modes, minlength=n_modes)
        centres = np.array([values[rows].mean(axis=0) for rows in members(modes, n_modes)])
        centred = _less_centres(values, centres, modes)
        half_step = resolution[:, None] / 2
        sd = _pooled_sd(_sum_of_squares(centred) / n, _POOLED_IN_CURVE, half_step)

        shapes = []
        shrink = []
        scores = []
        local = []
        power = []
        for v in range(n_variables):
            z = centred[:, v] / sd[v]
            components = Components.of(z)
            signal_shares = _signal_shares(components.eigenvalues, n, points)
            shapes.append(components.vectors[:, : len(signal_shares)].T)
            shrink.append(signal_shares)
            scores.append(z @ shapes[v].T)
            residuals = _condensed_residuals(z, components, signal_shares)
            local.append(_local_sd(residuals, half_step[v] / sd[v]))
            power.append(_usual_power(residuals / local[v][0]))

        joint = Components.of(np.hstack(scores))
        if like is None:
            sizes = np.minimum(
                np.searchsorted(np.cumsum(joint.shares), _VARIANCE_SHARES), n // _CURVES_PER_COMPONENT
            )
        else:
            sizes = like.sizes

        # Half a step, averaged over half of the points.
        levels = Distance.of(_half_means(centred), floor=np.tile(resolution, 2) / np.sqrt(2 * points))
        return cls(
            centres,
            counts,
            sd,
            shapes,
            shrink,
            joint,
            sizes,
            levels,
            np.stack(local, axis=1),
            np.array(power),
        )

    def with_neighbours(self, values: Array, modes: Array, rows: Array) -> Self:
        """The same model with the curves in these `rows` as its neighbours, or an even sample if they are many."""
        n = len(rows)
        chosen = rows[np.linspace(0, n - 1, min(n, _MOST_NEIGHBOURS)).round().astype(int)]
        neighbours = self.centred(values[chosen], modes[chosen])
        neighbours /= self.sd
        return replace(self, neighbours=neighbours)

    def trust(self, modes: Array) -> Array:
        """A factor for each curve. The centre of a rare mode is uncertain, which must not count against it."""
        # A new curve less the mean of n others has 1 + 1/n times the variance.
        inflation = 1 + 1 / np.maximum(self.counts, 1)
        return np.sqrt(inflation.min() / inflation[modes])[:, None, None]

    def centred(self, values: Array, modes: Array) -> Array:
        """Curves less the centres of their modes, as far as those are known."""
        centred = _less_centres(values, self.centres, modes)
        centred *= self.trust(modes)
        return centred

    def split(self, z: Array) -> tuple[Array, Array]:
        """Of standardised curves, the scores of all variables side by side, and the residuals."""
        scores = [z[:, v] @ shapes.T for v, shapes in enumerate(self.shapes)]
        signals = [
            own * share @ shapes for own, share, shapes in zip(scores, self.shrink, self.shapes, strict=True)
        ]
        return np.hstack(scores), z - np.stack(signals, axis=1)

    def departures(self, centred: Array, missing: Array) -> dict[str, Array]:
        """Measure curves in each way.

        Args:
            centred: The curves less their centres.
            missing: Which of their readings were filled in.

        Returns:
            For each of `KINDS`, values[curve, part] that are distributed somewhat like chi-squared.
        """
        _, n_variables, points = centred.shape
        z = centred / self.sd
        scores, residuals = self.split(z)
        residuals[missing] = 0
        t2 = np.cumsum((scores @ self.joint.vectors) ** 2 / self.joint.eigenvalues, axis=1)
        means = _half_means(centred)
        windows = [
            ((average / sd) ** 2).max(axis=2)
            for average, sd in zip(moving_averages(residuals, _widths(points)), self.local, strict=True)
        ]
        noise = residuals / self.local[0]
        share_read = np.maximum((~missing).mean(axis=2), 1e-9)
        departures = {
            "pattern": t2[:, np.minimum(self.sizes, t2.shape[1] - 1)],
            "levels": self.levels(means)[:, None],
            "level": self.levels.along(means, _single_moves(n_variables)).max(axis=1, keepdims=True),
            "local": np.hstack(windows),
            "noise": (noise**2).mean(axis=2) / share_read,
            "ripple": (_periodogram(noise) / self.power).max(axis=2),
        }
        if self.neighbours is not None:
            departures["neighbours"] = _to_nearest(z, self.neighbours)[:, None]
        return departures


def members(modes: Array, n_modes: int) -> list[Array]:
    """A mask of each mode's curves. All the curves stand in for a mode that has none here."""
    masks = [modes == mode for mode in range(n_modes)]
    return [mask if mask.any() else ~mask for mask in masks]


def _less_centres(values: Array, centres: Array, modes: Array) -> Array:
    """Curves less the centres of their modes. They can be large, so only one new array is made."""
    own_centres = centres[modes]
    return np.subtract(values, own_centres, out=own_centres)


def _to_nearest(z: Array, neighbours: Array) -> Array:
    """Each curve's squared distance to the nearest of the neighbours."""
    size = neighbours[0].size
    others = neighbours.reshape(-1, size)
    lengths = np.vecdot(others, others)
    # In blocks, so that the table of distances stays small however many curves are judged.
    blocks = np.array_split(z.reshape(-1, size), len(z) // _MOST_NEIGHBOURS + 1)
    distances = [np.vecdot(block, block) + (lengths - 2 * block @ others.T).min(axis=1) for block in blocks]
    return np.maximum(np.concatenate(distances), 0)


def _signal_shares(eigenvalues: Array, n: int, points: int) -> Array:
    """For each of a variable's components that is larger than pure noise would give, its share of signal."""
    if not len(eigenvalues):
        return np.zeros(0)
    # By Marchenko and Pastur's law, the eigenvalues of noise with variance 1 reach (1 + √ratio)², and their
    # median is about 1 - ratio / 3. The observed median gives the variance (Gavish and Donoho, 2014).
    ratio = min(n, points) / max(n, points)
    zeros = max(min(n - 1, points) - len(eigenvalues), 0)
    median = np.median(np.pad(eigenvalues, (0, zeros)))
    largest_of_noise = median * (1 + np.sqrt(ratio)) ** 2 / (1 - ratio / 3)
    most = max(min(n // _CURVES_PER_COMPONENT, points // 2), 1)
    kept = int(np.clip((eigenvalues > largest_of_noise).sum(), 1, most))
    noise = eigenvalues[kept:].sum() / (points - kept)
    return np.clip(1 - noise / eigenvalues[:kept], 0, 1)


def _condensed_residuals(z: Array, components: Components, signal_shares: Array) -> Array:
    """Rows[row, point] that stand for the residuals of one variable's z[curve, point], however many those are.

    The mean square of any linear function of the residuals, such as a moving average, is its sum of squares over
    these rows. Each is what the signal leaves of one component, and that suffices because those are uncorrelated.
    """
    n, points = z.shape
    lengths = np.sqrt(components.eigenvalues * (n - 1) / n)
    lengths[: len(signal_shares)] *= 1 - signal_shares
    rows = np.ascontiguousarray((components.vectors * lengths).T)
    has_all_components = len(rows) >= min(n - 1, points)
    if has_all_components:
        return rows
    # Curves without noise have components too small to be found, and those may be all of their residuals.
    return np.vstack([rows, components.residuals(z) / np.sqrt(n)])


def _local_sd(condensed: Array, half_step: Array) -> Array:
    """The standard deviation of the moving averages of one variable's `condensed` residuals, by width and point."""
    widths = _widths(len(half_step))
    variances = np.array([_sum_of_squares(average) for average in moving_averages(condensed, widths)])
    return _pooled_sd(variances, _POOLED_IN_WINDOW, half_step / np.sqrt(1 + np.array(widths))[:, None])


def _usual_power(condensed: Array) -> Array:
    """The mean periodogram of one variable's residuals, from the `condensed` ones."""
    spectrum = _periodogram(condensed).sum(axis=0)
    return _pooled_sd(spectrum, _POOLED_IN_SPECTRUM, _LEAST_AMPLITUDE) ** 2


def _sum_of_squares(values: Array) -> Array:
    """Over the first axis."""
    return np.einsum("i...,i...->...", values, values)


def _pooled_sd(variance: Array, pooled: float, floor: Array | float) -> Array:
    """A standard deviation at each point, from its two neighbours too, and in the share `pooled` from all."""
    near = np.maximum(scipy.ndimage.uniform_filter1d(variance, 3, axis=-1), 0)
    sd = np.sqrt((1 - pooled) * near + pooled * variance.mean(axis=-1, keepdims=True))
    return np.maximum(sd, np.maximum(floor, np.sqrt(_TINY)))


def _half_means(values: Array) -> Array:
    """The mean of each variable over the first half of the points, and then over the second."""
    return np.hstack([half.mean(axis=2) for half in np.array_split(values, 2, axis=2)])


def _single_moves(n_variables: int) -> Array:
    """The directions of `_half_means` in which one variable moves: throughout, or in either half."""
    return np.kron([[1, 1], [1, 0], [0, 1]], np.eye(n_variables))


def _widths(points: int) -> list[float]:
    """The windows' standard deviations in points: one reading, and half an hour and an hour of a day's curve."""
    narrow = max(points / 48, 0.8)  # a narrower window would be one reading again
    return [0, narrow, 2 * narrow]


def moving_averages(values: Array, widths: Iterable[float]) -> Iterator[Array]:
    """Along the points, with Gaussian weights of each width in turn. A curve is mirrored at its ends.

    Such an average only damps each term of the curve's cosine transform. Done that way, a wide window takes no
    longer than a narrow one.
    """
    terms = scipy.fft.dct(values)
    for width in widths:
        yield scipy.fft.idct(terms * _damping(values.shape[-1], width), overwrite_x=True) if width else values


@lru_cache(maxsize=16)
def _damping(points: int, width: float) -> Array:
    """The factor by which a Gaussian window multiplies each term of a cosine transform."""
    reach = int(_WINDOW_REACH * width + 0.5)
    offsets = np.arange(-reach, reach + 1)
    weights = np.exp(-((offsets / width) ** 2) / 2)
    period = 2 * points  # of a curve and its mirror image
    window = np.bincount(offsets % period, weights / weights.sum(), minlength=period)
    return scipy.fft.rfft(window).real[:points]


def _periodogram(values: Array) -> Array:
    """The power at twice as many frequencies as the points have, so that no wave falls between two."""
    points = values.shape[-1]
    return np.abs(scipy.fft.rfft(values, 2 * points)) ** 2 / points


# Surprises: departures of different kinds on one scale.

Surprises = dict[str, Array]  # by kind, array[curve, part]

_PRIOR_WEIGHT = 4  # a part's slope is drawn towards that of its kind, as by so many values
# The floors of a slope keep a reference that hardly varies from making every departure a surprise.
_LEAST_SLOPE_OF_KIND = 0.02
_LEAST_SLOPE_OF_DURATION = 0.2


# Each kind's weight in the sharing of alpha. The first three see much the same, so they count as one; the local
# kind counts once for each width; and the neighbours, which see departures of any shape, count twice.
_WEIGHTS = {
    "pattern": 1 / 3,
    "levels": 1 / 3,
    "level": 1 / 3,
    "local": 3,
    "noise": 1,
    "ripple": 1,
    "neighbours": 2,
}
# The limits of a chart saved by release 0.2 were set with these.
_WEIGHTS_WITHOUT_NEIGHBOURS = {"pattern": 1, "levels": 1, "level": 1, "local": 2, "noise": 1, "ripple": 1}


def surprises_of(scores: Scores, reference: Scores, in_reference: Array | bool = False) -> Surprises:
    """Put departures of all kinds on one scale.

    Args:
        scores: The departures of some curves, and their durations less the usual ones.
        reference: The same of curves in control, held out.
        in_reference: Which of the curves are among those. Each is left out of its own tail, as a new one would be.

    Returns:
        For each kind and duration, surprises[curve, part].
    """
    leave_out = np.reshape(in_reference, (-1, 1))
    weights = _WEIGHTS if "neighbours" in reference else _WEIGHTS_WITHOUT_NEIGHBOURS
    surprises = {
        kind: _departure_surprise(scores[kind], reference[kind], leave_out) + np.log(weight)
        for kind, weight in weights.items()
    }
    names = list(durations(scores))
    for name in names:
        surprises[name] = _duration_surprise(scores[name], reference[name], leave_out) - np.log(len(names))
    return surprises


def score_of(surprises: Surprises) -> Array:
    """log(1 + exp(largest surprise)), which is positive, written so that it cannot overflow."""
    largest = np.hstack(list(surprises.values())).max(axis=1)
    return np.maximum(largest, 0) + np.log1p(np.exp(-np.abs(largest)))


def _departure_surprise(values: Array, reference: Array, leave_out: Array) -> Array:
    """By a power tail, which is an exponential one in the logarithm."""
    floor = np.maximum(1e-3 * reference.mean(axis=0), 1e-12)  # zero has no logarithm
    logs = np.log(np.maximum(values, floor))
    reference_logs = np.log(np.maximum(reference, floor))
    return _tail_surprise(logs, reference_logs, leave_out, least_typical=_LEAST_SLOPE_OF_KIND, least=0)


def _duration_surprise(values: Array, reference: Array, leave_out: Array) -> Array:
    """Of a duration less the usual one, by an exponential tail in the root of its size.

    A power tail would overlook six standard deviations, and a plain exponential one be startled by every hold-up.
    """
    # Durations that hardly vary are ticks of a clock, so one tick more or less is no surprise.
    smallest_step = np.diff(np.unique(reference)).min() if np.ptp(reference) else 0
    tick = max(smallest_step, 1e-6)

    def root(overruns: Array) -> Array:
        return np.sqrt(np.abs(overruns) / tick + 1)[:, None]

    least = _LEAST_SLOPE_OF_DURATION
    return _tail_surprise(root(values), root(reference), leave_out, least_typical=least, least=least)


def _tail_surprise(
    values: Array, reference: Array, leave_out: Array, *, least_typical: float, least: float
) -> Array:
    """Of values[curve, part], by an exponential tail through the top quarter of the reference.

    Each part has its own tail, so a sensor that often jumps cannot use up the false alarms of the others.
    """
    n, parts = reference.shape
    ordered = np.sort(reference, axis=0)
    top = max(n // 4, 2)
    threshold = ordered[-top - 1]
    total = (ordered[-top:] - threshold).sum(axis=0)
    typical_slope = max(float(np.median(total / top)), least_typical)

    excess = values - threshold
    in_own_tail = leave_out & (excess > 0)
    others_total = np.where(in_own_tail, total - excess, total)
    others = np.where(in_own_tail, top - 1, top)
    slope = (others_total + _PRIOR_WEIGHT * typical_slope) / (others + _PRIOR_WEIGHT)
    return excess / np.maximum(slope, least) + np.log(n / top / parts)
