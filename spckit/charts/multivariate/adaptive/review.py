"""What the history says about the multi-state chart's assumptions."""

from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import percent
from spckit.charts.multivariate.adaptive.learning import BRIEF, Rules, State
from spckit.core import checks
from spckit.core.assessment import Assessment, runs, take
from spckit.core.checks import Check
from spckit.core.phase_one import Calibration, gross_reasons, set_aside_table

_SHORT_WINDOW = 100  # rows
_FEW_INDEPENDENT = 30
_LONG_WINDOW = 600  # rows; autocorrelation that lasts through so many is drift, which the model follows


def state_name(label: Any) -> str:
    """A state in a sentence."""
    return "the process" if label is None else f"state {label}"


def stuck_remarks(labels: list[Any], states: list[State]) -> list[str]:
    """Says which models learn nothing because nearly everything alarms."""
    return [
        f"The model of {state_name(label)} has stopped updating: {count(state.refused, 'row')} have alarmed since "
        "it was last fitted. If the change is normal, accept recent rows as the new normal."
        for label, state in zip(labels, states, strict=True)
        if state.stuck
    ]


def calibration_of(history: Assessment) -> Calibration:
    """The in-control scores are those of the rows that were judged and sound; if those are few, of the windows."""
    judged, lasting = history.details.judged, np.zeros(len(history.ids), dtype=bool)
    for run in runs(history.alarmed):  # brief alarms are the tail, which must not be cut off
        lasting[run] = len(run) > BRIEF
    rows = np.flatnonzero(history.assessed & ~lasting & ~judged.gross)
    scores = take(history.scores, rows)
    if len(rows) < 100:
        fitted = [(state.model, state.window.sample) for state in history.memory.states if state.model]
        ratios = np.vstack(
            [model.statistics(sample) / np.maximum(model.limits, 1e-300) for model, sample in fitted]
        )
        scores = {
            name: np.r_[values, more] for (name, values), more in zip(scores.items(), ratios.T, strict=True)
        }
    learnt = np.flatnonzero(history.sample.usable & ~history.alarmed & ~judged.gross)
    table = set_aside_table(
        [history.ids], [gross_reasons(np.where(judged.gross, "T² or SPE", "").astype(object))]
    )
    return Calibration(learnt, table, table.index, "cross-fitted", learnt, scores)


def _first_windows(phase1: Assessment, lags: list[int]) -> Check:
    """Later rows may drift, but a step within a first window is learnt as variation."""
    series, codes, judged = phase1.details
    for code, state in enumerate(phase1.memory.states):
        rows = np.flatnonzero((codes == code) & (judged.model < 0) & phase1.sample.usable & ~judged.gross)
        z = state.model.standardised(series.lagged(rows, lags, state.columns)) if state.model else None
        check = checks.steadiness(
            {} if z is None else state.model.components.leading(z, "first window's"), phase1.ids[rows]
        )
        if not check.ok:
            break
    return check


def _independent_rows(rows: Array) -> float:
    """What the rows are worth, by the first autocorrelation of the median column."""
    varying = rows[:, np.ptp(rows, axis=0) > 0]
    if not varying.size:
        return len(rows)
    centred = varying - varying.mean(axis=0)
    r = float(np.median((centred[1:] * centred[:-1]).sum(axis=0) / (centred**2).sum(axis=0)))
    return len(rows) * (1 - r) / (1 + r)


def _flag_rate(phase1: Assessment) -> list[Check]:
    """Says when a window is too short for its held-out rows to stand for new ones."""
    _, codes, judged = phase1.details
    for code, (label, state) in enumerate(zip(phase1.memory.labels, phase1.memory.states, strict=True)):
        if state.window is None or state.window.moments.n >= _LONG_WINDOW:
            continue
        if (worth := _independent_rows(state.window.sample)) < min(
            _FEW_INDEPENDENT, state.window.moments.n / 2
        ):
            cause = f"follow one another so closely that they are worth about {worth:.0f} independent ones"
        elif state.window.moments.n < _SHORT_WINDOW and judged.gross[codes == code].any():
            cause = "are too few to tell the outliers that were set aside from a heavy tail"
        else:
            continue
        finding = f"The {count(state.window.moments.n, 'row')} in the window of {state_name(label)} {cause}."
        return [Check("Rate of flags", finding, "Expect more flags than alpha, or give more history.")]
    return []


def review(phase1: Assessment, calibration: Calibration, names: list[Any], rules: Rules) -> list[Check]:
    """The checks on the history, as it was judged."""
    states = {
        state_name(label): state
        for label, state in zip(phase1.memory.labels, phase1.memory.states, strict=True)
    }
    models = {name: state.model for name, state in states.items() if state.model}
    found = [Check("States", f"There is a model of {listing(models)}.")]
    if rare := [name for name in states if name not in models]:
        advice = "Its rows are not assessed until there are enough. Merge it with a like state, or give more history."
        found = [Check("States", f"There are too few rows for a model of {listing(rare)}.", advice)]
    rows = min(state.window.moments.n for state in states.values() if state.window)
    needed, aside = 5 * max(len(model.mean) for model in models.values()), calibration.set_aside.index
    found += [
        checks.enough_data(rows, rows, calibration.limits.values(), "row", needed),
        *checks.left_out(phase1.sample),
        checks.outliers(aside, aside, len(calibration.learnt), "row", screened=rules.screen),
        _first_windows(phase1, rules.lags),
        *(_flag_rate(phase1) if rules.screen and rules.limits == "auto" else []),
    ]
    still = {
        names[n]
        for name, model in models.items()
        for n in states[name].columns[model.gain[: len(states[name].columns)] == 0]
    }
    if still:
        finding = f"{listing(sorted(map(str, still)))} did not vary within the window of some state."
        found.append(
            Check("Constant in a state", finding, "A change there is not seen until the next refit.")
        )
    if full := [
        name for name, model in models.items() if len(model.components.kept) == np.count_nonzero(model.gain)
    ]:
        finding = f"The model of {listing(full)} keeps every component, so SPE is switched off."
        found.append(Check("Residual space", finding, "Lower variance, or add variables or lags."))
    if judged := int(phase1.assessed.sum()):
        share = phase1.alarmed.sum() / judged
        advice = "The history is not in control, or drifts faster than the models learn. Look at its alarms."
        finding = f"{percent(share)} of the {count(judged, 'judged row')} alarm."
        found.append(
            Check("Alarms in Phase I", finding, advice if share > max(0.01, 4 * rules.alpha) else "", True)
        )
    return found
