"""Judging curves while they are still in progress (Capezza et al. 2023, section 2.4).

For each fraction k, the reference curves are cut off at a + k (b - a) of their domain [a, b], and a chart for whole
curves is fitted to what is left. A new curve is judged by each of those charts as it reaches the fraction. As in
sequential testing, each such judgement is called a *look*.

A batch of unknown length has no fixed domain, and `real_time_progress.py` says when it comes to a look. The time
that it took to get there is a statistic too. Its upper limit is a deadline: a batch that has not arrived by then
alarms at once. One more look, at fraction infinity, is only a deadline, for the batch to end.

The paper gives each look the whole of alpha, so a curve has many chances of a false alarm. That is
`alpha_per="fraction"`. By default alpha is for all looks together; see `real_time_limits.py`. With recurring outliers
in Phase I, limits are set twice: with them for action limits, and without for warning limits.
"""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import changed, hints, option
from spckit.charts.profiles.adjusted import ScalarResponseChart, scalar
from spckit.charts.profiles.elastic import refuse_elastic
from spckit.charts.profiles.pca import FunctionalPCAChart
from spckit.charts.profiles.real_time_cuts import Cut, SoFar, cut_at
from spckit.charts.profiles.real_time_forecast import QualityModel, narrowing
from spckit.charts.profiles.real_time_limits import InControl, joint_limits, statistics_of
from spckit.charts.profiles.real_time_progress import Course
from spckit.charts.profiles.schema import AnyCurves, raw, smoother_for
from spckit.core import evidence, screening
from spckit.core.assessment import Assessment, Diagnostic, Sample, Statistic, no_notes
from spckit.core.chart import Chart, fitted, restore
from spckit.core.findings import rarity_of
from spckit.core.limits import Alpha, Limit
from spckit.core.phase_one import at_warning_limits, screens, set_aside_table
from spckit.data.curves import Curves
from spckit.data.readings import ByVariable, of_curves
from spckit.data.smoothing import Smoother

OVERRUN = np.inf  # the fraction of a batch's last look
DURATION = "duration"
_FEWEST_SPLINES = 15  # so that an early look can still see a shape


@dataclass(frozen=True)
class Looks:
    """What is learnt for each fraction.

    Attributes:
        forecasts: Empty if there is no quality to forecast.
        durations: For batches, array[batch, look] of the times that those behind the limits took to each look.
    """

    charts: list[Chart]
    forecasts: list[QualityModel] = field(default_factory=list)
    durations: Array | None = None


