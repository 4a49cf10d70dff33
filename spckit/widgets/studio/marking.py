"""Phase I on a timeline, and the settings that a drag or a click there stands for."""

import contextlib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing
from spckit.base.wording import span
from spckit.io.database_url import short_name
from spckit.io.read import Reading
from spckit.study.applicable import subgroup_of
from spckit.study.phases.ids import called
from spckit.study.phases.selection import NothingToMonitorError, phase1, phase1_range, phase2
from spckit.study.phases.stages import stages_of
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_of
from spckit.study.shaping.source import Source
from spckit.widgets.studio.offered import OF_THE_REPORT
from spckit.widgets.studio.timeline import Timeline

_FEWEST_DAYS = 7  # a shorter series is marked row by row


class Marking:
    """A study's Phase I among the observations of its timeline.

    Attributes:
        timeline: The observations.
        within: Which observations lie in Phase I's range.
        left_out: Which of those are left out.
        problem: Why the study's phases cannot be used, if they cannot.
    """

    def __init__(self, study: Settings, table: pd.DataFrame, timeline: Timeline) -> None:
        self._study = study
        self._table = table
        self.timeline = timeline
        self._ids = timeline.ids
        self.within, self.left_out = np.zeros((2, len(self._ids)), dtype=bool)
        self.problem = ""
        self._monitored = ""
        try:
            self._mark()
        except DataError as error:
            self.problem = str(error)

    def _mark(self) -> None:
        study = self._study
        table = self._table
        self.within = self._ids.isin(reference := ids_of(phase1_range(study, table)))
        for name in study.phase1_without:
            self.left_out |= self._called(name) & self.within
        if study.phase1_without:
            reference = ids_of(phase1(study, table))
        if study.stages:
            stages = stages_of(study, table, self._ids).names
            self._monitored = f" Each stage has its own limits: {listing(stages)}."
            return
        watched = self._watched(reference)
        if study.new_data:
            self._monitored = f" Monitored: {short_name(study.new_data)}."
        elif len(watched):
            self._monitored = f" Monitored: {count(len(watched), self.timeline.noun)}, {span(watched)}."
        else:
            self._monitored = " Nothing is left to monitor, so the report is on Phase I alone."
        self._monitored += self._unused(self.within | self._ids.isin(watched))

    def _watched(self, reference: pd.Index) -> pd.Index:
        """The observations of this table that are monitored."""
        study = self._study
        if study.new_data or not study.bounds_phase1:
            return self._ids[:0]
        try:
            return ids_of(phase2(study, self._table, reference)).unique()
        except NothingToMonitorError:
            if study.phase2_start or study.phase2_end:
                raise
            return self._ids[:0]

    def _unused(self, used: Array) -> str:
        """A sentence on the observations that are in neither phase, if there are any."""
        study = self._study
        # A filter that parts the phases leaves nothing over, though each numbers its subgroups from 1.
        is_parted_by_filter = study.phase1_where and not any(
            [study.ends_phase1, study.phase1_count, study.phase2_start, study.new_data]
        )
        if used.all() or is_parted_by_filter:
            return ""
        return f" In neither phase: {count(int((~used).sum()), self.timeline.noun)}."

    def _called(self, name: str) -> Array:
        with contextlib.suppress(ValueError):  # `problem` tells of a name that fits nothing
            return called(self._ids, name, self._table)
        return np.zeros(len(self._ids), dtype=bool)

    def summary(self) -> str:
        """The two phases in words."""
        if not self.within.any():
            return "There is no Phase I yet."
        out = int(self.left_out.sum())
        size = count(int(self.within.sum()) - out, self.timeline.noun)
        without = f", with {out:,} left out" if out else ""
        where = self._study.phase1_where
        passing = f" It has only the rows that pass its filter, {where}." if where else ""
        return f"Phase I: {size}, {span(self._ids[self.within])}{without}.{passing}{self._monitored}"

    @cached_property
    def unit(self) -> str:
        """What a click takes: an observation, or a day if a long series has many rows or subgroups in each."""
        if isinstance(self._ids, pd.DatetimeIndex) and self._study.chart().takes != "curves":
            days = self._ids.tz_localize(None).normalize().nunique()
            if _FEWEST_DAYS <= days < len(self._ids):
                return "day"
        return self.timeline.noun

    def _names(self, positions: Any) -> list[str]:
        """For the settings, the units that hold some observations."""
        ids = self._ids[positions]
        if not isinstance(ids, pd.DatetimeIndex):
            return [np.format_float_positional(i, trim="-") if isinstance(i, float) else str(i) for i in ids]
        clock = self._ids.tz_localize(None)
        # A stamp in a setting covers all that it leaves unsaid, so it must be as precise as the finest id.
        if self.unit != self.timeline.noun or clock.is_normalized:
            return list(ids.strftime("%Y-%m-%d").unique())
        if (clock == clock.floor("min")).all():
            return list(ids.strftime("%Y-%m-%d %H:%M"))
        return list(ids.strftime("%Y-%m-%d %H:%M:%S.%f" if clock.microsecond.any() else "%Y-%m-%d %H:%M:%S"))

    def dragged(self, first: int, last: int) -> dict[str, Any]:
        """The settings for a Phase I from one position to another. What is left out inside it stays out."""
        if self._study.stages:
            raise DataError("Each stage has a Phase I of its own. To shorten them, give phase1_count.")
        [start] = self._names([first])
        [end] = self._names([last])
        covered = np.flatnonzero(self._called(start) | self._called(end))
        inside = slice(covered[0], covered[-1] + 1)
        without = [name for name in self._study.phase1_without if self._called(name)[inside].any()]
        return {"phase1_start": start, "phase1_end": end, "phase1_count": None, "phase1_without": without}

    def clicked(self, position: int) -> dict[str, Any]:
        """The settings with the unit at a position left out of Phase I, or taken back in."""
        [name] = self._names([position])
        if not self.within[position]:
            raise DataError(f"{name} is not in Phase I, so it cannot be left out. Drag to move Phase I.")
        unit = self._called(name)
        without = []
        for other in self._study.phase1_without:
            meant = self._called(other)
            # Of a month that was left out, the other days stay out.
            without += self._names(meant & self.within & ~unit) if (meant & unit).any() else [other]
        without += [] if self.left_out[position] else [name]
        return {"phase1_without": sorted(set(without), key=lambda name: self._called(name).argmax())}


