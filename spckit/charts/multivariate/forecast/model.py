"""The forecast error chart's statistics: a ridge vector autoregression, its errors, and two moving averages.

The equations are in `chart.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.core.assessment import Inputs, Scores, run_counts
from spckit.core.dependence import autocorrelation_time

ROOM = 10  # standard deviations of Phase I within which a wandering tag may go where it likes
_INDEPENDENT = 10  # a tag with fewer independent values than this has shown no level of its own
_DISCOUNT = 30  # a wandering tag's errors count this many times less towards a lasting shift
_RIDGE = 0.02  # even with rows to spare, or a lasting fault would soon be forecast too
_LEAST_ERROR = 0.03  # of a tag's standard deviation, so that an interpolated tag does not seem exact
_LEAST_EIGENVALUE = 1e-4  # of a correlation matrix, so that duplicated tags can be inverted
_FOLLOWED = 2.5  # times Phase I's largest value: a forecast follows a fault no further
_NEVER = 1e-6  # the share of normal errors that the averages cut down: too few to change the MEWMA
_CHUNK = 16384  # rows at a time, so that a long history needs little memory


def as_inputs(values: Array, depth: Array, states: Array) -> Inputs:
    """The model's inputs. The rows are numbered, so that it shows where some have been taken out."""
    return {"x": values, "depth": depth, "state": states, "row": np.arange(len(states))}


def unbroken(inputs: Inputs) -> Array:
    """For each row, how many before it lead up to it: none has been taken out, and time and state run on."""
    rows = inputs["row"]
    none_taken_out = not len(rows) or rows[-1] - rows[0] == len(rows) - 1
    if none_taken_out:
        return inputs["depth"]
    taken_out_so_far = rows - np.arange(len(rows))
    return np.minimum(inputs["depth"], run_counts(taken_out_so_far) - 1)