@dataclass(repr=False, eq=False)
class RealTimeChart(Chart):
    """A profile chart refitted at each fraction of the domain. Its table has a row for each id and fraction.

    Fractions that a curve has not reached are not assessed; the column `latest` marks the last that was.
    Batches made with `align` may be of any length, and alarm also if they stall or overrun. With a `quality`,
    the table has its `forecast`, and an interval from `forecast_low` to `forecast_high` that misses alpha of them.

    >>> import spckit as spc
    >>> chart = spc.RealTimeChart(spc.FunctionalPCAChart(), fractions=[0.25, 0.5, 1])
    >>> readings = spc.simulate.profiles(1, random_state=1).data.to_long()
    >>> so_far = spc.Curves.from_long(readings[readings["t"] < 0.6])
    >>> chart.fit(spc.simulate.profiles(100).data).monitor(so_far).table["latest"].tolist()
    [False, True, False]
    """

    takes = "curves"
    _limit_options: ClassVar[set[str]] = set()

    chart: Chart = option(help="The profile chart to wrap.")
    fractions: Sequence[float] = option(
        (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0),
        "Judge curves in progress, at these fractions.",
        share=True,
    )
    _: KW_ONLY
    alpha: Alpha | None = option(None, "By default the wrapped chart's.", share=True)  # type: ignore[assignment]
    alpha_per: Literal["curve", "fraction"] = option(
        "curve", "With fractions: hold alpha per curve or fraction."
    )
    quality: str | None = option(None, "With fractions: a final quality to forecast, one value a curve.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chart.takes != "curves" or isinstance(self.chart, RealTimeChart):
            raise DataError(
                f"Fractions need a chart for whole curves, which {type(self.chart).__name__} is not."
            )
        if not self.fractions:
            raise DataError("fractions is empty. Give at least one, such as [0.5, 1].")
        self.fractions = sorted(set(self.fractions))
        # These options belong to the wrapped chart, and are handed on to it.
        if self.alpha is not None:
            self.chart = replace(self.chart, alpha=self.alpha)
            self.alpha = None
        if self.remove_outliers is not None:
            self.chart = replace(self.chart, remove_outliers=self.remove_outliers)
            self.remove_outliers = None

    @property
    def charts_(self) -> dict[float, Chart]:
        """By fraction, the fitted chart, with limits for that fraction alone."""
        charts = self.model_.charts
        if not self.calibration_.warning:
            # Either they have no warning limits, or this chart is `at_warning_limits` and they must follow it.
            charts = [at_warning_limits(chart) if chart.calibration_.warning else chart for chart in charts]
        return dict(zip(self.fractions, charts, strict=True))

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        variables, scalars = self.chart.named_columns()
        return variables, list(dict.fromkeys([*scalars, *filter(None, [self.quality])]))

    def _schema(self, train: AnyCurves) -> list[Cut] | Course:
        curves = raw(train)
        if self.quality:
            scalar(curves, self.quality)  # refuses a wrong name before the long part of the fit
        if not curves.axis.align:
            refuse_elastic(curves, "A curve must be whole to be registered. Drop align, or the fractions.")
            return Cut.at(self.fractions, curves.as_reference())
        variables, _ = self.chart.named_columns()
        named = [name if name in curves.variables else name.rstrip("'") for name in variables or []]
        return Course.of(curves.select(variables=list(dict.fromkeys(named)) or None), self.fractions)

    def _take(self, data: AnyCurves) -> Sample:
        """One row for each look at each curve. The wrapped charts take their own inputs from the source."""
        curves = raw(data)
        so_far = self.schema_(curves) if is_of_batches(self) else cut_at(self.schema_, curves)
        fractions = fractions_of(self)
        ids = pd.MultiIndex.from_product([curves.ids, fractions], names=[curves.ids.name or "id", "fraction"])
        noun = curves.axis.noun if self.alpha_per == "curve" else "look"

        def readings() -> ByVariable:
            last_look = self.model_.charts[-1]._take(so_far.parts[-1]).readings()
            # A variable is read along the whole curve, however little of it the last look takes in.
            whole = of_curves(so_far.whole)
            repeats = 1 if self.alpha_per == "curve" else len(fractions)  # each look is an observation
            rows = np.repeat(np.arange(len(curves)), repeats)
            return {name: whole.get(name, own)[rows] for name, own in last_look.items()}

        return Sample(ids, noun, so_far.waiting.ravel(), {}, so_far, readings=readings)

    @property
    def pace(self) -> int:  # type: ignore[override]
        # Batches are placed and smoothed one by one, where curves on a shared grid are taken all at once.
        return self.chart.pace // 25 if is_of_batches(self) else self.chart.pace

    def _for_trials(self) -> Self:
        twin = super()._for_trials()
        charts = [restore(chart._for_trials()) for chart in self.model_.charts]
        twin.model_ = replace(self.model_, charts=charts, forecasts=[])
        return twin

    def _calibrate(self, samples: list[Sample]) -> None:
        """The model is a chart for each fraction, and each goes through its own Phase I."""
        sets: list[SoFar] = [sample.source for sample in samples]
        fitted_look = partial(_fitted_look, self, sets, sets[0].whole.as_reference())
        # The last look is fitted first and screens for all, or each would set aside a few more curves.
        last = fitted_look(len(self.fractions) - 1, None)
        set_aside = last.set_aside_
        if is_of_batches(self) and screens(last):
            set_aside = _with_odd_durations(last, sets)
        if len(set_aside) > len(last.set_aside_):
            last = fitted_look(len(self.fractions) - 1, set_aside)
        charts = [
            *(fitted_look(look, set_aside) for look in range(len(self.fractions) - 1)),
            last,
        ]
        self.model_ = Looks(charts, _forecasts(self, sets, last))
        self.memory_ = None
        self.calibration_ = last.calibration_
        if is_of_batches(self):
            rows = last.calibration_.behind_action_limits.rows
            self.model_ = replace(self.model_, durations=_times_taken(sets[-1])[rows])
        if self.alpha_per == "curve" or is_of_batches(self):
            warning = _limits(at_warning_limits(self), sets[-1]) if self.calibration_.warning else {}
            self.calibration_ = replace(self.calibration_, limits=_limits(self, sets[-1]), warning=warning)

    def _judge_reference(self, train: Sample) -> Assessment:
        looks = [chart.phase1_.assessment for chart in self.charts_.values()]
        if not is_of_batches(self):
            train = replace(train, notes=no_notes(len(train.ids)))
        found = _combine(self, train, looks)
        set_aside = np.column_stack([np.asarray(look.set_aside) for look in found.details]).ravel()
        return replace(found, set_aside=set_aside)

    def _assess(self, data: AnyCurves, *, learn: bool) -> Assessment:
        sample = self._take(data)
        afresh = [None] * len(self.fractions)
        memories = zip(self.memory_ or afresh, self.warning_memory_ or afresh, strict=True)
        looks = []
        for chart, part, (memory, warning_memory) in zip(
            self.charts_.values(), sample.source.parts, memories, strict=True
        ):
            resumed = restore(copy.copy(chart), memory_=memory, warning_memory_=warning_memory)
            looks.append(resumed.monitor(part).assessment)
        return _combine(self, sample, looks)


def is_of_batches(chart: Chart) -> bool:
    """Whether a fitted chart follows running batches of unknown length."""
    return isinstance(chart, RealTimeChart) and isinstance(chart.schema_, Course)


def fractions_of(chart: RealTimeChart) -> list[float]:
    """The fraction of each look of a fitted chart."""
    return [*chart.fractions, OVERRUN] if is_of_batches(chart) else list(chart.fractions)


def forecast_column(chart: Chart, *, of_batches: bool) -> str | None:
    """The scalar that a chart forecasts, and so does not need in new data."""
    if not isinstance(chart, RealTimeChart):
        return None
    if of_batches and isinstance(chart.chart, ScalarResponseChart):
        return chart.quality or chart.chart.response
    return chart.quality


# Phase I.


def _fitted_look(
    chart: RealTimeChart, sets: list[SoFar], reference: Curves, look: int, set_aside: pd.DataFrame | None
) -> Chart:
    """The wrapped chart, fitted to the reference as it was at one look."""
    wrapped = chart.chart
    if is_of_batches(chart) and isinstance(wrapped, ScalarResponseChart):
        # The response is not known until a batch has ended. So it is forecast, and the covariates are charted.
        shared = {
            name: value for name, value in changed(wrapped).items() if name in hints(FunctionalPCAChart)
        }
        wrapped = FunctionalPCAChart(**shared)
    fraction = chart.fractions[look]
    options = wrapped.get_params()
    whole = smoother_for(reference, chart.train_, options.get("n_basis"), options.get("penalty"))
    wrapped = _smoothing_like(wrapped, whole, fraction, reference)
    tuning = sets[1].parts[look] if len(sets) > 1 else None
    try:
        return fitted(wrapped, sets[0].parts[look], tuning, set_aside)
    except DataError as error:
        raise DataError(f"At fraction {fraction:g}: {error}") from None


def _smoothing_like(chart: Chart, whole: Smoother, fraction: float, reference: Curves) -> Chart:
    """The chart for one fraction, with as many splines to a stretch as the whole curve has."""
    n_basis = max(_FEWEST_SPLINES, round(whole.basis.size * fraction))
    smoothing: dict[str, Any] = {"n_basis": min(n_basis, whole.basis.size)}
    share_a_domain = (reference.domains == reference.domain).all()
    if share_a_domain:  # a penalty is in the units of t
        smoothing["penalty"] = whole.candidates
    options = chart.get_params()
    return replace(chart, **{name: value for name, value in smoothing.items() if name in options})


def _times_taken(so_far: SoFar) -> Array:
    """Array[curve, look] of the time to each look, NaN if it was not reached. The overrun's is the whole duration."""
    if so_far.clocks is None or so_far.arrivals is None:
        return np.where(so_far.waiting == "", 0.0, np.nan)
    return np.column_stack([so_far.arrivals[:, :-1], [clock[-1] for clock in so_far.clocks]])


def _with_odd_durations(last: Chart, sets: list[SoFar]) -> pd.DataFrame:
    """What the last look set aside, and the batches that took far longer or less long than the others."""

    def screened(so_far: SoFar) -> Any:
        lasted = {DURATION: Diagnostic(_times_taken(so_far)[:, -1], signed=True)}
        everything = np.ones(len(so_far.whole), dtype=bool)
        return screening.screen(lambda trusted: lasted, everything, faults=bool(last.remove_outliers))

    odd = set_aside_table([each.whole.ids for each in sets], [screened(each) for each in sets])
    if odd.empty or last.set_aside_.empty:
        return last.set_aside_ if odd.empty else odd
    both = pd.concat([last.set_aside_, odd])
    return both[~both.set_index("set", append=True).index.duplicated()]


def _forecasts(chart: RealTimeChart, sets: list[SoFar], last: Chart) -> list[QualityModel]:
    """A model for each look, from all the reference but its glitches."""
    name = forecast_column(chart, of_batches=is_of_batches(chart))
    if name is None:
        return []
    glitches = last.set_aside_.index[~last.set_aside_["recurs"].to_numpy(bool)]
    qualities = [np.where(each.whole.ids.isin(glitches), np.nan, scalar(each.whole, name)) for each in sets]
    models = []
    for look in range(len(chart.fractions)):
        known = [
            (each.parts[look], _times_taken(each)[:, : look + 1], quality)
            for each, quality in zip(sets, qualities, strict=True)
        ]
        models.append(QualityModel.of(name, known, last.calibration_.rate))
    return narrowing(models)


def _limits(chart: RealTimeChart, reference: SoFar) -> dict[str, Limit]:
    """The limits of each deciding statistic at each look, named like "t2 at 0.5"."""
    charts = list(chart.charts_.values())
    by_look = [statistics_of(each) for each in charts]
    if is_of_batches(chart):
        by_look.append({})
        taken = _times_taken(reference)
        for look, fraction in enumerate(fractions_of(chart)):
            rows = charts[min(look, len(charts) - 1)].calibration_.behind_action_limits.rows
            times = pd.Series(taken[rows, look], rows)
            # A batch counts only at the looks that it came to, as a running one does.
            own = {
                name: each._replace(values=each.values[times.notna()]) for name, each in by_look[look].items()
            }
            by_look[look] = own | {
                DURATION: InControl(times, True, chart.schema_.interval, fraction == OVERRUN)
            }
    groups = [
        {f"{name} at {fraction}": each for name, each in statistics.items()}
        for fraction, statistics in zip(fractions_of(chart), by_look, strict=True)
    ]
    if chart.alpha_per == "curve":
        groups = [{name: each for group in groups for name, each in group.items()}]
    alpha = charts[-1].calibration_.rate
    return {name: limit for group in groups for name, limit in joint_limits(group, alpha).items()}


# One table of all looks.


def _combine(
    chart: RealTimeChart, sample: Sample, own_looks: list[Assessment], taken: Array | None = None
) -> Assessment:
    """One row for each id and fraction, from each fraction's own assessment. The details are the looks.

    The times at which looks are `taken` at batches are settled by the action limits, for the warning limits too.
    """
    fractions = fractions_of(chart)
    waiting = sample.notes.reshape(-1, len(fractions))
    charts = list(chart.charts_.values())
    memory = [look.memory for look in own_looks]
    padded = own_looks
    if is_of_batches(chart):
        taken = _look_times(chart, sample.source) if taken is None else taken
        came_late = ~np.isnan(sample.source.arrivals) & (taken < sample.source.arrivals)
        waiting = np.where(came_late, "the batch was overdue", waiting)
        # The look for an overrun has no chart of its own, and is shown as the one before it.
        charts.append(charts[-1])
        padded = [*own_looks, own_looks[-1]]
    looks = [
        _under_joint_limits(look, chart.calibration_.limits, fraction, notes)
        for look, fraction, notes in zip(padded, fractions, waiting.T, strict=True)
    ]

    def interleaved(by_look: Sequence[Any]) -> Array:
        return np.column_stack([np.broadcast_to(values, len(waiting)) for values in by_look]).ravel()

    judged = np.column_stack([look.assessed for look in looks])
    blank_at_overrun = interleaved([np.nan if fraction == OVERRUN else 0 for fraction in fractions])
    statistics = {}
    for name, first in looks[0].statistics.items():
        parts = [look.statistics[name] for look in looks]
        values = np.where(judged.ravel(), interleaved([part.values for part in parts]), np.nan)
        ucl = interleaved([part.ucl for part in parts]) + blank_at_overrun
        lcl = None if first.lcl is None else interleaved([part.lcl for part in parts]) + blank_at_overrun
        statistics[name] = Statistic(first.label, values, ucl, lcl, first.decides)

    columns = {name: interleaved([look.columns[name] for look in looks]) for name in looks[0].columns}
    columns |= _forecast_columns(chart.model_.forecasts, sample.source, judged)
    notes = interleaved([look.notes for look in looks])
    rarity = interleaved([rarity_of(part, look) for part, look in zip(charts, looks, strict=True)])
    if taken is not None:
        limits = [chart.calibration_.limits[f"{DURATION} at {fraction}"] for fraction in fractions]
        ucl = interleaved([limit.high for limit in limits])
        lcl = interleaved([limit.low for limit in limits])
        duration = statistics[DURATION] = Statistic("Duration", taken.ravel(), ucl, lcl)
        # A batch that is out of time is judged by that, even where its curves cannot be.
        notes = np.where(duration.signals, "", notes)
        rarity = np.where(
            duration.signals, np.minimum(rarity, _rarity_of_times(chart, sample.source)), rarity
        )
        judged = (notes == "").reshape(judged.shape)
    judged_from_here_on = judged[:, ::-1].cumsum(axis=1)[:, ::-1]
    columns["latest"] = (judged & (judged_from_here_on == 1)).ravel()

    rows_per_observation = len(looks) if chart.alpha_per == "curve" else 1
    warning = None
    if chart.calibration_.warning:
        at_warning = [look.warning or look for look in own_looks]
        warning = _combine(at_warning_limits(chart), sample, at_warning, taken)
        looks = [replace(look, warning=own) for look, own in zip(looks, warning.details, strict=True)]
    return Assessment(
        sample,
        {},
        statistics,
        notes=notes,
        rarity=rows_per_observation * rarity,  # by Bonferroni's rule
        columns=columns,
        details=looks,
        memory=memory,
        rows_per_observation=rows_per_observation,
        warning=warning,
    )


def _look_times(chart: RealTimeChart, so_far: SoFar) -> Array:
    """Array[batch, look]: the batch's arrival or the first reading past the deadline, whichever came first."""
    deadlines = [chart.calibration_.limits[f"{DURATION} at {each}"].high for each in fractions_of(chart)]
    overdue = [
        np.r_[clock, np.nan][np.searchsorted(clock, deadlines, "right")] for clock in so_far.clocks or []
    ]
    return np.fmin(np.asarray(so_far.arrivals), np.reshape(overdue, so_far.waiting.shape))


def _rarity_of_times(chart: RealTimeChart, so_far: SoFar) -> Array:
    """For each row, how rare the time is that the batch took to the look, or has taken so far without coming to it."""
    taken = _times_taken(so_far)
    taken = np.where(np.isnan(taken), taken[:, -1:], taken)
    rarities = [
        evidence.rarity({DURATION: Diagnostic(new, True)}, {DURATION: Diagnostic(usual, True)})
        for new, usual in zip(taken.T, chart.model_.durations.T, strict=True)
    ]
    return np.column_stack(rarities).ravel()


def _forecast_columns(models: list[QualityModel], so_far: SoFar, judged: Array) -> dict[str, Array]:
    """The forecast and its interval at each look that was judged."""
    if not models:
        return {}
    forecasts = np.full(judged.shape, np.nan)
    half_widths = np.full(judged.shape, np.nan)
    taken = _times_taken(so_far)
    for look, model in enumerate(models):
        forecasts[:, look] = np.where(
            judged[:, look], model(so_far.parts[look], taken[:, : look + 1]), np.nan
        )
        half_widths[:, look] = model.half_width
    return {
        "forecast": forecasts.ravel(),
        "forecast_low": (forecasts - half_widths).ravel(),
        "forecast_high": (forecasts + half_widths).ravel(),
    }


def _under_joint_limits(
    look: Assessment, limits: dict[str, Limit], fraction: float, waiting: Array
) -> Assessment:
    """One look with the joint limits, if there are any, and with the notes of the curves that are `waiting`."""
    statistics = dict(look.statistics)
    for name, statistic in look.statistics.items():
        limit = limits.get(f"{name} at {fraction}")
        if limit is not None:
            statistics[name] = replace(statistic, lcl=limit.low, ucl=limit.high)
    return replace(look, statistics=statistics, notes=np.where(waiting == "", look.notes, waiting))
