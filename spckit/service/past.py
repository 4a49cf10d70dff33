"""A file as a saved chart judged it, or would have: by the baseline of that time, with the memory of that time."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.core.baselines import Baseline, Segment, joined
from spckit.core.chart import Chart, Entry, before_service, rehearse
from spckit.core.result import Result
from spckit.service.baselines import baseline, entries, is_in_use
from spckit.service.batch import whole, within_phase2
from spckit.service.checkpoints import as_at, checkpoints
from spckit.service.export import Export
from spckit.service.timeline import Timeline, timeline
from spckit.study.phases.coverage import has_moving_period, nothing_in_period, with_coverage
from spckit.study.phases.ids import on_weekdays
from spckit.study.settings import Settings, with_saved
from spckit.study.shaping.shapes import ids_by_row, ids_of, in_columns

_BEFORE_SERVICE = "before service"
INEXACT = (
    "The chart's memory at the start of this period was not kept, and the file does not reach back to one that "
    "was. An earlier memory stands in, so the results may differ from those of the time, most of all the first."
)


def as_then(study: Settings, export: Export) -> tuple[Any, Result | None]:
    """The observations that the study wants of a file, and their result; None if there are none.

    A period that moves with the clock must have some, since an empty report would pass for a quiet one.
    """
    if export.source is None:
        return None, None
    table = export.source.table
    data, result = _by_baselines(study, table)
    if result is not None:
        return data, with_coverage(study, result)
    if has_moving_period(study):
        raise DataError(nothing_in_period(study, ids_of(whole(study, table))))
    return None, None


def _by_baselines(study: Settings, table: pd.DataFrame) -> tuple[Any, Result | None]:
    chart = study.chart()
    if not is_in_use(chart):
        data = whole(study, table)
        wanted = within_phase2(study, data, table)
        return (data[wanted], _judged(chart, data[wanted])) if wanted.any() else (None, None)
    history = entries(chart)
    # A baseline that was replaced before it judged anything has no part in the past.
    reigns = [entry for entry in history[:-1] if entry.count is not None] + history[-1:]
    data, segments = None, []
    for turn in _turns_wanted(study, table, reigns):
        then = baseline(chart, reigns[turn].name)
        try:
            its_data, its_segments = _of_reign(study, table, reigns, turn, then)
        except DataError as error:
            if len(reigns) == 1:
                raise
            raise DataError(f"Baseline {then.name}, which was in force then: {error}") from None
        if its_segments:
            data = its_data
            segments += its_segments
    if len(segments) > 1:
        return data, joined(segments)
    return data, Result(segments[0].baseline.chart, segments[0].found) if segments else None


def _turns_wanted(study: Settings, table: pd.DataFrame, reigns: list[Entry]) -> list[int]:
    """Which baselines the period needs, so that no other is unpacked."""
    if len(reigns) == 1:
        return [0]
    # The rows' ids can be had even if the file lacks a variable of the present baseline.
    ids = ids_of(whole(study, table)) if in_columns(study) else ids_by_row(study, table)
    wanted = within_phase2(study, pd.DataFrame(index=ids), table)
    return np.unique(_turns(timeline(study, study.chart(), table, ids), reigns)[wanted]).tolist()


def _turns(line: Timeline, reigns: list[Entry]) -> Array:
    """For each observation, the place in `reigns` of its baseline. The first also judges what came before it."""
    turns = np.zeros(len(line.places), dtype=int)
    for turn, entry in enumerate(reigns):
        turns[line.places >= _start(line, entry)] = turn
    return turns


def _start(line: Timeline, entry: Entry) -> float:
    if entry.count is None:
        return np.inf  # it will begin with the next new observation
    if entry.start is None:  # not recorded, but it was after the reference
        return float(np.nextafter(line.place_of(entry.phase1[-1], entry.count - 1), np.inf))
    return line.place_of(entry.start, entry.count)


def _of_reign(
    study: Settings, table: pd.DataFrame, reigns: list[Entry], turn: int, then: Baseline
) -> tuple[Any, list[Segment]]:
    """The wanted observations as one baseline shapes them, and the segments of those that it is to judge."""
    entry, present = reigns[turn], study.chart()
    chart = copy.copy(then.chart)
    if then.chart is not present:
        chart.service_ = replace(
            present.service_, settings=chart.service_.settings, runs=chart.service_.runs, baseline=entry
        )
    study = study if then.chart is present else with_saved(study, chart)
    data = whole(study, table)
    line = timeline(study, present, table, ids_of(data))
    wanted = within_phase2(study, data, table)
    own = wanted & (_turns(line, reigns) == turn)
    early = own & (line.places < _start(line, entry))
    served = own & ~early
    parts = []
    if early.any():
        parts.append((_BEFORE_SERVICE, _judged(before_service(chart), data[early])))
    if served.any():
        parts.append((then.name, _in_service(study, chart, entry, data, line, served)))
    if len(parts) > 1:
        at_once = _judged(before_service(chart), data[own])
        if at_once.table.equals(pd.concat([result.table for _, result in parts])):
            parts = [(then.name, at_once)]  # the memory makes no difference, so there is no reason to divide
    segments = [Segment(replace(then, name=name, chart=each.chart), each.assessment) for name, each in parts]
    return data[wanted] if wanted.any() else None, segments


def _in_service(
    study: Settings, chart: Chart, entry: Entry, data: Any, line: Timeline, rows: Array
) -> Result:
    """The `rows`, following on from the last checkpoint before them and from what the file has in between."""
    first = line.places[rows].min()
    if np.isposinf(first):
        return _judged(chart, data[rows])
    placed = [(line.place_of(each.first, each.number), each) for each in checkpoints(entry)]
    if earlier := [(place, each) for place, each in placed if place <= first]:
        since, checkpoint = earlier[-1]
        then = as_at(chart, checkpoint)
        is_exact = since in line.places
    else:
        since = _start(line, entry)
        then = before_service(chart)
        is_exact = bool((line.places < since).any())
    between = (line.places >= since) & (line.places < first) & on_weekdays(ids_of(data), study.weekdays)
    if between.any():
        then.update(data[between])
    result = rehearse(then, data[rows])
    if is_exact or _is_alike_whatever_the_memory(result, chart, data[rows]):
        return result
    return Result(result.chart, replace(result.assessment, remarks=[*result.assessment.remarks, INEXACT]))


def _is_alike_whatever_the_memory(result: Result, chart: Chart, data: Any) -> bool:
    """The true memory lay between the one that gave this result and the chart's last."""
    return not chart.adapts and result.table.equals(chart.monitor(data).table)


def _judged(chart: Chart, data: Any) -> Result:
    """An adapting chart learns as it goes, as with --update. One that `spckit` has no history of stands still."""
    return chart.monitor(data) if chart.service_.baseline is None else rehearse(chart, data)
