"""A result that several baselines judged. Each row is shown as its own baseline shows it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import listing
from spckit.base.wording import label, span
from spckit.core.assessment import Assessment
from spckit.core.baselines import Segment
from spckit.data.columns import locate
from spckit.display.controls import Control
from spckit.display.departure import Statement
from spckit.display.markup import Html
from spckit.display.presentation import Pictures, Presentation, present
from spckit.display.stepping import stepping_view
from spckit.display.views import Panel, View

_MOST_DESCRIBED = 4  # stages whose fits are put in words, from the last one back
_MOST_LISTED = 12


class StagedPresentation(Presentation):
    """`parts` has a presentation for each segment. What concerns no row in particular comes from the `last`."""

    def __init__(self, chart: Any, found: Assessment) -> None:
        super().__init__(chart, found)
        self.segments: tuple[Segment, ...] = found.segments
        self._starts = np.cumsum([0, *(len(segment.found.ids) for segment in self.segments)])
        alarms = np.split(found.alarmed, self._starts[1:-1])
        self.parts = [_shown(segment, own) for segment, own in zip(self.segments, alarms, strict=True)]
        self.last = next(part for part in reversed(self.parts) if part.found.statistics)
        self._observations = found.ids.get_level_values(0)[:: found.rows_per_observation]

    def _number(self, position: int) -> int:
        """Which segment holds a row."""
        return int(np.searchsorted(self._starts, position, side="right")) - 1

    def owner(self, position: int) -> tuple[Presentation, int]:
        number = self._number(position)
        return self.parts[number], int(position - self._starts[number])

    def finding(self, position: int) -> pd.DataFrame:
        part, row = self.owner(position)
        return part.finding(row)

    def statements(self, position: int) -> list[Statement]:
        part, row = self.owner(position)
        return part.statements(row)

    def panels(self, position: int) -> list[Panel]:
        part, row = self.owner(position)
        return part.panels(row)

    def steps(self, position: int) -> Array:
        part, row = self.owner(position)
        return part.steps(row) + (position - row)

    def unjudged(self) -> Array:
        return np.concatenate([part.unjudged() for part in self.parts])

    def heading(self) -> tuple[str, str]:
        return self.last.heading()

    def reference_noun(self) -> str:
        return self.last.reference_noun()

    def pictures(self) -> Pictures:
        return self.last.pictures()

    def supplement(self) -> Html:
        return self.last.supplement()

    def conformance(self) -> list[str]:
        lines = self.last.conformance()
        if lines and len(self.parts) > 1:
            stage = self.segments[self.parts.index(self.last)].baseline.name
            lines.append(f"These figures are of stage {stage} alone.")
        return lines

    def rate(self) -> str:
        return self.last.rate()

    def controls(self) -> list[Control]:
        return self.last.controls()

    def stages(self) -> dict[Any, str]:
        """For each stage, its first observation in words."""
        firsts: dict[Any, str] = {}
        for segment, start in zip(self.segments, self._starts, strict=False):
            first = label(self._observations, start // self.found.rows_per_observation)
            firsts.setdefault(segment.baseline.name, first)
        return firsts

    def facts(self) -> dict[str, str]:
        stages = self.stages()
        if len(stages) == 1:
            return self.last.facts()
        facts = {
            "Stages": listing((f"{name} (from {first})" for name, first in stages.items()), _MOST_LISTED)
        }
        fitted = {
            s.baseline.name: part for s, part in zip(self.segments, self.parts, strict=True) if s.is_judged
        }
        for name, part in list(fitted.items())[-_MOST_DESCRIBED:]:
            facts |= {f"{subject} (stage {name})": fact for subject, fact in part.facts().items()}
        return facts

    def control_view(self) -> View:
        if len(self.parts) == 1:
            return self.last.control_view()
        return stepping_view(self.segments, self.parts, self._observations)

    def episodes(self) -> list[Array]:
        """No episode outlasts its baseline."""
        parts = zip(self.segments, self.parts, self._starts, strict=False)
        return [episode + start for segment, part, start in parts for episode in _episodes(segment, part)]

    def leading_row(self, episode: Array, worst: int) -> int:
        part, row = self.owner(worst)
        changed_at = self.segments[self._number(worst)].changed_at
        if changed_at is not None and row >= changed_at:
            return worst  # what lasts in a new regime need not be what began it
        start = worst - row
        return start + part.leading_row(episode - start, row)

    def episode_facts(self) -> dict[str, Callable[[Array, int], Any]]:
        def stage(_: Array, leading: int) -> Any:
            return self.segments[self._number(leading)].baseline.name

        return {"stage": stage} | {name: partial(self._fact, name) for name in self.last.episode_facts()}

    def _fact(self, name: str, episode: Array, leading: int) -> Any:
        part, row = self.owner(leading)
        fact = part.episode_facts().get(name)
        return fact(episode - (leading - row), row) if fact else ""

    def name(self, first: int, last: int) -> str:
        looks = self.found.rows_per_observation
        part, row = self.owner(first)
        is_within_part = self._number(first) == self._number(last)
        if looks > 1 and is_within_part and part.found.statistics:
            return part.name(row, row + last - first)
        return span(self._observations, first // looks, last // looks)

    def locate(self, id: Any) -> int:
        looks = self.found.rows_per_observation
        if looks == 1:
            return locate(self.found.ids, id)
        position = looks * locate(self._observations, id[0] if isinstance(id, tuple) else id)
        part, row = self.owner(position)
        return position - row + part.locate(id) if part.found.statistics else position


def _shown(segment: Segment, alarms: Array) -> Presentation:
    """A segment's presentation. The whole may mark other rows than the segment's alarms: its suspects."""
    found = segment.found
    if not segment.is_judged:
        return Presentation(segment.baseline.chart, found)
    if not np.array_equal(alarms, found.alarmed):
        found = replace(found, alarms=alarms)
    return present(segment.baseline.chart, found)


def _episodes(segment: Segment, part: Presentation) -> list[Array]:
    """The method's own episodes, but a change of regime is one, whatever its lulls."""
    episodes = part.episodes()
    shows_suspects = part.found is not segment.found
    if segment.changed_at is None or shows_suspects:
        return episodes
    earlier = [episode for episode in episodes if episode[-1] < segment.changed_at]
    return [*earlier, np.concatenate(episodes[len(earlier) :])]
