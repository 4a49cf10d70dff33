"""The page that lists a fleet's reports, the greatest need first."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from spckit._version import __version__
from spckit.base.errors import count, listing
from spckit.base.wording import number
from spckit.charts.classical.capability import LEAST_CAPABLE
from spckit.display.markup import Html, join, tag
from spckit.reports.members import NO_NAME


class _Need(NamedTuple):
    """What a report calls for: its rank, its word in a row, its colour, and what the head says of one or more."""

    rank: int
    word: str
    style: str
    of_one: str
    of_many: str


_FAILED = _Need(0, "Failed", "warning", "failed", "failed")
_ACT = _Need(1, "Attention", "warning", "needs attention", "need attention")
_OUT_OF_SPEC = _Need(2, "Out of spec", "warning", "is out of specification", "are out of specification")
_NOT_CAPABLE = _Need(2, "Not capable", "warning", "is not capable", "are not capable")
_WATCH = _Need(3, "Watch", "nowrap", "is to be watched", "are to be watched")
_UNKNOWN = _Need(4, "Unknown", "nowrap", "has no verdict", "have no verdict")
_NONE = _Need(5, "In control", "ok", "is in control", "are in control")


def _need_of(row: Any) -> _Need:
    """The gravest that applies. The order, the head and the rows all rest on this, and so they agree."""
    if row.status == "failed":
        return _FAILED
    if row.status == "alarm":
        return _ACT
    if pd.notna(row.out_of_spec) and row.out_of_spec:
        return _OUT_OF_SPEC
    if pd.notna(row.capable) and not row.capable:
        return _NOT_CAPABLE
    return {"unclear": _WATCH, "unknown": _UNKNOWN, "ok": _NONE}[row.status]


def by_need(table: pd.DataFrame) -> pd.DataFrame:
    """A fleet's table in the order of need; within a need, the lowest Ppk first, and then the most alarms."""
    ranked = table.assign(rank=[_need_of(row).rank for row in table.itertuples()])
    return ranked.sort_values(["rank", "ppk", "alarms"], ascending=[True, True, False]).drop(columns="rank")


@dataclass(frozen=True)
class Index:
    """The page for the table that `write_fleet` returns, in the style of the reports."""

    table: pd.DataFrame
    pictures: Mapping[str, Html]
    title: str
    label: str
    remarks: Sequence[str]
    masthead: Html

    def html(self, formats: Sequence[str]) -> bytes:
        """The page, with links to the reports in these formats."""
        from spckit.reports.export.exporters import HtmlExporter

        return HtmlExporter()._document(self._body(formats), self.title).encode(errors="replace")

    def pdf(self) -> bytes:
        """The page on paper, with links to the PDF reports beside it."""
        from spckit.reports.export.pdf import html_to_pdf

        return html_to_pdf(self._body(["pdf"]), self.title)

    def _body(self, formats: Sequence[str]) -> Html:
        made = f"{datetime.datetime.now():%Y-%m-%d %H:%M} with spckit {__version__}"
        figures = self._figures()
        head = tag(
            "tr",
            tag("th", self.label),
            tag("th", "Status"),
            *(tag("th.number", heading) for heading in figures),
            tag("th", "Verdict"),
            tag("th", "Chart"),
        )
        rows = [self._row(row, figures, formats) for row in self.table.itertuples()]
        caption = "Each small chart shows the statistic that signals most, with its limits and the alarms."
        if "Ppk" in figures:
            caption += (
                " Ppk, and the parts per million (ppm) to expect outside the specification, are those of the"
                " charted readings; or of Phase I, if the new readings are too few."
                " Where a report gives two values of Ppk, this is the lower."
            )
        return join(
            [
                self.masthead,
                tag("h1", self.title),
                tag("p.subtitle", f"Greatest need first · made {made}"),
                self._overview(),
                tag("table", tag("thead", head), tag("tbody", *rows)),
                tag("p.caption", caption) if self.pictures else "",
            ]
        )

    def _overview(self) -> Html:
        names: dict[_Need, list[str]] = {}
        for row in self.table.itertuples():
            names.setdefault(_need_of(row), []).append(str(row.Index) or NO_NAME)
        tallies = [
            f"{len(own):,} {need.of_one if len(own) == 1 else need.of_many}" for need, own in names.items()
        ]
        lines = [tag("p", tag("strong", f"Of {count(len(self.table), 'report')}, {listing(tallies)}."))]
        if _FAILED in names:
            failed = listing(names[_FAILED])
            lines.append(
                tag("p", f"Failed: {failed}. Any file of theirs in this folder is from an earlier run.")
            )
        lines += [tag("p", remark) for remark in self.remarks]
        styles = {need.style for need in names}
        kind = "alarm" if "warning" in styles else "ok" if styles == {"ok"} else "unclear"
        return tag(f"div.verdict.{kind}", *lines)

    def _figures(self) -> dict[str, pd.Series]:
        """The columns of numbers that have something to say, as text under their headings."""
        table = self.table.astype({"alarms": object, "suspects": object})
        figures = {"Alarms": table["alarms"].map("{:,}".format, na_action="ignore")}
        if self.table["suspects"].any():
            figures["Suspects"] = table["suspects"].map("{:,}".format, na_action="ignore")
        if table["ppk"].notna().any():
            figures["Ppk"] = table["ppk"].map(_ppk, na_action="ignore")
            figures["ppm"] = table["ppm_expected"].map(_parts_per_million, na_action="ignore")
        return figures

    def _row(self, row: Any, figures: Mapping[str, pd.Series], formats: Sequence[str]) -> Html:
        need = _need_of(row)
        files = {} if need is _FAILED else {kind: getattr(row, kind) for kind in formats}
        # File stems are letters, digits and dashes, so they need no escaping.
        links = " ".join(f'<a href="{file.name}">{kind.upper()}</a>' for kind, file in files.items())
        finding = {"failed": row.error, "unknown": "The template has no single result."}.get(
            row.status, row.verdict
        )
        if pd.notna(row.not_assessed) and row.not_assessed:
            finding += f" {row.not_assessed:,} not assessed."
        has_specifications = self.table[["lsl", "usl"]].notna().any(axis=None)
        if has_specifications and need not in (_FAILED, _UNKNOWN):
            finding += f" {_specification(row)}"
        picture = [self.pictures[row.Index], Html("<br>")] if row.Index in self.pictures else []
        cells = [column[row.Index] for column in figures.values()]
        return tag(
            "tr",
            tag("td", row.Index or tag("em", NO_NAME)),
            tag(f"td.{need.style}", need.word),
            *(tag("td.number", "–" if pd.isna(cell) else cell) for cell in cells),
            tag("td", finding),
            tag("td.nowrap", *picture, Html(links)),
        )


def _ppk(ppk: float) -> str:
    """Two decimals, never rounded up to the bound of being capable."""
    return f"{min(ppk, LEAST_CAPABLE - 0.01) if ppk < LEAST_CAPABLE else ppk:.2f}"


def _parts_per_million(ppm: float) -> str:
    return "< 1" if ppm < 1 else number(ppm)


def _specification(row: Any) -> str:
    if pd.isna(row.lsl) and pd.isna(row.usl):
        return "No specification."
    if pd.isna(row.lsl):
        return f"Specification: at most {row.usl:,.12g}."
    if pd.isna(row.usl):
        return f"Specification: at least {row.lsl:,.12g}."
    return f"Specification: {row.lsl:,.12g} to {row.usl:,.12g}."
