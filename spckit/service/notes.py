"""Writing a note on a chart, and keeping the alarms that notes explain out of a new baseline."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.wording import printable
from spckit.core.chart import Chart
from spckit.core.notes import Note, as_number, extent
from spckit.display.account import Account
from spckit.io.database_url import is_url
from spckit.io.lock import alone_with
from spckit.service.baselines import entries, now
from spckit.service.fingerprints import among, fingerprints
from spckit.service.ledger import Ledger
from spckit.storage.archive import load
from spckit.study.description import Study
from spckit.study.phases.selection import phase1
from spckit.study.shaping.dates import iso_date, note_day_order
from spckit.study.shaping.shapes import ids_of
from spckit.study.shaping.source import Source

_SPREADSHEET_GUARD = re.compile(r"^'(?=\s*[=+\-@])")  # `monitor` prints it before a name like a formula
_CLOCK_LEEWAY = pd.Timedelta(days=2)  # the data's zone and this computer's differ by at most 26 hours


def new_note(start: str, end: str, cause: str, action: str = "") -> Note:
    """A note of this moment. The ids are in the spelling of `as_text`."""
    if not cause.strip():
        raise DataError("A note needs a cause. Say what was found, or that nothing was.")
    return Note(start, end, cause, action, now())


def keep(chart: Chart, note: Note) -> None:
    """Add a note to a chart in memory."""
    chart.service_ = replace(chart.service_, notes=chart.service_.notes.adding(note))


def record(path: Path, id: str, until: str | None, cause: str, action: str) -> tuple[Chart, Note]:
    """Add a note to a saved chart, as the file is once other runs have finished with it."""
    if not path.is_file():  # or the lock would leave a file beside a misspelt name
        raise DataError(f"There is no saved chart {path}. Check the name and the folder.")
    with alone_with(path):
        chart = load(path)
        start = _spelt(chart, id)
        end = start if until is None else _spelt(chart, until)
        _require_order(chart, start, end)
        note = new_note(start, end, cause, action)
        keep(chart, note)
        chart.save(path)
    return chart, note


def as_text(id: Any) -> str:
    """An observation's id as a note holds it. All the looks at a curve are one observation."""
    return str(id[0] if isinstance(id, tuple) else id)


def _is_dated(chart: Chart) -> bool:
    return isinstance(chart.service_.latest, pd.Timestamp)


def _is_numbered(chart: Chart) -> bool:
    return pd.api.types.is_number(chart.service_.latest)


def _spelt(chart: Chart, id: str) -> str:
    """An id that someone typed, as a note holds it. One that the chart cannot have is refused."""
    try:
        if not id.strip():
            raise DataError("It is empty.")
        if _is_dated(chart):
            return _stamp(chart, id)
        return _number(chart, id) if _is_numbered(chart) else _SPREADSHEET_GUARD.sub("", id)
    except DataError as error:
        latest = printable(as_text(chart.service_.latest))
        raise DataError(f"{id!r} cannot be an id of this chart, whose last is {latest}. {error}") from None


def _stamp(chart: Chart, id: str) -> str:
    try:
        text = _year_first(chart, id)
        start, length = extent(text)
    except DataError:
        raise
    except ValueError:
        raise DataError("Give a whole date, or a date and a time; for a span, add --until.") from None
    latest = chart.service_.latest
    if start.tz is not None and latest.tz is not None:
        start = start.tz_convert(latest.tz)
    start = start.tz_localize(None)

    beginnings = (entry.phase1[0] for entry in entries(chart))
    first = min(id.tz_localize(None) for id in (*beginnings, latest) if isinstance(id, pd.Timestamp))
    if start + length <= min(first, _reference_ids(chart).min().tz_localize(None)):
        raise DataError(f"It lies before the chart's first Phase I, which begins at {first}.")
    tomorrow = pd.Timestamp.now() + _CLOCK_LEEWAY
    if latest.tz_localize(None) < tomorrow < start:  # simulated data may all lie ahead
        raise DataError("It lies in the future.")
    if start != start.normalize() and _has_whole_days(chart):
        raise DataError(f"Its observations are whole days, so give the date alone: {start:%Y-%m-%d}.")
    return text


