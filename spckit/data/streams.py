"""Streams: parallel outputs of one process, read in subgroups."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import DataError, count, listing, unknown
from spckit.base.names import find_name, names_of
from spckit.data.columns import column, complete, numbers, numeric_columns, positions
from spckit.data.layout import floats
from spckit.data.recurring import comes_back, stretches
from spckit.data.stream_estimates import Estimates, estimate, single_readings
from spckit.data.times import as_times, cut_periods

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Streams:
    """Subgroups of readings from several streams. Make them with one of the `from_` methods.

    Attributes:
        ids: One label a subgroup.
        names: The streams.
        values: Array[sample, stream, reading], NaN where there is no reading.
        table_settings: The settings of a study that makes such streams from a table.

    >>> table = pd.DataFrame({"a": [1, 3, 5], "b": [2, 6, 4]})
    >>> Streams.from_wide(table, subgroup=2).means
    array([[2., 4.],
           [5., 4.]])
    """

    ids: pd.Index
    names: list[str]
    values: Array
    table_settings: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_wide(
        cls,
        table: pd.DataFrame,
        *,
        streams: Sequence[Hashable] | None = None,
        subgroup: int | str = 1,
        time: Hashable = None,
    ) -> Streams:
        """From a table with one column a stream.

        Args:
            table: The readings, one row a time.
            streams: The columns; by default all numeric ones.
            subgroup: A number of consecutive rows, a time window such as "10min", or a column of labels.
                A last subgroup that is not full is kept.
            time: The column of time stamps. The ids are then the subgroups' starts, and otherwise 0, 1, 2, ...

        Returns:
            The readings in subgroups.
        """
        names = numeric_columns(table, besides=[time, subgroup]) if streams is None else names_of(streams)
        sample, slot, ids = cut_subgroups(table, subgroup, time, np.zeros(len(table), dtype=int))
        values = np.full((len(ids), len(names), slot.max() + 1), np.nan)
        for index, name in enumerate(names):
            values[sample, index, slot] = numbers(column(table, name))
        return replace(cls.from_array(values, names=names, ids=ids), table_settings=_settings(subgroup, time))

    @classmethod
    def from_long(
        cls,
        table: pd.DataFrame,
        *,
        stream: Hashable = "stream",
        value: Hashable = "value",
        subgroup: int | str = 1,
        time: Hashable = None,
    ) -> Streams:
        """From a table with one row a reading.

        Args:
            table: The readings.
            stream: The column that names each reading's stream.
            value: The column of readings.
            subgroup: As for `from_wide`. A count takes that many time stamps, or without `time` that many
                readings of each stream.
            time: The column of time stamps.

        Returns:
            The readings in subgroups, with the streams sorted by name.
        """
        which, names = pd.factorize(complete(column(table, stream)), sort=True)
        sample, slot, ids = cut_subgroups(table, subgroup, time, which)
        values = np.full((len(ids), len(names), slot.max() + 1), np.nan)
        values[sample, which, slot] = numbers(column(table, value))
        settings = _settings(subgroup, time) | {"stream": str(stream), "variables": [str(value)]}
        return replace(cls.from_array(values, names=list(names), ids=ids), table_settings=settings)

    @classmethod
    def from_array(
        cls, y: ArrayLike, *, names: Sequence[Any] | None = None, ids: ArrayLike | None = None
    ) -> Streams:
        """From an array of readings.

        Args:
            y: Array[sample, stream, reading], or array[sample, stream] for single readings; NaN for none.
            names: The streams; by default "stream 1", "stream 2", ...
            ids: One label a subgroup; by default 0, 1, 2, ...

        Returns:
            The readings in subgroups.
        """
        values = floats(y, "y")
        if values.ndim == 2:
            values = values[..., None]
        if values.ndim != 3 or not values.size:
            raise DataError(f"y must be array[sample, stream, reading], but its shape is {values.shape}.")
        if names is None:
            names = [f"stream {n + 1}" for n in range(values.shape[1])]
        labels = names_of([str(name) for name in names])
        index = pd.RangeIndex(len(values), name="subgroup") if ids is None else pd.Index(ids)
        if (len(index), len(labels)) != values.shape[:2]:
            raise DataError(
                f"There are {len(index)} ids and {len(labels)} names for y of shape {values.shape}."
            )
        return cls(index, labels, values)

    @cached_property
    def counts(self) -> Array:
        """The number of readings, as array[sample, stream]."""
        return np.einsum("ijk->ij", ~np.isnan(self.values), dtype=np.int32)

    @cached_property
    def means(self) -> Array:
        """The subgroup means, as array[sample, stream]; NaN for a stream with no reading."""
        whole = (self.counts == self.values.shape[2]).all()
        totals = np.einsum("ijk->ij", self.values if whole else np.nan_to_num(self.values))
        return totals / np.where(self.counts > 0, self.counts, np.nan)

    @property
    def residuals(self) -> pd.DataFrame:
        """Each stream's mean less the mean of all streams, which removes what they have in common."""
        means = pd.DataFrame(self.means, index=self.ids, columns=self.names)
        return means.sub(means.mean(axis=1), axis=0)

    def estimate(
        self, *, sigma_from: Literal["means", "readings"] = "means", offsets: bool = False
    ) -> Estimates:
        """Estimate the model reading = mu + offset + common part + own part.

        Args:
            sigma_from: "readings" is the published estimator, which treats each reading as a sample of its own.
                It makes `sigma_e` too small for subgroup means when successive readings are alike.
            offsets: Give each stream its own mean.

        Returns:
            `mu`, `sigma_a`, `sigma_e` and the streams' `offsets`.
        """
        if sigma_from not in ("means", "readings"):
            raise unknown("sigma_from setting", sigma_from, ["means", "readings"])
        if sigma_from == "means":
            return estimate(self.means, self.counts, self.names, offsets)
        return estimate(*single_readings(self.values), self.names, offsets)

    def select(self, *, streams: Sequence[Any]) -> Streams:
        """Keep some of the streams.

        Args:
            streams: Their names.

        Returns:
            Those streams, in the order given.
        """
        names = [find_name(name, self.names, "stream") for name in names_of(streams)]
        if names == self.names:
            return self
        places = [self.names.index(name) for name in names]
        return replace(self, names=names, values=self.values[:, places])

    def plot(self, *, residuals: bool = False) -> Figure:
        """Draw each stream's subgroup means over time.

        Args:
            residuals: Draw each mean less that of all streams instead.

        Returns:
            A matplotlib figure.
        """
        from spckit.display.streams import stream_view

        return stream_view(self, residuals).plot()

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, key: Any) -> Streams:
        """Subgroups by position, slice or mask; dates select by id."""
        rows = positions(self.ids, key)
        return replace(self, ids=self.ids[rows], values=self.values[rows])

    def __repr__(self) -> str:
        size = count(self.values.shape[2], "reading")
        return f"<Streams: {count(len(self), 'subgroup')} of up to {size} from {listing(self.names)}>"


