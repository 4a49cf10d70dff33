"""The multi-state adaptive PCA chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.multivariate.adaptive.attribution import contributions, drops_without
from spckit.charts.multivariate.adaptive.learning import Passage, Rules, State, judge, suspects
from spckit.charts.multivariate.adaptive.review import calibration_of, review, state_name, stuck_remarks
from spckit.charts.multivariate.lagging import Series, require_order, seconds
from spckit.charts.multivariate.rows import Variables
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Sample, Scores, Statistic, no_notes, runs
from spckit.core.chart import require_fit
from spckit.core.checks import Check
from spckit.core.limits import Limit, Rule
from spckit.core.phase_one import marked
from spckit.data.columns import column
from spckit.data.rows import ids_of
from spckit.data.times import as_duration

STATISTICS = {"t2": "T²", "spe": "SPE"}
_GAP_IN_STEPS = 5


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

    starts_afresh, adapts = False, True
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

    def _schema(self, train: pd.DataFrame) -> Plan:
        variables = Variables.learn(train, besides=[] if self.state is None else [self.state])
        rules = Rules(
            list(range(self.lags + 1)) if isinstance(self.lags, int) else sorted({0, *self.lags}),
            self.variance or (0.9 if self.limits == "kde" else 0.98),
            self.alpha,
            self.limits,
            self.run_length,
            self.forget,
            self.adapt,
            self.runs == "time",
            self._screens or bool(self.remove_outliers),
        )
        steps = np.empty(0) if (times := seconds(ids_of(train))) is None else np.diff(times)
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
        gap = np.inf if self.lag_across_states else _GAP_IN_STEPS * step
        if self.gap is not None:
            gap = as_duration(self.gap, "gap").total_seconds()
        if (window := self.window or -(-len(train) // 2)) > len(train):
            raise DataError(
                f"window={window} is longer than the history, {count(len(train), 'row')}. Shorten it."
            )
        return Plan(variables, rules, step, gap, window, self.update_every or -(-window // 2))

    def _take(self, data: pd.DataFrame) -> Sample:
        return self.schema_.variables.read(data)

    def _calibrate(self, samples: list[Sample]) -> None:
        """The model is the states before their first row. Each window sets limits as it fills."""
        if len(samples) > 1:
            raise DataError(
                "This chart takes no tuning set, since its limits follow its windows. Fit it to all the history."
            )
        rows, (codes, labels) = samples[0], self._codes(self.train_, [])
        for name in (self.subsets or {}) if not self.pool_states else ():
            find_name(name, map(str, labels), "state")
        states = [
            self._new_state(label, int((codes == code).sum()), len(codes))
            for code, label in enumerate(labels)
        ]
        start = Memory(labels, states, Series(rows.inputs["x"][:0], np.arange(0)))
        suspect = self._suspects(rows, start)
        usable = self._usable(rows, codes, states, 0)[0][~suspect]
        # A window as long as the history must not fail for the few rows that cannot be used.
        states = [
            replace(s, size=max(min(s.size, int((usable == code).sum())), self._fewest_rows(s.columns)))
            for code, s in enumerate(states)
        ]
        start = replace(start, states=states)
        history = vars(self)["_phase1"] = self._replay(rows, start, suspect)
        if not any(state.model for state in history.memory.states):
            needed = min((state.size for state in states), default=self.window_)
            raise DataError(
                f"No state has the {needed} complete rows that a model needs. Give more history, or fewer variables."
            )
        self.model_, self.memory_ = start, history.memory
        self.calibration_ = replace(calibration_of(history), limits=self._limits({}))
        rate, cluster = self._false_alarms(history)
        self.calibration_ = replace(
            self.calibration_, checks=self._review(history), rate=rate, cluster=cluster
        )

    def _suspects(self, history: Sample, start: Memory) -> Array:
        """Scattered faults make no run of flags, and so no alarm that would keep them out of the windows."""
        if not self.schema_.rules.screen:
            return np.zeros(len(history.ids), dtype=bool)
        codes = self._codes(history.source, start.labels)[0]
        usable = self._usable(history, codes, start.states, 0)[0]
        found = suspects(
            self._series(start.series, history, codes), usable, start.states, self.schema_.rules.lags
        )
        for code, state in enumerate(start.states):
            if (~found[usable == code]).sum() < self._fewest_rows(state.columns):
                found[usable == code] = False  # its first window would never fill
        return found

    def _replay(self, history: Sample, start: Memory, suspect: Array) -> Assessment:
        found = self._follow(history, start, suspect, learn=True)
        return marked(found, found.details.judged.gross, self)

    def _judge_reference(self, train: Sample) -> Assessment:
        return vars(self).get("_phase1") or self._replay(
            train, self.model_, self._suspects(train, self.model_)
        )

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        return dict.fromkeys(STATISTICS, Limit(self.alpha, self.limits))

    def _labels(self) -> dict[str, str]:
        return STATISTICS

    def _review(self, phase1: Assessment) -> list[Check]:
        return [
            self.schema_.variables.check(),
            *review(phase1, self.calibration_, self.schema_.variables.names, self.schema_.rules),
        ]

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        """Flags are correlated, so no formula gives the rate. Phase I does, but no more rows alarm than flag."""
        flagged, usual = 1 - (1 - self.alpha) ** 2, phase1.alarmed & ~phase1.details.judged.gross
        seen = max(int(usual.sum()), 1) / max(int(phase1.assessed.sum()), 1)
        cluster = float(np.mean([len(episode) for episode in runs(usual, 6 * self.run_length)] or [1]))
        return flagged if self.run_length == 1 else min(seen, flagged), cluster

    @property
    def _stateful(self) -> bool:
        return self.state is not None and not self.pool_states

    def _fewest_rows(self, columns: Array) -> int:
        return min(max(20, 2 * len(columns) * len(self.schema_.rules.lags)), self.window_)

    def _new_state(self, label: Any, rows: int, of: int) -> State:
        """A state that has this share of the rows."""
        names = self.schema_.variables.names
        chosen = (self.subsets or {}).get(str(label), names)
        columns = np.array(
            [names.index(find_name(name, names, "varying column")) for name in chosen], dtype=int
        )
        if not len(columns):
            raise DataError(f"The subset of state {label} is empty. Name at least one variable.")
        size, every = (
            max(self.window_ * rows // of, self._fewest_rows(columns)),
            max(self.update_every_ * rows // of, 1),
        )
        return State(columns, size, every, np.empty((0, len(columns) * len(self.schema_.rules.lags))))

    def _codes(self, table: pd.DataFrame, known: list[Any]) -> tuple[Array, list[Any]]:
        """Each row's state as a place among the labels, −1 if it is missing; and the labels, new ones last."""
        if not self._stateful:
            return np.zeros(len(table), dtype=int), [None]
        found, seen = pd.factorize(column(table, self.state).to_numpy())
        # One empty cell makes a column of whole numbers into floats.
        met = [
            int(label) if isinstance(label, float) and label.is_integer() else label
            for label in seen.tolist()
        ]
        labels = [*known, *(label for label in met if label not in known)]
        return np.array([*map(labels.index, met), -1])[found], labels

    def _usable(self, rows: Sample, codes: Array, states: list[State], before: int) -> tuple[Array, Array]:
        """The codes with −1 for a row that cannot be used, and notes on why."""
        notes = no_notes(len(codes))
        for row in np.flatnonzero(~rows.usable) if self.subsets else ():
            notes[row] = (
                rows.notes[row] if np.isnan(rows.inputs["x"][row, states[codes[row]].columns]).any() else ""
            )
        notes = np.where(codes < 0, f"no value of {self.state}", notes if self.subsets else rows.notes)
        if self.lag_across_states:
            notes[: max(self.schema_.rules.lags[-1] - before, 0)] = "there is no earlier row to lag"
        return np.where(notes == "", codes, -1), notes

    def _series(self, before: Series, rows: Sample, codes: Array) -> Series:
        if (times := seconds(rows.ids)) is not None:
            require_order(rows.ids, times, self.schema_.step)
        stays = np.zeros(len(codes), dtype=int) if self.lag_across_states else codes
        return before.extended(rows.inputs["x"], stays, times, self.schema_.gap, self.schema_.rules.lags[-1])

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        return self._follow(self._take(data), self.memory_, None, learn=learn)

    def _follow(self, rows: Sample, memory: Memory, suspect: Array | None, *, learn: bool) -> Assessment:
        """The scores are the statistics as multiples of their limits, which differ from model to model."""
        codes, labels = self._codes(rows.source, memory.labels)
        states = [
            *memory.states,
            *(self._new_state(label, 1, n + 1) for n, label in list(enumerate(labels))[len(memory.states) :]),
        ]
        series, (usable, notes) = (
            self._series(memory.series, rows, codes),
            self._usable(rows, codes, states, len(memory.series.values)),
        )
        judged, states = judge(series, usable, states, self.schema_.rules, suspect, learn=learn)
        for code in np.unique(usable[(judged.model < 0) & (usable >= 0)]):
            why = (
                f"in the first window of {state_name(labels[code])}"
                if learn
                else f"{state_name(labels[code])} has no model yet"
            )
            notes[(usable == code) & (judged.model < 0)] = why
        limits = np.array([*(model.limits for model in judged.models), [np.nan, np.nan]])[judged.model]
        values = np.where(judged.model[:, None] < 0, np.nan, judged.statistics)
        statistics = {
            name: Statistic(label, values[:, n], limits[:, n])
            for n, (name, label) in enumerate(STATISTICS.items())
        }
        columns: dict[str, Any] = (
            {} if not self._stateful else {"state": np.array([*labels, None], dtype=object)[codes]}
        )
        columns["alarm_code"] = pd.arrays.IntegerArray(judged.alarms @ np.array([1, 2]), judged.model < 0)
        after = Memory(labels, states, series.tail(self.schema_.rules.lags[-1]))
        scores = dict(zip(STATISTICS, (values / np.maximum(limits, 1e-300)).T, strict=True))
        alarms, remarks = np.asarray(judged.alarms.any(axis=1)), stuck_remarks(labels, states)
        return Assessment(
            rows, scores, statistics, notes, alarms, columns, remarks, Passage(series, codes, judged), after
        )

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        return contributions(found, position, self.variables_, self.schema_.rules.lags)

    def accept(self, normal: pd.DataFrame) -> Self:
        """Take these rows as the new normal: each state among them starts again, with them as its window."""
        require_fit(self, "accept")
        rows, (codes, labels) = self._take(normal), self._codes(normal, self.memory_.labels)
        states = [
            *self.memory_.states,
            *(self._new_state(label, 1, len(labels)) for label in labels[len(self.memory_.states) :]),
        ]
        series = self._series(Series(rows.inputs["x"][:0], np.arange(0)), rows, codes)
        usable = self._usable(rows, codes, states, 0)[0]
        for code in np.unique(codes[codes >= 0]):
            state = states[code]
            lagged = series.lagged(np.flatnonzero(usable == code), self.schema_.rules.lags, state.columns)
            if len(lagged) < (needed := self._fewest_rows(state.columns)):
                raise DataError(
                    f"A new model of {state_name(labels[code])} needs {needed} complete rows; there are {len(lagged)}."
                )
            state = replace(state, waiting=lagged, window=None, model=None, runs=(0, 0))
            states[code] = state.refitted(self.schema_.rules, state.strays(self.schema_.rules))
        self.memory_ = Memory(labels, states, self.memory_.series)
        return self

    def leave_one_out(self, new: pd.DataFrame) -> pd.DataFrame:
        """By how much T² and SPE of each new row fall when the history is learnt again without a variable.

        The columns ending in `_ucl` hold the 99.5% point of the same fall in the history. This takes one
        fit for each variable, and leaves aside what `update` has learnt since.
        """
        require_fit(self, "leave_one_out")

        def statistics(without: list[Any]) -> list[pd.DataFrame]:
            subsets = {
                key: [n for n in names if n not in without] for key, names in (self.subsets or {}).items()
            }
            chart = replace(self, subsets=subsets or None).fit(self.train_.drop(columns=without))
            return [result.table[list(STATISTICS)] for result in (chart.monitor(new), chart.phase1_)]

        return drops_without(self.variables_, statistics)

    @property
    def variables_(self) -> list[Any]:
        """The columns that are monitored."""
        return list(self.schema_.variables.names)

    @property
    def models_(self) -> pd.DataFrame:
        """Each state's present model: its rows, components and limits, and whether it is `stuck`."""
        rows = {
            label: (s.window.moments.n, len(s.model.components.kept), *s.model.limits, s.stuck)
            for label, s in zip(self.memory_.labels, self.memory_.states, strict=True)
            if s.model and s.window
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
