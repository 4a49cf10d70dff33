"""The multi-state chart's Phase I: the history's outliers, what it says of false alarms, and the checks."""

from dataclasses import replace
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import percent
from spckit.charts.multivariate.adaptive.model import BRIEF, Rules, State
from spckit.charts.multivariate.time_order import Series
from spckit.core import checks
from spckit.core.assessment import Assessment, Screened, runs, take
from spckit.core.checks import Check
from spckit.core.dependence import autocorrelation_time
from spckit.core.limits import Limit
from spckit.core.phase_one import Calibration, set_aside_table
from spckit.core.screening import screen_rows

LULL = 6  # run lengths; a fault near the limit flickers, so a shorter lull does not end an episode
_SHORT_WINDOW = 100  # rows; fewer show little of a tail
_FEW_INDEPENDENT = 30  # rows, as the other charts advise
_ROWS_A_COLUMN = 5  # that a window should have
_LONG_WINDOW = 600  # rows; autocorrelation that lasts through so many is drift, which the model follows


def state_name(label: Any) -> str:
    """A state in a sentence."""
    return "the process" if label is None else f"state {label}"


def suspects(series: Series, codes: Array, states: list[State], lags: list[int]) -> Array:
    """Which rows of a whole history hold, at any lag, a gross outlier from the other rows of its state.

    Scattered faults make no run of flags, and so no alarm that would keep them out of the windows.
    """
    gross = np.zeros((len(codes), 1))
    for code, state in enumerate(states):
        own = codes == code
        gross[own, 0] = ~screen_rows(series.values[own][:, state.columns]).kept
    gross_by_lag = replace(series, values=gross).lagged(np.arange(len(codes)), lags, np.arange(1))
    return gross_by_lag.any(axis=1) & (codes >= 0)


def calibration_of(history: Assessment, rules: Rules) -> Calibration:
    """What the judged history says of the limits, without the checks. Each model holds its own limits' values."""
    gross = history.details.judged.gross
    learnt = np.flatnonzero(history.sample.usable & ~history.alarmed & ~gross)
    reasons = np.where(gross, "far beyond the others in T² or SPE", "").astype(object)
    set_aside = set_aside_table([history.ids], [Screened(reasons, np.zeros_like(gross))])
    rate, cluster = _false_alarms(history, rules)
    return Calibration(
        learnt=learnt,
        set_aside=set_aside,
        outliers=set_aside.index,
        source="cross-fitted",
        rows=learnt,
        scores=_in_control_scores(history),
        limits=dict.fromkeys(history.statistics, Limit(rules.alpha, rules.limits)),
        rate=rate,
        cluster=cluster,
    )


def _in_control_scores(history: Assessment) -> dict[str, Array]:
    """Those of the rows that were judged and sound; if these are few, those of the windows too."""
    lasting = np.zeros(len(history.ids), dtype=bool)
    for run in runs(history.alarmed):
        lasting[run] = len(run) > BRIEF  # brief alarms are the tail, which must not be cut off
    sound = np.flatnonzero(history.assessed & ~lasting & ~history.details.judged.gross)
    scores = take(history.scores, sound)
    if len(sound) >= _SHORT_WINDOW:
        return scores
    fitted = [state for state in history.memory.states if state.model]
    of_windows = np.vstack(
        [
            state.model.statistics(state.window.sample) / np.maximum(state.model.limits, 1e-300)
            for state in fitted
        ]
    )
    return {name: np.r_[scores[name], more] for name, more in zip(scores, of_windows.T, strict=True)}


def _false_alarms(history: Assessment, rules: Rules) -> tuple[float, float]:
    """The rate of false alarms, and how many come together.

    Flags are correlated, so no formula gives the rate. Phase I does, but no more rows alarm than flag.
    """
    false_alarms = history.alarmed & ~history.details.judged.gross
    episodes = runs(false_alarms, LULL * rules.run_length)
    cluster = float(np.mean([len(episode) for episode in episodes] or [1]))
    flag_rate = 1 - (1 - rules.alpha) ** 2
    if rules.run_length == 1:
        return flag_rate, cluster
    seen_rate = max(int(false_alarms.sum()), 1) / max(int(history.assessed.sum()), 1)
    return min(seen_rate, flag_rate), cluster


