"""The multi-state chart's Phase I: the history's outliers, what it says of false alarms, and the checks."""

from dataclasses import replace
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import percent
from spckit.charts.multivariate.adaptive.model import BRIEF, Recurring, Rules, State, far_out, lagged_outliers
from spckit.charts.multivariate.time_order import Series
from spckit.core import checks
from spckit.core.assessment import Assessment, Diagnostic, Scores, Screened, runs, take
from spckit.core.checks import Check
from spckit.core.dependence import autocorrelation_time
from spckit.core.limits import Limit
from spckit.core.phase_one import Calibration, Reference, cluster_size, set_aside_table
from spckit.core.screening import screen_rows

_SHORT_WINDOW = 100  # rows; fewer show little of a tail
_FEW_INDEPENDENT = 30  # rows, as the other charts advise
_ROWS_A_COLUMN = 5  # that a window should have
_LONG_WINDOW = 600  # rows; autocorrelation that lasts through so many is drift, which the model follows


def state_name(label: Any) -> str:
    """A state in a sentence."""
    return "the process" if label is None else f"state {label}"


def screen_history(series: Series, codes: Array, states: list[State], rules: Rules) -> Screened:
    """Which rows of a whole history hold, at any lag, an outlier from the other rows of its state.

    Scattered faults make no run of flags, and so no alarm that would keep them out of the windows.
    """
    is_outlier = np.zeros(len(codes), dtype=bool)
    is_glitch = np.zeros(len(codes), dtype=bool)
    for code, state in enumerate(states):
        own = codes == code
        found = screen_rows(series.values[own][:, state.columns], faults=rules.faults)
        is_outlier[own] = ~found.kept
        is_glitch[own] = ~found.counted

    def by_lag(mask: Array) -> Array:
        marks = replace(series, values=mask[:, None]).lagged(np.arange(len(codes)), rules.lags, np.arange(1))
        return (marks > 0) & (codes >= 0)[:, None]

    return lagged_outliers(by_lag(is_outlier), by_lag(is_glitch))


def recurring_in(history: Assessment, code: int, lags: list[int]) -> Recurring | None:
    """The recurring outliers of one state, in a history that has been judged."""
    series, codes, judged = history.details
    columns = history.memory.states[code].columns
    own = (codes == code) & ~np.isnan(series.values[:, columns]).any(axis=1)
    outliers = series.lagged(np.flatnonzero(own & judged.recurs), lags, columns)
    if not len(outliers):
        return None
    others = series.lagged(np.flatnonzero(own & ~judged.gross), lags, columns)
    return Recurring(outliers - np.nanmean(others, axis=0), len(others))


def calibration_of(history: Assessment, rules: Rules) -> Calibration:
    """What the judged history says of the limits, without the checks. Each model holds its own limits' values."""
    screened = history.warning or history
    judged = history.details.judged
    learnt = np.flatnonzero(history.sample.usable & ~screened.alarmed & ~judged.gross)
    scores = _scores_of_all(history, rules.lags)
    is_scored = ~np.isnan(scores["t2"])
    sound = np.flatnonzero(is_scored & ~_lasting_alarms(screened) & ~judged.gross)
    recurs = judged.recurs & (history.warning is not None)  # a chart saved with one limit keeps to it
    set_aside = set_aside_table([history.ids], [far_out(judged.gross, recurs)])
    limits = dict.fromkeys(history.statistics, Limit(rules.alpha, rules.limits))
    calibration = Calibration(
        learnt=learnt,
        set_aside=set_aside,
        outliers=set_aside.index,
        source="cross-fitted",
        rows=sound,
        scores=take(scores, sound),
        limits=limits,
        rate=_false_alarm_rate(history, rules),
        cluster=cluster_size({name: Diagnostic(values[sound]) for name, values in scores.items()}),
    )
    if history.warning is None:
        return calibration
    counted = np.union1d(sound, np.flatnonzero(is_scored & judged.recurs))
    return replace(calibration, warning=limits, unscreened=Reference(counted, take(scores, counted)))


def _lasting_alarms(history: Assessment) -> Array:
    """The rows of alarms that are taken for faults. Brief ones are the tail, which must not be cut off."""
    lasting = np.zeros(len(history.ids), dtype=bool)
    for run in runs(history.alarmed):
        lasting[run] = len(run) > BRIEF
    return lasting


def _scores_of_all(history: Assessment, lags: list[int]) -> Scores:
    """The history's scores. The rows of a first window, which were not judged, get those of the latest model."""
    series, codes, _ = history.details
    ratios = np.column_stack(list(history.scores.values()))
    for code, state in enumerate(history.memory.states):
        if state.model:
            is_complete = ~np.isnan(series.values[:, state.columns]).any(axis=1)
            rows = np.flatnonzero((codes == code) & is_complete & ~history.assessed)
            statistics = state.model.statistics(series.lagged(rows, lags, state.columns))
            ratios[rows] = statistics / np.maximum(state.model.limits, 1e-300)
    return dict(zip(history.scores, ratios.T, strict=True))


def _false_alarm_rate(history: Assessment, rules: Rules) -> float:
    """Flags are correlated, so no formula gives the rate. Phase I does, but no more rows alarm than flag."""
    flag_rate = 1 - (1 - rules.alpha) ** 2
    if rules.run_length == 1:
        return flag_rate
    judged = history.details.judged
    false_alarms = history.alarmed & (~judged.gross | judged.recurs)
    seen_rate = max(int(false_alarms.sum()), 1) / max(int(history.assessed.sum()), 1)
    return min(seen_rate, flag_rate)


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
        _first_windows(phase1, rules),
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


def _first_windows(phase1: Assessment, rules: Rules) -> Check:
    """A chart that adapts expects drift, but a step within a first window is learnt as variation."""
    series, codes, judged = phase1.details
    in_first_window = (judged.model < 0) & phase1.sample.usable & ~judged.gross
    for code, state in enumerate(phase1.memory.states):
        rows = np.flatnonzero(in_first_window & (codes == code))
        patterns = {}
        if state.model:
            z = state.model.standardised(series.lagged(rows, rules.lags, state.columns))
            patterns = state.model.components.leading(z, "first window's")
        check = checks.steadiness(patterns, phase1.ids[rows], may_drift=rules.adapt)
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
