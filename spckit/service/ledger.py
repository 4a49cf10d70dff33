"""What a saved chart has had of its data."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.errors import DataError
from spckit.core.chart import Chart
from spckit.service.fingerprints import among, copies, fingerprints
from spckit.service.layout import Layout
from spckit.study.applicable import subgroup_of
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import final_quality, ids_by_row, ids_of, used_columns

# Rows remembered besides those of the last file. Without a bound, every run would pay for all history.
MEMORY = 100_000

LogMark = tuple[int, int]  # a log's size, and a checksum of its last bytes


def _no_prints() -> Array:
    return np.empty(0, dtype=np.uint64)


def kinds_of(table: pd.DataFrame) -> dict[str, str]:
    """The numpy kind of each column."""
    return {name: cells.dtype.kind for name, cells in table.items()}


@dataclass(frozen=True)
class Ledger:
    """The account of the rows. A saved chart holds it as a dict of these fields.

    Attributes:
        columns: Those that make a row what it is, and `kinds` the numpy kind that the fit read each as.
        distinct: Whether no two rows have the same time or id, so that an equal row is the same row.
        reading: The reader's options that the reference file was read with.
        ends_lines: Whether the reference file's last line had a line break; None if that is not known.
        passed_over: In a table of one column a curve, the columns that were not chosen as curves.
        seen: Fingerprints of the rows that were met, of which the last `file_rows` were the last file.
        keys: Fingerprints of the times or ids of the rows taken in, and `closed` of the ids judged.
        time: The stamp of the last row judged, `period` the last period, and `step` the usual seconds between.
        ahead: A stamp far beyond `time` that no second row has confirmed.
        count: The number of observations, from which unnamed ones are numbered on.
        latest: The chart's last id when this was written. They differ if it has been updated in Python.
        earlier: What a chart of format 1 recorded, until a file has been compared with it.
        waiting: Rows of observations that are not complete.
        due: Rows taken from the file with this `checksum`, until their results have been written.
        left_out: The late, repeated and refused rows, by kind and reason, until they have been reported.
        unended: The last file's unfinished last line.
        arrivals: When the last runs found new rows, in seconds, and the `span` of time that the last brought.
        used: For rows known only by their sequence, the columns that the chart uses; `used_prints` are the last
            file's fingerprints in those alone, and `file_kinds` the kinds that all its columns were read as.
        logs: By file name, where each log ended when the chart last wrote to it.
        told: By the id of each running batch, the fractions of the looks whose results have been written.
    """

    columns: list[str] = field(default_factory=list)
    kinds: dict[str, str] = field(default_factory=dict)
    distinct: bool = False
    reading: dict[str, Any] = field(default_factory=dict)
    ends_lines: bool | None = None
    passed_over: list[str] = field(default_factory=list)
    seen: Array = field(default_factory=_no_prints)
    file_rows: int = 0
    keys: Array = field(default_factory=_no_prints)
    closed: Array = field(default_factory=_no_prints)
    time: pd.Timestamp | None = None
    period: pd.Timestamp | None = None
    step: float = 0.0
    ahead: pd.Timestamp | None = None
    count: int = 0
    latest: Any = None
    earlier: dict[str, Any] | None = None
    waiting: pd.DataFrame | None = None
    due: pd.DataFrame | None = None
    checksum: str = ""
    left_out: list[tuple[str, str, list[str]]] = field(default_factory=list)
    unended: str = ""
    arrivals: list[float] = field(default_factory=list)
    span: float = 0.0
    used: list[str] = field(default_factory=list)
    used_prints: Array = field(default_factory=_no_prints)
    file_kinds: dict[str, str] = field(default_factory=dict)
    logs: dict[str, LogMark] = field(default_factory=dict)
    told: dict[str, list[float]] = field(default_factory=dict)

    @classmethod
    def of(cls, chart: Chart) -> Self:
        """The chart's own; for one fitted in Python or of format 1, as much as it tells."""
        record, latest = chart.service_.progress or {}, chart.service_.latest
        if "seen" in record:
            if odd := set(record) ^ {f.name for f in fields(cls)}:
                raise DataError(
                    f"The saved chart's record of its rows is damaged at {min(odd)!r}. Restore it."
                )
            ledger = cls(**record)
            moved = str(ledger.latest) != str(latest)
            return replace(ledger, earlier={"labels": [str(latest)]}) if moved else ledger
        ids = chart.phase1_.table.index if subgroup_of(chart) else ids_of(chart.train_)
        if not record:
            record = {
                "labels": [] if isinstance(ids, pd.RangeIndex) else list(map(str, ids)),
                "count": len(ids),
            }
        return cls(earlier=record, count=record["count"], latest=latest, distinct=ids.is_unique)

    def kept_by(self, chart: Chart) -> None:
        """Have the chart carry this when it is saved."""
        record = vars(replace(self, latest=chart.service_.latest))
        chart.service_ = replace(chart.service_, progress=record)

    def same_as(self, record: dict[str, Any] | None) -> bool:
        """Whether a saved record needs no rewriting: the file is as it was, and nothing was pending."""
        now = {"checksum": self.checksum, "unended": self.unended, "left_out": [], "told": self.told}
        return (
            record is not None
            and record.get("due") is None
            and all(record.get(k) == v for k, v in now.items())
        )

    def begun(self, study: Settings, table: pd.DataFrame) -> Self:
        """With what a first table shows of the columns and their pace."""
        layout = Layout.of(study, table)
        columns = layout.columns(study, table)
        different = table[~pd.Index(fingerprints(table, columns)).duplicated()]
        # A few equal stamps are a slip, or the hour that the clocks repeat.
        distinct = (
            bool(layout.key) and pd.Index(fingerprints(different, layout.key)).duplicated().mean() < 0.02
        )
        steps = table[layout.time].drop_duplicates().diff().dt.total_seconds() if layout.time else pd.Series()
        return replace(
            self,
            columns=columns,
            kinds={name: table[name].dtype.kind for name in columns if table[name].notna().any()},
            distinct=bool(distinct) and (self.earlier is None or self.distinct),
            step=float(steps[steps > 0].median()) if (steps > 0).any() else 0.0,
        )

    def met(self, prints: Array, new: Array) -> Self:
        """Having read a file with these fingerprints, of which some were `new`."""
        if self.distinct:
            older = self.seen[~among(self.seen, prints := copies(prints))]
        else:
            older = self.seen[: max(len(self.seen) - int((~new).sum()), 0)]
        return replace(self, seen=np.concatenate([older[-MEMORY:], prints]), file_rows=len(prints))

    def knowing_kinds(self, study: Settings, table: pd.DataFrame, kinds: dict[str, str]) -> Self:
        """With what it takes to know this file's rows again, should a column that is not used change its kind."""
        if Layout.of(study, table).key:
            return replace(self, file_kinds=kinds)
        used = self.used or sorted(set(used_columns(study, table)) - {final_quality(study, table)})
        return replace(self, used=used, used_prints=fingerprints(table, used), file_kinds=kinds)

    def can_tell_rows_of(self, fresh: "Ledger") -> bool:
        """Whether this account will know its old rows in a file like the one that a `fresh` account began with."""
        return self._has_columns_of(fresh) or self.time is not None or len(self.closed) > 0

    def _has_columns_of(self, fresh: "Ledger") -> bool:
        return set(self.columns) <= set(fresh.file_kinds)

    def continued(self, fresh: "Ledger") -> Self:
        """This account for a new baseline, whose reference gave the `fresh` one. What was judged stays judged."""

        def with_new_columns(rows: pd.DataFrame | None) -> pd.DataFrame | None:
            if rows is None:
                return None
            return rows.assign(**{name: np.nan for name in fresh.columns if name not in rows})

        ledger = replace(
            self,
            kinds=self.kinds | fresh.kinds,
            distinct=self.distinct and fresh.distinct,
            reading=fresh.reading,
            ends_lines=fresh.ends_lines,
            passed_over=fresh.passed_over,
            period=None if fresh.period is None else self.period,
            waiting=with_new_columns(self.waiting),
            due=with_new_columns(self.due),
            told={},  # the new baseline takes its own looks at a running batch
        )
        if self._has_columns_of(fresh):
            return ledger
        # The old fingerprints can never be met again. The times and ids that were judged still stand.
        return replace(
            ledger,
            columns=fresh.columns,
            kinds=fresh.kinds,
            seen=_no_prints(),
            file_rows=0,
            used=[],
            used_prints=_no_prints(),
        )

    def taking(self, layout: Layout, rows: pd.DataFrame) -> Self:
        """With the rows' times or ids taken."""
        keys = fingerprints(rows, layout.key) if self.distinct else _no_prints()
        return replace(self, keys=self._recent(self.keys, keys))

    def closing(self, study: Settings, rows: pd.DataFrame) -> Self:
        """With the observations of these rows, which are in order, closed to any more."""
        if rows.empty:
            return self
        layout = Layout.of(study, rows)
        if layout.id:
            return replace(self, closed=self._recent(self.closed, pd.unique(fingerprints(rows, [layout.id]))))
        if layout.time is None:
            return self
        period = ids_by_row(study, rows.tail(1))[0] if layout.windowed else None
        return replace(self, time=rows[layout.time].iloc[-1], period=period)

    def _recent(self, older: Array, newer: Array) -> Array:
        return np.concatenate([older, newer])[-(MEMORY + self.file_rows) :]

    def with_done(self, study: Settings, table: pd.DataFrame, done: Array) -> Self:
        """With some rows of a table known as judged, though not through this ledger."""
        rows = table[done]
        ledger = self.met(fingerprints(rows, self.columns), np.ones(len(rows), dtype=bool))
        ledger = ledger.knowing_kinds(study, rows, kinds_of(table))
        return ledger.taking(Layout.of(study, table), rows).closing(study, rows)
