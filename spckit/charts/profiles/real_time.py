"""Judging curves while they are still in progress (Capezza et al. 2023, section 2.4).

For each fraction k, the reference curves are cut off at a + k (b - a) of their domain [a, b], and a chart for whole
curves is fitted to what is left. A new curve is judged by each of those charts as it reaches the fraction. As in
sequential testing, each such judgement is called a *look*.

The paper gives each look the whole of alpha, so a curve has many chances of a false alarm. That is
`alpha_per="fraction"`. By default alpha is for all looks together, by the maximum statistic (Westfall and Young,
1993). Each statistic j of each look is standardised over the held-out reference curves i, and

    c = the 1 - alpha quantile, over i, of max_j z_ij,        limit_j = mean_j + c sd_j.

That allows for the looks being correlated, which splitting alpha among them would not. A statistic with only an
upper limit is standardised as its cube root, which is nearly normal for T² and SPE (Wilson and Hilferty, 1931).

With recurring outliers in Phase I this is done twice: with them for action limits, and without for warning limits.
"""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.names import find_name
from spckit.base.options import option
from spckit.charts.profiles.elastic import refuse_elastic
from spckit.charts.profiles.schema import AnyCurves, raw, smoother_for
from spckit.core.assessment import Assessment, Sample, Statistic, no_notes, take
from spckit.core.chart import Chart, fitted, restore
from spckit.core.findings import rarity_of
from spckit.core.limits import Alpha, Limit, rank_limit
from spckit.core.phase_one import at_warning_limits
from spckit.data.curves import Curves
from spckit.data.readings import ByVariable, of_curves
from spckit.data.smoothing import Smoother

_NOT_YET = "the curve has not reached this fraction"
_FEWEST_SPLINES = 15  # so that an early look can still see a shape
_ROUNDING = 1e-12  # of the domain: a point that lies on a cut is kept, whatever the units of t
_SHARED_GRID = (
    1.25  # curves share a grid if together they have at most this multiple of the fullest one's points
)


