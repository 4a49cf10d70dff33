"""The network that tells subgroups with shifted streams from those in control (Sposito 2024, section 1.2).

It sees standardised streams, which in control are independent N(0, 1): their sorted residuals and their
mean. Its targets are the exact log odds of simulated subgroups, which teach far more than labels of 0 and 1.
"""

import functools
from dataclasses import astuple, dataclass

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.streams.network_cache import cached_network, training_bar
from spckit.core.network import Network, refit_last_layer, train_network

_SIZES = np.array([1.0, 2.0, 3.0])  # the shifts that it is trained on, in units of sigma_e
_EPOCHS = 30
_CHUNK = 8192  # subgroups scored at once, which bounds the memory used
_LINEAR = 4.0  # log odds beyond this are compressed for training, since no cut-off lies there
_PLAIN = 15.0  # and beyond this for display, so that probabilities stay apart from each other and from 1


@dataclass(frozen=True)
class Faults:
    """The faults that a network is trained on: some streams rise by 1, 2 or 3 sigma_e.

    Attributes:
        streams: The number of streams.
        subgroup: The subgroup size; below 1, a way to train on smaller shifts.
        gain: The share of a shift of the overall mean that standardising leaves; 0 for residuals.
        whole: Whether all streams may shift at once.
    """

    streams: int
    subgroup: float
    gain: float
    whole: bool = False

    @property
    def prior(self) -> Array:
        """The probability that 1, 2, ..., all streams shift.

        In the thesis all sets of streams are equally likely. Of many streams, about half would then always
        shift, and a lone one be missed. So a share of the faults, growing with the streams, are in few.
        """
        s = self.streams
        count = np.arange(1, s + 1)
        possible = (count < s) | self.whole
        sets = possible * scipy.special.comb(s, count)
        few = count**-2.0
        if self.gain == 0:
            # In residuals, a few streams that stay look like a few that move the other way.
            few = few + np.maximum(s - count, 1) ** -2.0
        few = possible * few
        share = np.clip((s - 10) / 20, 0, 0.5)
        return (1 - share) * sets / sets.sum() + share * few / few.sum()

    def shifts(self, rng: np.random.Generator, rows: int) -> Array:
        """Array[row, stream] of what random faults add to the standardised streams."""
        moved = np.arange(self.streams) <= rng.choice(self.streams, (rows, 1), p=self.prior)
        shifts = moved * rng.choice(_SIZES, (rows, 1)) * np.sqrt(self.subgroup)
        return shifts - (1 - self.gain) * shifts.mean(axis=1, keepdims=True)

    def log_odds(self, inputs: Array) -> Array:
        """The log likelihood ratio, summed over all sets of streams by a recurrence in s² steps."""
        s = self.streams
        falling = np.ascontiguousarray(inputs[:, s - 1 :: -1].T)
        count = np.arange(1, s + 1)[:, None]
        signal = falling.cumsum(axis=0) + self.gain * count * inputs[:, s] / np.sqrt(s)
        information = count - (1 - self.gain**2) * count**2 / s
        terms = []
        for size in _SIZES * np.sqrt(self.subgroup):
            # The sum over sets of each size, as a multiple of its largest term so that it cannot overflow.
            sums = np.zeros((s + 1, len(inputs)))
            sums[0] = 1
            for j in range(s):
                sums[1 : j + 2] += sums[: j + 1] * np.exp(size * (falling[j] - falling[: j + 1]))
            log_mean = np.log(sums[1:] / scipy.special.comb(s, count))
            terms.append(log_mean + size * signal - size**2 * information / 2)
        return scipy.special.logsumexp(terms, axis=(0, 1), b=self.prior[:, None] / len(_SIZES))

    def inputs(self, z: Array) -> tuple[Array, Array]:
        """The network's inputs, and the factor by which a far subgroup was shrunk into its experience."""
        mean = np.einsum("ij->i", z)[:, None] / self.streams
        residuals = np.sort(z - mean, axis=1)
        overall = mean * np.sqrt(self.streams) if self.gain > 0 else np.zeros_like(mean)
        spread = np.sqrt(np.einsum("ij,ij->i", residuals, residuals))[:, None]
        familiar = np.sqrt(self.streams) + 6  # a good subgroup's length is about √s, give or take 0.7
        factor = np.maximum(np.hypot(spread, overall) / familiar, 1)
        return np.hstack([residuals, overall, spread]) / factor, factor[:, 0]


