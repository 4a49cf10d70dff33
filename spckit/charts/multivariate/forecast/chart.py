"""The forecast error chart, for rows that follow one another closely.

Each standardised row is forecast from the `lags` rows before it, by a ridge vector autoregression for its
operating state. The error is whitened with its covariance S, and averaged with the weight w:

    e_t = S^(-1/2) (x_t − b − A_1 x_(t−1) − ... − A_lags x_(t−lags))
    m_t = w e_t + (1 − w) m_(t−1)

    shift_t  = |m_t|² (2 − w) / w
    spread_t = w |e_t|² + (1 − w) spread_(t−1)
    jump_t   = e_t' (I + H)^(−1) e_t

The shift is Lowry's MEWMA statistic, applied to the errors. The jump is Hotelling's T² of one row's error, for
events too short to move an average. H is what Phase I's recurring outliers add to the errors' covariance. They
raise the action limits of the averages for every tag, but hide a jump only in their own directions.

`model.py` works these out, and `reference.py` screens Phase I and sets the limits.
This file takes rows in, carries the past along, and attributes an alarm.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.options import option
from spckit.charts.multivariate.forecast import reference
from spckit.charts.multivariate.forecast.model import (
    ROOM,
    Averages,
    Forecaster,
    Forecasts,
    as_inputs,
    forecast_errors,
    jump_precision,
    remembered,
    sizes_of,
    statistics,
    unbroken,
)
from spckit.charts.multivariate.rows import Rows, Variables, with_own_limits
from spckit.charts.multivariate.time_order import GAP_IN_STEPS, Series, usual_step
from spckit.core.assessment import (
    Assessment,
    Diagnostic,
    Diagnostics,
    Inputs,
    Sample,
    Scores,
    length,
    scatter,
    take,
)
from spckit.core.chart import Chart
from spckit.core.checks import Check
from spckit.core.pca import Components
from spckit.core.phase_one import Dependence, PhaseOne
from spckit.data.columns import column, resolution
from spckit.data.rows import ids_of

_LABELS = {"shift": "Shift of the errors", "spread": "Spread of the errors", "jump": "Jump of one row"}
_FEWEST = 20  # rows, of Phase I and of each state
_RECENT = 40  # rows that an explanation looks back over
_ENOUGH = 5000  # rows; so many show how a tag is rounded, and how often it repeats a value
_MOST_BLAMED = 3  # tags; a sentence holds no more
_LEAST_EVIDENCE = 12  # to blame a further tag; chi-squared with one degree passes it once in 2000


@dataclass(frozen=True)
class Tags:
    """The monitored columns with their `resolution`, the states that have rows enough, and the usual time step."""

    variables: Variables
    resolution: Array
    states: list[Any]
    step: float


@dataclass(frozen=True)
class Past:
    """The latest rows with their states, and the moving averages."""

    series: Series
    states: Array
    averages: Averages


class Course(NamedTuple):
    """A sample's source: its rows after the past ones, and each one's state, or −1 if it cannot be judged."""

    series: Series
    states: Array


@dataclass(kw_only=True, repr=False, eq=False)
class ForecastErrorChart(Chart):
    """Forecasts each row from the last few, and charts the errors' `shift`, their `spread`, and each row's `jump`.

    With `lags=0` the shift is the MEWMA statistic, and with `weight=1` too it is Hotelling's T².

    >>> import spckit as spc
    >>> tags = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 3)), columns=["flow", "level", "heat"])
    >>> tags.loc[550:, "level"] += 10
    >>> chart = spc.ForecastErrorChart(alpha=0.001).fit(tags[:500])
    >>> chart.monitor(tags[500:]).episodes[["start", "end", "variables"]].to_numpy().tolist()
    [[550, 599, 'level']]
    """

    starts_afresh = False

    alpha: float = option(0.01, "False-alarm probability per row.", share=True)
    lags: int = option(2, "How many earlier rows the forecast uses.", least=0)
    weight: float = option(0.1, "The newest row's weight in the moving averages.", share=True, least=0.01)
    state: str | None = option(None, "The column that names the operating state.")

    @property
    def variables_(self) -> list[Any]:
        """The columns that are monitored."""
        return self.schema_.variables.charted

    @property
    def wandering_(self) -> list[Any]:
        """Those that kept to no level in Phase I, so that their changes are watched more than their level."""
        wandering = np.any([model.wandering for model in self.model_.by_state], axis=0)
        return [self.variables_[n] for n in np.flatnonzero(wandering)]

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return None, [] if self.state is None else [self.state]

    def _phase_one(self) -> PhaseOne:
        return PhaseOne(
            screen=reference.by_held_out_errors,
            groups="state",
            hold_out=reference.held_out_in_folds,
            limits=reference.joint_limits,
            dependence=Dependence.SERIAL,
            fewest=_FEWEST,
            # That is twenty spans of the moving average, and three rows a tag.
            advisable=max(round(20 / self.weight), 3 * len(self.variables_), 50),
            levels=_leading_patterns,
            checks=[_check_tags],
        )

    def _schema(self, train: pd.DataFrame) -> Tags:
        variables = Variables.learn(train, besides=[] if self.state is None else [self.state], lenient=True)
        states = [None] if self.state is None else _common_states(train, self.state)
        some_rows = variables.read(train).inputs["x"][:: len(train) // _ENOUGH + 1]
        return Tags(variables, resolution(some_rows), states, usual_step(ids_of(train)))

    def _take(self, data: pd.DataFrame) -> Sample:
        return _rows_after(None, data, self.schema_, self.state)

    def _labels(self) -> dict[str, str]:
        return {name: _LABELS[name] for name in self.model_.charted}

    def _learn(self, inputs: Inputs, like: Forecasts | None = None) -> Forecasts:
        depth = unbroken(inputs)
        by_state = []
        for code, state in enumerate(self.schema_.states):
            rows = inputs["state"] == code
            model = like.by_state[code] if like else None  # it stands in if a fold takes most of a state
            if rows.sum() >= _FEWEST / 2:
                values = inputs["x"] if rows.all() else inputs["x"][rows]
                model = Forecaster.of(values, depth[rows], self.lags, self.schema_.resolution, like=model)
            if model is None:
                raise DataError(
                    f"State {state} has too few rows with readings. Leave its rows out of Phase I."
                )
            by_state.append(model)
        if like:
            return replace(like, by_state=by_state)
        # The start of each tenth of the history is enough to show the usual size of an error.
        n = length(inputs)
        some_rows = take(inputs, np.arange(n) % max(n // 10, 1) < _ENOUGH // 10)
        return Forecasts.of(by_state, sizes_of(forecast_errors(by_state, some_rows)))

    def _score(self, model: Forecasts, inputs: Inputs) -> Scores:
        scores, _ = statistics(model, forecast_errors(model.by_state, inputs), self.weight)
        return scores

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        return {"the forecast error": Diagnostic(scores["size"])}

    def _compare(self, sample: Sample, scores: Scores, memory: Any) -> Assessment:
        return with_own_limits(super()._compare(sample, scores, memory), sample)

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        past = self.memory_
        sample = _rows_after(past, data, self.schema_, self.state)
        series, states = sample.source
        judged = states >= 0
        inputs = take(as_inputs(series.values, series.depth, states), judged)
        errors = forecast_errors(self.model_.by_state, inputs, skip=int(judged[: series.carried].sum()))
        scores, averages = statistics(self.model_, errors, self.weight, past.averages if past else None)
        scores = {name: scatter(values, sample.usable) for name, values in scores.items()}
        kept = _RECENT + self.lags + 1
        return replace(
            self._compare(sample, scores, past),
            memory=Past(series.tail(kept), states[-kept:].copy(), averages),
        )

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        values, forecasts, code = forecasts_around(self.model_, found, position, _RECENT, 0)
        return _attribution(self.model_, code, self.variables_, values, forecasts, self.weight)


# Taking rows in.


def _common_states(train: pd.DataFrame, state: str) -> list[Any]:
    """The values of the column `state` that have rows enough for a model."""
    counts = column(train, state).value_counts(sort=False)
    states: list[Any] = counts.index[counts >= _FEWEST].tolist()
    if not states:
        raise DataError(f"No value of {state} has the {_FEWEST} rows that a model needs. Is it a state?")
    return states


def _rows_after(past: Past | None, data: pd.DataFrame, tags: Tags, state: str | None) -> Sample:
    """The rows that follow the past ones. Each is judged on the tags that it has, if those are half."""
    readings = tags.variables.read(data, totals=past.series.totals if past else None)
    rows = Rows.of(readings, state, known=tags.states)
    values = rows.sample.inputs["x"]
    notes = rows.notes(readable=np.isnan(values).mean(axis=1) <= 0.5)
    for code in range(len(tags.states), len(rows.labels)):
        notes[rows.codes == code] = f"Phase I has too few rows in state {rows.labels[code]}"
    judged = notes == ""
    codes = np.where(judged, rows.codes, -1)

    before = past.series if past else Series.empty(values.shape[1])
    series = before.followed_by(
        rows.sample, codes, step=tags.step, longest_gap=GAP_IN_STEPS * tags.step, reach=len(before.values)
    )
    new = slice(series.carried, None)
    inputs = as_inputs(series.values[new], series.depth[new], codes)
    states = np.concatenate([past.states, codes]) if past else codes
    return replace(readings, notes=notes, inputs=inputs, source=Course(series, states), partial=judged)


# Checking Phase I.


def _leading_patterns(chart: ForecastErrorChart, inputs: Inputs, scores: Scores) -> dict[str, Array]:
    """The first principal components of the tags that keep a level, in which a step would show."""
    z = np.zeros(inputs["x"].shape)
    for code, model in enumerate(chart.model_.by_state):
        rows = inputs["state"] == code
        z[rows] = np.where(model.wandering, 0, np.nan_to_num((inputs["x"][rows] - model.mean) / model.sd))
    if not z.any():
        return {}
    some_rows = z[:: len(z) // 2000 + 1]
    return Components.of(some_rows).leading(z, "tags'")


def _check_tags(chart: ForecastErrorChart, phase1: Assessment) -> list[Check]:
    left_out = chart.schema_.variables.check()
    if not chart.wandering_:
        return [left_out]
    finding = f"Phase I is too short to show the level of {listing(chart.wandering_)}."
    advice = f"A slow change there alarms only beyond {ROOM} standard deviations. Give a longer Phase I."
    return [left_out, Check("Wandering", finding, advice)]


# Attributing an alarm.


def forecasts_around(
    model: Forecasts, found: Assessment, position: int, before: int, after: int
) -> tuple[Array, Array, int]:
    """The readings around one row, and what was forecast for them.

    Args:
        model: The chart's model.
        found: The judged rows.
        position: The row among them.
        before: How many rows to give up to it, itself included.
        after: How many to give after it.

    Returns:
        The values[row, tag], their forecasts (NaN in another state), and the code of the row's state.
    """
    series, states = found.sample.source
    now = series.carried + position
    forecaster = model.by_state[states[now]]
    first_shown = max(now + 1 - before, 0)
    first = max(first_shown - forecaster.lags - 1, 0)
    rows = slice(first, now + 1 + after)
    values = series.values[rows]
    same_state = states[rows] == states[now]
    errors = forecaster.errors(values[same_state], series.depth[rows][same_state])
    forecasts = values - scatter(errors, same_state) * forecaster.sd
    shown = slice(first_shown - first, None)
    return values[shown], forecasts[shown], int(states[now])


def _attribution(
    whole: Forecasts, state: int, names: list[Any], values: Array, forecasts: Array, weight: float
) -> pd.DataFrame:
    """One row a tag, most to blame first, from the recent values[row, tag].

    `difference` is the mean of the errors since they changed, `swing` their root mean square, and `usual_swing`
    that of Phase I.
    """
    model = whole.by_state[state]
    errors = np.nan_to_num(values - forecasts)
    # Earlier rows are cut down as in the statistics, or a huge glitch would be blamed for the next alarm too.
    sizes = (((errors / model.sd) @ model.whiten) ** 2).sum(axis=1)
    kept = errors * np.sqrt(remembered(sizes, max(whole.largest, sizes[-1])))[:, None]
    unread = np.asarray(np.isnan(values).all(axis=0))
    evidence, blamed = _blame(_quadratic_forms(model, whole.habits, kept / model.sd, weight), unread)
    usual_swing = model.typical_error
    difference, swing = _since_onset(errors, kept / usual_swing)
    columns = {
        "value": values[-1],
        "forecast": forecasts[-1],
        "usual": model.mean,
        "difference": difference,
        "swing": swing,
        "usual_swing": usual_swing,
        "evidence": evidence,
        "blamed": np.isin(np.arange(len(names)), blamed),
    }
    others = [tag for tag in np.argsort(-evidence, kind="stable") if tag not in blamed]
    return pd.DataFrame(columns, pd.Index(names, name="variable")).iloc[[*blamed, *others]]


def _quadratic_forms(
    model: Forecaster, habits: Array | None, errors: Array, weight: float
) -> list[tuple[Array, Array]]:
    """Each statistic is a sum of terms r' P r. These are its rows r and its precision P, from the recent errors."""
    weights = weight * (1 - weight) ** np.arange(len(errors))[::-1]
    scale = (2 - weight) / weight
    shift_rows = (np.sqrt(scale) * weights @ errors)[None]
    spread_rows = np.sqrt(weights * min(scale, 3))[:, None] * errors
    forms = [
        (shift_rows, model.whiten_slowly @ model.whiten_slowly),
        (spread_rows, model.whiten @ model.whiten),
    ]
    if habits is not None:
        forms.append((errors[-1:], model.whiten @ jump_precision(habits) @ model.whiten))
    return forms


