"""Each state's PCA model, the window of rows that it is fitted to, and how it goes on learning.

`judge` takes rows in time order, and refits a state's model on those that raised no alarm. The equations are in
`chart.py`.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts import earlier_limits
from spckit.charts.multivariate.time_order import Series
from spckit.core.assessment import Screened, no_notes
from spckit.core.dependence import autocorrelation_time
from spckit.core.hold_out import cross_fit
from spckit.core.limits import Rule, upper_limit
from spckit.core.pca import Components
from spckit.core.screening import GLITCH_CHANCE, screen_rows
from spckit.core.tail import Tail

FAR_OUT = "far beyond the others in T² or SPE"
IN_FIRST_WINDOW = "taken out of the first window"  # as a saved chart tells; no model judges such a row
BRIEF = 3  # rows; an alarm that lasts longer is taken for a fault
_SAMPLE = 8192  # rows kept for limits by a window that never forgets, so that a refit's cost stays level
# Holding out a tenth of a drifting history in one piece tests extrapolation, and gives limits too wide.
_FOLDS = 5
_BLOCKS = 60
_SHORTEST_BLOCK = 10  # rows; in a shorter one, most rows have a neighbour that the model has seen
# How many rows are judged in one go. These set the speed, and change no result.
_LEAST_AHEAD = 256
_MOST_AHEAD = 32768


@dataclass(frozen=True)
class Moments:
    """The number of rows, their mean, and their sums of centred products."""

    n: int
    mean: Array
    scatter: Array

    @classmethod
    def of(cls, rows: Array) -> Self:
        """The moments of rows[row, column]."""
        mean = np.einsum("ij->j", rows) / len(rows)  # quicker than `mean` down a few columns
        centred = rows - mean
        return cls(len(rows), mean, centred.T @ centred)

    def plus(self, other: "Moments", sign: int = 1) -> Self:
        """With other rows added, or with `sign` −1 taken out."""
        n = self.n + sign * other.n
        gap = other.mean - self.mean
        between = np.outer(gap, gap) * self.n * other.n / n
        mean = self.mean + sign * gap * other.n / n
        return type(self)(n, mean, self.scatter + sign * (other.scatter + between))


@dataclass(frozen=True)
class Window:
    """The moments of all rows in the window, and every `stride`-th row as a sample for its limits.

    The sample's rows at `flagged` alarmed by chance. They are not in the moments, but limits set without
    them would narrow at every refit.
    """

    moments: Moments
    sample: Array
    stride: int = 1
    flagged: Array = field(default_factory=lambda: np.arange(0))

    @property
    def learnt(self) -> Array:
        """Which rows of the sample are in the moments."""
        learnt = np.ones(len(self.sample), dtype=bool)
        learnt[self.flagged] = False
        return learnt

    def taking(self, rows: Array, flagged: Array, size: int | None) -> Self:
        """The window with more rows: only the last `size`, or with None all there have been."""
        # The flagged rows are spread evenly among the others, so that thinning keeps their share.
        places = np.append(np.linspace(0, 1, len(rows)), np.linspace(0, 1, len(flagged) + 2)[1:-1])
        chosen = np.argsort(places)[-self.moments.n % self.stride :: self.stride]
        sample = np.vstack([self.sample, np.vstack([rows, flagged])[chosen]])
        learnt = np.append(self.learnt, chosen < len(rows))
        if size is not None:
            first = np.flatnonzero(learnt)[-size:][0]
            sample = sample[first:]
            learnt = learnt[first:]
            return type(self)(Moments.of(sample[learnt]), sample, 1, np.flatnonzero(~learnt))
        stride = self.stride
        while len(sample) > _SAMPLE:
            sample = sample[::2]
            learnt = learnt[::2]
            stride *= 2
        return type(self)(self.moments.plus(Moments.of(rows)), sample, stride, np.flatnonzero(~learnt))


@dataclass(frozen=True)
class Recurring:
    """The outliers that recur in a state's history, among so many `others`.

    They are kept as `deviations` from the others' mean, so that they move with a model that follows a drift.
    """

    deviations: Array
    others: int

    def action_limits(self, model: "Model", usual: Array, rules: "Rules") -> Array:
        """The limits of a history in which the other rows score like usual[row, 2]."""
        # A window grows or rolls, so its quantiles stand in for it and the outliers keep their share.
        others = np.quantile(usual, np.linspace(0, 1, self.others), axis=0)
        outliers = model.statistics(model.mean + self.deviations)
        return np.maximum(_limits_of(np.vstack([others, outliers]), rules), model.limits)


@dataclass(frozen=True)
class Model:
    """A window's components, and the limits of T² and SPE.

    Attributes:
        mean: Rows are standardised as (row − mean) × gain.
        gain: It is 0 for a column that did not vary.
        limits: The window's own, which decide what is learnt. If outliers recur, these are the warning limits.
        action: The limits with the recurring outliers counted in; the same as `limits` if there are none.
        gross: The values beyond which a row is not learnt, even if it stands alone.
    """

    mean: Array
    gain: Array
    components: Components
    limits: Array
    action: Array
    gross: Array

    @classmethod
    def of(cls, moments: Moments, variance: float, like: "Model | None" = None) -> Self:
        """The components of the correlation matrix, with no limits yet."""
        sd = np.sqrt(np.maximum(moments.scatter.diagonal(), 0) / (moments.n - 1))
        varies = sd > 1e-9 * np.abs(moments.mean)
        if like is not None:
            varies &= sd * like.gain > 1e-6  # taking rows out of the moments leaves rounding error
        gain = np.divide(1, sd, out=np.zeros(len(sd)), where=varies)
        found = Components.of_covariance(moments.scatter / (moments.n - 1) * np.outer(gain, gain))
        kept = found.keep(variance) if like is None else found.like(like.components)
        unset = np.full(2, np.nan)
        return cls(moments.mean, gain, kept, limits=unset, action=unset, gross=np.full(2, np.inf))

    @classmethod
    def fitted(cls, window: Window, recurring: Recurring | None, rules: "Rules") -> Self:
        """The model of a window, with limits that each statistic passes with probability alpha."""
        model = cls.of(window.moments, rules.variance)
        held_out = rules.limits == "auto"
        values = _held_out_statistics(model, window, rules) if held_out else model.statistics(window.sample)
        limits = _limits_of(values, rules)
        if rules.limits == "parametric":
            limits[0] = scipy.special.chdtri(max(len(model.components.kept), 1), rules.alpha)
        model = replace(model, limits=limits, action=limits)
        if rules.screen:
            model = replace(model, gross=_glitch_heights(values, limits, rules))
        if recurring:
            model = replace(model, action=recurring.action_limits(model, values, rules))
        return model

    def standardised(self, rows: Array) -> Array:
        """Rows in standard deviations from the mean."""
        return (rows - self.mean) * self.gain

    def statistics(self, rows: Array) -> Array:
        """T² and SPE as array[row, 2]."""
        return np.column_stack(self.components.statistics(self.standardised(rows)))

    def contributions(self, rows: Array, variables: int) -> Array:
        """Array[2, row, variable], each variable's part of T² and SPE with all its lags."""
        by_column = np.array(self.components.contributions(self.standardised(rows)))
        return by_column.reshape(2, len(rows), -1, variables).sum(axis=2)


