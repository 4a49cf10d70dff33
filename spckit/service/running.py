"""Running a study: fitting its chart and judging the new observations."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.options import changed
from spckit.core.chart import Chart, rehearse
from spckit.core.result import Result
from spckit.service.advancing import advanced
from spckit.service.batch import Batch, batch
from spckit.service.export import Export, exported, with_ways_of
from spckit.service.layout import one_row_a_reading
from spckit.service.ledger import Ledger
from spckit.service.past import as_then
from spckit.study.applicable import is_remembered
from spckit.study.phases.coverage import with_coverage
from spckit.study.phases.selection import (
    NothingToMonitorError,
    fitted,
    left_out,
    phase1_range,
    phase2,
    reference_ids,
)
from spckit.study.relearning.reigns import Vigil, relearnt
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import curve_columns, ids_by_row, ids_of, in_columns, shaped, stage_column
from spckit.study.shaping.source import Source, filtered
from spckit.study.staging import history_alone, in_stages


def run(study: Settings) -> tuple[Chart, Any, Result, list[Source]]:
    """Fit on Phase I and monitor Phase II. Gives the chart, the new data, their result and the files read."""
    if study.saved_chart:
        return _run_saved(study)
    sources = [Source.read(study, file) for file in study.files()]
    if study.stages:
        data, result = in_stages(study, sources[0].table)
        return _ready_for_service(copy.copy(result.chart), study, sources[0]), data, result, sources
    chart = for_service(study, sources[0])
    new = _to_monitor(study, chart, sources[-1].table)
    if new is None and study.relearn:
        raise DataError(
            "relearn needs observations to monitor. End Phase I sooner: give phase1_end or phase1_count."
        )
    if new is None:
        return chart, *history_alone(study, chart, sources[0].table), sources
    result = relearnt(study, chart, new) if study.relearn else rehearse(chart, new)
    return chart, new, with_coverage(study, result), sources


def _to_monitor(study: Settings, chart: Chart, table: pd.DataFrame) -> Any:
    """Phase II; None if there is none, and the study did not ask for one."""
    asks_for_phase2 = study.new_data or study.phase2_start or study.phase2_end
    if not (study.bounds_phase1 or asks_for_phase2):
        return None
    if not study.bounds_phase1:
        raise DataError(
            "Say which observations are the in-control reference (Phase I): give phase1_end, phase1_count "
            "or phase1_where. Or leave phase2_end out, for a report on all the data as Phase I."
        )
    try:
        return phase2(study, table, None if study.new_data else reference_ids(chart))
    except NothingToMonitorError:
        lacks_phase1 = (study.phase1_count or 0) > ids_of(phase1_range(study, table)).nunique()
        if asks_for_phase2 or lacks_phase1:
            raise
        return None


def _run_saved(study: Settings) -> tuple[Chart, Any, Result, list[Source]]:
    with exported(study) as export:
        new, result = _judged(study, export)
    if result is None:
        wanted = "new, complete observations" if study.new_only else "observations"
        raise DataError(f"{export.copy.name} has no {wanted} to judge.")
    sources = [replace(export.source, left_out=new.warnings)] if export.source else []
    return result.chart, new.data, result, sources


def _judged(study: Settings, export: Export) -> tuple[Batch, Result | None]:
    if study.new_only:
        new = batch(study, export)
        _, result = advanced(study, new)
        return new, result
    data, result = as_then(study, export)
    return Batch(data), result


def for_service(study: Settings, source: Source) -> Chart:
    """The fitted chart, knowing how its file is read and which rows it has had."""
    return _ready_for_service(fitted(study, source.table), study, source)


def _ready_for_service(chart: Chart, study: Settings, source: Source) -> Chart:
    table = source.table
    if study.relearn:
        Vigil.begun(study, chart)  # refuses a time without stamps now, and not at the first scheduled run
    settings = {name: value for name, value in changed(study).items() if is_remembered(name)}
    if study.logo:
        settings["logo"] = str(Path(study.logo).expanduser().absolute())  # later runs start in other folders
    if stage_column(study, table) is not None:
        settings["stages"] = study.stages  # a later file may have the column too, and it is still no variable
    used = [*reference_ids(chart), *left_out(study, table)]
    ledger = with_ways_of(Ledger(), source.reading)
    if in_columns(study):
        settings.pop("variables", None)  # a later file has other curves
        chosen = ids_of(shaped(study, table))
        ledger = replace(ledger, passed_over=[c for c in curve_columns(study, table) if c not in chosen])
        study, table = one_row_a_reading(study, table, chart.train_.variables[0], [])
    rows = filtered(table, study.phase1_where)
    learnt = table.index.isin(rows.index[ids_by_row(study, rows).isin(used)])
    done = np.arange(len(table)) <= np.flatnonzero(learnt).max(initial=-1)
    ledger = replace(ledger.begun(study, table), count=ids_by_row(study, table[done]).nunique())
    ledger.with_done(study, table, done).kept_by(chart)
    # One morning's short file may not show what the long one did, such as whether the day comes first.
    chart.service_ = replace(chart.service_, settings=source.reading.notes.settled | settings)
    return chart