@dataclass(frozen=True)
class Forecaster:
    """One state's model. Rows are standardised, and a `wandering` tag is taken as its change from the row before.

    Attributes:
        bound: Earlier values are cut off here, so that no forecast follows a fault far beyond Phase I.
        coefficients: Array[1 + lag × tag, tag]; the first row is the constant.
        precision: The inverse covariance of the tags, which fills blanks.
        whiten: Takes errors to uncorrelated ones of variance 1; `whiten_slowly` discounts the wandering tags.
    """

    mean: Array
    sd: Array
    wandering: Array
    bound: Array
    ridge: float
    coefficients: Array
    precision: Array
    whiten: Array
    whiten_slowly: Array

    @classmethod
    def of(cls, values: Array, depth: Array, lags: int, resolution: Array, like: "Forecaster | None") -> Self:
        """Fit the autoregression.

        Args:
            values: Array[row, tag], with NaN for blanks.
            depth: How many rows lead up to each without a break.
            lags: How many earlier rows a forecast uses.
            resolution: The step to which each tag is rounded.
            like: The model of all Phase I, if this one is of a part. Its choices are kept, and a tag that
                happens to stand still in this part keeps half of its spread.
        """
        n, tags = values.shape
        blank = np.isnan(values)
        readings = np.maximum(n - blank.sum(axis=0), 1)
        mean = values.sum(axis=0, where=~blank) / readings
        centred = values - mean
        centred[blank] = 0
        sd = np.sqrt(np.einsum("ij,ij->j", centred, centred) / readings)
        sd = np.maximum(sd, resolution / 2)
        if like:
            sd = np.maximum(sd, like.sd / 2)
        z = np.divide(centred, sd, out=centred)
        rounding = (resolution / sd / 2) ** 2  # a coarse tag that seldom moves must not seem exact

        unfitted = cls(
            mean=mean,
            sd=sd,
            wandering=like.wandering if like else _wandering(z) & (lags > 0),
            bound=np.full(tags, np.inf),
            ridge=like.ridge if like else _RIDGE + (lags * tags / n) ** 2,
            coefficients=np.zeros((1 + lags * tags, tags)),
            precision=_precision(z.T @ z / n + 1e-3 * np.eye(tags), n, rounding),
            whiten=np.eye(tags),
            whiten_slowly=np.eye(tags),
        )
        products, rows, largest = unfitted._sums_of_products(values, depth)
        coefficients, covariance = _ridge_regression(products, tags, rows, unfitted.ridge)

        least_variance = np.maximum(_LEAST_ERROR**2, (like.typical_error / sd / 2) ** 2 if like else 0)
        covariance += np.diag(np.maximum(least_variance - covariance.diagonal(), 0))
        whiten = _whitener(covariance, rows, rounding)
        whiten_slowly = whiten
        if unfitted.wandering.any():
            discount = np.diag(_DISCOUNT * unfitted.wandering * covariance.diagonal())
            whiten_slowly = _whitener(covariance + discount, rows, rounding)
        return replace(
            unfitted,
            bound=_FOLLOWED * largest,
            coefficients=coefficients,
            whiten=whiten,
            whiten_slowly=whiten_slowly,
        )

    @property
    def lags(self) -> int:
        """How many earlier rows a forecast uses."""
        return (len(self.coefficients) - 1) // len(self.mean)

    @cached_property
    def typical_error(self) -> Array:
        """The standard deviation of each tag's error, in its own units."""
        return np.linalg.norm(np.linalg.inv(self.whiten), axis=0) * self.sd

    def errors(self, values: Array, depth: Array, trusted: Array | None = None) -> Array:
        """In standard deviations of the tags. That of a blank is the likeliest given the others, so it adds nothing.

        With a mask of `trusted` rows, the last of those takes the place of any other row in a forecast.
        """
        y, x = self._design(values, depth, trusted)
        errors = y - x @ self.coefficients
        blank = np.isnan(values)
        return _filled(errors, blank, self.whiten @ self.whiten) if blank.any() else errors

    def _design(self, values: Array, depth: Array, trusted: Array | None = None) -> tuple[Array, Array]:
        """What is forecast, and what it is forecast from. Where the past is unknown, the row itself stands in."""
        n, tags = values.shape
        blank = np.isnan(values)
        has_blanks = blank.any()
        places = np.arange(n)
        reach = np.minimum(depth, places)
        last_trusted = places if trusted is None else np.maximum.accumulate(np.where(trusted, places, 0))

        def earlier(array: Array, lag: int) -> Array:
            rows = last_trusted[places - np.minimum(reach, lag)]
            return np.where(blank[rows], array, array[rows]) if has_blanks else array[rows]

        y = _filled((values - self.mean) / self.sd, blank, self.precision)
        if self.wandering.any():
            y = y - self.wandering * np.clip(earlier(y, 1), -ROOM, ROOM)
        bounded = np.clip(y, -self.bound, self.bound)
        x = np.ones((n, len(self.coefficients)))
        for lag in range(1, self.lags + 1):
            x[:, 1 + (lag - 1) * tags : 1 + lag * tags] = earlier(bounded, lag)
        return y, x

    def _sums_of_products(self, values: Array, depth: Array) -> tuple[Array, int, Array]:
        """Those of [x, y] over the rows with a full past, the number of such rows, and each tag's largest |y|."""
        tags = len(self.mean)
        needed = self.lags + self.wandering.any()  # a change takes one more row
        has_past = depth >= min(needed, np.median(depth))  # if stretches are short, half the rows still count
        width = len(self.coefficients) + tags
        products = np.zeros((width, width))
        largest = np.zeros(tags)
        for start in range(0, len(values), _CHUNK):
            first = max(start - self.lags - 1, 0)
            end = start + _CHUNK
            y, x = self._design(values[first:end], depth[first:end])
            both = np.hstack([x, y])[start - first :]
            both[~has_past[start:end]] = 0
            products += both.T @ both
            largest = np.maximum(largest, np.abs(y).max(axis=0))
        return products, int(has_past.sum()), largest


def _wandering(z: Array) -> Array:
    """Which tags have too few independent values to show a level. At most 1000 block means are looked at."""
    size = len(z) // 1000 + 1
    whole_blocks = z[: len(z) - len(z) % size]
    means = whole_blocks.reshape(-1, size, z.shape[1]).mean(axis=1)
    return np.array([len(means) / autocorrelation_time(tag) < _INDEPENDENT for tag in means.T])


def _ridge_regression(products: Array, tags: int, n: int, ridge: float) -> tuple[Array, Array]:
    """The coefficients and the errors' covariance, from the sums of products of [1, x, y] over n rows."""
    mean = products[0, 1:] / n
    moments = products[1:, 1:] / n - np.outer(mean, mean)
    x = slice(None, len(mean) - tags)
    y = slice(len(mean) - tags, None)
    # The penalty is on the slopes of the standardised x, so it is in proportion to each one's variance.
    penalty = ridge * np.maximum(moments.diagonal()[x], 1e-12)
    slopes = np.linalg.solve(moments[x, x] + np.diag(penalty), moments[x, y])
    constant = mean[y] - mean[x] @ slopes
    explained = slopes.T @ (moments[x, y] + penalty[:, None] * slopes)
    covariance = (moments[y, y] - explained) * n / max(n - 1, 1)
    return np.vstack([constant, slopes]), covariance


