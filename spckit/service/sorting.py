"""Which new rows cannot be judged, and why."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.service.fingerprints import among, fingerprints
from spckit.service.layout import Layout
from spckit.service.ledger import Ledger
from spckit.study.settings import Settings
from spckit.study.shaping.shapes import ids_by_row

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_FAR = 50  # usual steps; a stamp that leaps further may be mistyped
_MOST_STRAYS = 10


def objections(study: Settings, ledger: Ledger, rows: pd.DataFrame) -> Iterator[tuple[str, str, Array]]:
    """Each kind of fault with its reason, and the rows that have it. The rows are in time order, and placed."""
    layout = Layout.of(study, rows)
    again = np.zeros(len(rows), dtype=bool)
    if layout.time and not layout.id:
        again = _second_pass(rows[layout.time], ledger)
    if ledger.distinct:
        keys = fingerprints(rows, layout.key)
        taken = (among(keys, ledger.keys) | pd.Index(keys).duplicated()) & ~again
        yield "repeated", f"an earlier row had the same {' and '.join(layout.key)}", taken
    if layout.id:
        closed = among(fingerprints(rows, [layout.id]), ledger.closed)
        yield "late", f"that {layout.id} has been judged already", closed
    elif ledger.period is not None:
        yield (
            "late",
            "that period, or a later one, has been judged",
            np.asarray(ids_by_row(study, rows) <= ledger.period),
        )
    elif ledger.time is not None:
        late = (rows[layout.time] < ledger.time).to_numpy() & ~again
        yield "late", f"the chart has judged up to {ledger.time}", late


def _second_pass(stamps: pd.Series, ledger: Ledger) -> Array:
    """The rows that may be of the hour that is run through twice when the clocks go back."""
    if stamps.dt.tz is not None or not ledger.step <= 3600:
        return np.zeros(len(stamps), dtype=bool)
    clock = pd.DatetimeIndex(stamps)
    possible = (
        clock.hour.isin([23, 0, 1, 2, 3]) & clock.month.isin([3, 4, 9, 10, 11]) & (clock.day_of_week >= 5)
    )
    if ledger.time is None:
        return np.asarray(possible)
    hour, behind = ledger.time.floor("h"), clock <= ledger.time
    # The first pass must have been finished, and the second begin at its beginning.
    restarts = (
        behind.any()
        and (ledger.time - clock[behind & (clock >= hour)].min()).total_seconds() >= 3600 - 1.5 * ledger.step
    )
    return np.asarray(possible & (~behind | (restarts & (clock >= hour))))


def leap(stamps: pd.Series, ledger: Ledger) -> tuple[Array, bool]:
    """The rows, in time order, after the last leap in time, if they may be mistyped; and whether they confirm it.

    Two stamps confirm a leap, unless it is of a year or so, from the past into the future.
    """
    far = max(pd.Timedelta(seconds=_FAR * ledger.step), 2 * _HOUR)
    before = stamps.shift() if ledger.time is None else stamps.shift().fillna(ledger.time)
    now = pd.Timestamp.now(stamps.dt.tz) + 2 * _DAY
    impossible = (stamps - before > 300 * _DAY) & (before <= now) & (stamps > now)
    if impossible.any():
        return impossible.cummax().to_numpy(), False
    if ledger.ahead is not None:
        before = before.mask((before < ledger.ahead) & (stamps > ledger.ahead), ledger.ahead)
    leaps = np.flatnonzero((stamps - before > far) & (ledger.step > 0))
    beyond = np.arange(len(stamps)) >= (leaps[-1] if len(leaps) else len(stamps))
    different = stamps[beyond].nunique()
    return beyond & (different <= _MOST_STRAYS), different > 1


def contradicted(beyond: Array, arrival: Array) -> bool:
    """Whether rows from before the leap came after those `beyond` it, in the order of `arrival`."""
    return bool(beyond.any() and (arrival[~beyond] > arrival[beyond].max()).any())
