"""The first step: choosing a file, and seeing how it is read."""

import re
from pathlib import Path
from typing import Any

import ipywidgets
import pandas as pd

from spckit import datasets
from spckit.base.errors import count, listing
from spckit.display import markup
from spckit.display.markup import join, tag
from spckit.io.content import MOST_BYTES
from spckit.io.database_url import is_url
from spckit.io.read import Reading
from spckit.study.description import Study
from spckit.study.proposal.preview import column_summary, suspected_codes
from spckit.widgets.studio.feedback import Problem, heading, notice_at
from spckit.widgets.studio.fields import Field, folded, grid
from spckit.widgets.studio.offered import OF_READING
from spckit.widgets.studio.state import State
from spckit.widgets.studio.transfer import Upload

_DATA_FILE = re.compile(r"\.(csv|tsv|txt|dat|gz|xls[xm]?|ods|parquet|rda|rdata|rds|mat)$", re.I)


class Source(ipywidgets.VBox):
    """The state's file, and the settings for reading it."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._shown: Reading | None = None
        here = sorted(f.name for f in Path().iterdir() if _DATA_FILE.search(f.name) and f.is_file())
        self.upload = Upload(self._on_upload, MOST_BYTES)
        self.pickers = [
            self._picker("or a file in this folder", here),
            self._picker("or a bundled data set", datasets.names()),
        ]
        self.fields = {name: Field(Study, name, self._on_edit) for name in OF_READING}
        self.problem = Problem(state.reword)
        self._notice = ipywidgets.HTML()
        self._preview = ipywidgets.HTML()
        self._columns = ipywidgets.HTML()
        self._options = folded("How to read the file", grid(list(self.fields.values())))
        self._summary = folded("Every column: kind, range and missing cells", self._columns)
        self._declare = ipywidgets.Button(button_style="warning", layout={"width": "fit-content"})
        self._declare.on_click(self._on_declare)
        choices = grid([self.upload, *self.pickers])
        about_the_file = [self._preview, self._declare, self.problem, self._options, self._summary]
        super().__init__([heading(1, "Data"), choices, self._notice, *about_the_file])

    def show(self) -> None:
        """Follow the state."""
        state = self._state
        reading = state.reading
        self._notice.value = notice_at("data", state)
        self.problem.show(state.read_failure)
        for picker in self.pickers:
            picker.value = state.data if state.data in dict(picker.options).values() else ""
        for name, field in self.fields.items():
            field.show(state.reader.get(name))
        self.fields["query"].layout.display = None if is_url(state.data) else "none"
        self._options.layout.display = None if state.data else "none"
        self._summary.layout.display = None if reading else "none"
        if reading is not self._shown or reading is None:
            self._shown = reading
            self._show_reading(reading)

    def _show_reading(self, reading: Reading | None) -> None:
        codes = suspected_codes(reading) if reading else []
        self._declare.description = f"Treat {listing(codes)} as missing"
        self._declare.layout.display = None if codes else "none"
        self._preview.value = self._describe(reading) if reading else ""
        if reading:
            self._columns.value = tag("div.spckit-sheet", markup.table(column_summary(reading.table)))
        is_doubtful = reading is None or bool(reading.warnings)  # the remedy is one of these settings
        self._options.selected_index = 0 if is_doubtful or self._state.reader else None

    def _picker(self, label: str, names: list[str]) -> ipywidgets.Dropdown:
        options = [("choose…" if names else "none here", ""), *((name, name) for name in names)]
        picker = ipywidgets.Dropdown(options=options, description=label, disabled=not names)
        picker.observe(self._on_pick, "value")
        return picker.add_class("spckit-picker")

    def _announce_reading(self) -> None:
        self._notice.value = tag("div.spckit-hint", "Reading…")

    def _on_upload(self, file: Path) -> None:
        self._announce_reading()
        self._state.receive(file)

    def _on_pick(self, change: Any) -> None:
        if change["new"] not in ("", self._state.data):
            self._announce_reading()
            self._state.load(change["new"])

    def _on_edit(self, changes: dict[str, Any]) -> None:
        self._announce_reading()
        self._state.read_as(changes)

    def _on_declare(self, _: object) -> None:
        self._announce_reading()
        self._state.declare_codes()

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
                tag("div.spckit-text", tag("strong", self._state.name), size),
                tag("div.spckit-hint", " · ".join(facts)),
                tag("div.spckit-sheet", markup.table(first)),
                *(tag("div.spckit-warning", self._state.reword(warning)) for warning in reading.warnings),
            ]
        )
