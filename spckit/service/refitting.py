"""Saving a newly fitted chart where there may be one already."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path

from spckit.base.errors import DataError, count
from spckit.core.chart import Chart
from spckit.io.files import is_stream
from spckit.io.lock import alone_with
from spckit.service.baselines import added, as_first, is_in_use, present_entry
from spckit.service.ledger import Ledger
from spckit.storage.archive import load


@dataclass(frozen=True)
class Installed:
    """The number of the new `baseline`, and `remarks` on what became of the file's earlier content."""

    baseline: int = 1
    remarks: list[str] = field(default_factory=list)


def install(fitted: Chart, path: Path, reason: str, *, afresh: bool) -> Installed:
    """Save the chart as the next baseline of the one in the file; or, if there is none, as a first."""
    if is_stream(path):
        as_first(fitted, reason).save(path)
        return Installed()
    with alone_with(path):
        is_taken = path.is_file() and path.stat().st_size > 0
        remarks = []
        if is_taken and not afresh:
            try:
                earlier = load(path)
                chart = added(earlier, fitted, reason)
            except DataError:
                remarks = [f"{path} held no chart that could be continued. It is kept as {_put_aside(path)}."]
            else:
                chart.save(path)
                return Installed(present_entry(chart).name, _told(earlier, chart, fitted))
        as_first(fitted, reason).save(path)
        return Installed(remarks=remarks)


def _told(earlier: Chart, chart: Chart, fitted: Chart) -> list[str]:
    name = present_entry(chart).name
    said = [f"Added baseline {name}, and kept {count(name - 1, 'earlier one')}. To start anew, use --afresh."]
    if is_in_use(earlier):
        said.append("The account of rows goes on: this baseline judges all that has not been judged yet.")
        if not Ledger.of(earlier).can_tell_rows_of(Ledger.of(fitted)):
            said.append(
                "The columns have changed and no stamps tell the rows apart, so old rows may seem new."
            )
    return said


def _put_aside(path: Path) -> Path:
    """Under a name that is free."""
    real = path.resolve()
    names = (real.with_name(f"{real.name}.replaced-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    try:
        real.rename(aside)
    except OSError as error:
        raise DataError(
            f"Cannot put {path} aside: {error.strerror}. Use --afresh to overwrite it."
        ) from error
    return aside
