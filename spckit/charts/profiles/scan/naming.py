"""Naming a fault: its variable, kind, place and size. The search itself is that of `fault.likeliest`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from spckit.base.arrays import Array
from spckit.charts.profiles.fault import MOST_FAULTS, Fit, OneOf, edges, intervals, likeliest
from spckit.charts.profiles.scan.model import ScanModel, moving_averages, surprises_of
from spckit.charts.profiles.stretch import UNUSUAL, Differences, Stretch
from spckit.core.assessment import Inputs, Scores

HAVE_A_PLACE = ("spike", "bump", "shift", "pattern", "neighbours")
_BY_VARIABLE = ("local", "noise", "ripple")  # the kinds that each variable has of its own
_NAMED_NEIGHBOURS = 3  # enough to show how much like curves differ, and few enough for a sentence
# Roughly twice the logarithm of the number of separate shapes in a family, which is what its best gains by chance.
_CHARGES = {"level": 0, "slope": 2, "spike": 7, "bump": 8, "shift": 10, "ripple": 10}
_BUMP_WIDTHS = 12  # from about one point to an eighth of the domain
_PLACES = 20  # the most promising, at which a bump of each width is tried
_SHIFT_PARTS = 24  # a shift starts and ends at their edges: the hours of a day's curve
_FEWEST_CYCLES = 4  # a slower wave is a pattern
_PADDING = 8  # a ripple's frequency is found to an eighth of a cycle
_MOST_OF_IT = 0.6  # a shape that explains this share of the excess distance is the fault
_NEARLY_ALL = 0.85  # a shift over this share of the domain is a change of level
_OWN_SHARE = 0.4  # a variable that itself moved by less of the fitted change has not changed its level


class Fault(NamedTuple):
    """A fault in one variable, in that variable's units.

    Attributes:
        kind: level, relation, slope, spike, bump, shift, ripple, noise, pattern or neighbours.
        evidence: Its gain in squared distance.
        start: Its first t.
        end: Its last t.
        peak: The t at which it is largest; for a ripple, the period.
        difference: From what was expected. For a slope it is the rise from start to end, for a ripple the
            amplitude, and for noise the standard deviation.
        usual: For noise, the usual standard deviation.
        expected: The curve that `difference` is measured from, less the centre; None for the centre itself.
    """

    kind: str
    evidence: float
    start: float
    end: float
    peak: float
    difference: float
    usual: float = np.nan
    expected: Array | None = None

    @property
    def than(self) -> str:
        """What the readings are compared with: the "usual" curve, or one that is "expected" of this one."""
        return "usual" if self.expected is None else "expected"


def read_off(fault: Fault, differences: Differences) -> Fault:
    """A fitted fault with the size that the readings show. Noise and ripple are measured on them already."""
    if fault.kind in HAVE_A_PLACE:
        stretch = differences.within(Stretch(fault.start, fault.end, fault.peak, fault.difference))
        # Noise decides which reading of a plateau is highest, so its middle one stands for it.
        middle = differences.t[np.abs(differences.t - (stretch.start + stretch.end) / 2).argmin()]
        peak = middle if fault.kind == "shift" else stretch.peak
        return fault._replace(start=stretch.start, end=stretch.end, peak=peak, difference=stretch.difference)
    if fault.kind in ("level", "relation"):
        return fault._replace(difference=differences.values.mean())
    if fault.kind == "slope":
        progress = (differences.t - fault.start) / (fault.end - fault.start)
        return fault._replace(difference=np.polyfit(progress, differences.values, 1)[0])
    return fault


def name_faults(
    model: ScanModel, t: Array, curve: Inputs, reference: Scores, limit: float
) -> dict[int, tuple[float, Fault]]:
    """By variable, the faults of one curve, each with the surprise that was left when it was named.

    A large fault is surprising in several ways, and in its neighbours too. So the likeliest fault is named, its
    variable is put back to what the others suggest, and another is sought only if the curve would still alarm.
    """
    n_variables = len(model.sd)
    centred = curve["x"] - model.centres[curve["mode"]]
    missing = curve["missing"]
    score_precision = _score_precision(model)
    named: dict[int, tuple[float, Fault]] = {}
    while len(named) < min(MOST_FAULTS, n_variables):
        surprises = surprises_of(model.departures(centred * model.trust(curve["mode"]), missing), reference)
        surprises.pop("neighbours", None)  # these faults are departures from the centre
        own = np.vstack([surprises[kind].reshape(-1, n_variables) for kind in _BY_VARIABLE]).max(axis=0)
        own[list(named)] = -np.inf
        shared = max(values.max() for kind, values in surprises.items() if kind not in _BY_VARIABLE)
        surprise = float(max(own.max(), shared))
        if named:
            # Putting a variable back is not exact, so a further fault must be clear, and not dwarfed.
            largest = max(earlier for earlier, _ in named.values())
            if surprise < max(limit + 1, largest / 2):
                break

        points_to_one = own.max() > shared
        unnamed = [v for v in range(n_variables) if v not in named]
        suspects = {
            v: _Suspect(model, score_precision, v, t, centred[0], read=~missing[0, v])
            for v in ([int(own.argmax())] if points_to_one else unnamed)
        }
        faults = {
            v: suspect.fault(fine=own[v] > min(limit, shared), broad=shared > min(limit, own[v]))
            for v, suspect in suspects.items()
        }
        worst = max(faults, key=lambda v: faults[v].evidence)
        named[worst] = (surprise, faults[worst])
        centred[0, worst] = suspects[worst].expected
    return named


def nearest(model: ScanModel, curve: Array, others: Array) -> Array:
    """The positions of the few others[curve, variable, point] that are most like a curve, the nearest first."""
    distances = (((others - curve) / model.sd) ** 2).sum(axis=(1, 2))
    return np.argsort(distances, kind="stable")[:_NAMED_NEIGHBOURS]


def unlike_neighbours(model: ScanModel, t: Array, curve: Array, neighbours: Array) -> tuple[int, Fault]:
    """The variable in which a curve is farthest from the mean of its neighbours, and where. Both are centred."""
    difference = curve - neighbours.mean(axis=0)
    distances = ((difference / model.sd) ** 2).sum(axis=1)
    v = int(distances.argmax())
    stretch = Stretch.find(t, difference[v], model.sd[v])
    return v, Fault("neighbours", distances[v], **asdict(stretch), expected=neighbours[:, v].mean(axis=0))


def _score_precision(model: ScanModel) -> Array:
    """Of all variables' scores. Few curves overstate their correlations, which are shrunk accordingly."""
    covariance = model.joint.vectors * model.joint.eigenvalues @ model.joint.vectors.T
    shrinkage = len(covariance) / (len(covariance) + 2 * model.counts.sum())
    diagonal = np.diag(shrinkage * np.diag(covariance) + 1e-9)  # a variable may be constant
    return np.linalg.inv((1 - shrinkage) * covariance + diagonal)


