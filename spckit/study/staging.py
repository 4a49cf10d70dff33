"""A study of history: a chart fitted to each stage, or one to all the data, and what it finds there."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError, count
from spckit.core.assessment import Assessment
from spckit.core.baselines import Baseline, Segment, joined, unjudged
from spckit.core.chart import Chart, rehearse
from spckit.core.result import Result
from spckit.study.phases.bounds import bounds_of
from spckit.study.phases.ids import between
from spckit.study.phases.selection import fitted_to, left_out, observations, phase1
from spckit.study.phases.stages import stages_of
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_of, in_subgroups, incomplete


def in_stages(study: Settings, table: pd.DataFrame) -> tuple[Any, Result]:
    """The observations of all the stages, and their result."""
    data = observations(study, table)
    ids = ids_of(data)
    stages = stages_of(study, table, ids)
    bounds = bounds_of(study, ids)
    is_shown = between(ids, bounds.phase1_start, None, "phase1", table)
    is_shown &= between(ids, None, bounds.phase2_end, "phase2", table)
    is_shown &= ~ids.isin(left_out(study, table))
    is_reference = ids.isin(ids_of(phase1(study, table)))

    segments: dict[int, list[Segment]] = {}
    refusals: dict[int, str] = {}
    members = {n: is_shown & (stages.numbers == n) for n in np.unique(stages.numbers[is_shown]).tolist()}
    for number, own in members.items():
        try:
            chart = fitted_to(study, data[own & is_reference])
        except DataError as error:
            refusals[number] = str(error)
            continue
        baseline = Baseline(stages.names[number], ids[own][0], chart)
        found = _of_reference(chart)
        if (own & ~is_reference).any():
            found.append(rehearse(chart, data[own & ~is_reference]).assessment)
        segments[number] = [Segment(baseline, part) for part in found]
    if not segments:
        first, refusal = next(iter(refusals.items()))
        raise DataError(
            f"No chart could be fitted in {count(len(refusals), 'stage')}. In stage {stages.names[first]}: "
            f"{refusal} If the labels take turns, as shifts do, make a report for each with each."
        )

    judged = next(iter(segments.values()))[0].found
    for number, refusal in refusals.items():
        own_ids = ids[members[number]]
        baseline = Baseline(stages.names[number], own_ids[0], study.chart())
        own_ids = own_ids.unique() if in_subgroups(study) else own_ids
        segments[number] = [unjudged(baseline, own_ids, refusal, like=judged)]
    return data[is_shown], joined([segment for number in members for segment in segments[number]])


def history_alone(study: Settings, chart: Chart, table: pd.DataFrame) -> tuple[Any, Result]:
    """The observations of Phase I and their result, for a study that has nothing to monitor."""
    reference = phase1(study, table)
    found, *tuning = _of_reference(chart)
    if tuning:
        baseline = Baseline(1, ids_of(reference)[0], chart)
        found = joined([Segment(baseline, part) for part in (found, *tuning)]).assessment
    if in_subgroups(study) and isinstance(study.subgroup, int):
        rows = incomplete(ids_of(observations(study, table)), study.subgroup).sum()
        if rows:
            remark = (
                f"The last subgroup has only {count(rows, 'reading')} of {study.subgroup}, and is left out."
            )
            found = replace(found, remarks=[*found.remarks, remark])
    return reference, Result(chart.phase1_.chart, found)


def _of_reference(chart: Chart) -> list[Assessment]:
    """A chart's judgement of its own Phase I: of the training data, and then of any tuning set."""
    found = [chart.phase1_.assessment]
    if chart.tuning_ is not None:
        tuning = chart.monitor(chart.tuning_).assessment
        aside = chart.set_aside_.query("set == 'tuning'").index
        found.append(replace(tuning, set_aside=tuning.ids.get_level_values(0).isin(aside)))
    return found