def _year_first(chart: Chart, id: str) -> str:
    """A stamp in any spelling, read as the chart's file is, and as precise as it was given."""
    like_the_file = pd.DataFrame()
    note_day_order(
        like_the_file, chart.service_.settings.get("dayfirst"), chart.service_.settings.get("yearfirst")
    )
    text = iso_date(id, like_the_file)
    stamp = pd.Timestamp(text)
    return str(stamp) if stamp.tz else str(pd.Period(text))


def _has_whole_days(chart: Chart) -> bool:
    ids = _reference_ids(chart)
    latest = chart.service_.latest
    return bool((ids == ids.normalize()).all() and latest == latest.normalize())


def _reference_ids(chart: Chart) -> Any:
    return chart.phase1_.assessment.ids.get_level_values(0)


def _number(chart: Chart, id: str) -> str:
    try:
        number = as_number(id)
    except ValueError:
        raise DataError("Its ids are numbers.") from None
    ids = _reference_ids(chart)
    if isinstance(number, float) and not math.isfinite(number):
        raise DataError("Its ids are numbers.")
    if ids.dtype.kind in "iu" and number != int(number):
        raise DataError("Its ids are whole numbers.")
    if number < 0 <= ids.min():
        raise DataError("Its ids are not negative.")
    return str(int(number) if number == int(number) else number)


def _require_order(chart: Chart, start: str, end: str) -> None:
    """Names have no order but that of the data, which are not at hand."""
    if _is_dated(chart):
        last, length = extent(end)
        is_reversed = _on_clock(chart, last + length) <= _on_clock(chart, extent(start)[0])
    else:
        is_reversed = _is_numbered(chart) and as_number(end) < as_number(start)
    if is_reversed:
        raise DataError(f"The span ends at {end}, before it begins at {start}. Give the earlier id first.")


def _on_clock(chart: Chart, stamp: pd.Timestamp) -> pd.Timestamp:
    """A time as the chart's ids have it."""
    zone = chart.service_.latest.tz
    if zone is None:
        return stamp.tz_localize(None)
    return stamp if stamp.tz else stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def is_unseen(chart: Chart, note: Note) -> bool:
    """Whether a chart that keeps an account of its rows has had no such id: a slip, or one that is yet to come."""
    ledger = Ledger.of(chart)
    if not ledger.arrivals:
        return False
    if _is_dated(chart):
        return _on_clock(chart, extent(note.end)[0]) > chart.service_.latest
    if _is_numbered(chart) and not len(ledger.closed):
        return as_number(note.end) > chart.service_.latest
    named = pd.DataFrame({"id": [note.start, note.end]})
    return bool(len(ledger.closed)) and not among(fingerprints(named, ["id"]), ledger.closed).all()


def without_faults(study: Study, saved: Path) -> tuple[Study, int]:
    """The study without the part of its Phase I that the saved chart's notes explain, and how much that is."""
    if not saved.is_file():
        raise DataError(f"--without-explained needs the notes of a saved chart, and there is no {saved} yet.")
    if not load(saved).service_.notes:
        return study, 0
    query = study.query if is_url(study.data) else None
    judged = Study.from_parameters(data=study.data, query=query, saved_chart=saved).run().result
    ids = ids_of(phase1(study, Source.of_reference(study).table)).unique()
    faults = ids[ids.isin(_faults(Account(judged)))]
    if len(faults) == len(ids):
        raise DataError("The notes explain all of this Phase I, so nothing is left. Choose another period.")
    return replace(study, phase1_without=[*study.phase1_without, *map(_exactly, faults)]), len(faults)


def _exactly(id: Any) -> str:
    """In `phase1_without`, a stamp with no decimals would mean its whole second."""
    is_whole_second = isinstance(id, pd.Timestamp) and not (id.microsecond or id.nanosecond)
    return id.isoformat(timespec="microseconds") if is_whole_second else str(id)


def _faults(account: Account) -> pd.Index:
    """The explained episodes of alarms and of suspects, and any observation that a note names on its own."""
    found = account.found
    faults = account.noted.explained.copy()
    if found.suspect.any():
        faults |= account.of_suspects.noted.explained
    for placed in account.noted.placed:
        if len(np.unique(placed.rows // found.rows_per_observation)) == 1:
            faults[placed.rows] = True
    return found.ids.get_level_values(0)[faults]
