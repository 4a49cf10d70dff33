"""What all charts for curves share: the reference's domain and steps, gaps, and the duration of batches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spckit.base.errors import count
from spckit.base.options import option
from spckit.charts.profiles.schema import AnyCurves, CurveSchema, Penalty, raw
from spckit.charts.undeclared import Chart
from spckit.core.assessment import Assessment, Inputs, Sample
from spckit.core.checks import Check
from spckit.data.alignment import duration_names
from spckit.data.curves import Curves


def durations(arrays: Inputs) -> Inputs:
    """Those of the inputs or scores that are durations. Each is a statistic as it stands."""
    return {
        name: values
        for name, values in arrays.items()
        if name.partition(" of ")[0] == "duration" and values.ndim == 1
    }


@dataclass(kw_only=True, repr=False, eq=False)
class CurveChart(Chart):
    """Its form is a `CurveSchema` for each role that some variables have."""

    takes = "curves"

    max_gap: float = option(0.2, "Longest gap in a curve, as a share of the domain.", least=0)

    def _reference(self, train: AnyCurves) -> AnyCurves:
        """Phase I on its own domain and steps, whatever table it was cut from."""
        own = raw(train).as_reference(self.max_gap)
        return train if own is raw(train) else own

    @cached_property
    def _steps(self) -> Curves:
        """No curves, on the reference's axis."""
        return replace(raw(self.train_)[:0], axis=next(iter(self.schema_.values())).axis)

    def _form_of(
        self, reference: AnyCurves, names: Sequence[str], n_basis: int | None, penalty: Penalty
    ) -> CurveSchema:
        fill = getattr(self, "fill_gaps", True)
        fill = getattr(self, "limits", "auto") == "auto" if fill is None else fill
        return CurveSchema.of(reference, names, n_basis, penalty, self.max_gap, fill)

    def _take(self, data: AnyCurves) -> Sample:
        """The inputs are each role's spline coefficients, and the durations; the source is the smoothed curves."""
        laid = raw(data).like(self._steps)
        smooth = {
            role: form.smooth(data if laid is raw(data) else laid) for role, form in self.schema_.items()
        }
        notes, *others = (form.notes(smooth[role]) for role, form in self.schema_.items())
        for more in others:
            notes = np.where(notes == "", more, notes)
        inputs = {role: curves.coefficients for role, curves in smooth.items()}
        lengths = {str(name): values.to_numpy(float) for name, values in laid.durations.items()}
        return Sample(data.ids, self._steps.axis.noun, notes, inputs | lengths, smooth)

    def _duration_labels(self) -> dict[str, str]:
        return duration_labels(self.schema_)

    def _is_two_sided(self, name: str) -> bool:
        return name.startswith("duration")

    def _own_checks(self, phase1: Assessment) -> list[Check]:
        return costly_variable(self, phase1)


def duration_labels(schemas: dict[str, CurveSchema]) -> dict[str, str]:
    """The labels of the durations of aligned batches, by name. A duration is two-sided: too long or too short."""
    axis = next(iter(schemas.values())).axis
    if not axis.align:
        return {}
    return {name: name[0].upper() + name[1:] for name in duration_names(axis.steps)}


def costly_variable(chart: CurveChart, phase1: Assessment) -> list[Check]:
    """A check that names a variable whose gaps alone cost more than a third of the reference curves."""
    sample = phase1.sample
    lost = {}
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