def review(phase1: Assessment, calibration: Calibration, names: list[Any], rules: Rules) -> list[Check]:
    """The checks on the history, as it was judged."""
    states = dict(zip(map(state_name, phase1.memory.labels), phase1.memory.states, strict=True))
    rows = min(state.window.moments.n for state in states.values() if state.window)
    advisable = _ROWS_A_COLUMN * max(len(state.model.mean) for state in states.values() if state.model)
    set_aside = calibration.set_aside.index
    return [
        _every_state_has_a_model(states),
        checks.enough_data(rows, rows, calibration.limits.values(), "row", advisable),
        *checks.left_out(phase1.sample),
        checks.outliers(set_aside, calibration.set_aside, "row", screened=rules.screen),
        _first_windows(phase1, rules.lags),
        *(_flag_rate(phase1) if rules.screen and rules.limits == "auto" else []),
        *_constant_in_a_state(states, names),
        *_residual_space(states),
        *_alarm_share(phase1, rules.alpha),
    ]


def _every_state_has_a_model(states: dict[str, State]) -> Check:
    rare = [name for name, state in states.items() if not state.model]
    if not rare:
        return Check("States", f"There is a model of {listing(states)}.")
    advice = (
        "Its rows are not assessed until there are enough. Merge it with a like state, or give more history."
    )
    return Check("States", f"There are too few rows for a model of {listing(rare)}.", advice)


def _first_windows(phase1: Assessment, lags: list[int]) -> Check:
    """Later rows may drift, but a step within a first window is learnt as variation."""
    series, codes, judged = phase1.details
    in_first_window = (judged.model < 0) & phase1.sample.usable & ~judged.gross
    for code, state in enumerate(phase1.memory.states):
        rows = np.flatnonzero(in_first_window & (codes == code))
        patterns = {}
        if state.model:
            z = state.model.standardised(series.lagged(rows, lags, state.columns))
            patterns = state.model.components.leading(z, "first window's")
        check = checks.steadiness(patterns, phase1.ids[rows])
        if not check.ok:
            break
    return check


def _independent_rows(rows: Array) -> float:
    """What the rows are worth, by the median column."""
    return len(rows) / float(np.median([autocorrelation_time(column) for column in rows.T]))


def _flag_rate(phase1: Assessment) -> list[Check]:
    """Says when a window is too short for its held-out rows to stand for new ones."""
    _, codes, judged = phase1.details
    for code, (label, state) in enumerate(zip(phase1.memory.labels, phase1.memory.states, strict=True)):
        if state.window is None or state.window.moments.n >= _LONG_WINDOW:
            continue
        worth = _independent_rows(state.window.sample)
        if worth < min(_FEW_INDEPENDENT, state.window.moments.n / 2):
            cause = f"follow one another so closely that they are worth about {worth:.0f} independent ones"
        elif state.window.moments.n < _SHORT_WINDOW and judged.gross[codes == code].any():
            cause = "are too few to tell the outliers that were set aside from a heavy tail"
        else:
            continue
        finding = f"The {count(state.window.moments.n, 'row')} in the window of {state_name(label)} {cause}."
        return [Check("Rate of flags", finding, "Expect more flags than alpha, or give more history.")]
    return []


def _constant_in_a_state(states: dict[str, State], names: list[Any]) -> list[Check]:
    constant: set[str] = set()
    for state in states.values():
        if state.model:
            unlagged_gain = state.model.gain[: len(state.columns)]
            constant |= {str(names[n]) for n in state.columns[unlagged_gain == 0]}
    if not constant:
        return []
    finding = f"{listing(sorted(constant))} did not vary within the window of some state."
    return [Check("Constant in a state", finding, "A change there is not seen until the next refit.")]


def _residual_space(states: dict[str, State]) -> list[Check]:
    full = [
        name
        for name, state in states.items()
        if state.model and len(state.model.components.kept) == np.count_nonzero(state.model.gain)
    ]
    if not full:
        return []
    finding = f"The model of {listing(full)} keeps every component, so SPE is switched off."
    return [Check("Residual space", finding, "Lower variance, or add variables or lags.")]


def _alarm_share(phase1: Assessment, alpha: float) -> list[Check]:
    judged = int(phase1.assessed.sum())
    if not judged:
        return []
    share = phase1.alarmed.sum() / judged
    too_many = share > max(0.01, 4 * alpha)  # twice what the two statistics should flag
    finding = f"{percent(share)} of the {count(judged, 'judged row')} alarm."
    advice = "The history is not in control, or drifts faster than the models learn. Look at its alarms."
    return [Check("Alarms in Phase I", finding, advice if too_many else "", undermines=True)]
