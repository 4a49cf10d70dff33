"""Taking a file's new rows in. Each becomes due, waits with the chart, or is left out and reported."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.service.completeness import unfinished
from spckit.service.conforming import conformed, in_zone_of
from spckit.service.earlier import taken_over
from spckit.service.fingerprints import among, copies, fingerprints, resumes_at
from spckit.service.layout import Layout
from spckit.service.ledger import Ledger, kinds_of
from spckit.service.sorting import contradicted, leap, objections
from spckit.study.phases.bounds import bounds_of
from spckit.study.phases.ids import between
from spckit.study.phases.periods import is_relative
from spckit.study.settings import Settings
from spckit.study.shaping.groups import cell_text
from spckit.study.shaping.order import in_time_order
from spckit.study.shaping.shapes import ids_by_row

_ARRIVALS = 30  # remembered, to know the usual pace


def taken_in(ledger: Ledger, study: Settings, table: pd.DataFrame) -> Ledger:
    """The ledger after a file with this table."""
    if table.empty:
        return ledger
    kinds = kinds_of(table)
    if ledger.time is not None and study.time is None:
        # One bad stamp makes the column text, and it is still the time.
        table = conformed(table, ledger, list(table.select_dtypes(exclude="number")), study)
    layout = Layout.of(study, table)
    if not ledger.columns:
        stamped = replace(ledger, kinds={layout.time: "M"} if layout.time else {})
        table = conformed(table, stamped, [], study)
        ledger = ledger.begun(study, in_time_order(study, table))
    table = conformed(table, ledger, [layout.id, study.stream], study)
    if layout.time:
        last = ledger.time or (None if layout.windowed or layout.id else ledger.latest)
        table[layout.time] = in_zone_of(table[layout.time], last)
    placed = table[list(filter(None, {layout.id, layout.time, *layout.key}))].notna().all(axis=1)
    table = (
        pd.concat([table[~placed], in_time_order(study, table[placed])])
        if not placed.all()
        else in_time_order(study, table)
    )
    placed = placed[table.index].to_numpy()
    if is_relative(study) and placed.any():
        # Rows outside the period stay new, for the run whose period they are in.
        is_taken = ~placed
        is_taken[placed] = _in_period(study, table[placed])
        if not is_taken.any():
            return ledger
        table = table[is_taken]
        placed = placed[is_taken]
    if ledger.earlier is not None:
        ledger = taken_over(ledger, study, table[placed])

    prints = fingerprints(table, ledger.columns)
    new, changed = _new(prints, ledger)
    if kinds != ledger.file_kinds and len(ledger.used_prints):
        # A column that is read as another kind may spell its old cells anew, so the used columns must tell.
        known = resumes_at(fingerprints(table, ledger.used), ledger.used_prints, len(ledger.used_prints))
        new[:known] = False
        changed[:known] = False
    ledger = ledger.met(prints, new).knowing_kinds(study, table, kinds)
    ledger = _leaving_out(
        ledger, layout, table[changed], "late", "it stands among rows that have been judged"
    )
    ledger = _leaving_out(ledger, layout, table[new & ~placed], "refused", "its time or id cannot be read")
    rows = table[new & placed]
    left = np.zeros(len(rows), dtype=bool)
    for kind, why, which in objections(study, ledger, rows) if len(rows) else ():
        ledger, left = _leaving_out(ledger, layout, rows[which & ~left], kind, why), left | which
    if left.all():
        return ledger
    return _queued(ledger.taking(layout, rows[~left]), study, rows[~left], _newest_first(table))


def _in_period(study: Settings, rows: pd.DataFrame) -> Array:
    ids = ids_by_row(study, rows)
    bounds = bounds_of(study, ids)
    return between(ids, bounds.phase2_start, bounds.phase2_end, "phase2", rows)


def _new(prints: Array, ledger: Ledger) -> tuple[Array, Array]:
    """The rows that are new; and, where only their place tells, those that have been put among the old."""
    if ledger.distinct:
        return ~among(copies(prints), ledger.seen), np.zeros(len(prints), dtype=bool)
    old = np.arange(len(prints)) < resumes_at(prints, ledger.seen, ledger.file_rows)
    return ~old, old & ~among(prints, ledger.seen) & (len(ledger.seen) >= old.sum())


def _newest_first(table: pd.DataFrame) -> bool:
    return bool(np.sign(np.diff(table.index)).sum() < 0)


def _queued(ledger: Ledger, study: Settings, rows: pd.DataFrame, newest_first: bool) -> Ledger:
    """With the rows behind those that wait, and those of complete observations due."""
    layout, chart = Layout.of(study, rows), study.chart()
    held = 0 if ledger.waiting is None else len(ledger.waiting)
    arrival = np.r_[np.full(held, -np.inf), rows.index.to_numpy() * (-1 if newest_first else 1)]
    rows = one_after_other(ledger.waiting, rows)
    order = in_time_order(study, rows.reset_index(drop=True)).index
    rows, arrival, lone = rows.iloc[order], arrival[order], np.zeros(len(rows), dtype=bool)
    span = 0.0
    if layout.time and not layout.id:
        beyond, confirmed = leap(rows[layout.time], ledger)
        while contradicted(beyond, arrival):
            why = "its time lies far ahead of the rows that follow it"
            ledger = _leaving_out(ledger, layout, rows[beyond], "refused", why)
            rows, arrival = rows[~beyond], arrival[~beyond]
            beyond, confirmed = leap(rows[layout.time], ledger)
        stamps = rows[layout.time]
        lone = beyond & (not confirmed)
        span = (stamps[~lone].max() - stamps[~lone].min()).total_seconds() if not lone.all() else 0.0
    # A lone stamp after a leap may be mistyped. It must neither end an observation nor move the chart's clock.
    harmless = chart.takes == "table" and study.subgroup == 1
    waits = lone & (not harmless)
    waits[~lone] = unfinished(study, rows[~lone], chart.train_)
    return replace(
        ledger.closing(study, rows[~waits & ~lone]),
        waiting=rows[waits] if waits.any() else None,
        due=one_after_other(ledger.due, rows[~waits]) if not waits.all() else ledger.due,
        ahead=rows[layout.time][lone].iloc[0] if harmless and lone.any() else None,
        arrivals=[*ledger.arrivals, time.time()][-_ARRIVALS:],
        span=span,
    )


def one_after_other(first: pd.DataFrame | None, second: pd.DataFrame) -> pd.DataFrame:
    """One table after the other. A column that is text in either is text in both."""
    if first is None:
        return second
    both = pd.concat([first, second])
    mixed = [
        n for n in first if n in second and (first[n].dtype.kind == "O") != (second[n].dtype.kind == "O")
    ]
    return both.assign(**{name: both[name].map(cell_text, na_action="ignore") for name in mixed})


def _leaving_out(ledger: Ledger, layout: Layout, rows: pd.DataFrame, kind: str, why: str) -> Ledger:
    if rows.empty:
        return ledger
    cells = rows[layout.key or list(filter(None, [layout.id, layout.time]))].astype(object)
    names = [
        ", ".join(filter(None, map(cell_text, row))) or f"row {place + 1}"
        for place, *row in cells.itertuples()
    ]
    return replace(ledger, left_out=[*ledger.left_out, (kind, why, names)])