def _whitener(covariance: Array, n: int, rounding: Array) -> Array:
    """The symmetric root of `_precision`, whose coordinates mean the same in every state and fold."""
    eigenvalues, axes = np.linalg.eigh(_precision(covariance, n, rounding))
    return (axes * np.sqrt(np.maximum(eigenvalues, 0))) @ axes.T


def _precision(covariance: Array, n: int, rounding: Array) -> Array:
    """An inverse that stays sound with duplicated tags, or with too few rows for so many."""
    variances = np.maximum(covariance.diagonal(), np.maximum(rounding, 1e-12))
    scales = np.sqrt(np.outer(variances, variances))
    shrinkage = np.clip(len(variances) / n - 0.2, 0, 0.8)  # none with five rows a tag, or more
    correlation = covariance / scales * (1 - shrinkage)
    np.fill_diagonal(correlation, 1)
    # Rounding is each tag's own, so no combination of tags is more exact than it allows.
    least_by_tag = np.maximum(rounding / variances / 3, _LEAST_EIGENVALUE)
    if _eigenvalues_exceed(correlation, least_by_tag.max()):
        return np.linalg.inv(correlation) / scales
    eigenvalues, axes = np.linalg.eigh(correlation)
    least = np.maximum(axes.T**2 @ (rounding / variances) / 3, _LEAST_EIGENVALUE)
    return (axes / np.maximum(eigenvalues, least)) @ axes.T / scales


