"""Which streams have shifted? A network, trained on simulated faults, gives each stream a label of its own.

The idea is that of Sposito (2024, section 2.2).

All streams share its weights, and its inputs come from the sorted means. So one network serves any number
of streams, in any order. It looks for upward shifts; downward ones are upward in the mirror image.
Its first input, a closed-form guess, skips to the output, and the layers learn the correction to it. Trained
on bare labels instead, they are too noisy where "these rose" and "the others fell" are nearly equally likely.
"""

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.charts.streams.network_cache import cached_network, training_bar
from spckit.core.network import Network, refit_last_layer, train_network

# Sizes of shifts in units of sigma_e: the weight, mean and standard deviation of usual and of gross ones.
_SIZES = np.array([[0.9, 2.5, 1.3], [0.1, 0.0, 25.0]])
_EPOCHS = 8
_CHUNK = 4096  # samples scored at once, which bounds the memory used


def shift_probabilities(z: Array, common: float, *, n: int = 1) -> tuple[Array, Array]:
    """Each stream's probability of having shifted, given that some have, and the direction, +1 or −1.

    Args:
        z: Array[sample, stream] of means less mu, in units of sigma_e/√n. NaN, for a missing stream, gives NaN.
        common: The standard deviation of the part that the means share, in the same units.
        n: The subgroup size.

    Returns:
        The probabilities and the directions, each shaped like z.

    >>> probability, direction = shift_probabilities(np.array([[-1.3, 0.5, -1.3, 0.5, 2.8, 25]]), 2.6, n=5)
    >>> (direction * (probability > 0.5)).astype(int)
    array([[0, 0, 0, 0, 0, 1]])
    """
    network = cached_network("which-stream", _train)
    common = min(common, 1e4)  # beyond this, the overall mean says nothing more
    present = (~np.isnan(z)).sum(axis=1)
    order = np.argsort(-z, axis=1)
    up, down = np.full((2, *z.shape), np.nan)
    for s in np.unique(present[present > 0]):
        alike = np.flatnonzero(present == s)
        for rows in np.array_split(alike[:, None], 1 + len(alike) // _CHUNK):
            places = rows, order[rows[:, 0], :s]
            inputs = _inputs(_bounded(z[places], common), common, n)
            correction = network(inputs.reshape(-1, inputs.shape[-1])).reshape(2, -1, s)
            up[places], mirrored = np.maximum(inputs[..., 0] + correction, 0)
            down[places] = mirrored[:, ::-1]
    return np.minimum(up + down, 1), np.where(down > up, -1, 1)


def stream_table(
    names: list[str], facts: dict[str, Array], z: Array, common: float, n: int = 1
) -> pd.DataFrame:
    """One row a stream: the `facts`, its probability of having shifted, and whether and which way it has."""
    (probability,), (side,) = shift_probabilities(z[None], common, n=n)
    shifted = probability > 0.5
    direction = np.where(shifted, np.where(side > 0, "upward", "downward"), "")
    columns = {**facts, "probability": probability, "shifted": shifted, "direction": direction}
    return pd.DataFrame(columns, index=pd.Index(names, name="stream"))


def _bounded(z: Array, common: float) -> Array:
    """Enormous shifts cut down to sizes that the network has met, which are just as plain."""
    median = np.median(z, axis=1, keepdims=True)
    bound = max(80, 6 * common)
    return np.clip(median, -bound, bound) + np.clip(z - median, -bound, bound)


def _count_prior(s: int) -> Array:
    """The probability that 1, 2, ..., s streams shift.

    Two faults are likelier than the rest: one stream's own, and a cause that moves them all.
    """
    weights = np.r_[1.2, np.ones(s - 1)]
    weights[-1] = 2.5
    return weights / weights.sum()


def _inputs(z: Array, common: Array | float, n: Array | int) -> Array:
    """Array[side, sample, rank, input] for z in falling order, and for its mirror image.

    Most sum up the simplest explanations, "the highest l streams rose by one amount", which have a closed
    form. The network learns how to weigh them against separate shifts, and against streams out of order.
    """
    s = z.shape[1]
    z = np.stack([z, -z[:, ::-1]])
    count = np.arange(1, s + 1)
    total = z.sum(axis=2, keepdims=True)
    shrink = common**2 / (1 + s * common**2)  # times the total, it is the expected common part
    size, log_odds = _one_shift(z.cumsum(axis=2) - shrink * count * total, count - shrink * count**2, n)

    # Within each side, average over the explanations by their posterior probabilities.
    evidence = scipy.special.logsumexp(log_odds, axis=(0, 3), keepdims=True)
    posterior = np.exp(log_odds - evidence)

    def expected(values: Array) -> Array:
        return (posterior * values).sum(axis=(0, 3))[..., None]

    shift = expected(size)
    moved = expected(count)
    level = expected(shrink * (total - count * size))
    this_side = evidence[0]
    other_side = evidence[0, ::-1]
    side = scipy.special.expit(this_side - other_side)
    among_moved = posterior.sum(axis=0)[..., ::-1].cumsum(axis=2)[..., ::-1]
    # The log odds that a stream has moved, judged by itself and not by its rank.
    alone = shift * (z - level - shift / 2) + scipy.special.logit(moved / (s + 0.5))

    # How much better separate shifts explain the sample; `evidence` is relative to no shift at all.
    unshifted = -((z**2).sum(axis=2, keepdims=True) - shrink * total**2 + np.log1p(s * common**2)) / 2
    raised, separately = _separate_shifts(z, common, n)
    apart = scipy.special.expit(separately - unshifted - np.logaddexp(this_side, other_side) - 2)
    guess = apart * raised + (1 - apart) * side * among_moved

    # All inputs are bounded, so that the network meets nothing far from its training.
    probabilities = [side * among_moved, among_moved, side, raised, apart, guess]
    logits = [scipy.special.logit(np.clip(part, 1e-3, 1 - 1e-3)) for part in probabilities]
    distances = [np.arcsinh(np.clip(part, -20, 20)) for part in (z - level, z + level[::-1], shift)]
    others = [np.clip(alone, -9, 9), side * scipy.special.expit(alone), moved / s, np.log(s), np.log(n)]
    return np.stack(np.broadcast_arrays(guess, *logits, *distances, *others), axis=-1)


def _one_shift(signal: Array, information: Array, n: Array | int) -> tuple[Array, Array]:
    """If the highest l streams rose by one amount: its posterior mean, and the log odds against no shift.

    A shift d has the log likelihood ratio d × signal − d² × information / 2, and a normal prior cut off at zero.
    Both results are array[usual or gross, side, sample, l].
    """
    s = signal.shape[-1]
    weight, mean, sd = _SIZES.T[..., None, None, None]
    mean = mean * np.sqrt(n)
    sd = sd * np.sqrt(n)
    precision = information + sd**-2
    size = (signal + mean / sd**2) / precision
    log_odds = (size**2 * precision - (mean / sd) ** 2 - np.log(precision * sd**2)) / 2
    positive_after = scipy.special.log_ndtr(size * np.sqrt(precision))
    positive_before = scipy.special.log_ndtr(mean / sd)
    log_odds += np.log(weight) + positive_after - positive_before
    log_odds += np.log(_count_prior(s) / scipy.special.comb(s, np.arange(1, s + 1)))
    return size, log_odds


def _separate_shifts(z: Array, common: Array | float, n: Array | int) -> tuple[Array, Array]:
    """If each stream may have a shift of its own: the probability that it rose, and the log likelihood.

    Both are rough, since the common part is only tried at zero and at a few quantiles of z.
    """
    s = z.shape[-1]
    levels = np.quantile(z, [0.1, 0.3, 0.5, 0.7, 0.9], axis=-1, keepdims=True)
    levels = np.concatenate([levels, np.zeros_like(levels[:1])])

    def density(x: Array, variance: Array | float) -> Array:
        return np.exp(-(x**2) / (2 * variance)) / np.sqrt(variance) + 1e-300

    gaps = z - levels
    # A stream has a usual shift, a gross one, or (three times in four) none.
    shifted = 0.22 * density(gaps, 1 + 8 * n) + 0.03 * density(gaps, 625 * n)
    either = shifted + 0.75 * density(gaps, 1)
    fit = np.log(either).sum(axis=-1, keepdims=True) + np.log(density(levels, common**2 + 1 / s) / s**0.5)
    raised = (scipy.special.softmax(fit, axis=0) * (gaps > 0) * shifted / either).sum(axis=0)
    return raised, fit.max(axis=0)


def _examples(rng: np.random.Generator, rows: int) -> tuple[Array, Array]:
    """About `rows` inputs, and their labels less the first guess, from processes of many kinds."""
    streams = (2, 3, 4, 5, 6, 8, 12, 20, 35, 64)
    inputs = []
    labels = []
    for s in streams:
        m = rows // (2 * s * len(streams))
        n = rng.choice([1, 1, 2, 3, 5, 5, 10, 30], (m, 1))
        common = np.exp(rng.uniform(-1, 3.5, (m, 1))) * (rng.random((m, 1)) < 0.85)
        _, mean, sd = _SIZES[rng.choice(2, (m, s), p=_SIZES[:, 0])].transpose(2, 0, 1)
        sizes = np.abs(rng.normal(mean, sd)) * np.sqrt(n) * rng.choice([-1, 1], (m, s))
        count = 1 + rng.choice(s, (m, 1), p=_count_prior(s))
        # In some faults each stream has a shift of its own; then most streams are still in control.
        mixed = rng.random((m, 1)) < 0.08
        moved = np.arange(s) < np.where(mixed, (count + 1) // 2, count)
        shifts = np.where(mixed, sizes, sizes[:, :1]) * moved
        z = shifts + common * rng.normal(size=(m, 1)) + rng.normal(size=(m, s))
        falling = np.argsort(-z, axis=1)
        z = np.take_along_axis(z, falling, axis=1)
        shifts = np.take_along_axis(shifts, falling, axis=1)
        inputs.append(_inputs(z, common, n).reshape(2 * m * s, -1))
        labels.append(np.ravel([shifts > 0, shifts[:, ::-1] < 0]))
    x = np.concatenate(inputs)
    return x, np.concatenate(labels) - x[:, 0]


def _train() -> Network:
    rng = np.random.default_rng(0)
    with training_bar(_EPOCHS) as progress:
        x, y = _examples(rng, 240_000)
        # The labels are noisy, so a strong penalty keeps the correction to what many of them agree on.
        network = train_network(
            x,
            y,
            _examples(rng, 80_000),
            hidden=[24, 12],
            epochs=_EPOCHS,
            batch_size=2048,
            learning_rate=0.004,
            decay=30,
            progress=progress,
        )
    return refit_last_layer(network, x, y)
