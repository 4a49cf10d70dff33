"""The page that lists a fleet's reports."""

import datetime
from collections.abc import Sequence
from typing import Any

import pandas as pd

from spckit._version import __version__
from spckit.base.errors import count, listing
from spckit.display.markup import Html, join, tag
from spckit.reports.members import NO_NAME

_STYLES = {"alarm": "td.warning", "failed": "td.warning", "ok": "td.ok"}
_WORDS = {
    "alarm": "Attention",
    "failed": "Failed",
    "ok": "In control",
    "unclear": "Watch",
    "unknown": "Unknown",
}


def index_page(table: pd.DataFrame, formats: Sequence[str], *, title: str, label: str) -> bytes:
    """The page for the table that `write_fleet` returns, in the style of the reports."""
    from spckit.reports.export.exporters import HtmlExporter

    head = tag(
        "tr",
        *(tag("th", text) for text in (label, "Status")),
        tag("th.number", "Alarms"),
        tag("th.number", "Suspects"),
        *(tag("th", text) for text in ("Verdict", "Open")),
    )
    made = f"{datetime.datetime.now():%Y-%m-%d %H:%M} with spckit {__version__}"
    parts = [
        tag("h1", title),
        tag("p.subtitle", f"Most alarms first · made {made}"),
        _overview(table["status"]),
        tag("table", tag("thead", head), tag("tbody", *(_row(row, formats) for row in table.itertuples()))),
    ]
    return HtmlExporter()._document(join(parts), title).encode(errors="replace")


def _overview(status: pd.Series) -> Html:
    attention, failed = (status.index[status == kind] for kind in ("alarm", "failed"))
    judged = status.isin(["alarm", "unclear", "ok"]).sum()
    verb = "needs" if len(attention) == 1 else "need"
    headline = f"{len(attention) or 'None'} of {count(judged, 'report')} {verb} attention."
    lines = [tag("p", tag("strong", headline if judged else "No report has a verdict."))]
    if len(failed):
        names = listing(name or NO_NAME for name in failed)
        text = f"{len(failed):,} failed: {names}. Any file of theirs in this folder is from an earlier run."
        lines.append(tag("p", text))
    kind = "alarm" if len(attention) or len(failed) else "ok" if (status == "ok").all() else "unclear"
    return tag(f"div.verdict.{kind}", *lines)


def _row(row: Any, formats: Sequence[str]) -> Html:
    files = {} if row.status == "failed" else {kind: getattr(row, kind) for kind in formats}
    # File stems are letters, digits and dashes, so they need no escaping.
    links = " ".join(f'<a href="{file.name}">{kind.upper()}</a>' for kind, file in files.items())
    finding = {"failed": row.error, "unknown": "The template has no single result."}.get(
        row.status, row.verdict
    )
    if pd.notna(row.not_assessed) and row.not_assessed:
        finding += f" {row.not_assessed:,} not assessed."
    return tag(
        "tr",
        tag("td", row.Index or tag("em", NO_NAME)),
        tag(_STYLES.get(row.status, "td.nowrap"), _WORDS[row.status]),
        tag("td.number", "–" if pd.isna(row.alarms) else f"{row.alarms:,}"),
        tag("td.number", "–" if pd.isna(row.suspects) else f"{row.suspects:,}"),
        tag("td", finding),
        tag("td.nowrap", Html(links)),
    )