class Marker:
    """Marks one study after another. It reads and shapes the file again only when that could give other data."""

    def __init__(self) -> None:
        self._reading: Reading | None = None
        self._shaped_by: Any = None
        self._phases: Any = None
        self._table: pd.DataFrame
        self._timeline: Timeline
        self._marking: Marking

    def of(self, study: Settings, reading: Reading) -> Marking:
        """The marking of a study. It is the same object for as long as it is the same picture."""
        file = study.files()[0]
        chart = study.chart()
        settings = {name: getattr(study, name) for name in study.own_names() if name not in OF_THE_REPORT}
        phases = {name: settings.pop(name) for name in list(settings) if name.startswith("phase")}
        shaped_by = (settings, chart.named_columns(), subgroup_of(chart), version_of(study.data))
        is_fetched_by_phase = study.reads_database and phases != self._phases
        is_same_data = reading is self._reading and shaped_by == self._shaped_by and not is_fetched_by_phase
        if not is_same_data:
            table = Source.read(study, file).table
            self._timeline = Timeline.of(study, table)
            self._table = table
        if not is_same_data or phases != self._phases:
            self._shaped_by = None  # in case the next line fails
            self._marking = Marking(study, self._table, self._timeline)
        self._reading = reading
        self._shaped_by = shaped_by
        self._phases = phases
        return self._marking


def version_of(file: str) -> tuple[int, int] | None:
    """Something that changes when a file is written again; None if there is no such file."""
    try:
        status = Path(file).stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size