def _blame(forms: list[tuple[Array, Array]], unread: Array) -> tuple[Array, list[int]]:
    """Each tag's evidence, and the tags to blame.

    The evidence is by how much a statistic falls when that tag's errors are free to be anything. Tags are blamed
    one after another, so that none is blamed for what it shares with one before it.
    """

    def falls(excused: Array) -> Array:
        return np.where(excused, 0, np.max([_fall(rows, precision) for rows, precision in forms], axis=0))

    evidence = falls(unread)
    blamed = [int(evidence.argmax())]
    enough = max(evidence.max() / 5, _LEAST_EVIDENCE)
    while len(blamed) < min(_MOST_BLAMED, len(evidence)):
        forms = [(rows, _with_free_tag(precision, blamed[-1])) for rows, precision in forms]
        left = falls(unread | np.isin(np.arange(len(evidence)), blamed))
        if left.max() < enough:
            break
        blamed.append(int(left.argmax()))
    return evidence, blamed


def _fall(rows: Array, precision: Array) -> Array:
    """For each tag, by how much the sum of r' P r falls if that tag's entries are chosen to make it least."""
    return ((rows @ precision) ** 2).sum(axis=0) / np.maximum(precision.diagonal(), 1e-300)


def _with_free_tag(precision: Array, tag: int) -> Array:
    """The precision of the other tags by themselves."""
    return precision - np.outer(precision[tag], precision[tag]) / precision[tag, tag]


def _since_onset(errors: Array, standard: Array) -> tuple[Array, Array]:
    """Each tag's mean and root mean square error since the likeliest time that their mean moved or their spread grew.

    The good rows before a fault would otherwise dilute its size. The time is sought in the `standard` errors.
    """
    lengths = np.arange(1, len(errors) + 1)[:, None]

    def latest_means(values: Array) -> Array:
        return values[::-1].cumsum(axis=0) / lengths

    # These are twice the normal log-likelihood ratios, for each length that the fault may have.
    variance = np.maximum(latest_means(standard**2), 1)
    mean_moved = lengths * latest_means(standard) ** 2
    spread_grew = lengths * (variance - 1 - np.log(variance))
    onset = np.maximum(mean_moved, spread_grew).argmax(axis=0)
    tags = np.arange(errors.shape[1])
    return latest_means(errors)[onset, tags], np.sqrt(latest_means(errors**2)[onset, tags])
