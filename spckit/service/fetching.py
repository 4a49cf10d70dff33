"""The times that a saved chart binds to its query, and what it makes of the first row fetched."""

from dataclasses import replace

import pandas as pd

from spckit.core.chart import Chart
from spckit.io.database import Database
from spckit.service.baselines import entries, is_in_use, present_entry
from spckit.service.checkpoints import checkpoints
from spckit.service.conforming import in_zone_of
from spckit.service.layout import Layout
from spckit.service.ledger import Ledger
from spckit.study.settings import Settings
from spckit.study.shaping.fetching import EARLIEST, not_after, spans_of, within
from spckit.study.shaping.source import Source

# Rows that arrive late by up to this are still fetched, and so are reported as late.
_LOOK_BACK = pd.Timedelta(days=7)


def for_saved_chart(study: Settings, database: Database) -> Database:
    """The database with the ends bound of what the chart is to judge, and of what it needs from before."""
    chart = study.chart()
    _, span = spans_of(study)
    if study.new_only:
        return within(database, span._replace(start=max(span.start, _where_it_left_off(chart))))
    if span.start > EARLIEST and is_in_use(chart):
        span = span._replace(start=_last_memory_before(span.start, chart))
    return within(database, span)


def without_cut_row(study: Settings, source: Source, ledger: Ledger) -> Source:
    """With `every`, the first row may lack the readings from just before the start, and so look changed."""
    is_cut = study.every and study.new_only and "database" in source.reading.facts
    if not is_cut or ledger.time is None:
        return source
    first = source.table[Layout.of(study, source.table).time].iloc[:1]
    is_old = (in_zone_of(first, ledger.time) < ledger.time).all()
    return replace(source, table=source.table.iloc[1:]) if is_old else source


def _where_it_left_off(chart: Chart) -> pd.Timestamp:
    """Some days before the last row judged. A chart whose observations have names does not know the time."""
    reached = Ledger.of(chart).time or chart.service_.latest
    if not isinstance(reached, pd.Timestamp):
        return EARLIEST
    start = reached.tz_localize(None).normalize() - _LOOK_BACK
    # The fit may not have fetched what came before Phase I, and those rows are not late.
    first = present_entry(chart).phase1[0]
    return max(start, first.tz_localize(None)) if isinstance(first, pd.Timestamp) else start


def _last_memory_before(start: pd.Timestamp, chart: Chart) -> pd.Timestamp:
    """A past period is judged from the last memory that the chart kept before it, and the rows in between."""
    history = entries(chart)
    ends_of_phase1 = [entry.phase1[-1] for entry in history]
    kept = [checkpoint.first for entry in history for checkpoint in checkpoints(entry)]
    times = [not_after(id) for id in (*ends_of_phase1, *kept) if isinstance(id, pd.Timestamp)]
    return max((time for time in times if time <= start), default=start)