@dataclass(repr=False, eq=False)
class RealTimeChart(Chart):
    """A profile chart refitted at each fraction of the domain. Its table has a row for each id and fraction.

    Fractions that a curve has not reached are not assessed; the column `latest` marks the last that was.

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
        charts = self.model_
        if not self.calibration_.warning:
            # Either they have no warning limits, or this chart is `at_warning_limits` and they must follow it.
            charts = [at_warning_limits(chart) if chart.calibration_.warning else chart for chart in charts]
        return dict(zip(self.fractions, charts, strict=True))

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return self.chart.named_columns()

    def _schema(self, train: AnyCurves) -> "list[Cut]":
        refuse_elastic(raw(train), "A curve must be whole to be registered. Drop align, or the fractions.")
        if raw(train).axis.align:
            raise DataError(
                "An aligned batch has ended, so it cannot be watched in progress. Drop align, or the fractions."
            )
        reference = raw(train).as_reference()
        return [Cut.at(fraction, reference) for fraction in self.fractions]

    def _take(self, data: AnyCurves) -> Sample:
        """One row for each look at each curve. The wrapped charts take their own inputs from the source."""
        curves = raw(data)
        names = [curves.ids.name or "id", "fraction"]
        ids = pd.MultiIndex.from_product([curves.ids, self.fractions], names=names)
        notes = np.where(_reached(self.schema_, curves).ravel(), "", _NOT_YET).astype(object)
        noun = curves.axis.noun if self.alpha_per == "curve" else "look"

        def readings() -> ByVariable:
            last_look = self.model_[-1]._take(self.schema_[-1](curves)).readings()
            # A variable is read along the whole curve, however little of it the last look takes in.
            whole = of_curves(curves)
            repeats = 1 if self.alpha_per == "curve" else len(self.fractions)  # each look is an observation
            rows = np.repeat(np.arange(len(curves)), repeats)
            return {name: whole.get(name, own)[rows] for name, own in last_look.items()}

        return Sample(ids, noun, notes, {}, curves, readings=readings)

    @property
    def pace(self) -> int:  # type: ignore[override]
        return self.chart.pace

    def _for_trials(self) -> Self:
        twin = super()._for_trials()
        twin.model_ = [chart._for_trials() for chart in self.model_]
        for chart in twin.model_:
            restore(chart)
        vars(twin).pop("charts_", None)
        return twin

    def _calibrate(self, samples: list[Sample]) -> None:
        """The model is a chart for each fraction, and each goes through its own Phase I."""
        reference = samples[0].source.as_reference()
        options = self.chart.get_params()
        whole = smoother_for(reference, self.train_, options.get("n_basis"), options.get("penalty"))
        charts: list[Chart] = []
        # The last look is fitted first and screens for all, or each would set aside a few more curves.
        for fraction, cut in zip(self.fractions[::-1], self.schema_[::-1], strict=True):
            chart = _smoothing_like(self.chart, whole, fraction, reference)
            set_aside = charts[-1].set_aside_ if charts else None
            try:
                train = cut(samples[0].source)
                tuning = cut(samples[1].source) if len(samples) > 1 else None
                charts.insert(0, fitted(chart, train, tuning, set_aside))
            except DataError as error:
                raise DataError(f"At fraction {fraction:g}: {error}") from None
        self.model_ = charts
        self.memory_ = None
        self.calibration_ = charts[-1].calibration_
        if self.alpha_per == "curve":
            warning = _joint_limits(at_warning_limits(self).charts_) if self.calibration_.warning else {}
            self.calibration_ = replace(
                self.calibration_, limits=_joint_limits(self.charts_), warning=warning
            )

    def _judge_reference(self, train: Sample) -> Assessment:
        looks = [chart.phase1_.assessment for chart in self.charts_.values()]
        complete = replace(train, notes=no_notes(len(train.ids)))
        set_aside = np.column_stack([np.asarray(look.set_aside) for look in looks]).ravel()
        return replace(_combine(self, complete, looks), set_aside=set_aside)

    def _assess(self, data: AnyCurves, *, learn: bool) -> Assessment:
        sample = self._take(data)
        afresh = [None] * len(self.model_)
        memories = zip(self.memory_ or afresh, self.warning_memory_ or afresh, strict=True)
        looks = []
        for chart, cut, (memory, warning_memory) in zip(
            self.charts_.values(), self.schema_, memories, strict=True
        ):
            resumed = restore(copy.copy(chart), memory_=memory, warning_memory_=warning_memory)
            looks.append(resumed.monitor(cut(sample.source)).assessment)
        return _combine(self, sample, looks)


def _smoothing_like(chart: Chart, whole: Smoother, fraction: float, reference: Curves) -> Chart:
    """The chart for one fraction, with as many splines to a stretch as the whole curve has."""
    n_basis = max(_FEWEST_SPLINES, round(whole.basis.size * fraction))
    smoothing: dict[str, Any] = {"n_basis": min(n_basis, whole.basis.size)}
    share_a_domain = (reference.domains == reference.domain).all()
    if share_a_domain:  # a penalty is in the units of t
        smoothing["penalty"] = whole.candidates
    options = chart.get_params()
    return replace(chart, **{name: value for name, value in smoothing.items() if name in options})


# Limits for all looks together.


def _joint_limits(charts: dict[float, Chart]) -> dict[str, Limit]:
    """The limits of each deciding statistic at each fraction, named like "t2 at 0.5"."""
    in_control = {}
    two_sided = []
    for fraction, chart in charts.items():
        for name, statistic in chart.phase1_.assessment.statistics.items():
            if statistic.decides:
                in_control[f"{name} at {fraction}"] = _in_control(chart, name)
                two_sided.append(statistic.lcl is not None)
    values = pd.DataFrame(in_control).to_numpy()
    values = np.where(two_sided, values, np.cbrt(values))
    mean = np.nanmean(values, axis=0)
    sd = np.nanstd(values, axis=0, ddof=1)

    z = _externally_studentised(values, mean, sd)
    largest = np.where(two_sided, np.abs(z), z).max(axis=1)
    judged = ~np.isnan(values).all(axis=1)
    alpha = charts[max(charts)].calibration_.rate
    widths = rank_limit(largest[judged], alpha) * sd

    limits = {}
    for name, centre, width, has_lower in zip(in_control, mean, widths, two_sided, strict=True):
        if has_lower:
            limits[name] = Limit(alpha, "joint", float(centre + width), float(centre - width))
        else:
            limits[name] = Limit(alpha, "joint", float((centre + width) ** 3))
    return limits


def _in_control(chart: Chart, name: str) -> pd.Series:
    """By position, a statistic of the curves that set a chart's limits."""
    reference = chart.calibration_.behind_action_limits
    if name in reference.scores:
        return pd.Series(reference.scores[name], reference.rows)
    # A statistic that is worked out from the scores, such as a moving average, is not among them.
    # Those curves are run as a series of their own, so that the ones set aside leave no trace in it.
    rows = reference.rows
    whole = chart.phase1_.assessment.sample if chart.tuning_ is None else chart._take(chart.tuning_)
    sample = Sample(whole.ids[rows], whole.noun, whole.notes[rows], take(whole.inputs, rows))
    return pd.Series(chart._compare(sample, reference.scores, None).statistics[name].values, rows)


