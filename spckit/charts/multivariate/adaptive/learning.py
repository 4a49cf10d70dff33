"""Judging rows in time order, and refitting each state's model on those that raised no alarm."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from spckit.base.arrays import Array
from spckit.charts.multivariate.adaptive.model import Model, Moments, Window
from spckit.charts.multivariate.lagging import Series
from spckit.core.assessment import run_counts
from spckit.core.limits import Rule
from spckit.core.screening import screen_by_components

BRIEF = 3  # rows; an alarm that lasts longer is taken for a fault


@dataclass(frozen=True)
class Rules:
    """The chart's options, as the learning needs them."""

    lags: list[int]
    variance: float
    alpha: float
    limits: Rule
    run_length: int
    forget: bool
    adapt: bool
    runs_across_states: bool
    screen: bool

    def by_chance(self, alarms: int, accepted: int) -> bool:
        """Whether so many alarms could be false ones, from limits that are passed up to twice too often."""
        expected = 2 * accepted / (1 - self.alpha**self.run_length) ** 2 - 2 * accepted
        return bool(alarms and scipy.special.pdtrc(alarms - 1, expected) > 0.01)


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

    @property
    def wanted(self) -> int:
        """How many more rows it takes to the next fit."""
        return (self.every if self.model else self.size) - len(self.waiting)

    @property
    def stuck(self) -> bool:
        """Whether half an update's worth of rows have alarmed: in a row, or outnumbering the accepted."""
        many = max(self.every / 2, 20)
        return self.refused >= many and (max(self.runs) >= many or self.refused > len(self.waiting))

    def strays(self, rules: Rules) -> Array:
        """Which rows of a first window hold a gross outlier, at any lag. Later rows have a model to judge them."""
        if self.model or not rules.screen:
            return np.zeros(len(self.waiting), dtype=bool)
        gross = screen_by_components(self.waiting[:, : len(self.columns)]) != ""
        readings = np.ascontiguousarray(self.waiting).view(f"V{8 * len(self.columns)}")
        return np.asarray(np.isin(readings, readings[gross, 0]).any(axis=1)) if gross.any() else gross

    def refitted(self, rules: Rules, strays: Array) -> Self:
        """The state with its waiting rows in the window, less the strays."""
        rows = self.waiting[~strays]
        flagged = self.brief if rules.by_chance(len(self.brief), len(rows)) else rows[:0]
        window = (
            self.window.taking(rows, flagged, self.size if rules.forget else None)
            if self.window
            else Window(Moments.of(rows), rows)
        )
        model = Model.fitted(window, rules.variance, rules.alpha, rules.limits, screen=rules.screen)
        return replace(
            self, window=window, model=model, waiting=rows[:0].copy(), refused=0, brief=np.empty(0)
        )


@dataclass(frozen=True)
class Judged:
    """For each row: T² and SPE, whether each has alarmed, and which of `models` judged it (−1 for none).

    `gross` marks the rows that were too far out to be learnt.
    """

    statistics: Array
    alarms: Array
    model: Array
    models: list[Model]
    gross: Array


class Passage(NamedTuple):
    """Rows as they were judged, with the state of each."""

    series: Series
    codes: Array
    judged: Judged


def suspects(series: Series, codes: Array, states: list[State], lags: list[int]) -> Array:
    """Which rows of a whole history hold, at any lag, a gross outlier from the other rows of its state."""
    gross = np.zeros((len(codes), 1))
    for code, state in enumerate(states):
        own = codes == code
        gross[own, 0] = screen_by_components(series.values[own][:, state.columns], thorough=True) != ""
    return replace(series, values=gross).lagged(np.arange(len(codes)), lags, np.arange(1)).any(axis=1) & (
        codes >= 0
    )


