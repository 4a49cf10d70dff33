"""What a suspect resembles among the recurring outliers of Phase I."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spckit.base.errors import count, listing
from spckit.base.wording import label
from spckit.core.assessment import Assessment
from spckit.core.phase_one import at_warning_limits
from spckit.display.departure import Departure
from spckit.display.presentation import Presentation, present

_MOST_NAMED = 3
_MOST_COMPARED = 30  # for one suspect, since each takes an attribution


class _Outlier(NamedTuple):
    """One that was set aside: its row in a presentation at the warning limits, and how far out it is there."""

    name: str
    training_id: Any  # None for one of a tuning set
    shown: Presentation
    row: int
    severity: float


def in_general(charts: Iterable[Any], noun: str) -> str:
    """What all suspects have in common with the recurring outliers of these charts: that they stand out."""
    recurring = sum(len(chart.calibration_.recurring) for chart in charts)
    return f"like {count(recurring, noun)} set aside from Phase I"


class Likeness:
    """Compares suspects with the outliers that a fitted chart set aside but kept in its action limits."""

    def __init__(self, chart: Any) -> None:
        self._chart = chart
        self._departures: dict[int, set[str]] = {}

    def nearest(self, severity: float, departures: list[Departure], own_id: Any = None) -> str:
        """Words that name those most like a suspect, and say in what they are alike.

        Args:
            severity: The suspect's distance as a multiple of the warning limit's.
            departures: What is unusual in it, the weightiest first.
            own_id: Its id in Phase I, if it is one of those, which is no match for itself.
        """
        gaps = {
            number: abs(outlier.severity - severity)
            for number, outlier in enumerate(self._outliers)
            if own_id is None or outlier.training_id != own_id
        }
        if not gaps:
            return ""
        compared = sorted(gaps, key=gaps.__getitem__)[:_MOST_COMPARED]
        alike = []
        for number in compared:
            if departures and departures[0].text in self._departures_of(number):
                alike.append(number)
            if len(alike) == _MOST_NAMED:
                break
        names = listing(self._outliers[number].name for number in alike or compared[:_MOST_NAMED])
        if alike:
            text = f"Nearest in Phase I with the same departure ({departures[0].text}): {names}."
        else:
            text = f"Nearest in Phase I by distance alone, with no likeness of kind found: {names}."
        if severity > max(outlier.severity for outlier in self._outliers):
            text += " It is farther out than any of Phase I's recurring outliers."
        return text

    def _departures_of(self, number: int) -> set[str]:
        """What is unusual in an outlier. Of one within the warning limits, its method has nothing to say."""
        if number not in self._departures:
            outlier = self._outliers[number]
            is_beyond = outlier.shown.found.alarmed[outlier.row]
            departures = outlier.shown.departures(outlier.row) if is_beyond else []
            self._departures[number] = {departure.text for departure in departures}
        return self._departures[number]

    @cached_property
    def _outliers(self) -> list[_Outlier]:
        chart = self._chart
        aside = chart.calibration_.set_aside
        outliers = []
        for part, own in aside[aside["recurs"]].groupby("set", sort=False):
            result = chart.phase1_ if part == "train" else chart.monitor(chart.tuning_)
            found: Assessment | None = result.assessment.warning
            if found is None:
                continue
            shown = present(at_warning_limits(chart), found)
            # An observation that is judged several times is compared at its worst.
            ids = found.ids.get_level_values(0)
            rows = np.flatnonzero(ids.isin(own.index))
            worst_first = rows[np.argsort(-found.severity[rows], kind="stable")]
            for row in np.sort(worst_first[~ids[worst_first].duplicated()]).tolist():
                in_training = ids[row] if part == "train" else None
                outliers.append(
                    _Outlier(label(ids, row), in_training, shown, row, float(found.severity[row]))
                )
        return outliers