def _externally_studentised(values: Array, mean: Array, sd: Array) -> Array:
    """Each of values[curve, statistic] by the mean and sd of the other curves, as a new one would be; 0 for NaN."""
    n = (~np.isnan(values)).sum(axis=0)
    deviation = (values - mean) * n / (n - 1)
    others_squares = (n - 1) * sd**2 - deviation**2 * (n - 1) / n
    others_sd = np.sqrt(np.maximum(others_squares / (n - 2), 0))
    return np.divide(deviation, others_sd, out=np.zeros_like(deviation), where=others_sd > 0)


# One table of all looks.


def _combine(chart: RealTimeChart, sample: Sample, own_looks: list[Assessment]) -> Assessment:
    """One row for each id and fraction, from each fraction's own assessment. The details are the looks."""
    waiting = sample.notes.reshape(-1, len(own_looks))
    looks = [
        _under_joint_limits(look, chart.calibration_.limits, fraction, notes)
        for look, fraction, notes in zip(own_looks, chart.fractions, waiting.T, strict=True)
    ]

    def interleaved(by_look: Sequence[Any]) -> Array:
        return np.column_stack([np.broadcast_to(values, len(waiting)) for values in by_look]).ravel()

    judged = np.column_stack([look.assessed for look in looks])
    statistics = {}
    for name, first in looks[0].statistics.items():
        parts = [look.statistics[name] for look in looks]
        values = np.where(judged.ravel(), interleaved([part.values for part in parts]), np.nan)
        ucl = interleaved([part.ucl for part in parts])
        lcl = None if first.lcl is None else interleaved([part.lcl for part in parts])
        statistics[name] = Statistic(first.label, values, ucl, lcl, first.decides)

    columns = {name: interleaved([look.columns[name] for look in looks]) for name in looks[0].columns}
    judged_from_here_on = judged[:, ::-1].cumsum(axis=1)[:, ::-1]
    columns["latest"] = (judged & (judged_from_here_on == 1)).ravel()

    rows_per_observation = len(looks) if chart.alpha_per == "curve" else 1
    rarities = [rarity_of(part, look) for part, look in zip(chart.charts_.values(), looks, strict=True)]
    warning = None
    if chart.calibration_.warning:
        warning = _combine(at_warning_limits(chart), sample, [look.warning or look for look in own_looks])
        looks = [replace(look, warning=own) for look, own in zip(looks, warning.details, strict=True)]
    return Assessment(
        sample,
        {},
        statistics,
        notes=interleaved([look.notes for look in looks]),
        rarity=rows_per_observation * interleaved(rarities),  # by Bonferroni's rule
        columns=columns,
        details=looks,
        memory=[look.memory for look in looks],
        rows_per_observation=rows_per_observation,
        warning=warning,
    )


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


