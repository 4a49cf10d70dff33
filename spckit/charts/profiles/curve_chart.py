"""What all charts for curves share: taking curves in, and the timing that aligning them hides.

A chart sorts its variables into *roles*, such as the covariates "x" and the response "y". The variables of a
role share a domain and are smoothed alike, so the chart's `schema_` is a `CurveSchema` for each role.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.base.options import option
from spckit.charts.profiles.elastic import TIMING, ElasticTemplate
from spckit.charts.profiles.schema import (
    AnyCurves,
    CurveSchema,
    Penalty,
    as_reference,
    common_grid,
    raw,
    registered,
)
from spckit.core.assessment import Assessment, Inputs, Sample, no_notes
from spckit.core.chart import Chart, as_fitted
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

    max_gap: float = option(0.2, "Longest gap in a curve, as a share of the domain.", least=0)

    @property
    def pace(self) -> int:  # type: ignore[override]
        is_registering = "schema_" in vars(self) and self._template is not None
        return 400 if is_registering else 25_000

    def to_skfda(self, name: str = "mean") -> Any:
        """Hand a function that the chart has learnt to scikit-fda.

        Args:
            name: "mean", or what else the chart has: "eigenfunctions", "sd", "coefficients", "weights",
                "template", or "curves" for Phase I as it was judged. A functional response has "response_mean"
                and so on.

        Returns:
            An FDataBasis if the function is a spline, and otherwise an FDataGrid; a coordinate for each variable.
        """
        from spckit.charts.profiles.skfda_export import exported

        return exported(as_fitted(self, "to_skfda"), name)

    def _lined_up(self, data: AnyCurves) -> tuple[AnyCurves, Inputs, Array]:
        """The curves on the reference's axis, the timing that this hides, and why any could not be put there."""
        data = as_curves(data)
        readings = raw(data).like(self._steps)
        timing = {str(name): values.to_numpy(float) for name, values in readings.durations.items()}
        if self._template is not None:
            found = self._template.register(readings)
            return found.curves, timing | found.timing, found.notes
        # Curves that were already on the reference's axis keep whatever smoothing they came with.
        return (data if readings is raw(data) else readings), timing, no_notes(len(readings))

    def _take(self, data: AnyCurves) -> Sample:
        """The inputs are each role's spline coefficients, and the durations; the source is the smoothed curves."""
        curves, timing, notes = self._lined_up(data)
        smooth = {role: schema.smooth(curves) for role, schema in self.schema_.items()}
        for role, schema in self.schema_.items():
            notes = np.where(notes == "", schema.notes(smooth[role]), notes)
        coefficients = {role: splines.coefficients for role, splines in smooth.items()}
        return Sample(
            curves.ids,
            self._steps.axis.noun,
            notes,
            coefficients | timing,
            smooth,
            readings=lambda: _readings_of(smooth),
        )

    def _reference_curves(self) -> dict[str, Curves]:
        """By role, the curves of Phase I that could be judged, as the chart sees them, on one grid."""
        sample = self._reference_sample
        on_grid = {}
        for role, schema in self.schema_.items():
            is_whole = sample.usable if sample.partial is None else schema.notes(sample.source[role]) == ""
            smooth = sample.source[role][is_whole]
            mesh = smooth.smoother.basis.mesh
            domains = np.tile(mesh[[0, -1]], (len(schema.variables), 1))
            on_grid[role] = replace(smooth.raw, t=mesh, values=smooth(mesh), domains=domains)
        return on_grid

    @property
    def _template(self) -> ElasticTemplate | None:
        return next(iter(self.schema_.values())).template

    @cached_property
    def _steps(self) -> Curves:
        """Curves of which only the axis counts, and that is the reference's."""
        train = raw(self.train_)
        axis = next(iter(self.schema_.values())).axis
        return train if train.axis == axis else replace(train[:0], axis=axis)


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
    # Only a covariate may set the timing, since a response is predicted for curves that have none.
    reference, template = registered(as_reference(train, chart.max_gap), roles["x"], chart.max_gap)
    # The papers leave gaps to the splines, and so does a chart with the papers' limits.
    fill = chart.limits == "auto" if chart.fill_gaps is None else chart.fill_gaps
    return {
        role: CurveSchema.of(
            reference, variables, chart.n_basis, chart.penalty, chart.max_gap, fill, template
        )
        for role, variables in roles.items()
    }


def durations(arrays: Inputs) -> Inputs:
    """Those of the inputs or scores that are durations, or the timing of registered curves. Each is a statistic."""
    return {
        name: values
        for name, values in arrays.items()
        if (name.partition(" of ")[0] == "duration" or name in TIMING) and values.ndim == 1
    }


def duration_labels(schemas: dict[str, CurveSchema]) -> dict[str, str]:
    """The labels of the durations and timing of aligned curves, by name. Each has a lower and an upper limit."""
    schema = next(iter(schemas.values()))
    names = duration_names(schema.axis.steps) if schema.axis.align else []
    labels = {name: name[0].upper() + name[1:] for name in names}
    if schema.template is not None:
        labels |= {name: name.replace("_", " ").capitalize() for name in TIMING}
    return labels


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
