"""Columns of a plant's export that are no steady measurements, known by what their values do in Phase I.

| kind         | its values                                    | what is charted                                |
|--------------|-----------------------------------------------|------------------------------------------------|
| total        | move one way, but for resets                  | its increase, among the other variables        |
| counter      | move one way at an even pace                  | nothing                                        |
| intermittent | are zero when off, and keep a level when on   | its level while it runs, against its own limits |
| flag         | are zero or one other value, for a while each | nothing                                        |
| held         | stand still for long, and then jump           | its level, against its own limits              |

The increase of a total may itself be intermittent, as that of a pump's flow meter is.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.core import screening
from spckit.core.assessment import Diagnostic, Statistic, runs
from spckit.core.dependence import autocorrelation_time
from spckit.data.columns import step_of

_FEWEST_MOVES = 20  # one way; a measurement hardly ever makes so many without turning
_MOST_RESETS = 0.15  # of a total's moves, which allows one a shift in hourly rows
_MOST_SLIPS = 0.01  # of its moves may be corrections
_RESET = 2  # usual increases; a total that falls back by more has been reset or has rolled over
_LATE = 1.5  # times a long step of Phase I; after that, a row has been lost
_OFF = 0.1  # of the running level; a stopped machine's sensor may read a little noise
_QUIET = 0.02  # of the running level; the most that such noise is, if it has both signs
_LEAST_OFF = 0.25  # of the rows; a machine that stops more seldom has had outages
_FEWEST_RUNNING = 20  # rows; fewer may be a burst or two, and show no running level
_LASTING = 3  # rows; a machine runs, and a value is held, for longer than a chance event lasts
_FINE = 10  # steps of resolution; a level so far above zero is no count of rare events
_SHORTEST_HOLD = 6  # rows, on average; a model learns quicker renewals along with the other variables
_FEWEST_VALUES = 5  # to place limits of their own
# On each side. One false alarm lasts until the value is renewed, so it must be far rarer than the chart's own.
_BEYOND = 1e-4


class Kind(NamedTuple):
    """A kind of column in words: what it is, what is `charted` of it, and what is done."""

    description: str
    charted: str
    treatment: str


KINDS = {
    "total": Kind("a running total", "{}", "is charted"),
    "counter": Kind("a counter or clock with an even pace", "{}", "is left out"),
    "intermittent": Kind("off for much of the time", "{} while it runs", "has limits of its own"),
    "flag": Kind("an on/off signal", "{}", "is left out"),
    "held": Kind("held between renewals", "the level of {}", "has limits of its own"),
}


@dataclass(frozen=True)
class Total:
    """How a running total becomes its increase in one usual step.

    Attributes:
        direction: 1, or −1 if it counts down.
        usual: The median of its moves that way.
        step: The usual time between rows, by `clock_of`.
        longest: After a longer time, the increase is unknown.
        timed: Whether the ids were time stamps. Other ids show lost rows, but do not measure time.
    """

    direction: int
    usual: float
    step: float
    longest: float
    timed: bool

    @classmethod
    def of(cls, values: Array, ids: pd.Index) -> Self | None:
        """The total that these readings are, if they are one."""
        changes = np.diff(values[~np.isnan(values)])
        moves = changes[changes != 0]
        direction = 1 if (moves > 0).sum() >= len(moves) / 2 else -1
        forward = direction * moves[direction * moves > 0]
        if len(forward) < max(_FEWEST_MOVES, (1 - _MOST_RESETS) * len(moves)):
            return None
        usual = float(np.median(forward))
        resets = (direction * moves < -_RESET * usual).sum()
        if len(moves) - len(forward) - resets > _MOST_SLIPS * len(moves):
            return None
        steps = np.diff(clock_of(ids))
        steps = steps[steps > 0] if (steps > 0).any() else np.ones(1)
        longest = float(_LATE * np.quantile(steps, 0.9))
        return cls(direction, usual, float(np.median(steps)), longest, isinstance(ids, pd.DatetimeIndex))

    def increases(self, values: Array, ids: pd.Index, before: Array | None = None) -> Array:
        """Unknown after a reset, a blank or a gap. `before` is the time and the reading of the row before these."""
        last_time, last_value = (np.nan, np.nan) if before is None else before
        moves = self.direction * np.diff(values, prepend=last_value)
        elapsed = np.diff(clock_of(ids), prepend=last_time)
        is_unknown = moves < -_RESET * self.usual
        if self.timed == isinstance(ids, pd.DatetimeIndex):
            is_unknown |= (elapsed < 0) | (elapsed > self.longest)
            if self.timed:
                moves *= self.step / np.where(elapsed > 0, elapsed, self.step)
        return np.where(is_unknown, np.nan, moves)


@dataclass(frozen=True)
class PlantColumn:
    """A column of one of the `KINDS`.

    Attributes:
        total: How it becomes its increase, if it is a running total.
        limits: Its own lower and upper limit, if it has any.
        usual: The median of the values that those rest on.
        off: The size up to which a reading means that the machine is off, if it is intermittent.
    """

    column: Any
    kind: str
    total: Total | None = None
    limits: tuple[float, float] | None = None
    usual: float = 0.0
    off: float | None = None

    @property
    def charted(self) -> str:
        """What is charted, as sentences call it."""
        subject = str(self.column)
        if self.total and self.kind != "counter":
            subject = f"the {'increase' if self.total.direction > 0 else 'decrease'} of {subject}"
        return KINDS[self.kind].charted.format(subject)

    @property
    def is_watched(self) -> bool:
        """Whether anything is charted of it."""
        return self.kind == "total" or self.limits is not None

    @property
    def statistic_name(self) -> str:
        """Its name in a result's table, if it has limits of its own."""
        return f"value_{self.column}"

    @property
    def told(self) -> str:
        """A sentence on what the column is, and what is done with it."""
        kind = KINDS[self.kind]
        description = kind.description
        if self.total and self.kind not in ("total", "counter"):
            description = f"a running total whose pace is {description}"
        subject = "it" if self.charted == str(self.column) else self.charted
        return f"{self.column} is {description}, so {subject} {kind.treatment}."

    def statistic(self, values: Array) -> Statistic:
        """The readings, or a total's increases, against the column's own limits."""
        low, high = self.limits or (-np.inf, np.inf)
        if self.off is not None:
            values = np.where(np.abs(values) > self.off, values, np.nan)
        return Statistic(self.charted, values, ucl=high, lcl=low)


