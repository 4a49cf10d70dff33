"""Running a study: fitting its chart and judging the new observations."""

from dataclasses import replace
from typing import Any

import numpy as np

from spckit.base.errors import DataError
from spckit.base.options import changed
from spckit.core.chart import Chart, rehearse
from spckit.core.result import Result
from spckit.service.batch import batch
from spckit.service.export import exported, with_ways_of
from spckit.service.layout import one_row_a_reading
from spckit.service.ledger import Ledger
from spckit.study.applicable import is_remembered
from spckit.study.phases.selection import fitted, left_out, phase2, reference_ids
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import curve_columns, ids_by_row, ids_of, in_columns, shaped
from spckit.study.shaping.source import Source, filtered


def run(study: Settings) -> tuple[Chart, Any, Result, list[Source]]:
    """Fit on Phase I and monitor Phase II. Gives the chart, the new data, their result and the files read."""
    if study.saved_chart:
        return _run_saved(study)
    if not (
        study.new_data or study.phase1_end or study.phase1_count or study.phase1_where or study.phase2_start
    ):
        raise DataError(
            "Say which observations are the in-control reference (Phase I): give phase1_end, phase1_count "
            "or phase1_where, or a second file to monitor as new_data."
        )
    sources = [Source.read(study, file) for file in study.files()]
    chart = for_service(study, sources[0])
    new = phase2(study, sources[-1].table, None if study.new_data else reference_ids(chart))
    return chart, new, rehearse(chart, new), sources


def _run_saved(study: Settings) -> tuple[Chart, Any, Result, list[Source]]:
    chart = study.chart()
    with exported(study) as export:
        new = batch(study, export)
    if new.data is None:
        wanted = "new, complete observations" if study.new_only else "observations"
        raise DataError(f"{export.copy.name} has no {wanted} to judge.")
    result = rehearse(chart, new.data) if study.new_only else chart.monitor(new.data)
    return chart, new.data, result, [replace(export.source, left_out=new.warnings)] if export.source else []


def for_service(study: Settings, source: Source) -> Chart:
    """The fitted chart, knowing how its file is read and which rows it has had."""
    chart, table = fitted(study, source.table), source.table
    settings = {name: value for name, value in changed(study).items() if is_remembered(name)}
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
