"""The first step: choosing a file, and seeing how it is read."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets
import pandas as pd

from spckit import datasets
from spckit.base.errors import count, listing
from spckit.display import markup
from spckit.display.markup import join, tag
from spckit.io.content import MOST_BYTES
from spckit.io.read import Reading
from spckit.study.description import Study
from spckit.study.labels import without_python
from spckit.study.proposal.preview import column_summary, look_at, suspected_codes
from spckit.study.shaping.source import READER_SETTINGS
from spckit.widgets.studio.feedback import Problem, heading
from spckit.widgets.studio.fields import Field, folded, grid
from spckit.widgets.studio.transfer import Upload

_DATA_FILE = re.compile(r"\.(csv|tsv|txt|dat|gz|xls[xm]?|ods|parquet|rda|rdata|rds|mat)$", re.I)


class Source(ipywidgets.VBox):
    """Calls `on_change` whenever `table` is new, or None because the file cannot be read."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._quiet = False
        self.data = ""
        self._codes: list[str] = []
        self.table: pd.DataFrame | None = None
        here = sorted(f.name for f in Path().iterdir() if _DATA_FILE.search(f.name) and f.is_file())
        self.upload = Upload(lambda file: self.load(str(file)), MOST_BYTES)
        self.pickers = [
            self._picker("or a file in this folder", here),
            self._picker("or a bundled data set", datasets.names()),
        ]
        self.fields = {name: Field(Study, name, self._read) for name in READER_SETTINGS}
        self.problem = Problem(self.reword)
        self._preview = ipywidgets.HTML()
        self._columns = ipywidgets.HTML()
        self._options = folded("How to read the file", grid(list(self.fields.values())))
        self._summary = folded("Every column: kind, range and missing cells", self._columns)
        self._declare = ipywidgets.Button(
            button_style="warning", layout={"width": "fit-content", "display": "none"}
        )
        self._declare.on_click(self._declare_codes)
        self._options.layout.display = self._summary.layout.display = "none"
        choices = grid([self.upload, *self.pickers])
        super().__init__(
            [
                heading(1, "Data"),
                choices,
                self._preview,
                self._declare,
                self.problem,
                self._options,
                self._summary,
            ]
        )

    def _picker(self, label: str, names: list[str]) -> ipywidgets.Dropdown:
        options = [("choose…" if names else "none here", ""), *((name, name) for name in names)]
        picker = ipywidgets.Dropdown(options=options, description=label, disabled=not names)
        picker.observe(self._on_pick, "value")
        return picker.add_class("spckit-picker")

    def _on_pick(self, change: Any) -> None:
        if change["new"] and not self._quiet:
            self.load(change["new"])

    @property
    def settings(self) -> dict[str, Any]:
        """The settings for reading that were entered."""
        return {name: field.value for name, field in self.fields.items() if field.value is not None}

    def reword(self, text: str) -> str:
        """A message in the form's words, with the names of the file and its columns left as they are."""
        return without_python(text, [Path(self.data).name, *([] if self.table is None else self.table)])

    def load(self, data: str) -> None:
        """Read another file, forgetting the settings of the last."""
        self.data = data
        self._quiet = True
        for picker in self.pickers:
            picker.value = data if data in dict(picker.options).values() else ""
        for field in self.fields.values():
            field.value = None
        self._quiet = False
        self._options.selected_index = None
        self._read()

    def _read(self) -> None:
        if self._quiet:
            return
        self.table = None
        self._preview.value = tag("div.spckit-hint", "Reading…")
        shown = ""
        doubtful = True
        self._codes = []
        with self.problem.catching():
            reading = look_at(self.data, self.settings)
            self._columns.value = tag("div.spckit-sheet", markup.table(column_summary(reading.table)))
            self.table = reading.table
            shown = self._describe(reading)
            doubtful = bool(reading.warnings)
            self._codes = suspected_codes(reading)
        self._preview.value = shown
        self._declare.description = f"Treat {listing(self._codes)} as missing"
        self._declare.layout.display = None if self._codes else "none"
        # An upload's folder means nothing to the person who sent it.
        self.problem.show(self.problem.text.replace(self.data, Path(self.data).name))
        self._options.layout.display = None
        self._summary.layout.display = "none" if self.table is None else None
        if doubtful:  # the remedy is one of these settings
            self._options.selected_index = 0
        self._on_change()

    def _declare_codes(self, _: object) -> None:
        missing = self.fields["missing"]
        missing.value = list(filter(None, [missing.value, *self._codes]))

    def _describe(self, reading: Reading) -> str:
        rows, columns = reading.table.shape
        facts = [f"{name}: {fact}" for name, fact in reading.facts.items()]
        facts += [f"read as missing: {what} ({count(n, 'cell')})" for what, n in reading.blanked.items()]
        first = reading.table.head(5).map(
            lambda cell: "" if pd.isna(cell) else f"{cell:.7g}" if isinstance(cell, float) else str(cell)[:40]
        )
        size = f": {count(rows, 'row')}, {count(columns, 'column')}"
        return join(
            [
                tag("div.spckit-text", tag("strong", Path(self.data).name), size),
                tag("div.spckit-hint", " · ".join(facts)),
                tag("div.spckit-sheet", markup.table(first)),
                *(tag("div.spckit-warning", self.reword(warning)) for warning in reading.warnings),
            ]
        )
