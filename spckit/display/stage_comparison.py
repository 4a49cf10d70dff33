"""The stages of a result beside each other: their alarms, and each variable's level and spread."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.wording import level_in_words, number, span
from spckit.core.verdict import Tally, tally
from spckit.display.presentation import Presentation, present
from spckit.display.stages import StagedPresentation

_MOST_CHANGES = 3  # told in sentences, from the last one back


@dataclass(frozen=True)
class Stage:
    """A stage, with the presentations of its segments in time order. It may have `ended_in_change` of regime."""

    name: Any
    parts: list[Presentation]
    ended_in_change: bool = False

    @property
    def is_judged(self) -> bool:
        """Whether it has limits."""
        return bool(self.parts[0].found.statistics)

    @cached_property
    def ids(self) -> pd.Index:
        """One label an observation."""
        first, *others = (part.found.ids.get_level_values(0) for part in self.parts)
        return first.append(others)[:: self.parts[0].found.rows_per_observation]

    @property
    def period(self) -> str:
        """Its first and last observation in words."""
        return span(self.ids)

    @property
    def tally(self) -> Tally:
        """Its alarms and observations."""
        if not self.is_judged:
            return Tally(0, 0, 0, len(self.ids))
        return Tally(*map(sum, zip(*(tally(p.found, p.chart.calibration_) for p in self.parts), strict=True)))

    @cached_property
    def moments(self) -> pd.DataFrame:
        """By variable, the `mean` and the standard deviation `sd` of all its values, alarms included."""
        # The alarm that ended a stage is of the next regime, so the stage's own Phase I stands for it.
        parts = [present(self.parts[-1].chart)] if self.ended_in_change else self.parts
        values = [part.values_by_variable() for part in parts if self.is_judged]
        rows = {}
        for name in dict.fromkeys(name for own in values for name in own):
            pooled = pd.Series(np.concatenate([own[name] for own in values if name in own]))
            pooled = pooled[np.isfinite(pooled)]
            rows[name] = (pooled.mean(), pooled.std())
        return pd.DataFrame(list(rows.values()), list(rows), ["mean", "sd"], dtype=float)

    @property
    def capability(self) -> pd.DataFrame | None:
        """The indices of its Phase I, if the chart has a specification."""
        return self.parts[-1].capability() if self.is_judged else None

    @property
    def is_stable(self) -> bool:
        """Whether its Phase I passes the checks of stability."""
        return all(check.ok for check in self.parts[-1].chart.checks_ if check.of_stability)


class StageComparison:
    """The `stages` of a presentation; none if it has only one."""

    def __init__(self, shown: Presentation) -> None:
        parts: dict[Any, list[Presentation]] = {}
        changed = set()
        if isinstance(shown, StagedPresentation):
            for segment, part in zip(shown.segments, shown.parts, strict=True):
                parts.setdefault(segment.baseline.name, []).append(part)
                if segment.changed_at is not None:
                    changed.add(segment.baseline.name)
        stages = [Stage(name, own, name in changed) for name, own in parts.items()]
        self.stages = stages if len(stages) > 1 else []
        self.judged = [stage for stage in self.stages if stage.is_judged]

    def variables(self) -> list[Any]:
        """The variables, with those that change most from one stage to the next first."""
        changes = [_change(before, after) for before, after in pairwise(self.judged)]
        if not changes:
            return [name for stage in self.judged for name in stage.moments.index]
        return list(pd.concat(changes, axis=1).max(axis=1).sort_values(ascending=False, kind="stable").index)

    def sentences(self) -> list[str]:
        """For the latest changes of stage: the variable that changed most, the alarms and the capability."""
        pairs = list(pairwise(self.judged))
        return [_before_and_after(before, after) for before, after in pairs[-_MOST_CHANGES:]]


def _change(before: Stage, after: Stage) -> pd.Series:
    """By variable, how far apart two stages are in level and spread together, from 0 to 1 and free of units.

    It is the squared Hellinger distance between normal laws with the stages' means and standard deviations.
    """
    old, new = before.moments.align(after.moments)
    variances = old["sd"] ** 2 + new["sd"] ** 2
    overlap = np.sqrt(2 * old["sd"] * new["sd"] / variances)
    overlap *= np.exp(-((new["mean"] - old["mean"]) ** 2) / (4 * variances))
    return 1 - overlap


def _before_and_after(before: Stage, after: Stage) -> str:
    clauses = []
    change = _change(before, after).dropna()
    if len(change):
        name = change.idxmax()
        old = before.moments.loc[name]
        new = after.moments.loc[name]
        which = f"{name}, which changes most," if len(change) > 1 else name
        clauses.append(
            f"{which} goes from a level of {level_in_words(*old)} to {level_in_words(*new)}, and from a spread of "
            f"{number(old['sd'])} to {number(new['sd'])}"
        )
    rates = [f"{stage.tally.alarms:,} in {stage.tally.assessed:,}" for stage in (before, after)]
    clauses.append(f"alarms go from {rates[0]} to {rates[1]}")
    tables = [before.capability, after.capability]
    indices = [table.loc["Cpk", "estimate"] for table in tables if table is not None]
    if len(indices) == 2:
        clauses.append(f"Cpk from {indices[0]:.2f} to {indices[1]:.2f}")
    return f"From stage {before.name} to {after.name}: {'; '.join(clauses)}."
