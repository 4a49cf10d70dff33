"""A saved chart moves on through a batch. One that was fitted with `relearn` may gain baselines on the way."""

import copy
from dataclasses import asdict, fields, replace
from typing import Any

from spckit.base.errors import DataError
from spckit.core.baselines import joined
from spckit.core.chart import Chart, rehearse
from spckit.core.lasting import LastingAlarm
from spckit.core.result import Result
from spckit.service.baselines import added, present_entry
from spckit.service.batch import Batch
from spckit.service.checkpoints import with_checkpoint
from spckit.study.relearning.reigns import Vigil, reigns
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_of


def advanced(study: Settings, new: Batch) -> tuple[Chart, Result | None]:
    """A copy of the study's saved chart after the batch, and the batch's result; None if it is empty."""
    chart = study.chart()
    if new.data is None:
        return copy.copy(chart), None
    if len(new.running):
        ended = new.data[~new.data.ids.isin(new.running)]
        moved = _updated(chart, ended, new.taken.count)[0] if len(ended) else copy.copy(chart)
        return moved, rehearse(chart, new.data)
    if study.relearn:
        return _relearning(study, chart, new)
    return _updated(chart, new.data, new.taken.count)


def _updated(chart: Chart, data: Any, number: int) -> tuple[Chart, Result]:
    """With a checkpoint of how the chart was before. Its account has `number` observations before these."""
    moved = copy.copy(chart)
    entry = with_checkpoint(present_entry(chart), chart, ids_of(data)[0], number)
    moved.service_ = replace(moved.service_, baseline=entry)
    return moved, moved.update(data)


def _relearning(study: Settings, chart: Chart, new: Batch) -> tuple[Chart, Result]:
    vigil = _vigil_of(study, chart)
    number = new.taken.count
    segments = []
    for reign in reigns(study, chart, new.data, vigil):
        chart, result = _updated(chart, reign.data, number)
        segments.append(
            reign._replace(chart=result.chart).segment(present_entry(chart).name, result.assessment)
        )
        number += len(reign.ids)
        if reign.successor is not None:
            successor = reign.successor
            # It reads the same file, and follows on from the same row.
            successor.service_ = replace(chart.service_, runs={})
            reason = reign.change.text if reign.change else "Relearnt from more of the same regime."
            chart = added(chart, successor, reason)
    record = vars(vigil) | {"alarm": asdict(vigil.alarm)}
    chart.service_ = replace(chart.service_, vigil=record)
    is_plain = len(segments) == 1 and not segments[0].findings
    return chart, result if is_plain else joined(segments)


def _vigil_of(study: Settings, chart: Chart) -> Vigil:
    """The one that the last run left, or a new one."""
    record = chart.service_.vigil
    if record is None:
        return Vigil.begun(study, chart)
    if odd := set(record) ^ {each.name for each in fields(Vigil)}:
        raise DataError(f"The saved chart's record of relearning is damaged at {min(odd)!r}. Restore it.")
    return replace(Vigil(**record), alarm=LastingAlarm(**record["alarm"]))
