"""How a chart is shown. These defaults serve any chart; a method's own presentation stands beside it."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.base.wording import percent, span, told_apart
from spckit.core.assessment import Assessment, Statistic, runs
from spckit.core.limits import total_alpha
from spckit.core.result import finding
from spckit.data.columns import locate
from spckit.display.control_chart import control_view
from spckit.display.controls import Control
from spckit.display.departure import Departure, Statement
from spckit.display.markup import Html
from spckit.display.views import Panel, View

Pictures = dict[str, Callable[[], View]]

_PRESENTATIONS: dict[type, type["Presentation"]] = {}
_RULES = {
    "auto": "by rank among",
    "empirical": "plain quantiles of",
    "kde": "kernel-density quantiles of",
    "parametric": "normal theory, on",
    "student": "Student's law, on",
}
_SOURCES = {
    "tuning": "the tuning set",
    "cross-fitted": "Phase I, each judged by a model fitted without it",
    "held out": "Phase I, held out of training",
    "in sample": "Phase I",
}


class Presentation:
    """A fitted `chart`, and what it `found` in some observations. A subclass names its chart: `of=...`."""

    title: ClassVar[str] = "Control chart"
    about: ClassVar[str] = ""  # how the method works, for a reader of the report
    continuous: ClassVar[bool] = False  # whether neighbouring alarms are one event

    def __init_subclass__(cls, of: type | None = None) -> None:
        if of:
            _PRESENTATIONS[of] = cls

    def __init__(self, chart: Any, found: Assessment) -> None:
        self.chart = chart
        self.found = found
        self.noun = found.sample.noun
        self._findings: dict[int, pd.DataFrame] = {}

    def finding(self, position: int) -> pd.DataFrame:
        """The method's attribution of one observation."""
        if position not in self._findings:
            self._findings[position] = finding(self.chart, self.found, position)
        return self._findings[position]

    def owner(self, position: int) -> tuple["Presentation", int]:
        """The presentation of the chart that judged a row, and the row's position there."""
        return self, position

    def signalling(self, position: int, *names: str) -> list[str]:
        """Those of the named statistics that are beyond their limits."""
        return [name for name in names if self.found.statistics[name].signals[position]]

    def heading(self) -> tuple[str, str]:
        """The title, and how the method works."""
        return self.title, self.about

    def reference_noun(self) -> str:
        """What Phase I sets aside as a whole."""
        return self.noun

    def rate(self) -> str:
        """The false-alarm probability for the headline, and why if it is not the alpha that was asked for."""
        rate = percent(self.chart.calibration_.rate)
        if not (meaning := self.meaning_of_alpha()):
            return rate
        alpha = percent(total_alpha(self.chart.alpha))
        return rate if rate == alpha else f"{rate}; alpha, {alpha}, is {meaning}"

    def meaning_of_alpha(self) -> str:
        """What alpha is for, in a method where it is not the false-alarm probability of the whole chart."""
        return ""

    def facts(self) -> dict[str, str]:
        """What the fit settled on, in words."""
        calibration = self.chart.calibration_
        rules = dict.fromkeys(
            _RULES.get(limit.rule, f"{limit.rule} from") for limit in calibration.limits.values()
        )
        basis = f"{count(len(calibration.behind_action_limits.rows), self.noun)} of {_SOURCES[calibration.source]}"
        facts = {"Limits": f"{', or '.join(rules)} {basis}"}
        if calibration.warning:
            facts["Warning limits"] = "likewise, without the recurring outliers"
        return facts

    def statements(self, position: int) -> list[Statement]:
        """What there is to say of an alarmed observation, the weightiest first.

        This is the one place where a method words an alarm. By default it names the limits that were passed.
        """
        beyond = [s for s in self.found.statistics.values() if s.signals[position]]
        departures = [Departure(s.label, f"is {_side(s, position)} its limit") for s in beyond if s.decides]
        return [Statement(f"{listing(passed(s, position) for s in beyond)}.", departures)]

    def reason(self, position: int) -> str:
        """The statements as text."""
        return " ".join(statement.text for statement in self.statements(position))

    def departures(self, position: int) -> list[Departure]:
        """The facts that the statements rest on. Reports group alarms by these."""
        return [departure for statement in self.statements(position) for departure in statement.departures]

    def outlook(self, position: int) -> str:
        """What an observation in progress is expected to come to, whether or not it alarmed."""
        return ""

    def unjudged(self) -> Array:
        """The rows that a report lists as not assessed."""
        return ~self.found.assessed

    def panels(self, position: int) -> list[Panel]:
        """Pictures of one observation."""
        return []

    def control_view(self) -> View:
        """The control charts."""
        return control_view(self.found)

    def pictures(self) -> Pictures:
        """Pictures of the fitted model, by name."""
        return {}

    def supplement(self) -> Html:
        """A section of the report that only this method has."""
        return Html()

    def values_by_variable(self) -> dict[Any, Array]:
        """The values by whose level and spread stages are compared: the readings, or each curve's mean."""
        return {
            name: own.values.ravel() if own.t is None else pd.DataFrame(own.values).mean(axis=1).to_numpy()
            for name, own in self.found.sample.readings().items()
            if own.watched
        }

    def capability(self) -> pd.DataFrame | None:
        """The capability indices of Phase I, if the chart has a specification."""
        return None

    def conformance(self) -> list[str]:
        """The answer to whether the process is capable; empty without a specification."""
        return []

    def controls(self) -> list[Control]:
        """The explorer's sliders."""
        levels = (0.001, 0.0027, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
        return [Control.over("alpha", "alpha", levels, total_alpha(self.chart.alpha), percent)]

    def disturbance(self) -> tuple[str, list[Control]]:
        """A public method that puts a fault into given data from position `start`, and its sliders."""
        return "", []

    def episodes(self) -> list[Array]:
        """The positions of the alarms, in the groups that a report lists as one event."""
        alarmed = self.found.alarmed
        return runs(alarmed) if self.continuous else list(np.flatnonzero(alarmed)[:, None])

    def leading_row(self, episode: Array, worst: int) -> int:
        """The row whose reason stands for an episode."""
        return worst

    def episode_facts(self) -> dict[str, Callable[[Array, int], Any]]:
        """More columns for the table of episodes, each made from an episode and its leading row."""
        return {}

    def name(self, first: int, last: int) -> str:
        """A row, or a run of rows, in words."""
        return span(self.found.ids, first, last)

    def locate(self, id: Any) -> int:
        """The row that an id means."""
        return locate(self.found.ids, id)

    def steps(self, position: int) -> Array:
        """The rows that the explorer replays for an observation."""
        return np.array([position])


def _side(statistic: Statistic, position: int) -> str:
    _, upper = statistic.limits_at(position)
    return "above" if statistic.values[position] > upper else "below"


def passed(statistic: Statistic, position: int) -> str:
    """A value beyond its limits, with the limit that it passed."""
    limits = [limit for limit in statistic.limits_at(position) if limit is not None]
    *ends, value = told_apart(limits, statistic.values[position])
    side = _side(statistic, position)
    limit = ends[-1] if side == "above" else ends[0]
    return f"{statistic.label} is {side} its limit of {limit}, at {value}"


def presentation_of(kind: type) -> type[Presentation]:
    """The presentation of a class of charts."""
    return next((_PRESENTATIONS[base] for base in kind.__mro__ if base in _PRESENTATIONS), Presentation)


def present(chart: Any, found: Assessment | None = None) -> Presentation:
    """A fitted chart's presentation of what it found; by default, in Phase I."""
    if found is not None and found.segments:
        from spckit.display.stages import StagedPresentation  # which imports this module

        return StagedPresentation(chart, found)
    return presentation_of(type(chart))(chart, found or chart.phase1_.assessment)
