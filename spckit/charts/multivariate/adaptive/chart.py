"""The multi-state adaptive-dynamic PCA chart, as the mvMonitoring manual describes it.

Each row is joined to the rows at its `lags`, and standardised to z by the window of its operating state. With the
kept eigenvectors P and eigenvalues Λ of that window's correlation matrix,

    T²  = z' P Λ⁻¹ P' z
    SPE = |z − P P' z|²

A statistic beyond its limit is a flag, and `run_length` flags in a row are an alarm. Rows without an alarm join the
window, and after `update_every` of them the model and its limits are fitted again.

Outliers that recur in the history, such as a nightly job, stay out of the windows but count towards the action limits.
A window's own limits are then warning limits: they decide what is learnt, and what would alarm at them is suspect.

`model.py` has the models and their learning, and `reference.py` screens and checks the history. This file takes
rows in, carries the states along, and attributes an alarm.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.multivariate.adaptive.earlier_history import as_saved
from spckit.charts.multivariate.adaptive.model import Passage, Rules, State, at_action_limits, judge
from spckit.charts.multivariate.adaptive.reference import (
    calibration_of,
    recurring_in,
    review,
    screen_history,
    state_name,
)
from spckit.charts.multivariate.rows import Rows, Variables, with_own_limits
from spckit.charts.multivariate.time_order import GAP_IN_STEPS, Series, usual_step
from spckit.core.assessment import Assessment, Sample, Screened, Statistic
from spckit.core.chart import Chart, require_fit
from spckit.core.limits import Rule
from spckit.core.phase_one import PhaseOne, marked, screens
from spckit.data.rows import ids_of
from spckit.data.times import as_duration

STATISTICS = {"t2": "T²", "spe": "SPE"}
_ALARM_CODES = np.array([1, 2])  # of T² and of SPE, which add up to 3 if both alarm
_USUAL_RANGE = (0.005, 0.995)  # the quantiles between which a variable's part is usual


@dataclass(frozen=True)
class Plan:
    """What the options come to for this history. `step` is its usual time step, `gap` the longest that lags cross."""

    variables: Variables
    rules: Rules
    step: float
    gap: float
    window: int
    update_every: int


@dataclass(frozen=True)
class Memory:
    """The states met so far with their models, and the latest rows."""

    labels: list[Any]
    states: list[State]
    series: Series


@dataclass(kw_only=True, repr=False, eq=False)
class MultiStatePCAChart(Chart):
    """T² and SPE on lagged rows, with a PCA model for each operating state that keeps learning.

    `alpha` is the probability of one flag; `run_length` flags in a row are an alarm. `fit` judges and
    learns from the history, `update` goes on doing so, and `monitor` only judges.

    >>> import spckit as spc
    >>> week = spc.simulate.plant(fault="B1").data
    >>> chart = spc.MultiStatePCAChart(state="state", window=4320, update_every=1440).fit(week[:8400])
    >>> chart.update(week[8400:]).episodes["start"].iloc[0] == week.index[8499 + 4]
    True
    """

    starts_afresh = False
    adapts = True
    _limit_options: ClassVar[set[str]] = set()

    alpha: float = option(0.001, "Probability of a false flag, for each statistic.", share=True)
    state: str | None = option(None, "The column that names the operating state.")
    pool_states: bool = option(False, "Ignore the states, and use one model for all rows.")
    window: int | None = option(
        None, "Rows, of all states, for the first models; by default half of Phase I.", least=3
    )
    update_every: int | None = option(
        None, "Rows without an alarm between refits; by default half the window.", least=1
    )
    lags: int | Sequence[int] = option(
        (0, 1), "The earlier rows to join to each: a list, or the largest.", least=0
    )
    variance: float | None = option(
        None, "Share of the variance to exceed: 0.98, or 0.9 with kde limits.", share=True
    )
    run_length: int = option(5, "Flags in a row that raise an alarm.", least=1)
    limits: Rule = option("auto", "How limits are set: auto, empirical, kde or parametric.")
    adapt: bool = option(True, "Keep refitting on rows without an alarm.")
    forget: bool = option(False, "Drop the oldest rows, so that the window rolls.")
    lag_across_states: bool = option(False, "Lag by row, through changes of state and gaps in time.")
    gap: str | None = option(None, "The longest gap in time that lags cross; by default five usual steps.")
    runs: Literal["state", "time"] = option(
        "state", "Count flags in a row within each state, or in time order."
    )
    subsets: Mapping[str, Sequence[str]] | None = option(None, "The variables to monitor, for some states.")

    @property
    def variables_(self) -> list[Any]:
        """The columns that are monitored."""
        return self.schema_.variables.charted

    @property
    def models_(self) -> pd.DataFrame:
        """Each state's present model: its rows, components and limits, and whether it is `stuck`."""
        rows = {
            label: (
                state.window.moments.n,
                len(state.model.components.kept),
                *(state.model.action if self.calibration_.warning else state.model.limits),
                state.stuck,
            )
            for label, state in zip(self.memory_.labels, self.memory_.states, strict=True)
            if state.model and state.window
        }
        columns = ["rows", "components", "t2_ucl", "spe_ucl", "stuck"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="state"), columns)

    @property
    def window_(self) -> int:
        """The rows, of all states, behind the first models."""
        return self.schema_.window

    @property
    def update_every_(self) -> int:
        """The accepted rows between refits."""
        return self.schema_.update_every

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return None, [] if self.state is None else [self.state]

    def accept(self, normal: pd.DataFrame) -> Self:
        """Take these rows as the new normal: each state among them starts again, with them as its window.

        Args:
            normal: Rows in time order, with the chart's variables and its state column.

        Returns:
            This chart.

        Raises:
            DataError: If a state has too few rows among them for a model.
        """
        require_fit(self, "accept")
        rules = self.schema_.rules
        rows = _with_states(self, self._take(normal), self.memory_.labels)
        new_labels = rows.labels[len(self.memory_.states) :]
        states = self.memory_.states + [_new_state(self, label, 1, len(rows.labels)) for label in new_labels]
        series, usable, _ = _in_time_order(self, rows, states, Series.empty(len(self.variables_)))
        for code in np.unique(rows.codes[rows.codes >= 0]):
            state = states[code]
            lagged = series.lagged(np.flatnonzero(usable == code), rules.lags, state.columns)
            needed = _fewest_rows(self.schema_, state.columns)
            if len(lagged) < needed:
                name = state_name(rows.labels[code])
                raise DataError(
                    f"A new model of {name} needs {needed} complete rows; there are {len(lagged)}."
                )
            state = replace(state, waiting=lagged, window=None, model=None, runs=(0, 0), action_runs=(0, 0))
            states[code] = state.refitted(rules, state.strays(rules))
        self.memory_ = Memory(rows.labels, states, self.memory_.series)
        if self.calibration_.warning:
            self.warning_memory_ = self.memory_
        return self

    def leave_one_out(self, new: pd.DataFrame) -> pd.DataFrame:
        """By how much T² and SPE of each new row fall when the history is learnt again without a variable.

        This takes one fit for each variable, and leaves aside what `update` has learnt since.

        Args:
            new: Rows that follow the history.

        Returns:
            By row and variable, `t2_drop` and `spe_drop`. The columns ending in `_ucl` hold the 99.5% point of the
            same fall in the history.
        """
        require_fit(self, "leave_one_out")

        def statistics(without: list[Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
            subsets = {
                key: [n for n in names if n not in without] for key, names in (self.subsets or {}).items()
            }
            chart = replace(self, subsets=subsets or None).fit(self.train_.drop(columns=without))
            return chart.monitor(new).table[list(STATISTICS)], chart.phase1_.table[list(STATISTICS)]

        of_new, of_history = statistics(without=[])
        drops = {}
        for name in self.schema_.variables.names:
            new_without, history_without = statistics(without=[name])
            drop = of_new - new_without.to_numpy()
            usual_drop = (of_history - history_without.to_numpy()).quantile(_USUAL_RANGE[1])
            drops[name] = drop.add_suffix("_drop").assign(**usual_drop.add_suffix("_drop_ucl"))
        row_by_row = np.arange(len(drops) * len(of_new)).reshape(len(drops), -1).T.ravel()
        return pd.concat(drops, names=["variable"]).swaplevel().iloc[row_by_row]

    def _phase_one(self) -> PhaseOne:
        """Each window sets its own limits as it fills, so `_calibrate` replays the history."""
        return PhaseOne(as_published=self.limits != "auto", takes_tuning=False)

    def _schema(self, train: pd.DataFrame) -> Plan:
        variables = Variables.learn(train, besides=[] if self.state is None else [self.state])
        rules = Rules(
            lags=list(range(self.lags + 1)) if isinstance(self.lags, int) else sorted({0, *self.lags}),
            variance=self.variance or (0.9 if self.limits == "kde" else 0.98),
            alpha=self.alpha,
            limits=self.limits,
            run_length=self.run_length,
            forget=self.forget,
            adapt=self.adapt,
            runs_across_states=self.runs == "time",
            screen=screens(self),
            faults=bool(self.remove_outliers),
        )
        step = usual_step(ids_of(train))
        gap = np.inf if self.lag_across_states else GAP_IN_STEPS * step
        if self.gap is not None:
            gap = as_duration(self.gap, "gap").total_seconds()
        window = self.window or math.ceil(len(train) / 2)
        if window > len(train):
            raise DataError(
                f"window={window} is longer than the history, {count(len(train), 'row')}. Shorten it."
            )
        return Plan(variables, rules, step, gap, window, self.update_every or math.ceil(window / 2))

    def _take(self, data: pd.DataFrame) -> Sample:
        return self.schema_.variables.read(data)

    def _labels(self) -> dict[str, str]:
        return STATISTICS

    def _calibrate(self, samples: list[Sample]) -> None:
        """The model is the states before their first row, and the memory is the states after the history."""
        if len(samples) > 1:
            raise DataError(
                "This chart takes no tuning set, since its limits follow its windows. Fit it to all the history."
            )
        start, screened = _starting_point(self, samples[0])
        history = _replay(self, samples[0], start, screened)
        if not any(state.model for state in history.memory.states):
            needed = min((state.size for state in start.states), default=self.window_)
            raise DataError(
                f"No state has the {needed} complete rows that a model needs. Give more history, or fewer variables."
            )
        rules = self.schema_.rules
        if history.details.judged.recurs.any():
            # Only now is it known which outliers were drift. The second replay learns just as the first did.
            states = [
                replace(state, recurring=recurring_in(history, code, rules.lags))
                for code, state in enumerate(start.states)
            ]
            start = replace(start, states=states)
            history = _replay(self, samples[0], start, screened)
            self.warning_memory_ = history.memory
        calibration = calibration_of(history, rules)
        checks = [self.schema_.variables.check(), *review(history, calibration, self.variables_, rules)]
        self.model_ = start
        self.memory_ = history.memory
        self.calibration_ = replace(calibration, checks=checks)
        self._phase1 = history

    def _judge_reference(self, train: Sample) -> Assessment:
        start = self.model_
        rows = _with_states(self, train, start.labels)
        ordered = _in_time_order(self, rows, start.states, start.series)
        rules = self.schema_.rules
        if rules.earlier_release and rules.screen:
            states, screened = as_saved(
                train.ids, ordered.series, ordered.usable, start.states, rules, self.calibration_
            )
            return _replay(self, train, replace(start, states=states), screened)
        return _replay(self, train, start, _outliers(self.schema_, ordered, start.states))

    def _first_memory(self, phase1: Assessment) -> Any:
        return phase1.memory

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        two_limits = bool(self.calibration_.warning)
        readings = self.schema_.variables.read(data, totals=self.memory_.series.totals)
        return _follow(self, readings, self.memory_, None, learn=learn, two_limits=two_limits)

    def _for_trials(self) -> Self:
        """The memory holds the present models, so it is kept."""
        return self

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        """Each variable's contributions with their usual range, and its distance from the state's mean."""
        series, codes, judged = found.details
        state = found.memory.states[codes[position]]
        model = judged.models[judged.model[position]]
        size = len(state.columns)
        row = series.lagged(np.array([position]), self.schema_.rules.lags, state.columns)
        parts = model.contributions(row, size)[:, 0]
        usual_rows = state.window.sample[:: len(state.window.sample) // 1000 + 1]
        low, high = np.quantile(model.contributions(usual_rows, size), _USUAL_RANGE, axis=1)
        columns: dict[str, Array] = {}
        for n, name in enumerate(STATISTICS):
            columns[name] = parts[n]
            columns[f"{name}_lcl"] = low[n]
            columns[f"{name}_ucl"] = high[n]
            columns[f"{name}_signal"] = parts[n] > high[n]
        columns["standard deviations"] = model.standardised(row)[0, :size]
        columns["difference"] = columns["standard deviations"] / model.gain[:size]
        return pd.DataFrame(
            columns, pd.Index([str(self.variables_[n]) for n in state.columns], name="variable")
        )


# Taking rows in.


class _Ordered(NamedTuple):
    """Rows after the past ones. `usable` is each one's state, or −1 if it cannot be used; `notes` say why."""

    series: Series
    usable: Array
    notes: Array


def _with_states(chart: MultiStatePCAChart, sample: Sample, known: list[Any]) -> Rows:
    return Rows.of(sample, None if chart.pool_states else chart.state, known)


def _in_time_order(chart: MultiStatePCAChart, rows: Rows, states: list[State], before: Series) -> _Ordered:
    """A row can be used if it has all the variables that its state monitors."""
    plan = chart.schema_
    longest_lag = plan.rules.lags[-1]
    readable = rows.sample.usable.copy()
    if chart.subsets:
        for code, state in enumerate(states):
            own = rows.codes == code
            readable[own] = ~np.isnan(rows.sample.inputs["x"][own][:, state.columns]).any(axis=1)
    notes = rows.notes(readable)
    stays = rows.codes
    if chart.lag_across_states:
        stays = np.zeros_like(rows.codes)
        notes[: max(longest_lag - len(before.values), 0)] = "there is no earlier row to lag"
    series = before.followed_by(rows.sample, stays, step=plan.step, longest_gap=plan.gap, reach=longest_lag)
    return _Ordered(series, np.where(notes == "", rows.codes, -1), notes)


def _new_state(chart: MultiStatePCAChart, label: Any, rows: int, of: int) -> State:
    """A state that has so many `rows` `of` all. It gets that share of the window, and of the rows between refits."""
    plan = chart.schema_
    names = plan.variables.names
    chosen = (chart.subsets or {}).get(str(label), names)
    columns = plan.variables.places_of(chosen)
    if not len(columns):
        raise DataError(f"The subset of state {label} is empty. Name at least one variable.")
    return State(
        columns,
        size=max(plan.window * rows // of, _fewest_rows(plan, columns)),
        every=max(plan.update_every * rows // of, 1),
        waiting=np.empty((0, len(columns) * len(plan.rules.lags))),
    )


def _fewest_rows(plan: Plan, columns: Array) -> int:
    """A model needs 20 rows, and two for each lagged column, unless the user's window is shorter."""
    return min(max(20, 2 * len(columns) * len(plan.rules.lags)), plan.window)


# Phase I.


def _starting_point(chart: MultiStatePCAChart, history: Sample) -> tuple[Memory, Screened]:
    """The states before their first row, and the outliers of the history."""
    rows = _with_states(chart, history, known=[])
    if chart.subsets and not chart.pool_states:
        for name in chart.subsets:
            find_name(
                name, map(str, rows.labels), "state"
            )  # refuses a subset for a state that does not occur
    states = [
        _new_state(chart, label, int((rows.codes == code).sum()), len(rows.codes))
        for code, label in enumerate(rows.labels)
    ]
    no_rows = Series.empty(len(chart.variables_))
    ordered = _in_time_order(chart, rows, states, no_rows)
    screened = _outliers(chart.schema_, ordered, states)
    # A window as long as the history must not fail for the few rows that cannot be used.
    for code, state in enumerate(states):
        available = int((ordered.usable[screened.kept] == code).sum())
        size = max(min(state.size, available), _fewest_rows(chart.schema_, state.columns))
        states[code] = replace(state, size=size)
    return Memory(rows.labels, states, no_rows), screened


def _outliers(plan: Plan, history: _Ordered, states: list[State]) -> Screened:
    """The history's outliers, except in a state whose first window would never fill without them."""
    if not plan.rules.screen:
        return Screened.none(len(history.usable))
    screened = screen_history(history.series, history.usable, states, plan.rules)
    for code, state in enumerate(states):
        own = history.usable == code
        if (own & screened.kept).sum() < _fewest_rows(plan, state.columns):
            screened.reasons[own] = ""
            screened.recurs[own] = False
    return screened


def _replay(chart: MultiStatePCAChart, history: Sample, start: Memory, screened: Screened) -> Assessment:
    two_limits = any(state.recurring for state in start.states)
    found = _follow(chart, history, start, screened, learn=True, two_limits=two_limits)
    return marked(found, found.details.judged.gross, chart)


# Judging rows, in either phase.


def _follow(
    chart: MultiStatePCAChart,
    sample: Sample,
    memory: Memory,
    screened: Screened | None,
    *,
    learn: bool,
    two_limits: bool,
) -> Assessment:
    """The scores are the statistics as multiples of the window's own limits, which differ from model to model."""
    rules = chart.schema_.rules
    rows = _with_states(chart, sample, memory.labels)
    states = list(memory.states)
    for label in rows.labels[len(states) :]:
        states.append(_new_state(chart, label, 1, len(states) + 1))  # a new state gets an equal share
    series, usable, notes = _in_time_order(chart, rows, states, memory.series)
    judged, states = judge(series, usable, states, rules, screened, learn=learn)
    action_alarms, states = at_action_limits(judged, usable, states, rules)

    unjudged = judged.model < 0
    for code in np.unique(usable[unjudged & (usable >= 0)]):
        name = state_name(rows.labels[code])
        notes[unjudged & (usable == code)] = (
            f"in the first window of {name}" if learn else f"{name} has no model yet"
        )
    # The code −1, for no model or no state, picks the last entry.
    limits = np.array([*(model.limits for model in judged.models), [np.nan, np.nan]])[judged.model]
    action = np.array([*(model.action for model in judged.models), [np.nan, np.nan]])[judged.model]
    state_column = (
        {} if rows.state is None else {"state": np.array([*rows.labels, None], dtype=object)[rows.codes]}
    )
    values = np.where(unjudged[:, None], np.nan, judged.statistics)
    scores = dict(zip(STATISTICS, (values / np.maximum(limits, 1e-300)).T, strict=True))
    after = Memory(rows.labels, states, series.tail(rules.lags[-1]))

    def against(upper: Array, alarms: Array) -> Assessment:
        of_models = Assessment(
            sample,
            scores,
            statistics={
                name: Statistic(label, values[:, n], upper[:, n])
                for n, (name, label) in enumerate(STATISTICS.items())
            },
            notes=notes,
            alarms=np.asarray(alarms.any(axis=1)),
            columns={**state_column, "alarm_code": pd.arrays.IntegerArray(alarms @ _ALARM_CODES, unjudged)},
            remarks=_stuck_models(rows.labels, states),
            details=Passage(series, rows.codes, judged),
            memory=after,
        )
        return with_own_limits(of_models, sample)

    found = against(limits, judged.alarms)
    return replace(against(action, action_alarms), warning=found) if two_limits else found


def _stuck_models(labels: list[Any], states: list[State]) -> list[str]:
    """Says which models learn nothing because nearly everything alarms."""
    return [
        f"The model of {state_name(label)} has stopped updating: {count(state.refused, 'row')} have alarmed since "
        "it was last fitted. If the change is normal, accept recent rows as the new normal."
        for label, state in zip(labels, states, strict=True)
        if state.stuck
    ]