def _limits_of(values: Array, rules: "Rules") -> Array:
    if rules.earlier_release and rules.limits == "auto":
        return np.array([earlier_limits.window_limit(column, rules.alpha) for column in values.T])
    return np.array([upper_limit(column, rules.alpha, rules.limits) for column in values.T])


def _glitch_heights(values: Array, limits: Array, rules: "Rules") -> Array:
    """What another window of as many rows would seldom reach. The screen of Phase I calls that a glitch."""
    if rules.earlier_release:
        return np.array(list(map(earlier_limits.gross_height, values.T, limits)))
    tails = [Tail.of(column, autocorrelation_time(column)) for column in values.T]
    return np.maximum([tail.height(GLITCH_CHANCE / len(values)) for tail in tails], limits)


def _held_out_statistics(whole: Model, window: Window, rules: "Rules") -> Array:
    """T² and SPE of the window's sample, each row by a model of the window without its fold."""
    rows = window.sample
    learnt = window.learnt
    blocks = int(np.clip(len(rows) // _SHORTEST_BLOCK, _FOLDS, _BLOCKS)) if rules.screen else _BLOCKS

    def score_fold(_: Array, fold: Array) -> dict[str, Array]:
        seen = rows.take(fold[learnt[fold]], axis=0)
        rest = window.moments.plus(Moments.of(seen), -1) if len(seen) else window.moments
        return {"both": Model.of(rest, rules.variance, like=whole).statistics(rows.take(fold, axis=0))}

    return cross_fit(len(rows), score_fold, _FOLDS, blocks)["both"]


@dataclass(frozen=True)
class Rules:
    """The chart's options, as the learning needs them.

    With `screen`, outliers are not learnt. With `faults`, the user says that they were faults, so none recurs.
    A chart that an `earlier_release` fitted keeps that release's rules for its limits.
    """

    lags: list[int]
    variance: float
    alpha: float
    limits: Rule
    run_length: int
    forget: bool
    adapt: bool
    runs_across_states: bool
    screen: bool
    faults: bool
    earlier_release: bool = False

    def by_chance(self, alarms: int, accepted: int) -> bool:
        """Whether so many alarms could be false ones, from limits that are passed up to twice too often."""
        expected = 2 * accepted / (1 - self.alpha**self.run_length) ** 2 - 2 * accepted
        return bool(alarms and scipy.special.pdtrc(alarms - 1, expected) > 0.01)  # a Poisson test at 1%


@dataclass(frozen=True)
class State:
    """One state's model and its progress to the next.

    Attributes:
        columns: The variables it monitors.
        size: The rows in its first window.
        every: The accepted rows between two fits.
        waiting: The lagged rows accepted since the last.
        refused: The number that alarmed, or were too far out, since then.
        runs: The flags in a row so far, of T² and of SPE.
        brief: The lagged rows of brief alarms since the last fit, which count towards the limits.
        recurring: The history's outliers that count towards the action limits, if there are any.
        action_runs: As `runs`, at the action limits.
    """

    columns: Array
    size: int
    every: int
    waiting: Array
    window: Window | None = None
    model: Model | None = None
    refused: int = 0
    runs: tuple[int, ...] = (0, 0)
    brief: Array = field(default_factory=lambda: np.empty(0))
    recurring: Recurring | None = None
    action_runs: tuple[int, ...] = (0, 0)

    @property
    def wanted(self) -> int:
        """How many more rows it takes to the next fit."""
        return (self.every if self.model else self.size) - len(self.waiting)

    @property
    def stuck(self) -> bool:
        """Whether half an update's worth of rows have alarmed: in a row, or outnumbering the accepted."""
        many = max(self.every / 2, 20)
        return self.refused >= many and (max(self.runs) >= many or self.refused > len(self.waiting))

    def strays(self, rules: Rules) -> Screened:
        """Which rows of a first window hold an outlier, at any lag. Later rows have a model to judge them."""
        if self.model or not rules.screen:
            return Screened.none(len(self.waiting))
        found = screen_rows(self.waiting[:, : len(self.columns)], faults=rules.faults)
        if found.kept.all():
            return found
        # Each row's readings at one lag are compared as one value, by their bytes.
        readings = np.ascontiguousarray(self.waiting).view(f"V{8 * len(self.columns)}")
        return lagged_outliers(
            np.isin(readings, readings[~found.kept, 0]), np.isin(readings, readings[~found.counted, 0])
        )

    def refitted(self, rules: Rules, strays: Screened) -> Self:
        """The state with its waiting rows in the window, less the strays."""
        rows = self.waiting[strays.kept]
        flagged = self.brief if rules.by_chance(len(self.brief), len(rows)) else rows[:0]
        if self.window:
            window = self.window.taking(rows, flagged, self.size if rules.forget else None)
        else:
            window = Window(Moments.of(rows), rows)
        model = Model.fitted(window, self.recurring, rules)
        return replace(
            self, window=window, model=model, waiting=rows[:0].copy(), refused=0, brief=np.empty(0)
        )


def lagged_outliers(is_outlier: Array, is_glitch: Array) -> Screened:
    """From masks[row, lag]: a row is set aside if it holds an outlier, and recurs unless it holds a glitch."""
    set_aside = np.asarray(is_outlier.any(axis=1))
    return far_out(set_aside, recurs=set_aside & ~is_glitch.any(axis=1))


def far_out(set_aside: Array, recurs: Array) -> Screened:
    """The rows of a mask, set aside for their T² or SPE."""
    reasons = no_notes(len(set_aside))
    reasons[set_aside] = FAR_OUT
    return Screened(reasons, recurs)


@dataclass(frozen=True)
class Judged:
    """For each row: T² and SPE, whether each has alarmed, and which of `models` judged it (−1 for none).

    `gross` marks the rows that were too far out to be learnt, and `recurs` those of them that are no glitches.
    """

    statistics: Array
    alarms: Array
    model: Array
    models: list[Model]
    gross: Array
    recurs: Array


class Passage(NamedTuple):
    """Rows as they were judged, with the state of each."""

    series: Series
    codes: Array
    judged: Judged


class _Batch(NamedTuple):
    """One state's rows among those judged in one go. `runs` counts the flags in a row, of T² and of SPE."""

    positions: Array
    lagged: Array
    runs: Array
    alarmed: Array
    gross: Array

    @property
    def accepted(self) -> Array:
        return ~self.alarmed & ~self.gross

    def before(self, end: int) -> "_Batch":
        kept = np.searchsorted(self.positions, end)
        return _Batch(*(field[:kept] for field in self))


def judge(
    series: Series, codes: Array, states: list[State], rules: Rules, screened: Screened | None, *, learn: bool
) -> tuple[Judged, list[State]]:
    """Judge the new rows of a series, with the result of taking them one by one.

    Args:
        series: The rows.
        codes: Each new row's state, or −1 to pass over it.
        states: The states before these rows.
        rules: The chart's options.
        screened: The outliers of a history. One is learnt only if a model finds it within its limits: then it is
            drift that has been followed.
        learn: Whether the states take in the rows that raise no alarm.

    Returns:
        The judgements, and the states after these rows.
    """
    n = len(codes)
    states = list(states)
    outliers_are_known = rules.earlier_release and screened is not None  # from the saved chart
    screened = screened or Screened.none(n)
    codes = np.where(screened.reasons == IN_FIRST_WINDOW, -1, codes)
    outlying = ~screened.kept
    judged = Judged(
        statistics=np.full((n, 2), np.nan),
        alarms=np.zeros((n, 2), dtype=bool),
        model=np.full(n, -1),
        models=[],
        gross=outlying.copy(),
        recurs=screened.recurs.copy(),
    )
    places: dict[int, int] = {}  # in judged.models, by the identity of the model
    done = 0
    ahead = _LEAST_AHEAD
    while done < n:
        # Judge many rows with the models as they are, but keep them only up to the first refit.
        end = min(done + ahead, n)
        positions = done + np.flatnonzero(codes[done:end] >= 0)
        batches, runs = _judge_ahead(judged, series, positions, codes, states, rules, outlying)
        learning = {code for code in batches if learn and (rules.adapt or not states[code].model)}
        for code in learning:
            accepted = batches[code].positions[batches[code].accepted]
            if len(accepted) >= states[code].wanted:
                end = min(end, int(accepted[states[code].wanted - 1]) + 1)

        for code, whole_batch in batches.items():
            batch = whole_batch.before(end)
            if not len(batch.positions):
                continue
            state = replace(states[code], runs=tuple(batch.runs[-1].tolist()))
            if state.model:
                if id(state.model) not in places:
                    places[id(state.model)] = len(judged.models)
                    judged.models.append(state.model)
                judged.model[batch.positions] = places[id(state.model)]
            if code in learning:
                state = _taking(state, batch, rules)
                if state.wanted == 0:
                    strays = Screened.none(len(state.waiting)) if outliers_are_known else state.strays(rules)
                    if not strays.kept.all():
                        # The window may have begun in an earlier call, so these are its last rows.
                        in_window = np.flatnonzero((codes[:end] == code) & ~outlying[:end])
                        judged.gross[in_window] = ~strays.kept[-len(in_window) :]
                        judged.recurs[in_window] = strays.recurs[-len(in_window) :]
                    state = state.refitted(rules, strays)
            states[code] = state

        kept_runs = runs[: np.searchsorted(positions, end)]
        if rules.runs_across_states and len(kept_runs):
            states = [replace(state, runs=tuple(kept_runs[-1].tolist())) for state in states]
        ahead = min(max(2 * (end - done), _LEAST_AHEAD), _MOST_AHEAD)
        done = end
    return replace(judged, recurs=judged.recurs & judged.gross), states


def at_action_limits(
    judged: Judged, codes: Array, states: list[State], rules: Rules
) -> tuple[Array, list[State]]:
    """The alarms[row, 2] of rows already judged, at their models' action limits; and the states after them."""
    positions = np.flatnonzero(codes >= 0)
    # A row that had no model picks the last entry, and does not flag.
    limits = np.array([*(model.action for model in judged.models), [np.inf, np.inf]])[judged.model]
    flags = (judged.statistics > limits)[positions]
    before = [state.action_runs for state in states]
    runs = _runs(flags, codes[positions], before, rules.runs_across_states)
    alarms = np.zeros_like(judged.alarms)
    alarms[positions] = runs >= rules.run_length
    after = []
    for code, state in enumerate(states):
        own = np.flatnonzero((codes[positions] == code) | rules.runs_across_states)
        after.append(replace(state, action_runs=tuple(runs[own[-1]].tolist())) if len(own) else state)
    return alarms, after


def _judge_ahead(
    judged: Judged,
    series: Series,
    positions: Array,
    codes: Array,
    states: list[State],
    rules: Rules,
    outlying: Array,
) -> tuple[dict[int, _Batch], Array]:
    """Enter the rows at `positions` in `judged`, with no refit. Gives each state's batch, and all rows' runs."""
    present = codes[positions]
    members = {int(code): np.flatnonzero(present == code) for code in np.unique(present)}
    lagged = {}
    flags = np.zeros((len(positions), 2), dtype=bool)
    for code, member in members.items():
        own = positions[member]
        lagged[code] = series.lagged(own, rules.lags, states[code].columns)
        model = states[code].model
        if model:
            statistics = model.statistics(lagged[code])
            is_flagged = statistics > model.limits
            flags[member] = is_flagged
            judged.statistics[own] = statistics
            judged.gross[own] = np.where(
                outlying[own], _either(is_flagged), _either(statistics > model.gross)
            )
    runs = _runs(flags, present, [state.runs for state in states], rules.runs_across_states)
    alarms = runs >= rules.run_length
    judged.alarms[positions] = alarms
    alarmed = _either(alarms)
    batches = {}
    for code, member in members.items():
        own = positions[member]
        batches[code] = _Batch(
            own, lagged[code], runs.take(member, axis=0), alarmed[member], judged.gross[own]
        )
    return batches, runs


def _either(mask: Array) -> Array:
    """Whether a mask[row, 2] holds for T² or for SPE. numpy's `any` is slow along so short an axis."""
    return mask[:, 0] | mask[:, 1]


def _taking(state: State, batch: _Batch, rules: Rules) -> State:
    """The state with a batch's accepted rows waiting for the next fit, and its brief alarms noted."""
    accepted = batch.accepted
    waiting = np.vstack([state.waiting, batch.lagged.compress(accepted, axis=0)])
    state = replace(state, waiting=waiting, refused=state.refused + int((~accepted).sum()))
    is_brief = batch.alarmed & ~batch.gross & ~_either(batch.runs >= rules.run_length + BRIEF)
    if rules.screen and rules.limits == "auto" and is_brief.any():
        state = replace(state, brief=np.vstack([*state.brief, batch.lagged[is_brief]]))
    return state


def _runs(flags: Array, codes: Array, so_far: list[tuple[int, ...]], across_states: bool) -> Array:
    """For each row and statistic, the flags in a row up to it."""
    runs = np.zeros(flags.shape, dtype=int)
    for code in codes[:1] if across_states else np.unique(codes[_either(flags)]):
        own = np.arange(len(codes)) if across_states else np.flatnonzero(codes == code)
        places = np.arange(1, len(own) + 1)
        for column, before in enumerate(so_far[code]):
            # A run so far counts as if the last row without a flag lay that many rows before the first.
            last_unflagged = np.maximum.accumulate(np.where(flags[own, column], -before, places))
            runs[own, column] = places - last_unflagged
    return runs
