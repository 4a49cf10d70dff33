"""What all charts for curves share: taking curves in, and the duration of batches.

A chart sorts its variables into *roles*, such as the covariates "x" and the response "y". The variables of a
role share a domain and are smoothed alike, so the chart's `schema_` is a `CurveSchema` for each role.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.base.options import option
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, Penalty, as_reference, common_grid, raw
from spckit.core.assessment import Assessment, Inputs, Sample
from spckit.core.chart import Chart
from spckit.core.checks import Check
from spckit.core.limits import Correction, Rule
from spckit.data.alignment import duration_names
from spckit.data.curves import Curves
from spckit.data.fdata import as_curves
from spckit.data.readings import ByVariable, of_curves
from spckit.data.smoothing import SmoothCurves


@dataclass(kw_only=True, repr=False, eq=False)
class CurveChart(Chart):
    """A chart that takes curves."""

    takes = "curves"
    pace = 25_000

    max_gap: float = option(0.2, "Longest gap in a curve, as a share of the domain.", least=0)

    def _take(self, data: AnyCurves) -> Sample:
        """The inputs are each role's spline coefficients, and the durations; the source is the smoothed curves."""
        data = as_curves(data)
        readings = raw(data).like(self._steps)
        # Curves that were already on the reference's axis keep whatever smoothing they came with.
        curves = data if readings is raw(data) else readings
        smooth = {role: schema.smooth(curves) for role, schema in self.schema_.items()}
        notes, *others = (schema.notes(smooth[role]) for role, schema in self.schema_.items())
        for more in others:
            notes = np.where(notes == "", more, notes)
        coefficients = {role: splines.coefficients for role, splines in smooth.items()}
        lengths = {str(name): values.to_numpy(float) for name, values in readings.durations.items()}
        return Sample(
            data.ids,
            self._steps.axis.noun,
            notes,
            coefficients | lengths,
            smooth,
            readings=lambda: _readings_of(smooth),
        )

    @cached_property
    def _steps(self) -> Curves:
        """No curves, on the reference's axis."""
        return replace(raw(self.train_)[:0], axis=next(iter(self.schema_.values())).axis)


@dataclass(kw_only=True, repr=False, eq=False)
class ProfileChart(CurveChart):
    """The options of the charts that judge each smoothed curve on its own."""

    limits: Rule = option("auto", "How limits are set: auto, empirical, kde or parametric.")
    correction: Correction = option("bonferroni", "How alpha is shared: bonferroni or sidak.")
    n_basis: int | None = option(None, "Number of B-splines; 30 unless the curves come smoothed.", least=4)
    penalty: Penalty = option(None, "Roughness penalty: a number, candidates for GCV, or gcv.", least=0)
    fill_gaps: bool | None = option(
        None, "Fill gaps as the reference curves suggest; by default, with auto limits."
    )

    @cached_property
    def _smoothed_away(self) -> dict[str, list[tuple[Array, Array]]]:
        """By role and variable, some points and the mean of Phase I's readings less their splines there."""
        sources = self._reference_sample.source
        return {role: _mean_residuals(smooth[self.calibration_.learnt]) for role, smooth in sources.items()}


def as_readings(chart: ProfileChart, role: str, variable: int, spline: Array) -> Callable[[Array], Array]:
    """The readings to expect of a curve with these spline coefficients, as a function of t.

    Smoothing blunts a sharp peak that every curve has. That is put back, or it would pass for a departure.
    """
    basis = chart.schema_[role].smoother.basis
    points, residuals = chart._smoothed_away[role][variable]
    return lambda t: basis(np.clip(t, basis.start, basis.end)) @ spline + np.interp(t, points, residuals)


def _mean_residuals(smooth: SmoothCurves) -> list[tuple[Array, Array]]:
    """For each variable, points of the common grid and the mean residual of the readings nearest to each."""
    curves = smooth.raw
    basis = smooth.smoother.basis
    grid = common_grid(curves)
    t = np.clip(np.nan_to_num(curves.t), basis.start, basis.end)
    splines = [basis(t)] * len(curves) if t.ndim == 1 else map(basis, t)
    fitted = np.array([values @ own.T for values, own in zip(splines, smooth.coefficients, strict=True)])
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, curves.grids)
    means = []
    for residuals in np.moveaxis(curves.values - fitted, 2, 0):
        is_read = ~np.isnan(residuals) & ~basis.excludes(curves.grids)
        counts = np.bincount(nearest[is_read], minlength=len(grid))
        sums = np.bincount(nearest[is_read], residuals[is_read], len(grid))
        means.append((grid[counts > 0], sums[counts > 0] / counts[counts > 0]))
    return means


def _readings_of(smooth: dict[str, SmoothCurves]) -> ByVariable:
    """The readings of the variables of every role."""
    return {name: own for curves in smooth.values() for name, own in of_curves(curves.raw).items()}


def schemas_of(chart: ProfileChart, train: AnyCurves, **roles: Sequence[str]) -> dict[str, CurveSchema]:
    """The schema of each role's variables, smoothed as the chart's options say."""
    reference = as_reference(train, chart.max_gap)
    # The papers leave gaps to the splines, and so does a chart with the papers' limits.
    fill = chart.limits == "auto" if chart.fill_gaps is None else chart.fill_gaps
    return {
        role: CurveSchema.of(reference, variables, chart.n_basis, chart.penalty, chart.max_gap, fill)
        for role, variables in roles.items()
    }


def durations(arrays: Inputs) -> Inputs:
    """Those of the inputs or scores that are durations. Each is a statistic as it stands."""
    return {
        name: values
        for name, values in arrays.items()
        if name.partition(" of ")[0] == "duration" and values.ndim == 1
    }


def duration_labels(schemas: dict[str, CurveSchema]) -> dict[str, str]:
    """The labels of the durations of aligned batches, by name. A duration is two-sided: too long or too short."""
    axis = next(iter(schemas.values())).axis
    if not axis.align:
        return {}
    return {name: name[0].upper() + name[1:] for name in duration_names(axis.steps)}


def costly_variable(chart: CurveChart, phase1: Assessment) -> list[Check]:
    """A check that names a variable whose gaps alone cost more than a third of the reference curves."""
    sample = phase1.sample
    lost: dict[str, Array] = {}
    for role, schema in chart.schema_.items():
        too_long = ~schema.allows(sample.source[role].gaps)
        lost |= dict(zip(schema.variables, too_long.T, strict=True))
    if len(lost) < 2:
        return []
    worst = max(lost, key=lambda name: lost[name].sum())
    usable_without = ~np.any([curves for name, curves in lost.items() if name != worst], axis=0)
    regained = lost[worst] & usable_without
    if regained.sum() <= len(sample.ids) / 3:
        return []
    many = count(int(lost[worst].sum()), sample.noun)
    finding = f"{worst} is empty or has a long gap in {many} of {len(sample.ids):,}."
    advice = f"Without it, {usable_without.sum():,} could be used. Leave it out."
    return [Check("Variables", finding, advice)]