def judge(
    series: Series, codes: Array, states: list[State], rules: Rules, suspect: Array | None, *, learn: bool
) -> tuple[Judged, list[State]]:
    """Judge the new rows of a series. `codes` holds each one's state, or −1 to pass over it.

    A `suspect` row is learnt only if a model finds it within the limits: then it is drift that has been followed.
    """
    n, states = len(codes), list(states)
    suspect = np.zeros(n, dtype=bool) if suspect is None else suspect
    judged = Judged(np.full((n, 2), np.nan), np.zeros((n, 2), dtype=bool), np.full(n, -1), [], suspect.copy())
    places: dict[int, int] = {}  # in judged.models, by the identity of the model
    done, size = 0, 256
    while done < n:
        # Judge a stretch with the models as they are, but keep it only up to the first refit.
        rows = done + np.flatnonzero(codes[done : done + size] >= 0)
        groups = {int(code): rows[codes[rows] == code] for code in np.unique(codes[rows])}
        lagged = {code: series.lagged(own, rules.lags, states[code].columns) for code, own in groups.items()}
        flags = np.zeros((len(rows), 2), dtype=bool)
        for code, own in groups.items():
            if model := states[code].model:
                judged.statistics[own] = model.statistics(lagged[code])
                flags[codes[rows] == code] = judged.statistics[own] > model.limits
                bounds = np.where(suspect[own, None], model.limits, model.gross)
                judged.gross[own] = (judged.statistics[own] > bounds).any(axis=1)
        runs = _runs(flags, codes[rows], states, rules.runs_across_states)
        judged.alarms[rows] = runs >= rules.run_length
        accepted = {
            code: ~judged.alarms[own].any(axis=1) & ~judged.gross[own] for code, own in groups.items()
        }
        learning = {code for code in groups if learn and (rules.adapt or not states[code].model)}
        ends = (groups[code][accepted[code]][states[code].wanted - 1 :][:1] + 1 for code in learning)
        end = int(np.concatenate([[min(done + size, n)], *ends]).min())
        for code, own in groups.items():
            state, now = states[code], own < end
            if state.model:
                if places.setdefault(id(state.model), len(judged.models)) == len(judged.models):
                    judged.models.append(state.model)
                judged.model[own[now]] = places[id(state.model)]
            if now.any():
                waiting = (
                    np.vstack([state.waiting, lagged[code][now & accepted[code]]])
                    if code in learning
                    else state.waiting
                )
                last = tuple(runs[np.searchsorted(rows, own[now][-1])].tolist())
                refused = state.refused + int((now & ~accepted[code]).sum()) * (code in learning)
                state = replace(state, waiting=waiting, runs=last, refused=refused)
                if code in learning and rules.screen and rules.limits == "auto":
                    short = runs[codes[rows] == code].max(axis=1) < rules.run_length + BRIEF
                    brief = lagged[code][now & short & ~accepted[code] & ~judged.gross[own]]
                    if len(brief):
                        state = replace(state, brief=np.vstack([*state.brief, brief]))
                if code in learning and state.wanted == 0:
                    if (strays := state.strays(rules)).any():
                        # The window may have begun in an earlier call.
                        first = np.flatnonzero((codes[:end] == code) & ~suspect[:end])
                        judged.gross[first] = strays[-len(first) :]
                    state = state.refitted(rules, strays)
                states[code] = state
        if rules.runs_across_states and (rows < end).any():
            states = [replace(state, runs=tuple(runs[rows < end][-1].tolist())) for state in states]
        done, size = end, int(np.clip(2 * (end - done), 256, 32768))
    return judged, states


def _runs(flags: Array, codes: Array, states: list[State], across_states: bool) -> Array:
    """For each row and statistic, the flags in a row up to it."""
    runs = np.zeros(flags.shape, dtype=int)
    if flags.any():
        for code in codes[:1] if across_states else np.unique(codes):
            own = slice(None) if across_states else codes == code
            for column, before in enumerate(states[code].runs):
                runs[own, column] = run_counts(flags[own, column], (True, before)) * flags[own, column]
    return runs