class _Suspect:
    """Variable `v` of centred[variable, point]: scores that are correlated with the others', plus white noise."""

    def __init__(
        self, model: ScanModel, score_precision: Array, v: int, t: Array, centred: Array, read: Array
    ) -> None:
        self.t = t
        self.read = read
        self.sd = model.sd[v]
        self.components = model.shapes[v]
        self.centred = centred[v].copy()

        # The mean and the precision of this variable's scores, given those of the others.
        first = sum(len(shape) for shape in model.shapes[:v])
        own = slice(first, first + len(self.components))
        (scores,), _ = model.split(centred[None] / model.sd)
        self.score_precision = score_precision[own, own]
        suggested = scores[own] - np.linalg.solve(self.score_precision, score_precision[own] @ scores)
        self.expected = suggested @ self.components * self.sd
        self.difference = self.centred - self.expected

        # The components take up part of the noise, so the residuals understate it.
        absorbed = (1 - (1 - model.shrink[v]) ** 2).sum() / len(t)
        self.noise = model.local[0, v] / np.sqrt(1 - absorbed)

    def split(self, shapes: Array) -> tuple[Array, Array]:
        """The scores, and the residuals in standard deviations of the noise. A gap has no residual."""
        z = shapes / self.sd
        scores = z @ self.components.T
        return scores, np.where(self.read, z - scores @ self.components, 0) / self.noise

    def precision(self, shapes: Array) -> Array:
        """The inverse covariance times each shape."""
        scores, residuals = self.split(shapes)
        weighted = residuals / self.noise
        along_components = scores @ self.score_precision - weighted @ self.components.T
        return (along_components @ self.components + weighted) / self.sd

    def families(self, weighted: Array, *, fine: bool) -> Iterator[OneOf]:
        """The candidates, each of height 1. Spikes and ripples are tried only for a `fine` departure."""

        def family(kind: str, shapes: Array) -> OneOf:
            return OneOf(kind, shapes, _CHARGES[kind])

        n = len(self.t)
        points = np.arange(n)
        yield family("level", np.ones((1, n)))

        progress = (self.t - self.t[0]) / np.ptp(self.t)
        pivots = np.array([[0.5], [0], [1]])
        yield family("slope", progress - pivots)

        if fine:
            yield family("spike", (points == self._promising(weighted, 0)).astype(float))
        for width in np.geomspace(0.7, max(n / 8, 1), _BUMP_WIDTHS):
            offsets = (points - self._promising(weighted, width)) / width
            yield family("bump", np.exp(-(offsets**2) / 2))

        starts, ends = intervals(edges(n, _SHIFT_PARTS), shortest=2)
        yield family("shift", ((points >= starts) & (points < ends)).astype(float))

        can_show_cycles = n > 4 * _FEWEST_CYCLES  # a cycle takes four points to show
        if fine and can_show_cycles:
            waves = np.fft.rfft(weighted, _PADDING * n)
            slowest = _PADDING * _FEWEST_CYCLES
            strongest = slowest + np.abs(waves[slowest:]).argmax()
            angles = 2 * np.pi * strongest * points / _PADDING / n + np.angle(waves[strongest])
            yield family("ripple", np.cos(angles)[None])

    def _promising(self, weighted: Array, width: float) -> Array:
        """As a column, the points at which a window of this width finds most."""
        (average,) = moving_averages(weighted * self.noise * self.sd, [width])
        sizes = np.where(self.read, np.abs(average), 0)
        places = np.arange(0, len(self.t), max(int(width / 2), 1))
        return places[np.argsort(-sizes[places])[:_PLACES], None]

    def fault(self, *, fine: bool, broad: bool) -> Fault:
        """A simple shape if one accounts for the departure, or else noise or a pattern.

        Args:
            fine: Whether the chart has seen a departure in this variable's residuals.
            broad: Whether it has seen one in the pattern or the levels.
        """
        weighted = self.precision(self.difference)
        fit = likeliest(self.families(weighted, fine=fine), self.precision, weighted)

        # The rival account is that the scores, or the residuals, only vary more than they did.
        scores, residuals = self.split(self.difference)
        score_distance = scores @ self.score_precision @ scores
        score_freedom = max(len(scores), 1)
        residual_distance = float(residuals @ residuals) if fine else 0.0
        residual_freedom = self.read.sum() * (1 - len(scores) / len(self.t)) if fine else 0.0
        pattern_gain = _gain_of_more_variance(score_distance, score_freedom)
        noise_gain = _gain_of_more_variance(residual_distance, residual_freedom)
        rival_gain = pattern_gain + noise_gain

        excess = score_distance + residual_distance - score_freedom - residual_freedom
        accounts_for_it = fit.gain > min(rival_gain, _MOST_OF_IT * excess)
        if accounts_for_it:
            return self._described(fit)

        if noise_gain > pattern_gain and _looks_like_noise(residuals, self.read):
            usual = np.sqrt(np.mean((self.noise * self.sd) ** 2))
            now = usual * np.sqrt(residual_distance / residual_freedom)
            # Noise often grows with the level. If that is three standard deviations out, the level is the news.
            level_is_usual = np.mean((self.centred / np.maximum(self.sd, now)) ** 2) < 3**2
            if level_is_usual or not broad:
                return Fault("noise", noise_gain, self.t[0], self.t[-1], np.nan, now, usual)

        stretch = Stretch.find(self.t, self.centred, self.sd)
        return Fault("pattern", rival_gain, stretch.start, stretch.end, stretch.peak, stretch.difference)

    def _described(self, fit: Fit) -> Fault:
        t = self.t
        kind, gain, shape, height = fit
        if kind == "level" or (kind == "shift" and shape.mean() > _NEARLY_ALL):
            moved = self.centred.mean()
            near_its_usual_level = moved * height < _OWN_SHARE * height**2
            if near_its_usual_level:  # but not where the others put it
                return Fault("relation", gain, t[0], t[-1], np.nan, height, expected=self.expected)
            return Fault("level", gain, t[0], t[-1], np.nan, moved)
        # Without the fault, the curve would have the usual patterns in the amounts that the rest of it shows.
        scores, _ = self.split(self.difference - height * shape)
        expected = self.expected + scores @ self.components * self.sd
        if kind == "slope":
            return Fault(kind, gain, t[0], t[-1], np.nan, height, expected=expected)
        if kind == "ripple":
            frequency = np.abs(np.fft.rfft(shape, _PADDING * len(t))).argmax()
            period = _PADDING * len(t) / frequency * np.ptp(t) / (len(t) - 1)
            return Fault(kind, gain, t[0], t[-1], period, height)
        is_inside = shape > 0.25  # a quarter of the peak, as in `Stretch.of_fault`
        start, end = t[is_inside][[0, -1]]
        # The usual curve is the plainer yardstick, unless the fault hides within the ordinary variation about it.
        stands_out = (np.sign(height) * self.centred / self.sd)[is_inside].max() > UNUSUAL
        return Fault(
            kind, gain, start, end, t[shape.argmax()], height, expected=None if stands_out else expected
        )


def _gain_of_more_variance(distance: float, freedom: float) -> float:
    """Twice the log likelihood ratio of supposing only that the variance has grown, by distance / freedom."""
    if not distance > freedom > 0:
        return 0.0
    return distance - freedom - freedom * np.log(distance / freedom)


def _looks_like_noise(residuals: Array, read: Array) -> bool:
    """Whether residuals are large all along the curve, and hardly autocorrelated."""
    squares = residuals[read] ** 2
    widespread = np.median(squares) > 0.15 * np.mean(squares)  # a third of the 0.45 that normal noise has
    uncorrelated = residuals[1:] @ residuals[:-1] < 0.5 * (residuals @ residuals)
    return bool(widespread and uncorrelated)