def recognise(column: Any, values: Array, ids: pd.Index) -> PlantColumn | None:
    """What a column is, by its values in Phase I; None if it is an ordinary measurement.

    >>> litres = np.random.default_rng(0).normal(50, 5, 100).cumsum()
    >>> recognise("meter", litres, pd.RangeIndex(100)).told
    'meter is a running total, so the increase of meter is charted.'
    """
    known = values[~np.isnan(values)]
    total = Total.of(values, ids)
    if total is None:
        return _as_intermittent(column, known) or _as_held(column, known)
    increases = total.increases(values, ids)
    is_known = ~np.isnan(increases)
    by_row = np.diff(values, prepend=np.nan)[is_known]
    increases = increases[is_known]
    if len(increases) < len(values) / 2:
        return PlantColumn(column, "counter", total)  # too gappy to show any pace but its usual one
    if intermittent := _as_intermittent(column, increases):
        # A machine that starts or stops part-way through a row adds less, so no pace is too slow.
        limits = intermittent.limits and (0.0, intermittent.limits[1])
        return replace(intermittent, total=total, limits=limits)
    is_even = _is_even(by_row) or _is_even(increases)
    return PlantColumn(column, "counter" if is_even else "total", total)


def clock_of(ids: pd.Index) -> Array:
    """Time stamps in seconds, or row numbers as they are. Other ids tell no time, and give zeros."""
    if isinstance(ids, pd.DatetimeIndex):
        return ids.as_unit("us").asi8 / 1e6
    return ids.to_numpy(float) if ids.dtype.kind in "iu" else np.zeros(len(ids))


def _is_even(increases: Array) -> bool:
    """Whether they differ by rounding alone, which leaves at most two values."""
    size = np.abs(increases).max() or 1.0
    return len(np.unique((increases / size).round(6))) <= 2


def _as_intermittent(column: Any, values: Array) -> PlantColumn | None:
    sizes = np.abs(values)
    if len(sizes) < _FEWEST_RUNNING:
        return None
    # The running level is sought among the highest readings, passing over a few glitches.
    off = _OFF * float(np.partition(sizes, -_FEWEST_VALUES)[-_FEWEST_VALUES])
    is_on = sizes > off
    if not off or is_on.sum() < _FEWEST_RUNNING or is_on.mean() > 1 - _LEAST_OFF:
        return None
    running = values[is_on]
    level = np.median(running)
    is_at_level = np.abs(values / (level or np.inf) - 1) < 0.5
    keeps_level = is_at_level[is_on].mean() > 0.9
    # A measurement that is centred on zero looks "off" between its outliers, but it swings widely to both sides.
    stopped = values[~is_on]
    is_quiet = stopped.std() <= _QUIET * abs(level) or (stopped * level >= 0).all()
    if not (keeps_level and is_quiet):
        return None
    spells = [len(spell) for spell in runs(is_on) if is_at_level[spell].any()]
    if len(spells) < 2:
        return None
    lasts = np.median(spells) >= _LASTING
    if not np.ptp(running.round(9)):
        return PlantColumn(column, "flag") if lasts else None
    if lasts or abs(level) > _FINE * step_of(running):
        return PlantColumn(column, "intermittent", limits=_own_limits(running), usual=float(level), off=off)
    return None


def _as_held(column: Any, values: Array) -> PlantColumn | None:
    renewals = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    if not _FEWEST_VALUES <= len(renewals) <= len(values) / _SHORTEST_HOLD:
        return None
    levels = values[renewals]
    # A coarse sensor stands still too, but it flickers, and moves by one step at a time.
    lasts = np.quantile(np.diff(renewals), 0.25) >= _LASTING
    jumps = np.quantile(np.abs(np.diff(levels)), 0.75) > 1.5 * step_of(levels)
    if not (lasts and jumps):
        return None
    return PlantColumn(column, "held", limits=_own_limits(levels), usual=float(np.median(levels)))


def _own_limits(values: Array) -> tuple[float, float]:
    """A prediction interval, without the glitches. Positive values may be skewed, so their logarithms have a say."""
    diagnostics = {"level": Diagnostic(values, signed=True)}
    values = values[screening.screen(lambda trusted: diagnostics, np.ones(len(values), dtype=bool)).counted]
    low, high = _prediction_interval(values)
    if (values > 0).all():
        high = max(high, float(np.exp(_prediction_interval(np.log(values))[1])))
    return low, high


def _prediction_interval(values: Array) -> tuple[float, float]:
    """Student's, for as many independent values as these are worth."""
    n = max(len(values) / autocorrelation_time(values), _FEWEST_VALUES)
    sd = max(values.std(ddof=1), step_of(values) / 2)
    reach = -scipy.special.stdtrit(n - 1, _BEYOND) * sd * np.sqrt(1 + 1 / n)
    return float(values.mean() - reach), float(values.mean() + reach)
