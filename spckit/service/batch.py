"""What a saved chart is to judge of a file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import count, listing
from spckit.charts.profiles.real_time import is_of_batches
from spckit.data.streams import Streams
from spckit.data.subgroups import CUT
from spckit.service.export import Export
from spckit.service.intake import one_after_other, taken_in
from spckit.service.layout import Layout, one_row_a_reading
from spckit.service.ledger import Ledger
from spckit.service.silence import silence
from spckit.study.phases.bounds import bounds_of
from spckit.study.phases.ids import between, on_weekdays
from spckit.study.phases.periods import is_relative
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import (
    ids_by_row,
    ids_of,
    in_columns,
    in_subgroups,
    require_own_labels,
    shaped,
)


@dataclass(frozen=True)
class Batch:
    """The observations to judge, or None if there are none.

    Attributes:
        taken: The ledger with their rows due, and `done` once their results have been written.
        resumed: Whether a run that was cut short may have written some of their results.
        waiting: The ids of observations that are not complete.
        is_named: Whether their ids are times or names, and not places in a file.
        stale: A sentence, if the data have stopped coming.
        running: The ids of those observations that are batches in progress. They are judged, but not remembered.
    """

    data: Any
    taken: Ledger = field(default_factory=Ledger)
    done: Ledger = field(default_factory=Ledger)
    resumed: bool = False
    waiting: pd.Index = field(default_factory=lambda: pd.Index([]))
    stale: str | None = None
    is_named: bool = False
    running: pd.Index = field(default_factory=lambda: pd.Index([]))

    def untold(self, table: pd.DataFrame) -> pd.DataFrame:
        """A result table without the looks that earlier runs wrote, or that running batches have yet to come to."""
        if table.empty or (not self.taken.told and self.running.empty):
            return table
        was_told = np.array([fraction in self.taken.told.get(str(id), []) for id, fraction in table.index])
        is_to_come = table.index.get_level_values(0).isin(self.running) & table["alarm"].isna()
        return table[~was_told & ~is_to_come]

    def left_out(self, kind: str) -> list[str]:
        """The rows that are late, repeated or refused, by their times or ids."""
        return [row for its_kind, _, rows in self.taken.left_out if its_kind == kind for row in rows]

    @property
    def warnings(self) -> list[str]:
        """What was left out and why, and whether the data have stopped."""
        return [
            f"{count(len(rows), 'row')} {kind} and not judged, as {why}: {listing(rows, most=5)}."
            for kind, why, rows in self.taken.left_out
        ] + ([self.stale] if self.stale else [])


def batch(study: Settings, export: Export) -> Batch:
    """What is new and complete in the file, and the running batches that have come to a new look."""
    chart, table = study.chart(), export.source.table if export.source else None
    before = Ledger.of(chart)
    if in_columns(study):
        study, table = one_row_a_reading(study, table, chart.train_.variables[0], before.passed_over)
    if table is not None:
        require_own_labels(study, table)
    ledger = _after(export, before, study, table)
    data, judged, waiting = None, 0, pd.Index([])
    is_named = False
    if ledger.due is not None:
        data = shaped(study, ledger.due)
        layout = Layout.of(study, ledger.due)
        is_named = bool(layout.id or layout.time)
        judged = ids_of(data).nunique() if in_subgroups(study) else len(data)
    if ledger.waiting is not None:
        waiting = ids_by_row(study, ledger.waiting).unique()
    if isinstance(study.subgroup, int) and (in_subgroups(study) or chart.takes == "streams"):
        data, waiting = _numbered_on(data, ledger.count), _numbered_on(waiting, ledger.count + judged)
    told = {id: fractions for id, fractions in ledger.told.items() if id in set(map(str, waiting))}
    running = pd.Index([])
    # A run that may change the baseline leaves the running batches to the next, which knows what to judge them by.
    if is_of_batches(chart) and ledger.waiting is not None and not (study.relearn and data is not None):
        looks = _looks_so_far(study, ledger.waiting)
        running = waiting[[looks[str(id)] != told.get(str(id), []) for id in waiting]]
        told = looks
    rows = ledger.due
    if len(running) and ledger.waiting is not None:
        rows = one_after_other(rows, ledger.waiting[ids_by_row(study, ledger.waiting).isin(running)])
        data = shaped(study, rows)
        is_named = True
    return Batch(
        None if data is None else _wanted(study, data, rows if table is None else table),
        ledger,
        replace(ledger, due=None, left_out=[], count=ledger.count + judged, told=told),
        before.due is not None or before.earlier is not None,
        waiting,
        silence(ledger) if ledger.arrivals == before.arrivals and data is None else None,
        is_named,
        running,
    )


def _looks_so_far(study: Settings, rows: pd.DataFrame) -> dict[str, list[float]]:
    """By id, the fractions at which running batches have been judged."""
    found = study.chart().monitor(shaped(study, rows)).assessment
    looks: dict[str, list[float]] = {str(id): [] for id, _ in found.ids}
    for id, fraction in found.ids[found.assessed]:
        looks[str(id)].append(float(fraction))
    return looks


def whole(study: Settings, table: pd.DataFrame) -> Any:
    """All the observations of a table, new or not."""
    data = shaped(study, table)
    if in_columns(study) and not study.variables:
        return data[~data.ids.isin(Ledger.of(study.chart()).passed_over)]
    return data


def within_phase2(study: Settings, data: Any, table: pd.DataFrame) -> Array:
    """Which observations are of the study's period and weekdays."""
    ids = ids_of(data)
    bounds = bounds_of(study, ids)
    in_period = between(ids, bounds.phase2_start, bounds.phase2_end, "phase2", table)
    return np.asarray(on_weekdays(ids, study.weekdays) & in_period)


def _wanted(study: Settings, data: Any, table: pd.DataFrame) -> Any:
    # Of a relative period only its own rows were taken in, and any that waited from the last are due too.
    is_chosen_already = is_relative(study)
    wanted = (
        on_weekdays(ids_of(data), study.weekdays) if is_chosen_already else within_phase2(study, data, table)
    )
    return data[wanted] if wanted.any() else None


def _numbered_on(items: Any, earlier: int) -> Any:
    """Subgroups, or their ids, that have only numbers, following so many `earlier` ones."""
    if isinstance(items, Streams):
        return replace(items, ids=_numbered_on(items.ids, earlier))
    if isinstance(items, pd.DataFrame):
        return items.set_axis(_numbered_on(items.index, earlier))
    numbered = items is not None and items.name == CUT and items.dtype.kind == "i"
    return items + earlier if numbered else items


def _after(export: Export, ledger: Ledger, study: Settings, table: pd.DataFrame | None) -> Ledger:
    if export.source and export.source.checksum == ledger.checksum and ledger.due is not None:
        return ledger  # taken in already, by a run that is now making its report or was cut short
    if export.lost:
        why = "the file was replaced before that line had its line break"
        ledger = replace(ledger, left_out=[*ledger.left_out, ("refused", why, [repr(export.lost[:80])])])
    ledger = ledger if table is None else taken_in(ledger, study, table)
    return replace(ledger, unended=export.unended, checksum=export.source.checksum if export.source else "")