@dataclass(frozen=True)
class Detector:
    """A trained network, and the directions of shift that it watches for."""

    faults: Faults
    network: Network
    upward: bool
    downward: bool

    @classmethod
    def trained(cls, faults: Faults, direction: str, seed: int) -> "Detector":
        """The detector of shifts that go "up", "down" or "both" ways."""
        recipe = "-".join(map(str, ["detector", *astuple(faults), seed]))
        network = cached_network(recipe, lambda: _train(faults, seed))
        return cls(faults, network, upward=direction != "down", downward=direction != "up")

    @property
    def _signs(self) -> list[int]:
        return [sign for sign, watched in [(1, self.upward), (-1, self.downward)] if watched]

    def __call__(self, z: Array) -> Array:
        """The log odds of a shift for z[sample, stream]. Streams that z lacks are put at its mean."""
        odds = np.empty(len(z))
        for start in range(0, len(z), _CHUNK):
            part = z[start : start + _CHUNK]
            lacking = self.faults.streams - z.shape[1]
            if lacking:
                part = np.hstack([part, part.mean(axis=1, keepdims=True).repeat(lacking, axis=1)])
            sides = [self._upward(sign * part) for sign in self._signs]
            odds[start : start + _CHUNK] = functools.reduce(np.logaddexp, sides) - np.log(len(sides))
        plain = np.clip(odds, -_PLAIN, _PLAIN)
        return plain + np.arcsinh(odds - plain)

    def _upward(self, z: Array) -> Array:
        inputs, factor = self.faults.inputs(z)
        return _LINEAR * np.sinh(self.network(inputs)[:, 0]) * factor

    @functools.lru_cache(maxsize=32)  # noqa: B019 - the networks are kept anyway
    def roc(self, seed: int) -> tuple[Array, Array]:
        """The shares of good and of faulty simulated subgroups above each of a falling series of cut-offs."""
        rng = np.random.default_rng([seed, 1])
        rows = 10_000
        good, noise = rng.normal(size=(2, rows, self.faults.streams))
        faulty = noise + self.faults.shifts(rng, rows) * rng.choice(self._signs, (rows, 1))
        passed = np.unique(np.geomspace(1, rows, 300).round().astype(int))
        cutoffs = np.sort(self(good))[-passed]
        caught = 1 - np.searchsorted(np.sort(self(faulty)), cutoffs) / rows
        return np.r_[0, passed / rows], np.r_[0, caught]

    def auc(self, seed: int) -> float:
        """The area under the ROC curve."""
        false_alarms, detections = self.roc(seed)
        return float(np.trapezoid(detections, false_alarms))


def _examples(faults: Faults, rng: np.random.Generator, rows: int) -> tuple[Array, Array]:
    """Subgroups with weakened faults and widened noise, so that many lie where a cut-off may."""
    s = faults.streams
    noise = rng.normal(size=(rows, s)) * (1 + rng.exponential(0.8 / np.sqrt(s), (rows, 1)))
    z = noise + faults.shifts(rng, rows) * rng.random((rows, 1)) / np.sqrt(faults.subgroup)
    # Some go far out in odd directions, where the network must not be left to guess.
    odd = rows // 8
    z[:odd] += rng.standard_t(2, (odd, s)) * rng.random((odd, 1)) + rng.normal(0, 3 / np.sqrt(s), (odd, 1))
    z[odd : 2 * odd, 0] += rng.normal(0, 5, odd)
    inputs = faults.inputs(z)[0]
    odds = np.concatenate([faults.log_odds(part) for part in np.array_split(inputs, 1 + rows // 1000)])
    return inputs, np.arcsinh(odds / _LINEAR)


def _train(faults: Faults, seed: int) -> Network:
    rng = np.random.default_rng([seed, 0])
    with training_bar(_EPOCHS) as progress:
        x, y = _examples(faults, rng, 30_000)
        network = train_network(
            x,
            y,
            _examples(faults, rng, 4000),
            hidden=[32, 32],
            epochs=_EPOCHS,
            batch_size=256,
            learning_rate=0.004,
            random_state=seed,
            progress=progress,
        )
    # Errors matter most near the likely cut-offs.
    return refit_last_layer(network, x, y, 1 / (1 + 4 * (y - 0.6) ** 2))