def _eigenvalues_exceed(matrix: Array, least: float) -> bool:
    """Cholesky's factorisation tells this in a small part of the time that it takes to find them."""
    try:
        np.linalg.cholesky(matrix - least * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _filled(values: Array, blank: Array, precision: Array) -> Array:
    """Centred values with each blank at its conditional mean, given the rest of its row."""
    if not blank.any():
        return values
    values = np.where(blank, 0, values)
    counts = blank.sum(axis=1)
    # Rows with equally many blanks are solved together, in batches of a bounded size.
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, 1 + len(alike) * count**2 // 2**22):
            tags = np.nonzero(blank[rows])[1].reshape(-1, count)
            among_blanks = precision[tags[..., None], tags[:, None]]
            pull = np.take_along_axis(values[rows] @ precision, tags, axis=1)
            values[rows[:, None], tags] = -np.linalg.solve(among_blanks, pull[..., None])[..., 0]
    return values


class Errors(NamedTuple):
    """The forecast errors of consecutive rows.

    Attributes:
        whitened: Array[row, tag], uncorrelated and of variance 1.
        discounted: The same, with the wandering tags counting for less.
        sizes: The squared length of each whitened error.
    """

    whitened: Array
    discounted: Array
    sizes: Array

    def of_rows(self, rows: Array) -> "Errors":
        """The errors of some of the rows."""
        return Errors(self.whitened[rows], self.discounted[rows], self.sizes[rows])


def forecast_errors(
    by_state: list[Forecaster], inputs: Inputs, skip: int = 0, trusted: Array | None = None
) -> Iterator[Errors]:
    """The errors of the rows after the first `skip`, piece by piece, each by the model of its state.

    The row after an outlier misses its forecast too, since that follows the outlier. If there is a mask of
    `trusted` rows, each row is also forecast from those alone, and keeps the smaller of its two errors.
    """
    depth = unbroken(inputs)
    some_wander = any(model.wandering.any() for model in by_state)
    for start in range(skip, len(depth), _CHUNK):
        first = max(start - by_state[0].lags - 1, 0)
        rows = slice(first, start + _CHUNK)
        values = inputs["x"][rows]
        states = inputs["state"][rows]
        whitened = np.empty(values.shape)
        discounted = np.empty(values.shape) if some_wander else whitened
        sizes = np.empty(len(values))
        for code in np.unique(states):
            model = by_state[code]
            own = states == code if len(by_state) > 1 else slice(None)  # a slice copies nothing
            errors = model.errors(values[own], depth[rows][own])
            if trusted is not None and not trusted[rows].all():
                cleaned = model.errors(values[own], depth[rows][own], trusted[rows][own])
                is_smaller = _squares(cleaned @ model.whiten) < _squares(errors @ model.whiten)
                errors[is_smaller] = cleaned[is_smaller]
            white = errors @ model.whiten
            # A blank adds what it would on average, so that the spread does not sag.
            sizes[own] = _squares(white) + np.isnan(values[own]).sum(axis=1)
            whitened[own] = white
            if some_wander:
                discounted[own] = errors @ model.whiten_slowly
        new = slice(start - first, None)
        yield Errors(whitened[new], discounted[new], sizes[new])


def _squares(rows: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def sizes_of(pieces: Iterable[Errors]) -> Array:
    """The squared length of every row's error."""
    return np.concatenate([piece.sizes for piece in pieces])


@dataclass(frozen=True)
class Forecasts:
    """A forecaster for each state, and what their errors are like.

    Attributes:
        usual: The mean squared error, from which the spread starts.
        largest: The averages remember a squared error up to this size.
        habits: Array[tag, tag]: what Phase I's recurring outliers add to the covariance of the whitened
            errors. It is None in a chart saved by release 0.2, which has no `jump`.
    """

    by_state: list[Forecaster]
    usual: float
    largest: float
    habits: Array | None

    @classmethod
    def of(cls, by_state: list[Forecaster], sizes: Array) -> Self:
        """From the squared errors of some in-control rows, and with no habits.

        `largest` is a far quantile of the chi-squared law that has their median, which no outlier can move.
        """
        tags = len(by_state[0].mean)
        scale = np.median(sizes) / scipy.special.chdtri(tags, 0.5)
        largest = float(scale * scipy.special.chdtri(tags, _NEVER))
        return cls(by_state, float(np.minimum(sizes, largest).mean()), largest, np.zeros((tags, tags)))

    @property
    def charted(self) -> list[str]:
        """The names of the statistics."""
        return ["shift", "spread"] if self.habits is None else ["shift", "spread", "jump"]


def jump_precision(habits: Array) -> Array:
    """The inverse covariance of all Phase I's whitened errors, the recurring outliers among them."""
    return np.linalg.inv(np.eye(len(habits)) + habits)


def _jumps(errors: Errors, habits: Array) -> Array:
    """Each row's squared error, in which the directions that recurring outliers take count for less."""
    if not habits.any():
        return errors.sizes
    whitened = errors.whitened
    for_blanks = np.maximum(errors.sizes - _squares(whitened), 0)
    return np.asarray(np.einsum("ij,ij->i", whitened @ jump_precision(habits), whitened) + for_blanks)


@dataclass(frozen=True)
class Averages:
    """The EWMA of the errors, and that of their squared length."""

    error: Array
    size: float


def statistics(
    model: Forecasts, pieces: Iterable[Errors], weight: float, before: Averages | None = None
) -> tuple[Scores, Averages]:
    """Each row's `shift`, `spread`, `jump` and `size`, and the averages after the last row.

    A row counts in full at once, but is remembered as if its size were at most the model's `largest`. So an alarm
    ends soon after its fault, however huge that was.
    """
    latest = before or Averages(np.zeros(len(model.by_state[0].mean)), model.usual)
    parts = {name: [np.empty(0)] for name in (*model.charted, "size")}
    for piece in pieces:
        _, errors, sizes = piece
        share = remembered(sizes, model.largest)
        all_remembered = share.min() == 1
        kept = errors if all_remembered else errors * np.sqrt(share)[:, None]
        mean_error = ewma(kept, weight, latest.error)
        mean_size = ewma(sizes * share, weight, latest.size)
        in_full = mean_error if all_remembered else mean_error + weight * (errors - kept)
        parts["shift"].append(_squares(in_full) * (2 - weight) / weight)
        parts["spread"].append(mean_size + weight * sizes * (1 - share))
        parts["size"].append(sizes)
        if model.habits is not None:
            parts["jump"].append(_jumps(piece, model.habits))
        latest = Averages(mean_error[-1].copy(), float(mean_size[-1]))
    return {name: np.concatenate(part) for name, part in parts.items()}, latest


def remembered(sizes: Array, largest: float) -> Array:
    """The share of each row's squared error that later rows remember."""
    return np.minimum(1, largest / np.maximum(sizes, 1e-300))


def ewma(values: Array, weight: float, start: Array | float) -> Array:
    """The exponentially weighted moving average down the rows.

    Each pass doubles how far back a row has looked. scipy's filter would take a second to import.

    >>> ewma(np.array([4.0, 0, 0]), 0.5, 4.0)
    array([4., 2., 1.])
    """
    decay = 1 - weight
    average = weight * values
    average[:1] += decay * start
    back = 1
    while back < len(values) and decay**back > 1e-18:  # anything less is lost in rounding
        average[back:] += decay**back * average[:-back]
        back *= 2
    return average
