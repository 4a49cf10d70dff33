"""Judging curves while they are still in progress (Capezza et al. 2023, section 2.4)."""

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.options import option
from spckit.charts.profiles.real_time_limits import joint_limits
from spckit.charts.profiles.real_time_truncation import Cut, reached
from spckit.charts.profiles.schema import AnyCurves, raw, smoother_for
from spckit.core.assessment import Assessment, Sample, Statistic, no_notes
from spckit.core.chart import Chart, fitted, restore
from spckit.core.limits import Alpha, Limit
from spckit.core.result import rarity_of

_NOT_YET = "the curve has not reached this fraction"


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
        given = {
            name: value for name in ("alpha", "remove_outliers") if (value := getattr(self, name)) is not None
        }
        if given:
            self.chart, self.alpha, self.remove_outliers = replace(self.chart, **given), None, None

    @property
    def charts_(self) -> dict[float, Chart]:
        """The fitted chart of each fraction, with limits for that one look."""
        return dict(zip(self.fractions, self.model_, strict=True))

    def named_columns(self) -> tuple[list[str] | None, list[str]]:
        return self.chart.named_columns()

    def _schema(self, train: AnyCurves) -> list[Cut]:
        if raw(train).axis.align:
            raise DataError(
                "An aligned batch has ended, so it cannot be watched in progress. Drop align, or the fractions."
            )
        return [Cut.at(fraction, raw(train).as_reference()) for fraction in self.fractions]

    def _take(self, data: AnyCurves) -> Sample:
        curves = raw(data)
        ids = pd.MultiIndex.from_product(
            [curves.ids, self.fractions], names=[curves.ids.name or "id", "fraction"]
        )
        notes = np.where(reached(self.schema_, curves).ravel(), "", _NOT_YET).astype(object)
        return Sample(ids, curves.axis.noun if self.alpha_per == "curve" else "look", notes, {}, curves)

    def _calibrate(self, samples: list[Sample]) -> None:
        """The model is a chart for each fraction, with as many splines to a stretch as the whole curve has."""
        charts: list[Chart] = []
        readings, options = samples[0].source.as_reference(), self.chart.get_params()
        whole = smoother_for(readings, self.train_, options.get("n_basis"), options.get("penalty"))
        for fraction, cut in zip(self.fractions[::-1], self.schema_[::-1], strict=True):
            smoothing: dict[str, Any] = {
                "n_basis": min(whole.basis.size, max(15, round(whole.basis.size * fraction)))
            }
            if (readings.domains == readings.domain).all():
                smoothing["penalty"] = whole.candidates
            part = replace(
                self.chart, **{name: value for name, value in smoothing.items() if name in options}
            )
            try:
                train, tuning = (*(cut(sample.source) for sample in samples), None)[:2]
                # The last look screens for all, or each would set aside a few more.
                charts.append(fitted(part, train, tuning, charts[0].set_aside_ if charts else None))
            except DataError as error:
                raise DataError(f"At fraction {fraction:g}: {error}") from None
        self.model_, self.memory_ = charts[::-1], None
        self.calibration_ = replace(charts[0].calibration_, limits=self._joint_limits())

    def _joint_limits(self) -> dict[str, Limit]:
        if self.alpha_per == "fraction":
            return {}
        columns, two_sided, alpha = {}, [], self.model_[-1].calibration_.rate
        for fraction, chart in self.charts_.items():
            calibration, statistics = chart.calibration_, chart.phase1_.assessment.statistics
            for name in (name for name, statistic in statistics.items() if statistic.decides):
                columns[f"{name} at {fraction}"] = pd.Series(_in_control(chart, name), calibration.rows)
                two_sided.append(statistics[name].lcl is not None)
        joint = joint_limits(pd.DataFrame(columns).to_numpy(), np.array(two_sided), alpha)
        return {
            name: Limit(alpha, "joint", high, low) for name, (low, high) in zip(columns, joint, strict=True)
        }

    def _judge_reference(self, train: Sample) -> Assessment:
        looks = [chart.phase1_.assessment for chart in self.model_]
        found = self._combine(replace(train, notes=no_notes(len(train.ids))), looks)
        return replace(found, set_aside=np.column_stack([look.set_aside for look in looks]).ravel())

    def _assess(self, data: AnyCurves, *, learn: bool) -> Assessment:
        sample, memories = self._take(data), self.memory_ or [None] * len(self.model_)
        return self._combine(
            sample,
            [
                restore(copy.copy(chart), memory_=memory).monitor(cut(sample.source)).assessment
                for chart, cut, memory in zip(self.model_, self.schema_, memories, strict=True)
            ],
        )

    def _combine(self, sample: Sample, looks: list[Assessment]) -> Assessment:
        """One row for each id and fraction, from each fraction's assessment."""
        waiting, limits = sample.notes.reshape(-1, len(looks)), self.calibration_.limits
        for n, (look, fraction) in enumerate(zip(looks, self.fractions, strict=True)):
            held = {
                name: replace(statistic, lcl=limit.low, ucl=limit.high)
                for name, statistic in look.statistics.items()
                if (limit := limits.get(f"{name} at {fraction}"))
            }
            notes = np.where(waiting[:, n] == "", look.notes, waiting[:, n])
            looks[n] = replace(look, statistics=look.statistics | held, notes=notes)

        def rows(parts: Sequence[Any]) -> Array:
            return np.column_stack([np.broadcast_to(part, len(waiting)) for part in parts]).ravel()

        judged, statistics = np.column_stack([look.assessed for look in looks]), {}
        for name, first in looks[0].statistics.items():
            parts = [look.statistics[name] for look in looks]
            lcl = None if first.lcl is None else rows([part.lcl for part in parts])
            values = np.where(judged.ravel(), rows([part.values for part in parts]), np.nan)
            statistics[name] = Statistic(
                first.label, values, rows([part.ucl for part in parts]), lcl, first.decides
            )
        columns = {name: rows([look.columns[name] for look in looks]) for name in looks[0].columns}
        columns["latest"] = (judged & (judged[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)).ravel()
        notes, memory = rows([look.notes for look in looks]), [look.memory for look in looks]
        each = len(looks) if self.alpha_per == "curve" else 1
        rarity = each * rows([rarity_of(chart, look) for chart, look in zip(self.model_, looks, strict=True)])
        return Assessment(
            sample,
            {},
            statistics,
            notes,
            rarity=rarity,
            columns=columns,
            details=looks,
            memory=memory,
            rows_per_observation=each,
        )


def _in_control(chart: Chart, name: str) -> Array:
    """A statistic of the observations that set a chart's limits. One with memory is not among their scores."""
    if name in chart.calibration_.scores:
        return chart.calibration_.scores[name]
    found = (chart.phase1_ if chart.tuning_ is None else chart.monitor(chart.tuning_)).assessment
    return found.statistics[name].values[chart.calibration_.rows]
