"""A study's data, cut into the past that charts learn from and the later part that is replayed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.base.wording import span
from spckit.study.description import Study
from spckit.study.phases.selection import observations, phase1, phase1_range, phase2
from spckit.study.shaping.shapes import ids_by_row, ids_of, in_columns, times_of


def ids_of_places(study: Study, table: pd.DataFrame) -> pd.Index:
    """The id of the observation at each place of the table.

    A place is a row, or a column where each column is a curve. Methods that cut a table into different
    observations, such as hours and days, still share its places.
    """
    return ids_of(observations(study, table)) if in_columns(study) else ids_by_row(study, table)


def states_end_of_phase1(study: Study) -> bool:
    """Whether a setting other than a filter says where Phase I ends."""
    return bool(study.new_data or study.ends_phase1 or study.phase1_count or study.phase2_start)


def has_phase1(study: Study, table: pd.DataFrame) -> bool:
    """Whether the study ends its Phase I somewhere, so that there is a later part to replay."""
    if states_end_of_phase1(study):
        return True
    last = ids_of(observations(study, table))[-1]
    return bool(study.phase1_where) and ids_of(phase1_range(study, table))[-1] != last


@dataclass(frozen=True)
class History:
    """The observations of one study.

    Attributes:
        tables: The table of Phase I and that of the replay, which are one unless the study has `new_data`.
        reference: Phase I.
        replayed: The monitored observations that come after all of Phase I.
        place_ids: The id of the observation at each place of the last table.
    """

    study: Study
    tables: list[pd.DataFrame]
    reference: Any
    replayed: Any
    place_ids: pd.Index

    @classmethod
    def of(cls, study: Study, tables: list[pd.DataFrame]) -> Self:
        """Cut the tables as the study says, and keep for the replay only what follows Phase I."""
        reference = phase1(study, tables[0])
        learnt = ids_of(reference)
        place_ids = ids_of_places(study, tables[-1])
        if study.new_data:
            return cls(study, tables, reference, _after(learnt, phase2(study, tables[-1], None)), place_ids)
        watched = phase2(study, tables[0], None)
        everything = ids_of(observations(study, tables[0])).unique()
        last_learnt = np.flatnonzero(everything.isin(ids_of(phase1_range(study, tables[0])))).max()
        is_later = ids_of(watched).isin(everything[last_learnt + 1 :])
        if study.ends_phase1 and not study.phase2_start:
            is_later &= ids_of(watched).isin(ids_of(phase2(study, tables[0], learnt)))
        if not is_later.any():
            raise DataError(
                f"A backtest uses only the past, and nothing is monitored after Phase I ({span(learnt)}). "
                "End Phase I sooner."
            )
        return cls(study, tables, reference, watched[is_later], place_ids)

    @cached_property
    def ids(self) -> pd.Index:
        """The id of each replayed observation, once."""
        return ids_of(self.replayed).unique()

    @cached_property
    def positions(self) -> Array:
        """For each place, the position of its observation among those replayed; -1 if it is not replayed."""
        return self.ids.get_indexer(self.place_ids)

    @cached_property
    def last_places(self) -> Array:
        """For each replayed observation, the place at which it is complete."""
        places = np.flatnonzero(self.positions >= 0)
        last = np.zeros(len(self.ids), dtype=int)
        np.maximum.at(last, self.positions[places], places)
        return last

    @cached_property
    def times(self) -> pd.DatetimeIndex | None:
        """The time stamp of each place, if there are any."""
        return None if in_columns(self.study) else times_of(self.study, self.tables[-1])

    def touched_by(self, places: Array) -> Array:
        """The positions of the replayed observations that hold any of these places."""
        positions = np.unique(self.positions[places])
        return positions[positions >= 0]

    def part(self, data: Any, start: int, stop: int) -> Any:
        """Of data with the replayed ids, the observations from position `start` up to `stop`."""
        return data[ids_of(data).isin(self.ids[start:stop])]


def _after(learnt: pd.Index, watched: Any) -> Any:
    """A second file without what it repeats of Phase I's time. One with no later date is taken at its word."""
    ids = ids_of(watched)
    if not (isinstance(ids, pd.DatetimeIndex) and isinstance(learnt, pd.DatetimeIndex)):
        return watched
    is_later = ids.tz_localize(None) > learnt.tz_localize(None).max()
    return watched[is_later] if is_later.any() else watched
