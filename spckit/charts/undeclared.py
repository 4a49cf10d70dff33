"""Builds the `PhaseOne` record of a chart that still overrides the steps. It goes when the last one declares."""
# mypy: ignore-errors
# ruff: noqa: ANN001, ANN202, ANN204

from spckit.core import phase_one, screening
from spckit.core.chart import Chart as Declared
from spckit.core.hold_out import CrossFit, HeldOut, in_sample
from spckit.core.limits import FromScores, Limits, total_alpha
from spckit.core.phase_one import Dependence, PhaseOne


class _Sides:
    def __init__(self, chart) -> None:
        self.chart = chart

    def __contains__(self, name) -> bool:
        return self.chart._is_two_sided(name)


class _CrossFit(CrossFit):
    def __call__(self, chart, inputs):
        return HeldOut(*chart._hold_out(inputs))


def _limits(chart, scores):
    from dataclasses import replace

    limits = chart._limits(scores)
    chart.calibration_ = replace(chart.calibration_, limits=limits)
    return Limits(limits, *chart._false_alarms(None))


class Chart(Declared):
    _folds, _fewest, _serial, _takes_tuning = 10, 5, False, True

    def _phase_one(self):
        return PhaseOne(
            screen=type(self)._screen if self._screens else None,
            hold_out=_CrossFit() if self._folds > 1 else lambda chart, inputs: chart._hold_out(inputs),
            limits=_limits,
            two_sided=_Sides(self),
            dependence=Dependence.SERIAL if self._serial else Dependence.INDEPENDENT,
            fewest=self._fewest,
            advisable=self._advisable(),
            as_published=getattr(self, "limits", "auto") != "auto",
            takes_tuning=self._takes_tuning,
            levels=type(self)._levels,
            checks=[type(self)._own_checks],
        )

    def _is_two_sided(self, name):
        return False

    def _levels(self, inputs, scores):
        return phase_one.signed_diagnostics(self, inputs, scores)

    def _screen(self, inputs):
        return screening.by_held_out_scores(self, inputs)

    def _hold_out(self, inputs):
        return (in_sample if self._folds == 1 else CrossFit(self._folds))(self, inputs)

    def _limits(self, reference):
        return FromScores(self._rule, getattr(self, "correction", "bonferroni"))(self, reference).by_statistic

    def _false_alarms(self, phase1):
        return total_alpha(self.alpha), None

    def _own_checks(self, phase1):
        return []

    def _advisable(self):
        return 30

    @property
    def _rule(self):
        return getattr(self, "limits", "auto")

    @property
    def _screens(self):
        return getattr(self, "limits", "auto") == "auto" and self.remove_outliers is not False
