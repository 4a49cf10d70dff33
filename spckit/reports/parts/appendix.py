"""How the chart works, and all that is needed to repeat the analysis."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

from spckit import datasets
from spckit._version import __version__
from spckit.base.errors import count, listing
from spckit.base.look import Look
from spckit.base.options import changed, hints
from spckit.core.chart import Chart
from spckit.display.account import Account
from spckit.display.markup import Html, join, tag
from spckit.reports.parts.charts import first_row
from spckit.reports.parts.plain import Plain
from spckit.study.description import Outcome
from spckit.study.labels import choice, label
from spckit.study.settings import IN_MEMORY
from spckit.study.shaping.source import Source

_NOT_SETTINGS = {"data", "query", "new_data", "title", "details", "method", *hints(Look)}
_OF_A_FILE = {"Read as", "SHA-256"}


def appendix(outcome: Outcome, account: Account, plain: Plain) -> Html:
    """The method, the settings and the input."""
    shown = account.shown
    title, about = account.shown.heading()
    first = None if shown.supplement() else next(iter(shown.pictures().values()), None)
    *earlier, last = account.charts
    learnt_from = f"the Phase I of stage {last}" if earlier else "Phase I"
    model = (
        [first_row(first()), tag("p.caption", f"Part of what the chart learnt from {learnt_from}.")]
        if first
        else []
    )
    made = f"{datetime.datetime.now():%Y-%m-%d %H:%M} with spckit {__version__}"
    record = [
        tag("h3", "Settings"),
        _table([*_settings(outcome), ("All others", "as by default"), ("Report made", made)]),
        *(part for source in outcome.sources for part in _input(outcome, source, plain)),
    ]
    return join(
        [
            tag("h2", "Appendix: method, settings and data"),
            tag("p", about),
            _table([("Method", title), *shown.facts().items()]),
            *model,
            tag("div.together", *record),  # so that the last page holds more than a checksum
        ]
    )


def _table(rows: Iterable[tuple[str, str]]) -> Html:
    cells = (tag("tr", tag("th", name), tag("td", value)) for name, value in rows if value)
    return tag("table.settings", tag("tbody", *cells))


def _options(chart: Chart) -> dict[str, Any]:
    """Alpha and the options that were changed, also those of a chart within."""
    options = {name: value for name, value in chart.get_params().items() if name == "alpha"}
    for name, value in changed(chart).items():
        options |= _options(value) if isinstance(value, Chart) else {name: value}
    return options


def _settings(outcome: Outcome) -> list[tuple[str, str]]:
    given = outcome.study.parameters() | _options(outcome.chart)
    return [(label(name), _words(value)) for name, value in given.items() if name not in _NOT_SETTINGS]


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_words(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_words, value)) or "none"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else choice(str(value))


def _input(outcome: Outcome, source: Source, plain: Plain) -> list[Html]:
    filtered = outcome.study.where or outcome.study.group
    used = f", of which {len(source.table):,} pass the filter" if filtered else ""
    facts = dict(source.reading.facts)
    database = facts.pop("database", "")
    kind, name = ("Database", database) if database else _origin(outcome, source)
    rows = [
        (kind, f"{name}: {count(source.rows, 'row')}{used}"),
        ("Query", facts.pop("query", "")),
        ("Parameters", facts.pop("parameters", "")),
        ("Read as", " · ".join(f"{k.capitalize()}: {v[:200]}" for k, v in facts.items())),
        ("Made missing", _blanked(source)),
        *(("Caution", plain(warning)) for warning in source.warnings),
        ("SHA-256", source.checksum),
    ]
    if source.name == IN_MEMORY:
        # The format and the checksum are those of a temporary file, which the reader never had.
        rows = [("Source" if name == "File" else name, text) for name, text in rows if name not in _OF_A_FILE]
    return [tag("h3", "Data"), _table(rows)]


def _origin(outcome: Outcome, source: Source) -> tuple[str, str]:
    """What the reader would call a file. That of a bundled data set is inside the package, out of sight."""
    for name in (outcome.study.data, outcome.study.new_data):
        if name in datasets.names() and datasets.path(name).name == source.name:
            return "Bundled data set", name
    return "File", source.name


def _blanked(source: Source) -> str:
    """How many words and codes became missing values; by column for those that the study uses."""
    blanked = source.reading.blanked
    used = {name: cells for name, cells in blanked.items() if name in source.columns}
    parts = [f"{cells:,} in {name}" for name, cells in sorted(used.items(), key=lambda item: -item[1])]
    where = listing(parts) if used else "none in the columns used"
    return f"{count(sum(blanked.values()), 'cell')} of the file: {where}" if blanked else "no cells"