# Curves as they were when a fraction of their domain had passed.


@dataclass(frozen=True)
class Cut:
    """Where one fraction ends. Called with curves, it gives them without their later readings.

    Attributes:
        variables: The reference's variables.
        domains: What is left of each one's domain, as array[variable, 2].
        reached: For each, the t that a curve must have been read up to, before it is judged here.
    """

    variables: list[str]
    domains: Array
    reached: Array

    @classmethod
    def at(cls, fraction: float, train: Curves) -> Self:
        """The cut at a `fraction` of the reference curves. On a shared grid it falls on a point of the grid."""
        reached = np.array([_due(fraction, train, v) for v in range(len(train.variables))])
        starts, ends = train.domains.T
        return cls(train.variables, np.column_stack([starts, ends if fraction == 1 else reached]), reached)

    def __call__(self, curves: Curves) -> Curves:
        theirs, ours = _in_common(curves, self.variables)
        domains = curves.domains.copy()
        domains[theirs] = self.domains[ours]
        early = curves.t[..., None] <= domains[:, 1] + _ROUNDING * np.ptp(self.domains)
        # The points that are late in every curve and variable are dropped, and other late readings blanked.
        ever_early = early.reshape(-1, *early.shape[-2:]).any(axis=(0, 2))
        points = slice(np.flatnonzero(ever_early).max(initial=0) + 1)
        early = early[..., points, :]
        values = curves.values[:, points]
        if not early.all():
            values = np.where(early, values, np.nan)
        return replace(
            curves, t=curves.t[..., points], values=values, domains=domains, stated_domains=curves.variables
        )


def _due(fraction: float, train: Curves, variable: int) -> float:
    """The t of one variable at which a fraction counts as reached."""
    start, end = train.domains[variable]
    cut = end if fraction == 1 else start + fraction * (end - start)
    read = ~np.isnan(train.values[..., variable])
    grid = train.t[read.any(axis=0)] if train.t.ndim == 1 else np.unique(train.t[read])
    on_shared_grid = len(grid) <= _SHARED_GRID * read.sum(axis=1).max()
    if on_shared_grid:
        return float(grid[grid <= cut + _ROUNDING * (end - start)].max(initial=start))
    if fraction < 1:
        return float(cut)
    # Curves on their own grids stop a little short of the end. Twice what most of them lack is allowed.
    shortfalls = end - np.maximum(_last_readings(train)[:, variable], start)
    return float(end - 2 * np.quantile(shortfalls, 0.95))


def _reached(cuts: list[Cut], curves: Curves) -> Array:
    """Which cuts each curve has reached, in any of its variables, as array[curve, cut]."""
    theirs, ours = _in_common(curves, cuts[0].variables)
    slack = 1e-9 * np.ptp(cuts[-1].domains)  # new times may have been rounded in a file
    last = _last_readings(curves)[:, theirs] + slack
    return np.column_stack([(last >= cut.reached[ours]).any(axis=1) for cut in cuts])


def _in_common(curves: Curves, variables: list[str]) -> tuple[list[int], list[int]]:
    """The positions, in the curves and in the list, of the variables that both have."""
    theirs = []
    ours = []
    for position, name in enumerate(variables):
        try:
            theirs.append(curves.variables.index(find_name(name, curves.variables)))
        except ValueError:  # the wrapped chart will say so, if it needs that variable
            continue
        ours.append(position)
    return theirs, ours


def _last_readings(curves: Curves) -> Array:
    """The t of the last reading, as array[curve, variable]; minus infinity where there is none."""
    read = ~np.isnan(curves.values)
    last = read.shape[1] - 1 - read[:, ::-1].argmax(axis=1)
    return np.where(read.any(axis=1), np.take_along_axis(curves.grids, last, axis=1), -np.inf)
