"""A chart's life as a sequence of baselines, each of which begins at some observation.

A process that is changed on purpose, or that changes for good, needs new limits from then on. The stages of a
study, a chart that relearns and a chart that is fitted again in service are all such sequences.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count
from spckit.core.assessment import Assessment, Sample, Statistic
from spckit.core.chart import Chart
from spckit.core.findings import Finding
from spckit.core.phase_one import at_warning_limits
from spckit.core.result import Result


@dataclass(frozen=True)
class Baseline:
    """A fitted chart, and where its reign begins.

    Attributes:
        name: What the column `stage` calls it.
        start: The id of its first observation. It holds until the next baseline begins.
        chart: Its model and limits.
    """

    name: Any
    start: Any
    chart: Chart


@dataclass(frozen=True)
class Segment:
    """Consecutive observations as one baseline judged them: its own Phase I, or data that it monitored.

    Attributes:
        findings: What the verdict must add to its own tests, such as a change of regime that ended the segment.
        changed_at: The row at which that change began. The alarms from there on are one episode.
    """

    baseline: Baseline
    found: Assessment
    findings: Sequence[Finding] = ()
    changed_at: int | None = None

    @property
    def is_judged(self) -> bool:
        """Whether its baseline could be fitted. If not, every observation has the reason as its note."""
        return bool(self.found.statistics)

    @property
    def is_reference(self) -> bool:
        """Whether these observations are the baseline's own Phase I."""
        return self.found.set_aside is not None


def joined(segments: Sequence[Segment]) -> Result:
    """One result for segments in time order. Its chart is the last baseline's, and its table has a column `stage`."""
    last = next(segment for segment in reversed(segments) if segment.is_judged)
    return Result(last.baseline.chart, _joined(segments))


def unjudged(baseline: Baseline, ids: pd.Index, reason: str, like: Assessment) -> Segment:
    """The segment of a stage whose chart could not be fitted. Its rows are laid out as those of `like` are."""
    looks = like.rows_per_observation
    noun = like.sample.noun
    text = f"Stage {baseline.name}, of {count(len(ids), noun)}, has no limits and was not judged. {reason}"
    finding = Finding("stage without limits", "watch", text, f"stage {baseline.name} could not be judged")
    if isinstance(like.ids, pd.MultiIndex):
        ids = pd.MultiIndex.from_product([ids, like.ids.get_level_values(1)[:looks]], names=like.ids.names)
    note = f"stage {baseline.name} has no limits ({reason.removesuffix('.')})"
    notes = np.full(len(ids), note, dtype=object)
    sample = Sample(ids.set_names(like.ids.names), noun, notes, {})
    return Segment(baseline, Assessment(sample, {}, {}, notes, rows_per_observation=looks), [finding])


def is_history(found: Assessment) -> bool:
    """Whether all that was judged is Phase I, so that nothing was monitored."""
    parts = [segment.found for segment in found.segments if segment.is_judged] or [found]
    return all(part.set_aside is not None for part in parts)


def charts_behind(result: Result) -> dict[Any, Chart]:
    """The fitted charts that judged a result, by stage. The only chart of a plain result is that of stage None."""
    segments = result.assessment.segments
    return {s.baseline.name: s.baseline.chart for s in segments if s.is_judged} or {None: result.chart}


def _joined(segments: Sequence[Segment]) -> Assessment:
    parts = [segment.found for segment in segments]
    first, *others = (part.ids for part in parts)
    notes = np.concatenate([part.notes for part in parts])
    stage = [np.full(len(s.found.ids), s.baseline.name, dtype=object) for s in segments]
    own_columns = pd.concat([pd.DataFrame(part.columns, range(len(part.ids))) for part in parts])
    names = dict.fromkeys(name for part in parts for name in part.statistics)
    return Assessment(
        Sample(first.append(others), parts[0].sample.noun, notes, {}),
        {},
        {name: _joined_statistic(name, parts) for name in names},
        notes,
        alarms=np.concatenate([part.alarmed for part in parts]),
        columns={"stage": np.concatenate(stage), **{name: own_columns[name].array for name in own_columns}},
        remarks=list(dict.fromkeys(remark for part in parts for remark in part.remarks)),
        rows_per_observation=parts[0].rows_per_observation,
        set_aside=_joined_set_aside(parts),
        warning=_joined_warning(segments),
        is_judged_in_part=any(part.is_judged_in_part for part in parts),
        segments=tuple(segments),
        conformance=next((part.conformance for part in reversed(parts) if part.conformance), None),
    )


def _joined_statistic(name: str, parts: list[Assessment]) -> Statistic:
    """Baselines may differ in their statistics, as when a variable is constant in one. It is blank there."""
    model = next(part.statistics[name] for part in parts if name in part.statistics)
    blank = replace(model, values=np.array(np.nan), ucl=np.nan, lcl=None)
    own = [part.statistics.get(name, blank) for part in parts]

    def along(values: list[Any]) -> Array:
        filled = (np.nan if value is None else value for value in values)
        return np.concatenate(
            [np.broadcast_to(v, len(part.ids)) for v, part in zip(filled, parts, strict=True)]
        )

    lcl = None if model.lcl is None else along([statistic.lcl for statistic in own])
    return Statistic(
        model.label, along([s.values for s in own]), along([s.ucl for s in own]), lcl, model.decides
    )


def _joined_set_aside(parts: list[Assessment]) -> Array | None:
    if all(part.set_aside is None for part in parts):
        return None
    return np.concatenate(
        [np.zeros(len(p.ids), dtype=bool) if p.set_aside is None else p.set_aside for p in parts]
    )


def _joined_warning(segments: Sequence[Segment]) -> Assessment | None:
    """The segments at their warning limits. One that has none stands as it is."""
    if all(segment.found.warning is None for segment in segments):
        return None
    warned = []
    for segment in segments:
        baseline = segment.baseline
        if segment.found.warning is None:
            warned.append(Segment(baseline, segment.found))
        else:
            twin = replace(baseline, chart=at_warning_limits(baseline.chart))
            warned.append(Segment(twin, segment.found.warning))
    return _joined(warned)