def _settings(subgroup: int | str, time: Hashable) -> dict[str, Any]:
    return {"subgroup": subgroup} | ({} if time is None else {"time": str(time)})


def cut_subgroups(
    table: pd.DataFrame, subgroup: int | str, time: Hashable, stream: Array
) -> tuple[Array, Array, pd.Index]:
    """For each row, its subgroup and its place there; and the subgroups' ids."""
    if table.empty:
        raise DataError("The table has no rows, so there are no subgroups.")
    times = None if time is None else complete(as_times(column(table, time))).reset_index(drop=True)
    # A turn is one reading of all streams. A stamp that repeats within a stream begins another turn.
    rows = pd.DataFrame({"stream": stream, "time": 0 if times is None else times})
    rows["repeat"] = rows.groupby(["stream", "time"]).cumcount()
    turn = rows.groupby(["time", "repeat"]).ngroup().to_numpy()
    if isinstance(subgroup, int | np.integer) and subgroup >= 1:
        sample, slot = np.divmod(turn, subgroup)
        starts = pd.RangeIndex(sample.max() + 1) if times is None else times.groupby(sample).min()
        return sample, slot, pd.Index(starts, name="subgroup")
    if not isinstance(subgroup, str):
        raise DataError(f"subgroup must be a count from 1, a time window or a column, not {subgroup!r}.")
    is_time_window = subgroup not in table.columns and subgroup[:1].isdigit()
    if not is_time_window:
        sample, ids = _labelled(complete(column(table, subgroup)), times, turn, stream)
    elif times is None:
        raise DataError(f"Subgroups of {subgroup} need time stamps. Name their column with time.")
    else:
        sample, ids = pd.factorize(cut_periods(times, subgroup)[0], sort=True)
    within = pd.Series(turn).groupby(sample if times is not None else [sample, stream])
    slot = within.rank(method="dense").to_numpy(dtype=int) - 1
    return sample, slot, pd.Index(ids, name="subgroup")


def _labelled(
    labels: pd.Series, times: pd.Series | None, turn: Array, stream: Array
) -> tuple[Array, pd.Index]:
    """Each row's subgroup and the ids, from labels. One that comes back within a stream begins a new subgroup."""
    in_turns = np.argsort(turn, kind="stable")
    first_stream = in_turns[stream[in_turns] == stream[0]]
    if not comes_back(labels.iloc[first_stream]):
        return pd.factorize(labels)
    if times is None and labels.groupby(turn).nunique().max() > 1:
        raise DataError(f"The labels in {labels.name} come back, and not alike in every stream. Give time.")
    rows = pd.RangeIndex(len(labels)) if times is None else pd.DatetimeIndex(times.iloc[in_turns])
    sample, ids = stretches(labels.iloc[in_turns], rows)
    return sample[np.argsort(in_turns)], ids
