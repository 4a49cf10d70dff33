"""The forecast error chart."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from spckit.base.arrays import Array
from spckit.base.errors import DataError, listing
from spckit.base.options import option
from spckit.charts.multivariate.forecast.attribution import attribute
from spckit.charts.multivariate.forecast.averages import Averages, averaged, spike_reach
from spckit.charts.multivariate.forecast.folds import split, understatement
from spckit.charts.multivariate.forecast.intake import Past, Tags, as_inputs, unbroken
from spckit.charts.multivariate.forecast.model import ROOM, Forecaster
from spckit.charts.undeclared import Chart
from spckit.core.assessment import (
    Assessment,
    Inputs,
    Sample,
    Scores,
    no_notes,
    runs,
    scatter,
    take,
)
from spckit.core.checks import Check
from spckit.core.hold_out import Source
from spckit.core.limits import Limit, split_alpha
from spckit.core.pca import Components
from spckit.core.resampling import memory_length, series_limit
from spckit.core.screening import screen_by_components
from spckit.core.tails import Diagnostic, Diagnostics, outliers

_JUMP = 6  # times the usual squared error
_WIDEST = 20  # times a statistic's median: an excursion in Phase I may alarm, but must not blind the chart
_RECENT = 40  # rows that an explanation looks back over
_CHUNK, _MOST_IN_FOLD = 16384, 10_000


@dataclass(frozen=True)
class Forecasts:
    """A forecaster for each state. Squared errors are `usual` on average, and remembered up to `largest`."""

    by_state: list[Forecaster]
    usual: float
    largest: float


@dataclass(kw_only=True, repr=False, eq=False)
class ForecastErrorChart(Chart):
    """Forecasts each row of a table from the last few, and charts the errors' lasting `shift` and their `spread`.

    With `lags=0` the shift is the MEWMA statistic, and with `weight=1` too it is Hotelling's T².

    >>> import spckit as spc
    >>> tags = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 3)), columns=["flow", "level", "heat"])
    >>> tags.loc[550:, "level"] += 10
    >>> chart = spc.ForecastErrorChart(alpha=0.001).fit(tags[:500])
    >>> chart.monitor(tags[500:]).episodes[["start", "end", "variables"]].to_numpy().tolist()
    [[550, 599, 'level']]
    """

    starts_afresh = False
    _fewest = 20

    alpha: float = option(0.01, "False-alarm probability per row.", share=True)
    lags: int = option(2, "How many earlier rows the forecast uses.", least=0)
    weight: float = option(0.1, "The newest row's weight in the moving averages.", share=True, least=0.01)
    state: str | None = option(None, "The column that names the operating state.")

    @property
    def variables_(self) -> list[Any]:
        """The columns that are monitored."""
        return list(self.schema_.variables.names)

    @property
    def wandering_(self) -> list[Any]:
        """Those that kept to no level in Phase I, so that their changes are watched more than their level."""
        wandering = np.any([model.wandering for model in self.model_.by_state], axis=0)
        return [self.variables_[n] for n in np.flatnonzero(wandering)]

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return None, [] if self.state is None else [self.state]

    def _schema(self, train: pd.DataFrame) -> Tags:
        return Tags.learn(train, self.state, self._fewest)

    def _take(self, data: pd.DataFrame) -> Sample:
        return self.schema_.take(data, self.state, None)

    def _labels(self) -> dict[str, str]:
        return {"shift": "Shift of the errors", "spread": "Spread of the errors"}

    def _learn(self, inputs: Inputs, like: Forecasts | None = None) -> Forecasts:
        models, depth = [], unbroken(inputs)
        for code, state in enumerate(self.schema_.states):
            rows, known = inputs["state"] == code, like.by_state[code] if like else None
            if rows.sum() >= self._fewest / 2:
                values = inputs["x"] if rows.all() else inputs["x"][rows]
                known = Forecaster.of(values, depth[rows], self.lags, self.schema_.resolution, known)
            if known is None:
                raise DataError(
                    f"State {state} has too few rows with readings. Leave its rows out of Phase I."
                )
            models.append(known)
        if like:
            return replace(like, by_state=models)
        few = take(inputs, np.arange(len(depth)) % max(len(depth) // 10, 1) < 500)
        return self._with_sizes(models, _sizes(self._errors(models, few)))

    def _with_sizes(self, models: list[Forecaster], sizes: Array) -> Forecasts:
        largest = max(
            float(scipy.special.chdtri(len(models[0].mean), 1e-9)),
            3 * min(float(np.quantile(sizes, 0.99)), _WIDEST * float(np.median(sizes))),
        )
        return Forecasts(models, float(np.minimum(sizes, largest).mean()), largest)

    def _errors(
        self, models: list[Forecaster], inputs: Inputs, skip: int = 0
    ) -> Iterator[tuple[Array, Array]]:
        """Piece by piece after the first `skip` rows: the whitened errors, and their squared length."""
        depth = unbroken(inputs)
        for start in range(skip, len(depth), _CHUNK):
            rows = slice(first := max(start - self.lags - 1, 0), start + _CHUNK)
            values, states = inputs["x"][rows], inputs["state"][rows]
            white, sizes = np.empty(values.shape), np.empty(len(values))
            for code in np.unique(states) if len(models) > 1 else [0]:
                own, model = states == code if len(models) > 1 else slice(None), models[code]
                errors = model.errors(values[own], depth[rows][own])
                white[own] = whitened = errors @ model.whiten
                # A blank adds what it would on average, so that the spread does not sag.
                sizes[own] = np.einsum("ij,ij->i", whitened, whitened) + np.isnan(values[own]).sum(axis=1)
                if model.wandering.any():
                    white[own] = errors @ model.whiten_slowly
            yield white[start - first :], sizes[start - first :]

    def _averaged(
        self, model: Forecasts, pieces: Iterable[tuple[Array, Array]], before: Averages | None
    ) -> tuple[Scores, Averages]:
        now = before or Averages(np.zeros(len(model.by_state[0].mean)), model.usual)
        parts = [dict.fromkeys(("shift", "spread", "size"), np.empty(0))]
        for errors, sizes in pieces:
            scores, now = averaged(errors, sizes, self.weight, model.largest, now)
            parts.append(scores)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, now

    def _score(self, model: Forecasts, inputs: Inputs) -> Scores:
        return self._averaged(model, self._errors(model.by_state, inputs), None)[0]

    def _assess(self, data: pd.DataFrame, *, learn: bool) -> Assessment:
        sample, past = self.schema_.take(data, self.state, self.memory_), self.memory_
        series, states = sample.source
        every = as_inputs(series.values, series.depth, states)
        skip, usable = int((states[: series.carried] >= 0).sum()), take(every, states >= 0)
        scores, averages = self._averaged(
            self.model_, self._errors(self.model_.by_state, usable, skip), past and past.averages
        )
        found = self._compare(
            sample, {name: scatter(values, sample.usable) for name, values in scores.items()}, past
        )
        kept = _RECENT + self.lags + 1
        return replace(
            found,
            memory=Past(series.tail(kept), states[-kept:].copy(), averages),
            remarks=self._stuck(sample),
        )

    def _stuck(self, sample: Sample) -> list[str]:
        """A frozen tag forecasts itself perfectly, so no statistic shows it."""
        recent = sample.source[0].values[-_RECENT:]
        if len(recent) < _RECENT or not (still := (recent == recent[0]).all(axis=0)).any():
            return []
        stuck = [self.variables_[n] for n in np.flatnonzero(still & self._lively)]
        return [f"Stuck for the last {_RECENT} rows or more: {listing(stuck)}."] if stuck else []

    @cached_property
    def _lively(self) -> Array:
        values = self.schema_.variables.read(self.train_[-5000:]).inputs["x"]
        return np.asarray((values[1:] == values[:-1]).mean(axis=0) < 0.3)

    def _attribute(self, found: Assessment, position: int) -> pd.DataFrame:
        values, forecasts, code = self.forecasts(found, position, _RECENT, 0)
        return attribute(
            self.model_.by_state[code], self.variables_, values, forecasts, self.weight, self.model_.largest
        )

    def forecasts(
        self, found: Assessment, position: int, before: int, after: int
    ) -> tuple[Array, Array, int]:
        # The values around a row, their forecasts (NaN in another state), and the row's state.
        series, states = found.sample.source
        now, lead = series.carried + position, self.lags + 1
        rows = slice(first := max(now + 1 - before - lead, 0), now + 1 + after)
        values, own, model = (
            series.values[rows],
            states[rows] == states[now],
            self.model_.by_state[states[now]],
        )
        forecasts = values - scatter(model.errors(values[own], series.depth[rows][own]), own) * model.sd
        shown = slice(max(now + 1 - before, 0) - first, None)
        return values[shown], forecasts[shown], int(states[now])

    def _diagnostics(self, scores: Scores) -> Diagnostics:
        return {"the forecast error": Diagnostic(scores["size"])}

    def _levels(self, inputs: Inputs, scores: Scores) -> dict[str, Array]:
        z = np.zeros(inputs["x"].shape)
        for code, model in enumerate(self.model_.by_state):
            rows = inputs["state"] == code
            z[rows] = np.nan_to_num((inputs["x"][rows] - model.mean) / model.sd) * ~model.wandering
        return Components.of(z[:: len(z) // 2000 + 1]).leading(z, "tags'") if z.any() else {}

    def _screen(self, inputs: Inputs) -> Array:
        """Rows far from the others are outliers if the plant jumped there; a slow excursion is its normal wandering."""
        far = np.zeros(len(inputs["x"]), dtype=bool)
        for rows in (inputs["state"] == code for code in range(len(self.schema_.states))):
            values = inputs["x"][rows]
            if np.isnan(values).any():
                values = pd.DataFrame(values).ffill().bfill().fillna(0).to_numpy()
            far[rows] = screen_by_components(values) != ""
        model, found = self._learn(take(inputs, ~far & _few(len(far)))), no_notes(len(far))
        if far.any():
            sizes = _sizes(self._errors(model.by_state, inputs))
            for run in runs(far):
                if not self.lags or sizes[max(run[0] - 2, 0) : run[-1] + 2].max() > _JUMP * np.quantile(
                    sizes, 0.4
                ):
                    found[run] = "the tags' values"
        sizes = _sizes(self._held_out_errors(take(inputs, found == ""), model, 5))
        found[found == ""] = np.where(
            sizes > _JUMP * np.median(sizes), outliers(self._diagnostics({"size": sizes})), ""
        )
        return found

    def _held_out_errors(self, inputs: Inputs, model: Forecasts, folds: int) -> Iterator[tuple[Array, Array]]:
        places = np.arange(n := len(inputs["x"]))
        for fold, learnt in split(n, folds):
            other = self._learn(take(inputs, _few(n) & learnt), model)
            first = max(fold[0] - self.lags - 1, 0)
            yield from self._errors(
                other.by_state, take(inputs, places[first : fold[-1] + 1]), fold[0] - first
            )

    def _hold_out(self, inputs: Inputs) -> tuple[Forecasts, Scores, Array, Source]:
        """The errors are held out fold by fold, and then averaged as one series."""
        pieces = list(self._held_out_errors(inputs, model := self._learn(inputs), self._folds))
        model = self._with_sizes(model.by_state, _sizes(pieces))
        return model, self._averaged(model, pieces, None)[0], np.arange(len(inputs["x"])), "cross-fitted"

    def _limits(self, reference: Scores) -> dict[str, Limit]:
        """With weight 1 the two statistics are one, so they need not share alpha."""
        shares = split_alpha(self.alpha * (2 if self.weight == 1 else 1), list(self._labels()))
        settled = slice(min(round(1 / self.weight) - 1, len(reference["size"]) // 4), None)
        # What each statistic keeps of an error, one row later.
        limits, decays = {}, {"shift": (1 - self.weight) ** 2, "spread": 1 - self.weight}
        for name, share in shares.items():
            values = reference[name][settled]
            if name == "shift" and self.tuning_ is None:
                values = values * understatement(len(reference[name]), self._folds, self.weight, settled)
            widest = _WIDEST * max(float(np.median(values)), 2.0)
            high, decay = series_limit(values, share), decays[name]
            if self._heavy_tailed:
                spike = spike_reach(reference["size"], decay, self.model_.largest, share)
                high = max(high, decay * float(values.mean()) + (1 - decay) * spike)
            limits[name] = Limit(share, "series", min(high, widest))
        return limits

    def _false_alarms(self, phase1: Assessment) -> tuple[float, float | None]:
        usual_cause = "spread" if self._heavy_tailed else "shift"
        return self.alpha, memory_length(np.cbrt(self.calibration_.scores[usual_cause]))

    @property
    def _heavy_tailed(self) -> bool:
        """Whether the squared errors vary half as much again as chi-squared does."""
        sizes = self.calibration_.scores["size"]
        return bool(sizes.var() > 1.5 * 2 * sizes.mean() ** 2 / len(self.variables_))

    def _advisable(self) -> int:
        return max(round(20 / self.weight), 3 * len(self.variables_), 50)

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        if not (names := self.wandering_):
            return [self.schema_.variables.check()]
        finding = f"Phase I is too short to show the level of {listing(names)}."
        advice = f"A slow change there alarms only beyond {ROOM} standard deviations. Give a longer Phase I."
        return [self.schema_.variables.check(), Check("Wandering", finding, advice)]

    _serial = True


def _few(n: int) -> Array:
    """All of a short history; of a long one, stretches from all over it."""
    return np.arange(n) % (n // 100 + 1) <= _MOST_IN_FOLD // 100


def _sizes(pieces: Iterable[tuple[Array, Array]]) -> Array:
    return np.concatenate([sizes for _, sizes in pieces])
